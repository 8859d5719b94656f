"""A bundle that is on sale in every period, so that nobody stores and F and β do not matter.

With max(p_1, p_2) ≤ p_B ≤ p_1 + p_2, a customer who adds singles of product 1 pays, in effect,
p_1 for it and p_B - p_1 for product 2. She does so if at those prices she wants more of product 1
than of product 2, and likewise the other way round. Otherwise she buys only bundles, as many as
(a_1 + a_2 - p_B) / (2 (γ_1 + γ_2 - θ)). Her basket changes along straight lines, the `turns`, and
between them revenue is quadratic, so the best bundle price is exact.

A pure bundle is the case p_1 = p_2 = p_B: she may throw a unit away, and it still has its cost.
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.stockpiling.market import StockpilingMarket, Tastes
from bundlesim.models.stockpiling.pieces import best_price
from bundlesim.models.stockpiling.regular_prices import price_range


class Purchases(NamedTuple):
    """The purchases of each segment in one period."""

    bundles: Array
    extra_1: Array
    extra_2: Array


class Turns(NamedTuple):
    """Lines p_1 = intercept + slope × p_B on which a basket can change: (3, segments, ...).

    On them she starts to add singles of product 1 to her bundles, starts to buy singles where she
    bought nothing, and stops buying bundles beside them. All three pass through (a_1 + a_2, a_1).
    """

    intercept: Array
    slope: Array

    def meeting(self, intercept: Array | float, slope: Array | float) -> Array:
        """Return the p_B at which each line meets another, which is not finite if parallel."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((intercept - self.intercept) / (self.slope - slope))


def turns(tastes: Tastes) -> Turns:
    """Return the lines for singles of product 1. Swap the market for those of product 2."""
    sated = 2 * tastes.saturation_1 - tastes.complementarity
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = [
            sated / (2 * tastes.bundle_saturation),
            0 * sated,
            2 * tastes.saturation_1 / sated,
        ]
        slope = np.stack(slopes)[:, None] * np.ones_like(tastes.valuation_1)
        return Turns(tastes.valuation_1 - slope * (tastes.valuation_1 + tastes.valuation_2), slope)


def everyday_purchases(
    tastes: Tastes, price_1: Array, price_2: Array, bundle_price: Array
) -> Purchases:
    """Return each segment's best basket."""
    net_1 = tastes.valuation_1 - price_1
    net_2 = tastes.valuation_2 - price_2
    net_bundle = tastes.valuation_1 + tastes.valuation_2 - bundle_price
    mostly_1, paired_with_1 = tastes.demand(net_1, net_bundle - net_1)
    paired_with_2, mostly_2 = tastes.demand(net_bundle - net_2, net_2)
    extra_1 = np.maximum(mostly_1 - paired_with_1, 0.0)
    extra_2 = np.where(extra_1 > 0, 0.0, np.maximum(mostly_2 - paired_with_2, 0.0))
    only_bundles = np.maximum(net_bundle, 0.0) / (2 * tastes.bundle_saturation)
    bundles = np.select([extra_1 > 0, extra_2 > 0], [paired_with_1, paired_with_2], only_bundles)
    return Purchases(bundles, extra_1, extra_2)


def everyday_revenue(
    market: StockpilingMarket, price_1: Array, price_2: Array, bundle_price: Array
) -> Array:
    """Return the revenue per period, less unit costs."""
    bought = everyday_purchases(market.tastes, price_1, price_2, bundle_price)
    earned = (bundle_price - market.unit_cost_1 - market.unit_cost_2) * bought.bundles
    earned += (price_1 - market.unit_cost_1) * bought.extra_1
    earned += (price_2 - market.unit_cost_2) * bought.extra_2
    return market.average(earned)


def pure_revenue(market: StockpilingMarket, bundle_price: Array) -> Array:
    """Return the revenue per period when only the bundle is sold."""
    bought = everyday_purchases(market.tastes, bundle_price, bundle_price, bundle_price)
    margin = bundle_price - market.unit_cost_1 - market.unit_cost_2
    return market.average(margin * (bought.bundles + bought.extra_1 + bought.extra_2))


def best_everyday_price(market: StockpilingMarket, price_1: Array, price_2: Array) -> Array:
    """Find the best p_B at given regular prices. If no bundle pays, it may be their sum."""
    market, first, second = select((market, price_1, price_2), (..., None))
    edges = _basket_breakpoints(
        market,
        turns(market.tastes).meeting(first, 0.0),
        turns(market.swapped.tastes).meeting(second, 0.0),
    )
    return best_price(
        lambda price: everyday_revenue(market, first, second, price),
        edges,
        np.maximum(first, second),
        first + second,
        market.price_step,
    )


def best_pure_price(market: StockpilingMarket) -> Array:
    """Find the best p_B when only the bundle is sold."""
    market = select(market, (..., None))
    edges = _basket_breakpoints(
        market,
        turns(market.tastes).meeting(0.0, 1.0),
        turns(market.swapped.tastes).meeting(0.0, 1.0),
    )
    highest = price_range(market.with_free_prices, "exact")[1].sum(axis=0)
    return best_price(
        lambda price: pure_revenue(market, price), edges, 0 * highest, highest, market.price_step
    )


def _basket_breakpoints(market: StockpilingMarket, *meetings: Array) -> Array:
    """Return the prices at which a segment changes its basket, with shape (instances, edges)."""
    most_for_a_pair = market.tastes.valuation_1 + market.tastes.valuation_2
    return np.concatenate([most_for_a_pair, *np.concatenate(meetings)])[..., 0].T
