"""The strategies when the secondary product can sell out too, as Section 3.6 proposes.

With two stocks a discount no longer matters through one chance and one revenue, so the frontier
does not apply. Dynamic discounts are searched state by state. Static ones climb, a group at a
time over its whole menu, from starts that each suit some value of the two stocks.
"""

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, ordered_sum
from bundlesim.models.dynamic_pricing.outcomes import Outcomes
from bundlesim.models.dynamic_pricing.seasons import (
    BOTH,
    PRIMARY,
    REVENUE,
    SECONDARY,
    dynamic_season,
    static_seasons,
)

SCAN_POINTS = 17
STOCK_VALUES = np.array([0, 0.15, 0.3, 0.5, 0.7, 0.9])
"""As shares of each product's price."""
STARTS = 3
SETTLED = 1e-8
MOST_ROUNDS = 50


def menus_of(outcomes: Outcomes, targeted: bool) -> Array:
    """The rates of each group that gets its own discount: (instances, groups, points, 6)."""
    return outcomes.rates if targeted else ordered_sum(outcomes.rates, axis=1)[:, None]


def best_dynamic(outcomes: Outcomes, targeted: bool) -> Array:
    """Each instance's revenue, less the opening stock's salvage value."""
    rows = zip(menus_of(outcomes, targeted), outcomes.leftover, outcomes.sizes, strict=True)
    unkept = np.zeros((0, 0, 0, 0), dtype=np.int32)
    return np.array(
        [dynamic_season(np.ascontiguousarray(x), left, size, unkept) for x, left, size in rows]
    )


def dynamic_policy(outcomes: Outcomes, targeted: bool) -> tuple[float, Array]:
    """The same for one instance, with its discounts (groups, T, Y, Z + 1)."""
    menus, sizes = np.ascontiguousarray(menus_of(outcomes, targeted)[0]), outcomes.sizes[0]
    policy = np.zeros((len(menus), sizes[0], sizes[1], sizes[2] + 1), dtype=np.int32)
    value = dynamic_season(menus, outcomes.leftover[0], sizes, policy)
    return value, outcomes.discounts[0, policy]


def best_fixed(outcomes: Outcomes, targeted: bool, prices: Array) -> tuple[Array, Array]:
    """Each instance's revenue, and each group's index on the menu. `prices` is (instances, 2)."""
    menus = menus_of(outcomes, targeted)
    count, groups, points, _ = menus.shape

    def value_of(rows: Array, choice: Array) -> Array:
        rates = ordered_sum(menus[rows[:, None], np.arange(groups), choice], axis=1)
        return static_seasons(
            np.ascontiguousarray(rates), outcomes.leftover[rows], outcomes.sizes[rows]
        )

    def try_moves(at: Array, group: int, trials: Array) -> None:
        moved = choice[at].repeat(trials.shape[1], axis=0)
        moved[:, group] = trials.clip(0, points - 1).ravel()
        found = value_of(rows[at].repeat(trials.shape[1]), moved)
        winner = best_of_each(at.repeat(trials.shape[1]), found)
        is_better = found[winner] > value[at]
        choice[at[is_better]], value[at[is_better]] = (
            moved[winner[is_better]],
            found[winner[is_better]],
        )

    rows, choice = np.arange(count), np.zeros((count, groups), dtype=np.intp)
    if groups > 1:
        rows, choice = _starts(menus, prices, best_fixed(outcomes, False, prices)[1])
    value = value_of(rows, choice)
    rank = np.lexsort((-value, rows))
    kept = rank[np.arange(len(rank)) - rows[rank].searchsorted(rows[rank]) < STARTS]
    rows, choice, value = rows[kept], choice[kept], value[kept]

    climbing, scan = np.arange(len(rows)), np.linspace(0, points - 1, SCAN_POINTS).astype(np.intp)
    strides = [2**power for power in range(20, -1, -1) if 2**power <= max(points // SCAN_POINTS, 1)]
    for _ in range(MOST_ROUNDS if groups > 1 else 1):
        before = value[climbing]
        for group in range(groups):
            own = choice[climbing, group : group + 1]
            try_moves(climbing, group, scan + 0 * own)
            for stride in strides:
                try_moves(climbing, group, choice[climbing, group : group + 1] + [-stride, stride])
        climbing = climbing[value[climbing] > before + SETTLED * np.abs(before)]
        if not climbing.size:
            break
    winner = best_of_each(rows, value)
    return value[winner], choice[winner]


def _starts(menus: Array, prices: Array, common: Array) -> tuple[Array, Array]:
    """The best common discount, and each group's best for a grid of values of the two stocks."""
    count, groups = menus.shape[:2]
    choices = [common.repeat(groups, axis=1)]
    for first in STOCK_VALUES[:, None] * prices[:, 0]:
        net = menus[..., REVENUE] - (menus[..., PRIMARY] + menus[..., BOTH]) * first[:, None, None]
        for second in STOCK_VALUES[:, None] * prices[:, 1]:
            sold = (menus[..., SECONDARY] + menus[..., BOTH]) * second[:, None, None]
            choices.append((net - sold).argmax(axis=-1))
    rows = np.tile(np.arange(count), len(choices))
    distinct = np.unique(np.column_stack([rows, np.concatenate(choices)]), axis=0)
    return distinct[:, 0], distinct[:, 1:]
