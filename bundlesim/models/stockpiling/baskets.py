"""A market at its regular prices, and what it buys in a promotion."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array, as_kernel_array
from bundlesim.models.stockpiling.market import SEGMENTS, Rules, StockpilingMarket, regular_demand
from bundlesim.models.stockpiling.shopper import Shopper, Shoppers, shopper_at


@dataclass(frozen=True)
class Shelf:
    """A market at its regular prices."""

    market: StockpilingMarket
    price_1: Array
    price_2: Array
    spend: Array
    """Each segment's regular spending per period, less unit costs: (segments, instances)."""
    surplus: Array
    """Each segment's regular surplus per period, with shape (segments, instances)."""

    @property
    def margins(self) -> tuple[Array, Array]:
        """Each regular price less its unit cost."""
        return self.price_1 - self.market.unit_cost_1, self.price_2 - self.market.unit_cost_2


class Baskets(NamedTuple):
    """Purchases per period, as in (4.9), with shape (segments, instances)."""

    periods: Array
    """The number of periods T_n that a purchase covers."""
    bundles: Array
    """The bundles Q_B."""
    extra_1: Array
    """The single units Q_1 of product 1."""
    extra_2: Array
    """The single units Q_2 of product 2."""


def shelf_at(market: StockpilingMarket, price_1: Array, price_2: Array, rules: Rules) -> Shelf:
    """Compute each segment's spending and surplus at regular prices."""
    first, second = regular_demand(market.tastes, price_1, price_2, rules.regular_demand)
    spend = price_1 * first + price_2 * second
    costs = market.unit_cost_1 * first + market.unit_cost_2 * second
    return Shelf(
        market, price_1, price_2, spend - costs, market.tastes.utility(first, second) - spend
    )


def shoppers_of(shelf: Shelf, stay_regular: Array) -> Shoppers:
    """Arrange the segments for the compiled code, with one α per instance."""
    market = shelf.market
    tastes = market.tastes
    by_market = shelf.price_1.shape
    by_segment = (len(SEGMENTS), *by_market)
    return Shoppers(
        valuation_1=as_kernel_array(tastes.valuation_1, by_segment),
        valuation_2=as_kernel_array(tastes.valuation_2, by_segment),
        saturation_1=as_kernel_array(tastes.saturation_1, by_market),
        saturation_2=as_kernel_array(tastes.saturation_2, by_market),
        complementarity=as_kernel_array(tastes.complementarity, by_market),
        price_1=as_kernel_array(shelf.price_1, by_market),
        price_2=as_kernel_array(shelf.price_2, by_market),
        holding_rate=as_kernel_array(market.holding_rate, by_market),
        discount_factor=as_kernel_array(market.discount_factor, by_market),
        stay_regular=as_kernel_array(stay_regular, by_market),
    )


def segments_of(shelf: Shelf, bundle_price: float, stay_regular: float) -> dict[str, Shopper]:
    """Return a customer of each segment in a single instance, keyed by the segment's name."""
    shoppers = shoppers_of(shelf, np.array(stay_regular))
    present = np.flatnonzero(shelf.market.shares[:, 0]).tolist()
    price = np.float64(bundle_price)
    return {SEGMENTS[segment]: shopper_at(shoppers, segment, 0, price) for segment in present}
