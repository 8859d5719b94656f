"""The price test to run: its arms, its size and its cost."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bundlesim.contract.advice import LongTable
from bundlesim.models.dynamic_pricing.demand.outcomes import period_sales
from bundlesim.models.dynamic_pricing.demand.rates import purchase_rates
from bundlesim.prose import counted
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem, visitors_in_words
from bundlesim.studies.chapter3.price_test.arms import COLUMNS, ONE_PRODUCT

DESIGN = (
    (1.0, 1.0, 0.0),
    (0.7, 0.7, 0.0),
    (1.4, 1.4, 0.0),
    (0.7, 1.4, 0.125),
    (1.4, 0.7, 0.125),
    (1.0, 1.0, 0.25),
    (1.4, 1.4, 0.25),
)
"""Each arm's factors on the two prices and its bundle discount. Narrower tests learn less."""
ONE_PRODUCT_DESIGN = ((1.0, 0, 0), (0.7, 0, 0), (0.85, 0, 0), (1.2, 0, 0), (1.4, 0, 0))
DEEPEST_OFFER = 0.8
"""The largest bundle discount, as a fraction of the cheaper product's price."""
BUYERS_NEEDED = 2100
"""The number of buyers of the rarer product that a test needs, as used in the benchmark."""
LEAST_RATE = 1e-4
USUAL_COST = 0.08
"""A test's typical cost in simulations, as a fraction of what its visitors would earn today."""
USUAL_GAIN = 0.05
"""The gain that a test is assumed to bring, for computing how long it takes to pay back."""
MOST_PATIENT_SEASONS = 10
MENU_STEPS = 64


@dataclass(frozen=True)
class NextTest:
    """A proposed price test with equally sized arms around the prices `centre`."""

    problem: SeasonProblem
    centre: Prices

    @property
    def arms(self) -> list[tuple[float, float, float]]:
        """The primary, secondary and bundle price of each arm. The last is NaN without an offer."""
        problem = self.problem
        market = problem.market
        costs = market.sale_cost[0], market.secondary.unit_cost[0] if market.secondary else 0.0
        arms = []
        for *factors, off in DESIGN if market.secondary else ONE_PRODUCT_DESIGN:
            # A cut keeps at least a quarter of the margin.
            primary, secondary = (
                problem.grid.nearest(max(price * factor, cost + (price - cost) / 4))
                for price, factor, cost in zip(self.centre, factors, costs, strict=True)
            )
            discount = min(off * (primary + secondary), DEEPEST_OFFER * min(primary, secondary))
            bundle = problem.grid.nearest(primary + secondary - discount) if off else math.nan
            arms.append((primary, secondary, bundle))
        return arms

    @property
    def sample_size_per_arm(self) -> int:
        """The number of visitors needed in each arm, to two significant digits."""
        market = self.problem.market
        rates = purchase_rates(market, *(np.array([price]) for price in self.centre))
        rarer = (
            min(float(rates[role][0]) for role in self.problem.roles) * self.problem.buying_share
        )
        return int(float(f"{BUYERS_NEEDED / max(rarer, LEAST_RATE) / len(self.arms):.2g}"))

    @property
    def table(self) -> LongTable:
        """The test as a table to fill in, with the columns of `price_test`."""
        columns = COLUMNS if self.problem.market.secondary else ONE_PRODUCT
        frame = pd.DataFrame(self.arms, columns=list(COLUMNS[:3]))
        frame = frame.assign(customers=self.sample_size_per_arm).reindex(columns=list(columns))
        return LongTable(frame.copy, "The price test to run next, with its outcomes left empty")

    @property
    def notes(self) -> list[str]:
        """Sentences on how to run the test, what it costs and when it pays back."""
        problem = self.problem
        visitors = self.sample_size_per_arm * len(self.arms)
        today = self._profit_per_visitor(*self.centre, math.nan)
        tested = np.mean([self._profit_per_visitor(*arm) for arm in self.arms])
        cost = float(f"{visitors * max(today - tested, USUAL_COST * today):.2g}")
        notes = [
            f"To measure how sales respond to price, show each visitor one of the {len(self.arms)} "
            f"sets of prices in price-test.csv, at random. That needs about "
            f"{visitors_in_words(visitors)}, and costs about {cost:,.10g} of "
            f"{self.problem.measure}. Fill in how many saw each set and what they bought, and give "
            "the file as price_test."
        ]
        seasons = visitors / problem.visitors
        if seasons <= 1:
            length = f"The test takes {seasons:.0%} of a season like this one"
        else:
            length = f"The test takes {_seasons_in_words(seasons)} like this one"
        if today <= 0:
            return [*notes, f"{length}."]
        payback = cost / (USUAL_GAIN * today * problem.visitors)
        verdict = "That is worthwhile if you will sell to such visitors for that long."
        if seasons + payback > MOST_PATIENT_SEASONS:
            verdict = (
                "That is too long for this market alone. Share the test across many shops or "
                "similar products, or else give ranges under uncertain."
            )
        return [
            *notes,
            f"{length}. If it then adds {USUAL_GAIN:.0%} to {problem.measure}, it needs a further "
            f"{_seasons_in_words(payback)} to pay for itself. {verdict}",
        ]

    def _profit_per_visitor(self, primary: float, secondary: float, bundle: float) -> float:
        """Return the expected profit from one visitor at these prices, while stock lasts."""
        market = self.problem.market
        discount = 0.0 if math.isnan(bundle) else primary + secondary - bundle
        discounts = np.full((len(self.problem.segments), 1), discount)
        sales = period_sales(market, primary, secondary, True, discounts, MENU_STEPS)
        a_period = float((sales.probabilities * sales.margins).sum())
        return a_period / float(self.problem.instance["arrival_probability"][0])


def _seasons_in_words(count: float) -> str:
    return counted(math.ceil(count), "season")
