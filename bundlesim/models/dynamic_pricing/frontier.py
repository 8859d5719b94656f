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

    sale: Array
    """q at each node."""
    earnings: Array
    """r - r0 at each node."""
    positions: Array
    """Beyond which j each step pays, rising along the menu: (groups, steps)."""


@kernel_part
def trace_frontier(season: Season, sale: Array, earnings: Array, bounds: Array) -> Frontier:
    """The frontier of curves (groups, points), each between the two indices in its `bounds`."""
    groups, points = sale.shape
    # The node after the last takes the steps that never pay.
    frontier = Frontier(
        sale=np.zeros(season.cells + 2),
        earnings=np.zeros(season.cells + 2),
        positions=np.zeros((groups, points - 1)),
    )
    frontier.sale[0] = season.sale
    frontier.earnings[0] = season.earnings
    more_sales = np.zeros(points - 1)
    more_earnings = np.zeros(points - 1)
    for group in range(groups):
        low = bounds[group, 0]
        steps = bounds[group, 1] - low
        sales = sale[group, low:]
        earned = earnings[group, low:]
        position = frontier.positions[group, low : low + steps]
        frontier.sale[0] += sales[0]
        frontier.earnings[0] += earned[0]
        for step in range(steps):
            more_sales[step] = max(sales[step + 1] - sales[step], 0.0)
            more_earnings[step] = max(earned[step + 1] - earned[step], 0.0)
            cost = more_sales[step] * season.scale + NEGLIGIBLE_STEP
            position[step] = cost / (cost + more_earnings[step]) * season.cells
        if _has_a_dip(position):
            _bridge_dips(season, earned, more_sales, more_earnings, position)
        for step in range(steps):
            node = int(position[step]) + 1 if position[step] < season.cells else season.cells + 1
            frontier.sale[node] += more_sales[step]
            frontier.earnings[node] += more_earnings[step]
    for node in range(season.cells):
        frontier.sale[node + 1] += frontier.sale[node]
        frontier.earnings[node + 1] += frontier.earnings[node]
    return frontier


@kernel_part
def _has_a_dip(position: Array) -> bool:
    """Whether some step would start to pay at an earlier node than the step before it."""
    for step in range(1, len(position)):
        if position[step] < position[step - 1] and int(position[step]) < int(position[step - 1]):
            return True
    return False


@kernel_part
def _bridge_dips(
    season: Season, earned: Array, more_sales: Array, more_earnings: Array, position: Array
) -> None:
    """Give the steps under a chord of the hull the chord's position, by pooling adjacent steps."""
    costs = np.zeros(len(position))
    weights = np.zeros(len(position))
    ends = np.zeros(len(position), np.int64)
    pools = 0
    highest = earned[0]
    for step in range(len(position)):
        more_earnings[step] = max(earned[step + 1] - highest, 0.0)
        highest = max(highest, earned[step + 1])
        cost = more_sales[step] * season.scale + NEGLIGIBLE_STEP
        weight = cost + more_earnings[step]
        while pools and costs[pools - 1] * weight > cost * weights[pools - 1]:
            pools -= 1
            cost += costs[pools]
            weight += weights[pools]
        costs[pools] = cost
        weights[pools] = weight
        ends[pools] = step + 1
        pools += 1
    for pool in range(pools):
        for step in range(ends[pool - 1] if pool else 0, ends[pool]):
            position[step] = costs[pool] / weights[pool] * season.cells


@kernel_part
def first_unpaid(position: Array, low: int, high: int, node: int) -> int:
    """A group's index on the menu at a node: where its steps stop paying."""
    while low < high:
        middle = (low + high) // 2
        if position[middle] < node:
            low = middle + 1
        else:
            high = middle
    return low
