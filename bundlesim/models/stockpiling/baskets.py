"""A market at its regular prices, and what it buys in a promotion."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.market import Market, Rules, regular_demand


@dataclass(frozen=True)
class Shelf:
    """A market at its regular prices."""

    market: Market
    price_1: Array
    price_2: Array
    spend: Array
    """Each segment's regular spend a period, less unit costs: (segments, instances)."""
    surplus: Array
    """Each segment's regular surplus a period: (segments, instances)."""

    @property
    def margins(self) -> tuple[Array, Array]:
        """Each regular price less its unit cost."""
        return self.price_1 - self.market.unit_cost_1, self.price_2 - self.market.unit_cost_2


@dataclass(frozen=True)
class Baskets:
    """Purchases as rates a period, as in (4.9): arrays of shape (segments, instances)."""

    periods: Array
    """[T_n]"""
    bundles: Array
    """[Q_B]"""
    extra_1: Array
    """[Q_1]"""
    extra_2: Array
    """[Q_2]"""
    covered: Array


def shelf_at(market: Market, price_1: Array, price_2: Array, rules: Rules) -> Shelf:
    """Spend and surplus with no promotion."""
    first, second = regular_demand(market.tastes, price_1, price_2, rules.regular_demand)
    spend = price_1 * first + price_2 * second
    costs = market.unit_cost_1 * first + market.unit_cost_2 * second
    return Shelf(
        market, price_1, price_2, spend - costs, market.tastes.utility(first, second) - spend
    )


def frequency_of(stay_regular: Array) -> Array:
    """The long-run share of promotion periods [ρ_B] for a given α_RR."""
    return np.asarray((1 - stay_regular) / (2 - stay_regular))


def stay_regular_of(frequency: Array) -> Array:
    """The other way round."""
    return np.asarray((1 - 2 * frequency) / (1 - frequency))


def shoppers_of(shelf: Shelf, bundle_price: Array, stay_regular: Array) -> Array:
    """The fields of a `Shopper` along the last axis: (segments, plans, 12)."""
    market, prices = shelf.market, (shelf.price_1, shelf.price_2)
    holding = (market.holding_rate * price for price in prices)
    fields = (*vars(market.tastes).values(), *prices, bundle_price, *holding)
    return np.stack(np.broadcast_arrays(*fields, market.discount_factor, stay_regular), axis=-1)
