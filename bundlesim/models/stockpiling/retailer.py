"""The retailer's best bundle price and promotion frequency (Section 4.3.5)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.search import maximise
from bundlesim.models.stockpiling.baskets import Baskets, Shelf, frequency_of, shelf_at, shoppers_of
from bundlesim.models.stockpiling.closed_form import Habits, promotions
from bundlesim.models.stockpiling.market import Market, Rules
from bundlesim.models.stockpiling.prices import regular_prices

STAY_REGULAR_RANGE = (0.01, 0.99)
STAY_REGULAR_POINTS = 25
HALVINGS = 32
ROUGH_HALVINGS = 18
"""Enough to compare two values of α. The price is then found again at the better one."""
SMALLEST_GAIN = 1e-9
"""A relative gain below this is rounding error, and the retailer does not promote."""
BEST_PRICE = np.array(np.nan)
"""In place of a bundle price, asks for the best one."""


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
    bundle_price, gain, baskets = promotion_at(shelf, BEST_PRICE, stay_regular, rules)
    regular = market.average(shelf.spend)
    pays = gain > SMALLEST_GAIN * np.abs(regular)
    frequency = frequency_of(stay_regular) * pays
    offer = np.where(pays, bundle_price, np.nan), np.where(pays, stay_regular, np.nan)
    return Promotion(shelf, regular, regular + frequency * gain, *offer, frequency, baskets)


def revenue_at(shelf: Shelf, bundle_price: Array, stay_regular: Array, rules: Rules) -> Array:
    """Long-run revenue a period [Π_B] of one offer an instance."""
    gain = promotion_at(shelf, bundle_price, stay_regular, rules)[1]
    return np.asarray(shelf.market.average(shelf.spend) + frequency_of(stay_regular) * gain)


def promotion_at(
    shelf: Shelf, bundle_price: Array, stay_regular: Array, rules: Rules, halvings: int = HALVINGS
) -> tuple[Array, Array, Baskets]:
    """p_B, the revenue that each promotion adds, and what customers buy in it."""
    market = shelf.market
    more = market.shares, shelf.spend, shelf.surplus, market.unit_cost_1, market.unit_cost_2
    columns = np.broadcast_arrays(*more, market.max_stockpile_periods, _steepness(shelf))
    parts = shoppers_of(shelf, bundle_price, stay_regular), np.stack(columns, axis=-1)
    tables = np.ascontiguousarray(np.concatenate(parts, axis=-1, dtype=float).swapaxes(0, 1))
    habits = Habits(
        rules.basket == "mixed", rules.stockpiling == "chosen", rules.accounting == "net"
    )
    offers, bought = promotions(tables, habits, halvings)
    return offers[:, 0], offers[:, 1], Baskets(*bought.T)


def _best_stay_regular(shelf: Shelf, rules: Rules) -> Array:
    def gain_of(rows: Array) -> Callable[[Array], Array]:
        def gain(stay_regular: Array) -> Array:
            repeated = select(shelf, (..., np.repeat(rows, stay_regular.shape[1])))
            best = promotion_at(repeated, BEST_PRICE, stay_regular.ravel(), rules, ROUGH_HALVINGS)[
                1
            ]
            return np.asarray(frequency_of(stay_regular) * best.reshape(stay_regular.shape))

        return lambda stay_regular: np.maximum(
            gain(stay_regular), 1e-12 * shelf.price_1[rows, None]
        )

    grid = np.tile(np.linspace(*STAY_REGULAR_RANGE, STAY_REGULAR_POINTS), (len(shelf.price_1), 1))
    return maximise(gain_of, grid, steps=18)[0]


def _steepness(shelf: Shelf) -> Array:
    """A bound on how fast lost volume lowers one period's revenue as p_B rises."""
    market, tastes = shelf.market, shelf.market.tastes
    signs = np.where(tastes.complementarity < 0, -1.0, 1.0)
    volume = sum(np.abs(part) for part in tastes.linear_demand(np.ones(1), signs))
    return np.asarray(
        (shelf.price_1 + shelf.price_2 + market.unit_cost_1 + market.unit_cost_2) * volume
    )
