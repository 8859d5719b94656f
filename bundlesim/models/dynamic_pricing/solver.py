"""All eight strategies for a batch of instances."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.dynamic import dynamic_earnings
from bundlesim.models.dynamic_pricing.frontier import Frontier, trace_frontier
from bundlesim.models.dynamic_pricing.market import STRATEGIES, Market, Strategy, periods_in_stock
from bundlesim.models.dynamic_pricing.offers import Menu, build_menu
from bundlesim.models.dynamic_pricing.prices import RegularTerms, regular_terms
from bundlesim.models.dynamic_pricing.resolution import blocks, resolution_of
from bundlesim.models.dynamic_pricing.static import best_static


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
    no_discount = terms.earnings * periods_in_stock(market.horizon, market.sellable, terms.sale)[0]
    earnings = {strategy: no_discount.copy() for strategy in STRATEGIES}
    for bundle in (False, True):
        sizes = resolution_of(market, terms, bundle, refinement)
        for rows in blocks(market, sizes.steps, sizes.cells):
            block, regular, size = select((market, terms, sizes), rows)
            menu = build_menu(block, regular, bundle, size.depth, int(size.steps[0]))
            season = block.horizon, block.sellable
            for targeted, choices in ((False, menu.pooled()), (True, menu)):
                frontier = frontier_of(choices, regular, bundle, int(size.cells[0]))
                dynamic = dynamic_earnings(frontier, *season)
                earnings[Strategy(True, bundle, targeted)][rows] = dynamic
                # An optimised regular price is already the best S/I/NT policy.
                is_open = bundle | targeted | ~np.isnan(block.primary.fixed_price)
                if is_open.any():
                    static = best_static(choices, frontier, regular, *season).earnings
                    earnings[Strategy(False, bundle, targeted)][rows[is_open]] = static[is_open]
    # Each figure is that of a real policy, a hair below the optimum. Where a more restricted
    # strategy came closer, its policy is the better answer for this one too.
    certain = certain_revenue(market, terms)
    revenues = {
        strategy: certain
        + np.max([earnings[other] for other in STRATEGIES if strategy.includes(other)], axis=0)
        for strategy in STRATEGIES
    }
    return Revenues(terms.primary_price, terms.secondary_price, certain + no_discount, revenues)


def certain_revenue(market: Market, terms: RegularTerms) -> Array:
    """What no discount changes: T r0, and the salvage value of the whole opening stock."""
    return np.asarray(
        market.horizon * terms.after_stockout + market.inventory * market.salvage_value
    )


def frontier_of(menu: Menu, terms: RegularTerms, bundle: bool, cells: int) -> Frontier:
    """The menu's frontier, with its nodes spread around the price of what is discounted."""
    scale = (terms.primary_price + bundle * terms.secondary_price) / 2
    return trace_frontier(menu.sale, menu.earnings, (terms.sale, terms.earnings), scale, cells)
