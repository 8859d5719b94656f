"""One set of orders, written in the ways that shops and public data sets write them."""

import bz2
import datetime
import json
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bundlesim import InputError, InputWarning, estimate_segments
from bundlesim.inputs import delimited
from tests.baskets.test_exports import read
from tests.support import cli

BASKETS = [["mug", "kettle", "tea"], ["kettle", "tea"], ["jam", "kettle"], ["tea"], ["mug", "jam"]]
LINES = pd.DataFrame(
    [(number, name, 0) for number, names in enumerate(BASKETS, 1) for name in names],
    columns=["basket_id", "product", "discount"],
)
ALL, WITHOUT_THE_FIRST, FIRST_DISCOUNTED = (2, 1, 1, 1), (1, 1, 1, 1), (1, 1, 1, 2)
IS_FIRST = ~LINES.basket_id.duplicated()
PRICED = LINES.drop(columns="discount").assign(
    qty=[1, 2, 0.25, 1, 0.333, 3, 1, 1, 1, 2], shelf=4.99
)
PRICES = {"list_price_column": "shelf", "paid_column": "paid"}


def text(frame):
    return frame.to_csv(index=False, lineterminator="\n")


def of_the_order(name, first, others=""):
    """Return a table with a column that is filled on each order's first line only."""
    values = LINES.basket_id.map(lambda number: first if number == 1 else others)
    return LINES.assign(**{name: values.where(IS_FIRST, "")})


def with_line(name, amount):
    extra = pd.DataFrame([{"basket_id": 1, "product": name, "discount": 0, "amount": amount}])
    return pd.concat([LINES.assign(amount=5), extra])


@pytest.mark.parametrize(
    ("frame", "options", "counts"),
    [
        (of_the_order("state", "void", "paid"), {"where": {"state": "Paid"}}, WITHOUT_THE_FIRST),
        (of_the_order("state", "void"), {"exclude": {"state": "void"}}, WITHOUT_THE_FIRST),
        (
            of_the_order("Refunded at", "2024-05-01"),
            {"where": {"Refunded at": ""}},
            WITHOUT_THE_FIRST,
        ),
        (
            of_the_order("state", "void", "paid").sort_values("product"),
            {"exclude": {"state": "void"}},
            WITHOUT_THE_FIRST,
        ),
        (
            of_the_order("day", "2024-11-29 10:15", "2024-11-30 09:00"),
            {"exclude": {"day": datetime.date(2024, 11, 29)}},
            WITHOUT_THE_FIRST,
        ),
        (
            LINES.assign(kind=["", "", "gift", *[""] * 7]),
            {"exclude": {"kind": "gift"}},
            (1, 2, 1, 1),
        ),
        (
            of_the_order("Coupon code", "HELLO"),
            {"order_discount_column": "Coupon code"},
            FIRST_DISCOUNTED,
        ),
        (
            LINES.assign(coupon=["", "", "1", *[""] * 7]),
            {"discount_column": ["discount", "coupon"]},
            (1, 2, 1, 1),
        ),
        (LINES.assign(discount_pct=0, price_after_discount=9, returns_policy="30 days"), {}, ALL),
        (LINES.replace({"product": {"mug": "Gift voucher", "jam": "tea, green"}}), {}, ALL),
        (PRICED.assign(paid=(PRICED.qty * 4.99).round(2)), PRICES, ALL),
        (PRICED.assign(paid=4.99, shelf=(PRICED.qty * 4.99).round(2)), PRICES, ALL),
        (PRICED.assign(paid=[-4.99] * 3 + [4.99] * 7), PRICES, WITHOUT_THE_FIRST),
        (LINES.assign(basket_id=LINES.basket_id.map("{}e+05".format)), {}, ALL),
        (LINES.assign(n=["'-1"] * 3 + ["1"] * 7), {"quantity_column": "n"}, WITHOUT_THE_FIRST),
        (LINES.drop(columns="discount"), {"blank_is_regular": True}, ALL),
        (LINES.assign(coupon=[0] * 9 + [1]), {}, ALL),
        (
            LINES.assign(aisle=["toys", "home", "", "home", "", "toys", "", "home", "toys", ""]),
            {"exclude": {"aisle": "toys"}},
            ALL,
        ),
    ],
)
def test_read_rightly_with_no_warning(frame, options, counts, monkeypatch):
    assert read(text(frame), **options) == (counts, "")
    monkeypatch.setattr(delimited, "HEADER_SEARCH_ROWS", 2)
    monkeypatch.setattr(delimited, "CHUNK_CHARACTERS", 1)
    assert read(text(frame), **options) == (counts, "")


@pytest.mark.parametrize(
    ("frame", "options", "counts", "words"),
    [
        (
            of_the_order("Financial status", "partially_refunded", "paid"),
            {},
            ALL,
            "no sale.*1 basket",
        ),
        (of_the_order("voided_on", "2024-05-01"), {}, ALL, "voided_on.*cancellation"),
        (of_the_order("Gutschein", "WINTER"), {}, ALL, "Gutschein.*--order-discount-column"),
        (with_line("SAVE10", -2), {}, ALL, "amount: '-2' looks like a refund or a discount"),
        (with_line("Summer promo", -2), {}, FIRST_DISCOUNTED, "discount on its whole basket"),
        (with_line("Coupon 10%", 2), {}, FIRST_DISCOUNTED, "discount on its whole basket"),
        (
            of_the_order("discount", "3", "0"),
            {"blank_is_regular": True},
            FIRST_DISCOUNTED,
            "whole order",
        ),
        (LINES.assign(shop="a"), {"where": {"shop": ["a", "bb"]}}, ALL, "no line has 'bb'"),
        (PRICED.assign(paid=4.99, shelf=[4] + [4.99] * 9), PRICES, ALL, "not swapped"),
        (LINES.drop(columns="discount"), {}, ALL, "all sales count as made at the regular price"),
    ],
)
def test_what_may_change_the_counts_is_named(frame, options, counts, words):
    found, said = read(text(frame), **options)
    assert found == counts
    assert pd.Series(said).str.contains(words)[0]


@pytest.mark.parametrize("mark", [", ", "|", "list"])
def test_an_order_a_row(mark):
    cells = [str(names) if mark == "list" else mark.join(names) for names in BASKETS]
    orders = pd.DataFrame({"basket_id": range(5), "product": cells, "discount": [2, 0, 0, 0, 0]})
    separator = mark.strip().replace("list", ",")
    with pytest.raises(InputError, match=rf"give '[{separator}]' to --product-separator"):
        read(text(orders))
    for frame in (orders, orders.drop(columns="basket_id")):
        assert read(text(frame), product_separator=separator) == (FIRST_DISCOUNTED, "")


@pytest.mark.parametrize("marks", [(2, 0), (True, False), ("t", "?"), ("x", "")])
def test_a_column_a_product(marks):
    names = ["jam", "Kettle", "mug", "Tea"]
    rows = [[marks[name.lower() not in basket] for name in names] for basket in BASKETS]
    assert read(text(pd.DataFrame(rows, columns=names)), blank_is_regular=True) == (ALL, "")


@pytest.mark.parametrize("header", ["", "Item 1,Item 2,Item 3\n"])
def test_a_product_a_cell_is_refused_by_name(header):
    with pytest.raises(InputError, match="a basket a row, with a product in each cell"):
        read(header + "\n".join(map(",".join, BASKETS)))


@pytest.mark.parametrize(
    "name", ["Baker’s tea", "Baker&#39;s tea", "BAKER&amp;#039;S TEA", "Baker´s tea"]
)
def test_names_match_across_entities_and_apostrophes(name):
    frame = LINES.replace({"product": {"tea": "Baker's tea"}})
    frame.loc[2, "product"] = name
    assert read(text(frame), secondary="baker`s tea") == (ALL, "")


def test_a_rounded_number_is_still_refused():
    for number in ("1.23457e+06", "1.00E+05", "4E+12"):
        with pytest.raises(InputError, match="has been rounded"):
            read(text(LINES.assign(basket_id=number)))


def test_merged_cells_hold_for_all_their_rows():
    book = openpyxl.Workbook()
    for row in (["Sales"], [*LINES, "state"], *LINES.assign(state="paid").to_numpy().tolist()):
        book.active.append(row)
    book.active["C3"], book.active["D6"] = 2, "void"
    for cells in ("A1:D1", "A3:A5", "C3:C5", "A6:A7", "D6:D7"):
        book.active.merge_cells(cells)
    book.save("merged.xlsx")
    assert read(Path("merged.xlsx").absolute(), exclude={"state": "void"}) == ((0, 1, 1, 2), "")


def test_formats():
    for level in (1, 5):
        Path("lines.bz2").write_bytes(bz2.compress(text(LINES).encode(), level))
        assert read(Path("lines.bz2").absolute()) == (ALL, "")
    columns = {name: pa.array(LINES[name].astype(str).tolist(), pa.string_view()) for name in LINES}
    pq.write_table(pa.table(columns | {"status": columns["product"]}), "views.parquet")
    assert read(Path("views.parquet").absolute()) == (ALL, "")

    whole = Path("views.parquet").read_bytes()
    for damaged in (whole[:-30], whole[:4] + bytes(60) + whole[64:], whole[:-90] + whole[-8:]):
        Path("cut.parquet").write_bytes(damaged)
        with pytest.raises(InputError, match=r"(?s)as a Parquet file.*damaged or cut short"):
            read(Path("cut.parquet").absolute())
    with zipfile.ZipFile("strict.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("_rels/.rels", '<a Type="http://purl.oclc.org/ooxml/officeDocument"/>')
    with pytest.raises(InputError, match="Strict Open XML"):
        read(Path("strict.xlsx").absolute())


def test_the_receipt():
    frame = of_the_order("state", "void", "paid").assign(coupon=[0] * 3 + [1] + [0] * 6)
    Path("orders.csv").write_text(text(frame))
    with pytest.warns(InputWarning, match="coupon"):
        estimate = estimate_segments("orders.csv", "kettle", "tea", where={"state": "paid"})
    assert estimate.left_out == {"state is not paid": 3}
    assert estimate.baskets_left_out == {"state is not paid": 1}
    assert estimate.columns["state"] == "filter on orders"
    assert "coupon" not in estimate.columns
    assert estimate.unread_columns == {"coupon": "a discount in 1 basket"}

    command = ["segments", "orders.csv", "--primary=mug", "--primary=kettle", "--secondary=tea"]
    result = cli(*command, "--discount-column=discount", "--discount-column=coupon")
    assert "--primary is given more than once" in result.stderr
    assert "#   coupon: discount on the line" in result.stdout
    assert json.loads(cli(*command, "--json").stdout)["columns"]["basket_id"] == "basket"
