"""A bound on revenue that needs no menu, by which a search skips hopeless regular prices.

Split what a customer pays for the pair, p_P + p_S - d, into p_P and x = p_S - d. With no discount
below zero, each primary unit then brings at most p_P. She takes the secondary only if it is worth x
to her, so a segment brings no more for it than at that segment's best single price up to p_S.
"""

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.dynamic_pricing.market import Market, Product

CELLS = 16
"""Of the secondary's margin. They loosen the bound by at most one cell's width a customer."""


def revenue_ceiling(market: Market, prices: Array) -> Array:
    """No strategy earns more from these regular prices (instances, any, 2)."""
    margin = np.maximum(prices[..., 0] - market.sale_cost[:, None], 0.0)
    revenue = market.sellable[:, None] * margin + (market.inventory * market.salvage_value)[:, None]
    if secondary := market.secondary:
        weights = secondary.weights(market.arrivals)[:, :, None]
        a_period = ordered_sum(weights * _most_takings(secondary, prices[..., 1]), axis=1)
        revenue += market.horizon[:, None] * a_period
    return np.asarray(revenue)


def _most_takings(product: Product, price: Array) -> Array:
    """From one customer, at any price up to `price`: (instances, valuations, any).

    Within a cell, at most those who would pay its lowest price are charged its highest.
    """
    cost = product.unit_cost[:, None]
    width = np.maximum(price - cost, 0.0) / CELLS
    most = np.zeros(1)
    for cell in range(CELLS):
        buyers = product.survival(cost + cell * width)
        most = np.maximum(most, buyers * (cell + 1) * width[:, None])
    return most
