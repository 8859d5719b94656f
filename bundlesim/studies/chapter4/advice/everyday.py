"""The best bundles that are on sale every day, at prices that can go on a label."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bundlesim.contract.advice import Caution, Description, Effort, Plan
from bundlesim.contract.parameters import Columns
from bundlesim.contract.price_grid import CENT
from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.everyday.bundles import (
    best_everyday_price,
    best_pure_price,
    pure_revenue,
)
from bundlesim.models.stockpiling.everyday.mixed import SMALLEST_GAIN, best_mixed_prices
from bundlesim.models.stockpiling.market import StockpilingMarket
from bundlesim.prose import joined, price_text
from bundlesim.studies.chapter4.advice.plans import BundlePlan, MixedPlan, RegularPlan
from bundlesim.studies.chapter4.advice.problem import PairProblem, RegularPrices
from bundlesim.studies.chapter4.run.solver import build_market
from bundlesim.studies.chapter4.run.switches import has_exact_demand

WORTH_SINGLES = 1e-3
"""A mixed bundle must beat the pure bundle by this fraction to count as different."""


@dataclass(frozen=True, eq=False)
class PurePlan(Plan):
    """A plan that sells the two products only as a pair."""

    problem: PairProblem
    bundle_price: float

    offer = "pure_bundle"
    effort = Effort.EVERYDAY_OFFER

    @property
    def prices(self) -> dict[str, float]:
        return {"bundle_price": self.bundle_price}

    @property
    def action(self) -> str:
        price = price_text(self.bundle_price)
        return f"sell {joined(list(self.problem.names))} only as a pair, for {price}"

    def value_in(self, markets: Columns) -> Array:
        return pure_revenue(build_market(markets), np.array(self.bundle_price))

    def with_prices(self, prices: Mapping[str, float]) -> Plan | None:
        return replace(self, bundle_price=prices["bundle_price"])

    def describe(self, in_full: bool) -> Description:
        sentence = "The plan stops selling either product alone, so try it on a small scale first."
        return Description(cautions=[Caution("large_price_change", sentence)])


def everyday_plans(problem: PairProblem) -> Iterator[Plan]:
    """Yield the best everyday bundles, provided that regular demand is exact."""
    if not has_exact_demand(problem.settings.assumptions):
        return
    if everyday := everyday_plan(problem, problem.current_plan):
        yield everyday
    to_beat = -np.inf
    if problem.grid.max_change is None:  # withdrawing a product is beyond any limit on its price
        pure = PurePlan(problem, float(best_pure_price(_rounded_to_grid(problem))[0]))
        to_beat = problem.value_of(pure) * (1 + WORTH_SINGLES)
        yield pure
    if (mixed := _mixed_plan(problem)) and problem.value_of(mixed) > to_beat:
        yield mixed


def everyday_plan(problem: PairProblem, regular: RegularPrices) -> BundlePlan | None:
    """Return the best bundle at these regular prices, if one pays."""
    price = best_everyday_price(_rounded_to_grid(problem), *np.array(regular)[:, None])
    plan = BundlePlan(problem, regular, float(price[0]))
    plain = problem.value_of(RegularPlan(problem, regular))
    return plan if problem.value_of(plan) - plain > SMALLEST_GAIN * abs(plain) else None


def _rounded_to_grid(problem: PairProblem) -> StockpilingMarket:
    """Return the market with the price step. A price ending is applied afterwards."""
    step = CENT if problem.grid.offset else problem.grid.step
    return replace(problem.market, price_step=np.array([step]))


def _mixed_plan(problem: PairProblem) -> MixedPlan | None:
    """Return the best mixed bundle on the price grid. Today's price stays if it does as well."""
    best = best_mixed_prices(problem.free_market, np.array(problem.best_prices)[:, None])
    if best.bundle >= best.first + best.second:
        return None
    today = problem.current_plan
    firsts = [today.first, *problem.grid.beside(float(best.first[0]))]
    seconds = [today.second, *problem.grid.beside(float(best.second[0]))]
    plans = (
        everyday_plan(problem, RegularPrices(*regular)) for regular in product(firsts, seconds)
    )
    plan = max(filter(None, plans), key=problem.value_of, default=None)
    if plan is None or plan.regular == today:
        return None
    return MixedPlan(problem, plan.regular, plan.bundle_price)
