"""One solved instance of chapter 3, on which plans are built."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.demand.resolution import estimated_seconds, two_stock_states
from bundlesim.models.dynamic_pricing.joint_prices.search import solve_jointly
from bundlesim.models.dynamic_pricing.market import Market, Product, RegularTerms
from bundlesim.models.dynamic_pricing.policy import stock_levels
from bundlesim.models.dynamic_pricing.regular_prices import lowest_multiple, terms_at
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.models.dynamic_pricing.strategies import (
    FIXED_STRATEGIES,
    SINGLE_PRICE,
    STRATEGIES,
    Strategy,
)
from bundlesim.models.steps import DIGITS
from bundlesim.studies.chapter3.run.markets import build_market
from bundlesim.studies.chapter3.run.options import Chapter3Options, SeasonSolveOptions
from bundlesim.studies.chapter3.valuations.segments import ROLES
from bundlesim.studies.problem import PricingProblem
from bundlesim.system.activity import log

LONGEST_JOINT = 0.03
MOST_JOINT_STATES = 10_000
"""Prices and discounts are optimised jointly only within these limits on seconds and states."""
MOST_USEFUL_ROWS = 50_000
"""A discount for each customer is advised only if its table has no more rows than this."""
MOST_POLICY_ENTRIES = 20_000_000
"""The limit on horizon × stock × segments for computing a policy state by state."""
USUAL_REVIEWS = 10


class Prices(NamedTuple):
    """Regular prices [p_P, p_S]. With one product the second is 0."""

    primary: float
    secondary: float


class PricedValue(NamedTuple):
    """Regular prices, and what they earn with some strategy's best discounts."""

    prices: Prices
    value: float


@dataclass(frozen=True)
class Repricing:
    """The best regular prices within the user's limit, before any rounding."""

    no_discount: PricedValue
    by_strategy: dict[Strategy, PricedValue]
    is_joint: bool
    """Whether every strategy's prices were optimised, which a large season does not allow."""


def visitors_in_words(count: float) -> str:
    """Format a count as "60 visitors", which exposes a horizon that was meant as days."""
    rounded = round(count, 1 if count < 100 else 0)
    return "1 visitor" if rounded == 1 else f"{rounded:,.10g} visitors"


def states_of(market: Market) -> tuple[int, int, int]:
    """Return the shape (T, Y, Z + 1) of the state space, with 1 for an unlimited stock."""
    others = int(market.secondary_inventory[0]) + 1 if market.is_scarce[0] else 1
    return int(market.horizon[0]), stock_levels(market), others


def can_list_a_policy(market: Market) -> bool:
    """Return whether a discount for every state fits in memory."""
    entries = math.prod(states_of(market)) * market.shares.size
    return bool(market.suits_dynamic[0]) and entries <= MOST_POLICY_ENTRIES


class SeasonProblem(PricingProblem[Prices, Chapter3Options]):
    """A season's market with today's prices, the product names and the user's limits."""

    def __init__(self, instance: Columns, settings: Settings[Chapter3Options]) -> None:
        self.options = settings.options
        self.solve_options = self.options.solve or SeasonSolveOptions()
        self.current_discount = self.options.current_discount
        self.has_begun = self.options.has_begun
        self.market = build_market(instance, settings)
        self.segments = self.options.segment_names
        self.roles = ROLES if self.market.secondary else ROLES[:1]
        today = Prices(*(float(instance[f"{role}_price"][0]) for role in ROLES))
        super().__init__(
            instance,
            settings,
            today=today,
            limits=settings.options.solve,
            given_as=[f"fixed_{role}_price" for role in self.roles],
            usual_names=("the primary product", "the secondary product"),
            typical_price=min(today[: len(self.roles)]),
        )
        has_costs = any(instance[f"{role}_unit_cost"][0] for role in ROLES)
        self.measure = "profit" if has_costs else "revenue"

    @property
    def baseline(self) -> str:
        return "the ticket prices" if self.has_begun else super().baseline

    @property
    def visitors(self) -> float:
        """The expected number of visitors in the season."""
        return float(self.market.horizon[0] * self.instance["arrival_probability"][0])

    @property
    def buying_share(self) -> float:
        """The share of visitors who belong to a segment. Only a fitted market has others."""
        return float(self.market.arrival_probability[0] / self.instance["arrival_probability"][0])

    @property
    def audiences(self) -> dict[str, int]:
        """The groups that can be targeted, each with the index of one of its segments."""
        if fitted := self.options.fitted:
            return {
                audience.label or "everyone": self.segments.index(audience.class_names[0])
                for audience in fitted.audiences
            }
        return {name: index for index, name in enumerate(self.segments)}

    @property
    def is_large(self) -> bool:
        """Whether a table with a discount for every state would be too long to use."""
        return math.prod(states_of(self.market)) > MOST_USEFUL_ROWS

    @property
    def given_reviews(self) -> int:
        """The number of price reviews in the config, or 0 if it gives none."""
        return int(np.nan_to_num(self.instance.get("price_reviews", np.zeros(1))[0]))

    @property
    def reviews(self) -> int:
        """The number of reviews that a calendar gets, or 0 if no calendar is compared."""
        market = self.market
        if self.has_begun:
            return self.given_reviews or min(USUAL_REVIEWS, int(market.horizon[0]))
        if not market.can_run_out[0] or market.is_scarce[0] or self.solve_options.named:
            return 0
        if self.given_reviews:
            return self.given_reviews
        return USUAL_REVIEWS if self.is_large or self.options.calendar else 0

    @property
    def lists_policies(self) -> bool:
        """Whether the chapter's own optimum is worked out state by state."""
        is_unwanted = self.is_large and self.given_reviews and not self.solve_options.named
        return can_list_a_policy(self.market) and not is_unwanted

    @property
    def strategies(self) -> list[Strategy]:
        """The strategies that apply to the market and whose policies can be computed."""
        strategies = STRATEGIES if self.lists_policies else FIXED_STRATEGIES
        return [strategy for strategy in strategies if self.market.secondary or not strategy.bundle]

    @property
    def workable_strategies(self) -> list[Strategy]:
        """The strategies that this shop could run if it knew its customers' segments."""
        if self.is_large or self.given_reviews or self.reviews:
            return [strategy for strategy in self.strategies if not strategy.dynamic]
        return self.strategies

    def terms_at(self, prices: Prices) -> RegularTerms:
        """Return the sales and profit of a period without a discount at these prices."""
        return terms_at(self.market, np.array([prices.primary]), np.array([prices.secondary]))

    def rounded_prices(self, prices: Prices) -> Prices:
        """Round prices to the grid, except for today's prices that the user gave."""
        rounded = [price and max(self.grid.nearest(price), self.grid.lowest) for price in prices]
        for index, is_given in enumerate(self.is_given):
            if is_given and prices[index] == self.today[index]:
                rounded[index] = prices[index]
        return Prices(*rounded)

    def current_and_new_prices(self, new: Prices) -> list[Prices]:
        """Return today's prices and, if they differ, the new ones, both rounded."""
        return list(dict.fromkeys(map(self.rounded_prices, (self.today, new))))

    def discounted(self, regular: Prices, discount: float, bundle: bool) -> dict[str, float]:
        """Return the shelf prices after a discount, keyed by column name."""
        prices = {f"{role}_price": price for role, price in zip(self.roles, regular, strict=False)}
        if discount and bundle:
            prices["bundle_price"] = round(sum(regular) - discount, DIGITS)
        elif discount:
            prices["primary_price"] = round(regular.primary - discount, DIGITS)
        return prices

    @cached_property
    def free_market(self) -> Market:
        """The market with its regular prices open to choice."""
        market = self.market
        primary = self._with_free_price(market.primary, market.sale_cost, self.today.primary)
        secondary = market.secondary
        if secondary:
            secondary = self._with_free_price(secondary, secondary.unit_cost, self.today.secondary)
        return replace(market, primary=primary, secondary=secondary)

    @cached_property
    def repricing(self) -> Repricing:
        """The optimal regular prices of every strategy, which are computed together."""
        market = self.free_market
        log.info("Choosing the regular prices")
        sequential = solve_strategies(market, wanted=self.strategies)
        prices = Prices(float(sequential.primary_price[0]), float(sequential.secondary_price[0]))
        plain = PricedValue(prices, float(sequential.no_discount[0]))
        optima = {
            strategy: PricedValue(prices, float(revenue[0]))
            for strategy, revenue in sequential.by_strategy.items()
        }
        if two_stock_states(market)[0] > MOST_JOINT_STATES:
            return Repricing(plain, optima, is_joint=False)

        is_small = estimated_seconds(market)[0] <= LONGEST_JOINT
        searched = {
            strategy: revenue
            for strategy, revenue in sequential.by_strategy.items()
            if is_small or not strategy.dynamic
        }
        joint = solve_jointly(market, replace(sequential, by_strategy=searched))
        for strategy, best in joint.items():
            optima[strategy] = PricedValue(Prices(*best.prices[0].tolist()), float(best.revenue[0]))
        for strategy in optima.keys() - searched.keys():  # it can do all that a fixed one does
            included = (optima[other] for other in searched if strategy.includes(other))
            optima[strategy] = max([optima[strategy], *included], key=lambda best: best.value)
        if np.isnan(market.primary.fixed_price[0]):
            plain = optima[SINGLE_PRICE]
        return Repricing(plain, optima, is_joint=len(searched) == len(optima))

    def price_limits(self) -> tuple[Array, Array]:
        """Return the lowest and the highest allowed regular prices, primary product first."""
        market = self.free_market
        lowest = np.array(self.today)
        highest = np.array(self.today)
        for index, product in enumerate((market.primary, market.secondary)):
            if product and not np.isnan(product.fixed_price[0]):
                lowest[index] = highest[index] = product.fixed_price[0]
            elif product:
                low, high = product.price_range or (
                    [self.grid.beyond(product.unit_cost[0])],
                    [np.inf],
                )
                lowest[index] = low[0]
                highest[index] = high[0]
        return lowest, highest

    def _with_free_price(self, product: Product, cost: Array, today: float) -> Product:
        """Return the product with a free price, unless no other allowed price would sell."""
        step = self.market.price_step
        lowest = np.where(np.isnan(step), cost, lowest_multiple(cost, step))
        price_range = None
        if limits := self.grid.range_around(today):
            lowest = np.array([max(limits[0], self.grid.beyond(float(cost[0])))])
            price_range = lowest, np.array([limits[1]])
        is_empty = price_range is not None and price_range[0] > price_range[1]
        if is_empty or not product.sells_at(self.market.shares, lowest)[0]:
            return replace(product, fixed_price=np.array([today]))
        if price_range is not None and price_range[0] == price_range[1]:
            return replace(product, fixed_price=lowest)
        return replace(product, fixed_price=np.array([np.nan]), price_range=price_range)
