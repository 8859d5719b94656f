"""The best discounts for every value Δ of a unit in stock, found without a search.

A step to the next discount on the menu adds dq to sales and dr to revenue, and pays when
dr > Δ dq. Along the upper concave hull of a group's curve the ratio dr / dq falls, so the best
discount at Δ takes exactly the steps that pay. Sorting the steps of all groups into bins by that
ratio and accumulating gives the best (q, r) at every Δ in one pass.

Δ is unbounded, so it is measured by its position z = scale / (scale + Δ) in (0, 1].
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part

NEGLIGIBLE_STEP = 1e-30


class Season(NamedTuple):
    """One instance at its regular prices, and the size of its frontier."""

    horizon: int
    stock: int
    """At most T."""
    cells: int
    sale: float
    """q(0)."""
    earnings: float
    """r(0) - r0."""
    scale: float


class Frontier(NamedTuple):
    """The best response at the nodes z = j / cells, for j = 0 (Δ = ∞) to cells (Δ = 0)."""

    offers: Array
    """q and r - r0: (nodes, 2)."""
    positions: Array
    """Beyond which j each step pays, rising along the menu: (groups, steps)."""


@kernel_part
def trace_frontier(season: Season, sale: Array, earnings: Array, bounds: Array) -> Frontier:
    """The frontier of curves (groups, points), each between the two indices in its `bounds`."""
    groups, steps = sale.shape[0], sale.shape[1] - 1
    offers, positions = np.zeros((season.cells + 2, 2)), np.empty((groups, steps))
    offers[0, 0], offers[0, 1] = season.sale, season.earnings
    more_sales, more_earnings = np.empty(steps), np.empty(steps)
    for group in range(groups):
        low, high = bounds[group, 0], bounds[group, 1]
        sales, earned, position = (
            sale[group, low:],
            earnings[group, low:],
            positions[group, low:high],
        )
        offers[0, 0] += sales[0]
        offers[0, 1] += earned[0]
        for step in range(high - low):
            more_sales[step] = max(sales[step + 1] - sales[step], 0.0)
            more_earnings[step] = max(earned[step + 1] - earned[step], 0.0)
            cost = more_sales[step] * season.scale + NEGLIGIBLE_STEP
            position[step] = cost / (cost + more_earnings[step]) * season.cells
        for step in range(1, high - low):
            if position[step] < position[step - 1] and int(position[step]) < int(
                position[step - 1]
            ):
                _bridge_dips(season, earned, more_sales, more_earnings, position)
                break
        for step in range(high - low):
            node = int(position[step]) + 1 if position[step] < season.cells else season.cells + 1
            offers[node, 0] += more_sales[step]
            offers[node, 1] += more_earnings[step]
    total_sale = total_earnings = 0.0
    for node in range(season.cells + 1):
        total_sale, total_earnings = total_sale + offers[node, 0], total_earnings + offers[node, 1]
        offers[node, 0], offers[node, 1] = total_sale, total_earnings
    return Frontier(offers, positions)


@kernel_part
def _bridge_dips(
    season: Season, earned: Array, more_sales: Array, more_earnings: Array, position: Array
) -> None:
    """Give the steps under a chord of the hull the chord's position, by pooling adjacent steps."""
    costs, weights = np.empty(len(position)), np.empty(len(position))
    ends, pools, highest = np.empty(len(position), np.int64), 0, earned[0]
    for step in range(len(position)):
        more_earnings[step] = max(earned[step + 1] - highest, 0.0)
        highest = max(highest, earned[step + 1])
        cost = more_sales[step] * season.scale + NEGLIGIBLE_STEP
        weight = cost + more_earnings[step]
        while pools and costs[pools - 1] * weight > cost * weights[pools - 1]:
            pools -= 1
            cost, weight = cost + costs[pools], weight + weights[pools]
        costs[pools], weights[pools], ends[pools] = cost, weight, step + 1
        pools += 1
    for pool in range(pools):
        for step in range(ends[pool - 1] if pool else 0, ends[pool]):
            position[step] = costs[pool] / weights[pool] * season.cells


@kernel_part
def first_unpaid(position: Array, low: int, high: int, node: int) -> int:
    """A group's index on the menu at a node: where its steps stop paying."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if position[middle] < node else (low, middle)
    return low
