"""Signs that a column which is read means something else. Each names the option to use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bundlesim.baskets import vocabulary
from bundlesim.baskets.discounts import NOISE
from bundlesim.baskets.layout import Layout, option
from bundlesim.baskets.lines import MARKS, BasketLines
from bundlesim.baskets.orders import hashes_of
from bundlesim.baskets.products import GOODS, OURS
from bundlesim.inputs.names import EXACT_DIGITS, cell_text
from bundlesim.models.arrays import Array

FIRST_LINES_BY_CHANCE = 10
"""This many discounts, all on the first of several lines, are unlikely to be coincidence."""
FIRST_LINES_BY_CHANCE_AMONG_BLANKS = 3
ON_NO_PRODUCT_BY_CHANCE = 0.1
"""The discounts on lines with no product, such as shipping, tolerated per discount on goods."""
MIXED_BY_CHANCE = 0.002
"""The share of baskets that may span two days, as some do at midnight."""
WATCHED_IDS = 50
ROUND_BY_CHANCE = 3
"""This many long numbers may all end in zeros by coincidence."""
NO_MARK = np.iinfo(np.uint32).max


class BasketNumbers:
    """A check that the basket numbers really tell baskets apart."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        names = {column: layout.table.names[column] for column in layout.unused if layout.basket}
        self._days = [
            column
            for column, name in names.items()
            if vocabulary.DAY.search(name) and not vocabulary.A_LATER_DAY.search(name)
        ][:1]
        places = [column for column, name in names.items() if vocabulary.PLACE.search(name)]
        self._marks = [*places[: MARKS - 1], *self._days]
        self._mixed = np.zeros(MARKS, dtype=int)
        self._baskets = 0
        self._long = 0
        self._padded = 0
        self._last_ids: list[str] = []
        self._is_last_alone = False

    def watch(self, lines: BasketLines) -> None:
        """Put the places and days of a chunk's lines into its records."""
        # Within a run of one basket's lines, the first and the last stand for the rest.
        ends = np.flatnonzero(lines.is_first | np.append(lines.is_first[1:], True))
        lines.records["least"] = NO_MARK
        for slot, column in enumerate(self._marks):
            read = _day_in if column in self._days else _place_in
            texts, index = lines.rows.only(ends).distinct(column, read)
            is_filled = np.array([*map(bool, texts)])[index]
            marks = hashes_of(texts).astype(np.uint32)[index[is_filled]]
            lines.records["least"][ends[is_filled], slot] = marks
            lines.records["most"][ends[is_filled], slot] = marks
        for column in self._layout.basket[-1:]:
            sample = lines.rows.at[lines.is_first][-WATCHED_IDS:]
            ids = list(map(cell_text, lines.rows.chunk.cells(column, sample)))
            long = [text for text in ids if len(text) > EXACT_DIGITS and text.isdecimal()]
            self._long += len(long)
            self._padded += sum(not text[EXACT_DIGITS:].strip("0") for text in long)
            self._last_ids = [*self._last_ids, *ids][-WATCHED_IDS:]
        self._is_last_alone = bool(lines.is_first[-1] and not lines.holds[-1] & OURS)

    def watch_baskets(self, baskets: Array) -> None:
        """Count the whole baskets in which a place or a day changes."""
        self._baskets += len(baskets)
        self._mixed += (baskets["least"] < baskets["most"]).sum(axis=0)

    def warnings(self) -> Iterator[str]:
        """Yield the warnings, once the whole file has been read."""
        table = self._layout.table
        if not self._layout.basket:
            return
        place = f"{table.path}, column {table.headers[self._layout.basket[-1]]}"
        for column, mixed in zip(self._marks, self._mixed.tolist(), strict=False):
            if mixed > (MIXED_BY_CHANCE * self._baskets if column in self._days else 0):
                yield (
                    f"{place}: {mixed:,} of its numbers occur with more than one "
                    f"{table.headers[column]}, and each is counted as one basket. If the "
                    f"numbers start again, give both columns to {option('basket_column')}."
                )
        if self._long == self._padded > ROUND_BY_CHANCE:
            yield (
                f"{place}: every number is zero after its {EXACT_DIGITS}th digit, as if a "
                "spreadsheet had rounded it. Different baskets may be merged. Export the column "
                "again as text."
            )
        *others, last = self._last_ids or [""]
        is_odd = len(others) > 2 and all(map(str.isdecimal, others)) and not last.isdecimal()
        if is_odd and self._is_last_alone and "e+" not in last:
            yield (
                f"{place}: the last row, {last!r:.60}, is counted as a basket. If it is none, "
                f"use {option('exclude')}."
            )


def _place_in(cell: object) -> str:
    return str(cell).strip().casefold()


def _day_in(cell: object) -> str:
    """Return the date in a cell, without the time of day."""
    day, has_time, _ = str(cell).partition(":")
    return day.rstrip("0123456789") if has_time else day.strip()


@dataclass
class DiscountPlaces:
    """Counts of the lines that carry a column's discounts, to detect order-level discounts."""

    column: int
    first_discounted: int = 0
    """The number of discounts on the first line of a basket that has several."""
    first_blank: int = 0
    later_discounted: int = 0
    later_filled: int = 0
    on_no_product: int = 0
    on_goods: int = 0

    def watch(self, lines: BasketLines) -> None:
        """Add the lines of one chunk to the counts."""
        discount = lines.discounts[self.column]
        is_blank = np.isnan(discount)
        is_discounted = np.abs(discount) > NOISE
        is_later = ~lines.is_first
        has_more = np.append(is_later[1:], False)
        self.first_discounted += int((lines.is_first & has_more & is_discounted).sum())
        self.first_blank += int((lines.is_first & is_blank).sum())
        self.later_discounted += int((is_later & is_discounted).sum())
        self.later_filled += int((is_later & ~is_blank).sum())
        self.on_no_product += int((is_discounted & (lines.holds == 0)).sum())
        self.on_goods += int((is_discounted & (lines.holds & GOODS > 0)).sum())

    @property
    def is_of_the_order(self) -> bool:
        """Whether it is filled on every first line and on no other."""
        return bool(self.first_discounted) and not (self.later_filled or self.first_blank)

    def warnings(self, layout: Layout) -> Iterator[str]:
        """Yield warnings for weaker signs that the discounts belong to the whole order."""
        signs = []
        if self.on_no_product > ON_NO_PRODUCT_BY_CHANCE * self.on_goods:
            signs.append("discounts stand on lines with no product")
        by_probability = (
            FIRST_LINES_BY_CHANCE if self.later_filled else FIRST_LINES_BY_CHANCE_AMONG_BLANKS
        )
        if self.first_discounted >= by_probability and not self.later_discounted:
            signs.append("a discount stands only on a basket's first line")
        for sign in signs:
            yield (
                f"{layout.table.path}, column {layout.table.headers[self.column]}: {sign}, and the "
                "basket's other lines count as undiscounted. If it belongs to the whole order, use "
                f"{option('order_discount_column')}."
            )
