"""The chapter's own plan: the pair at a lower price now and then."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bundlesim.contract.advice import Description, Effort, Plan, Section
from bundlesim.contract.parameters import Columns
from bundlesim.contract.price_grid import PriceGrid
from bundlesim.models.arrays import Array
from bundlesim.models.gains import percent_gain
from bundlesim.models.stockpiling.exact.valuing import FINE
from bundlesim.models.stockpiling.market import STAY_REGULAR_RANGE, frequency_of, stay_regular_of
from bundlesim.models.stockpiling.rounding import (
    NEAR,
    Edge,
    SafePrices,
    nearest_edge,
    safe_revenue,
)
from bundlesim.prose import price_text
from bundlesim.studies.chapter4.advice.everyday import everyday_plan
from bundlesim.studies.chapter4.advice.plans import BundlePlan, shelf_prices
from bundlesim.studies.chapter4.advice.problem import BestPromotion, PairProblem, RegularPrices
from bundlesim.studies.chapter4.advice.valuer import Valuer
from bundlesim.studies.chapter4.run.switches import has_exact_demand

SCENARIO_TOLERANCE = 1e-5
"""The tolerance of the customers' curves when a plan is valued in many scenarios."""
MANY_MARKETS = 32
FREQUENCY_STEP = 0.001
STEPS_TRIED = np.arange(-1, 4)
"""The price steps tried around the best price, as rounding the frequency moves a jump."""
LEAST_STAY_REGULAR = 1e-9
"""This replaces α = 0, which is a promotion in every other period."""


@dataclass(frozen=True, eq=False)
class PromotionPlan(BundlePlan):
    """A plan of promotions that come at random, and never twice in a row."""

    frequency: float
    digits: int = 2
    """The number of decimals in the plan's prices."""

    @property
    def max_evaluations(self) -> int:
        return 12

    @property
    def stay_regular(self) -> float:
        """The probability α that a regular period follows a regular period."""
        return max(float(stay_regular_of(np.array(self.frequency))), LEAST_STAY_REGULAR)

    offer = "promotion"
    effort = Effort.SCHEDULED

    @property
    def action(self) -> str:
        when = "at random but never twice running"
        if self.stay_regular < 0.05:
            when = "about every other one"
        return (
            f"{self.problem.charging(self.regular)}, and promote the pair at "
            f"{price_text(self.bundle_price, self.digits)} in {self.frequency:.1%} of periods, "
            f"{when}"
        )

    def value_in(self, markets: Columns) -> Array:
        is_many = len(markets["holding_rate"]) >= MANY_MARKETS
        valuer = Valuer(
            markets, self.problem.settings.assumptions, SCENARIO_TOLERANCE if is_many else FINE
        )
        return valuer.promoted(*self.regular, self.bundle_price, self.stay_regular)

    def _at_prices(self, regular: RegularPrices, bundle_price: float) -> Plan:
        return replace(self, regular=regular, bundle_price=bundle_price)

    def describe(self, in_full: bool) -> Description:
        return replace(
            super().describe(in_full),
            instructions=Section(notes=[self._rounding_note()] if in_full else []),
            workings=Section(notes=self._everyday_comparison() if in_full else []),
            plan_keys={"promotion_frequency": self.frequency},
        )

    def edge(self) -> Edge | None:
        """Return the nearest bundle price below the plan's at which revenue jumps down."""
        revenue = partial(self.problem.valuer.promoted, stay_regular=self.stay_regular)
        value = float(self.value_in(self.problem.instance)[0])
        return nearest_edge(
            revenue, SafePrices(*self.regular, self.bundle_price, self.digits, value)
        )

    def on_bounds(self) -> list[str]:
        sentences = super().on_bounds()
        highest, lowest = frequency_of(np.array(STAY_REGULAR_RANGE)).tolist()
        cap = float(self.problem.market.max_frequency[0])
        upper = "highest that you allow" if cap < highest else "highest that the model allows"
        limits = {"lowest that the model allows": lowest, upper: min(cap, highest)}
        for limit, frequency in limits.items():
            if abs(self.frequency - frequency) < FREQUENCY_STEP:
                sentences.append(f"The frequency sits on the {limit}.")
        return sentences

    def _everyday_comparison(self) -> list[str]:
        """Explain which segment makes the promotion better than an everyday bundle."""
        problem = self.problem
        if not has_exact_demand(problem.settings.assumptions):
            return []
        everyday = everyday_plan(problem, self.regular)
        rival = everyday or BundlePlan(problem, self.regular, self.bundle_price)
        segments = problem.by_segment()
        more = (self.value_in(segments) - rival.value_in(segments)) * problem.market.shares[:, 0]
        which = "the best bundle on sale every day" if everyday else "the same price every day"
        return [
            f"The promotion earns {more.sum():,.4f} more than {which}, most of all from those who "
            f"value {problem.segment_in_words(int(more.argmax()))}. Storing costs them something, "
            "so they cannot buy all they use at the low price, while a standing bundle would give "
            "them its discount on every pair."
        ]

    def _rounding_note(self) -> str:
        measure = self.problem.measure
        edge = self.edge()
        if edge is None:
            return f"No sudden drop in {measure} lies within {NEAR:.0%} below the pair's price."
        value = float(self.value_in(self.problem.instance)[0])
        distance = self.bundle_price - edge.price
        digits = max(self.digits, 1 - math.floor(math.log10(max(distance, 1e-9))))
        sentence = (
            f"Do not round the pair's price down. At {distance:,.{digits}f} less, customers start "
            f"to stock up in place of regular purchases, and {measure} is "
            f"{-percent_gain(edge.revenue_below, value):.2f}% lower than under the plan"
        )
        if edge.revenue_below < self.problem.valuer.regular(*self.regular)[0]:
            sentence += ", which is worse than no promotion"
        return f"{sentence}."


def promotion_plans(problem: PairProblem) -> Iterator[Plan]:
    """Yield the best promotions at today's regular prices and at the best regular prices."""
    for prices in shelf_prices(problem):
        best = problem.best_promotion(prices)
        if best.frequency > 0 and (plan := _rounded_promotion(problem, best)):
            yield plan


def _rounded_promotion(problem: PairProblem, best: BestPromotion) -> PromotionPlan | None:
    """Round a promotion's frequency, and choose the best price on the grid near its own."""
    grid = problem.grid
    near = (grid.nearest(best.bundle_price + steps * grid.step) for steps in STEPS_TRIED.tolist())
    prices = [price for price in near if max(best.prices) <= price < sum(best.prices)]
    allowed = PriceGrid(FREQUENCY_STEP)
    highest = allowed.below(float(frequency_of(problem.market.least_stay_regular)[0]))
    frequencies = np.unique(np.clip(allowed.beside(best.frequency), 0.01, highest)).tolist()
    plans = [
        PromotionPlan(problem, best.prices, price, frequency)
        for frequency in frequencies
        for price in prices
    ]

    def beside_a_jump(plan: PromotionPlan) -> float:
        revenue = partial(problem.valuer.promoted, stay_regular=plan.stay_regular)
        return float(safe_revenue(revenue, plan.regular, np.array([plan.bundle_price]))[0])

    return max(plans, key=beside_a_jump, default=None)
