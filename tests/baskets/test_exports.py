"""Shop exports as they really come. The files in exports/ are invented."""

import csv
import gzip
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from bundlesim import InputError, InputWarning, SegmentEstimate, estimate_segments
from bundlesim.inputs import delimited, sources
from tests.support import cli

EXPORTS = Path(__file__).with_name("exports")
HEADER = "basket_id,product,discount"
ORDERS = {"basket_column": "Order", "product_column": "Item", "discount_column": "Discount Amount"}


def read(source, primary="kettle", secondary="tea", **options):
    """Return the counts from HH to LL, and all warnings as one text."""
    if "\n" in str(source):
        Path("lines.csv").write_text(source, "utf-8", newline="")
        source = Path("lines.csv").absolute()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        found = estimate_segments(EXPORTS / source, primary, secondary, **options)
    return tuple(found.counts.values()), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("lookalikes.csv", {}, (2, 1, 3, 1)),
        ("appended.csv", {}, (2, 2, 2, 1)),
        ("two-sheets.xlsx", {}, (2, 3, 2, 1)),
        ("lookups.xlsx", {}, (2, 2, 2, 1)),
        ("capitals.csv", {"primary": "fındık", "secondary": "simit"}, (2, 2, 2, 2)),
        ("pasted.csv", {}, (2, 2, 3, 1)),
        ("computed.csv", {}, (2, 2, 3, 1)),
        ("warehouse.parquet", {"primary": "4011", "secondary": 4225}, (2, 2, 2, 1)),
        ("bytes.parquet", {}, (2, 2, 3, 1)),
        ("wide.parquet", {}, (2, 2, 4, 1)),
        ("deliveries.csv", {}, (2, 2, 2, 1)),
        ("dashes.csv", {}, (4, 2, 2, 1)),
        ("brackets.csv", {}, (2, 4, 2, 1)),
        ("currencies.csv", {}, (2, 2, 2, 1)),
        ("two-taxes.csv", {}, (2, 2, 2, 1)),
        ("postage.csv", {}, (3, 2, 3, 1)),
        ("sales.csv.gz", {}, (2, 2, 2, 2)),
        ("sales.zip", {}, (2, 4, 2, 1)),
        ("exchanges.csv", {"quantity_column": "quantity"}, (2, 3, 3, 2)),
        ("web-orders.csv", ORDERS | {"order_discount_column": "Discount Amount"}, (1, 1, 1, 4)),
        ("two-tills.csv", {"basket_column": ["store", "basket_id"]}, (1, 2, 3, 2)),
        ("two-tills.csv", {"where": {"store": "north"}}, (1, 1, 1, 1)),
        ("two-tills.csv", {"exclude": {"Store": ["North"]}}, (0, 1, 2, 1)),
    ],
)
def test_the_right_counts_and_no_warning(name, options, counts):
    assert read(name, **options) == (counts, "")


@pytest.mark.parametrize(
    ("name", "options", "counts", "words"),
    [
        ("exchanges.csv", {}, None, "row 14, column quantity: '-1'.*--quantity-column"),
        ("web-orders.csv", ORDERS | {"blank_is_regular": True}, None, "--order-discount-column"),
        ("two-tills.csv", {}, None, "more than one store.*--basket-column"),
        ("gaps.csv", {}, (2, 2, 2, 1), "column basket_id: 'NA'.*3 in all"),
        ("with-footer.csv", {}, (2, 3, 3, 1), "'Total' looks like a row of totals"),
        ("shop-only.xlsx", {}, (3, 2, 2, 2), "hidden"),
        ("failed-lookup.xlsx", {}, None, "'#N/A' hides which product"),
        (f"{HEADER},type\n1,kettle,0,sale\n2,tea,0,Refund\n", {}, None, "'Refund'.*--exclude"),
        (f"{HEADER},Net sales\n1,kettle,0,9\n2,tea,0,(4.00)\n", {}, None, "--quantity-column"),
        (f"{HEADER},date\n1,kettle,0,2024-01-01\n1,tea,0,2024-01-02\n", {}, None, "one date"),
        (f"{HEADER},order_discount\n1,kettle,0,5\n1,tea,0,\n", {}, None, "is not read"),
        (f"{HEADER}\n1,kettle,0\n1,tea,0\n1,,5\n", {}, None, "no product.*--order-discount"),
        (f"{HEADER}\n1,kettle,0\n1,tea,0\n,Grand total,0\n", {}, (1, 0, 0, 0), "totals"),
        (f"{HEADER}\n1,kettle,0\n2,tea,0\n3,tea,0\nAll shops,3,0\n", {}, None, "'All shops'"),
        (
            HEADER
            + "".join(f"\n12345678901234{x}00,{y},0" for x in "1234" for y in ("kettle", "tea")),
            {},
            None,
            "rounded",
        ),
    ],
)
def test_a_doubt_is_warned_of(name, options, counts, words):
    found, said = read(name, **options)
    assert pd.Series(said).str.contains(words)[0]
    assert counts in (None, found)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("resaved.csv", {}, "row 2, column basket_id: '4.10027E.12' has been rounded"),
        ("scripted.xlsx", {}, r"=TRIM\(D7\) is a formula with no stored result"),
        ("notes.csv", {}, "row 5: the quote before 'gift wrap"),
        (
            f'{HEADER},note\n1,kettle,0,"wrap\n2,tea,0,x\n3,mug,0,12"\n4,tea,0,\n',
            {},
            "row 2: the quote",
        ),
        (f'{HEADER},note\n1,tea,0,\n1,kettle,0,"wrap\n', {}, "row 3: the quote"),
        ("web-orders.csv", ORDERS, "--blank-is-regular.*--order-discount-column"),
        ("two-sheets.xlsx", {"sheet": "Sails"}, "did you mean Sales"),
        ("two-tills.csv", {"where": {"store": "East"}}, "among the lines that --where"),
        ("two-taxes.csv", {"discount_column": "tax"}, "both named tax"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(InputError, match=message):
        read(name, **options)


def test_a_hidden_sheet_is_read_when_it_is_named():
    assert read("two-sheets.xlsx", sheet="draft")[0] != read("two-sheets.xlsx")[0]


def test_a_long_cell_a_stray_byte_and_a_repeated_header_do_no_harm():
    limit = csv.field_size_limit()
    text = f"{HEADER},note\n1,kettle,0,{'A' * 200_000}\n{HEADER},note\n1,tea,0,a\0b\n"
    assert read(text) == ((1, 0, 0, 0), "")
    assert csv.field_size_limit() == limit


def test_prices_are_compared_once_the_whole_file_has_settled_the_decimal_mark(monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_CHARACTERS", 1)
    text = "basket_id;product;list;paid\n1;kettle;1.200;1100\n" + "1;tea;3;3\n" * 60
    text += "2;kettle;9,5;9,50\n"
    assert read(text, list_price_column="list", paid_column="paid") == ((0, 1, 1, 0), "")


def test_an_archive_has_a_limit_and_holds_one_table(monkeypatch):
    with zipfile.ZipFile("two.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, HEADER)
    with pytest.raises(InputError, match=r"holds a\.csv, b\.csv"):
        read(Path("two.zip").absolute())
    Path("cut.gz").write_bytes((EXPORTS / "sales.csv.gz").read_bytes()[:-20])
    with pytest.raises(InputError, match="archive is damaged"):
        read(Path("cut.gz").absolute())
    monkeypatch.setattr(sources, "MOST_UNPACKED_BYTES", 100)
    for name in ("sales.csv.gz", "sales.zip", "lookups.xlsx"):
        with pytest.raises(InputError, match="unpacks to more than 100 bytes"):
            read(name)
    assert read("postage.csv")[0] == (3, 2, 3, 1)


LINES = st.lists(
    st.tuples(
        st.integers(1, 6),
        st.sampled_from(["kettle", "TEA", "mug"]),
        st.sampled_from([0, 0, 0.25, -3]),
        st.sampled_from([1, 1, 2, 0, -1]),
        st.text('ab ,;"\n\té=', max_size=6).map("n{}".format),
    ),
    max_size=12,
)


@settings(max_examples=25)
@given(LINES)
@pytest.mark.slow
def test_every_format_gives_the_count_of_a_plain_loop(lines):
    lines = [(7, "kettle", 0, 1, "n"), (7, "TEA", 0.5, 1, "n"), *lines]
    expected = [0] * 4
    for basket in {x[0] for x in lines if x[3] > 0}:
        own = [[x for x in lines if x[:2] == (basket, name)] for name in ("kettle", "TEA")]
        low = [sum(x[3] for x in each) <= 0 or any(x[2] and x[3] > 0 for x in each) for each in own]
        expected[2 * low[0] + low[1]] += 1
    frame = pd.DataFrame(lines, columns=[*HEADER.split(","), "qty", "note"])
    frame.to_csv("a.csv", index=False)
    frame.to_csv("b.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    Path("c.gz").write_bytes(gzip.compress(frame.to_csv(index=False, sep="\t").encode()))
    frame.astype({"discount": "float32", "product": "category"}).to_parquet("d.parquet")
    book = openpyxl.Workbook()
    for row in (list(frame), *lines):
        book.active.append(row)
    book.save("e.xlsx")
    for name in ("a.csv", "b.csv", "c.gz", "d.parquet", "e.xlsx"):
        assert read(Path(name).absolute(), quantity_column="qty") == (tuple(expected), ""), name


@given(st.text('12,;"\n\r\t kettlea#-.$(', max_size=40))
def test_any_text_below_a_header_is_counted_or_refused(text):
    try:
        assert sum(read(f"{HEADER}\n1,kettle,0\n2,tea,0\n{text}")[0]) >= 2
    except InputError as error:
        assert "lines.csv" in str(error)


def test_the_interval_covers_the_true_similarity_nineteen_times_in_twenty():
    draws = np.random.default_rng(0).multinomial(400, [0.02, 0.08, 0.1, 0.8], size=2000).tolist()
    found = (
        SegmentEstimate(dict(zip(("HH", "HL", "LH", "LL"), x, strict=True)), 0, 0) for x in draws
    )
    low, high = np.array([each.similarity_interval for each in found]).T
    true = 0.02 / 0.12 + 0.8 / 0.88
    assert ((low <= true) & (true <= high)).mean() == approx(0.95, abs=0.015)


@pytest.mark.slow
def test_the_command_gives_no_verdict_on_a_few_baskets_and_accounts_for_its_lines():
    command = ["segments", EXPORTS / "exchanges.csv", "--primary", "kettle", "--secondary", "tea"]
    command += ["--quantity-column", "quantity", "--exclude", "basket_id=1007"]
    printed, found = cli(*command).stdout, json.loads(cli(*command, "--json").stdout)
    assert "Too few baskets" in printed
    assert "correlated" not in printed
    assert "Read 19 lines and left out 4" in printed
    assert "primary_rate: 55.5556%" in printed
    assert found["left_out"] == {"basket_id is 1007": 1, "returns and quantities of zero": 3}
    assert found["similarity_without_neither"] == approx(2 / 5)
