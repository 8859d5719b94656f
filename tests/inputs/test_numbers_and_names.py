import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bundlesim.inputs.names import identifier_of, is_total, plain_name, spellings
from bundlesim.inputs.numbers import read_number, read_numeral

ODD_TEXT = st.text() | st.text("0123456789.,e+-()% $€krEUR\u200b−'", max_size=12)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$(2.50)", -2.5),
        ("(€ 2,50)", -2.5),
        ("- €", 0),
        ("R$ 1.234,50", 1234.5),
        ("₹1,00,000", 100_000),
        ("CHF 5.-", 5),
        ("12,50 zł", 12.5),
        ("Rs. 40", 40),
        ("Rs.40", 40),
        ("kr 5,-", 5),
        ("USD-3", -3),
        ("１２円", 12),
        ("٢٥", 25),
        ("2.5\u200b", 2.5),
    ],
)
def test_amounts(text, value):
    assert read_numeral(text).with_point == read_numeral(text).with_comma == value


@pytest.mark.parametrize(
    "text", ["5k", "2 PCS", "$5M", "10²", "5½", "1 JAN", "(5", "-(5)", "$", "5 %%"]
)
def test_what_is_no_amount(text):
    with pytest.raises(ValueError, match="not a finite number"):
        read_numeral(text, percent=True)


def test_a_config_takes_spaces_only_where_they_cannot_part_a_list():
    assert read_number("10 000") == 10_000
    for text in ("80 100 120", "100 120", "-"):
        with pytest.raises(ValueError, match=repr(text)):
            read_number(text)


@settings(max_examples=400)
@given(ODD_TEXT)
def test_any_text_is_a_finite_number_or_is_refused(text):
    try:
        assert math.isfinite(read_numeral(text, percent=True).with_comma)
    except ValueError as error:
        assert "Write one" in str(error)


@given(st.integers(-(10**9), 10**9), st.sampled_from(["{}", "${}", "{} EUR", " ₺ {} "]))
def test_an_amount_reads_back_in_either_convention(cents, frame):
    english = f"{abs(cents) / 100:,.2f}"
    for digits in (english, english.translate(str.maketrans(",.", ".,"))):
        text = frame.format(f"({digits})" if cents < 0 else digits)
        assert read_numeral(text).with_point == cents / 100


@settings(max_examples=200)
@given(ODD_TEXT)
def test_any_text_is_a_name_whatever_surrounds_it_or_is_refused(text):
    try:
        assert identifier_of(f" \u200b{text}\u00a0") == identifier_of(text)
        assert plain_name(f"\ufeff{text} ") == plain_name(text)
    except ValueError as error:
        assert "rounded" in str(error)


def test_codes():
    same = ["1001.0", 1001.0, 1001, "1.001E+03", "1001,00"]
    assert set(map(identifier_of, same)) == {"1001"}
    assert [identifier_of(x) for x in ("007", "12e3", "1.10")] == ["007", "12e3", "1.10"]
    assert spellings("FINDIK")[1] == spellings("fındık")[1] != spellings("findik")[1]
    assert [is_total(x) for x in ("Genel Toplam", "Total:", "TOTAL-123", "Totally")] == [1, 1, 0, 0]
