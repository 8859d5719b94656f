"""Regular prices [p_P, p_S], and what a period earns at them."""

import math
from collections.abc import Callable

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, select
from bundlesim.models.dynamic_pricing.demand.outcomes import undiscounted_revenue
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.dynamic_pricing.market import Market, Product, RegularTerms
from bundlesim.models.search import maximise, peaks
from bundlesim.models.steps import round_to_step

# Candidate prices are quantiles, from nearly everyone buying down to one customer in 10^12.
_SCORES = (-5, -3.5, -2.5, -1.8, -1.2, -0.7, -0.3, 0.1, 0.5, 0.9, 1.4, 2, 2.7, 3.5, 5, 7)
SEARCHED_SURVIVALS = np.array([math.erfc(score / math.sqrt(2)) / 2 for score in _SCORES])
MORE_SURVIVALS = np.array([math.erfc(score) / 2 for score in np.linspace(-2.5, 3.5, 121)])
"""These finer quantiles find the peak that a few high values make in a sample."""
STEPS_ON_A_CURVE = 16
"""The golden-section steps for a smooth peak. A final parabola then gives every digit."""
STEPS_AT_A_KINK = 40
"""At a kink the parabola does not help, and this many steps place the price within 1e-8."""
APART = 1e-7
"""The share by which equal candidate prices are set apart."""

Objective = Callable[[Array], Callable[[Array], Array]]
"""A function that takes row indices and returns the objective for prices (rows, any)."""


def regular_terms(market: Market) -> RegularTerms:
    """Price the secondary product on its own, then the primary for both products under S/I/NT."""
    secondary_price = np.zeros(len(market.horizon))
    if market.secondary:
        cost = market.secondary.unit_cost
        objective = _secondary_price_objective(market, market.secondary)
        secondary_price = _given_or_best(market.secondary, cost, market.price_step, objective)
    objective = _primary_price_objective(market, secondary_price)
    price = _given_or_best(market.primary, market.sale_cost, market.price_step, objective)
    return terms_at(market, price, secondary_price)


def terms_at(
    market: Market, primary_price: Array, secondary_price: Array, at_stake: Array | float = 0.0
) -> RegularTerms:
    """Return the sales and earnings of a period at given regular prices."""
    after_stockout, lost_at_stockout = _secondary_earnings(market, secondary_price)
    weights = market.primary.weights(market.arrivals)
    sale = market.primary.demand(weights, primary_price[:, None])[:, 0]
    earnings = (primary_price - market.sale_cost) * sale + lost_at_stockout
    return RegularTerms(
        primary_price=primary_price,
        secondary_price=secondary_price,
        sale=sale,
        earnings=earnings,
        after_stockout=after_stockout,
        at_stake=np.full(len(sale), at_stake),
    )


def best_stepped_price(market: Market, terms: RegularTerms) -> Array:
    """Return the given primary price less the best discount in whole price steps."""
    given = terms.primary_price
    step = market.price_step
    lowest = given - step * np.floor((given - market.sale_cost) / step)
    grid = _candidate_prices(market.primary, market.sale_cost[:, None])
    return _best_on_steps(
        _primary_price_objective(market, terms.secondary_price), grid, step, lowest, given
    )


def lowest_multiple(cost: Array, step: Array) -> Array:
    """Return the first multiple of the step above the cost."""
    return round_to_step(cost + step / 2 * (1 + 1e-9), step)


def _secondary_earnings(market: Market, price: Array) -> tuple[Array, Array]:
    """Split a period's secondary earnings into r0, which outlasts the stock, and the rest."""
    earnings = np.zeros(len(price))
    if secondary := market.secondary:
        demand = secondary.demand(secondary.weights(market.arrivals), price[:, None])[:, 0]
        earnings = (price - secondary.unit_cost) * demand
    after_stockout = earnings * market.secondary_after_stockout
    return after_stockout, earnings - after_stockout


def _secondary_price_objective(market: Market, secondary: Product) -> Objective:
    """Return the secondary product's earnings per period, as a function of its price."""
    weights = secondary.weights(market.arrivals)

    def objective_of(rows: Array) -> Callable[[Array], Array]:
        product, weight = select((secondary, weights), rows)
        scarce = np.flatnonzero(market.is_scarce[rows])
        horizon, stock = select((market.horizon, market.secondary_inventory), rows[scarce])

        def objective(price: Array) -> Array:
            demand = product.demand(weight, price)
            if scarce.size:
                demand[scarce] *= (
                    periods_in_stock(horizon, stock, demand[scarce]) / horizon[:, None]
                )
            return np.asarray((price - product.unit_cost[:, None]) * demand)

        return objective

    return objective_of


def _primary_price_objective(market: Market, secondary_price: Array) -> Objective:
    """Return the part of a season's undiscounted revenue that depends on the primary's price."""
    weights = market.primary.weights(market.arrivals)
    lost_at_stockout = _secondary_earnings(market, secondary_price)[1]

    def objective_of(rows: Array) -> Callable[[Array], Array]:
        primary, weight = select((market.primary, weights), rows)
        cost = market.sale_cost[rows, None]
        lost = lost_at_stockout[rows, None]
        horizon = market.horizon[rows]
        stock = market.sellable[rows]
        # Two stocks are priced apart, unless the primary's sell-out ends the secondary's sales.
        scarce = np.flatnonzero(market.is_scarce[rows] & (not market.secondary_after_stockout))

        def objective(price: Array) -> Array:
            sale = primary.demand(weight, price)
            value = ((price - cost) * sale + lost) * periods_in_stock(horizon, stock, sale)
            if scarce.size:
                repeated, other = select(
                    (market, secondary_price), rows[scarce].repeat(price.shape[1])
                )
                value[scarce] = undiscounted_revenue(
                    repeated, price[scarce].ravel(), other
                ).reshape(scarce.size, -1)
            return np.asarray(value)

        return objective

    return objective_of


def _given_or_best(product: Product, cost: Array, step: Array, objective_of: Objective) -> Array:
    price = product.fixed_price.copy()
    for is_stepped in (False, True):
        free = np.flatnonzero(np.isnan(product.fixed_price) & (np.isnan(step) != is_stepped))
        if not free.size:
            continue

        def among_free(rows: Array, free: Array = free) -> Callable[[Array], Array]:
            return objective_of(free[rows])

        free_product = select(product, free)
        grid = _candidate_prices(free_product, cost[free, None])
        lowest = lowest_multiple(cost[free], step[free]) if is_stepped else cost[free]
        lowest, highest = free_product.price_range or (lowest, np.full(len(free), np.inf))
        if is_stepped:
            price[free] = _best_on_steps(among_free, grid, step[free], lowest, highest)
        else:
            has_kinks = product.is_irregular or any(
                valuation.kinks() for valuation in product.valuations
            )
            best, _ = maximise(among_free, grid, STEPS_AT_A_KINK if has_kinks else STEPS_ON_A_CURVE)
            price[free] = best.clip(lowest, highest)
    return price


def _best_on_steps(
    objective_of: Objective, grid: Array, step: Array, lowest: Array, highest: Array
) -> Array:
    """Find the best price among lowest, lowest + step, ..., which is by a peak or at an end."""
    rows, peak, _ = peaks(objective_of, grid, STEPS_AT_A_KINK)
    below = np.floor((peak - lowest[rows]) / step[rows])[:, None] + [-1, 0, 1, 2]
    prices = (lowest[rows, None] + below * step[rows, None]).round(9)
    prices = np.column_stack(
        [prices, lowest[rows], np.where(np.isinf(highest), lowest, highest)[rows]]
    )
    prices = prices.clip(lowest[rows, None], highest[rows, None])
    winner = best_of_each(rows.repeat(prices.shape[1]), objective_of(rows)(prices).ravel())
    return np.asarray(prices.ravel()[winner])


def _candidate_prices(product: Product, cost: Array) -> Array:
    """Return quantiles of each valuation among the customers who would pay `cost`."""
    survivals = SEARCHED_SURVIVALS
    if product.is_irregular:
        survivals = np.concatenate([survivals, MORE_SURVIVALS])
    quantiles = product.quantiles_above(cost, survivals)
    grid = np.sort(np.maximum(np.hstack([cost, quantiles]), cost), axis=1)
    if product.price_range:
        ends = np.column_stack(product.price_range)
        grid = np.sort(np.hstack([ends, grid.clip(ends[:, :1], ends[:, 1:])]), axis=1)
    # Equal valuations give equal quantiles, and the search needs distinct points.
    return np.asarray(grid * (1 + APART * np.arange(grid.shape[1])))
