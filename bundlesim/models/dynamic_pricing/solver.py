"""All eight strategies for a batch of instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.market import (
    SINGLE_PRICE,
    STRATEGIES,
    Market,
    RegularTerms,
    Strategy,
)
from bundlesim.models.dynamic_pricing.offers import build_menu
from bundlesim.models.dynamic_pricing.one_stock import menu_earnings
from bundlesim.models.dynamic_pricing.outcomes import outcomes_of, undiscounted
from bundlesim.models.dynamic_pricing.prices import best_stepped_price, regular_terms, terms_at
from bundlesim.models.dynamic_pricing.resolution import Resolution, blocks, resolution_of
from bundlesim.models.dynamic_pricing.stockouts import periods_in_stock
from bundlesim.models.dynamic_pricing.two_stocks import best_dynamic, best_fixed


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
    revenues = revenues_at(market, terms, STRATEGIES, refinement)
    return Revenues(
        terms.primary_price, terms.secondary_price, no_discount(market, terms), revenues
    )


def no_discount(market: Market, terms: RegularTerms) -> Array:
    """The season's revenue at the regular prices alone."""
    periods = periods_in_stock(market.horizon, market.sellable, terms.sale)
    revenue = certain_revenue(market, terms) + terms.earnings * periods
    if (rows := np.flatnonzero(market.is_scarce)).size:
        part, regular = select((market, terms), rows)
        revenue[rows] = undiscounted(part, regular.primary_price, regular.secondary_price)
        revenue[rows] += part.inventory * part.salvage_value
    return np.asarray(revenue)


def revenues_at(
    market: Market, terms: RegularTerms, wanted: Sequence[Strategy], refinement: float = 1.0
) -> dict[Strategy, Array]:
    """What some strategies earn with their best discounts from given regular prices."""
    plain = no_discount(market, terms)
    found = {strategy: plain.copy() for strategy in wanted}
    for solve, is_own in ((_one_stock, ~market.is_scarce), (_two_stocks, market.is_scarce)):
        own = np.flatnonzero(is_own)
        for bundle in sorted({each.bundle for each in wanted}) if own.size else ():
            part, part_terms = select((market, terms), own)
            family = [each for each in wanted if each.bundle == bundle]
            sizes = resolution_of(part, part_terms, bundle, refinement)
            for rows in blocks(part, sizes.steps):
                for strategy, revenue in solve(*select((part, part_terms, sizes), rows), family):
                    found[strategy][own[rows]] = np.maximum(revenue, plain[own[rows]])
    if SINGLE_PRICE in found:
        # An optimised regular price is already the best S/I/NT policy.
        is_free = np.isnan(market.primary.fixed_price)
        found[SINGLE_PRICE][is_free] = plain[is_free]
        if (rows := np.flatnonzero(~is_free & ~np.isnan(market.price_step))).size:
            part, regular = select((market, terms), rows)
            lowered = terms_at(part, best_stepped_price(part, regular), regular.secondary_price)
            found[SINGLE_PRICE][rows] = no_discount(part, lowered)
    # Each figure is that of a real policy, a hair below the optimum. Where a more restricted
    # strategy came closer, its policy is the better answer for this one too.
    return {
        strategy: np.max([found[other] for other in wanted if strategy.includes(other)], axis=0)
        for strategy in wanted
    }


def _one_stock(
    market: Market, terms: RegularTerms, size: Resolution, family: Sequence[Strategy]
) -> Iterator[tuple[Strategy, Array]]:
    bundle, certain = family[0].bundle, certain_revenue(market, terms)
    menu = build_menu(market, terms, bundle, size.depth, int(size.steps[0]))
    for targeted in (False, True):
        if own := [each for each in family if each.targeted == targeted]:
            choices, wanted = menu if targeted else menu.pooled(), {each.dynamic for each in own}
            earnings = menu_earnings(market, terms, choices, bundle, size.cells, wanted)
            yield from ((each, certain + earnings[:, int(each.dynamic)]) for each in own)


def _two_stocks(
    market: Market, terms: RegularTerms, size: Resolution, family: Sequence[Strategy]
) -> Iterator[tuple[Strategy, Array]]:
    prices, salvage = (
        (terms.primary_price, terms.secondary_price),
        market.inventory * market.salvage_value,
    )
    outcomes = outcomes_of(market, *prices, family[0].bundle, size.depth, int(size.steps[0]))
    for strategy in family:
        if strategy.dynamic:
            yield strategy, salvage + best_dynamic(outcomes, strategy.targeted)
        else:
            yield (
                strategy,
                salvage + best_fixed(outcomes, strategy.targeted, np.column_stack(prices))[0],
            )


def certain_revenue(market: Market, terms: RegularTerms) -> Array:
    """What no discount changes: T r0, and the salvage value of the whole opening stock."""
    return np.asarray(
        market.horizon * terms.after_stockout + market.inventory * market.salvage_value
    )
