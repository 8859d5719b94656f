"""Plans that charge the same in every period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.contract.advice import Caution, Description, Effort, Plan
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.everyday.bundles import everyday_revenue
from bundlesim.prose import price_text
from bundlesim.studies.chapter4.advice.problem import PairProblem, RegularPrices
from bundlesim.studies.chapter4.advice.valuer import Valuer
from bundlesim.studies.chapter4.run.solver import build_market

SHALLOWER = (0.97, 0.9, 0.75, 0.5)


@dataclass(frozen=True, eq=False)
class RegularPlan(Plan):
    """A plan that charges regular prices, with no offer."""

    problem: PairProblem
    regular: RegularPrices

    offer = "none"
    effort = Effort.NO_OFFER

    @property
    def prices(self) -> dict[str, float]:
        return {"price_1": self.regular.first, "price_2": self.regular.second}

    @property
    def action(self) -> str:
        return f"{self.problem.charging(self.regular)}, with no offer"

    def value_in(self, markets: Columns) -> Array:
        return Valuer(markets, self.problem.settings.assumptions).regular(*self.regular)

    def with_prices(self, prices: Mapping[str, float]) -> Plan | None:
        return replace(self, regular=RegularPrices(prices["price_1"], prices["price_2"]))


@dataclass(frozen=True, eq=False)
class BundlePlan(RegularPlan):
    """A plan that sells the pair at one price in every period, beside the single products."""

    bundle_price: float

    offer = "everyday_bundle"
    effort = Effort.EVERYDAY_OFFER

    @property
    def prices(self) -> dict[str, float]:
        return super().prices | {"bundle_price": self.bundle_price}

    @property
    def action(self) -> str:
        start = self.problem.charging(self.regular)
        return f"{start}, and sell the pair for {price_text(self.bundle_price)} every day"

    def value_in(self, markets: Columns) -> Array:
        prices = np.array([*self.regular, self.bundle_price])
        return everyday_revenue(build_market(markets), *prices)

    def with_prices(self, prices: Mapping[str, float]) -> Plan | None:
        regular = RegularPrices(prices["price_1"], prices["price_2"])
        if not max(regular) <= prices["bundle_price"] < sum(regular):
            return None
        return self._at_prices(regular, prices["bundle_price"])

    def _at_prices(self, regular: RegularPrices, bundle_price: float) -> Plan:
        is_repriced = regular != self.problem.current_plan
        return (MixedPlan if is_repriced else BundlePlan)(self.problem, regular, bundle_price)

    def shallower(self) -> Sequence[Plan]:
        pair = sum(self.regular)
        prices = (pair - share * (pair - self.bundle_price) for share in SHALLOWER)
        grid = sorted(set(map(self.problem.grid.nearest, prices)))
        return [
            replace(self, bundle_price=price) for price in grid if self.bundle_price < price < pair
        ]

    def describe(self, in_full: bool) -> Description:
        return Description(cautions=[Caution("on_bound", text) for text in self.on_bounds()])

    def on_bounds(self) -> list[str]:
        """Return a sentence for each limit of the model that the plan reaches."""
        if self.bundle_price > self.problem.grid.above(max(self.regular)) * (1 + 1e-5):
            return []
        return [
            "The pair's price sits on the lowest that the model allows, that of the dearer "
            "product, which suggests that a regular price is too high."
        ]


@dataclass(frozen=True, eq=False)
class MixedPlan(BundlePlan):
    """An everyday bundle whose regular prices were chosen together with it."""

    offer = "mixed_bundle"

    def on_bounds(self) -> list[str]:
        """Return nothing, since a product that costs as much as the pair is meant not to sell."""
        return []


def shelf_prices(problem: PairProblem) -> list[RegularPrices]:
    """Return today's regular prices and, if they differ, the best prices with no offer."""
    return list(dict.fromkeys([problem.current_plan, problem.rounded_prices(problem.best_prices)]))


def regular_plans(problem: PairProblem) -> Iterator[Plan]:
    """Yield the plans that make no offer."""
    for prices in shelf_prices(problem):
        yield RegularPlan(problem, prices)
