"""Regular prices chosen together with each strategy's discounts.

Revenue in the two prices can have several peaks. It has a ridge where they are equal, if the
cheaper one caps the discount, and it is flat where a price is never charged. So the search scans a
grid on rough menus, climbs from each promising peak on finer ones, lowers any price that does not
matter, and values the result on the full menus.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, pick, select
from bundlesim.models.dynamic_pricing.market import (
    SINGLE_PRICE,
    STRATEGIES,
    Market,
    Product,
    Strategy,
)
from bundlesim.models.dynamic_pricing.prices import lowest_multiple, on_steps, terms_at
from bundlesim.models.dynamic_pricing.solver import Revenues, revenues_at

SCAN, CLIMB = 1 / 12, 1 / 3
"""The refinement of the menus."""
SCANNED_SURVIVALS = np.array([0.97, 0.8, 0.6, 0.4, 0.2, 0.06, 0.004])
MOST_SCANNED = 24
PROMISING, MOST_PEAKS = 0.03, 4
"""A peak of the scan is climbed if it is among so many best, and within this share of the best."""
FLAT = 1.5e-4
"""A climb ends when no neighbour is lower by this share. The peak is then nearer than a third."""
NOISE = 4e-6
MOST_ROUNDS = 60
STENCIL = np.array([(first, second) for first in (0, -1, 1) for second in (0, -1, 1)])


@dataclass(frozen=True)
class Optimum:
    """One strategy's best prices (instances, 2) and revenue."""

    prices: Array
    revenue: Array


@dataclass(frozen=True)
class _Space:
    """The prices open to one family of strategies. Arrays have shape (instances, 2)."""

    market: Market
    start: Array
    """The sequential prices."""
    is_free: Array
    lowest: Array
    highest: Array
    at_stake: Array
    """What a period earns at the sequential prices: (instances,)."""

    def allowed(self, rows: Array, prices: Array) -> Array:
        """The nearest prices that can be charged, for an array (rows, any, 2)."""
        stepped = on_steps(prices, self.market.price_step[rows, None, None])
        in_range = stepped.clip(self.lowest[rows, None], self.highest[rows, None])
        return np.where(self.is_free[rows, None], in_range, self.start[rows, None])

    def revenues(
        self, rows: Array, prices: Array, wanted: Sequence[Strategy], refinement: float
    ) -> Array:
        """(strategies, rows, any). Prices that repeat are solved once."""
        points = np.column_stack([rows.repeat(prices.shape[1]), prices.reshape(-1, 2)])
        order = np.lexsort(points.T)
        is_new = np.concatenate([[True], np.diff(points[order], axis=0).any(axis=1)])
        distinct, place = points[order[is_new]], np.empty(len(order), dtype=np.intp)
        place[order] = is_new.cumsum() - 1
        market, at_stake = select((self.market, self.at_stake), distinct[:, 0].astype(np.intp))
        terms = terms_at(market, distinct[:, 1], distinct[:, 2], at_stake)
        found = revenues_at(market, terms, wanted, refinement)
        return np.array([found[each][place] for each in wanted]).reshape(
            len(wanted), *prices.shape[:2]
        )


def solve_jointly(market: Market, sequential: Revenues) -> dict[Strategy, Optimum]:
    """The best regular prices of every strategy. A fixed price stays fixed."""
    start = np.column_stack([sequential.primary_price, sequential.secondary_price])
    rows, is_free = np.arange(len(start)), np.isnan(market.primary.fixed_price)
    optima: dict[Strategy, Optimum] = {}
    plain = sequential.no_discount
    for bundle in (False, True):
        family, space = (
            [each for each in STRATEGIES if each.bundle == bundle],
            _space(market, start, sequential.no_discount, bundle),
        )
        found = _search(space, family)
        # A bundle strategy that offers nothing is S/I/NT, so those prices are a candidate too.
        others = [optima[SINGLE_PRICE].prices] if bundle else []
        prices = np.stack([*found, *others], axis=1)
        revenues = space.revenues(rows, prices, family, 1.0)
        prices = np.concatenate([start[:, None], prices], axis=1)
        for strategy, revenue in zip(family, revenues, strict=True):
            revenue = np.column_stack([sequential.by_strategy[strategy], revenue])
            floors = [each.revenue for other, each in optima.items() if strategy.includes(other)]
            floor = np.max([revenue[:, 0], *floors, np.where(is_free, plain, -np.inf)], axis=0)
            # Among the prices that are as good as the best, take the lowest.
            enough = np.maximum(revenue.max(axis=1) * (1 - 4 * NOISE), floor * (1 - NOISE / 2))
            is_good = revenue >= np.minimum(enough, revenue.max(axis=1))[:, None]
            best = np.where(is_good, prices.sum(axis=2), np.inf).argmin(axis=1)
            optima[strategy] = Optimum(prices[rows, best], np.maximum(pick(revenue, best), floor))
            plain = optima[SINGLE_PRICE].revenue
    return optima


def _space(market: Market, start: Array, revenue: Array, bundle: bool) -> _Space:
    secondary, step = market.secondary, market.price_step[:, None]
    # Without a bundle, the secondary's own best price stays best unless its stock is at stake.
    matters = bundle | (market.is_scarce & (not market.secondary_after_stockout))
    second = np.isnan(secondary.fixed_price) & matters if secondary else np.zeros(len(start), bool)
    first = np.isnan(market.primary.fixed_price)
    costs = np.column_stack(
        [market.sale_cost, secondary.unit_cost if secondary else 0 * start[:, 1]]
    )
    lowest = np.where(np.isnan(step), costs + 1e-6 * start, lowest_multiple(costs, step))
    at_stake = (revenue - market.inventory * market.salvage_value) / market.horizon
    highest = np.full(start.shape, np.inf)
    for column, product in enumerate((market.primary, secondary)):
        if product and product.price_range:
            lowest[:, column], highest[:, column] = product.price_range
    return _Space(
        market=market,
        start=start,
        is_free=np.column_stack([first, second]),
        lowest=lowest,
        highest=highest,
        at_stake=at_stake,
    )


def _search(space: _Space, family: Sequence[Strategy]) -> list[Array]:
    """Each strategy's best prices."""
    market, rows = space.market, np.arange(len(space.start))
    products = market.primary, market.secondary or market.primary
    axes = [_scanned(x, space.lowest[:, j], space.start[:, j]) for j, x in enumerate(products)]
    grid = np.stack(np.broadcast_arrays(axes[0][:, :, None], axes[1][:, None]), axis=-1)
    ridge = np.sort(np.concatenate(axes, axis=1))[:, ::2, None].repeat(2, axis=2)
    points = space.allowed(rows, np.concatenate([grid.reshape(len(rows), -1, 2), ridge], axis=1))
    found = []
    for strategy, values in zip(family, space.revenues(rows, points, family, SCAN), strict=True):
        on_grid, on_ridge = np.split(values, [-ridge.shape[1]], axis=1)
        is_peak = _is_peak(on_grid.reshape(grid.shape[:3])), _is_peak(on_ridge[:, None])
        heights = np.where(np.concatenate(is_peak, axis=1), values, -np.inf)
        ranked = np.argsort(-heights, axis=1, kind="stable")[:, :MOST_PEAKS]
        top = np.take_along_axis(heights, ranked, axis=1)
        owner, rank = np.nonzero(top >= top[:, :1] - PROMISING * np.abs(top[:, :1]))
        climbed = _climb(space, strategy, owner, points[owner, ranked[owner, rank]])
        prices = _lowered(space, strategy, climbed.copy())
        # A small peak can stand at the edge of a plateau, where the grid is too coarse to see it.
        if (
            moved := np.flatnonzero((prices < 0.97 * climbed).any(axis=1))
        ).size and strategy.bundle:
            edge = select(space, moved)
            climbed = _climb(edge, strategy, np.arange(moved.size), prices[moved], first_round=1)
            prices[moved] = _lowered(edge, strategy, climbed)
        found.append(prices)
    return found


def _scanned(product: Product, lowest: Array, start: Array) -> Array:
    """Quantiles of each valuation above the cost, and the sequential price, in order."""
    quantiles = [
        each.price_at(np.maximum(each.survival(lowest[:, None]), 1e-100) * SCANNED_SURVIVALS)
        for each in product.valuations
    ]
    prices = np.sort(np.concatenate(quantiles, axis=1))
    kept = np.linspace(0, prices.shape[1] - 1, min(prices.shape[1], MOST_SCANNED)).round()
    return np.sort(np.column_stack([prices[:, kept.astype(int)], start]))


def _is_peak(values: Array) -> Array:
    """Flattened, for (instances, rows, columns). Of a plateau only the lowest corner counts."""
    padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
    is_peak = np.ones(values.shape, dtype=bool)
    for down, across in STENCIL[1:].tolist():
        other = padded[:, 1 + down :, 1 + across :][:, : values.shape[1], : values.shape[2]]
        is_peak &= values > other if (down, across) < (0, 0) else values >= other
    return is_peak.reshape(len(values), -1)


def _climb(
    space: _Space, strategy: Strategy, rows: Array, centre: Array, first_round: int = 0
) -> Array:
    """The best prices that a pattern search, helped by Newton's step, reaches from any start."""
    least = np.nan_to_num(space.market.price_step)[rows, None]
    step = np.maximum(0.08 * centre, least) * space.is_free[rows]
    value, climbing = np.zeros(len(rows)), np.arange(len(rows))
    for round_number in range(first_round, MOST_ROUNDS):
        own, here, width = rows[climbing], centre[climbing], step[climbing]
        refinement = CLIMB if round_number else SCAN
        points = space.allowed(own, here[:, None] + STENCIL * width[:, None])
        around = space.revenues(own, points, [strategy], refinement)[0]
        extra = space.allowed(own, _extra_trials(around, here, width, strategy))
        points = np.concatenate([points, extra], axis=1)
        values = np.column_stack([around, space.revenues(own, extra, [strategy], refinement)[0]])

        size, best = np.abs(around[:, 0]), values.argmax(axis=1)
        best *= values.max(axis=1) > around[:, 0] + NOISE * size
        centre[climbing], value[climbing] = points[np.arange(len(own)), best], pick(values, best)
        is_inside = (np.abs(centre[climbing] - here) <= 0.75 * width).all(axis=1)
        shrink = np.where(best == len(STENCIL), 0.3, 0.5)
        wanted = width * np.where(is_inside, shrink, 1.2)[:, None]
        step[climbing] = np.maximum(wanted, least[climbing]) * space.is_free[own]

        spread = np.ptp(around, axis=1)
        is_done = is_inside & ((spread < FLAT * size) | (step[climbing] >= width).all(axis=1))
        leader = best_of_each(rows, value)[own]
        is_hopeless = value[climbing] + spread + 2e-3 * size < value[leader]
        is_twin = (np.abs(centre[climbing] - centre[leader]) <= width / 2).all(axis=1) & (
            leader != climbing
        )
        value[climbing[is_hopeless | is_twin]] = -np.inf
        climbing = climbing[~(is_hopeless | is_twin | (is_done & (round_number > 0)))]
        if not climbing.size:
            break
    return np.asarray(centre[best_of_each(rows, value)])


def _extra_trials(around: Array, here: Array, width: Array, strategy: Strategy) -> Array:
    """The top of the quadratic through the stencil and, near the ridge, three points on it."""
    value = around.reshape(-1, 3, 3)
    centre, lower, higher = value[:, :1, 0], value[:, [1, 0], [0, 1]], value[:, [2, 0], [0, 2]]
    slope, bend = (
        (higher - lower) / 2,
        np.maximum(2 * centre - lower - higher, NOISE * np.abs(centre)),
    )
    twist = (value[:, 2, 2] + value[:, 1, 1] - value[:, 1, 2] - value[:, 2, 1])[:, None] / 4
    limit = 0.98 * np.sqrt(bend.prod(axis=1, keepdims=True))
    twist = twist.clip(-limit, limit)
    shift = (bend[:, ::-1] * slope + twist * slope[:, ::-1]) / (
        bend.prod(axis=1, keepdims=True) - twist**2
    )
    shift = np.nan_to_num(shift)
    top = here + width * shift / np.maximum(np.abs(shift).max(axis=1, keepdims=True) / 3, 1)
    is_near = (np.ptp(here, axis=1) < width.max(axis=1)) & strategy.bundle
    along = here.mean(axis=1, keepdims=True) + width.max(axis=1, keepdims=True) * [0, -0.7, 0.7]
    ridge = np.where(is_near[:, None, None], along[:, :, None], top[:, None])
    return np.concatenate([top[:, None], ridge], axis=1)


def _lowered(space: _Space, strategy: Strategy, prices: Array) -> Array:
    """Bring a price that is higher than any customer pays down to where it starts to matter."""
    for product in (0, 1):
        rows = np.flatnonzero(space.is_free[:, product])
        if not rows.size:
            continue
        factors = np.ones((2, 2))
        factors[1, product] = 0.98
        trials = space.allowed(rows, prices[rows, None] * factors)
        top, lower = space.revenues(rows, trials, [strategy], 2 * CLIMB)[0].T
        is_flat = lower >= top - 2 * NOISE * np.abs(top)
        rows, enough = rows[is_flat], (top - 2 * NOISE * np.abs(top))[is_flat]
        low = np.maximum(space.lowest[rows, product], prices[rows, product] / 30)
        for _ in range(9) if rows.size else ():
            trial = prices[rows]
            trial[:, product] = np.sqrt(low * trial[:, product])
            trial = space.allowed(rows, trial[:, None])
            holds = space.revenues(rows, trial, [strategy], 2 * CLIMB)[0, :, 0] >= enough
            prices[rows[holds]], low[~holds] = trial[holds, 0], trial[~holds, 0, product]
    return prices
