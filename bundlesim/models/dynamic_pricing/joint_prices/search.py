"""Regular prices chosen together with each strategy's discounts.

Revenue in the two prices can have several peaks. It has a ridge where they are equal, if the
cheaper one caps the discount, and it is flat where a price is never charged. So the search scans a
grid on rough menus, climbs from each promising peak on finer ones, lowers any price that does not
matter, and values the result on the full menus.
"""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, pick, select
from bundlesim.models.dynamic_pricing.joint_prices.climbing import climb
from bundlesim.models.dynamic_pricing.joint_prices.price_space import (
    CHECK,
    NOISE,
    SCAN,
    PriceSpace,
    price_space,
)
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.solver import Revenues
from bundlesim.models.dynamic_pricing.strategies import SINGLE_PRICE, Strategy

SCANNED_SURVIVALS = np.array([0.97, 0.8, 0.6, 0.4, 0.2, 0.06, 0.004])
MOST_SCANNED = 24
SCANNED_STOCK = 64
"""A scaled season keeps at least this many units, so rounding moves its load by under 2%."""
NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
PROMISING = 0.03
MOST_PEAKS = 4
"""At most this many peaks are climbed, and only those within `PROMISING` of the best."""
NUDGE_DOWN = 0.98
"""A price is idle, which means that nobody pays it, if this fraction of it earns as much."""
WAS_LOWERED = 0.97
DEEPEST_LOWERING = 30
FIRST_LOWERING = 0.8
"""Most idle prices start to matter above this share, as a climb ends where revenue is flat."""
LOWERED_WITHIN = 1.007


@dataclass(frozen=True)
class Optimum:
    """One strategy's best prices (instances, 2) and revenue."""

    prices: Array
    revenue: Array


def solve_jointly(market: Market, sequential: Revenues) -> dict[Strategy, Optimum]:
    """Find the best regular prices of each solved strategy. A fixed price stays fixed."""
    start = np.column_stack([sequential.primary_price, sequential.secondary_price])
    rows = np.arange(len(start))
    is_free = np.isnan(market.primary.fixed_price)
    optima: dict[Strategy, Optimum] = {}
    plain = sequential.no_discount
    for bundle in (False, True):
        family = [strategy for strategy in sequential.by_strategy if strategy.bundle == bundle]
        if not family:
            continue
        space = price_space(market, family, start, sequential.no_discount)
        candidates = list(_climb_from_peaks(space, _scan_for_peaks(_scaled_down(space))))
        if bundle:  # a bundle strategy that offers nothing is S/I/NT
            candidates.append(optima[SINGLE_PRICE].prices)
        revenues = space.revenues(rows, np.stack(candidates, axis=1), 1.0)
        prices = np.stack([start, *candidates], axis=1)
        for strategy, its_revenue in zip(family, revenues, strict=True):
            revenue = np.column_stack([sequential.by_strategy[strategy], its_revenue])
            included = [best.revenue for other, best in optima.items() if strategy.includes(other)]
            floor = np.max([revenue[:, 0], *included, np.where(is_free, plain, -np.inf)], axis=0)
            optima[strategy] = _lowest_of_the_best(prices, revenue, floor)
            plain = optima[SINGLE_PRICE].revenue
    return optima


def _lowest_of_the_best(prices: Array, revenue: Array, floor: Array) -> Optimum:
    """Choose the lowest prices among candidates that earn the same within noise."""
    most = revenue.max(axis=1)
    enough = np.maximum(most * (1 - 4 * NOISE), floor * (1 - NOISE / 2))
    is_good = revenue >= np.minimum(enough, most)[:, None]
    best = np.where(is_good, prices.sum(axis=2), np.inf).argmin(axis=1)
    return Optimum(prices[np.arange(len(best)), best], np.maximum(pick(revenue, best), floor))


def _scaled_down(space: PriceSpace) -> PriceSpace:
    """Shrink the periods and the stock together, which hardly moves the peaks."""
    market = space.market
    factor = np.where(market.is_scarce, 1, np.maximum(market.sellable // SCANNED_STOCK, 1))
    smaller = replace(
        market, horizon=market.horizon // factor, inventory=market.inventory // factor
    )
    return replace(space, market=smaller)


def _scan_for_peaks(space: PriceSpace) -> Array:
    """Return the best peaks in order, padded with NaN: (strategies, instances, peaks, 2)."""
    market = space.market
    rows = np.arange(len(space.start))
    first = _prices_to_scan(market.primary, space.lowest[:, 0], space.start[:, 0])
    second = _prices_to_scan(
        market.secondary or market.primary, space.lowest[:, 1], space.start[:, 1]
    )
    grid = np.stack(np.broadcast_arrays(first[:, :, None], second[:, None]), axis=-1)
    ridge = np.sort(np.hstack([first, second]))[:, ::2, None].repeat(2, axis=2)
    points = space.allowed(rows, np.concatenate([grid.reshape(len(rows), -1, 2), ridge], axis=1))
    peaks = []
    for values in space.revenues(rows, points, SCAN):
        on_grid, on_ridge = np.split(values, [-ridge.shape[1]], axis=1)
        is_peak = np.hstack(
            [_is_peak(on_grid.reshape(grid.shape[:3])), _is_peak(on_ridge[:, None])]
        )
        heights = np.where(is_peak, values, -np.inf)
        ranked = np.argsort(-heights, axis=1, kind="stable")[:, :MOST_PEAKS]
        top = np.take_along_axis(heights, ranked, axis=1)
        is_promising = top >= top[:, :1] - PROMISING * np.abs(top[:, :1])
        peaks.append(np.where(is_promising[..., None], points[rows[:, None], ranked], np.nan))
    return np.stack(peaks)


def _climb_from_peaks(space: PriceSpace, peaks: Array) -> Array:
    """Return each strategy's best prices, starting from the peaks of its scan."""
    kinds, rows, rank = np.nonzero(~np.isnan(peaks[..., 0]))
    climbed = climb(space, kinds, rows, peaks[kinds, rows, rank])
    kinds, rows = np.divmod(np.arange(len(climbed)), len(space.start))
    prices = _lower_idle_prices(space, kinds, rows, climbed)
    # A small peak can stand at the edge of a plateau, where the grid is too coarse to see it.
    moved = np.flatnonzero((prices < WAS_LOWERED * climbed).any(axis=1))
    if moved.size and space.is_bundled:
        climbed = climb(space, kinds[moved], rows[moved], prices[moved], first_round=1)
        prices[moved] = _lower_idle_prices(space, kinds[moved], rows[moved], climbed)
    return prices.reshape(len(space.strategies), -1, 2)


def _prices_to_scan(product: Product, lowest: Array, start: Array) -> Array:
    """Return the prices to scan: quantiles of each valuation, and the sequential price."""
    prices = np.sort(product.quantiles_above(lowest[:, None], SCANNED_SURVIVALS))
    kept = np.linspace(0, prices.shape[1] - 1, min(prices.shape[1], MOST_SCANNED)).round()
    return np.sort(np.column_stack([prices[:, kept.astype(int)], start]))


def _is_peak(values: Array) -> Array:
    """Flag the local maxima of each instance's grid, counting only one corner of a plateau."""
    padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
    is_peak = np.ones(values.shape, dtype=bool)
    for down, across in NEIGHBOURS:
        other = padded[:, 1 + down :, 1 + across :][:, : values.shape[1], : values.shape[2]]
        is_peak &= values > other if (down, across) < (0, 0) else values >= other
    return is_peak.reshape(len(values), -1)


def _lower_idle_prices(space: PriceSpace, kinds: Array, rows: Array, prices: Array) -> Array:
    """Bring a price that is higher than any customer pays down to where it starts to matter."""
    prices = prices.copy()
    for product in (0, 1):
        tasks = np.flatnonzero(space.is_free[rows, product])
        if not tasks.size:
            continue
        factors = np.ones((2, 2))
        factors[1, product] = NUDGE_DOWN
        trials = space.allowed(rows[tasks], prices[tasks, None] * factors)
        top, nudged = space.own_revenue(kinds[tasks], rows[tasks], trials, CHECK).T
        enough = top - 2 * NOISE * np.abs(top)
        is_idle = nudged >= enough
        tasks, enough = select((tasks, enough), is_idle)
        prices[tasks] = trials[is_idle, 1]
        prices[tasks, product] = _lowest_idle(
            space, kinds[tasks], rows[tasks], prices[tasks], product, enough
        )
    return prices


def _lowest_idle(
    space: PriceSpace, kinds: Array, rows: Array, prices: Array, product: int, enough: Array
) -> Array:
    """Find one product's lowest price that still earns `enough`, by bisection."""

    def pairs_with(price: Array) -> Array:
        """Pair each price with the other product's current price: (rows, 1, 2)."""
        pairs = prices[:, None].copy()
        pairs[:, 0, product] = price
        return space.allowed(rows, pairs)

    high = prices[:, product].copy()
    low = np.maximum(space.lowest[rows, product], high / DEEPEST_LOWERING)
    middle = np.maximum(FIRST_LOWERING * high, low)
    while (tasks := np.flatnonzero(high > LOWERED_WITHIN * low)).size:
        trials = pairs_with(middle)[tasks]
        holds = space.own_revenue(kinds[tasks], rows[tasks], trials, CHECK)[:, 0] >= enough[tasks]
        high[tasks[holds]] = middle[tasks[holds]]
        low[tasks[~holds]] = middle[tasks[~holds]]
        middle = np.sqrt(low * high)
    return pairs_with(high)[:, 0, product]
