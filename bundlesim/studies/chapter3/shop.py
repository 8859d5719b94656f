"""One solved instance of chapter 3, as its plans see it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.joint import solve_jointly
from bundlesim.models.dynamic_pricing.market import Market, Product, RegularTerms
from bundlesim.models.dynamic_pricing.prices import lowest_multiple, terms_at
from bundlesim.models.dynamic_pricing.resolution import estimated_seconds, two_stock_states
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.models.dynamic_pricing.strategies import SINGLE_PRICE, Strategy
from bundlesim.studies.chapter3.markets import ROLES, build_market
from bundlesim.studies.chapter3.options import Options, Solve
from bundlesim.studies.shelf import Labels, charging

LONGEST_JOINT = 0.03
MOST_JOINT_STATES = 10_000
"""Prices are chosen with the discounts up to this estimate of sequential seconds, and so many
states of two stocks."""


class Prices(NamedTuple):
    """Regular prices [p_P, p_S]. With one product the second is 0."""

    primary: float
    secondary: float


class Optimum(NamedTuple):
    """Regular prices, and what they earn with some strategy's best discounts."""

    prices: Prices
    value: float


@dataclass(frozen=True)
class Repricing:
    """The best regular prices within the user's limit, before any rounding."""

    no_discount: Optimum
    by_strategy: dict[Strategy, Optimum]
    is_joint: bool
    """False if the season is too large, so that each strategy starts from the plain prices."""


class Shop:
    """The market, today's prices, and the user's words and limits."""

    def __init__(self, instance: Columns, settings: Settings) -> None:
        self.instance = instance
        self.settings = settings
        self.options: Options = settings.options
        self.wishes = self.options.solve or Solve()
        self.market = build_market(instance, settings)
        self.segments = list(self.options.segments or ("HH", "HL", "LH", "LL"))
        self.roles = ROLES if self.market.secondary else ROLES[:1]
        self.names = self.options.names_or("the primary product", "the secondary product")
        self.today = Prices(*(float(instance[f"{role}_price"][0]) for role in ROLES))
        self.is_given = [not math.isnan(instance[f"fixed_{role}_price"][0]) for role in self.roles]
        self.labels = Labels.near(
            min(self.today[: len(self.roles)]),
            float(instance["price_step"][0]),
            self.wishes.max_price_change,
        )
        has_costs = any(instance[f"{role}_unit_cost"][0] for role in ROLES)
        self.measure = "profit" if has_costs else "revenue"

    @property
    def visitors(self) -> float:
        """How many are expected in the season."""
        return float(self.market.horizon[0] * self.market.arrival_probability[0])

    def terms_at(self, prices: Prices) -> RegularTerms:
        """A period with no discount."""
        return terms_at(self.market, np.array([prices.primary]), np.array([prices.secondary]))

    def for_the_shelf(self, prices: Prices) -> Prices:
        """Rounded to labels. A price that the user gave stays as it is."""
        rounded = [self.labels.nearest(price) for price in prices]
        for index, is_given in enumerate(self.is_given):
            if is_given and prices[index] == self.today[index]:
                rounded[index] = prices[index]
        return Prices(*rounded)

    def charging(self, prices: Prices) -> str:
        """The start of a plan's action."""
        by_name = dict(zip(self.names, prices[: len(self.roles)], strict=False))
        return charging(by_name, is_unchanged=all(self.is_given) and prices == self.today)

    @cached_property
    def free_market(self) -> Market:
        """The market with its regular prices open to choice."""
        market = self.market
        primary = self._freed(market.primary, market.sale_cost, self.today.primary)
        secondary = market.secondary
        if secondary:
            secondary = self._freed(secondary, secondary.unit_cost, self.today.secondary)
        return replace(market, primary=primary, secondary=secondary)

    @cached_property
    def repricing(self) -> Repricing:
        """For every strategy at once, as they share most of the work."""
        market = self.free_market
        sequential = solve_strategies(market)
        prices = Prices(float(sequential.primary_price[0]), float(sequential.secondary_price[0]))
        plain = Optimum(prices, float(sequential.no_discount[0]))
        is_small = (
            estimated_seconds(market)[0] <= LONGEST_JOINT
            and two_stock_states(market)[0] <= MOST_JOINT_STATES
        )
        if not is_small:
            revenues = sequential.by_strategy.items()
            optima = {strategy: Optimum(prices, float(value[0])) for strategy, value in revenues}
            return Repricing(plain, optima, is_joint=False)
        optima = {
            strategy: Optimum(Prices(*best.prices[0].tolist()), float(best.revenue[0]))
            for strategy, best in solve_jointly(market, sequential).items()
        }
        if np.isnan(market.primary.fixed_price[0]):
            plain = optima[SINGLE_PRICE]
        return Repricing(plain, optima, is_joint=True)

    def _freed(self, product: Product, cost: Array, today: float) -> Product:
        """Without its fixed price, unless no other price that can be charged would sell."""
        step = self.market.price_step
        lowest = np.where(np.isnan(step), cost, lowest_multiple(cost, step))
        price_range = None
        if limits := self.labels.range_around(today):
            lowest = np.maximum(limits[0], lowest_multiple(cost, np.array(self.labels.step)))
            price_range = lowest, np.array([limits[1]])
        has_room = price_range is None or price_range[0] < price_range[1]
        if not (has_room and product.sells_at(self.market.shares, lowest)[0]):
            return replace(product, fixed_price=np.array([today]))
        return replace(product, fixed_price=np.array([np.nan]), price_range=price_range)
