"""One pass over a file of baskets, from its first row to its counts."""

from collections import Counter
from dataclasses import replace

import numpy as np

from bundlesim.baskets.diagnostics import BasketNumbers, DiscountPlaces
from bundlesim.baskets.layout import Layout, option
from bundlesim.baskets.lines import DISCOUNTED, RECORD, BasketLines, Flag, LineReader
from bundlesim.baskets.orders import is_of_the_order
from bundlesim.baskets.products import Holds, Products
from bundlesim.baskets.tally import tallying
from bundlesim.baskets.unread import UnreadColumns
from bundlesim.errors import InputError
from bundlesim.models.arrays import Array

LEAST_UNITS = 1e-9
NO_PURCHASE = "no purchase in them"


class Count:
    """The counts of one pass over a file. The constructor reads the whole file."""

    def __init__(self, layout: Layout, products: Products, blank_is_regular: bool) -> None:
        self.layout = layout
        self.reader = LineReader(layout, products, blank_is_regular)
        self.unread = UnreadColumns(layout)
        self.segments = np.zeros(4, dtype=int)
        """HH, HL, LH and LL."""
        self.neither = 0
        self.discounted = np.zeros(2, dtype=int)
        """The number of baskets in which each product was bought at a discount."""
        self.baskets_left_out: Counter[str] = Counter()
        self._products = products
        self._numbers = BasketNumbers(layout)
        self._discounts = [DiscountPlaces(column) for column in layout.discounts]
        self._has_long_baskets = False
        self._first_list: tuple[str, str] | None = None
        """The first cell that seems to list several products, and their separator."""

        with tallying(RECORD) as tally:
            for chunk in layout.table.chunks():
                lines = self.reader.read(chunk)
                if len(lines.rows):
                    self._check_lines(lines)
                    tally.add(lines.records)
            for baskets in tally.baskets():
                self._count_baskets(baskets)
        if self._first_list and not self._has_long_baskets:
            cell, mark = self._first_list
            raise InputError(
                f"{cell} seems to list a whole order's products in one cell. To read it so, give "
                f"{mark!r} to {option('product_separator')}. If it is one name, give ''."
            )

    def corrected_layout(self) -> Layout:
        """Return the layout, corrected for what the whole file has shown about its columns."""
        layout = self.layout
        filters = list(layout.filters)
        for index, condition in enumerate(filters):
            is_ambiguous = condition.has_blanks and condition.seen and not condition.is_of_the_order
            if is_ambiguous and is_of_the_order(layout, condition.column):
                filters[index] = replace(condition, is_of_the_order=True)
        of_the_order = [places.column for places in self._discounts if places.is_of_the_order]
        return replace(
            layout,
            filters=filters,
            discounts=[column for column in layout.discounts if column not in of_the_order],
            order_discounts=[*layout.order_discounts, *of_the_order],
            prices=self.reader.prices.inferred_columns if self.reader.prices else None,
        )

    def warnings(self) -> list[str]:
        """Return a warning for everything that may make the counts wrong."""
        messages = [*self.reader.warnings(), *self.unread.warnings(), *self._numbers.warnings()]
        for places in self._discounts:
            messages += places.warnings(self.layout)
        return messages

    def _check_lines(self, lines: BasketLines) -> None:
        self.unread.watch(lines)
        self._numbers.watch(lines)
        for places in self._discounts:
            places.watch(lines)
        column = self.layout.product
        if self._first_list or self._products.separator is not None or column is None:
            return
        if len(lists := lines.rows.only(lines.holds & Holds.LIKE_A_LIST > 0)):
            mark = self._products.list_mark_in(lists.first_text(column))
            self._first_list = lists.first_cell(column), mark or ","

    def _count_baskets(self, baskets: Array) -> None:
        self._numbers.watch_baskets(baskets)
        self._has_long_baskets |= bool((baskets["lines"] > 1).any())
        for bit, condition in enumerate(self.layout.filters):
            if condition.is_of_the_order:
                fails = baskets["failed"] & 1 << bit > 0
                if ("" in condition.values) != condition.keeps:  # an order with no value fails too
                    fails |= baskets["judged"] & 1 << bit == 0
                self.baskets_left_out[condition.wording] += int(fails.sum())
                self.reader.left_out[condition.wording] += int(baskets["lines"][fails].sum())
                baskets = baskets[~fails]
        is_a_purchase = baskets["flags"] & Flag.PURCHASE > 0
        self.baskets_left_out[NO_PURCHASE] += int((~is_a_purchase).sum())
        baskets = baskets[is_a_purchase]

        holds = baskets["units"] > LEAST_UNITS
        discounts = np.array([flag | Flag.ORDER_DISCOUNT for flag in DISCOUNTED])
        is_low = ~holds | (baskets["flags"][:, None] & discounts > 0)
        self.segments += np.bincount(2 * is_low[:, 0] + is_low[:, 1], minlength=4)
        self.discounted += (holds & is_low).sum(axis=0)
        self.neither += int((~holds.any(axis=1)).sum())
        self.unread.watch_baskets(baskets, has_a_regular_price=~is_low.all(axis=1))
