"""Regular prices [p_P, p_S], and what a period earns at them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.market import Market, Product, periods_in_stock
from bundlesim.models.search import maximise

# Candidate prices are quantiles, from nearly everyone buying down to one customer in 10^12.
_SCORES = (-5, -3.5, -2.5, -1.8, -1.2, -0.7, -0.3, 0.1, 0.5, 0.9, 1.4, 2, 2.7, 3.5, 5, 7)
SEARCHED_SURVIVALS = np.array([math.erfc(score / math.sqrt(2)) / 2 for score in _SCORES])


@dataclass(frozen=True)
class RegularTerms:
    """A period with no discount. Arrays have shape (instances,)."""

    primary_price: Array
    secondary_price: Array
    sale: Array
    """q(0)."""
    earnings: Array
    """r(0) - r0."""
    after_stockout: Array
    """r0."""


def regular_terms(market: Market) -> RegularTerms:
    """Price the secondary product on its own, then the primary for both products under S/I/NT."""
    secondary_price, secondary_earnings = _price_secondary(market)
    after_stockout = secondary_earnings * market.secondary_after_stockout
    lost_at_stockout = (secondary_earnings - after_stockout)[:, None]
    weights = market.primary.weights(market.arrivals)
    sale_cost, sellable = market.sale_cost[:, None], market.sellable[:, None]

    def season_of(rows: Array) -> Callable[[Array], Array]:
        primary, weight, cost, lost, horizon, stock = select(
            (market.primary, weights, sale_cost, lost_at_stockout, market.horizon, sellable), rows
        )

        def season(price: Array) -> Array:
            sale = primary.demand(weight, price)
            periods, _ = periods_in_stock(horizon[:, None], stock, sale)
            return np.asarray(((price - cost) * sale + lost) * periods)

        return season

    price = _given_or_best(market.primary, market.sale_cost, season_of)
    sale = market.primary.demand(weights, price[:, None])[:, 0]
    earnings = (price - market.sale_cost) * sale + lost_at_stockout[:, 0]
    return RegularTerms(price, secondary_price, sale, earnings, after_stockout)


def _price_secondary(market: Market) -> tuple[Array, Array]:
    if market.secondary is None:
        return np.zeros(len(market.horizon)), np.zeros(len(market.horizon))
    secondary, weights = market.secondary, market.secondary.weights(market.arrivals)

    def period_of(rows: Array) -> Callable[[Array], Array]:
        product, weight = select((secondary, weights), rows)
        return lambda price: (price - product.unit_cost[:, None]) * product.demand(weight, price)

    price = _given_or_best(secondary, secondary.unit_cost, period_of)
    return price, period_of(np.arange(len(price)))(price[:, None])[:, 0]


def _given_or_best(
    product: Product, cost: Array, objective_of: Callable[[Array], Callable[[Array], Array]]
) -> Array:
    price = product.fixed_price.copy()
    free = np.flatnonzero(np.isnan(price))
    if free.size:
        grid = _candidate_prices(select(product, free), cost[free, None])
        has_kinks = any(valuation.kinks() for valuation in product.valuations)
        steps = 40 if has_kinks else 16
        price[free], _ = maximise(lambda rows: objective_of(free[rows]), grid, steps)
    return price


def _candidate_prices(product: Product, cost: Array) -> Array:
    """Quantiles of each valuation among the customers who would pay more than `cost`."""
    quantiles = [
        valuation.price_at(np.maximum(valuation.survival(cost), 1e-100) * SEARCHED_SURVIVALS)
        for valuation in product.valuations
    ]
    grid = np.sort(np.maximum(np.concatenate([cost, *quantiles], axis=1), cost), axis=1)
    # Equal valuations give equal quantiles, and the search needs distinct points.
    return np.asarray(grid * (1 + 1e-7 * np.arange(grid.shape[1])))
