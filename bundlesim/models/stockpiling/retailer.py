"""The retailer's best bundle price and promotion frequency (Section 4.3.5)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, join, ordered_sum, select
from bundlesim.models.search import maximise
from bundlesim.models.stockpiling.baskets import (
    Baskets,
    Plans,
    Shelf,
    best_baskets,
    frequency_of,
    gain_by_segment,
    shelf_at,
    stock_plans,
)
from bundlesim.models.stockpiling.market import Market, Rules
from bundlesim.models.stockpiling.prices import regular_prices

STAY_REGULAR_RANGE = (0.01, 0.99)
STAY_REGULAR_POINTS = 25
PRICE_CELLS = 8
HALVINGS = 32
ROUGH_HALVINGS = 18
"""Enough to compare two values of α. The price is then found again at the better one."""
SMALLEST_GAIN = 1e-9
"""A relative gain below this is rounding error, and the retailer does not promote."""
BLOCK = 1024


@dataclass(frozen=True)
class Promotion:
    """The best promotion. Where none pays, the frequency is 0 and the offer is NaN."""

    shelf: Shelf
    revenue_regular: Array
    revenue: Array
    bundle_price: Array
    """[p_B]"""
    stay_regular: Array
    """[α_RR]"""
    frequency: Array
    """[ρ_B]"""
    baskets: Baskets
    """At the best offer, whether or not that offer pays."""


def best_promotion(market: Market, rules: Rules) -> Promotion:
    """Maximise long-run revenue over p_B in [max(p_1, p_2), p_1 + p_2] and α."""
    shelf = shelf_at(market, *regular_prices(market, rules), rules)
    # Up to T = 2 no basket depends on α, so a promotion that pays is run as often as possible.
    stay_regular = np.full(len(shelf.price_1), STAY_REGULAR_RANGE[0])
    longer = np.flatnonzero(market.max_stockpile_periods > 2)
    if longer.size:
        stay_regular[longer] = _best_stay_regular(select(shelf, (..., longer)), rules)
    bundle_price, gain = best_bundle_price(shelf, stay_regular, rules)
    baskets = best_baskets(shelf, stock_plans(market, stay_regular), bundle_price, rules)
    regular = market.average(shelf.spend)
    pays = gain > SMALLEST_GAIN * np.abs(regular)
    frequency = frequency_of(stay_regular) * pays
    offer = np.where(pays, bundle_price, np.nan), np.where(pays, stay_regular, np.nan)
    return Promotion(shelf, regular, regular + frequency * gain, *offer, frequency, baskets)


def revenue_at(shelf: Shelf, bundle_price: Array, stay_regular: Array, rules: Rules) -> Array:
    """Long-run revenue a period [Π_B] of one offer an instance."""
    baskets = best_baskets(shelf, stock_plans(shelf.market, stay_regular), bundle_price, rules)
    gain = ordered_sum(gain_by_segment(shelf, baskets, bundle_price, rules), axis=0)
    return np.asarray(shelf.market.average(shelf.spend) + frequency_of(stay_regular) * gain)


def closed_form_bundle_price(
    shelf: Shelf, stay_regular: Array, periods: Array, rules: Rules
) -> Array:
    """The mended (C.17), for given lengths T_n (segments, instances).

    It holds where every segment buys bundles and nothing else, no bound on p_B binds, and
    there are no unit costs.
    """
    market, tastes = shelf.market, shelf.market.tastes
    plans = select(stock_plans(market, stay_regular), (periods - 1, np.arange(periods.shape[1])))
    counted = plans.covered if rules.accounting == "net" else 1.0
    holding = plans.holding_factor * market.holding_rate * (shelf.price_1 + shelf.price_2)
    value = market.average(counted * (tastes.valuation_1 + tastes.valuation_2 - holding))
    return np.asarray(value / (2 * market.average(counted * plans.price_factor)))


def best_bundle_price(
    shelf: Shelf, stay_regular: Array, rules: Rules, halvings: int = HALVINGS
) -> tuple[Array, Array]:
    """The best p_B at a given α, and the revenue that each promotion then adds."""
    results = []
    for start in range(0, len(stay_regular), BLOCK):
        block, stay = select((shelf, stay_regular), (..., slice(start, start + BLOCK)))
        results.append(_search_prices(block, stock_plans(block.market, stay), rules, halvings))
    price, gain = np.hstack(results)
    return price, gain


def _best_stay_regular(shelf: Shelf, rules: Rules) -> Array:
    def gain_of(rows: Array) -> Callable[[Array], Array]:
        def gain(stay_regular: Array) -> Array:
            repeated = select(shelf, (..., np.repeat(rows, stay_regular.shape[1])))
            _, best = best_bundle_price(repeated, stay_regular.ravel(), rules, ROUGH_HALVINGS)
            return np.asarray(frequency_of(stay_regular) * best.reshape(stay_regular.shape))

        return lambda stay_regular: np.maximum(
            gain(stay_regular), 1e-12 * shelf.price_1[rows, None]
        )

    grid = np.tile(np.linspace(*STAY_REGULAR_RANGE, STAY_REGULAR_POINTS), (len(shelf.price_1), 1))
    return maximise(gain_of, grid, steps=18)[0]


@dataclass(frozen=True)
class _Probe:
    """Revenue at one bundle price for each of several rows."""

    price: Array
    by_segment: Array
    behaviour: Array
    """A code for each segment's length and kind of basket."""
    demand: Array

    @property
    def gain(self) -> Array:
        return ordered_sum(self.by_segment, axis=0)


def _search_prices(shelf: Shelf, plans: Plans, rules: Rules, halvings: int) -> Array:
    """Rows (best price, its gain).

    Revenue is one parabola while no segment changes its behaviour, and it jumps where one changes
    its length. Cells with a single behaviour are settled by their parabola. The others are halved
    until the change is located, or until the cell cannot hold the optimum.
    """
    count = len(shelf.price_1)
    best = np.stack([shelf.price_1 + shelf.price_2, np.full(count, -np.inf)])

    def probe(rows: Array, price: Array) -> _Probe:
        part, part_plans = select((shelf, plans), (..., rows))
        baskets = best_baskets(part, part_plans, price, rules)
        kind = (baskets.bundles > 0) + 2 * (baskets.extra_1 > 0) + 4 * (baskets.extra_2 > 0)
        behaviour = (8 * baskets.periods + kind) * (part.market.shares > 0)
        demand = part.market.average(baskets.covered * baskets.bundles)
        found = _Probe(price, gain_by_segment(part, baskets, price, rules), behaviour, demand)
        gain = found.gain
        winner = best_of_each(rows, gain)
        winner = winner[gain[winner] > best[1, rows[winner]]]
        best[:, rows[winner]] = price[winner], gain[winner]
        return found

    rows = np.repeat(np.arange(count), PRICE_CELLS + 1)
    step = np.tile(np.arange(PRICE_CELLS + 1), count)
    depth = np.minimum(shelf.price_1, shelf.price_2)[rows] * (1 - step / PRICE_CELLS)
    ends = probe(rows, (shelf.price_1 + shelf.price_2)[rows] - depth)
    low, high = select(ends, (..., step < PRICE_CELLS)), select(ends, (..., step > 0))
    rows, steepest = rows[step > 0], _steepest_fall(shelf, plans)
    for _ in range(halvings):
        ceiling = ordered_sum(np.maximum(low.by_segment, high.by_segment), axis=0)
        ceiling += (high.price - low.price) * (steepest[rows] + low.demand + high.demand)
        rows, low, high = select((rows, low, high), (..., ceiling > best[1, rows]))
        if not rows.size:
            break
        middle = probe(rows, (low.price + high.price) / 2)
        is_same = (low.behaviour == middle.behaviour) & (middle.behaviour == high.behaviour)
        is_even = is_same.all(axis=0)
        rise, bend = high.gain - low.gain, 2 * (2 * middle.gain - low.gain - high.gain)
        has_top = is_even & (np.abs(rise) < bend)
        shift = rise[has_top] / bend[has_top] * (high.price - middle.price)[has_top]
        probe(rows[has_top], middle.price[has_top] + shift)
        rows, low, middle, high = select((rows, low, middle, high), (..., ~is_even))
        rows, low, high = np.tile(rows, 2), join(low, middle), join(middle, high)
    return best


def _steepest_fall(shelf: Shelf, plans: Plans) -> Array:
    """A bound on how fast lost volume lowers a promotion's revenue as p_B rises."""
    tastes, one = shelf.market.tastes, np.ones(1)
    signs = np.where(tastes.complementarity < 0, -1.0, 1.0)
    volume = sum(np.abs(part) for part in tastes.linear_demand(one, signs))
    lengths = np.arange(1, len(plans.weight) + 1)[:, None]
    stocking = plans.covered * plans.price_factor * (lengths <= shelf.market.max_stockpile_periods)
    margins = shelf.price_1 + shelf.price_2 + shelf.market.unit_cost_1 + shelf.market.unit_cost_2
    return np.asarray(margins * volume * stocking.max(axis=0))
