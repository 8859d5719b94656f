"""The solver of every strategy, for a batch of instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.demand.menus import build_menu
from bundlesim.models.dynamic_pricing.demand.outcomes import outcomes_of, undiscounted_revenue
from bundlesim.models.dynamic_pricing.demand.resolution import Resolution, blocks, resolution_of
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms
from bundlesim.models.dynamic_pricing.one_stock.solver import menu_earnings, stock_problem
from bundlesim.models.dynamic_pricing.regular_prices import (
    best_stepped_price,
    regular_terms,
    terms_at,
)
from bundlesim.models.dynamic_pricing.strategies import SINGLE_PRICE, STRATEGIES, Strategy
from bundlesim.models.dynamic_pricing.two_stocks import best_dynamic, best_fixed


@dataclass(frozen=True)
class Revenues:
    """Regular prices and expected revenue over the horizon: arrays of shape (instances,)."""

    primary_price: Array
    secondary_price: Array
    no_discount: Array
    by_strategy: dict[Strategy, Array]


def solve_strategies(
    market: Market, refinement: float = 1.0, wanted: Sequence[Strategy] = STRATEGIES
) -> Revenues:
    """Solve at the sequential prices. `refinement` multiplies the size of the menus."""
    terms = regular_terms(market)
    revenues = revenues_at(market, terms, wanted, refinement)
    return Revenues(
        terms.primary_price, terms.secondary_price, no_discount(market, terms), revenues
    )


def no_discount(market: Market, terms: RegularTerms) -> Array:
    """Return the season's revenue at the regular prices, with no discount."""
    periods = periods_in_stock(market.horizon, market.sellable, terms.sale)
    revenue = certain_revenue(market, terms) + terms.earnings * periods
    if (rows := np.flatnonzero(market.is_scarce)).size:
        part, regular = select((market, terms), rows)
        revenue[rows] = undiscounted_revenue(part, regular.primary_price, regular.secondary_price)
        revenue[rows] += part.inventory * part.salvage_value
    return np.asarray(revenue)


def revenues_at(
    market: Market, terms: RegularTerms, wanted: Sequence[Strategy], refinement: float = 1.0
) -> dict[Strategy, Array]:
    """Return the revenue of each strategy with its best discounts off given regular prices.

    Each value is that of a feasible policy, and so lies slightly below the optimum. If a more
    restricted strategy earns more, its policy is used for this strategy too.
    """
    revenues = separate_revenues_at(market, terms, wanted, refinement)
    return {
        strategy: np.max([revenues[other] for other in wanted if strategy.includes(other)], axis=0)
        for strategy in wanted
    }


def separate_revenues_at(
    market: Market, terms: RegularTerms, wanted: Sequence[Strategy], refinement: float
) -> dict[Strategy, Array]:
    """Return each strategy's revenue at given prices, using only its own policy."""
    plain = no_discount(market, terms)
    revenues = {strategy: plain.copy() for strategy in wanted}
    # An optimised regular price is already the best S/I/NT policy.
    is_free = np.isnan(market.primary.fixed_price)
    needed = [strategy for strategy in wanted if strategy != SINGLE_PRICE or not is_free.all()]
    for rows, strategy, revenue in _solve_blocks(market, terms, needed, refinement):
        revenues[strategy][rows] = np.maximum(revenue, plain[rows])
    if SINGLE_PRICE in needed:
        revenues[SINGLE_PRICE][is_free] = plain[is_free]
        if (rows := np.flatnonzero(~is_free & ~np.isnan(market.price_step))).size:
            part, regular = select((market, terms), rows)
            lowered = terms_at(part, best_stepped_price(part, regular), regular.secondary_price)
            revenues[SINGLE_PRICE][rows] = no_discount(part, lowered)
    return revenues


def _solve_blocks(
    market: Market, terms: RegularTerms, wanted: Sequence[Strategy], refinement: float
) -> Iterator[tuple[Array, Strategy, Array]]:
    """Yield (rows, strategy, revenues) for each block of instances that is solved together."""
    for strategy in wanted:
        if strategy.solver:
            for row in np.arange(len(market.horizon))[:, None]:
                yield row, strategy, np.array([strategy.solver(*select((market, terms), row))[1]])
    for solve, is_its_case in (
        (_solve_one_stock, ~market.is_scarce),
        (_solve_two_stocks, market.is_scarce),
    ):
        its_rows = np.flatnonzero(is_its_case)
        for bundle in (False, True):
            family = [kind for kind in wanted if kind.bundle == bundle and not kind.solver]
            if not (family and its_rows.size):
                continue
            part, part_terms = (
                (market, terms) if is_its_case.all() else select((market, terms), its_rows)
            )
            sizes = resolution_of(part, part_terms, family, refinement)
            for rows in blocks(part, sizes.steps, sizes.cells):
                for strategy, revenue in solve(*select((part, part_terms, sizes), rows), family):
                    yield its_rows[rows], strategy, revenue


def _solve_one_stock(
    market: Market, terms: RegularTerms, size: Resolution, family: Sequence[Strategy]
) -> Iterator[tuple[Strategy, Array]]:
    bundle = family[0].bundle
    certain = certain_revenue(market, terms)
    menu = build_menu(market, terms, bundle, size.depth, int(size.steps[0]))
    seasons = stock_problem(market, terms, bundle, size.cells)
    for targeted in (False, True):
        alike = [strategy for strategy in family if strategy.targeted == targeted]
        if not alike:
            continue
        earnings = menu_earnings(
            seasons,
            menu if targeted else menu.pooled(),
            static=any(not strategy.dynamic for strategy in alike),
            dynamic=any(strategy.dynamic for strategy in alike),
        )
        for strategy in alike:
            yield strategy, certain + (earnings.dynamic if strategy.dynamic else earnings.static)


def _solve_two_stocks(
    market: Market, terms: RegularTerms, size: Resolution, family: Sequence[Strategy]
) -> Iterator[tuple[Strategy, Array]]:
    prices = terms.primary_price, terms.secondary_price
    outcomes = outcomes_of(market, *prices, family[0].bundle, size.depth, int(size.steps[0]))
    outcomes = outcomes.by_audience(market)
    for strategy in family:
        if strategy.dynamic:
            revenue = best_dynamic(outcomes, strategy.targeted)
        else:
            revenue, _ = best_fixed(outcomes, strategy.targeted, np.column_stack(prices))
        yield strategy, market.inventory * market.salvage_value + revenue


def certain_revenue(market: Market, terms: RegularTerms) -> Array:
    """Return T r0 plus the salvage value of the opening stock, which no discount changes."""
    return np.asarray(
        market.horizon * terms.after_stockout + market.inventory * market.salvage_value
    )
