"""The user's price limits and the price grid, which every plan must satisfy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product

from bundlesim.contract.advice import Plan
from bundlesim.contract.price_grid import PriceGrid

NO_DIFFERENCE = 1e-9
"""A relative difference in value below which two plans are equally good."""


@dataclass(frozen=True)
class PriceRules:
    """The constraints on the prices that a plan may charge."""

    grid: PriceGrid
    today: Mapping[str, float]
    """Today's regular prices, which are always allowed even if they are not on the grid."""
    anchors: Mapping[str, float]
    """Today's prices before rounding, from which the limit on changes is measured."""

    def allow(self, plan: Plan) -> bool:
        """Return whether all of a plan's prices are on the grid and within the limit on changes."""
        if self.grid.max_change is not None and not self.today.keys() <= plan.prices.keys():
            return False  # withdrawing a product is beyond any limit on its price
        are_allowed = (price in self.options(key, price) for key, price in plan.prices.items())
        return all(are_allowed) and all(map(self.grid.has, plan.discounted_prices))

    def options(self, key: str, price: float) -> list[float]:
        """Return the allowed prices that are next to `price`."""
        if price == self.today.get(key):
            return [price]
        limits = self.grid.range_around(self.anchors[key]) if key in self.today else None
        lowest, highest = limits or (self.grid.above(0), float("inf"))
        near = sorted({min(max(option, lowest), highest) for option in self.grid.beside(price)})
        return [option for option in near if self.grid.has(option)] or [self.today[key]]

    def is_repriced(self, plan: Plan) -> bool:
        """Return whether a plan changes a regular price or withdraws a product."""
        return any(plan.prices.get(key) != price for key, price in self.today.items())

    def conform(self, plan: Plan, worth: Callable[[Plan], float]) -> Plan | None:
        """Return the best allowed plan near this one, undoing price changes that gain nothing."""
        if not self.allow(plan):
            nearby = product(*(self.options(key, price) for key, price in plan.prices.items()))
            trials = (
                plan.with_prices(dict(zip(plan.prices, near, strict=True))) for near in nearby
            )
            allowed = [trial for trial in trials if trial and self.allow(trial)]
            if not allowed:
                return None
            plan = max(allowed, key=worth)
        for key, price in self.today.items():
            if plan.prices.get(key, price) == price:
                continue
            unchanged = plan.with_prices(plan.prices | {key: price})
            enough = worth(plan) - NO_DIFFERENCE * abs(worth(plan))
            if unchanged and self.allow(unchanged) and worth(unchanged) >= enough:
                plan = unchanged
        return plan
