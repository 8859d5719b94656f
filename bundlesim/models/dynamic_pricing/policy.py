"""One instance's optimal policy, and what a policy earns in markets that it was not made for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.demand.menus import build_menu
from bundlesim.models.dynamic_pricing.demand.outcomes import outcomes_of
from bundlesim.models.dynamic_pricing.demand.resolution import (
    next_size,
    resolution_of,
    steps_to_read_between,
)
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms
from bundlesim.models.dynamic_pricing.one_stock.solver import menu_policy, stock_problem
from bundlesim.models.dynamic_pricing.recursions import (
    BOTH,
    PRIMARY,
    REVENUE,
    Stocks,
    evaluate_season,
)
from bundlesim.models.dynamic_pricing.regular_prices import (
    best_stepped_price,
    regular_terms,
    terms_at,
)
from bundlesim.models.dynamic_pricing.solver import certain_revenue, revenues_at
from bundlesim.models.dynamic_pricing.strategies import SINGLE_PRICE, Strategy
from bundlesim.models.dynamic_pricing.two_stocks import best_fixed, dynamic_policy
from bundlesim.prose import price_text

EVALUATION_STEPS = 256
"""The size of the menu from which a policy's rates are read, when there are many markets."""
EVALUATION_POINTS = 2**15
"""A few markets share this many points, which values a single market to 1e-6."""
EVALUATION_SIZES = EVALUATION_STEPS * 2 ** np.arange(8)
"""The sizes go up to `EVALUATION_POINTS` in powers of two, at which the FFT is fastest."""
EVALUATION_REFINEMENT = 16
"""A menu need not be more than this many times as fine as the solver's."""
EVALUATION_BLOCK = 32


@dataclass(frozen=True)
class Policy:
    """The regular prices, and the discount to offer in every state."""

    strategy: Strategy
    primary_price: float
    secondary_price: float
    discounts: Array
    """d_{n,t}(y, z) at [n, t - 1, y - 1, z]. Beyond an axis's end, its last entry holds.

    So the last axis has one entry unless the secondary can sell out.
    """
    expected_revenue: float


def optimal_policy(market: Market, strategy: Strategy, terms: RegularTerms | None = None) -> Policy:
    """Return the optimal policy of a single instance, by default at its sequential prices."""
    terms = terms or regular_terms(market)
    is_free = np.isnan(market.primary.fixed_price[0])
    if strategy.solver:
        discounts, revenue = strategy.solver(market, terms)
    elif strategy == SINGLE_PRICE and (is_free or market.price_step[0] > 0):
        paid = terms.primary_price if is_free else best_stepped_price(market, terms)
        discounts = (terms.primary_price - paid).round(9).reshape(1, 1, 1, 1)
        revenue = revenues_at(market, terms, [strategy])[strategy][0]
    elif market.is_scarce[0]:
        discounts, revenue = _two_stock_policy(market, terms, strategy)
    else:
        discounts, revenue = _one_stock_policy(market, terms, strategy)
    return Policy(
        strategy=strategy,
        primary_price=float(terms.primary_price[0]),
        secondary_price=float(terms.secondary_price[0]),
        discounts=np.broadcast_to(discounts, (market.shares.shape[1], *discounts.shape[1:])),
        expected_revenue=float(revenue),
    )


def _one_stock_policy(
    market: Market, terms: RegularTerms, strategy: Strategy
) -> tuple[Array, float]:
    size = resolution_of(market, terms, [strategy])
    menu = build_menu(market, terms, strategy.bundle, size.depth, int(size.steps[0]))
    if not strategy.targeted:
        menu = menu.pooled()
    # An unlimited stock is worth nothing, so every period is like the last.
    season = market if market.is_limited[0] else replace(market, horizon=np.ones(1, dtype=int))
    best = menu_policy(
        stock_problem(season, terms, strategy.bundle, size.cells), menu, strategy.dynamic
    )
    earnings = best.earnings * market.horizon[0] / season.horizon[0]
    discounts = best.discounts[list(menu.group_of_segment), ..., None]
    return discounts, certain_revenue(market, terms)[0] + earnings


def _two_stock_policy(
    market: Market, terms: RegularTerms, strategy: Strategy
) -> tuple[Array, float]:
    size = resolution_of(market, terms, [strategy])
    prices = terms.primary_price, terms.secondary_price
    outcomes = outcomes_of(market, *prices, strategy.bundle, size.depth, int(size.steps[0]))
    outcomes = outcomes.by_audience(market)
    if strategy.dynamic:
        revenue, discounts = dynamic_policy(outcomes, strategy.targeted)
        if not market.is_limited[0]:  # there is always a unit for each period that is left
            periods = np.arange(discounts.shape[1])
            discounts = discounts[:, periods, periods, None]
    else:
        revenues, chosen = best_fixed(outcomes, strategy.targeted, np.column_stack(prices))
        revenue = revenues[0]
        discounts = outcomes.discounts[0, chosen[0], None, None, None]
    if strategy.targeted and market.audience_of_segment:
        discounts = discounts[list(market.audience_of_segment)]
    return discounts, revenue + market.inventory[0] * market.salvage_value[0]


def stock_levels(market: Market) -> int:
    """Return the stock levels Y of a policy: the sellable units, or 1 if stock is unlimited."""
    return int(market.sellable[0]) if market.is_limited[0] else 1


def discounts_by_rule(
    market: Market, rule: Callable[[int, float], object], deepest: float
) -> Array:
    """Ask a function of the periods to go and the stock in every state that a season can reach.

    The result is (periods, stocks). Raises `ValueError` for a discount that cannot be offered.
    """
    horizon = int(market.horizon[0])
    stocks = stock_levels(market)
    # The model counts only the units that the season could sell.
    unsellable = int(market.inventory[0]) - stocks if market.is_limited[0] else math.inf
    discounts = np.zeros((horizon, stocks))
    for periods in range(1, horizon + 1):
        for stock in range(max(1, stocks - (horizon - periods)), stocks + 1):
            discount = rule(periods, stock + unsellable)
            if not (isinstance(discount, Real) and 0 <= float(discount) <= deepest):
                raise ValueError(
                    f"with {periods} periods to go and a stock of {stock + unsellable} it gives "
                    f"{discount!r:.40}. Return an amount from 0 to {price_text(deepest)}"
                )
            discounts[periods - 1, stock - 1] = discount
    return discounts


def evaluate_policy(markets: Market, policy: Policy) -> Array:
    """Return the expected revenue of one fixed policy in each of several markets."""
    offered = np.unique(policy.discounts)
    index = offered.searchsorted(policy.discounts).astype(np.int32, order="C")
    revenue = np.array(markets.inventory * markets.salvage_value, dtype=float)
    steps = _evaluation_steps(markets, policy, float(offered[-1]))
    for start in range(0, len(revenue), EVALUATION_BLOCK):
        part = select(markets, slice(start, start + EVALUATION_BLOCK))
        one = np.ones(len(part.horizon))
        prices = policy.primary_price * one, policy.secondary_price * one
        outcomes = outcomes_of(part, *prices, policy.strategy.bundle, offered[-1] * one, steps)
        for row in range(len(one)):
            rates = np.ascontiguousarray(outcomes.rates_at(row, offered))
            if index[0].size > 1 or part.is_scarce[row]:
                revenue[start + row] += evaluate_season(rates, outcomes.stocks, row, index)
            else:
                chosen = rates[np.arange(len(rates)), index.ravel()].sum(axis=0)
                revenue[start + row] += _fixed_season(chosen, select(outcomes.stocks, [row]))
    return revenue


def _evaluation_steps(markets: Market, policy: Policy, depth: float) -> int:
    """Return the number of steps in the menu down to the policy's deepest discount."""
    if not depth:
        return 1
    one = np.ones(len(markets.horizon))
    affordable = EVALUATION_POINTS // len(one)
    if affordable <= EVALUATION_STEPS:
        return EVALUATION_STEPS
    terms = terms_at(markets, policy.primary_price * one, policy.secondary_price * one)
    enough = EVALUATION_REFINEMENT * steps_to_read_between(markets, terms, depth).max()
    return min(int(next_size(EVALUATION_SIZES, enough)), affordable)


def _fixed_season(rates: Array, stocks: Stocks) -> float:
    """Return T r0 + (r - r0) M(q), the revenue of a season with a fixed discount."""
    sale = np.array([rates[PRIMARY] + rates[BOTH]])
    periods = periods_in_stock(stocks.horizon, stocks.primary, sale)[0]
    late = stocks.late_revenue[0]
    return float(stocks.horizon[0] * late + (rates[REVENUE] - late) * periods)
