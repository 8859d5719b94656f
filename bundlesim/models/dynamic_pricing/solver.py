"""All eight strategies for a batch of instances."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.dynamic import dynamic_earnings
from bundlesim.models.dynamic_pricing.frontier import Frontier, trace_frontier
from bundlesim.models.dynamic_pricing.market import (
    STRATEGIES,
    Market,
    Product,
    Strategy,
    periods_in_stock,
)
from bundlesim.models.dynamic_pricing.offers import (
    Menu,
    bundle_menu,
    deepest_discount,
    individual_menu,
)
from bundlesim.models.dynamic_pricing.prices import RegularTerms, regular_terms
from bundlesim.models.dynamic_pricing.static import best_static

# Menu sizes come from a short ladder, so that instances can be solved together.
MENU_SIZES = np.array([size * 2**power for power in range(7, 16) for size in (3, 4)])
STEPS_PER_BEND = 60.0
STEPS_PER_PERIOD = 8.0
BLOCK_POINTS = 2**18
BEND_SURVIVALS = np.array([0.9, 0.7, 0.5, 0.3, 0.1])


@dataclass(frozen=True)
class Revenues:
    """Regular prices and expected revenue over the horizon: arrays of shape (instances,)."""

    primary_price: Array
    secondary_price: Array
    no_discount: Array
    by_strategy: dict[Strategy, Array]


def solve_strategies(market: Market, refinement: float = 1.0) -> Revenues:
    """Solve every strategy. `refinement` multiplies the size of the menus, to measure error."""
    terms = regular_terms(market)
    certain = certain_revenue(market, terms)
    no_discount = terms.earnings * periods_in_stock(market.horizon, market.sellable, terms.sale)[0]
    earnings = {strategy: np.empty(len(certain)) for strategy in STRATEGIES}
    for bundle in (False, True):
        sizes = menu_size(market, terms, bundle, refinement)
        for rows in _blocks(market, sizes):
            block, block_terms = select((market, terms), rows)
            menu = build_menu(block, block_terms, bundle, int(sizes[rows[0]]))
            season = block.horizon, block.sellable
            regular = block_terms.sale, block_terms.earnings
            for targeted, choices in ((False, menu.pooled()), (True, menu)):
                frontier = frontier_of(choices, block_terms, bundle)
                static = best_static(choices, frontier, regular, *season).earnings
                earnings[Strategy(False, bundle, targeted)][rows] = static
                dynamic = dynamic_earnings(frontier, *season)
                earnings[Strategy(True, bundle, targeted)][rows] = dynamic
    # Each figure is that of a real policy, a hair below the optimum. Where a more restricted
    # strategy came closer, its policy is the better answer for this one too.
    revenues = {
        strategy: certain
        + np.max([earnings[other] for other in STRATEGIES if strategy.includes(other)], axis=0)
        for strategy in STRATEGIES
    }
    return Revenues(terms.primary_price, terms.secondary_price, certain + no_discount, revenues)


def estimated_seconds(market: Market) -> Array:
    """A rough time for each instance, with median valuations standing in for the prices."""
    half = np.full((len(market.horizon), 1), 0.5)
    price = np.max([each.price_at(half)[:, 0] for each in market.primary.valuations], axis=0)
    steps = 1.5 * STEPS_PER_BEND * np.sqrt(price) * _root_bend(market.primary)
    steps = np.clip(np.maximum(steps, STEPS_PER_PERIOD * market.horizon), *MENU_SIZES[[0, -1]])
    states = market.sellable * (market.horizon - market.sellable + 1)
    recursion = 6e-8 * states + 1e-4 * market.horizon * np.minimum(steps / 65_536, 1.0)
    return np.asarray(1e-4 + 1e-7 * steps * market.shares.shape[1] + recursion)


def certain_revenue(market: Market, terms: RegularTerms) -> Array:
    """What no discount changes: T r0, and the salvage value of the whole opening stock."""
    return np.asarray(
        market.horizon * terms.after_stockout + market.inventory * market.salvage_value
    )


def build_menu(market: Market, terms: RegularTerms, bundle: bool, steps: int) -> Menu:
    """The targeted menu of bundle or individual discounts."""
    build = bundle_menu if bundle else individual_menu
    return build(market, terms, deepest_discount(market, terms, bundle), steps)


def frontier_of(menu: Menu, terms: RegularTerms, bundle: bool) -> Frontier:
    """The menu's frontier, with its nodes spread around the price of what is discounted."""
    scale = (terms.primary_price + bundle * terms.secondary_price) / 2
    return trace_frontier(menu.sale, menu.earnings, (terms.sale, terms.earnings), scale)


def menu_size(market: Market, terms: RegularTerms, bundle: bool, refinement: float = 1.0) -> Array:
    """Steps on each instance's menu, enough for a relative error below 1e-5.

    A step h loses about h² r'' / 8 a period, and a valuation whose quantiles near a price x lie w
    apart bends r by about x / w². Long seasons dwell on a few values of Δ, so they get more steps.
    """
    periods, _ = periods_in_stock(market.horizon, market.sellable, terms.sale)
    per_period = terms.after_stockout + terms.earnings * periods / market.horizon
    per_arrival = np.maximum(per_period / market.arrival_probability, 1e-200)
    # The frontier has a node for each step, and its nodes span the primary price whatever the cap.
    spans = terms.primary_price * _root_bend(market.primary)
    if bundle and market.secondary:
        deepest = deepest_discount(market, terms, bundle)
        spans = np.maximum(spans, deepest * _root_bend(market.secondary))
    wanted = STEPS_PER_BEND * spans / np.sqrt(per_arrival)
    wanted = refinement * np.maximum(wanted, STEPS_PER_PERIOD * market.horizon)
    return np.asarray(MENU_SIZES[np.minimum(MENU_SIZES.searchsorted(wanted), len(MENU_SIZES) - 1)])


def _root_bend(product: Product) -> Array:
    levels = np.tile(BEND_SURVIVALS, (len(product.unit_cost), 1))
    prices = np.stack([valuation.price_at(levels) for valuation in product.valuations])
    return np.asarray((np.sqrt(prices[..., 1:]) / np.diff(prices)).max(axis=(0, 2)))


def _blocks(market: Market, sizes: Array) -> Iterator[Array]:
    """Rows with one menu size and like seasons, few enough for their curves to stay in cache."""
    order = np.lexsort((market.sellable, market.horizon))
    for size in np.unique(sizes):
        rows = order[sizes[order] == size]
        points = len(rows) * int(size) * market.shares.shape[1]
        yield from np.array_split(rows, min(len(rows), points // BLOCK_POINTS + 1))
