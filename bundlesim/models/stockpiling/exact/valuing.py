"""What a plan earns the retailer from exact customers."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, as_kernel_array, ordered_sum
from bundlesim.models.stockpiling.baskets import Baskets, Shelf, shoppers_of
from bundlesim.models.stockpiling.exact.response import Response, fill_response
from bundlesim.models.stockpiling.market import frequency_of, regular_demand
from bundlesim.models.stockpiling.shopper import Shoppers

FINE = 1e-7
"""The tolerance of the curves behind every figure that is reported."""


@dataclass(frozen=True)
class Customers:
    """The customers of several instances, prepared for evaluating many bundle prices."""

    shoppers: Shoppers
    shares: Array

    def respond(
        self, rows: Array, bundle_price: Array, tolerance: float = FINE, may_guess: bool = False
    ) -> Response:
        """Return an average customer's response in each of these instances, which may repeat."""
        response = Response(*(np.zeros(len(rows)) for _ in Response._fields))
        plans = rows.astype(np.int64), as_kernel_array(bundle_price, rows.shape)
        fill_response(response, self.shoppers, self.shares, *plans, tolerance, may_guess)
        return response


def customers_of(shelf: Shelf, stay_regular: Array) -> Customers:
    """Prepare the customers of a market, with one α per instance."""
    shares = as_kernel_array(shelf.market.shares, shelf.spend.shape)
    return Customers(shoppers_of(shelf, stay_regular), shares)


def exact_revenue(
    shelf: Shelf, bundle_price: Array, stay_regular: Array, tolerance: float = FINE
) -> Array:
    """Return the long-run revenue per period, Π_B. Anyone may buy at regular prices."""
    rows = np.arange(len(shelf.price_1))
    response = customers_of(shelf, stay_regular).respond(rows, bundle_price, tolerance)
    margin_1, margin_2 = shelf.margins
    added = margin_1 * response.more_1 + margin_2 * response.more_2
    discount = shelf.price_1 + shelf.price_2 - bundle_price
    given_away = discount * response.bundles
    return np.asarray(regular_revenue(shelf) + frequency_of(stay_regular) * (added - given_away))


def regular_revenue(shelf: Shelf) -> Array:
    """Return the revenue per period with no promotion, Π_R."""
    amounts = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, "exact")
    earned = ordered_sum(np.array(shelf.margins)[:, None] * amounts, axis=0)
    return shelf.market.average(earned)


def exact_baskets(shelf: Shelf, bundle_price: Array, stay_regular: Array) -> Baskets:
    """Return purchases as rates over the periods that a promotion feeds, as in (4.9)."""
    customers = customers_of(shelf, stay_regular)
    rows = np.arange(len(shelf.price_1))
    by_segment = []
    for segment in range(len(customers.shares)):
        alone = np.zeros_like(customers.shares)
        alone[segment] = 1.0
        by_segment.append(replace(customers, shares=alone).respond(rows, bundle_price))
    response = Response(*np.stack(by_segment, axis=1))
    regular = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, "exact")
    singles = [
        usual + (more - response.bundles) / response.periods
        for usual, more in zip(regular, (response.more_1, response.more_2), strict=True)
    ]
    bundles = response.bundles / response.periods
    extra_1, extra_2 = (np.where(extra > 10 * FINE * bundles, extra, 0.0) for extra in singles)
    return Baskets(periods=response.periods, bundles=bundles, extra_1=extra_1, extra_2=extra_2)
