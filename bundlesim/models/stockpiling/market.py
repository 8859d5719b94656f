"""Tastes, the switches of the closed form, and demand at fixed prices."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum

SEGMENTS = ("HH", "HL", "LH", "LL")
VALUES_1_HIGH = np.array([True, True, False, False])
VALUES_2_HIGH = np.array([True, False, True, False])
STAY_REGULAR_RANGE = (0.01, 0.99)

RegularDemand = Literal["closed_form", "high_only", "exact"]


@dataclass(frozen=True)
class Rules:
    """The five choices that the chapter leaves open."""

    regular_prices: Literal["mean_valuation", "high_valuation", "optimal"]
    regular_demand: RegularDemand
    basket: Literal["bundle_only", "mixed"]
    stockpiling: Literal["always", "chosen"]
    accounting: Literal["net", "per_period"]


@dataclass(frozen=True)
class Tastes:
    """The utility (4.2). In a market the arrays broadcast to (segments, instances)."""

    valuation_1: Array
    """The marginal utility a_{n,1} of the first unit of product 1."""
    valuation_2: Array
    """The marginal utility a_{n,2} of the first unit of product 2."""
    saturation_1: Array
    """The saturation γ_1 of product 1."""
    saturation_2: Array
    """The saturation γ_2 of product 2."""
    complementarity: Array
    """The complementarity θ, which is negative for substitutes."""

    def utility(self, first: Array, second: Array) -> Array:
        """Return U(C_1, C_2)."""
        per_first = self.valuation_1 - self.saturation_1 * first + self.complementarity * second
        per_second = self.valuation_2 - self.saturation_2 * second
        return np.asarray(first * per_first + second * per_second)

    @property
    def bundle_saturation(self) -> Array:
        """γ_1 + γ_2 - θ, the saturation of the two consumed in step."""
        return np.asarray(self.saturation_1 + self.saturation_2 - self.complementarity)

    def linear_demand(self, net_1: Array, net_2: Array) -> tuple[Array, Array]:
        """Return the demand (4.5) at valuations net of price, which may be negative."""
        theta = self.complementarity
        determinant = 4 * self.saturation_1 * self.saturation_2 - theta * theta
        return (
            (2 * self.saturation_2 * net_1 + theta * net_2) / determinant,
            (2 * self.saturation_1 * net_2 + theta * net_1) / determinant,
        )

    def demand(self, net_1: Array, net_2: Array) -> tuple[Array, Array]:
        """Return the best nonnegative consumption: (4.5), or else the better product alone."""
        first, second = self.linear_demand(net_1, net_2)
        both = (first > 0) & (second > 0)
        alone_1 = np.maximum(net_1, 0.0) / (2 * self.saturation_1)
        alone_2 = np.maximum(net_2, 0.0) / (2 * self.saturation_2)
        prefers_1 = alone_1 * net_1 >= alone_2 * net_2
        first = np.where(both, first, alone_1 * prefers_1)
        return first, np.where(both, second, alone_2 * ~prefers_1)


@dataclass(frozen=True)
class StockpilingMarket:
    """A batch of instances. The instance is the last axis of every array."""

    tastes: Tastes
    shares: Array
    """The segment sizes δ_n, with shape (segments, instances)."""
    holding_rate: Array
    """The holding rate F, with h_j = F p_j."""
    discount_factor: Array
    """The discount factor β."""
    max_stockpile_periods: Array
    fixed_price_1: Array
    """A given regular price, or NaN to apply the pricing rule."""
    fixed_price_2: Array
    unit_cost_1: Array
    """With unit costs, every revenue is a profit."""
    unit_cost_2: Array
    price_step: Array
    """Every chosen price is a multiple of it. NaN allows any price."""
    max_frequency: Array
    """The largest share of periods with a promotion."""
    price_range: tuple[Array, Array] | None = None
    """The lowest and the highest optimised regular prices: each (2 products, instances)."""

    @property
    def least_stay_regular(self) -> Array:
        """The lowest α that keeps to `max_frequency`."""
        capped = stay_regular_of(np.minimum(self.max_frequency, 0.5))
        return np.asarray(capped.clip(*STAY_REGULAR_RANGE))

    @property
    def with_free_prices(self) -> "StockpilingMarket":
        """This market with no regular price given."""
        unset = np.full_like(self.fixed_price_1, np.nan)
        return replace(self, fixed_price_1=unset, fixed_price_2=unset)

    @property
    def swapped(self) -> "StockpilingMarket":
        """This market with the tastes and the costs of the two products exchanged."""
        tastes = Tastes(
            valuation_1=self.tastes.valuation_2,
            valuation_2=self.tastes.valuation_1,
            saturation_1=self.tastes.saturation_2,
            saturation_2=self.tastes.saturation_1,
            complementarity=self.tastes.complementarity,
        )
        return replace(
            self, tastes=tastes, unit_cost_1=self.unit_cost_2, unit_cost_2=self.unit_cost_1
        )

    def average(self, by_segment: Array) -> Array:
        """Average an array (segments, instances) over the segments, weighted by their shares."""
        return ordered_sum(self.shares * by_segment, axis=0)


def frequency_of(stay_regular: Array) -> Array:
    """Return the long-run fraction ρ_B of promotion periods for a given α_RR."""
    return np.asarray((1 - stay_regular) / (2 - stay_regular))


def stay_regular_of(frequency: Array) -> Array:
    """Return the α_RR that gives a long-run fraction ρ_B of promotion periods."""
    return np.asarray((1 - 2 * frequency) / (1 - frequency))


def regular_demand(
    tastes: Tastes, price_1: Array, price_2: Array, rule: RegularDemand
) -> tuple[Array, Array]:
    """Return each segment's consumption C^R with no promotion, with segments first."""
    net_1 = tastes.valuation_1 - price_1
    net_2 = tastes.valuation_2 - price_2
    if rule == "exact":
        return tastes.demand(net_1, net_2)
    by_segment = (slice(None), *[None] * (net_1.ndim - 1))
    high_1 = VALUES_1_HIGH[by_segment]
    high_2 = VALUES_2_HIGH[by_segment]
    if rule == "high_only":
        unavailable = -1e100
        return tastes.demand(
            np.where(high_1, net_1, unavailable), np.where(high_2, net_2, unavailable)
        )
    first, second = tastes.linear_demand(net_1, net_2)
    buys = high_1 | high_2
    first = np.maximum(first, 0.0) * (buys & (net_1 > 0))
    return first, np.maximum(second, 0.0) * (buys & (net_2 > 0))
