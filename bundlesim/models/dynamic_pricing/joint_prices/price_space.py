"""The regular prices that can be charged, and what a strategy earns from any of them."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.regular_prices import lowest_multiple, terms_at
from bundlesim.models.dynamic_pricing.solver import separate_revenues_at
from bundlesim.models.dynamic_pricing.strategies import Strategy
from bundlesim.models.steps import round_to_step

SCAN = 1 / 12
CLIMB = 1 / 3
CHECK = 2 / 3
"""The refinements of the menus for finding peaks, climbing them and testing for an idle price."""
NOISE = 4e-6
"""The error of a climb's menus, as a share of revenue."""
ABOVE_COST = 1e-6


@dataclass(frozen=True, kw_only=True)
class PriceSpace:
    """The feasible prices of strategies that discount the same thing: (instances, 2)."""

    market: Market
    strategies: list[Strategy]
    start: Array
    """The sequential prices."""
    is_free: Array
    lowest: Array
    highest: Array
    at_stake: Array
    """The earnings of a period at the sequential prices, with shape (instances,)."""

    @property
    def is_bundled(self) -> bool:
        """Whether the strategies discount the bundle."""
        return self.strategies[0].bundle

    def allowed(self, rows: Array, prices: Array) -> Array:
        """Return the nearest feasible prices, for an array of shape (rows, any, 2)."""
        stepped = round_to_step(prices, self.market.price_step[rows, None, None])
        in_range = stepped.clip(self.lowest[rows, None], self.highest[rows, None])
        return np.where(self.is_free[rows, None], in_range, self.start[rows, None])

    def revenues(self, rows: Array, prices: Array, refinement: float) -> Array:
        """Return the revenues, with shape (strategies, rows, any). Repeats are solved once."""
        points = np.column_stack([rows.repeat(prices.shape[1]), prices.reshape(-1, 2)])
        distinct, place = _distinct_rows(points)
        market, at_stake = select((self.market, self.at_stake), distinct[:, 0].astype(np.intp))
        terms = terms_at(market, distinct[:, 1], distinct[:, 2], at_stake)
        revenues = separate_revenues_at(market, terms, self.strategies, refinement)
        return np.stack(list(revenues.values()))[:, place.reshape(prices.shape[:2])]

    def own_revenue(self, kinds: Array, rows: Array, prices: Array, refinement: float) -> Array:
        """Return each row's revenues under the strategy whose index is in `kinds`."""
        revenue = np.empty(prices.shape[:2])
        for kind in np.unique(kinds).tolist():
            alone = replace(self, strategies=[self.strategies[kind]])
            is_its_row = kinds == kind
            revenue[is_its_row] = alone.revenues(rows[is_its_row], prices[is_its_row], refinement)[
                0
            ]
        return revenue


def price_space(market: Market, family: list[Strategy], start: Array, revenue: Array) -> PriceSpace:
    """Build the space around the prices `start`, which earn `revenue` with no discount."""
    is_free = np.zeros(start.shape, dtype=bool)
    is_free[:, 0] = np.isnan(market.primary.fixed_price)
    costs = np.zeros(start.shape)
    costs[:, 0] = market.sale_cost
    if secondary := market.secondary:
        # Without a bundle, the secondary's own best price stays best unless its stock is at stake.
        matters = family[0].bundle | (market.is_scarce & (not market.secondary_after_stockout))
        is_free[:, 1] = np.isnan(secondary.fixed_price) & matters
        costs[:, 1] = secondary.unit_cost
    step = market.price_step[:, None]
    lowest = np.where(np.isnan(step), costs + ABOVE_COST * start, lowest_multiple(costs, step))
    highest = np.full(start.shape, np.inf)
    for column, product in enumerate((market.primary, secondary)):
        if product and product.price_range:
            lowest[:, column], highest[:, column] = product.price_range
    return PriceSpace(
        market=market,
        strategies=family,
        start=start,
        is_free=is_free,
        lowest=lowest,
        highest=highest,
        at_stake=(revenue - market.inventory * market.salvage_value) / market.horizon,
    )


def _distinct_rows(points: Array) -> tuple[Array, Array]:
    """Return the unique rows and their inverse, much faster than `np.unique` does."""
    order = np.lexsort(points.T)
    is_new = np.concatenate([[True], np.diff(points[order], axis=0).any(axis=1)])
    place = np.empty(len(order), dtype=np.intp)
    place[order] = is_new.cumsum() - 1
    return points[order[is_new]], place
