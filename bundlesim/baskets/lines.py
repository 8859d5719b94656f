"""The conversion of rows to records: which lines count, and what each one bought."""

from collections import Counter
from dataclasses import dataclass
from enum import IntFlag, StrEnum
from functools import lru_cache

import numpy as np

from bundlesim.baskets import vocabulary
from bundlesim.baskets.discounts import (
    MOST_CELLS_KEPT,
    NOISE,
    PriceComparison,
    amount_in,
    discounts_in,
    refuse_blank,
)
from bundlesim.baskets.layout import Layout
from bundlesim.baskets.orders import Key, basket_keys, is_filled
from bundlesim.baskets.products import GOODS, OURS, SIDES, Holds, Products
from bundlesim.baskets.selection import Selection, number_or_nan
from bundlesim.baskets.tally import record_type
from bundlesim.inputs.names import cell_text, is_total, is_unknown
from bundlesim.inputs.numbers import FALSE_WORDS, TRUE_WORDS, Numeral
from bundlesim.inputs.sheets import Chunk
from bundlesim.models.arrays import Array

MARKS = 3
RECORD = record_type(
    lines="u4",
    flags="u1",
    units=("f8", 2),  # of the primary and of the secondary product, less returns
    judged="u1",  # a bit for each filter on orders that found its value on this line
    failed="u1",  # and one for each that this line fails
    flagged="u2",  # a bit for each unused column that has something to say of it
    least=("u4", MARKS),  # hashes of columns that should not change within a basket
    most=("u4", MARKS),
)


class Flag(IntFlag):
    """A property of a line, and so of any basket that has such a line."""

    PURCHASE = 1
    ORDER_DISCOUNT = 2
    PRIMARY_DISCOUNT = 4
    SECONDARY_DISCOUNT = 8


DISCOUNTED = (Flag.PRIMARY_DISCOUNT, Flag.SECONDARY_DISCOUNT)


class Cause(StrEnum):
    """The reason why a line does not count as a purchase."""

    TOTAL = "rows of totals"
    UNKNOWN_BASKET = "basket unknown"
    UNKNOWN_PRODUCT = "product unknown"
    NO_PRODUCT = "no product, as for shipping"
    RETURN = "returns and quantities of zero"
    REDUCTION = "discounts on the order, written as lines"


WARNINGS = {
    Cause.TOTAL: "looks like a row of totals. Such rows are left out: {count:,} in all",
    Cause.UNKNOWN_BASKET: "names no basket. Such lines are left out: {count:,} in all",
    Cause.UNKNOWN_PRODUCT: "hides which product was bought. Such lines are left out, {count:,} in "
    "all, so their baskets may be in the wrong segment",
    Cause.REDUCTION: "is read as a discount on its whole basket. There are {count:,} such lines",
}


@dataclass(frozen=True, kw_only=True)
class BasketLines:
    """The lines of a chunk that belong to a basket."""

    rows: Selection
    records: Array
    holds: Array
    """The `Holds` flags of each line."""
    is_first: Array
    """Whether the line before it is of another basket."""
    is_purchase: Array
    is_discounted: Array
    discounts: dict[int, Array]
    """The discounts, keyed by column, with NaN where the cell is blank."""


class LineReader:
    """A reader that turns the chunks of one file into `BasketLines`."""

    def __init__(self, layout: Layout, products: Products, blank_is_regular: bool) -> None:
        self.layout = layout
        self.prices = PriceComparison(layout.prices, blank_is_regular) if layout.prices else None
        self.rows = 0
        self.left_out: Counter[str] = Counter()
        self.held = Holds(0)
        """Everything that some line holds."""
        self._blank_is_regular = blank_is_regular
        self._held_in = lru_cache(MOST_CELLS_KEPT, typed=True)(products.held_in)
        self._first_cells: dict[Cause, str] = {}
        self._last_basket = np.zeros(1, dtype=np.uint64)

    def read(self, chunk: Chunk) -> BasketLines:
        """Check a chunk, and count what is left out of it."""
        self.rows += len(chunk.lines)
        rows, baskets, holds = self._rows_with_a_basket(self._apply_filters(chunk))
        records = np.zeros(len(rows), RECORD)
        records["basket"] = baskets
        records["lines"] = 1
        is_first = np.diff(baskets, prepend=self._last_basket) != 0
        self._last_basket = np.append(self._last_basket, baskets[-1:])[-1:]
        self._judge_orders(rows, records)

        is_reduction = self._is_reduction(rows, holds)
        holds[is_reduction] = Holds.A_REDUCTION
        self.held |= int(np.bitwise_or.reduce(holds))
        units, is_discounted = self._units_and_cheaper(rows, holds)
        is_purchase = units > 0
        discounts = {column: discounts_in(rows, column) for column in self.layout.discounts}
        for column, discount in discounts.items():
            is_discounted |= np.abs(discount) > NOISE
            # A second column, such as one of coupons, is usually filled only where it applies.
            if not self._blank_is_regular and column == self.layout.discounts[0]:
                rows.only(np.isnan(discount) & is_purchase).distinct(column, refuse_blank)
        is_order_discounted = is_reduction.copy()
        for column in self.layout.order_discounts:
            is_order_discounted |= np.abs(discounts_in(rows, column)) > NOISE

        flags = is_purchase * Flag.PURCHASE.value | is_order_discounted * Flag.ORDER_DISCOUNT.value
        for side, product in enumerate(SIDES):
            rows_of_it = np.flatnonzero(holds & product)
            records["units"][rows_of_it, side] = units[rows_of_it]
            flags[rows_of_it[is_discounted[rows_of_it] & is_purchase[rows_of_it]]] |= DISCOUNTED[
                side
            ]
        records["flags"] = flags
        self._leave_out(Cause.UNKNOWN_PRODUCT, rows.only(holds == Holds.UNKNOWN))
        self._leave_out(Cause.NO_PRODUCT, rows.only(holds == 0))
        self._leave_out(Cause.RETURN, rows.only((holds & GOODS > 0) & ~is_purchase))
        self._leave_out(Cause.REDUCTION, rows.only(is_reduction))
        return BasketLines(
            rows=rows,
            records=records,
            holds=holds,
            is_first=is_first,
            is_purchase=is_purchase,
            is_discounted=is_discounted | is_order_discounted,
            discounts=discounts,
        )

    def warnings(self) -> list[str]:
        """Return the warnings, once the whole file has been read."""
        table = self.layout.table
        messages = [
            f"{cell} {WARNINGS[cause].format(count=self.left_out[cause.value])}."
            for cause, cell in self._first_cells.items()
        ]
        for condition in self.layout.filters:
            place = f"{table.path}, column {table.headers[condition.column]}"
            messages += [f"{place}: {sentence}." for sentence in condition.unmatched_value_notes()]
        if self.prices and self.layout.prices:
            messages += self.prices.warnings(table.headers[self.layout.prices.listed])
        return messages

    def _apply_filters(self, chunk: Chunk) -> Selection:
        rows = Selection.whole(self.layout.table, chunk)
        for condition in self.layout.filters:
            if not condition.is_of_the_order:
                passes = rows.values(condition.column, condition.passes)
                self.left_out[condition.wording] += int((~passes).sum())
                rows = rows.only(passes)
        return rows

    def _judge_orders(self, rows: Selection, records: Array) -> None:
        for bit, condition in enumerate(self.layout.filters):
            if condition.is_of_the_order:
                has_value = rows.values(condition.column, is_filled)
                records["judged"][has_value] |= 1 << bit
                records["failed"][has_value & ~rows.values(condition.column, condition.passes)] |= (
                    1 << bit
                )

    def _rows_with_a_basket(self, rows: Selection) -> tuple[Selection, Array, Array]:
        """Return the rows that name a basket, their baskets' hashes, and what each row holds."""
        layout = self.layout
        holds = self._product_flags(rows)
        baskets, kinds = basket_keys(layout, rows)
        kind = kinds.max(axis=0)
        for row in np.flatnonzero(kind == Key.EMPTY).tolist():
            self._refuse_unless_a_total(rows.only(np.array([row])), holds[row], kinds[:, row])
            kind[row] = Key.TOTAL
        for cause, key in ((Cause.TOTAL, Key.TOTAL), (Cause.UNKNOWN_BASKET, Key.UNKNOWN)):
            if (is_left := kind == key).any():
                column = layout.basket[int(kinds[:, is_left.argmax()].argmax())]
                self._leave_out(cause, rows.only(is_left), column)
        is_named = kind == Key.NAMED
        return rows.only(is_named), baskets[is_named], holds[is_named]

    def _product_flags(self, rows: Selection) -> Array:
        if self.layout.product is not None:
            return rows.values(self.layout.product, self._held_in, int)
        holds = np.full(len(rows), Holds.OTHER.value)
        for product, column in zip(SIDES, self.layout.product_counts, strict=True):
            holds[rows.numbers(column, _count_in) > 0] |= product
        return holds

    def _refuse_unless_a_total(self, row: Selection, holds: int, kinds: Array) -> None:
        """Refuse a row with no basket, unless it has no product or is called a total."""
        texts = map(row.first_text, range(len(self.layout.table.headers)))
        if holds & OURS or (holds and not any(map(is_total, texts))):
            row.distinct(self.layout.basket[int(kinds.argmax())], _refuse_empty)

    def _is_reduction(self, rows: Selection, holds: Array) -> Array:
        """Flag the lines that are called Discount, or have such a word and a negative amount."""
        is_reduction = holds == Holds.A_REDUCTION
        maybe = np.flatnonzero(holds & Holds.LIKE_A_REDUCTION)
        if maybe.size:
            paid = self.layout.prices and self.layout.prices.paid
            for column, name in enumerate(self.layout.table.names):
                if column == paid or vocabulary.is_amount_name(name):
                    is_reduction[maybe] |= rows.only(maybe).values(column, number_or_nan, float) < 0
        return np.asarray(is_reduction)

    def _units_and_cheaper(self, rows: Selection, holds: Array) -> tuple[Array, Array]:
        """Return each line's units, and whether it cost less than its list price."""
        goods = np.flatnonzero(holds & GOODS)
        units = np.zeros(len(rows))
        units[goods] = 1.0
        if self.layout.quantity is not None:
            units[goods] = rows.only(goods).numbers(self.layout.quantity, amount_in)
        is_cheaper = np.zeros(len(rows), dtype=bool)
        if self.prices:
            bought = np.flatnonzero(units > 0)
            paid = self.prices.paid(rows.only(bought))
            units[bought[paid < 0]] *= -1  # money went back
            kept = bought[paid >= 0]
            is_cheaper[kept] = self.prices.is_discounted(rows.only(kept), paid[paid >= 0])
        return units, is_cheaper

    def _leave_out(self, cause: Cause, rows: Selection, column: int | None = None) -> None:
        self.left_out[cause.value] += len(rows)
        column = self.layout.product if column is None else column
        if (
            len(rows)
            and cause in WARNINGS
            and cause not in self._first_cells
            and column is not None
        ):
            self._first_cells[cause] = rows.first_cell(column)


def _count_in(cell: object) -> Numeral:
    """Read the number of units in a product's own column."""
    word = cell_text(cell).casefold()
    if word in TRUE_WORDS or word == "x":
        return Numeral(1.0, 1.0)
    if not word or word in FALSE_WORDS or is_unknown(word):
        return Numeral(0.0, 0.0)
    return amount_in(cell)


def _refuse_empty(cell: object) -> None:
    raise ValueError("the cell is empty. Fill it in, or remove the row")
