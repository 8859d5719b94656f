"""Instances files as people save them."""

import csv
import io
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bundlesim
from bundlesim import InputError, InputWarning
from bundlesim.inputs.fields import cut_into_fields
from bundlesim.inputs.numbers import read_numeral
from bundlesim.inputs.tables import InputTable
from tests.support import config

HEADER = ["label", "target_demand_intercept", "holding_rate"]
ROWS = [["Café", 27500, 0.25], ["007", 31000.5, 0.1]]
CLEAN = "label,target_demand_intercept,holding_rate\nCafé,27500,0.25\n007,31000.5,0.1\n"


def read(content=None, name="cases.csv", encoding="utf-8"):
    if content is not None:
        Path(name).write_bytes(content.encode(encoding))
    source = config("chapter2", target_demand_intercept=None, holding_rate=None)
    return bundlesim.run("chapter2", source | {"instances": name})


def assert_clean(frame):
    assert frame[HEADER].to_numpy().tolist() == ROWS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("27500", "27.500"),
        CLEAN.replace("27500", '"27,500"').replace("0.25", "25%"),
        CLEAN.replace("\n", ",,\n"),
        "My cases, 2024\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(
            "target_demand_intercept,holding_rate", " Target Demand Intercept ,HOLDING-RATE"
        ),
    ],
)
def test_text_files(content, encoding):
    assert_clean(read(content, encoding=encoding))


def test_a_workbook_with_a_cover_sheet_a_title_and_a_formula_like_label():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Cases")
    for row in (["My cases"], [], HEADER, ROWS[0], [], ROWS[1], ["=1+1", 27.5, 0.125]):
        sheet.append(row)
    book.save("cases.xlsx")
    frame = read(name="cases.xlsx")
    assert_clean(frame[:2])
    assert frame.loc[2, HEADER].tolist() == ["=1+1", 27.5, 0.125]


def test_parquet():
    pd.DataFrame(ROWS, columns=HEADER).to_parquet("cases.parquet")
    assert_clean(read(name="cases.parquet"))


def test_labels_stay_the_same_text():
    labels = ["NA", "None", "007", "695e0514", "", "a,b", 'say "x"', "two\nlines", "=1+1", "true"]
    pd.DataFrame(dict(zip(HEADER, (labels, 30000, 0.2), strict=True))).to_csv(
        "cases.csv", index=False
    )
    assert read()["label"].tolist() == labels


def test_commas_between_cells_settle_the_point_as_the_decimal_mark():
    assert (
        read("target_demand_intercept,holding_rate\n27.500,1\n").target_demand_intercept[0] == 27.5
    )


def test_a_pair_and_an_optional_column():
    content = "target_demand_intercept,holding_rate,composition,target_fixed_wholesale_price\n"
    frame = read(content + "30000,0.2,2:1,\n30000,0.2,1:3,120\n")
    assert frame[["target_units", "secondary_units"]].to_numpy().tolist() == [[2, 1], [1, 3]]
    assert frame.target_wholesale_price.round().tolist() == [134, 120]


def test_a_near_miss_of_an_optional_parameter_is_warned_about():
    with pytest.warns(InputWarning, match="did you mean target_units"):
        read(CLEAN.replace("label", "target_unit"))


def test_a_total_row_and_a_guessed_encoding_are_warned_about():
    with pytest.warns(InputWarning, match="row 4: 'Total' is solved as an instance"):
        read(CLEAN + "Total,58500.5,0.35\n")
    with pytest.warns(InputWarning, match="reading it as Windows-1252"):
        read(CLEAN, encoding="cp1252")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("shop,salvage\nNorth,5\nSouth,8\n", "column salvage.*did you mean salvage_value"),
        ("shop,Salvage (EUR)\nNorth,5\nSouth,8\n", "did you mean salvage_value"),
        ("shop,salvage_value\nNorth,5\nTotal (1 shop),5\n", r"row 3: 'Total \(1 shop\)'"),
        ("shop,salvage_value\nNorth,5\nSouth,8\nBoth,13\n", "row 4: 'Both' is solved"),
        ("shop,cost_centre,salvage_value\nA,A1,1\nB,B2,2\nC,C3,3\n", None),
    ],
)
def test_a_label_that_is_meant_as_a_parameter_and_a_row_of_sums(content, message, recwarn):
    costs = ["primary_unit_cost", "1", "2", "3"]
    Path("cases.csv").write_text("".join(map("{},{}\n".format, content.splitlines(), costs)))
    bundlesim.estimate_run("chapter3", config("chapter3") | {"instances": "cases.csv"})
    said = [str(each.message) for each in recwarn]
    assert re.search(message, " ".join(said)) if message else not said


def test_a_stored_run_can_be_solved_again():
    first = bundlesim.store_run("chapter3", config("chapter3", horizon=[4, 6]), out="first")
    with pytest.warns(InputWarning, match="stored run"):
        again = bundlesim.run("chapter3", {"instances": "first/instances.csv"})
    assert again.revenue_d_b_t.tolist() == first.instances.revenue_d_b_t.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("target_demand_intercept;holding_rate\n27,500;1\n", "row 2.*'27,500' is ambiguous"),
        ("target_demand_intercept\tholding_rate\n27.500\t1\n", "row 2.*'27.500' is ambiguous"),
        ('target_demand_intercept,holding_rate\n"27,500",1\n', "row 2.*ambiguous"),
        ("target_demand_intercept;holding_rate\n27.500;0,5\n1.5;1\n", "row 2.*ambiguous"),
        (CLEAN.replace("0.1", ""), "row 3, column holding_rate: an empty value"),
        (CLEAN.replace("0.1", "n/a"), "row 3, column holding_rate: 'n/a'"),
        (CLEAN.replace("0.1", "-0.1"), "row 3, column holding_rate: -0.1 is out of range"),
        (CLEAN.replace("0.25", "0,25"), "row 2: '25' lies beyond"),
        (CLEAN.replace("Café", '"Café'), "row 2: the quote"),
        (CLEAN.replace("label", "Holding Rate"), "both named holding_rate"),
        (CLEAN.replace("label", "target_wholesale_price"), "did you mean target_fixed_wholesale"),
        (
            CLEAN.replace("label", "forward_buy_cycles").replace("Café", "2"),
            "also sets forward_buy",
        ),
        (CLEAN.splitlines()[0], "no row"),
        ("a,b\n1,2\n", "none of its columns"),
        ("", "empty"),
        ("PK\x03\x04 broken", "cannot read it as a workbook"),
        ("PAR1 broken", "cannot read it as a Parquet file"),
        ("\x01\x00\x00\x02\x00\x00\x00\x00" * 6, "not a text file"),
        (None, "cannot read it"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=f"cases.csv.*{message}|{message}.*cases.csv"):
        read(content)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
        ("−2", -2),
        ("(2.5)", -2.5),
        ("2.5-", -2.5),
        ("-$2.50", -2.5),
        ("2,5 €", 2.5),
        ("1E+03", 1000),
    ],
)
def test_numerals(text, value):
    assert read_numeral(text).with_point == read_numeral(text).with_comma == value


@pytest.mark.parametrize(
    "text", ["1,2,3", "1.2.3", "1 2", "--1", "nan", "0x10", "1/2", "2024-01-02"]
)
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="not a finite number"):
        read_numeral(text)


@settings(max_examples=300)
@given(
    st.lists(st.lists(st.text('ab é,"\n\r', max_size=10), min_size=2, max_size=2), min_size=1),
    st.booleans(),
)
def test_cells_cut_by_offsets_are_those_of_the_csv_module(rows, is_quoted):
    text = io.StringIO()
    csv.writer(text).writerows(rows) if is_quoted else text.writelines(
        ",".join(x) + "\n" for x in rows
    )
    fields = cut_into_fields(text.getvalue(), ",", 1)
    if fields is None:
        assert not is_quoted or re.search("[\r\n]", "".join(map("".join, rows)))
    else:
        expected = list(csv.reader(io.StringIO(text.getvalue(), newline=""), skipinitialspace=True))
        assert fields.as_rows().rows == [row or [""] for row in expected]
        cells, index = fields.distinct(0)
        assert [cells[at] for at in index] == fields.cells(0)


@pytest.mark.parametrize("length", [1, 7, 8, 9, 16, 127, 128, 129])
def test_cells_that_differ_only_at_their_end_are_told_apart(length):
    start = "x" * (length - 1)
    column = [start + "a", start + "b", start, start + "a", ""]
    fields = cut_into_fields("".join(f"1,{cell}\n" for cell in column), ",", 1)
    cells, index = fields.distinct(1)
    assert cells == list(dict.fromkeys(column))
    assert [cells[at] for at in index] == column


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-32"])
def test_a_first_accent_that_comes_late_is_decoded(encoding):
    lines = "BMI,price\n" + "plain text,1\n" * 200_000 + "café,2\n"
    Path("late.csv").write_bytes(lines.encode(encoding))
    *_, last = InputTable(Path("late.csv"), ["price"]).chunks()
    assert last.cells(0)[-1] == "café"
