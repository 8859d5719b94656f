"""Static strategies: the fixed discounts, one a group, that maximise (r - r0) M(q).

1 / M is convex, so the objective has a single peak along the concave frontier, and that peak
bounds the optimum from above. It is the optimum unless it lies on a chord that bridges a dip in
some group's curve. Branch and bound then splits that group's discounts at the dip.
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part
from bundlesim.models.dynamic_pricing.frontier import Frontier, Season, first_unpaid, trace_frontier
from bundlesim.models.dynamic_pricing.stockouts import lasting, log_orders

OPTIMALITY_GAP = 5e-7
"""A twentieth of the error that the menus are sized for."""
SHORT_CHORD = 0.03
"""Where sales rise by a smaller share between two nodes, the objective's slope is linear."""
CHORD_HALVINGS = 12
"""They place a peak within 1e-4 of a long chord, and so its height within 1e-8."""


class Peak(NamedTuple):
    """Of the objective along the frontier."""

    node: int
    """The one before it."""
    fraction: float
    """How far it lies towards the next node."""
    height: float


@kernel_part
def static_earnings(
    season: Season, sale: Array, earnings: Array, frontier: Frontier, whole: Array, chosen: Array
) -> float:
    """The best revenue less T r0. `chosen` gets each group's fractional index on the menu.

    `frontier` is that of the bounds `whole`.
    """
    orders = log_orders(season.horizon, season.stock)
    best = season.earnings * lasting(season.horizon, season.stock, orders, season.sale).periods
    position = np.zeros(len(sale))
    branches = [whole]
    is_root = True
    while len(branches):
        bounds = branches.pop()
        if not is_root:
            frontier = trace_frontier(season, sale, earnings, bounds)
        is_root = False
        peak = _peak(season, frontier, orders)

        # The real discounts nearest to the peak, and the widest dip that it bridges.
        total_sale = season.sale
        total_earnings = season.earnings
        widest = 0.0
        split_group = split_index = 0
        for group in range(len(sale)):
            low, high = bounds[group, 0], bounds[group, 1]
            before = first_unpaid(frontier.positions[group], low, high, peak.node)
            after = first_unpaid(frontier.positions[group], low, high, peak.node + 1)
            position[group] = before + peak.fraction * (after - before)
            total_sale += _between(sale[group], position[group])
            total_earnings += _between(earnings[group], position[group])
            if after - before > 1 and sale[group, after] - sale[group, before] > widest:
                widest = sale[group, after] - sale[group, before]
                split_group = group
                split_index = (before + after) // 2
        value = total_earnings * lasting(season.horizon, season.stock, orders, total_sale).periods
        if value > best:
            best = value
            for group in range(len(sale)):
                chosen[group] = position[group]
        if peak.height > best * (1 + OPTIMALITY_GAP) and widest > 0:
            for side in range(2):
                branches.append(bounds.copy())
                branches[-1][split_group, side] = split_index
    return best


@kernel_part
def _between(curve: Array, position: float) -> float:
    left = min(int(position), len(curve) - 2)
    return float(curve[left] + (position - left) * (curve[left + 1] - curve[left]))


@kernel_part
def _peak(season: Season, frontier: Frontier, orders: float) -> Peak:
    """More sales pay while the frontier's slope exceeds what a unit is worth, (r - r0)(-M'/M).

    At node j that slope is Δ = scale (cells - j) / j.
    """
    node = 0
    beyond = season.cells
    while beyond - node > 1:
        middle = (node + beyond) // 2
        decline = lasting(season.horizon, season.stock, orders, frontier.sale[middle]).decline
        if season.scale * (season.cells - middle) > frontier.earnings[middle] * decline * middle:
            node = middle
        else:
            beyond = middle
    leaving, _ = _along(season, frontier, orders, node, 0.0)
    arriving, _ = _along(season, frontier, orders, node, 1.0)
    fraction = 1.0 if leaving > 0 else 0.0
    if leaving > 0 > arriving:
        fraction = leaving / (leaving - arriving)
        if frontier.sale[node + 1] > (1 + SHORT_CHORD) * frontier.sale[node]:
            fraction = step = 0.5
            for _ in range(CHORD_HALVINGS):
                step /= 2
                slope = _along(season, frontier, orders, node, fraction)[0]
                fraction += step if slope > 0 else -step
    return Peak(node, fraction, _along(season, frontier, orders, node, fraction)[1])


@kernel_part
def _along(
    season: Season, frontier: Frontier, orders: float, node: int, part: float
) -> tuple[float, float]:
    """Part of the way to the next node: the objective's slope, up to a factor, and its height."""
    more_sale = frontier.sale[node + 1] - frontier.sale[node]
    more_earnings = frontier.earnings[node + 1] - frontier.earnings[node]
    sale = frontier.sale[node] + part * more_sale
    earnings = frontier.earnings[node] + part * more_earnings
    periods, decline = lasting(season.horizon, season.stock, orders, sale)
    return more_earnings - earnings * decline * more_sale, earnings * periods
