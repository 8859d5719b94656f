"""A bundle that is on sale in every period, so that nobody stores and F and β do not matter.

With max(p_1, p_2) ≤ p_B ≤ p_1 + p_2, a customer who adds singles of product 1 pays, in effect,
p_1 for it and p_B - p_1 for product 2. She does so if at those prices she wants more of product 1
than of product 2, and likewise the other way round. Otherwise she buys only bundles, as many as
(a_1 + a_2 - p_B) / (2 (γ_1 + γ_2 - θ)).
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.market import Market, Tastes


class Purchases(NamedTuple):
    """A period's, by segment."""

    bundles: Array
    extra_1: Array
    extra_2: Array


def everyday_purchases(
    tastes: Tastes, price_1: Array, price_2: Array, bundle_price: Array
) -> Purchases:
    """Each segment's best basket."""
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


def everyday_revenue(market: Market, price_1: Array, price_2: Array, bundle_price: Array) -> Array:
    """A period's revenue less unit costs."""
    bought = everyday_purchases(market.tastes, price_1, price_2, bundle_price)
    earned = (bundle_price - market.unit_cost_1 - market.unit_cost_2) * bought.bundles
    earned += (price_1 - market.unit_cost_1) * bought.extra_1
    earned += (price_2 - market.unit_cost_2) * bought.extra_2
    return market.average(earned)
