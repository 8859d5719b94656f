"""The best discounts for every value Δ of a unit in stock, found without a search.

A step to the next discount on the menu adds dq to sales and dr to revenue, and pays when
dr > Δ dq. Along the upper concave hull of a group's curve the ratio dr / dq falls, so the best
discount at Δ takes exactly the steps that pay. Sorting the steps of all groups into bins by that
ratio and accumulating gives the best (q, r) at every Δ in one pass.

Δ is unbounded, so it is measured by its position z = scale / (scale + Δ) in (0, 1].
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bundlesim.models.arrays import Array, ordered_sum

NEGLIGIBLE_STEP = 1e-30


@dataclass(frozen=True)
class Frontier:
    """The best response at the nodes z = j / cells, for j = 0 (Δ = ∞) to cells (Δ = 0)."""

    offers: Array
    """q + i (r - r0): (instances, cells + 1). One number is summed and fetched faster than two."""
    step_positions: Array
    """Beyond which j each step pays, rising along the menu: (instances, groups, steps)."""
    scale: Array

    @property
    def cells(self) -> int:
        """The number of intervals between nodes."""
        return int(self.offers.shape[1]) - 1

    def steps_taken(self, node: Array) -> Array:
        """Each group's index on the menu at one node an instance: (instances, groups)."""
        pays = self.step_positions < node[:, None, None].astype(float)
        return np.asarray(np.where(pays[..., -1], pays.shape[-1], pays.argmin(axis=-1)))


def trace_frontier(
    sale: Array, earnings: Array, regular: tuple[Array, Array], scale: Array, cells: int
) -> Frontier:
    """Build the frontier of curves (instances, groups, points) that add to `regular` = (q, r)."""
    count, more_sales, more_earnings = len(sale), np.diff(sale), np.diff(earnings)
    np.maximum(more_sales, 0.0, out=more_sales)
    np.maximum(more_earnings, 0.0, out=more_earnings)
    cost = more_sales * scale[:, None, None]
    cost += NEGLIGIBLE_STEP
    positions = cost + more_earnings
    np.divide(cost, positions, out=positions)
    positions *= cells
    bins = positions.astype(np.intp)

    bent = np.nonzero((bins[..., 1:] < bins[..., :-1]).any(axis=-1))
    if bent[0].size:
        more_earnings[bent] = rise = np.diff(np.maximum.accumulate(earnings[bent], axis=-1))
        positions[bent] = hull = cells * _hull_positions(cost[bent], rise)
        bins[bent] = hull.astype(np.intp)

    bins += (np.arange(count) * (cells + 2) + 1)[:, None, None]

    totals = np.empty((count, cells + 2), dtype=complex)
    parts = (totals.real, more_sales, sale), (totals.imag, more_earnings, earnings)
    for (total, steps, curve), start in zip(parts, regular, strict=True):
        total[:] = np.bincount(bins.ravel(), steps.ravel(), total.size).reshape(total.shape)
        total[:, 0] = start + ordered_sum(curve[..., 0], axis=1)
    return Frontier(totals[:, :-1].cumsum(axis=1), positions, scale)


def _hull_positions(cost: Array, rise: Array) -> Array:
    """Pool the steps that lie under a chord of the hull: an isotonic regression."""
    weight = cost + rise
    rows = zip(cost / weight, weight, strict=True)
    regress = scipy.optimize.isotonic_regression
    return np.array([regress(ratio, weights=weights).x for ratio, weights in rows])
