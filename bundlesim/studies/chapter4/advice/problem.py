"""One solved instance of chapter 4, as its plans see it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.stockpiling.market import StockpilingMarket
from bundlesim.models.stockpiling.regular_prices import optimal_prices
from bundlesim.studies.chapter4.advice.valuer import Valuer
from bundlesim.studies.chapter4.run.options import Chapter4Options
from bundlesim.studies.chapter4.run.solver import SOLVER, USUAL_STOCKPILE_PERIODS, build_market
from bundlesim.studies.chapter4.run.switches import is_exact
from bundlesim.studies.problem import PricingProblem
from bundlesim.studies.shares import DIRECT


class RegularPrices(NamedTuple):
    """The regular prices p_1 and p_2."""

    first: float
    second: float


@dataclass(frozen=True, kw_only=True)
class BestPromotion:
    """The best promotion at given regular prices. If none pays, its price and α are NaN."""

    prices: RegularPrices
    revenue_regular: float
    revenue: float
    bundle_price: float
    stay_regular: float
    frequency: float

    @classmethod
    def of(cls, solved: Columns) -> "BestPromotion":
        """Read the promotion from the results of one instance."""
        return cls(
            prices=RegularPrices(float(solved["price_1"][0]), float(solved["price_2"][0])),
            revenue_regular=float(solved["revenue_regular"][0]),
            revenue=float(solved["revenue_promotion"][0]),
            bundle_price=float(solved["bundle_price"][0]),
            stay_regular=float(solved["stay_regular_probability"][0]),
            frequency=float(solved["promotion_frequency"][0]),
        )


class PairProblem(PricingProblem[RegularPrices, Chapter4Options]):
    """The market, today's prices, and the user's words and limits."""

    def __init__(self, instance: Columns, settings: Settings[Chapter4Options]) -> None:
        self.options = settings.options
        self.valuer = Valuer(instance, settings.assumptions)
        self.solved = BestPromotion.of(instance)
        self.market = build_market(instance)
        super().__init__(
            instance,
            settings,
            today=self.solved.prices,
            limits=settings.options.solve,
            given_as=["fixed_price_1", "fixed_price_2"],
            usual_names=("product 1", "product 2"),
            typical_price=max(self.solved.prices),
        )
        self.has_price_step = not np.isnan(self.market.price_step[0])
        has_costs = instance["unit_cost_1"][0] or instance["unit_cost_2"][0]
        self.measure = "profit" if has_costs else "revenue"

    def by_segment(self) -> Columns:
        """Return four markets, each of which has only one segment."""
        markets = {name: values.repeat(len(DIRECT)) for name, values in self.instance.items()}
        return markets | dict(zip(DIRECT, np.eye(len(DIRECT)), strict=True))

    def segment_in_words(self, segment: int) -> str:
        """Describe what a segment values, such as "only tea highly"."""
        first, second = self.names
        return ("both highly", f"only {first} highly", f"only {second} highly", "neither highly")[
            segment
        ]

    @cached_property
    def free_market(self) -> StockpilingMarket:
        """The market with its regular prices open to choice, within the user's limit."""
        market = self.market.with_free_prices
        if self.grid.max_change is None:
            return market
        lowest, highest = np.array([self.grid.range_around(price) for price in self.today]).T
        return replace(market, price_range=(lowest[:, None], highest[:, None]))

    @cached_property
    def best_prices(self) -> RegularPrices:
        """The best regular prices with no offer, before any rounding."""
        first, second = optimal_prices(
            self.free_market, self.settings.assumptions["regular_demand"]
        )
        return RegularPrices(float(first[0]), float(second[0]))

    @cached_property
    def current_plan(self) -> RegularPrices:
        """Today's prices, rounded where the model's best stand in for them."""
        return self.rounded_prices(self.today)

    def rounded_prices(self, prices: RegularPrices) -> RegularPrices:
        """Return the best neighbouring prices on the grid. A given price is not changed."""
        firsts, seconds = (
            [price] if is_given and price == today else self.grid.beside(price)
            for price, today, is_given in zip(prices, self.today, self.is_given, strict=True)
        )
        options = (RegularPrices(first, second) for first in firsts for second in seconds)
        return max(options, key=lambda option: float(self.valuer.regular(*option)[0]))

    def best_promotion(self, prices: RegularPrices) -> BestPromotion:
        """Solve for the best promotion at the given regular prices."""
        if prices == self.today:
            return self.solved
        changes = {"fixed_price_1": prices.first, "fixed_price_2": prices.second}
        if is_exact(self.settings.assumptions):  # the closed form beside them is slow, and not used
            changes["max_stockpile_periods"] = USUAL_STOCKPILE_PERIODS
        columns = self.instance | {name: np.array([value]) for name, value in changes.items()}
        only_the_promotion = replace(self.settings, options=Chapter4Options())
        return BestPromotion.of(SOLVER.solve(columns, only_the_promotion))
