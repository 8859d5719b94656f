"""The customer whose marginal values depend on the stock that a promotion finds.

In each period, m against the incoming imbalance x is a rising, piecewise linear curve. A sweep
goes back from the last period. It mixes the next period's curve with λ(x) at equal x, by the Euler
equation, and then adds the period's own draws at equal m. Period 0 gives a new λ(x).
"""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part
from bundlesim.models.stockpiling.exact.curves import aligned, distance, thinned
from bundlesim.models.stockpiling.shopper import (
    INDIFFERENT,
    Shopper,
    consumption,
    marginal_value_after,
    next_wait,
)

MOST_SWEEPS = 20_000
MAX_VALUE_OVER_PRICE = 1e8
"""No stock is kept for a period in which a pair is worth this many times its price."""
SETTLED = 3.0
"""The change, in units of the tolerance, at which iteration stops. Thinning adds noise that may
never die down, so the allowance grows with every sweep that brings no progress.
"""
INCOMING, VALUE, OUTGOING, DRAW_1, DRAW_2, CONSUMED_1, CONSUMED_2 = range(7)
"""The columns of a period's curve."""
COLUMNS = 7
VERTICES_A_PIECE = 6
"""A piece has two ends, and up to one kink for each of the four consumption conditions."""


@kernel_part
def solve_policy(
    shopper: Shopper, guess: float, last_period: int, x_unit: float, m_unit: float
) -> list[Array]:
    """Return a curve for each period from `last_period` back to 0, from λ_1 = `guess`."""
    holding_cost = shopper.holding_cost_1 + shopper.holding_cost_2
    wait = 0.0
    uses = []
    for period in range(last_period + 1):
        pair_value = marginal_value_after(shopper, wait, shopper.bundle_price, holding_cost)
        if not pair_value < MAX_VALUE_OVER_PRICE * shopper.bundle_price:
            break
        uses.append(_consumption_curve(shopper, pair_value, period))
        wait = next_wait(shopper, wait, period)
    last_period = len(uses) - 1

    at_promotion = np.zeros((1, 2))
    at_promotion[0, VALUE] = guess
    least_change = np.inf
    stalled_sweeps = 0
    for _ in range(MOST_SWEEPS):
        periods = [_period_curve(np.zeros((1, 2)), uses[last_period])]
        for period in range(last_period - 1, -1, -1):
            stays = shopper.stay_regular if period else 1.0
            carried = _carried_imbalance(
                shopper, thinned(periods[-1], x_unit, m_unit), at_promotion, stays
            )
            periods.append(_period_curve(carried, uses[period]))
        before = at_promotion
        at_promotion = thinned(periods[-1], x_unit, m_unit)
        change = distance(before, at_promotion, x_unit, m_unit)
        stalled_sweeps = 0 if change < least_change else stalled_sweeps + 1
        least_change = min(least_change, change)
        if change < SETTLED * (1 + stalled_sweeps):
            return periods
    raise ArithmeticError("the customer's marginal values did not settle")


@kernel_part
def _carried_imbalance(shopper: Shopper, regular: Array, promotion: Array, stays: float) -> Array:
    """Apply the Euler equation to get the imbalance that is carried on, as a curve in m."""
    both = aligned(regular, promotion)
    carried = np.empty((len(both), 2))
    least = -np.inf
    for row in range(len(both)):
        expected = stays * both[row, 1] + (1 - stays) * both[row, 2]
        least = max(least, shopper.discount_factor * expected - shopper.holding_cost_1)
        carried[row, 0] = least
        carried[row, 1] = both[row, 0]
    return carried


@kernel_part
def _period_curve(carried: Array, use: Array) -> Array:
    """Build a period's curve: the incoming imbalance is what is drawn plus what is carried on."""
    both = aligned(carried, use)
    curve = np.empty((len(both), COLUMNS))
    count = 0
    for row in range(len(both)):
        if use[0, 0] <= both[row, 0] <= use[-1, 0]:
            for column in range(VALUE, COLUMNS):
                curve[count, column] = both[row, column - 1]
            incoming = curve[count, OUTGOING] + curve[count, DRAW_2] - curve[count, DRAW_1]
            curve[count, INCOMING] = (
                max(incoming, curve[count - 1, INCOMING]) if count else incoming
            )
            count += 1
    return curve[:count]


@kernel_part
def _consumption_curve(shopper: Shopper, pair_value: float, period: int) -> Array:
    """Return rows (m, D_1, D_2, C_1, C_2) for a period whose marginal values have this sum.

    As m rises she draws on product 1 alone, then on both or neither, then on product 2 alone.
    """
    price_1, price_2 = shopper.price_1, shopper.price_2
    start = min(price_1, pair_value - price_2)
    stop = max(price_1, pair_value - price_2)
    # At a promotion singles keep m between those two. Later it can stray, but never this far.
    reach = 2 * (price_1 + price_2 - shopper.bundle_price)
    lowest = price_1 - reach if period else start
    highest = pair_value - price_2 + reach if period else stop
    edges = (lowest, start, stop, highest)
    draws_both = period == 0 or pair_value < INDIFFERENT * (price_1 + price_2)

    use = np.empty((3 * VERTICES_A_PIECE, 5))
    count = 0
    for piece in range(3):
        draws_1 = piece == 0 or (piece == 1 and draws_both)
        draws_2 = piece == 2 or (piece == 1 and draws_both)
        value = edges[piece]
        end = edges[piece + 1]
        for _ in range(VERTICES_A_PIECE):
            first, second = consumption(shopper, value, pair_value - value)
            use[count, 0] = value
            use[count, 1] = first if draws_1 else 0.0
            use[count, 2] = second if draws_2 else 0.0
            use[count, 3] = first
            use[count, 4] = second
            count += 1
            if value >= end:
                break
            value = _next_kink(shopper, pair_value, edges[piece], end, value)
    return use[:count]


@kernel_part
def _next_kink(
    shopper: Shopper, pair_value: float, start: float, end: float, after: float
) -> float:
    """Return the first m beyond `after` at which she starts or stops consuming a product."""
    at_start = _consumption_conditions(shopper, pair_value, start)
    at_end = _consumption_conditions(shopper, pair_value, end)
    nearest = end
    for kind in range(4):
        if at_start[kind] * at_end[kind] < 0:
            kink = start + (end - start) * at_start[kind] / (at_start[kind] - at_end[kind])
            nearest = kink if after < kink < nearest else nearest
    return nearest


@kernel_part
def _consumption_conditions(
    shopper: Shopper, pair_value: float, value: float
) -> tuple[float, float, float, float]:
    """Return the four numbers whose signs decide which products the customer consumes."""
    net_1 = shopper.valuation_1 - min(value, shopper.price_1)
    net_2 = shopper.valuation_2 - min(pair_value - value, shopper.price_2)
    with_2 = 2 * shopper.saturation_2 * net_1 + shopper.complementarity * net_2
    with_1 = 2 * shopper.saturation_1 * net_2 + shopper.complementarity * net_1
    return net_1, net_2, with_2, with_1
