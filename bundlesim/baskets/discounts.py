"""The discount on each line, from a column of discounts or from two prices."""

import math
from collections import Counter
from functools import lru_cache, partial

import numpy as np

from bundlesim.baskets import vocabulary
from bundlesim.baskets.layout import PriceColumns, option
from bundlesim.baskets.selection import Selection, number_or_nan
from bundlesim.inputs.names import cell_text, identifier_of, is_unknown
from bundlesim.inputs.numbers import FALSE_WORDS, TRUE_WORDS, Numeral, read_numeral
from bundlesim.models.arrays import Array

NOISE = 5e-5
"""A smaller discount is floating-point error. No currency has so small a coin."""
ROUNDING = 0.0101
"""A unit price times a weight is rounded to the cent."""
FAR_ABOVE = 1.5
MOST_CELLS_KEPT = 200_000
BLANK = Numeral(math.nan, math.nan)

amount_in = lru_cache(MOST_CELLS_KEPT, typed=True)(read_numeral)


def discounts_in(rows: Selection, column: int) -> Array:
    """Return the discounts in a column, with NaN where the cell is blank."""
    has_codes = bool(vocabulary.CODE.search(rows.table.names[column]))
    return rows.numbers(column, partial(_discount_in, has_codes=has_codes))


def refuse_blank(cell: object) -> None:
    """Raise `ValueError` for a purchase whose discount or list price is blank."""
    raise ValueError(
        f"the cell is empty. Write 0, or pass {option('blank_is_regular')}. If the discount "
        f"belongs to the whole order, name the column with {option('order_discount_column')}"
    )


@lru_cache(MOST_CELLS_KEPT, typed=True)
def _discount_in(cell: object, has_codes: bool) -> Numeral:
    word = cell_text(cell).lower()
    if not word:
        return BLANK
    if word in TRUE_WORDS or word in FALSE_WORDS:
        return read_numeral(int(word in TRUE_WORDS))
    try:
        return read_numeral(cell, percent=True)
    except ValueError:
        identifier_of(cell)  # which says so if it is a formula
        if has_codes:
            return read_numeral(int(not is_unknown(word)))
        raise ValueError(f"{cell!r:.60} is not a discount. Write an amount, or yes or no") from None


class PriceComparison:
    """A comparison of the price paid with the list price, which checks that they are alike."""

    def __init__(self, prices: PriceColumns, blank_is_regular: bool) -> None:
        self._prices = prices
        self._blank_is_regular = blank_is_regular
        self._equal_by_basis: Counter[int | None] = Counter()
        """Lines of other than one unit whose prices agree, by which of the two is multiplied."""
        self._cheaper = 0
        self._dearer = 0
        self._first_dearer = ""
        self._first_far_above = ""

    def paid(self, rows: Selection) -> Array:
        """Return the price paid on each line, which is negative for a refund."""
        return rows.numbers(self._prices.paid, amount_in)

    def is_discounted(self, rows: Selection, paid: Array) -> Array:
        """Return whether each purchase was made below its list price."""
        prices = self._prices
        listed = rows.numbers(prices.listed, self._list_price_in)
        shortfalls: dict[int | None, Array] = {None: listed - paid}
        if prices.units is not None:
            units = rows.values(prices.units, number_or_nan, float)
            shortfalls[prices.listed] = listed * units - paid
            shortfalls[prices.paid] = listed - paid * units
            for basis, shortfall in shortfalls.items():
                is_equal = (np.abs(shortfall) < ROUNDING) & (units != 1) & (paid > 0)
                self._equal_by_basis[basis] += int(is_equal.sum())
        shortfall = shortfalls[prices.for_one_unit]
        noise = np.full(len(rows), NOISE)
        if prices.for_one_unit is not None:
            noise[units != 1] = ROUNDING
        is_dearer = shortfall < -noise
        is_far_above = is_dearer & (-shortfall >= (1 - 1 / FAR_ABOVE) * paid)
        if is_dearer.any() and not self._first_dearer:
            self._first_dearer = rows.only(is_dearer).first_cell(prices.paid)
        if is_far_above.any() and not self._first_far_above:
            self._first_far_above = rows.only(is_far_above).first_cell(prices.paid)
        self._dearer += int(is_dearer.sum())
        self._cheaper += int((shortfall > noise).sum())
        return np.asarray(shortfall > noise)

    @property
    def inferred_columns(self) -> PriceColumns:
        """The price columns, on the basis (unit or line) on which they agree most often."""
        bases = (None, self._prices.listed, self._prices.paid)
        return self._prices._replace(for_one_unit=max(bases, key=self._equal_by_basis.__getitem__))

    def warnings(self, list_price_header: str) -> list[str]:
        """Return the warnings, once the whole file has been read."""
        if self._first_far_above and self._dearer <= self._cheaper:
            return [
                f"{self._first_far_above} is far above the list price. The two prices must both "
                "be for a unit, or both for the line."
            ]
        if self._dearer > self._cheaper:
            how_far = "far above" if self._first_far_above else "above"
            return [
                f"{self._first_far_above or self._first_dearer} is {how_far} the list price in "
                f"{list_price_header}. That is so on {self._dearer:,} lines, and {self._cheaper:,} "
                "are below it. Check that the two columns are not swapped, and that both are for "
                "a unit or both for the line, with the same tax."
            ]
        return []

    def _list_price_in(self, cell: object) -> Numeral:
        if cell_text(cell):
            return amount_in(cell)
        if not self._blank_is_regular:
            raise ValueError(f"the cell is empty. Fill it in, or pass {option('blank_is_regular')}")
        return BLANK
