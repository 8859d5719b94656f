"""Regular prices [p_1, p_2].

A segment starts or stops buying a product along straight lines in the plane of the two prices, and
between those lines revenue is quadratic. Its global maximum is thus a crossing of two lines, the
top of a parabola along a line, or the stationary point of one pattern of purchases. All are tried.
With a price step, each multiple for p_1 is tried with its best multiple for p_2.
"""

import numpy as np

from bundlesim.models.arrays import Array, pick, select
from bundlesim.models.steps import round_to_step
from bundlesim.models.stockpiling.market import (
    RegularDemand,
    Rules,
    StockpilingMarket,
    regular_demand,
)
from bundlesim.models.stockpiling.pieces import (
    best_price,
    clipped,
    lowest_best,
    multiples,
    parabola_vertex,
)

BLOCK = 16
"""The number of instances that are solved at once, so that their candidates fit in the cache."""
JUST_BELOW = 1 - 1e-10
BUYS_1 = np.array([0, 1, 0, 1])
BUYS_2 = np.array([0, 0, 1, 1])
"""A segment buys nothing, product 1, product 2, or both. A pattern gives each segment one."""


def regular_prices(market: StockpilingMarket, rules: Rules) -> tuple[Array, Array]:
    """Apply the pricing rule wherever a price is not given."""
    tastes = market.tastes
    given = np.stack([market.fixed_price_1, market.fixed_price_2])
    if rules.regular_prices == "optimal":
        first, second = optimal_prices(market, rules.regular_demand)
        return first, second
    if rules.regular_prices == "high_valuation":
        valuations = np.stack([tastes.valuation_1[0], tastes.valuation_2[0]])
    else:
        valuations = np.stack(
            [market.average(tastes.valuation_1), market.average(tastes.valuation_2)]
        )
    prices = (valuations + np.stack([market.unit_cost_1, market.unit_cost_2])) / 2
    prices = round_to_step(prices, market.price_step)
    first, second = np.where(np.isnan(given), prices, given)
    return first, second


def optimal_prices(market: StockpilingMarket, rule: RegularDemand) -> Array:
    """Optimise the regular prices that are not given, and return both: (2, instances)."""
    given = np.stack([market.fixed_price_1, market.fixed_price_2])
    prices = given.copy()
    is_open = np.isnan(given).any(axis=0)
    has_step = ~np.isnan(market.price_step)
    stepless = np.flatnonzero(is_open & ~has_step)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for start in range(0, len(stepless), BLOCK):
            rows = stepless[start : start + BLOCK]
            prices[:, rows] = _optimal_continuous_prices(select(market, (..., rows, None)), rule)
        for row in np.flatnonzero(is_open & has_step):
            prices[:, row] = _optimal_multiples(select(market, (..., [row], None)), rule)
    return prices


def revenue_of(
    market: StockpilingMarket, price_1: Array, price_2: Array, rule: RegularDemand
) -> Array:
    """Return the revenue per period with no offer, Π_R, less unit costs."""
    first, second = regular_demand(market.tastes, price_1, price_2, rule)
    margin_1 = price_1 - market.unit_cost_1
    margin_2 = price_2 - market.unit_cost_2
    return market.average(margin_1 * first + margin_2 * second)


def _optimal_multiples(market: StockpilingMarket, rule: RegularDemand) -> Array:
    """Find the two best stepped prices of one instance with two trailing unit axes."""
    low, high = price_range(market, rule)
    tastes = market.tastes

    def with_the_best_second(firsts: Array) -> Array:
        first = firsts[:, None]
        above = first - tastes.valuation_1
        stops_buying_1 = (
            tastes.valuation_2 - above * 2 * tastes.saturation_2 / tastes.complementarity
        )
        stops_buying_2 = tastes.valuation_2 - above * tastes.complementarity / (
            2 * tastes.saturation_1
        )
        one = np.ones_like(first)
        edges = np.hstack(
            [*stops_buying_1, *stops_buying_2, *(tastes.valuation_2 * JUST_BELOW * one)]
        )
        seconds = best_price(
            lambda second: revenue_of(market, first, second, rule),
            edges,
            low[1] * one,
            high[1] * one,
            market.price_step,
        )
        return np.stack([firsts, seconds])

    blocks = multiples(low[0].item(), high[0].item(), market.price_step.item())
    pairs = np.hstack([with_the_best_second(firsts) for firsts in blocks])
    values = revenue_of(market, pairs[:1], pairs[1:], rule)[0]
    return np.asarray(pairs[:, lowest_best(pairs.sum(axis=0), values)])


def _optimal_continuous_prices(market: StockpilingMarket, rule: RegularDemand) -> Array:
    """Find the best prices (2, instances) of a market with one trailing unit axis."""
    low, high = price_range(market, rule)

    def revenue(prices: Array) -> Array:
        return revenue_of(market, prices[0], prices[1], rule)

    def inside(prices: Array) -> Array:
        return clipped(prices.reshape(2, low.shape[1], -1), low, high)

    origin, direction, crossings = _demand_boundaries(market, low, high)
    start = crossings[..., :-1]
    length = np.diff(crossings)
    left, middle, right = (
        revenue(inside(origin + direction * (start + length * part))).reshape(start.shape)
        for part in (0.25, 0.5, 0.75)
    )
    top = 0.5 + parabola_vertex(left, middle, right) / 4
    along = np.concatenate([crossings, start + length * np.clip(top, 0.0, 1.0)], axis=-1)
    candidates = np.concatenate(
        [inside(origin + direction * along), inside(_stationary_points(market, rule))], axis=-1
    )
    # Among equal optima take the lowest prices, and then the lower first price.
    choice = lowest_best(candidates[0] * (1 + 1e-6) + candidates[1], revenue(candidates))
    return pick(candidates, np.broadcast_to(choice, (2, len(choice))))


def price_range(market: StockpilingMarket, rule: RegularDemand) -> tuple[Array, Array]:
    """Return the bounds on each price: from zero to where nobody buys, or the given price."""
    tastes = market.tastes
    highest = np.stack([tastes.valuation_1[0], tastes.valuation_2[0]])
    if rule != "closed_form":
        most = np.stack(tastes.demand(tastes.valuation_1, tastes.valuation_2))[:, 0]
        highest = highest + np.maximum(tastes.complementarity, 0.0) * most[::-1]
    given = np.stack([market.fixed_price_1, market.fixed_price_2])
    lowest, highest = market.price_range or (np.zeros_like(highest), highest)
    return np.where(np.isnan(given), lowest, given), np.where(np.isnan(given), highest, given)


def _demand_boundaries(
    market: StockpilingMarket, low: Array, high: Array
) -> tuple[Array, Array, Array]:
    """Return each line as origin + direction × t, and the values of t at its crossings."""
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


def _stationary_points(market: StockpilingMarket, rule: RegularDemand) -> Array:
    """Return the stationary point of revenue for each pattern: (2, instances, patterns)."""
    tastes = market.tastes
    one = np.ones(1)
    zero = np.zeros(1)
    own_1, cross = tastes.linear_demand(one, zero)
    own_2 = tastes.linear_demand(zero, one)[1]
    if rule != "closed_form":
        both = BUYS_1 * BUYS_2
        own_1 = np.where(both, own_1, 1 / (2 * tastes.saturation_1))
        own_2 = np.where(both, own_2, 1 / (2 * tastes.saturation_2))
        cross = cross * both

    def by_pattern(by_choice: Array) -> Array:
        """Average over the segments, given what each would add under its four choices."""
        total, *others = market.shares * by_choice
        for added in others:
            total = (total[:, :, None] + added[:, None, :]).reshape(len(added), -1)
        return np.asarray(total)

    level_1 = by_pattern(BUYS_1 * (own_1 * tastes.valuation_1 + cross * tastes.valuation_2))
    level_2 = by_pattern(BUYS_2 * (own_2 * tastes.valuation_2 + cross * tastes.valuation_1))
    cost_1 = BUYS_1 * market.unit_cost_1
    cost_2 = BUYS_2 * market.unit_cost_2
    level_1 += by_pattern(own_1 * cost_1 + cross * cost_2)
    level_2 += by_pattern(own_2 * cost_2 + cross * cost_1)
    curvature_1 = by_pattern(2 * BUYS_1 * own_1)
    curvature_2 = by_pattern(2 * BUYS_2 * own_2)
    cross_derivative = by_pattern((BUYS_1 + BUYS_2) * cross)
    points = np.stack(
        [
            curvature_2 * level_1 - cross_derivative * level_2,
            curvature_1 * level_2 - cross_derivative * level_1,
        ]
    )
    return np.asarray(points / (curvature_1 * curvature_2 - cross_derivative * cross_derivative))
