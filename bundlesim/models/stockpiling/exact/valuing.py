"""What a plan earns the retailer from exact customers."""

from dataclasses import replace

import numpy as np

from bundlesim.models.arrays import Array, floats, ordered_sum
from bundlesim.models.stockpiling.baskets import Baskets, Shelf, shoppers_of
from bundlesim.models.stockpiling.exact.response import Response, fill_response
from bundlesim.models.stockpiling.market import frequency_of, regular_demand

FINE = 1e-7
"""The tolerance of the curves behind every figure that is reported."""


def respond(
    shelf: Shelf,
    bundle_price: Array,
    stay_regular: Array,
    tolerance: float = FINE,
    may_guess: bool = False,
) -> Response:
    """How each segment behaves under one plan an instance. An empty segment does nothing."""
    shape = shelf.spend.shape
    response = Response(*(np.zeros(shape) for _ in Response._fields))
    shoppers = shoppers_of(shelf, bundle_price, stay_regular)
    fill_response(response, shoppers, floats(shelf.market.shares, shape), tolerance, may_guess)
    return response


def exact_revenue(
    shelf: Shelf, bundle_price: Array, stay_regular: Array, tolerance: float = FINE
) -> Array:
    """Long-run revenue a period [Π_B]. Nobody is barred from buying at regular prices."""
    response = respond(shelf, bundle_price, stay_regular, tolerance)
    margin_1, margin_2 = shelf.margins
    added = shelf.market.average(margin_1 * response.more_1 + margin_2 * response.more_2)
    discount = shelf.price_1 + shelf.price_2 - bundle_price
    given_away = discount * shelf.market.average(response.bundles)
    return np.asarray(regular_revenue(shelf) + frequency_of(stay_regular) * (added - given_away))


def regular_revenue(shelf: Shelf) -> Array:
    """Revenue a period with no promotion [Π_R]."""
    amounts = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, "exact")
    earned = ordered_sum(np.array(shelf.margins)[:, None] * amounts, axis=0)
    return shelf.market.average(earned)


def exact_baskets(shelf: Shelf, bundle_price: Array, stay_regular: Array) -> Baskets:
    """Purchases as rates over the periods that a promotion feeds, as in the closed form."""
    everyone = replace(shelf, market=replace(shelf.market, shares=np.ones_like(shelf.spend)))
    response = respond(everyone, bundle_price, stay_regular)
    regular = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, "exact")
    singles = [
        usual + (more - response.bundles) / response.periods
        for usual, more in zip(regular, (response.more_1, response.more_2), strict=True)
    ]
    bundles = response.bundles / response.periods
    extra_1, extra_2 = (np.where(extra > 10 * FINE * bundles, extra, 0.0) for extra in singles)
    return Baskets(periods=response.periods, bundles=bundles, extra_1=extra_1, extra_2=extra_2)
