"""The retailer's best bundle price and α for exact customers."""

from functools import partial

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, pick, select
from bundlesim.models.stockpiling.baskets import Shelf
from bundlesim.models.stockpiling.closed_form.search import Promotion
from bundlesim.models.stockpiling.exact.discount import (
    SEARCH_TOLERANCE,
    SearchTolerances,
    best_discount,
)
from bundlesim.models.stockpiling.exact.valuing import (
    customers_of,
    exact_baskets,
    exact_revenue,
    regular_revenue,
)
from bundlesim.models.stockpiling.market import STAY_REGULAR_RANGE, frequency_of
from bundlesim.models.stockpiling.price_steps import (
    STAY_REGULAR_DIGITS,
    best_stepped_prices,
    best_stepped_prices_and_alphas,
)
from bundlesim.models.stockpiling.shopper import LEAST_PATIENCE

FINAL_TOLERANCES = SearchTolerances(gap=8e-5, polishing_steps=24, flat=0.0)
"""The tolerances for the final answer, which must be within 1e-4 and next to its jump."""
COMPARISON_TOLERANCES = SearchTolerances(gap=5e-4, polishing_steps=13, flat=2e-6)
"""The tolerances for comparing two values of α."""
SCAN_TOLERANCES = SearchTolerances(gap=5e-4, polishing_steps=13, flat=1e-5, tolerance=2e-4)
"""The tolerances for finding the values of α that are worth comparing."""
CLOSE_CALL_OF_REVENUE = 0.004
CLOSE_CALL_OF_GAIN = 0.1
"""An α is looked at closely if it comes within the sum of these shares of the best. They cover
what a step of the grid can hide."""
STAY_REGULAR_HALVINGS = 9
"""This many bisections take a step of 0.05 down to the last digit of α."""
SMALLEST_GAIN = 1e-7
SAFE_DIGITS = 7
"""The significant figures to which a bundle price is rounded up."""
SAFE_STEPS = np.array([0, 1, 4, 16, 64, 256, 1024])
"""The higher prices that are tried, in units of the last of those figures."""
CLEAR_OF_A_JUMP = 1 + 1e-9


def _stay_regular_grid() -> Array:
    """Return a grid of α in steps of 0.05, which are finer towards 0 and 1."""
    grid = [STAY_REGULAR_RANGE[0]]
    while grid[-1] < STAY_REGULAR_RANGE[1]:
        grid.append(grid[-1] + min(0.05, 0.4 * grid[-1], 0.35 * (1 - grid[-1])))
    return np.minimum(grid, STAY_REGULAR_RANGE[1]).round(STAY_REGULAR_DIGITS)


STAY_REGULAR_GRID = _stay_regular_grid()


def best_exact_promotion(shelf: Shelf) -> Promotion:
    """Maximise long-run revenue over p_B in [max(p_1, p_2), p_1 + p_2] and α."""
    regular = regular_revenue(shelf)
    price, stay_regular, revenue = _best_of_all_prices(shelf)
    least_gain = SMALLEST_GAIN * np.abs(regular)
    stepped = np.flatnonzero(~np.isnan(shelf.market.price_step) & (revenue - regular > least_gain))
    if stepped.size:
        part = select(shelf, (..., stepped))
        price[stepped], stay_regular[stepped], revenue[stepped] = _best_on_the_grid(part)
    pays = revenue - regular > least_gain
    return Promotion(
        shelf=shelf,
        revenue_regular=regular,
        revenue=np.where(pays, revenue, regular),
        bundle_price=np.where(pays, price, np.nan),
        stay_regular=np.where(pays, stay_regular, np.nan),
        frequency=frequency_of(stay_regular) * pays,
        baskets=exact_baskets(shelf, price, stay_regular),
    )


def _best_of_all_prices(shelf: Shelf) -> tuple[Array, Array, Array]:
    """Return the best p_B and α with no price step, and their revenue."""
    stay_regular = shelf.market.least_stay_regular
    discount, gain = _best_at(shelf, stay_regular)
    rows, rarer = _better_stay_regular(shelf, gain)
    if rows.size:
        rarer_discount, rarer_gain = _best_at(select(shelf, (..., rows)), rarer)
        wins = rarer_gain > gain[rows]
        stay_regular[rows[wins]] = rarer[wins]
        discount[rows[wins]] = rarer_discount[wins]
    price, revenue = _safe_price(shelf, shelf.price_1 + shelf.price_2 - discount, stay_regular)
    return price, stay_regular, revenue


def _best_on_the_grid(shelf: Shelf) -> tuple[Array, Array, Array]:
    """Find the best promotion whose price is a multiple of the price step.

    A multiple can beat the best at the lowest α only where some price beats it at a higher α.
    """
    roughly = partial(exact_revenue, tolerance=SEARCH_TOLERANCE)
    stay_regular = shelf.market.least_stay_regular
    price = best_stepped_prices(roughly, shelf, stay_regular)
    revenue = exact_revenue(shelf, price, stay_regular)
    rows, rarer = _better_stay_regular(shelf, np.maximum(revenue - regular_revenue(shelf), 0.0))
    if rows.size:
        part = select(shelf, (..., rows))
        near = part.price_1 + part.price_2 - _best_at(part, rarer)[0]
        rival_price, rival_stay = best_stepped_prices_and_alphas(roughly, part, near)
        rival_revenue = exact_revenue(part, rival_price, rival_stay)
        wins = rival_revenue > revenue[rows]
        price[rows[wins]] = rival_price[wins]
        stay_regular[rows[wins]] = rival_stay[wins]
        revenue[rows[wins]] = rival_revenue[wins]
    return price, stay_regular, revenue


def _best_at(shelf: Shelf, stay_regular: Array) -> tuple[Array, Array]:
    """Return the best discount at a given α, and its gain."""
    zero = np.zeros(len(stay_regular))
    return best_discount(shelf, stay_regular, least=zero, floor=zero, effort=FINAL_TOLERANCES)


def _safe_price(shelf: Shelf, price: Array, stay_regular: Array) -> tuple[Array, Array]:
    """Round up, clear of any jump just below, and value the price that results.

    Where λ varies, the search can misplace a jump a little, so higher prices are tried too.
    """
    pair = shelf.price_1 + shelf.price_2
    per_unit = 10.0 ** (SAFE_DIGITS - 1 - np.floor(np.log10(price)))
    lowest = np.ceil(price * per_unit * CLEAR_OF_A_JUMP)
    guess = customers_of(shelf, stay_regular).respond(np.arange(len(price)), price, may_guess=True)
    varies = guess.guessed_share > 0
    rows, step = np.nonzero(varies[:, None] | (SAFE_STEPS == 0))
    prices = np.minimum((lowest[rows] + SAFE_STEPS[step]) / per_unit[rows], pair[rows])
    revenue = exact_revenue(select(shelf, (..., rows)), prices, stay_regular[rows])
    winner = best_of_each(rows, revenue)
    return prices[winner], revenue[winner]


def _better_stay_regular(shelf: Shelf, gain: Array) -> tuple[Array, Array]:
    """Return the instances in which a higher α may beat `gain`, and the best such α.

    A scan finds the peaks in α that come close, and each is then narrowed while it still does.
    """
    grid = STAY_REGULAR_GRID
    regular = np.abs(regular_revenue(shelf))
    leading = gain.copy()

    def margin(rows: Array, stay_regular: Array) -> Array:
        of_revenue = CLOSE_CALL_OF_REVENUE * regular[rows] * frequency_of(stay_regular)
        return np.asarray(of_revenue + CLOSE_CALL_OF_GAIN * leading[rows])

    # The scan starts at the lowest α allowed, in place of the last point below it.
    least = shelf.market.least_stay_regular[:, None]
    points = np.maximum(grid, least)
    rows, point = np.nonzero(np.append(grid[1:], np.inf) > least)
    floor = gain[rows] - margin(rows, points[rows, point])
    scan = np.full(points.shape, -np.inf)
    scan[rows, point] = _gain_above(shelf, rows, points[rows, point], floor, SCAN_TOLERANCES)
    padded = np.pad(scan, ((0, 0), (1, 1)), constant_values=-np.inf)
    rows, point = np.nonzero((scan > padded[:, :-2]) & (scan >= padded[:, 2:]))

    best = points[rows, point]
    value = _gain_above(shelf, rows, best, gain[rows] - margin(rows, best), COMPARISON_TOLERANCES)
    width = np.gradient(grid)[point]
    for halving in range(STAY_REGULAR_HALVINGS):
        np.maximum.at(leading, rows, value)
        is_close = value + margin(rows, best) / 2**halving >= leading[rows]
        rows, best, value, width = select((rows, best, value, width / 2), is_close)
        trials = (best[:, None] + width[:, None] * [0, -1, 1]).round(STAY_REGULAR_DIGITS)
        trials = trials.clip(least[rows], STAY_REGULAR_RANGE[1])
        sides = _gain_above(
            shelf, rows.repeat(2), trials[:, 1:].ravel(), value.repeat(2), COMPARISON_TOLERANCES
        )
        values = np.column_stack([value, sides.reshape(-1, 2)])
        best = pick(trials, values.argmax(axis=1))
        value = values.max(axis=1)
    winner = best_of_each(rows, value)
    winner = winner[value[winner] > gain[rows[winner]]]
    return rows[winner], best[winner]


def _gain_above(
    shelf: Shelf, rows: Array, stay_regular: Array, floor: Array, effort: SearchTolerances
) -> Array:
    """Return the best gain when stock outlasts period 1, or -∞ unless it exceeds `floor`."""
    part = select(shelf, (..., rows))
    least = _least_long_discount(part, stay_regular)
    gain = np.full(len(rows), -np.inf)
    possible = np.flatnonzero(least < np.minimum(part.price_1, part.price_2))
    if possible.size:
        arguments = select((part, stay_regular, least, floor), (..., possible))
        _, gain[possible] = best_discount(*arguments, effort)
    return np.where(gain > floor, gain, -np.inf)


def _least_long_discount(shelf: Shelf, stay_regular: Array) -> Array:
    """Return the discount below which no stock outlasts period 1.

    Below it G does not depend on α, so the lowest α is best. It solves μ_2 = p for λ, with k_2 from
    `next_wait`.
    """
    beta = np.maximum(shelf.market.discount_factor, LEAST_PATIENCE)
    wait = (1 / beta + 1) / (beta * stay_regular)
    share_of_price = (1 - wait * shelf.market.holding_rate) / (1 + wait * (1 - beta))
    return np.asarray(np.minimum(shelf.price_1, shelf.price_2) * (1 - share_of_price))
