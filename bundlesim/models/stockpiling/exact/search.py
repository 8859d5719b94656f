"""The retailer's best bundle price and α for exact customers."""

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, pick, select
from bundlesim.models.stockpiling.baskets import Shelf, frequency_of
from bundlesim.models.stockpiling.exact.discount import Effort, best_discount
from bundlesim.models.stockpiling.exact.response import GUESS
from bundlesim.models.stockpiling.exact.valuing import (
    exact_baskets,
    exact_revenue,
    regular_revenue,
    respond,
)
from bundlesim.models.stockpiling.retailer import STAY_REGULAR_RANGE, Promotion

CLOSELY = Effort(gap=8e-5, polishing_steps=24)
"""For the answer, which must be within 1e-4 and right beside its jump."""
ROUGHLY = Effort(gap=5e-4, polishing_steps=13)
"""To compare two values of α."""
CLOSE_CALL = 0.004, 0.1
"""An α is looked at closely if its G comes within this share of revenue and of the best gain."""
SMALLEST_GAIN = 1e-7
SAFE_DIGITS = 7
SAFE_STEPS = np.array([0, 1, 4, 16, 64, 256, 1024])
STAY_REGULAR_DIGITS = 4


def _stay_regular_grid() -> Array:
    """Steps of 0.05, and finer towards both ends, where 1 / α or 1 / (1 - α) changes fast."""
    grid = [STAY_REGULAR_RANGE[0]]
    while grid[-1] < STAY_REGULAR_RANGE[1]:
        grid.append(grid[-1] + min(0.05, 0.4 * grid[-1], 0.35 * (1 - grid[-1])))
    return np.minimum(grid, STAY_REGULAR_RANGE[1]).round(STAY_REGULAR_DIGITS)


STAY_REGULAR_GRID = _stay_regular_grid()


def best_exact_promotion(shelf: Shelf) -> Promotion:
    """Maximise long-run revenue over p_B in [max(p_1, p_2), p_1 + p_2] and α."""
    regular, count = regular_revenue(shelf), len(shelf.price_1)
    stay_regular, zero = np.full(count, STAY_REGULAR_RANGE[0]), np.zeros(count)
    discount, gain = best_discount(shelf, stay_regular, zero, zero, CLOSELY)
    rows, rarer = _better_stay_regular(shelf, gain)
    if rows.size:
        found, more = best_discount(
            select(shelf, (..., rows)), rarer, zero[rows], zero[rows], CLOSELY
        )
        wins = more > gain[rows]
        stay_regular[rows[wins]], discount[rows[wins]] = rarer[wins], found[wins]

    price, revenue = _safe_price(shelf, shelf.price_1 + shelf.price_2 - discount, stay_regular)
    pays = revenue - regular > SMALLEST_GAIN * np.abs(regular)
    offer = np.where(pays, price, np.nan), np.where(pays, stay_regular, np.nan)
    frequency, baskets = (
        frequency_of(stay_regular) * pays,
        exact_baskets(shelf, price, stay_regular),
    )
    return Promotion(shelf, regular, np.where(pays, revenue, regular), *offer, frequency, baskets)


def _safe_price(shelf: Shelf, price: Array, stay_regular: Array) -> tuple[Array, Array]:
    """Round up, clear of any jump just below, and value the price that results.

    Where λ varies, the search can misplace a jump a little, so higher prices are tried too.
    """
    pair = shelf.price_1 + shelf.price_2
    per_unit = 10.0 ** (SAFE_DIGITS - 1 - np.floor(np.log10(price)))
    lowest = np.ceil(price * per_unit * (1 + 1e-9))
    is_guess = np.asarray(respond(shelf, price, stay_regular, GUESS).is_guess.any(axis=0))
    rows, step = np.nonzero(is_guess[:, None] | (SAFE_STEPS == 0))
    prices = np.minimum((lowest[rows] + SAFE_STEPS[step]) / per_unit[rows], pair[rows])
    revenue = exact_revenue(select(shelf, (..., rows)), prices, stay_regular[rows])
    winner = best_of_each(rows, revenue)
    return prices[winner], revenue[winner]


def _better_stay_regular(shelf: Shelf, gain: Array) -> tuple[Array, Array]:
    """The instances in which some higher α may beat `gain`, and the best such α."""
    grid, regular = STAY_REGULAR_GRID, np.abs(regular_revenue(shelf))
    gain = gain.copy()

    def margin(rows: Array, stay_regular: Array) -> Array:
        return np.asarray(
            CLOSE_CALL[0] * regular[rows] * frequency_of(stay_regular) + CLOSE_CALL[1] * gain[rows]
        )

    def gain_at(rows: Array, stay_regular: Array, floor: Array) -> Array:
        part, found = select(shelf, (..., rows)), np.full(len(rows), -np.inf)
        least = _least_long_discount(part, stay_regular)
        at = np.flatnonzero(least < np.minimum(part.price_1, part.price_2))
        if at.size:
            arguments = select((part, stay_regular, least, floor), (..., at))
            found[at] = best_discount(*arguments, ROUGHLY)[1]
        return np.where(found > floor, found, -np.inf)

    rows, at = np.indices((len(gain), len(grid))).reshape(2, -1)
    scan = gain_at(rows, grid[at], gain[rows] - margin(rows, grid[at])).reshape(len(gain), -1)
    padded = np.pad(scan, ((0, 0), (1, 1)), constant_values=-np.inf)
    rows, at = np.nonzero((scan > padded[:, :-2]) & (scan >= padded[:, 2:]))
    best, value, width = grid[at], scan[rows, at], np.gradient(grid)[at]
    first = gain.copy()
    for halving in range(1, 10):
        np.maximum.at(gain, rows, value)
        is_alive = value + margin(rows, best) / 2 ** (halving - 1) >= gain[rows]
        rows, best, value, width = select((rows, best, value, width / 2), is_alive)
        trials = np.clip(best[:, None] + width[:, None] * [0, -1, 1], *STAY_REGULAR_RANGE)
        trials = trials.round(STAY_REGULAR_DIGITS)
        sides = gain_at(rows.repeat(2), trials[:, 1:].ravel(), value.repeat(2)).reshape(-1, 2)
        values = np.column_stack([value, sides])
        best, value = pick(trials, values.argmax(axis=1)), values.max(axis=1)
    winner = best_of_each(rows, value)
    winner = winner[value[winner] > first[rows[winner]]]
    return rows[winner], best[winner]


def _least_long_discount(shelf: Shelf, stay_regular: Array) -> Array:
    """Below this discount no stock outlives period 1. G then ignores α, so the lowest α is best."""
    beta = np.maximum(shelf.market.discount_factor, 1e-30)
    wait = (1 / beta + 1) / (beta * stay_regular)
    kept = (1 - wait * shelf.market.holding_rate) / (1 + wait * (1 - beta))
    return np.asarray(np.minimum(shelf.price_1, shelf.price_2) * (1 - kept))
