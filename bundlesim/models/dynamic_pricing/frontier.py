"""The best discounts for every value Δ of a unit in stock, found without a search.

A step to the next discount on the menu adds dq to sales and dr to revenue, and pays when
dr > Δ dq. Along the upper concave hull of a group's curve the ratio dr / dq falls, so the best
discount at Δ takes exactly the steps that pay. Sorting the steps of all groups into bins by that
ratio and accumulating gives the best (q, r) at every Δ in one pass.

Δ is unbounded, so it is measured by its position z = scale / (scale + Δ) in (0, 1].
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from bundlesim.models.arrays import Array

NEGLIGIBLE_STEP = 1e-30


@dataclass(frozen=True)
class Frontier:
    """The best response at the nodes z = j / cells, for j = 0 (Δ = ∞) to cells (Δ = 0)."""

    sale: Array
    """q: (instances, cells + 1)."""
    earnings: Array
    """r - r0: (instances, cells + 1)."""
    step_positions: Array
    """Beyond which j each step pays, rising along the menu: (instances, groups, steps)."""
    scale: Array

    @property
    def cells(self) -> int:
        """The number of intervals between nodes."""
        return int(self.sale.shape[1]) - 1

    def steps_taken(self, node: Array) -> Array:
        """Each group's index on the menu at one node an instance: (instances, groups)."""
        return np.asarray(np.count_nonzero(self.step_positions < node[:, None, None], axis=-1))


def trace_frontier(
    sale: Array, earnings: Array, regular: tuple[Array, Array], scale: Array
) -> Frontier:
    """Build the frontier of curves (instances, groups, points) that add to `regular` = (q, r)."""
    count, _, points = sale.shape
    cells = points - 1
    more_sales = np.maximum(np.diff(sale), 0.0)
    more_earnings = np.maximum(np.diff(earnings), 0.0)
    cost = more_sales * scale[:, None, None]
    cost += NEGLIGIBLE_STEP
    positions = cost / (cost + more_earnings)
    positions *= cells
    bins = positions.astype(np.intp)

    bent = np.nonzero((bins[..., 1:] < bins[..., :-1]).any(axis=-1))
    if bent[0].size:
        more_earnings[bent] = rise = np.diff(np.maximum.accumulate(earnings[bent], axis=-1))
        positions[bent] = hull = cells * _hull_positions(cost[bent], rise)
        bins[bent] = hull.astype(np.intp)

    bins += (np.arange(count) * (cells + 2) + 1)[:, None, None]

    def accumulate(steps: Array, start: Array, curve: Array) -> Array:
        totals = np.bincount(bins.ravel(), steps.ravel(), count * (cells + 2)).reshape(count, -1)
        totals[:, 0] = start + curve[..., 0].cumsum(axis=1)[:, -1]
        return totals[:, :-1].cumsum(axis=1)

    return Frontier(
        accumulate(more_sales, regular[0], sale),
        accumulate(more_earnings, regular[1], earnings),
        positions,
        scale,
    )


def _hull_positions(cost: Array, rise: Array) -> Array:
    """Pool the steps that lie under a chord of the hull: an isotonic regression."""
    weight = cost + rise
    rows = zip(cost / weight, weight, strict=True)
    return np.array([isotonic_regression(ratio, weights=weights).x for ratio, weights in rows])
