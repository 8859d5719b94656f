"""Prices that can go on a label, and how far they may move from today's."""

import math
from dataclasses import dataclass

from bundlesim.models.steps import DIGITS, SLACK

CENT = 0.01


@dataclass(frozen=True)
class PriceGrid:
    """The prices that a shop can charge: the multiples of `step`."""

    step: float
    max_change: float | None = None
    """The share by which a regular price may differ from today's."""

    @classmethod
    def near(cls, price: float, step: float, max_change: float | None) -> "PriceGrid":
        """With a `step` of NaN, cents, unless those would leave `price` a single digit."""
        if math.isnan(step):
            second_digit = 10.0 ** (math.floor(math.log10(price or 1)) - 1)
            step = min(CENT, second_digit)
        return cls(step, max_change)

    def nearest(self, price: float) -> float:
        """The label closest to it."""
        return round(round(price / self.step) * self.step, DIGITS)

    def below(self, price: float) -> float:
        """The highest label that is not above it."""
        return round(math.floor(price / self.step + SLACK) * self.step, DIGITS)

    def above(self, price: float) -> float:
        """The lowest label that is not below it."""
        return round(math.ceil(price / self.step - SLACK) * self.step, DIGITS)

    def beside(self, price: float) -> list[float]:
        """The one or two labels next to it."""
        return sorted({self.below(price), self.above(price)})

    def range_around(self, today: float) -> tuple[float, float] | None:
        """The lowest and highest new regular price, if there is a limit. Today's, if none fits."""
        if self.max_change is None:
            return None
        lowest = self.above(today * (1 - self.max_change))
        highest = self.below(today * (1 + self.max_change))
        return (lowest, highest) if lowest <= highest else (today, today)
