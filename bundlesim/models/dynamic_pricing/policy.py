"""One instance's optimal policy, and seasons simulated customer by customer."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.dynamic import best_steps, value_table
from bundlesim.models.dynamic_pricing.market import Market, Product, Strategy
from bundlesim.models.dynamic_pricing.offers import build_menu
from bundlesim.models.dynamic_pricing.prices import regular_terms
from bundlesim.models.dynamic_pricing.resolution import resolution_of
from bundlesim.models.dynamic_pricing.solver import certain_revenue, frontier_of
from bundlesim.models.dynamic_pricing.static import best_static


@dataclass(frozen=True)
class Policy:
    """What to offer in every state."""

    strategy: Strategy
    primary_price: float
    secondary_price: float
    discounts: Array
    """d_{n,t}(y) at [n, t - 1, y - 1], for y up to min(Y, T). More stock changes nothing."""
    expected_revenue: float


@dataclass(frozen=True)
class Seasons:
    """Outcomes of simulated seasons: arrays of shape (seasons,)."""

    revenue: Array
    leftover: Array


def optimal_policy(market: Market, strategy: Strategy) -> Policy:
    """The policy of a market that holds a single instance."""
    terms = regular_terms(market)
    size = resolution_of(market, terms, strategy.bundle)
    menu = build_menu(market, terms, strategy.bundle, size.depth, int(size.steps[0]))
    menu = menu if strategy.targeted else menu.pooled()
    frontier = frontier_of(menu, terms, strategy.bundle, int(size.cells[0]))
    horizon, stock = int(market.horizon[0]), int(market.sellable[0])
    groups = list(menu.group_of_segment)
    if strategy.dynamic:
        values = value_table(frontier, horizon, stock)
        discounts = menu.discounts[0, best_steps(frontier, np.diff(values[:-1]))][groups]
        earnings = values[-1, -1]
    else:
        static = best_static(menu, frontier, terms, market.horizon, market.sellable)
        shape = len(groups), horizon, stock
        discounts = np.broadcast_to(static.discounts[0, groups, None, None], shape)
        earnings = static.earnings[0]
    prices = float(terms.primary_price[0]), float(terms.secondary_price[0])
    return Policy(strategy, *prices, discounts, float(certain_revenue(market, terms)[0] + earnings))


def simulate(market: Market, policy: Policy, seasons: int, seed: int) -> Seasons:
    """Let customers draw valuations and take their best option. No probability formula is used."""
    random = np.random.default_rng(seed)
    stock = np.full(seasons, market.inventory[0])
    revenue = np.zeros(seasons)
    thresholds = np.cumsum(market.shares[0])[:-1]
    secondary_cost = market.secondary.unit_cost[0] if market.secondary else 0.0
    for periods in range(int(market.horizon[0]), 0, -1):
        segment = thresholds.searchsorted(random.random(seasons), side="right")
        arrives = random.random(seasons) < market.arrival_probability[0]
        level = np.clip(stock, 1, policy.discounts.shape[2])
        discount = policy.discounts[segment, periods - 1, level - 1]
        primary_price = policy.primary_price - discount * (not policy.strategy.bundle)
        both_price = policy.primary_price + policy.secondary_price - discount
        primary = np.where(stock > 0, _draw(market.primary, segment, random), -np.inf)
        secondary = _draw(market.secondary, segment, random)
        surplus = (
            np.zeros(seasons),
            primary - primary_price,
            secondary - policy.secondary_price,
            primary + secondary - both_price,
        )
        is_served = arrives & ((stock > 0) | market.secondary_after_stockout)
        choice = np.argmax(surplus, axis=0) * is_served
        takes_primary, takes_secondary = choice % 2, choice // 2
        revenue += np.choose(choice, (0.0, primary_price, policy.secondary_price, both_price))
        revenue -= takes_primary * market.primary.unit_cost[0] + takes_secondary * secondary_cost
        stock -= takes_primary
    return Seasons(revenue + stock * market.salvage_value[0], stock)


def _draw(product: Product | None, segment: Array, random: np.random.Generator) -> Array:
    values = np.full(len(segment), -np.inf)
    if product is not None:
        levels = np.clip(random.random(len(segment)), 1e-17, None)
        kind = np.array(product.valuation_of_segment)[segment]
        for index, valuation in enumerate(product.valuations):
            values[kind == index] = valuation.price_at(levels[None, kind == index])[0]
    return values
