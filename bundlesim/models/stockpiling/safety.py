"""Prices that stay on the right side of a jump in revenue once they are rounded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array

Revenue = Callable[[float, float, Array], Array]
"""Of a plan's frequency, at two regular prices and several bundle prices."""

ROUNDING_LOSS = 5e-5
"""What rounding the prices may cost, as a share of revenue."""
NEAR = 0.05
"""An edge is looked for within this share of the bundle price."""
LEAST_DROP = 1e-4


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


def safe_prices(
    revenue: Revenue, prices: tuple[float, float, float], is_given: list[bool]
) -> SafePrices:
    """The fewest decimals at which the plan still earns its revenue. A given price stays as it is.

    A jump moves with the regular prices, so the three are rounded together and valued together.
    """
    best = float(revenue(prices[0], prices[1], np.array(prices[2:]))[0])
    first = max(2, 2 - int(np.floor(np.log10(prices[2]))))
    for digits in range(first, first + 8):
        price_1, price_2 = (
            price if given else round(price, digits)
            for price, given in zip(prices, is_given, strict=False)
        )
        lowest = np.ceil(prices[2] * 10.0**digits * (1 - 1e-14))
        offers = ((lowest + np.arange(3)) / 10.0**digits).clip(
            max(price_1, price_2), price_1 + price_2
        )
        # A price right on a jump would rest on how an indifferent customer decides.
        earned, beside = (revenue(price_1, price_2, offers * x) for x in (1, 1 - 1e-9))
        for at in np.flatnonzero(np.minimum(earned, beside) >= best - ROUNDING_LOSS * abs(best)):
            return SafePrices(price_1, price_2, float(offers[at]), digits, float(earned[at]))
    return SafePrices(*prices, 15, best)


def nearest_edge(revenue: Revenue, prices: SafePrices) -> Edge | None:
    """The first jump below the bundle price, if there is one near it."""
    lowest = max(prices.price_1, prices.price_2, (1 - NEAR) * prices.bundle_price)
    grid = prices.bundle_price - (prices.bundle_price - lowest) * np.linspace(0, 1, 17) ** 2
    values = revenue(prices.price_1, prices.price_2, grid)
    high, low, above, below = grid[:-1], grid[1:], values[:-1], values[1:]
    for _ in range(26):  # a slope halves with its interval, and a jump does not
        drops = above - below > LEAST_DROP * abs(prices.revenue)
        if not drops.any():
            return None
        high, low, above, below = high[drops], low[drops], above[drops], below[drops]
        middle = (high + low) / 2
        there = revenue(prices.price_1, prices.price_2, middle)
        is_upper = above - there > there - below
        high, above = np.where(is_upper, high, middle), np.where(is_upper, above, there)
        low, below = np.where(is_upper, middle, low), np.where(is_upper, there, below)
    return Edge(float(high[0]), float(below[0]))
