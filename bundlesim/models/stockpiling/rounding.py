"""Prices that stay on the right side of a jump in revenue once they are rounded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select

Revenue = Callable[[float, float, Array], Array]
"""A function that gives the revenue at two regular prices and several bundle prices."""

ROUNDING_LOSS = 5e-5
"""The largest fraction of revenue that rounding the prices may cost."""
NEAR = 0.05
"""An edge is looked for within this share of the bundle price."""
LEAST_DROP = 1e-4
EDGE_SCAN = np.linspace(0, 1, 17) ** 2
"""The scan is dense near the price itself, which usually lies just above a jump."""
EDGE_HALVINGS = 26
"""This many bisections locate a jump within 1e-10 of the price."""
MORE_DIGITS = 8
OFFERS_TRIED = 3
JUST_BELOW = 1 - 1e-9
"""A price right on a jump would rest on how an indifferent customer decides."""


@dataclass(frozen=True)
class SafePrices:
    """Prices as they are printed, and what they earn."""

    price_1: float
    price_2: float
    bundle_price: float
    digits: int
    revenue: float


@dataclass(frozen=True)
class Edge:
    """A bundle price at which revenue jumps down, and the revenue just below it."""

    price: float
    revenue_below: float


def safe_revenue(revenue: Revenue, regular: tuple[float, float], bundle_prices: Array) -> Array:
    """Return the lower of the revenues at each bundle price and just below it."""
    beside = revenue(*regular, bundle_prices * JUST_BELOW)
    return np.asarray(np.minimum(revenue(*regular, bundle_prices), beside))


def safe_prices(
    revenue: Revenue, prices: tuple[float, float, float], is_given: list[bool]
) -> SafePrices:
    """Round to the fewest decimals that preserve revenue. A given price is not changed.

    A jump moves with the regular prices, so the three are rounded together and valued together.
    """
    *regular, bundle_price = prices
    best = float(revenue(regular[0], regular[1], np.array([bundle_price]))[0])
    fewest = max(2, 2 - int(np.floor(np.log10(bundle_price))))
    for digits in range(fewest, fewest + MORE_DIGITS):
        price_1, price_2 = (
            price if given else round(price, digits)
            for price, given in zip(regular, is_given, strict=True)
        )
        lowest = np.ceil(bundle_price * 10.0**digits * (1 - 1e-14))
        offers = (lowest + np.arange(OFFERS_TRIED)) / 10.0**digits
        offers = offers.clip(max(price_1, price_2), price_1 + price_2)
        earned = safe_revenue(revenue, (price_1, price_2), offers)
        is_good = earned >= best - ROUNDING_LOSS * abs(best)
        if is_good.any():
            first = is_good.argmax()
            return SafePrices(price_1, price_2, float(offers[first]), digits, float(earned[first]))
    return SafePrices(*prices, digits=15, revenue=best)


def nearest_edge(revenue: Revenue, prices: SafePrices) -> Edge | None:
    """Return the first jump in revenue below the bundle price, if there is one near it."""
    regular = prices.price_1, prices.price_2
    lowest = max(*regular, (1 - NEAR) * prices.bundle_price)
    grid = prices.bundle_price - (prices.bundle_price - lowest) * EDGE_SCAN
    values = revenue(*regular, grid)
    high, low = grid[:-1], grid[1:]
    above, below = values[:-1], values[1:]
    for _ in range(EDGE_HALVINGS):  # a slope halves with its interval, and a jump does not
        drops = above - below > LEAST_DROP * abs(prices.revenue)
        if not drops.any():
            return None
        high, low, above, below = select((high, low, above, below), drops)
        middle = (high + low) / 2
        there = revenue(*regular, middle)
        is_upper = above - there > there - below
        high = np.where(is_upper, high, middle)
        above = np.where(is_upper, above, there)
        low = np.where(is_upper, middle, low)
        below = np.where(is_upper, there, below)
    return Edge(float(high[0]), float(below[0]))
