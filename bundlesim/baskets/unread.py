"""Columns that the user did not name, but that look as if they would change the counts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bundlesim.baskets import vocabulary
from bundlesim.baskets.discounts import MOST_CELLS_KEPT, NOISE
from bundlesim.baskets.layout import Layout, option
from bundlesim.baskets.lines import BasketLines
from bundlesim.baskets.products import OURS
from bundlesim.baskets.selection import number_or_nan
from bundlesim.inputs.names import cell_text, is_unknown
from bundlesim.inputs.numbers import FALSE_WORDS
from bundlesim.models.arrays import Array

MOST_FLAGGED_COLUMNS = 16
"""The limit on flagged columns, because a basket's record has one bit for each."""
_NO_TIME = re.compile(r"0000-00-00.*|nat")


class Sign(NamedTuple):
    """Something that a cell can say of its line or its order."""

    meaning: str
    shows_in: Callable[[object], bool]
    lines_of: Callable[[BasketLines], Array]
    """A function that selects the lines to examine."""
    remedy: str
    is_a_discount: bool = False
    """Whether the sign matters only in a basket with one of the two at its regular price."""


def _says_yes(cell: object) -> bool:
    """Return whether a cell holds a word, a code, a time, or a number other than zero."""
    text = cell_text(cell).casefold()
    is_nothing = not text or text in FALSE_WORDS or is_unknown(text) or _NO_TIME.fullmatch(text)
    return not (is_nothing or text.startswith(("no ", "not ")) or abs(number_or_nan(cell)) <= NOISE)


def _says_no_sale(cell: object) -> bool:
    return isinstance(cell, str) and vocabulary.says_no_sale(cell)


def _is_negative(cell: object) -> bool:
    text = str(cell)
    may_have_a_sign = not text.isascii() or "-" in text or "(" in text
    return may_have_a_sign and number_or_nan(cell) < 0


def _product_and_first_lines(lines: BasketLines) -> Array:
    """Select the two products' lines and each first line, which may hold order fields."""
    return np.asarray((lines.is_purchase & (lines.holds & OURS > 0)) | lines.is_first)


_NET_THEM_OUT = f"To net returns out, give this column to {option('quantity_column')}"
DISCOUNT = Sign(
    "a discount",
    _says_yes,
    lambda lines: ~lines.is_discounted,
    f"Add the column to {option('discount_column')}, which can be repeated, or if it belongs to "
    f"the whole order to {option('order_discount_column')}",
    is_a_discount=True,
)
CALLED_OFF = Sign(
    "a cancellation or a return",
    _says_yes,
    _product_and_first_lines,
    f"Leave those out with {option('exclude')}, or keep the empty ones with --where COLUMN=",
)
STATUS = Sign(
    "no sale",
    _says_no_sale,
    _product_and_first_lines,
    f"Leave those out with {option('exclude')}, or give {option('quantity_column')}",
)
NO_UNITS = Sign(
    "a return",
    lambda cell: number_or_nan(cell) <= 0,
    lambda lines: lines.is_purchase & (lines.holds & OURS > 0),
    _NET_THEM_OUT,
)
MONEY_BACK = Sign(
    "a refund or a discount",
    _is_negative,
    lambda lines: lines.is_purchase | (lines.holds == 0),
    f"{_NET_THEM_OUT}. A line for a discount on the order needs the word discount in its name",
)


@dataclass
class _FlaggedColumn:
    sign: Sign
    bit: int
    first_cell: str
    baskets: int = 0


class UnreadColumns:
    """A watch on each unread column for the one sign that its name or first cells suggest."""

    def __init__(self, layout: Layout) -> None:
        self._table = layout.table
        signs = {column: _sign_for(layout, column) for column in layout.unused}
        self._signs = {column: sign for column, sign in signs.items() if sign}
        self._tests = {
            sign: lru_cache(MOST_CELLS_KEPT, typed=True)(sign.shows_in)
            for sign in self._signs.values()
        }
        self._flagged: dict[int, _FlaggedColumn] = {}

    def watch(self, lines: BasketLines) -> None:
        """Mark the records of the lines on which a sign shows."""
        for column, sign in self._signs.items():
            places = np.flatnonzero(sign.lines_of(lines))
            marked = places[lines.rows.only(places).values(column, self._tests[sign])]
            if (
                marked.size
                and column not in self._flagged
                and len(self._flagged) < MOST_FLAGGED_COLUMNS
            ):
                cell = lines.rows.only(marked).first_cell(column)
                self._flagged[column] = _FlaggedColumn(sign, 1 << len(self._flagged), cell)
            if column in self._flagged:
                lines.records["flagged"][marked] |= self._flagged[column].bit

    def watch_baskets(self, baskets: Array, has_a_regular_price: Array) -> None:
        """Count the flagged baskets among those that were counted."""
        for warning in self._flagged.values():
            is_marked = baskets["flagged"] & warning.bit > 0
            if warning.sign.is_a_discount:
                is_marked &= has_a_regular_price
            warning.baskets += int(is_marked.sum())

    @property
    def by_header(self) -> dict[str, str]:
        """What each column that may matter seems to say."""
        return {
            self._table.headers[
                column
            ]: f"{warning.sign.meaning} in {_format_basket_count(warning.baskets)}"
            for column, warning in self._flagged.items()
            if warning.baskets
        }

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each unread column, with its location and a remedy."""
        for warning in self._flagged.values():
            if warning.baskets:
                yield (
                    f"{warning.first_cell} looks like {warning.sign.meaning}, but this column is "
                    "not "
                    f"read. That bears on {_format_basket_count(warning.baskets)}. "
                    f"{warning.sign.remedy}."
                )


def _format_basket_count(count: int) -> str:
    return "1 basket" if count == 1 else f"{count:,} baskets"


def _sign_for(layout: Layout, column: int) -> Sign | None:
    name = layout.table.names[column]
    if layout.product_counts and "_" not in name and name not in ("discount", "status"):
        return None  # it is likely a product
    if vocabulary.NO_SALE_COLUMN.search(name) and not vocabulary.ABOUT_RETURNS.search(name):
        return CALLED_OFF
    if vocabulary.is_discount_name(name):
        return DISCOUNT
    if vocabulary.QUANTITY.search(name) and layout.quantity is None:
        return NO_UNITS
    if vocabulary.is_amount_name(name):
        return MONEY_BACK
    first_cells = (cell_text(row[column]) for row in layout.table.first_rows if column < len(row))
    has_only_figures = all(re.match(r"\W*\d", text) for text in first_cells)
    return None if has_only_figures and layout.table.first_rows else STATUS
