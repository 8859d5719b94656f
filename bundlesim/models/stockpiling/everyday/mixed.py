"""The mixed bundle: the exact best of p_1, p_2 and an everyday p_B, chosen together.

While p_B < p_1 + p_2 nobody buys singles of both products, so revenue separates:

    Π = B(p_B) + G_1(p_1, p_B) + G_2(p_2, p_B),

where B is the revenue if only bundles were sold and G_j is what singles of product j add to it.
The case p_B = p_1 + p_2 is that of the best regular prices.

Cut the range of p_B into *slabs* wherever two of the lines of `everyday.turns` cross. Within a slab
the lines keep their order and part the range of p_j into cells, in each of which G_j is a concave
quadratic. At an optimum p_j is thus on a *track*: a cell's edge, or the top of its quadratic. A
track is straight, so along any two of them, one for each product, Π is a parabola in p_B. The best
top of all these parabolas is the optimum. With a price step, each multiple is tried as p_B.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, pick, select
from bundlesim.models.stockpiling.everyday.bundles import Turns, everyday_revenue, turns
from bundlesim.models.stockpiling.market import StockpilingMarket
from bundlesim.models.stockpiling.pieces import (
    TIE,
    clipped,
    lowest_best,
    multiples,
    parabola_vertex,
    peaks,
)
from bundlesim.models.stockpiling.regular_prices import price_range

BLOCK = 16
"""The number of instances that are solved at once, so that their tracks fit in the cache."""
NEGLIGIBLE_WIDTH = 1e-10
"""A slab or a cell that is narrower than this fraction of a price is rounding error."""
SMALLEST_GAIN = 1e-7
"""A bundle that adds a smaller share of revenue is no offer."""


class MixedBundlePrices(NamedTuple):
    """The prices p_1, p_2 and p_B."""

    first: Array
    second: Array
    bundle: Array


@dataclass(frozen=True)
class _Side:
    """One product's singles, in a market that has it as product 1."""

    market: StockpilingMarket
    low: Array
    high: Array


class _PurchasePattern(NamedTuple):
    """The kinds of purchase that each segment makes."""

    adds_singles: Array
    buys_bundles: Array


class _Tracks(NamedTuple):
    """Arrays (slabs, tracks). A place in a slab runs from -1 to 1."""

    prices: Array
    """The prices along each track, with a first axis for the positions -1, 0 and 1."""
    gains: Array
    """The values of G_j along each track, with the same axes."""
    start: Array
    """The first place at which it is inside its cell."""
    end: Array


def best_mixed_prices(market: StockpilingMarket, best_regular: Array) -> MixedBundlePrices:
    """Find the best three prices. If no bundle pays, keep `best_regular` (2, instances)."""
    plain = np.vstack([best_regular, best_regular.sum(axis=0)])
    prices = plain.copy()
    market = market.with_free_prices
    low, high = price_range(market, "exact")
    sides = _Side(market, low[0], high[0]), _Side(market.swapped, low[1], high[1])
    has_step = ~np.isnan(market.price_step)
    stepless = np.flatnonzero(~has_step)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for start in range(0, len(stepless), BLOCK):
            rows = stepless[start : start + BLOCK]
            solved, best = _best_on_tracks(*select(sides, (..., rows)))
            prices[:, rows[solved]] = best
        for row in np.flatnonzero(has_step):
            prices[:, row] = _best_multiples(*select(sides, (..., [row], None)))
    regular = everyday_revenue(market, *plain)
    pays = everyday_revenue(market, *prices) - regular > SMALLEST_GAIN * np.abs(regular)
    return MixedBundlePrices(*np.where(pays, prices, plain))


def _bundles_only(market: StockpilingMarket, bundle_price: Array) -> Array:
    """Return B, the revenue if only bundles were sold, for each segment."""
    tastes = market.tastes
    net = np.maximum(tastes.valuation_1 + tastes.valuation_2 - bundle_price, 0.0)
    margin = bundle_price - market.unit_cost_1 - market.unit_cost_2
    return np.asarray(margin * net / (2 * tastes.bundle_saturation))


def _purchase_pattern(
    market: StockpilingMarket, price: Array, bundle_price: Array
) -> _PurchasePattern:
    tastes = market.tastes
    single, paired = tastes.demand(
        tastes.valuation_1 - price, tastes.valuation_2 - (bundle_price - price)
    )
    return _PurchasePattern(adds_singles=single > paired, buys_bundles=paired > 0)


def _gain_from_singles(
    market: StockpilingMarket, price: Array, bundle_price: Array, habits: _PurchasePattern
) -> Array:
    """Return G_1, assuming that every segment keeps the given kinds of purchase."""
    tastes = market.tastes
    rest = bundle_price - price
    net = tastes.valuation_1 - price
    single, paired = tastes.linear_demand(net, tastes.valuation_2 - rest)
    margin = price - market.unit_cost_1
    with_bundles = margin * single + (rest - market.unit_cost_2) * paired
    earned = np.where(habits.buys_bundles, with_bundles, margin * net / (2 * tastes.saturation_1))
    return market.average(habits.adds_singles * (earned - _bundles_only(market, bundle_price)))


def _best_single_price(
    market: StockpilingMarket, bundle_price: Array, habits: _PurchasePattern
) -> Array:
    """Return the p_1 that maximises G_1, which is its slope at p_1 = 0 over its curvature."""
    tastes = market.tastes
    level_1 = tastes.valuation_1 + market.unit_cost_1
    level_2 = tastes.valuation_2 + market.unit_cost_2 - 2 * bundle_price
    single, paired = tastes.linear_demand(level_1, level_2)
    slope = np.where(habits.buys_bundles, single - paired, level_1 / (2 * tastes.saturation_1))
    single, paired = tastes.linear_demand(np.array(2.0), np.array(-2.0))
    curvature = np.where(habits.buys_bundles, single - paired, 1 / tastes.saturation_1)
    adds = habits.adds_singles
    return np.asarray(market.average(adds * slope) / market.average(adds * curvature))


def _cell_edges(side: _Side, bundle_price: Array) -> Array:
    """Return the limits of p_1 and each segment's two turns, unsorted: (slabs, 10)."""
    tastes = side.market.tastes
    lines = turns(tastes)
    adds, starts, drops = lines.intercept + lines.slope * bundle_price
    wants_bundles = bundle_price < tastes.valuation_1 + tastes.valuation_2
    first_single = np.where(wants_bundles, adds, starts)
    last_bundle = np.fmin(drops, starts)
    high = np.minimum(side.high, bundle_price)
    edges = np.hstack([0 * high, high, *first_single, *last_bundle])
    return clipped(edges, side.low, high)


def _line_crossings(side: _Side) -> Array:
    """Return the p_B at which two lines cross within the limits of p_1, or else NaN."""
    turning = turns(side.market.tastes)
    zero = np.zeros_like(side.low)
    lines = Turns(
        intercept=np.vstack([*turning.intercept, side.low, side.high, zero]),
        slope=np.vstack([*turning.slope, zero, zero, zero + 1]),
    )
    one, other = (select(lines, places) for places in np.triu_indices(len(lines.slope), 1))
    bundle_price = one.meeting(*other)
    price = other.intercept + other.slope * bundle_price
    hair = NEGLIGIBLE_WIDTH * side.high
    is_inside = (price > side.low - hair) & (price < np.minimum(side.high, bundle_price) + hair)
    return np.where(is_inside, bundle_price, np.nan)


def _candidate_tracks(side: _Side, bundle_prices: Array) -> _Tracks:
    """Return one product's tracks in each slab. `bundle_prices` has shape (3, slabs, 1)."""
    market = side.market
    middle = bundle_prices[1]
    edges = np.sort([_cell_edges(side, price) for price in bundle_prices])
    # The last cell has no width. It is there for the track along the upper limit.
    floor = edges
    ceiling = np.concatenate([edges[..., 1:], edges[..., -1:]], axis=-1)
    is_cell = ceiling[1] - floor[1] > NEGLIGIBLE_WIDTH * middle
    is_cell[:, -1] = True
    habits = _purchase_pattern(market, (floor[1] + ceiling[1]) / 2, middle)
    tops = np.array([_best_single_price(market, price, habits) for price in bundle_prices])

    start = np.where(is_cell, -1.0, np.inf)
    top_start = np.where(np.isfinite(tops[1]), start, np.inf)
    top_end = np.ones_like(start)
    for room in (tops - floor, ceiling - tops):
        rise = room[2] - room[1]
        runs_out_at = -room[1] / rise
        top_start = np.where(rise >= 0, np.fmax(top_start, runs_out_at), top_start)
        top_end = np.where(rise < 0, np.fmin(top_end, runs_out_at), top_end)

    gains = [
        [
            _gain_from_singles(market, *prices, habits)
            for prices in zip(track, bundle_prices, strict=True)
        ]
        for track in (floor, tops)
    ]
    return _Tracks(
        prices=np.concatenate([floor, tops], axis=-1),
        gains=np.concatenate(gains, axis=-1),
        start=np.hstack([start, top_start]),
        end=np.hstack([np.ones_like(start), top_end]),
    )


def _parabola_at(place: Array, heights: Array) -> Array:
    """Evaluate the parabola through three heights at the positions -1, 0 and 1."""
    left, middle, right = heights
    return np.asarray(middle + place * ((right - left) + place * (left + right - 2 * middle)) / 2)


def _best_on_tracks(first: _Side, second: _Side) -> tuple[Array, Array]:
    """Return the instances with an optimum at p_B ≤ p_1 + p_2, and their three prices."""
    tastes = first.market.tastes
    lowest = np.maximum(first.low, second.low)
    highest = first.high + second.high
    most_for_a_pair = tastes.valuation_1 + tastes.valuation_2
    cuts = np.vstack(
        [lowest, highest, most_for_a_pair, _line_crossings(first), _line_crossings(second)]
    )
    cuts = np.sort(clipped(cuts, lowest, highest), axis=0)
    cut, instance = np.nonzero(np.diff(cuts, axis=0) > NEGLIGIBLE_WIDTH * highest)
    bundle_prices = np.linspace(cuts[cut, instance], cuts[cut + 1, instance], 3)

    first, second = select((first, second), (..., instance, None))
    one = _candidate_tracks(first, bundle_prices[..., None])
    two = _candidate_tracks(second, bundle_prices[..., None])
    is_pair = (one.start <= one.end)[:, :, None] & (two.start <= two.end)[:, None, :]
    slab, track_1, track_2 = np.nonzero(is_pair)
    one = select(one, (..., slab, track_1))
    two = select(two, (..., slab, track_2))

    market = first.market
    bundles = [market.average(_bundles_only(market, price[:, None])) for price in bundle_prices]
    revenue = np.array(bundles)[:, slab, 0] + one.gains + two.gains
    start = np.maximum(one.start, two.start)
    end = np.minimum(one.end, two.end)
    place = clipped(parabola_vertex(*revenue), start, end)
    prices = np.array(
        [_parabola_at(place, single) for single in (one.prices, two.prices, bundle_prices[:, slab])]
    )
    value = _parabola_at(place, revenue)
    # A single that nobody buys could cost anything more. The lowest such price is taken.
    value -= TIE * np.abs(value) * prices.sum(axis=0) / highest[instance[slab]]
    allowed = np.flatnonzero((start <= end) & (prices[2] <= prices[0] + prices[1]))
    best = allowed[best_of_each(instance[slab[allowed]], value[allowed])]
    return instance[slab[best]], prices[:, best]


def _best_multiples(first: _Side, second: _Side) -> Array:
    """Find the three best stepped prices of one instance with two trailing unit axes."""
    market = first.market

    def singles(side: _Side, bundle_price: Array) -> tuple[Array, Array]:
        def gain(price: Array) -> Array:
            return _gain_from_singles(
                side.market,
                price,
                bundle_price,
                _purchase_pattern(side.market, price, bundle_price),
            )

        edges = _cell_edges(side, bundle_price)
        prices = peaks(gain, edges[:, 2:], edges[:, :1], edges[:, 1:2], market.price_step)
        return prices, gain(prices)

    def with_the_best_singles(bundle_prices: Array) -> Array:
        price_1, gain_1 = singles(first, bundle_prices[:, None])
        price_2, gain_2 = singles(second, bundle_prices[:, None])
        apart = (price_1[:, :, None] + price_2[:, None, :]).reshape(len(bundle_prices), -1)
        gain = (gain_1[:, :, None] + gain_2[:, None, :]).reshape(apart.shape)
        is_allowed = apart >= bundle_prices[:, None] * (1 - NEGLIGIBLE_WIDTH)
        best = lowest_best(apart, np.where(is_allowed, gain, -np.inf))
        best_1, best_2 = np.divmod(best, price_2.shape[1])
        prices = pick(price_1, best_1), pick(price_2, best_2)
        return np.array([*prices, np.minimum(bundle_prices, sum(prices))])

    lowest = np.maximum(first.low, second.low).item()
    blocks = multiples(lowest, (first.high + second.high).item(), market.price_step.item())
    prices = np.hstack([with_the_best_singles(block) for block in blocks])
    values = everyday_revenue(market, *prices[:, None])[0]
    return np.asarray(prices[:, lowest_best(prices.sum(axis=0), values)])
