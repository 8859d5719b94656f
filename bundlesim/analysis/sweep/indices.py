"""Sobol's indices from a Saltelli design, which may be crossed with a grid.

The estimators are those of Saltelli et al. (2010), as in `scipy.stats.sobol_indices`. Each is a
ratio of two means over the points. That gives its interval by the delta method, and lets a point
be left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array

Z_95 = 1.96
LEAST_EFFECTIVE_POINTS = 25
NEGLIGIBLE = 0.01
"""An index with fewer effective points is flagged, unless its total is below this."""


class IndexEstimate(NamedTuple):
    """An estimated share of the variance, with its 95% confidence interval."""

    value: float
    low: float
    high: float


class Indices(NamedTuple):
    """The first-order and total Sobol indices of one axis."""

    first_order: IndexEstimate
    total: IndexEstimate
    is_dominated: bool = False
    """Whether so few points carry the estimates that their intervals are unreliable."""


def sobol_indices(values: Array, ranges: int, grid: Sequence[int]) -> list[Indices]:
    """Estimate the indices of each range and then each grid axis, from values in run order."""
    points = values.reshape(-1, ranges + 2, *grid)
    points = points[np.isfinite(points).reshape(len(points), -1).all(axis=1)]
    if len(points) < 2 or not np.ptp(points[:, :2]):
        unknown = IndexEstimate(*[0.0 if len(points) > 1 else np.nan] * 3)
        return [Indices(unknown, unknown)] * (ranges + len(grid))
    points -= points[:, :2].mean()
    plain = points[:, :2]
    variance = _mean_by_point(plain**2)
    first, second = plain.swapaxes(0, 1)
    indices = []
    for mixed in points[:, 2:].swapaxes(0, 1):
        first_order = _mean_by_point(second) * _mean_by_point(mixed - first)
        total = _mean_by_point((first - mixed) ** 2) / 2
        indices.append(_estimate_indices(first_order, total, variance))
    for axis in range(2, plain.ndim):
        others = tuple(other for other in range(plain.ndim) if other != axis)
        means = plain.mean(axis=others, keepdims=True)
        first_order = _mean_by_point(means * (2 * plain - means))
        indices.append(_estimate_indices(first_order, _mean_by_point(plain.var(axis)), variance))
    return indices


def _estimate_indices(first_order: Array, total: Array, variance: Array) -> Indices:
    """Estimate both indices from each point's terms, and judge them by Kish's effective size."""
    estimate = _estimate_share(total, variance)
    is_dominated = estimate.value > NEGLIGIBLE and bool(
        total.sum() ** 2 < LEAST_EFFECTIVE_POINTS * np.square(total).sum()
    )
    return Indices(_estimate_share(first_order, variance), estimate, is_dominated)


def _mean_by_point(terms: Array) -> Array:
    return np.asarray(terms.reshape(len(terms), -1).mean(axis=1))


def _estimate_share(terms: Array, variance: Array) -> IndexEstimate:
    share = float(terms.mean() / variance.mean())
    error = float((terms - share * variance).std(ddof=1) / np.sqrt(len(terms)) / variance.mean())
    return IndexEstimate(share, share - Z_95 * error, share + Z_95 * error)
