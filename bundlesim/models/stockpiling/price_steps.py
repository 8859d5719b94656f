"""The best promotion whose bundle price is a multiple of the price step.

Revenue jumps in both p_B and α, so the multiple beside the best price need not be the best one.
"""

from collections.abc import Callable

import numpy as np

from bundlesim.models.arrays import Array, pick, select
from bundlesim.models.stockpiling.baskets import Shelf
from bundlesim.models.stockpiling.market import STAY_REGULAR_RANGE
from bundlesim.models.stockpiling.pieces import multiples

NEAREST_PRICES = 48
"""This many prices are tried with every α. If there are more, the step costs little."""
STAY_REGULAR_POINTS = (50, 11, 11, 11, 11)
"""Each scan covers the two cells around the best of the one before, down to cells of 3e-5."""
STAY_REGULAR_DIGITS = 4

Revenue = Callable[[Shelf, Array, Array], Array]
"""A function that gives the revenue for one bundle price and one α per instance."""


def best_stepped_prices(revenue: Revenue, shelf: Shelf, stay_regular: Array) -> Array:
    """Return each instance's best multiple of the price step, at its given α."""
    best = []
    for row, stay in enumerate(stay_regular):
        prices = _stepped_prices(shelf, row)
        repeated = select(shelf, (..., np.full(len(prices), row)))
        best.append(prices[revenue(repeated, prices, np.full(len(prices), stay)).argmax()])
    return np.array(best)


def best_stepped_prices_and_alphas(
    revenue: Revenue, shelf: Shelf, near: Array
) -> tuple[Array, Array]:
    """Return each instance's best multiple near a price, together with its best α."""
    best = [_best_price_and_alpha(revenue, shelf, row, price) for row, price in enumerate(near)]
    prices, stays = np.reshape(best, (-1, 2)).T
    return prices, stays


def _best_price_and_alpha(revenue: Revenue, shelf: Shelf, row: int, near: float) -> list[float]:
    prices = _stepped_prices(shelf, row)
    prices = prices[np.abs(prices - near).argsort(kind="stable")[:NEAREST_PRICES]]
    limits = shelf.market.least_stay_regular[row], STAY_REGULAR_RANGE[1]
    low, high = (np.full(len(prices), limit) for limit in limits)
    for points in STAY_REGULAR_POINTS:
        stays = np.linspace(low, high, points, axis=1).round(STAY_REGULAR_DIGITS).clip(*limits)
        repeated = select(shelf, (..., np.full(stays.size, row)))
        values = revenue(repeated, prices.repeat(points), stays.ravel()).reshape(stays.shape)
        stay = pick(stays, values.argmax(axis=1))
        cell = (high - low) / (points - 1)
        low = stay - cell
        high = stay + cell
    best = values.max(axis=1).argmax()
    return [prices[best], stay[best]]


def _stepped_prices(shelf: Shelf, row: int) -> Array:
    regular = shelf.price_1[row], shelf.price_2[row]
    prices = np.concatenate([*multiples(max(regular), sum(regular), shelf.market.price_step[row])])
    return np.asarray(prices.clip(max(regular), sum(regular)))
