"""Purchase rates at regular prices, and valuations scaled to meet observed ones."""

from dataclasses import replace

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.valuations import Scaled
from bundlesim.models.search import bisect

WIDEST_FACTOR = 1e6
ACCURACY = 1e-6
NUDGE = 1e-5
"""The relative step of the finite difference that gives an elasticity."""
NOBODY = 1e-100


def purchase_rates(
    market: Market, primary_price: Array, secondary_price: Array
) -> dict[str, Array]:
    """Return the fractions of visitors who buy each product, and both, with no discount."""

    def buys(product: Product | None, price: Array) -> Array:
        if product is None:
            return np.zeros_like(market.shares)
        return product.survival(price[:, None])[:, list(product.valuation_of_segment), 0]

    first = buys(market.primary, primary_price)
    second = buys(market.secondary, secondary_price)
    probabilities = {"primary": first, "secondary": second, "both": first * second}
    return {name: ordered_sum(market.shares * each, axis=1) for name, each in probabilities.items()}


def sales_ratio(product: Product, shares: Array, price: Array, factor: float) -> Array:
    """Return the sales at `factor` times the price over those at the price, or NaN if none."""
    demand = product.demand(product.weights(shares), price[:, None] * [1.0, factor])
    return np.asarray(demand[:, 1] / np.where(demand[:, 0] > NOBODY, demand[:, 0], np.nan))


def elasticity(product: Product, shares: Array, price: Array) -> Array:
    """Return the percentage fall in a product's sales for a rise of 1% in its price."""
    cheaper = sales_ratio(product, shares, price, 1 - NUDGE)
    dearer = sales_ratio(product, shares, price, 1 + NUDGE)
    return np.asarray((cheaper - dearer) / (2 * NUDGE))


def factor_for(product: Product, shares: Array, rate: Array) -> Array:
    """Return the factor on all valuations that gives `rate` at the fixed price, or else NaN."""
    weights = product.weights(shares)

    def demand(log_factor: Array) -> Array:
        return product.demand(weights, (product.fixed_price / np.exp(log_factor))[:, None])[:, 0]

    reach = np.full(len(rate), np.log(WIDEST_FACTOR))
    log_factor = bisect(lambda log_factor: demand(log_factor) < rate, -reach, reach)
    is_met = np.abs(demand(log_factor) - rate) <= ACCURACY * np.minimum(rate, 1 - rate)
    is_met &= (rate > 0) & (rate < 1)
    return np.where(is_met, np.exp(log_factor), np.nan)


def scaled(product: Product, factor: Array) -> Product:
    """Return the product with every valuation multiplied by `factor`."""
    valuations = tuple(Scaled(valuation, factor) for valuation in product.valuations)
    return replace(product, valuations=valuations)
