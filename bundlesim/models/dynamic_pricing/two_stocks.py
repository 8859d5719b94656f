"""The strategies when the secondary product can sell out too, as Section 3.6 proposes.

With two stocks a discount no longer matters through one chance and one revenue, so the frontier
does not apply. Dynamic discounts are searched state by state. Static ones climb, a group at a
time over its whole menu, from starts that each suit some value of the two stocks.
"""

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, ordered_sum, select
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.dynamic_pricing.demand.outcomes import Outcomes
from bundlesim.models.dynamic_pricing.recursions import (
    BOTH,
    PRIMARY,
    REVENUE,
    SECONDARY,
    Stocks,
    dynamic_season,
    static_season,
    static_seasons,
)
from bundlesim.models.search import GOLDEN_STEP

EVEN_TRIALS = np.linspace(0, 1, 9)
"""Trial discounts, as shares of the menu."""
SHARES_WON = np.array([1e-4, 2e-3, 0.02, 0.08, 0.25, 0.5, 0.75, 0.92, 0.99])
"""More trials win these shares of the sales that a segment can add. The tail matters: with little
stock, the best discount may win only a few of a large segment."""
STOCK_VALUES = np.array([0, 0.15, 0.3, 0.5, 0.7, 0.9])
"""Trial values of a unit of stock, as fractions of each product's price."""
STARTS = 3
MOST_WITHDRAWN = 8
"""The search restarts without each group's discount in turn, for up to this many groups."""
SETTLED = 1e-7
MOST_ROUNDS = 50


def menus_of(outcomes: Outcomes, targeted: bool) -> Array:
    """Return the rates of each group that gets its own discount: (instances, groups, points, 6)."""
    return outcomes.rates if targeted else ordered_sum(outcomes.rates, axis=1)[:, None]


def best_dynamic(outcomes: Outcomes, targeted: bool) -> Array:
    """Return each instance's best dynamic revenue, less the opening stock's salvage value."""
    unlisted = np.zeros((0, 0, 0, 0), dtype=np.int32)
    return np.array(
        [
            dynamic_season(np.ascontiguousarray(menus), outcomes.stocks, row, unlisted)
            for row, menus in enumerate(menus_of(outcomes, targeted))
        ]
    )


def dynamic_policy(outcomes: Outcomes, targeted: bool) -> tuple[float, Array]:
    """Return one instance's best dynamic revenue, and its discounts (groups, T, Y, Z + 1)."""
    menus = np.ascontiguousarray(menus_of(outcomes, targeted)[0])
    stocks = outcomes.stocks
    states = stocks.horizon[0], stocks.primary[0], stocks.secondary[0] + 1
    policy = np.zeros((len(menus), *states), dtype=np.int32)
    value = dynamic_season(menus, stocks, 0, policy)
    return value, outcomes.discounts[0, policy]


def best_fixed(outcomes: Outcomes, targeted: bool, prices: Array) -> tuple[Array, Array]:
    """Return each instance's best static revenue, and each group's index on the menu."""
    menus = np.ascontiguousarray(menus_of(outcomes, targeted))
    count, groups = menus.shape[:2]
    trials = _trial_indices(outcomes, targeted)
    if groups == 1:
        value = np.full(count, -np.inf)
        choice = np.zeros((count, 1), dtype=np.int64)
        _move_group(value, choice, 0, np.arange(count), menus, trials, outcomes.stocks)
        return value, choice

    common = best_fixed(outcomes, False, prices)[1]
    rows, choice = _starting_choices(menus, prices, common)
    value = _season_revenues(outcomes, rows, choice)
    ranked = np.lexsort((-value, rows))
    place_in_instance = np.arange(len(ranked)) - rows[ranked].searchsorted(rows[ranked])
    rows, choice = select((rows, choice), ranked[place_in_instance < STARTS])
    value, choice = _coordinate_ascent(outcomes, trials, rows, choice)

    # Two groups can be alternative buyers of the same stock, and no move of one shows that.
    for group in range(min(groups, MOST_WITHDRAWN)):
        without = choice.copy()
        without[:, group] = 0
        rows = np.flatnonzero(choice[:, group])
        if rows.size:
            other, moved = _coordinate_ascent(
                outcomes, trials, rows, without[rows], first_group=group + 1
            )
            is_better = other > value[rows]
            value[rows[is_better]] = other[is_better]
            choice[rows[is_better]] = moved[is_better]
    return value, choice


def _coordinate_ascent(
    outcomes: Outcomes, trials: Array, rows: Array, choice: Array, first_group: int = 0
) -> tuple[Array, Array]:
    """Move a segment at a time from each start, and give each instance's best end."""
    menus = np.ascontiguousarray(outcomes.rates)
    value = _season_revenues(outcomes, rows, choice)
    groups = menus.shape[1]
    climbing = np.arange(len(rows))
    # How many groups have had their turn since the last move. Once all have, none would move.
    at_their_best = np.zeros(len(rows), dtype=int)
    for _ in range(MOST_ROUNDS):
        before = value[climbing]
        for group in np.roll(np.arange(groups), -first_group).tolist():
            unsettled = climbing[at_their_best[climbing] < groups]
            reached, moved = select((value, choice), unsettled)
            _move_group(reached, moved, group, rows[unsettled], menus, trials, outcomes.stocks)
            at_their_best[unsettled] = np.where(
                reached > value[unsettled], 1, at_their_best[unsettled] + 1
            )
            value[unsettled] = reached
            choice[unsettled] = moved
        climbing = climbing[value[climbing] > before + SETTLED * np.abs(before)]
        if not climbing.size:
            break
    winner = best_of_each(rows, value)
    return value[winner], choice[winner]


def _season_revenues(outcomes: Outcomes, rows: Array, choice: Array) -> Array:
    """Return the revenue of each of `rows` when its segments get the discounts `choice`."""
    chosen = outcomes.rates[rows[:, None], np.arange(choice.shape[1]), choice]
    rates = ordered_sum(chosen, axis=1)
    return static_seasons(np.ascontiguousarray(rates), select(outcomes.stocks, rows))


def _trial_indices(outcomes: Outcomes, targeted: bool) -> Array:
    """Return increasing trial indices on each group's menu, dense where its customers are.

    Some may repeat.
    """
    count, segments, points, _ = outcomes.rates.shape
    sales = outcomes.rates[..., PRIMARY] + outcomes.rates[..., SECONDARY]
    sales += 2 * outcomes.rates[..., BOTH]
    won = sales - sales[..., :1]
    places = np.stack([(won < share * won[..., -1:]).sum(axis=-1) for share in SHARES_WON], axis=-1)
    places = places.reshape(count, segments if targeted else 1, -1)
    even = np.rint(EVEN_TRIALS * (points - 1))
    even = np.broadcast_to(even, (*places.shape[:2], len(EVEN_TRIALS)))
    # A neighbour gives the slope at a trial, which shows a peak just before a new segment joins.
    trials = np.sort(np.concatenate([even, places, np.maximum(places - 2, 0)], axis=-1))
    return np.ascontiguousarray(np.minimum(trials, points - 1), dtype=np.int64)


@kernel
def _move_group(
    value: Array,
    choice: Array,
    group: int,
    rows: Array,
    menus: Array,
    trials: Array,
    stocks: Stocks,
) -> None:
    """Give one group its best discount, wherever that beats `value`. The others keep theirs.

    `value` and `choice` have a row a climb, and `rows` gives its instance. Every peak among the
    trials is narrowed by golden section, as in `search.peaks`, until it is a single index.
    """
    places = np.empty(trials.shape[-1], dtype=np.int64)
    heights = np.empty(trials.shape[-1])
    for climb in range(len(rows)):
        row = rows[climb]
        offers = choice[climb].copy()
        count = 0
        for place in trials[row, group]:
            if count == 0 or place > places[count - 1]:
                offers[group] = places[count] = place
                heights[count] = _season_with(offers, menus, stocks, row)
                count += 1

        for trial in range(count):
            before = max(trial - 1, 0)
            after = min(trial + 1, count - 1)
            height = heights[trial]
            if height < heights[after] or (trial > 0 and height <= heights[before]):
                continue
            low = places[before]
            best = places[trial]
            high = places[after]
            while max(best - low, high - best) > 1:
                far = high if high - best > best - low else low
                offers[group] = probe = best + round(GOLDEN_STEP * (far - best))
                probed = _season_with(offers, menus, stocks, row)
                # The worse of the two inner points becomes the end on its side.
                worse = probe
                if probed > height:
                    worse = best
                    best = probe
                    height = probed
                low, high = (worse, high) if worse < best else (low, worse)
            if height > value[climb]:
                value[climb] = height
                choice[climb, group] = best


@kernel_part
def _season_with(offers: Array, menus: Array, stocks: Stocks, row: int) -> float:
    """Return one instance's revenue when each group has the given index on its menu."""
    rates = np.zeros(menus.shape[-1])
    for group in range(len(offers)):
        for rate in range(len(rates)):
            rates[rate] += menus[row, group, offers[group], rate]
    return static_season(rates, stocks, row)


def _starting_choices(menus: Array, prices: Array, common: Array) -> tuple[Array, Array]:
    """Return the best common discount, and each group's best for a grid of stock values."""
    count, groups = menus.shape[:2]
    choices = [common.repeat(groups, axis=1)]
    primary_sales = menus[..., PRIMARY] + menus[..., BOTH]
    secondary_sales = menus[..., SECONDARY] + menus[..., BOTH]
    for first in STOCK_VALUES[:, None] * prices[:, 0]:
        net = menus[..., REVENUE] - primary_sales * first[:, None, None]
        for second in STOCK_VALUES[:, None] * prices[:, 1]:
            sold = secondary_sales * second[:, None, None]
            choices.append((net - sold).argmax(axis=-1))
    rows = np.tile(np.arange(count), len(choices))
    distinct = np.unique(np.column_stack([rows, np.concatenate(choices)]), axis=0)
    return distinct[:, 0], distinct[:, 1:]
