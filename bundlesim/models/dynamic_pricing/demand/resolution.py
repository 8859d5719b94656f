"""How finely each instance's discounts and values of stock are sampled, and what that costs.

A step h on the menu loses about h² r'' / 8 a period, and a valuation whose quantiles near a price
x lie w apart bends r by about x / w². The step is set from that for a relative error below 1e-5.
It depends on the instance alone, never on its batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.demand.menus import Menu, build_menu, deepest_discount
from bundlesim.models.dynamic_pricing.demand.probabilities import TINY
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.dynamic_pricing.market import Market, Product, RegularTerms
from bundlesim.models.dynamic_pricing.strategies import Strategy

# Sizes come from short lists, so that instances can be solved together.
MENU_SIZES = np.array([size * 2**power for power in range(2, 16) for size in (3, 4)])
FRONTIER_SIZES = 2 ** np.arange(5, 18)
LEAST_MENU = 96
LEAST_FRONTIER = 512
LONGEST_SEASON = 128
"""Menus are sized for at most this many periods, unless `needs_finer_menus` is true."""
STEPS_PER_BEND = 50.0
LEAST_STEPS = 250.0
STEPS_PER_PERIOD = 6.0
"""A long season dwells on a few values of Δ, so its errors do not average out."""
CELLS_A_STEP = 0.8
"""Sizes are rounded up, so the frontier ends about as fine as the menu."""
LEAST_REVENUE = 1e-200
SURVEY_SPACING = 16
BEND_SURVIVALS = np.array([0.9, 0.7, 0.5, 0.3, 0.1])
FINER_BEND_SURVIVALS = np.linspace(0.98, 0.02, 25)
BLOCK_POINTS = 2**18


@dataclass(frozen=True)
class Resolution:
    """The sizes of each instance's menu and frontier, as arrays of shape (instances,)."""

    depth: Array
    """The deepest discount worth putting on the menu."""
    steps: Array
    cells: Array
    """The number of cells in the frontier."""


def resolution_of(
    market: Market, terms: RegularTerms, family: Sequence[Strategy], refinement: float = 1.0
) -> Resolution:
    """Choose the sizes of the menu and frontier for strategies that discount the same thing.

    `refinement` multiplies their sizes.
    Above 1 it measures the error, and below 1 it gives the rough values that guide a search.
    The secondary must be scarce in every instance or in none.
    """
    bundle = family[0].bundle
    density = _steps_per_curvature(market, terms)
    deepest = deepest_discount(market, terms, bundle)
    is_dynamic = any(strategy.dynamic for strategy in family)
    dwells = is_dynamic & needs_finer_menus(market)
    horizon = np.where(dwells, market.horizon, np.minimum(market.horizon, LONGEST_SEASON))
    least = np.maximum(LEAST_STEPS, STEPS_PER_PERIOD * horizon)

    curvature = _root_curvature(market.primary)
    cells = np.maximum(density * curvature * terms.primary_price, least)
    if bundle and market.secondary:
        curvature = np.maximum(curvature, _root_curvature(market.secondary))
    steps = refinement * np.maximum(density * curvature * deepest, least)
    cells = np.maximum(refinement * cells, steps) * CELLS_A_STEP
    cells = next_size(FRONTIER_SIZES, np.maximum(cells, LEAST_FRONTIER * min(refinement, 1)))
    if refinement < 1 or market.is_scarce.any():
        return Resolution(deepest, next_size(MENU_SIZES, steps), cells)

    # A coarse survey shows how much of the menu can pay. It tells every segment apart, so that a
    # fitted market has the same menu as its written copy.
    by_segment = replace(market, audience_of_segment=None)
    depth = np.empty(len(steps))
    for rows in blocks(market, cells // SURVEY_SPACING, cells=np.zeros_like(cells)):
        part, part_terms = select((by_segment, terms), rows)
        points = int(cells[rows[0]]) // SURVEY_SPACING
        survey = build_menu(part, part_terms, bundle, deepest[rows], points)
        depth[rows] = np.minimum(_last_rise(survey) + deepest[rows] / points, deepest[rows])
    steps = np.maximum(steps * depth / np.maximum(deepest, TINY), LEAST_MENU)
    return Resolution(depth, next_size(MENU_SIZES, steps), cells)


def needs_finer_menus(market: Market) -> Array:
    """Return whether the season is long and has a single stock that can run out."""
    is_long = market.horizon > LONGEST_SEASON
    return np.asarray(is_long & market.can_run_out & ~market.is_scarce)


def steps_to_read_between(market: Market, terms: RegularTerms, depth: float) -> Array:
    """Return the steps down to `depth` that keep interpolation errors below 1e-5."""
    curvature = _root_curvature(market.primary)
    if market.secondary:
        curvature = np.maximum(curvature, _root_curvature(market.secondary))
    return np.asarray(_steps_per_curvature(market, terms) * curvature * depth)


def blocks(market: Market, steps: Array, cells: Array) -> list[Array]:
    """Split the rows into blocks that have one menu size and fit in the processor's cache."""
    parts = []
    for size in np.unique(steps).tolist():
        rows = np.flatnonzero(steps == size)
        points = len(rows) * max(size * market.shares.shape[1], int(cells[rows].max()) // 2)
        parts += np.array_split(rows, min(len(rows), points // BLOCK_POINTS + 1))
    return parts


def two_stock_states(market: Market) -> Array:
    """Return T × Y × Z × segments, to which the time for two stocks is proportional."""
    states = market.horizon.astype(float) * market.sellable * market.secondary_inventory
    return np.asarray(states * market.shares.shape[1] * market.is_scarce)


def estimated_seconds(market: Market) -> Array:
    """Estimate the time for each instance, with median valuations in place of prices.

    Its factors are fitted to timings.
    """
    half = np.full((len(market.horizon), 1), 0.5)
    price = np.max(
        [valuation.price_at(half)[:, 0] for valuation in market.primary.valuations], axis=0
    )
    steps = 1.5 * STEPS_PER_BEND * np.sqrt(np.abs(price)) * _root_curvature(market.primary)
    horizon = np.where(market.suits_dynamic, market.horizon, LONGEST_SEASON)
    steps = next_size(MENU_SIZES, np.maximum(steps, STEPS_PER_PERIOD * horizon))
    states = market.sellable * (market.horizon - market.sellable + 1) * market.suits_dynamic
    recursion = 2e-8 * states
    two_stocks = (0.02 + 6e-7 * two_stock_states(market)) * market.is_scarce
    return np.asarray(2e-5 + 2e-8 * steps * market.shares.shape[1] + recursion + two_stocks)


def _steps_per_curvature(market: Market, terms: RegularTerms) -> Array:
    """Return the density of steps. It is higher where revenue per visitor is low."""
    periods = periods_in_stock(market.horizon, market.sellable, terms.sale)
    per_period = terms.after_stockout + terms.earnings * periods / market.horizon
    per_visitor = np.maximum(per_period, terms.at_stake) / market.arrival_probability
    return np.asarray(STEPS_PER_BEND / np.sqrt(np.maximum(per_visitor, LEAST_REVENUE)))


def _last_rise(menu: Menu) -> Array:
    """Return the deepest discount at which the revenue of some group is still rising.

    From one step past it, discounts sell more units for less money, which never pays.
    """
    rises = (menu.earnings[..., 1:] > menu.earnings[..., :-1]).any(axis=1)
    return np.asarray((rises * menu.discounts[:, 1:]).max(axis=1))


def _root_curvature(product: Product) -> Array:
    survivals = FINER_BEND_SURVIVALS if product.is_irregular else BEND_SURVIVALS
    curvature = np.zeros(len(product.unit_cost))
    for valuation in product.valuations:
        prices = np.ascontiguousarray(valuation.price_at(survivals[None]).T)  # (levels, instances)
        # As far as quantiles 0.2 apart would lie at the same density.
        gaps = (prices[1:] - prices[:-1]) * ((len(survivals) - 1) / (len(BEND_SURVIVALS) - 1))
        curvature = np.maximum(curvature, (np.sqrt(np.abs(prices[1:])) / gaps).max(axis=0))
    return curvature


def next_size(sizes: Array, wanted: Array) -> Array:
    """Return the smallest of `sizes` that is at least `wanted`, or else the largest."""
    return np.asarray(sizes[np.minimum(sizes.searchsorted(wanted), len(sizes) - 1)])
