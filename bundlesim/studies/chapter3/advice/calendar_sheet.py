"""The presentation of a markdown calendar as a table, a figure and a CSV file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Lines, Table
from bundlesim.contract.price_grid import PriceGrid
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.calendars.markdowns import CalendarRules
from bundlesim.models.dynamic_pricing.calendars.recursion import Calendar, CalendarPath
from bundlesim.prose import price_text

MOST_SHOWN_REVIEWS = 60
MOST_DRAWN_DISCOUNTS = 5


class StockRange(NamedTuple):
    """A range of stock levels that get the same discount."""

    least: int
    most: int
    level: int


@dataclass(frozen=True, kw_only=True)
class CalendarSheet:
    """A calendar with the expected course of its season and the product names."""

    calendar: Calendar
    rules: CalendarRules
    path: CalendarPath
    visitors: Array
    """The expected number of visitors between each review and the next."""
    stocked: str
    discounted: str
    is_for_pairs: bool
    shelf_prices: Sequence[float]
    """The shelf price under each allowed discount."""
    grid: PriceGrid
    current_discount: float

    @property
    def opens_with_discount(self) -> bool:
        """Whether the first review has a discount."""
        return self.rules.shares[self.opening] > 0

    @property
    def is_thresholds(self) -> bool:
        """Whether one stock threshold per review and discount describes the whole calendar."""
        calendar = self.calendar
        simple = calendar.thresholds() if self.rules.markdowns_only else calendar.rising()
        return np.array_equal(simple.choices, calendar.choices)

    @property
    def opening(self) -> int:
        """The index of the first review's discount."""
        return int(self.calendar.choices[0, 0, -1])

    @property
    def floor(self) -> int:
        """The index of the smallest discount that a later review can have."""
        return self.opening if self.rules.markdowns_only else 0

    def frame(self) -> pd.DataFrame:
        """Return every rule as a row. Both ends of each stock range are inclusive."""
        shares = self.rules.shares
        rows = [
            (review + 1, in_force, stocks.least, stocks.most, shares[stocks.level])
            for review in range(self.rules.reviews)
            for level, in_force in enumerate(shares)
            for stocks in self._stock_ranges(review, level)
        ]
        columns = ["review", "current_discount", "stock_from", "stock_to", "discount"]
        frame = pd.DataFrame(rows, columns=columns)
        if self.grid.offset:
            frame["shelf_price"] = frame["discount"].map(
                dict(zip(shares, self.shelf_prices, strict=True))
            )
        return frame

    def table(self, prices: str) -> Table:
        """Tabulate the stock above which each discount applies, with one row per review."""
        expected = self._expected_stock()
        reviews = range(min(self.rules.reviews, MOST_SHOWN_REVIEWS))
        thresholds = [self._thresholds(review) for review in reviews]
        levels = sorted({level for row in thresholds for level in row if self.rules.shares[level]})
        leading: list[list[Entry]] = [
            [str(review + 1), Cell(self.visitors[review], 0), Cell(expected[review], 0)]
            for review in reviews
        ]
        grid = [
            [*start, *(row.get(level, MISSING) for level in levels)]
            for start, row in zip(leading, thresholds, strict=True)
        ]
        in_words = [[*start, self._rule_in_words(review)] for review, start in enumerate(leading)]
        source = Table(
            "Calendar",
            "",
            ["Review", "Visitors to the next", "Expected stock", "What to do"],
            in_words,
        )
        columns = [
            f"{self.percent(level)} off ({self._shelf_price_text(level)})" for level in levels
        ]
        return Table(
            "Calendar",
            f"The stock above which each discount applies, off regular prices of {prices}",
            ["Review", "Visitors expected", "Expected stock", *columns],
            grid,
            source=source,
            note=" ".join(self._instructions()),
            file="reviews",
            terminal_columns=3 + len(levels),
        )

    def _thresholds(self, review: int) -> dict[int, Entry]:
        """Return the stock above which each discount of a review applies, keyed by its index."""
        if review == 0:  # the opening stock is known
            return {self.opening: "now"}
        ranges = reversed(self._stock_ranges(review, self.floor))
        return {
            each.level: Cell(each.least - 1, 0) if each.least > 1 else "always" for each in ranges
        }

    def _instructions(self) -> list[str]:
        notes = [
            f"At each review, count the units of {self.stocked} that are left, and take the "
            "deepest "
            "discount whose number they exceed."
        ]
        if self.is_for_pairs:
            notes.append(
                f"It comes off {self.discounted} for a customer who buys both, and the price in "
                "brackets is that of the pair."
            )
        if not self.is_thresholds:
            notes.append(
                "This grid holds only while the first discount is in force. Follow calendar.csv, "
                "which has every rule."
            )
        elif self.rules.markdowns_only:
            notes.append("Keep a deeper discount that is already in force.")
        else:
            notes.append("Do so even if that takes a discount back.")
        if self.rules.reviews > MOST_SHOWN_REVIEWS:
            notes.append("calendar.csv has the later reviews.")
        return notes

    def figure(self) -> Figure:
        """Plot the expected stock over shaded zones in which the likeliest discounts apply."""
        reviews = np.arange(1, self.rules.reviews + 2)
        probabilities = self.path.in_use.sum(axis=0)
        deeper = range(self.floor + 1, len(probabilities))
        likeliest = sorted(deeper, key=lambda level: -probabilities[level])[:MOST_DRAWN_DISCOUNTS]
        zones = {}
        for level in sorted(likeliest):
            applies = self.calendar.choices[:, self.floor] >= level
            applies[0] = False  # the opening stock is known
            if applies.any():
                floors = np.where(applies.any(axis=1), applies.argmax(axis=1), applies.shape[1] - 1)
                zones[f"{self.percent(level)} off"] = floors
        if zones:
            deepest = next(reversed(zones))
            if self.calendar.choices[1:, self.floor].max() > max(likeliest):
                zones[f"{deepest} or more"] = zones.pop(deepest)
        panel = Lines(
            title="",
            x_label=f"Review ({reviews[-1]} is the end of the season)",
            y_label=f"Units of {self.stocked} left",
            series={"Expected stock": (reviews, self._expected_stock())},
            zones=zones,
        )
        return Figure("Plan", "When to mark down", [panel], panel_size=(7.2, 3.8))

    def _expected_stock(self) -> Array:
        return np.asarray(self.path.stock @ np.arange(self.path.stock.shape[1]))

    def _stock_ranges(self, review: int, in_force: int) -> list[StockRange]:
        levels = self.calendar.choices[review, in_force]
        starts = [0, *(np.flatnonzero(np.diff(levels)) + 1).tolist()]
        ends = [*starts[1:], len(levels)]
        pairs = zip(starts, ends, strict=True)
        return [StockRange(start, end - 1, int(levels[start])) for start, end in pairs]

    def percent(self, level: int) -> str:
        """Format the discount with this index as a percentage."""
        return f"{100 * self.rules.shares[level]:.{3 if self.grid.is_asked_for else 4}g}%"

    def offer(self, level: int) -> str:
        """Describe a discount, as in "20% off". On a price grid the shelf price comes first."""
        if self.grid.is_asked_for:
            return f"{self._shelf_price_text(level)} ({self.percent(level)} off)"
        return f"{self.percent(level)} off"

    def _shelf_price_text(self, level: int) -> str:
        price = self.shelf_prices[level]
        return price_text(round(price, 2) if price >= 1 else price)

    def _action_text(self, level: int) -> str:
        if self.rules.shares[level] == self.current_discount:
            return f"keep {self.offer(level)}"
        return f"{'charge' if self.grid.is_asked_for else 'take'} {self.offer(level)}"

    def _rule_in_words(self, review: int) -> str:
        if review == 0:  # the opening stock is known
            return self._action_text(self.opening) if self.opens_with_discount else "no discount"
        first, *later = self._stock_ranges(review, self.floor)
        clauses = [self._action_text(first.level)] if first.level > self.floor else []
        for stocks in later:
            count = f"if more than {stocks.least - 1:,}"
            if clauses:
                clauses.append(f"{self.offer(stocks.level).removesuffix(' off')} {count}")
            else:
                clauses.append(f"{self._action_text(stocks.level)} {count} are left")
        return ", ".join(clauses) or ("no change" if self.rules.markdowns_only else "no discount")
