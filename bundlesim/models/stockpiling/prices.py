"""Regular prices [p_1, p_2].

A segment starts or stops buying a product along straight lines in the plane of the two prices, and
between those lines revenue is quadratic. Its global maximum is thus a crossing of two lines, the
top of a parabola along a line, or the stationary point of one pattern of purchases. All are tried.
"""

from itertools import product

import numpy as np

from bundlesim.models.arrays import Array, pick, select
from bundlesim.models.stockpiling.market import Market, RegularDemand, Rules, regular_demand

BLOCK = 16
TIE = 1e-11
JUST_BELOW = 1 - 1e-10
PATTERNS = np.array(list(product(range(4), repeat=4))).T
"""For each segment: it buys nothing, product 1, product 2, or both."""


def regular_prices(market: Market, rules: Rules) -> tuple[Array, Array]:
    """Apply the pricing rule wherever a price is not given."""
    tastes = market.tastes
    given = np.stack([market.fixed_price_1, market.fixed_price_2])
    costs = np.stack([market.unit_cost_1, market.unit_cost_2])
    if not np.isnan(given).any():
        prices = given
    elif rules.regular_prices == "high_valuation":
        prices = (np.stack([tastes.valuation_1[0], tastes.valuation_2[0]]) + costs) / 2
    elif rules.regular_prices == "mean_valuation":
        prices = np.stack([market.average(tastes.valuation_1), market.average(tastes.valuation_2)])
        prices = (prices + costs) / 2
    else:
        blocks = (
            select(market, (..., slice(start, start + BLOCK), None))
            for start in range(0, given.shape[1], BLOCK)
        )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            prices = np.hstack([_optimal(block, rules.regular_demand) for block in blocks])
    first, second = np.where(np.isnan(given), prices, given)
    return first, second


def _optimal(market: Market, rule: RegularDemand) -> Array:
    """The best prices (2, instances) of a market whose arrays end in an axis of length one."""
    low, high = _price_range(market, rule)

    def revenue(prices: Array) -> Array:
        first, second = regular_demand(market.tastes, prices[0], prices[1], rule)
        margin_1 = prices[0] - market.unit_cost_1
        margin_2 = prices[1] - market.unit_cost_2
        return market.average(margin_1 * first + margin_2 * second)

    def inside(prices: Array) -> Array:
        flat = prices.reshape(2, low.shape[1], -1)
        return np.asarray(np.fmin(np.fmax(flat, low), high))

    origin, direction, crossings = _lines(market, low, high)
    start = crossings[..., :-1]
    length = np.diff(crossings)
    left, middle, right = (
        revenue(inside(origin + direction * (start + length * part))).reshape(start.shape)
        for part in (0.25, 0.5, 0.75)
    )
    top = 0.5 + (right - left) / (8 * (2 * middle - left - right))
    along = np.concatenate([crossings, start + length * np.clip(top, 0.0, 1.0)], axis=-1)
    candidates = np.concatenate(
        [inside(origin + direction * along), inside(_stationary_points(market, rule))], axis=-1
    )
    value = revenue(candidates)
    # Among equal optima take the lowest prices, and then the lower first price.
    most = value.max(axis=-1, keepdims=True)
    is_best = value >= most * (1 - TIE * np.sign(most))
    choice = np.where(is_best, candidates[0] * (1 + 1e-6) + candidates[1], np.inf).argmin(axis=-1)
    return pick(candidates, np.broadcast_to(choice, (2, len(choice))))


def _price_range(market: Market, rule: RegularDemand) -> tuple[Array, Array]:
    """From zero to the price that nobody pays, or only the given price."""
    tastes = market.tastes
    highest = np.stack([tastes.valuation_1[0], tastes.valuation_2[0]])
    if rule != "closed_form":
        most = np.stack(tastes.demand(tastes.valuation_1, tastes.valuation_2))[:, 0]
        highest = highest + np.maximum(tastes.complementarity, 0.0) * most[::-1]
    given = np.stack([market.fixed_price_1, market.fixed_price_2])
    lowest, highest = market.price_range or (np.zeros_like(highest), highest)
    return np.where(np.isnan(given), lowest, given), np.where(np.isnan(given), highest, given)


def _lines(market: Market, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Each line as origin + direction × t, (2, instances, lines, 1), and the t of its crossings."""
    tastes = market.tastes
    one = np.ones_like(low[0])
    value_1 = tastes.valuation_1
    value_2 = tastes.valuation_2
    theta = tastes.complementarity
    # Demand can jump down where a price reaches a valuation, so those lines sit just below it.
    levels_1 = [value_1[0] * JUST_BELOW, value_1[3] * JUST_BELOW, low[0], high[0]]
    levels_2 = [value_2[0] * JUST_BELOW, value_2[3] * JUST_BELOW, low[1], high[1]]
    lines = [(level, 0 * one, 0 * one, one) for level in levels_1]
    lines += [(0 * one, level, one, 0 * one) for level in levels_2]
    for first, second in zip(value_1, value_2, strict=True):
        lines.append((first, second, -theta, 2 * tastes.saturation_2))
        lines.append((first, second, 2 * tastes.saturation_1, -theta))
    table = np.moveaxis(np.array(lines), 0, 2)
    origin = table[:2]
    direction = table[2:]

    def cross(first: Array, second: Array) -> Array:
        return np.asarray(first[0] * second[1] - first[1] * second[0])

    other = direction.swapaxes(2, 3)
    crossings = cross(origin.swapaxes(2, 3) - origin, other) / cross(direction, other)
    return origin, direction, np.sort(np.where(np.isfinite(crossings), crossings, 0.0), axis=-1)


def _stationary_points(market: Market, rule: RegularDemand) -> Array:
    """Where the gradient of revenue vanishes, for each pattern: (2, instances, patterns)."""
    tastes = market.tastes
    buys_1 = PATTERNS[:, None] % 2
    buys_2 = PATTERNS[:, None] // 2
    one = np.ones(1)
    zero = np.zeros(1)
    own_1, cross = tastes.linear_demand(one, zero)
    own_2 = tastes.linear_demand(zero, one)[1]
    if rule != "closed_form":
        both = buys_1 * buys_2
        own_1 = np.where(both, own_1, 1 / (2 * tastes.saturation_1))
        own_2 = np.where(both, own_2, 1 / (2 * tastes.saturation_2))
        cross = cross * both

    level_1 = market.average(buys_1 * (own_1 * tastes.valuation_1 + cross * tastes.valuation_2))
    level_2 = market.average(buys_2 * (own_2 * tastes.valuation_2 + cross * tastes.valuation_1))
    level_1 += market.average(
        buys_1 * own_1 * market.unit_cost_1 + buys_2 * cross * market.unit_cost_2
    )
    level_2 += market.average(
        buys_2 * own_2 * market.unit_cost_2 + buys_1 * cross * market.unit_cost_1
    )
    bend_1 = market.average(2 * buys_1 * own_1)
    bend_2 = market.average(2 * buys_2 * own_2)
    twist = market.average((buys_1 + buys_2) * cross)
    points = np.stack([bend_2 * level_1 - twist * level_2, bend_1 * level_2 - twist * level_1])
    return np.asarray(points / (bend_1 * bend_2 - twist * twist))
