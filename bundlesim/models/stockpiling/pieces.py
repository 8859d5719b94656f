"""Exact maximisation over one price, when revenue is piecewise quadratic with known breakpoints."""

from collections.abc import Callable, Iterator

import numpy as np

from bundlesim.models.arrays import Array, pick
from bundlesim.models.steps import DIGITS, SLACK

TIE = 1e-11
"""Revenues closer than this share are equal, and the lower price is taken."""
MULTIPLES_AT_ONCE = 512
"""This block size keeps the arrays of a scan within a few megabytes."""

Revenue = Callable[[Array], Array]
"""A function that gives the revenue at prices of shape (rows, any)."""


def parabola_vertex(left: Array, middle: Array, right: Array) -> Array:
    """Return the vertex of a parabola through three even points, in spacings from the middle."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.asarray((right - left) / (2 * (2 * middle - left - right)))


def clipped(values: Array, low: Array | float, high: Array | float) -> Array:
    """Clip as `np.clip` does, but turn NaN into `low`."""
    return np.asarray(np.fmin(np.fmax(values, low), high))


def peaks(revenue: Revenue, edges: Array, low: Array, high: Array, step: Array) -> Array:
    """Return prices that include every local maximum: the edges and each parabola's vertex.

    `edges` is (rows, any), and the others are (rows, 1). Where `step` is not NaN the prices are the
    multiples beside those, or `high` if the range holds no multiple.
    """
    edges = np.sort(np.hstack([low, high, clipped(edges, low, high)]))
    start = edges[:, :-1]
    length = np.diff(edges)
    top = 0.5 + parabola_vertex(*(revenue(start + length * part) for part in (0.25, 0.5, 0.75))) / 4
    prices = np.hstack([edges, start + length * clipped(top, 0.0, 1.0)])
    if np.isnan(step).all():
        return prices
    first = np.ceil(low / step - SLACK)
    last = np.floor(high / step + SLACK)
    counts = np.hstack([np.floor(prices / step), np.ceil(prices / step)])
    labels = np.where(first <= last, (counts.clip(first, last) * step).round(DIGITS), high)
    return np.where(np.isnan(step), np.tile(prices, 2), labels)


def lowest_best(prices: Array, values: Array) -> Array:
    """Return, for each row, the index of the lowest price among those that earn the most."""
    most = values.max(axis=-1, keepdims=True)
    return np.asarray(np.where(values >= most - TIE * np.abs(most), prices, np.inf).argmin(axis=-1))


def best_price(revenue: Revenue, edges: Array, low: Array, high: Array, step: Array) -> Array:
    """Return the best of the `peaks` for each row."""
    prices = peaks(revenue, edges, low, high, step)
    return pick(prices, lowest_best(prices, revenue(prices)))


def multiples(low: float, high: float, step: float) -> Iterator[Array]:
    """Yield the multiples of `step` in [low, high] in blocks, or `high` if there is none."""
    counts = np.arange(np.ceil(low / step - SLACK), np.floor(high / step + SLACK) + 1)
    prices = (counts * step).round(DIGITS) if counts.size else np.array([high])
    for start in range(0, len(prices), MULTIPLES_AT_ONCE):
        yield prices[start : start + MULTIPLES_AT_ONCE]
