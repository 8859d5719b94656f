"""Static strategies: the fixed discounts, one a group, that maximise (r - r0) M(q).

1 / M is convex, so the objective has a single peak along the concave frontier, and that peak
bounds the optimum from above. It is the optimum unless it lies on a chord that bridges a dip in
some group's curve. Branch and bound then splits that group's discounts at the dip.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, ordered_sum, pick
from bundlesim.models.dynamic_pricing.frontier import Frontier, trace_frontier
from bundlesim.models.dynamic_pricing.market import periods_in_stock
from bundlesim.models.dynamic_pricing.offers import Menu, interpolate
from bundlesim.models.search import bisect

OPTIMALITY_GAP = 5e-7


@dataclass(frozen=True)
class StaticPolicy:
    """The best fixed discounts and what they earn."""

    earnings: Array
    """Expected revenue less T r0: (instances,)."""
    discounts: Array
    """(instances, groups)."""


def best_static(
    menu: Menu, frontier: Frontier, regular: tuple[Array, Array], horizon: Array, stock: Array
) -> StaticPolicy:
    """Solve to the global optimum. `regular` is (q, r - r0) with no discount, and Y ≤ T."""
    count, groups, points = menu.sale.shape
    best = regular[1] * periods_in_stock(horizon, stock, regular[0])[0]
    best_position = np.zeros((count, groups))

    owner = np.arange(count)
    low, high = np.zeros((count, groups), dtype=np.intp), np.full((count, groups), points - 1)
    sale, earnings, branch = menu.sale, menu.earnings, frontier
    while True:
        season = horizon[owner], stock[owner]
        node, fraction, bound = _peak(branch, *season)
        before, after = branch.steps_taken(node), branch.steps_taken(node + 1)
        position = before + fraction[:, None] * (after - before)
        total_sale, total_earnings = (
            start[owner] + ordered_sum(interpolate(curve, position[..., None])[..., 0], axis=1)
            for start, curve in zip(regular, (sale, earnings), strict=True)
        )
        value = total_earnings * periods_in_stock(*season, total_sale)[0]
        winner = best_of_each(owner, value)
        winner = winner[value[winner] > best[owner[winner]]]
        best[owner[winner]], best_position[owner[winner]] = value[winner], (low + position)[winner]

        jump = np.where(after - before > 1, pick(sale, after) - pick(sale, before), 0.0)
        unsettled = (bound > best[owner] * (1 + OPTIMALITY_GAP)) & (jump.max(axis=1) > 0)
        if not unsettled.any():
            break
        cut = low + (before + after) // 2
        owner = np.tile(owner[unsettled], 2)
        low, high = _split(low[unsettled], high[unsettled], cut[unsettled], jump[unsettled])
        index = np.minimum(low[..., None] + np.arange(points), high[..., None])
        sale = np.take_along_axis(menu.sale[owner], index, axis=-1)
        earnings = np.take_along_axis(menu.earnings[owner], index, axis=-1)
        start = regular[0][owner], regular[1][owner]
        branch = trace_frontier(sale, earnings, start, frontier.scale[owner])
    return StaticPolicy(best, interpolate(menu.discounts, best_position))


def _peak(frontier: Frontier, horizon: Array, stock: Array) -> tuple[Array, Array, Array]:
    """The node before the peak, how far the peak lies towards the next node, and its height.

    More sales pay while the frontier's slope exceeds what a unit is worth, (r - r0)(-M'/M).
    """
    rows, cells = np.arange(len(horizon)), frontier.cells
    node, beyond = np.zeros_like(rows), np.full_like(rows, cells)
    for _ in range(cells.bit_length()):
        middle = (node + beyond) // 2
        _, decline = periods_in_stock(horizon, stock, frontier.sale[rows, middle])
        unit_value = frontier.earnings[rows, middle] * decline
        rising = frontier.scale * (cells - middle) > unit_value * middle
        node, beyond = np.where(rising, middle, node), np.where(rising, beyond, middle)

    sale, earnings = frontier.sale[rows, node], frontier.earnings[rows, node]
    more_sales = frontier.sale[rows, node + 1] - sale
    more_earnings = frontier.earnings[rows, node + 1] - earnings

    def is_rising(fraction: Array) -> Array:
        _, decline = periods_in_stock(horizon, stock, sale + fraction * more_sales)
        unit_value = (earnings + fraction * more_earnings) * decline
        return np.asarray(more_earnings > unit_value * more_sales)

    # Searching a little past both ends lets the answer be exactly a node, where kinks sit.
    ends = np.full(len(rows), -0.01), np.full(len(rows), 1.01)
    fraction = np.clip(bisect(is_rising, *ends, steps=9), 0.0, 1.0)
    periods, _ = periods_in_stock(horizon, stock, sale + fraction * more_sales)
    return node, fraction, (earnings + fraction * more_earnings) * periods


def _split(low: Array, high: Array, cut: Array, jump: Array) -> tuple[Array, Array]:
    """Two branches from each: the group with the widest jump stays below, or above, its cut."""
    is_cut = np.arange(low.shape[1]) == jump.argmax(axis=1)[:, None]
    return (
        np.concatenate([low, np.where(is_cut, cut, low)]),
        np.concatenate([np.where(is_cut, cut, high), high]),
    )
