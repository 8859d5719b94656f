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
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.prices import lowest_multiple, terms_at
from bundlesim.models.dynamic_pricing.solver import Revenues, revenues_at
from bundlesim.models.dynamic_pricing.strategies import SINGLE_PRICE, Strategy
from bundlesim.models.steps import on_steps

SCAN = 1 / 12
CLIMB = 1 / 3
CHECK = 2 / 3
"""The refinement of the menus: to find peaks, to climb them, and to tell that a price is idle."""
SCANNED_SURVIVALS = np.array([0.97, 0.8, 0.6, 0.4, 0.2, 0.06, 0.004])
MOST_SCANNED = 24
PROMISING = 0.03
MOST_PEAKS = 4
"""A peak of the scan is climbed if it is among so many best, and within that share of the best."""
FLAT = 1.5e-4
"""A climb ends when no neighbour is lower by this share. The peak is then nearer than a third."""
NOISE = 4e-6
"""The error of a climb's menus, as a share of revenue."""
HOPELESS = 2e-3
"""A climb that trails its rival by this share, beyond its own spread, is given up."""
MOST_ROUNDS = 60
STENCIL = np.array([(first, second) for first in (0, -1, 1) for second in (0, -1, 1)])
NEWTON_TRIAL = len(STENCIL)
"""The index of the quadratic's top among a round's trials."""
FIRST_STEP = 0.08
"""As a share of each price: about half the distance between scanned prices."""
INSIDE = 0.75
"""A move of less than this share of the step shows that the peak lies within the stencil."""
SHRINK_AFTER_NEWTON = 0.3
SHRINK = 0.5
GROW = 1.2
LONGEST_NEWTON_STEP = 3
"""In steps of the stencil."""
MOST_TWIST = 0.98
"""Of the twist at which the quadratic would stop being concave."""
ALONG_THE_RIDGE = (0, -0.7, 0.7)
NUDGE_DOWN = 0.98
"""A price is idle if this share of it earns as much."""
WAS_LOWERED = 0.97
DEEPEST_LOWERING = 30
LOWERING_HALVINGS = 9
"""They find where an idle price starts to matter, within 0.7%."""
ABOVE_COST = 1e-6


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
    ) -> dict[Strategy, Array]:
        """(rows, any) for each strategy. Prices that repeat are solved once."""
        points = np.column_stack([rows.repeat(prices.shape[1]), prices.reshape(-1, 2)])
        distinct, place = _distinct_rows(points)
        market, at_stake = select((self.market, self.at_stake), distinct[:, 0].astype(np.intp))
        terms = terms_at(market, distinct[:, 1], distinct[:, 2], at_stake)
        revenues = revenues_at(market, terms, wanted, refinement)
        return {
            strategy: revenues[strategy][place].reshape(prices.shape[:2]) for strategy in wanted
        }

    def revenue(self, rows: Array, prices: Array, strategy: Strategy, refinement: float) -> Array:
        """The same for one strategy."""
        return self.revenues(rows, prices, [strategy], refinement)[strategy]


def _distinct_rows(points: Array) -> tuple[Array, Array]:
    """As `np.unique` along the first axis gives them with their inverse, but many times sooner."""
    order = np.lexsort(points.T)
    is_new = np.concatenate([[True], np.diff(points[order], axis=0).any(axis=1)])
    place = np.empty(len(order), dtype=np.intp)
    place[order] = is_new.cumsum() - 1
    return points[order[is_new]], place


def solve_jointly(market: Market, sequential: Revenues) -> dict[Strategy, Optimum]:
    """The best regular prices of each strategy that was solved. A fixed price stays fixed."""
    start = np.column_stack([sequential.primary_price, sequential.secondary_price])
    rows = np.arange(len(start))
    is_free = np.isnan(market.primary.fixed_price)
    optima: dict[Strategy, Optimum] = {}
    plain = sequential.no_discount
    for bundle in (False, True):
        family = [strategy for strategy in sequential.by_strategy if strategy.bundle == bundle]
        if not family:
            continue
        space = _space(market, start, sequential.no_discount, bundle)
        candidates = _search(space, family)
        if bundle:  # a bundle strategy that offers nothing is S/I/NT
            candidates.append(optima[SINGLE_PRICE].prices)
        revenues = space.revenues(rows, np.stack(candidates, axis=1), family, 1.0)
        prices = np.stack([start, *candidates], axis=1)
        for strategy in family:
            revenue = np.column_stack([sequential.by_strategy[strategy], revenues[strategy]])
            included = [best.revenue for other, best in optima.items() if strategy.includes(other)]
            floor = np.max([revenue[:, 0], *included, np.where(is_free, plain, -np.inf)], axis=0)
            optima[strategy] = _lowest_of_the_best(prices, revenue, floor)
            plain = optima[SINGLE_PRICE].revenue
    return optima


def _lowest_of_the_best(prices: Array, revenue: Array, floor: Array) -> Optimum:
    """Among candidates (instances, any) that earn the same but for noise."""
    most = revenue.max(axis=1)
    enough = np.maximum(most * (1 - 4 * NOISE), floor * (1 - NOISE / 2))
    is_good = revenue >= np.minimum(enough, most)[:, None]
    best = np.where(is_good, prices.sum(axis=2), np.inf).argmin(axis=1)
    return Optimum(prices[np.arange(len(best)), best], np.maximum(pick(revenue, best), floor))


def _space(market: Market, start: Array, revenue: Array, bundle: bool) -> _Space:
    is_free = np.zeros(start.shape, dtype=bool)
    is_free[:, 0] = np.isnan(market.primary.fixed_price)
    costs = np.zeros(start.shape)
    costs[:, 0] = market.sale_cost
    if secondary := market.secondary:
        # Without a bundle, the secondary's own best price stays best unless its stock is at stake.
        matters = bundle | (market.is_scarce & (not market.secondary_after_stockout))
        is_free[:, 1] = np.isnan(secondary.fixed_price) & matters
        costs[:, 1] = secondary.unit_cost
    step = market.price_step[:, None]
    lowest = np.where(np.isnan(step), costs + ABOVE_COST * start, lowest_multiple(costs, step))
    highest = np.full(start.shape, np.inf)
    for column, product in enumerate((market.primary, secondary)):
        if product and product.price_range:
            lowest[:, column], highest[:, column] = product.price_range
    return _Space(
        market=market,
        start=start,
        is_free=is_free,
        lowest=lowest,
        highest=highest,
        at_stake=(revenue - market.inventory * market.salvage_value) / market.horizon,
    )


def _search(space: _Space, family: Sequence[Strategy]) -> list[Array]:
    """Each strategy's best prices."""
    market = space.market
    rows = np.arange(len(space.start))
    first = _scanned(market.primary, space.lowest[:, 0], space.start[:, 0])
    second = _scanned(market.secondary or market.primary, space.lowest[:, 1], space.start[:, 1])
    grid = np.stack(np.broadcast_arrays(first[:, :, None], second[:, None]), axis=-1)
    ridge = np.sort(np.hstack([first, second]))[:, ::2, None].repeat(2, axis=2)
    points = space.allowed(rows, np.concatenate([grid.reshape(len(rows), -1, 2), ridge], axis=1))
    best_prices = []
    for strategy, values in space.revenues(rows, points, family, SCAN).items():
        on_grid, on_ridge = np.split(values, [-ridge.shape[1]], axis=1)
        is_peak = np.hstack(
            [_is_peak(on_grid.reshape(grid.shape[:3])), _is_peak(on_ridge[:, None])]
        )
        heights = np.where(is_peak, values, -np.inf)
        ranked = np.argsort(-heights, axis=1, kind="stable")[:, :MOST_PEAKS]
        top = np.take_along_axis(heights, ranked, axis=1)
        owner, rank = np.nonzero(top >= top[:, :1] - PROMISING * np.abs(top[:, :1]))
        climbed = _climb(space, strategy, owner, points[owner, ranked[owner, rank]])
        prices = _lowered(space, strategy, climbed)
        # A small peak can stand at the edge of a plateau, where the grid is too coarse to see it.
        moved = np.flatnonzero((prices < WAS_LOWERED * climbed).any(axis=1))
        if moved.size and strategy.bundle:
            edge = select(space, moved)
            climbed = _climb(edge, strategy, np.arange(moved.size), prices[moved], first_round=1)
            prices[moved] = _lowered(edge, strategy, climbed)
        best_prices.append(prices)
    return best_prices


def _scanned(product: Product, lowest: Array, start: Array) -> Array:
    """Quantiles of each valuation above the cost, and the sequential price, in order."""
    prices = np.sort(product.quantiles_above(lowest[:, None], SCANNED_SURVIVALS))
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
    """The best prices that a pattern search, helped by Newton's step, reaches from any start.

    `rows` gives the instance of each start in `centre`. Round 0 uses the menus of the scan.
    """
    least_step = np.nan_to_num(space.market.price_step)[rows, None]
    step = np.maximum(FIRST_STEP * centre, least_step) * space.is_free[rows]
    value = np.zeros(len(rows))
    climbing = np.arange(len(rows))
    for round_number in range(first_round, MOST_ROUNDS):
        own = rows[climbing]
        here = centre[climbing]
        width = step[climbing]
        refinement = CLIMB if round_number else SCAN
        stencil = space.allowed(own, here[:, None] + STENCIL * width[:, None])
        around = space.revenue(own, stencil, strategy, refinement)
        extra = space.allowed(own, _extra_trials(around, here, width, strategy))
        points = np.concatenate([stencil, extra], axis=1)
        values = np.hstack([around, space.revenue(own, extra, strategy, refinement)])

        size = np.abs(around[:, 0])
        is_better = values.max(axis=1) > around[:, 0] + NOISE * size
        best = np.where(is_better, values.argmax(axis=1), 0)
        centre[climbing] = points[np.arange(len(own)), best]
        value[climbing] = pick(values, best)

        is_inside = (np.abs(centre[climbing] - here) <= INSIDE * width).all(axis=1)
        shrink = np.where(best == NEWTON_TRIAL, SHRINK_AFTER_NEWTON, SHRINK)
        wanted = width * np.where(is_inside, shrink, GROW)[:, None]
        step[climbing] = np.maximum(wanted, least_step[climbing]) * space.is_free[own]

        spread = np.ptp(around, axis=1)
        cannot_shrink = (step[climbing] >= width).all(axis=1)
        is_done = is_inside & ((spread < FLAT * size) | cannot_shrink) & (round_number > 0)
        leader = best_of_each(rows, value)[own]
        is_hopeless = value[climbing] + spread + HOPELESS * size < value[leader]
        is_near_leader = (np.abs(centre[climbing] - centre[leader]) <= width / 2).all(axis=1)
        is_dropped = is_hopeless | (is_near_leader & (leader != climbing))
        value[climbing[is_dropped]] = -np.inf
        climbing = climbing[~(is_dropped | is_done)]
        if not climbing.size:
            break
    return np.asarray(centre[best_of_each(rows, value)])


def _extra_trials(around: Array, here: Array, width: Array, strategy: Strategy) -> Array:
    """The top of the quadratic through the stencil and, near the ridge, three points on it."""
    value = around.reshape(-1, 3, 3)  # along each price: here, lower, higher
    centre = value[:, :1, 0]
    lower = np.column_stack([value[:, 1, 0], value[:, 0, 1]])
    higher = np.column_stack([value[:, 2, 0], value[:, 0, 2]])
    slope = (higher - lower) / 2
    bend = np.maximum(2 * centre - lower - higher, NOISE * np.abs(centre))
    both_bends = bend.prod(axis=1, keepdims=True)
    twist = (value[:, 2, 2] + value[:, 1, 1] - value[:, 1, 2] - value[:, 2, 1])[:, None] / 4
    limit = MOST_TWIST * np.sqrt(both_bends)
    twist = twist.clip(-limit, limit)
    # Cramer's rule on [[bend_1, -twist], [-twist, bend_2]] shift = slope.
    shift = np.nan_to_num(
        (bend[:, ::-1] * slope + twist * slope[:, ::-1]) / (both_bends - twist**2)
    )
    excess = np.maximum(np.abs(shift).max(axis=1, keepdims=True) / LONGEST_NEWTON_STEP, 1)
    top = here + width * shift / excess

    is_near = (np.ptp(here, axis=1) < width.max(axis=1)) & strategy.bundle
    along = here.mean(axis=1, keepdims=True) + width.max(axis=1, keepdims=True) * ALONG_THE_RIDGE
    ridge = np.where(is_near[:, None, None], along[:, :, None], top[:, None])
    return np.concatenate([top[:, None], ridge], axis=1)


def _lowered(space: _Space, strategy: Strategy, prices: Array) -> Array:
    """Bring a price that is higher than any customer pays down to where it starts to matter."""
    prices = prices.copy()
    for product in (0, 1):
        rows = np.flatnonzero(space.is_free[:, product])
        if not rows.size:
            continue
        factors = np.ones((2, 2))
        factors[1, product] = NUDGE_DOWN
        trials = space.allowed(rows, prices[rows, None] * factors)
        top, nudged = space.revenue(rows, trials, strategy, CHECK).T
        enough = top - 2 * NOISE * np.abs(top)
        rows, enough = select((rows, enough), nudged >= enough)
        low = np.maximum(space.lowest[rows, product], prices[rows, product] / DEEPEST_LOWERING)
        for _ in range(LOWERING_HALVINGS if rows.size else 0):
            trial = prices[rows]
            trial[:, product] = np.sqrt(low * trial[:, product])
            trial = space.allowed(rows, trial[:, None])
            holds = space.revenue(rows, trial, strategy, CHECK)[:, 0] >= enough
            prices[rows[holds]] = trial[holds, 0]
            low[~holds] = trial[~holds, 0, product]
    return prices
