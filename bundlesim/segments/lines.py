"""From rows of the file to records: which lines count, and what each one bought."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.inputs.names import cell_text, code_of, is_total, is_unknown, spellings
from bundlesim.inputs.numbers import FALSE_WORDS, TRUE_WORDS, Numeral, read_numeral
from bundlesim.inputs.sheets import Chunk
from bundlesim.models.arrays import Array
from bundlesim.segments.layout import Layout, option
from bundlesim.segments.tally import DISCOUNTED, ORDER_DISCOUNT, PURCHASE, RECORD

OTHER, NO_PRODUCT, UNKNOWN_PRODUCT = 2, 3, 4
"""What a line holds, after 0 for the primary product and 1 for the secondary."""
NAMED, EMPTY, UNKNOWN, TOTAL = range(4)
"""What a basket's cell holds."""
NOISE = 5e-5
"""A smaller discount is what arithmetic leaves of zero. No currency has so small a coin."""
MOST_NAMES_KEPT = 200_000
CAUSES = {
    "total": "rows of totals",
    "basket": "basket unknown",
    "product": "product unknown",
    "shipping": "no product, as for shipping",
    "return": "returns and quantities of zero",
}


@dataclass(frozen=True)
class Lines:
    """The lines of a chunk that belong to a basket."""

    chunk: Chunk
    at: Array
    """Their places in the chunk."""
    records: Array
    product: Array
    discount: Array
    """NaN where the cell is blank."""


@dataclass
class LineReader:
    """Reads the chunks of one file."""

    layout: Layout
    products: tuple[str, str]
    blank_is_regular: bool
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    first: dict[str, str] = field(default_factory=dict)
    """For each cause that deserves a warning, the place and the text of its first cell."""
    names: set[str] = field(default_factory=set)
    seen: set[int] = field(default_factory=set)
    """Which of the two products occur."""

    def __post_init__(self) -> None:
        self._wanted = [spellings(name) for name in self.products]
        remembered = lru_cache(MOST_NAMES_KEPT, typed=True)
        self._product, self._discount = remembered(self._product_in), remembered(_discount_in)
        self._amount = remembered(read_numeral)

    def read(self, chunk: Chunk) -> Lines:
        """Check a chunk, and count what is left out of it."""
        layout, table, at = self.layout, self.layout.table, np.arange(len(chunk.lines))
        self.rows += len(at)
        for each in layout.filters:
            passes = self._column(chunk, each.column, each.passes, at).astype(bool)
            self.left_out[each.wording] += int((~passes).sum())
            at = at[passes]
        product = self._column(chunk, layout.product, self._product, at).astype(np.intp)
        basket, kinds = np.zeros(len(at), dtype=np.uint64), []
        for column in layout.basket:
            codes, index = table.read(chunk, column, code_of, _listed(at, chunk))
            hashes = pd.util.hash_array(np.array(codes, dtype=object), categorize=False)
            basket = basket * np.uint64(0x9E3779B97F4A7C15) + hashes[index]
            kinds.append(np.array([_kind_of(code) for code in codes], dtype=np.intp)[index])
        kind = self._with_blank_totals(chunk, at, np.array(kinds), product)
        for cause, is_left in (("total", kind == TOTAL), ("basket", kind == UNKNOWN)):
            column = layout.basket[int(np.argmax([each[is_left][:1].sum() for each in kinds]))]
            self._leave_out(cause, chunk, at[is_left], column)
        at, product, basket = at[kind == NAMED], product[kind == NAMED], basket[kind == NAMED]
        self._leave_out("product", chunk, at[product == UNKNOWN_PRODUCT], layout.product)
        self.left_out[CAUSES["shipping"]] += int((product == NO_PRODUCT).sum())
        self.seen.update(np.unique(product).tolist())

        records, units = np.zeros(len(at), RECORD), np.zeros(len(at))
        goods = np.flatnonzero(product <= OTHER)
        units[goods] = (
            1.0
            if layout.quantity is None
            else self._numbers(chunk, layout.quantity, self._amount, at[goods])
        )
        self.left_out[CAUSES["return"]] += int((units[goods] <= 0).sum())
        discount = self._discounts(chunk, at, units > 0)
        records["basket"], records["flags"] = basket, PURCHASE * (units > 0)
        for side in (0, 1):
            own = np.flatnonzero(product == side)
            records["units"][own, side] = units[own]
            records["flags"][own] |= DISCOUNTED[side] * (
                (np.abs(discount[own]) > NOISE) & (units[own] > 0)
            )
        if layout.order_discount is not None:
            on_order = self._numbers(chunk, layout.order_discount, self._discount, at)
            records["flags"][np.abs(on_order) > NOISE] |= ORDER_DISCOUNT
        return Lines(chunk, at, records, product, discount)

    def _discounts(self, chunk: Chunk, at: Array, is_purchase: Array) -> Array:
        layout, discount = self.layout, np.zeros(len(at))
        if layout.prices:
            listed, paid = (
                self._numbers(chunk, x, self._amount, at[is_purchase]) for x in layout.prices
            )
            discount[is_purchase] = np.maximum(listed - paid, 0.0)
            for row in at[is_purchase][paid >= 1.5 * listed + NOISE][:1].tolist():
                self._note("dearer", chunk, row, layout.prices[1])
        elif layout.discount is not None:
            discount = self._numbers(chunk, layout.discount, self._discount, at)
            if not self.blank_is_regular and (np.isnan(discount) & is_purchase).any():
                self._column(
                    chunk, layout.discount, _refuse_blank, at[np.isnan(discount) & is_purchase]
                )
        return discount

    def _with_blank_totals(self, chunk: Chunk, at: Array, kinds: Array, product: Array) -> Array:
        """Each line's kind. One with no basket is refused, unless it holds no goods either."""
        kind: Array = kinds.max(axis=0)
        empty = np.flatnonzero(kind == EMPTY)
        names = chunk.cells(self.layout.product, at[empty].tolist())
        for row, name in zip(empty.tolist(), names, strict=True):
            words = (chunk.cells(x, [at[row]])[0] for x in range(len(self.layout.table.headers)))
            is_sums = product[row] > 1 and (
                not cell_text(name) or any(is_total(cell_text(x)) for x in words)
            )
            if not is_sums:
                column = self.layout.basket[int(kinds[:, row].argmax())]
                self._column(chunk, column, _refuse_empty, at[[row]])
            kind[row] = TOTAL
        return kind

    def _column(self, chunk: Chunk, column: int, read: Callable[[Any], Any], at: Array) -> Array:
        values, index = self.layout.table.read(chunk, column, read, _listed(at, chunk))
        return np.asarray(np.array(values)[index])

    def _numbers(
        self, chunk: Chunk, column: int, read: Callable[[Any], Numeral], at: Array
    ) -> Array:
        table = self.layout.table
        numerals, index = table.read(chunk, column, read, _listed(at, chunk))
        is_comma = table.decimal_mark.is_comma_so_far()
        return np.asarray(
            np.array([x.with_comma if is_comma else x.with_point for x in numerals])[index]
        )

    def _leave_out(self, cause: str, chunk: Chunk, at: Array, column: int) -> None:
        self.left_out[CAUSES[cause]] += len(at)
        for row in at[:1].tolist():
            self._note(cause, chunk, row, column)

    def _note(self, cause: str, chunk: Chunk, row: int, column: int) -> None:
        place, text = (
            self.layout.table.place(chunk.lines[row], column),
            chunk.cells(column, [row])[0],
        )
        self.first.setdefault(cause, f"{place}: {cell_text(text)!r:.60}")

    def _product_in(self, cell: Any) -> int:
        name = code_of(cell)
        if len(self.names) < MOST_NAMES_KEPT and name:
            self.names.add(name)
        plain, turkish = spellings(name)
        # Where a name fits both products, one with a dotless i shows that the file is Turkish.
        for side, (own, own_turkish) in sorted(
            enumerate(self._wanted), key=lambda x: "ı" not in x[1][1]
        ):
            if plain == own or turkish == own_turkish:
                return side
        return UNKNOWN_PRODUCT if is_unknown(name) else OTHER if name else NO_PRODUCT


def _listed(at: Array, chunk: Chunk) -> list[int] | None:
    return None if len(at) == len(chunk.lines) else at.tolist()


def _kind_of(code: str) -> int:
    if code.isdecimal():
        return NAMED
    return (
        EMPTY if not code else UNKNOWN if is_unknown(code) else TOTAL if is_total(code) else NAMED
    )


def _discount_in(cell: Any) -> Numeral:
    word = cell_text(cell).lower()
    if not word:
        return Numeral(math.nan, math.nan)
    if word in TRUE_WORDS or word in FALSE_WORDS:
        return read_numeral(int(word in TRUE_WORDS))
    try:
        return read_numeral(cell, percent=True)
    except ValueError:
        code_of(cell)  # which says so if it is a formula
        raise ValueError(f"{cell!r:.60} is no discount. Write an amount, or yes or no") from None


def _refuse_blank(cell: Any) -> None:
    raise ValueError(
        f"the cell is empty. Write 0, or pass {option('blank_is_regular')}. If the discount "
        f"belongs to the whole order, name the column with {option('order_discount_column')}"
    )


def _refuse_empty(cell: Any) -> None:
    raise ValueError("the cell is empty. Fill it in, or remove the row")
