"""One instance's optimal policy, and what a policy earns in markets that it was not made for."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.market import SINGLE_PRICE, Market, RegularTerms, Strategy
from bundlesim.models.dynamic_pricing.offers import build_menu
from bundlesim.models.dynamic_pricing.one_stock import menu_policy
from bundlesim.models.dynamic_pricing.outcomes import outcomes_of
from bundlesim.models.dynamic_pricing.prices import best_stepped_price, regular_terms
from bundlesim.models.dynamic_pricing.resolution import resolution_of
from bundlesim.models.dynamic_pricing.seasons import held_season
from bundlesim.models.dynamic_pricing.solver import certain_revenue, no_discount, revenues_at
from bundlesim.models.dynamic_pricing.two_stocks import best_fixed, dynamic_policy

HELD_STEPS = 256
"""Of the menu from which a policy's rates are read, in each of many markets."""
HELD_POINTS = 2**15
"""Fewer markets share so many, which values a single one to 1e-6 even with narrow segments."""
HELD_BLOCK = 32


@dataclass(frozen=True)
class Policy:
    """What to offer in every state."""

    strategy: Strategy
    primary_price: float
    secondary_price: float
    discounts: Array
    """d_{n,t}(y, z) at [n, t - 1, y - 1, z]. Beyond an axis's end, its last entry holds.

    So the last axis has one entry unless the secondary can sell out.
    """
    expected_revenue: float


def optimal_policy(market: Market, strategy: Strategy, terms: RegularTerms | None = None) -> Policy:
    """The policy of a market that holds a single instance, by default at its sequential prices."""
    terms = terms or regular_terms(market)
    prices = terms.primary_price, terms.secondary_price
    size, segments = resolution_of(market, terms, strategy.bundle), market.shares.shape[1]
    is_free, is_stepped = np.isnan(market.primary.fixed_price[0]), market.price_step[0] > 0
    if strategy == SINGLE_PRICE and (is_free or is_stepped):
        off = 0.0 if is_free else (prices[0] - best_stepped_price(market, terms))[0].round(9)
        discounts = np.full((1, 1, 1, 1), off)
        revenue = revenues_at(market, terms, [strategy])[strategy][0]
    elif market.is_scarce[0]:
        outcomes = outcomes_of(market, *prices, strategy.bundle, size.depth, int(size.steps[0]))
        if strategy.dynamic:
            revenue, discounts = dynamic_policy(outcomes, strategy.targeted)
        else:
            values, chosen = best_fixed(outcomes, strategy.targeted, np.column_stack(prices))
            revenue, discounts = values[0], outcomes.discounts[0, chosen[0], None, None, None]
        revenue += market.inventory[0] * market.salvage_value[0]
    else:
        menu = build_menu(market, terms, strategy.bundle, size.depth, int(size.steps[0]))
        menu = menu if strategy.targeted else menu.pooled()
        # An unlimited stock is worth nothing, so every period is like the last.
        season = market if market.is_limited[0] else replace(market, horizon=np.ones(1, dtype=int))
        found = menu_policy(season, terms, menu, strategy.bundle, size.cells, strategy.dynamic)
        discounts = found.discounts[list(menu.group_of_segment), ..., None]
        earnings = found.earnings * market.horizon[0] / season.horizon[0]
        revenue = certain_revenue(market, terms)[0] + earnings
    discounts = np.broadcast_to(discounts, (segments, *discounts.shape[1:]))
    return Policy(strategy, float(prices[0][0]), float(prices[1][0]), discounts, float(revenue))


def regular_policy(market: Market, terms: RegularTerms) -> Policy:
    """No discount at all."""
    prices = float(terms.primary_price[0]), float(terms.secondary_price[0])
    nothing = np.zeros((market.shares.shape[1], 1, 1, 1))
    return Policy(SINGLE_PRICE, *prices, nothing, float(no_discount(market, terms)[0]))


def held_revenue(markets: Market, policy: Policy) -> Array:
    """The expected revenue of one policy, unchanged, in each of several markets."""
    offered, index = np.unique(policy.discounts, return_inverse=True)
    index = np.ascontiguousarray(index.reshape(policy.discounts.shape), dtype=np.int32)
    revenue = np.array(markets.inventory * markets.salvage_value, dtype=float)
    steps = max(HELD_STEPS, HELD_POINTS // len(revenue)) if offered[-1] else 1
    for start in range(0, len(revenue), HELD_BLOCK):
        part = select(markets, slice(start, start + HELD_BLOCK))
        one = np.ones(len(part.horizon))
        prices = policy.primary_price * one, policy.secondary_price * one
        found = outcomes_of(part, *prices, policy.strategy.bundle, offered[-1] * one, steps)
        for row, menu in enumerate(found.discounts):
            position = np.interp(offered, menu, np.arange(len(menu)))
            left = np.minimum(position.astype(int), len(menu) - 2)
            low, high = found.rates[row][:, left], found.rates[row][:, left + 1]
            rates = np.ascontiguousarray(low + (position - left)[:, None] * (high - low))
            revenue[start + row] += held_season(rates, found.leftover[row], found.sizes[row], index)
    return revenue
