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

from bundlesim.models.arrays import Array, ordered_sum, select
from bundlesim.models.compiling import kernel

NEGLIGIBLE_STEP = 1e-30


@dataclass(frozen=True, kw_only=True)
class StockProblem:
    """Instances at their regular prices, and the sizes of their frontiers: (instances,)."""

    horizon: Array
    stock: Array
    """The opening stock Y, capped at T."""
    cells: Array
    sale: Array
    """The probability q(0) of a sale with no discount."""
    earnings: Array
    """The earnings r(0) - r0 with no discount."""
    scale: Array


@dataclass(frozen=True)
class Frontiers:
    """The best response at the nodes z = j / cells, for j = 0 (Δ = ∞) to cells (Δ = 0)."""

    sale: Array
    """q at each node: (instances, nodes). Entries beyond an instance's `cells` mean nothing."""
    earnings: Array
    """The earnings r - r0 at each node, with the same shape."""
    positions: Array
    """The node beyond which the step from each discount pays: (instances, groups, points).

    It rises along the menu, but for swaps within one cell. The last is infinite.
    """

    def first_unpaid(self, node: Array) -> Array:
        """Return each group's first step on the menu that does not pay at the given node."""
        return np.asarray((self.positions >= node[:, None, None].astype(float)).argmax(axis=-1))


def trace_frontiers(seasons: StockProblem, sale: Array, earnings: Array) -> Frontiers:
    """Compute the frontiers from a `Menu`'s curves, of shape (instances, groups, points)."""
    sale = np.ascontiguousarray(sale)
    earnings = np.ascontiguousarray(earnings)
    positions = np.empty(sale.shape)
    has_dip = np.empty(sale.shape[:2], dtype=bool)
    _place_steps(positions, has_dip, sale, earnings, seasons.scale, seasons.cells)
    if has_dip.any():
        # A discount that earns less than a shallower one adds nothing.
        earnings = earnings.copy()
        earnings[has_dip] = np.maximum.accumulate(earnings[has_dip], axis=-1)
        of_each_curve = select(seasons, np.nonzero(has_dip)[0])
        positions[has_dip, :-1] = _hull_positions(of_each_curve, sale[has_dip], earnings[has_dip])

    shape = len(sale), int(seasons.cells.max()) + 1
    frontiers = Frontiers(np.zeros(shape), np.zeros(shape), positions)
    frontiers.sale[:, 0] = seasons.sale + ordered_sum(sale[..., 0], axis=1)
    frontiers.earnings[:, 0] = seasons.earnings + ordered_sum(earnings[..., 0], axis=1)
    _add_steps(frontiers.sale, frontiers.earnings, positions, sale, earnings, seasons.cells)
    return frontiers


def _hull_positions(seasons: StockProblem, sale: Array, earnings: Array) -> Array:
    """Return the positions of the steps along the concave hull of each curve."""
    cost = np.maximum(np.diff(sale), 0.0) * seasons.scale[:, None] + NEGLIGIBLE_STEP
    weight = cost + np.diff(earnings)
    slopes = [
        scipy.optimize.isotonic_regression(slope, weights=its_weight).x
        for slope, its_weight in zip(cost / weight, weight, strict=True)
    ]
    return np.asarray(np.array(slopes) * seasons.cells[:, None])


@kernel
def _place_steps(
    positions: Array, has_dip: Array, sale: Array, earnings: Array, scale: Array, cells: Array
) -> None:
    """Find where each step starts to pay, which is at z = scale dq / (scale dq + dr).

    A curve has a dip if some step would start to pay at an earlier node than the one before.
    """
    count, groups, points = sale.shape
    for row in range(count):
        price = scale[row]
        nodes = cells[row]
        for group in range(groups):
            for step in range(points - 1):
                more_sales = max(sale[row, group, step + 1] - sale[row, group, step], 0.0)
                gain = max(earnings[row, group, step + 1] - earnings[row, group, step], 0.0)
                cost = more_sales * price + NEGLIGIBLE_STEP
                positions[row, group, step] = cost / (cost + gain) * nodes
            positions[row, group, points - 1] = np.inf
            dips = False
            for step in range(points - 2):
                dips |= int(positions[row, group, step + 1]) < int(positions[row, group, step])
            has_dip[row, group] = dips


@kernel
def _add_steps(
    sold: Array, earned: Array, positions: Array, sale: Array, earnings: Array, cells: Array
) -> None:
    """Add each step of the curves to every node from which it pays."""
    count, groups, points = sale.shape
    for row in range(count):
        last = cells[row]
        for group in range(groups):
            for step in range(points - 1):
                position = positions[row, group, step]
                if position < last:
                    node = int(position) + 1
                    sold[row, node] += sale[row, group, step + 1] - sale[row, group, step]
                    earned[row, node] += earnings[row, group, step + 1] - earnings[row, group, step]
        sold_so_far = earned_so_far = 0.0
        for node in range(last + 1):
            sold_so_far += sold[row, node]
            earned_so_far += earned[row, node]
            sold[row, node] = sold_so_far
            earned[row, node] = earned_so_far
