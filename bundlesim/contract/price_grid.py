"""The allowed shelf prices, and the limit on how far they may move from today's."""

import math
from dataclasses import dataclass

import numpy as np

from bundlesim.errors import InputError
from bundlesim.models.arrays import Array
from bundlesim.models.steps import DIGITS, SLACK

CENT = 0.01


@dataclass(frozen=True)
class PriceGrid:
    """The set of allowed prices, which are the multiples of `step` plus `offset`."""

    step: float
    max_change: float | None = None
    """The share by which a regular price may differ from today's."""
    offset: float = 0.0
    is_asked_for: bool = False
    """Whether the user gave a step or an ending. Otherwise prices are only rounded to cents."""

    @classmethod
    def near(
        cls, price: float, step: float, max_change: float | None, ending: float | None = None
    ) -> "PriceGrid":
        """Build a grid for prices like `price`. The default step is a cent, or less for tiny
        prices.

        >>> [PriceGrid.near(50, math.nan, None, end).nearest(236.2) for end in (0.99, 9, 9.95)]
        [235.99, 239.0, 239.95]
        """
        if ending is not None:
            cycle = 10.0 ** len(f"{ending:f}".partition(".")[0].lstrip("0"))
            step = cycle if math.isnan(step) else step
            if not cls(cycle).has(step):
                raise InputError(
                    f"prices that end in {ending:g} are {cycle:g} apart, so a price_step of "
                    f"{step:g} cannot keep that ending. Remove it, or give a multiple of {cycle:g}."
                )
            return cls(step, max_change, round(ending - cycle, DIGITS), is_asked_for=True)
        if not math.isnan(step):
            return cls(step, max_change, is_asked_for=True)
        second_digit = 10.0 ** (math.floor(math.log10(price or 1)) - 1)
        return cls(min(CENT, second_digit), max_change)

    @property
    def lowest(self) -> float:
        """The lowest positive price on the grid."""
        return self.above(0) or self.step

    def nearest(self, price: float) -> float:
        """Return the closest price on the grid."""
        return self._steps_to_price(round(self._price_to_steps(price)))

    def below(self, price: float) -> float:
        """Return the highest price on the grid that is not above `price`."""
        return self._steps_to_price(math.floor(self._price_to_steps(price) + SLACK))

    def above(self, price: float) -> float:
        """Return the lowest price on the grid that is not below `price`."""
        return self._steps_to_price(math.ceil(self._price_to_steps(price) - SLACK))

    def beyond(self, cost: float) -> float:
        """Return the lowest price on the grid that is strictly above `cost`."""
        return self._steps_to_price(math.floor(self._price_to_steps(cost) + SLACK) + 1)

    def beside(self, price: float) -> list[float]:
        """Return the one or two prices on the grid that are next to `price`."""
        return sorted({max(near, self.above(0)) for near in (self.below(price), self.above(price))})

    def has(self, price: float) -> bool:
        """Return whether a price is on the grid."""
        return price >= 0 and self.below(price) == self.above(price)

    def range_around(self, today: float) -> tuple[float, float] | None:
        """Return the lowest and highest allowed price, today's if none fits, or None without a
        limit.
        """
        if self.max_change is None:
            return None
        lowest = self.above(today * (1 - self.max_change))
        highest = self.below(today * (1 + self.max_change))
        return (lowest, highest) if lowest <= highest else (today, today)

    def discounts_off(self, regular: float, discounts: Array, deepest: float) -> Array:
        """Round each discount so that it leaves a price on the grid, or to zero if that is nearer.

        >>> PriceGrid(5).discounts_off(94.98, np.array([0.0, 1, 20, 60]), deepest=25).tolist()
        [0.0, 0.0, 19.98, 24.98]
        """
        paid = np.rint((regular - discounts - self.offset) / self.step) * self.step + self.offset
        rounded = (regular - np.maximum(paid, self.above(regular - deepest))).round(DIGITS)
        return np.where(discounts > np.abs(rounded - discounts), rounded.clip(0), 0.0)

    def _price_to_steps(self, price: float) -> float:
        return (price - self.offset) / self.step

    def _steps_to_price(self, steps: int) -> float:
        return round(steps * self.step + self.offset, DIGITS) + 0.0
