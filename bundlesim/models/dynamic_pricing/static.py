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
from bundlesim.models.dynamic_pricing.prices import RegularTerms
from bundlesim.models.search import bisect

OPTIMALITY_GAP = 5e-7
SHORT_CHORD = 0.03


@dataclass(frozen=True)
class StaticPolicy:
    """The best fixed discounts and what they earn."""

    earnings: Array
    """Expected revenue less T r0: (instances,)."""
    discounts: Array
    """(instances, groups)."""


def best_static(
    menu: Menu, frontier: Frontier, terms: RegularTerms, horizon: Array, stock: Array
) -> StaticPolicy:
    """Solve to the global optimum, where Y ≤ T."""
    regular = terms.sale, terms.earnings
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
        branch = trace_frontier(sale, earnings, start, frontier.scale[owner], frontier.cells)
    return StaticPolicy(best, interpolate(menu.discounts, best_position))


def _peak(frontier: Frontier, horizon: Array, stock: Array) -> tuple[Array, Array, Array]:
    """The node before the peak, how far the peak lies towards the next node, and its height.

    More sales pay while the frontier's slope exceeds what a unit is worth, (r - r0)(-M'/M).
    """
    rows, cells = np.arange(len(horizon)), frontier.cells
    node, beyond = np.zeros_like(rows), np.full_like(rows, cells)
    for _ in range((cells - 1).bit_length()):
        middle = (node + beyond) // 2
        offer = frontier.offers[rows, middle]
        unit_value = offer.imag * periods_in_stock(horizon, stock, offer.real)[1]
        rising = frontier.scale * (cells - middle) > unit_value * middle
        node, beyond = np.where(rising, middle, node), np.where(rising, beyond, middle)
    start = frontier.offers[rows, node]
    chord = frontier.offers[rows, node + 1] - start

    def slope(fraction: Array | float, at: Array) -> Array:
        offer = start[at] + fraction * chord[at]
        decline = periods_in_stock(horizon[at], stock[at], offer.real)[1]
        return np.asarray(chord.imag[at] - offer.imag * decline * chord.real[at])

    leaving, arriving = slope(0.0, rows), slope(1.0, rows)
    fraction = (leaving > 0).astype(float)
    inner = np.flatnonzero((leaving > 0) & (arriving < 0))
    fraction[inner] = leaving[inner] / (leaving[inner] - arriving[inner])
    # Along a short chord the slope is as good as linear. A long one needs a search.
    long = inner[chord.real[inner] > SHORT_CHORD * start.real[inner]]
    if long.size:
        ends = np.zeros(long.size), np.ones(long.size)
        fraction[long] = bisect(lambda part: slope(part, long) > 0, *ends, steps=12)
    peak = start + fraction * chord
    return node, fraction, peak.imag * periods_in_stock(horizon, stock, peak.real)[0]


def _split(low: Array, high: Array, cut: Array, jump: Array) -> tuple[Array, Array]:
    """Two branches from each: the group with the widest jump stays below, or above, its cut."""
    is_cut = np.arange(low.shape[1]) == jump.argmax(axis=1)[:, None]
    return (
        np.concatenate([low, np.where(is_cut, cut, low)]),
        np.concatenate([np.where(is_cut, cut, high), high]),
    )
