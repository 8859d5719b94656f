"""The chapter's own plan: the pair at a lower price now and then."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bundlesim.contract.advice import Candidate, Caution, Description, Effort, Plan, Section
from bundlesim.contract.exhibits import price_text
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array
from bundlesim.models.gains import percent_gain
from bundlesim.models.stockpiling.baskets import frequency_of, stay_regular_of
from bundlesim.models.stockpiling.exact.valuing import FINE
from bundlesim.models.stockpiling.retailer import STAY_REGULAR_RANGE
from bundlesim.models.stockpiling.safety import JUST_BELOW, NEAR, Edge, SafePrices, nearest_edge
from bundlesim.studies.chapter4.plans import BundlePlan, candidate, shelf_prices
from bundlesim.studies.chapter4.store import BestPromotion, Store
from bundlesim.studies.chapter4.valuer import Valuer

SHALLOWER = (0.97, 0.9, 0.75, 0.5)
DOUBTS_TOLERANCE = 1e-5
"""Of the customers' curves when a plan is valued in many markets."""
MANY_MARKETS = 32
FREQUENCY_STEP = 0.001
LABELS_TRIED = np.arange(-1, 4)
"""Steps from the best price. A jump moves a little when the frequency is rounded."""
LEAST_STAY_REGULAR = 1e-9
"""Stands for α = 0, a promotion in every other period."""


@dataclass(frozen=True, eq=False)
class PromotionPlan(BundlePlan):
    """Promotions come at random, and never twice in a row."""

    frequency: float
    digits: int = 2
    """Of its prices."""

    @property
    def stay_regular(self) -> float:
        """[α]"""
        return max(float(stay_regular_of(np.array(self.frequency))), LEAST_STAY_REGULAR)

    @property
    def offer(self) -> str:
        return "promotion"

    @property
    def effort(self) -> Effort:
        return Effort.SCHEDULED

    @property
    def action(self) -> str:
        when = "at random but never twice running"
        if self.stay_regular < 0.05:
            when = "about every other one"
        return (
            f"{self.store.charging(self.regular)}, and promote the pair at "
            f"{price_text(self.bundle_price, self.digits)} in {self.frequency:.1%} of periods, "
            f"{when}"
        )

    def value_in(self, markets: Columns) -> Array:
        is_many = len(markets["holding_rate"]) >= MANY_MARKETS
        valuer = Valuer(
            markets, self.store.settings.assumptions, DOUBTS_TOLERANCE if is_many else FINE
        )
        return valuer.promoted(*self.regular, self.bundle_price, self.stay_regular)

    def shallower(self) -> Sequence[Plan]:
        pair = sum(self.regular)
        prices = (pair - share * (pair - self.bundle_price) for share in SHALLOWER)
        labels = sorted({round(price, self.digits) for price in prices} - {self.bundle_price})
        return [replace(self, bundle_price=price) for price in labels]

    def describe(self) -> Description:
        return Description(
            instructions=Section(notes=[self._on_the_edge()]),
            cautions=[Caution("on_bound", sentence) for sentence in self.on_bounds()],
            plan_keys={"promotion_frequency": self.frequency},
        )

    def edge(self) -> Edge | None:
        """The nearest bundle price below its own at which revenue jumps down."""
        revenue = partial(self.store.valuer.promoted, stay_regular=self.stay_regular)
        value = float(self.value_in(self.store.instance)[0])
        return nearest_edge(
            revenue, SafePrices(*self.regular, self.bundle_price, self.digits, value)
        )

    def on_bounds(self) -> list[str]:
        """A sentence for each limit of the model that it sits on."""
        sentences = []
        if self.bundle_price <= self.store.labels.above(max(self.regular)) * (1 + 1e-5):
            sentences.append(
                "The pair's price sits on the lowest that the model allows, that of the dearer "
                "product, which suggests that a regular price is too high."
            )
        highest, lowest = frequency_of(np.array(STAY_REGULAR_RANGE)).tolist()
        for end, frequency in (("highest", highest), ("lowest", lowest)):
            if abs(self.frequency - frequency) < FREQUENCY_STEP:
                sentences.append(f"The frequency sits on the {end} that the model allows.")
        return sentences

    def _on_the_edge(self) -> str:
        measure = self.store.measure
        edge = self.edge()
        if edge is None:
            return f"No sudden drop in {measure} lies within {NEAR:.0%} below the pair's price."
        value = float(self.value_in(self.store.instance)[0])
        distance = self.bundle_price - edge.price
        digits = max(self.digits, 1 - math.floor(math.log10(max(distance, 1e-9))))
        sentence = (
            f"Do not round the pair's price down. At {distance:,.{digits}f} less, customers start "
            f"to stock up in place of regular purchases, and {measure} is "
            f"{-percent_gain(edge.revenue_below, value):.2f}% lower than under the plan"
        )
        if edge.revenue_below < self.store.valuer.regular(*self.regular)[0]:
            sentence += ", which is worse than no promotion"
        return f"{sentence}."


def promotion_plans(store: Store) -> Iterator[Candidate]:
    """The best from today's regular prices, and from the best for no offer."""
    for prices, is_repriced in shelf_prices(store):
        best = store.best_promotion(prices)
        if best.frequency > 0 and (plan := _for_the_shelf(store, best)):
            yield candidate(store, plan, is_repriced)


def _for_the_shelf(store: Store, best: BestPromotion) -> PromotionPlan | None:
    """With a frequency that can be printed, and the best label near its price."""
    frequency = round(math.floor(best.frequency / FREQUENCY_STEP + 1e-6) * FREQUENCY_STEP, 3)
    plan = PromotionPlan(store, best.prices, best.bundle_price, max(frequency, 0.01))
    labels = store.labels
    near = (
        labels.nearest(best.bundle_price + steps * labels.step) for steps in LABELS_TRIED.tolist()
    )
    prices = np.array([price for price in near if max(best.prices) <= price < sum(best.prices)])
    if not prices.size:
        return None
    at_it, just_below = (
        store.valuer.promoted(*best.prices, prices * factor, plan.stay_regular)
        for factor in (1, JUST_BELOW)
    )
    return replace(plan, bundle_price=float(prices[np.minimum(at_it, just_below).argmax()]))
