"""Static strategies: the fixed discounts, one a group, that maximise (r - r0) M(q).

1 / M is convex, so the objective has a single peak along the concave frontier, and that peak
bounds the optimum from above. It is the optimum unless it lies on a chord that bridges a dip in
some group's curve. Branch and bound then splits that group's discounts at the dip.
"""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part
from bundlesim.models.dynamic_pricing.frontier import Frontier, Season, first_unpaid, trace_frontier
from bundlesim.models.dynamic_pricing.stockouts import lasting, log_orders

OPTIMALITY_GAP = 5e-7
SHORT_CHORD = 0.03


@kernel_part
def static_earnings(
    season: Season, sale: Array, earnings: Array, frontier: Frontier, whole: Array, chosen: Array
) -> float:
    """The best revenue less T r0. `chosen` gets each group's fractional index on the menu."""
    horizon, stock, orders = season.horizon, season.stock, log_orders(season.horizon, season.stock)
    best = season.earnings * lasting(horizon, stock, orders, season.sale)[0]
    branches, position, is_root = [whole], np.empty(len(sale)), True
    while len(branches):
        bounds = branches.pop()
        frontier = frontier if is_root else trace_frontier(season, sale, earnings, bounds)
        is_root = False
        node, fraction, bound = _peak(season, frontier.offers, orders)
        total_sale, total_earnings, widest, split, cut = season.sale, season.earnings, 0.0, 0, 0
        for group in range(len(sale)):
            low, high = bounds[group, 0], bounds[group, 1]
            before = first_unpaid(frontier.positions[group], low, high, node)
            after = first_unpaid(frontier.positions[group], low, high, node + 1)
            position[group] = before + fraction * (after - before)
            total_sale += _between(sale[group], position[group])
            total_earnings += _between(earnings[group], position[group])
            if after - before > 1 and sale[group, after] - sale[group, before] > widest:
                widest = sale[group, after] - sale[group, before]
                split, cut = group, (before + after) // 2
        value = total_earnings * lasting(horizon, stock, orders, total_sale)[0]
        if value > best:
            best = value
            for group in range(len(sale)):
                chosen[group] = position[group]
        if bound > best * (1 + OPTIMALITY_GAP) and widest > 0:
            for side in range(2):
                branches.append(bounds.copy())
                branches[-1][split, side] = cut
    return best


@kernel_part
def _between(curve: Array, position: float) -> float:
    left = min(int(position), len(curve) - 2)
    return float(curve[left] + (position - left) * (curve[left + 1] - curve[left]))


@kernel_part
def _peak(season: Season, offers: Array, orders: float) -> tuple[int, float, float]:
    """The node before the peak, how far the peak lies towards the next node, and its height.

    More sales pay while the frontier's slope exceeds what a unit is worth, (r - r0)(-M'/M).
    """
    node, beyond = 0, season.cells
    while beyond - node > 1:
        middle = (node + beyond) // 2
        decline = lasting(season.horizon, season.stock, orders, offers[middle, 0])[1]
        is_rising = season.scale * (season.cells - middle) > offers[middle, 1] * decline * middle
        node, beyond = (middle, beyond) if is_rising else (node, middle)
    leaving, arriving = (
        _along(season, offers, orders, node, 0.0),
        _along(season, offers, orders, node, 1.0),
    )
    fraction = 1.0 if leaving[0] > 0 else 0.0
    if leaving[0] > 0 > arriving[0]:
        fraction = leaving[0] / (leaving[0] - arriving[0])
        # Along a short chord the slope is as good as linear. A long one needs a search.
        if offers[node + 1, 0] > (1 + SHORT_CHORD) * offers[node, 0]:
            fraction = 0.5
            for halving in range(2, 14):
                is_rising = _along(season, offers, orders, node, fraction)[0] > 0
                fraction += (1.0 if is_rising else -1.0) / (1 << halving)
    return node, fraction, _along(season, offers, orders, node, fraction)[1]


@kernel_part
def _along(
    season: Season, offers: Array, orders: float, node: int, part: float
) -> tuple[float, float]:
    """Part of the way to the next node: the objective's slope, up to a factor, and its height."""
    more_sale, more_earnings = (
        offers[node + 1, 0] - offers[node, 0],
        offers[node + 1, 1] - offers[node, 1],
    )
    sale, earnings = offers[node, 0] + part * more_sale, offers[node, 1] + part * more_earnings
    periods, decline = lasting(season.horizon, season.stock, orders, sale)
    return more_earnings - earnings * decline * more_sale, earnings * periods
