"""What a plan earns the retailer from exact customers."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.stockpiling.baskets import Baskets, Shelf, frequency_of, shoppers_of
from bundlesim.models.stockpiling.exact.response import cycles_of
from bundlesim.models.stockpiling.market import regular_demand

FINE = 1e-7
"""The tolerance of the curves behind every figure that is reported."""


@dataclass(frozen=True)
class Response:
    """The fields of `Cycle` as arrays (segments, plans), and where they are only a guess."""

    more_1: Array
    more_2: Array
    bundles: Array
    periods: Array
    is_guess: Array

    def added(self, shelf: Shelf) -> Array:
        """What the extra consumption of a cycle would earn with no discount."""
        margin_1, margin_2 = shelf.margins
        return shelf.market.average(margin_1 * self.more_1 + margin_2 * self.more_2)


def respond(
    shelf: Shelf, bundle_price: Array, stay_regular: Array, tolerance: float = FINE
) -> Response:
    """How each segment behaves under one plan an instance. An empty segment does nothing."""
    shoppers, present = shoppers_of(shelf, bundle_price, stay_regular), shelf.market.shares > 0
    cycles = np.zeros((*present.shape, 5))
    cycles[present] = cycles_of(shoppers[present].astype(float), tolerance)
    return Response(*np.moveaxis(cycles, -1, 0))


def exact_revenue(
    shelf: Shelf, bundle_price: Array, stay_regular: Array, tolerance: float = FINE
) -> Array:
    """Long-run revenue a period [Π_B]. Nobody is barred from buying at regular prices."""
    response = respond(shelf, bundle_price, stay_regular, tolerance)
    given_away = (shelf.price_1 + shelf.price_2 - bundle_price) * shelf.market.average(
        response.bundles
    )
    gain = frequency_of(stay_regular) * (response.added(shelf) - given_away)
    return np.asarray(regular_revenue(shelf) + gain)


def regular_revenue(shelf: Shelf) -> Array:
    """Revenue a period with no promotion [Π_R]."""
    amounts = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, "exact")
    earned = ordered_sum(np.array(shelf.margins)[:, None] * amounts, axis=0)
    return shelf.market.average(earned)


def exact_baskets(shelf: Shelf, bundle_price: Array, stay_regular: Array) -> Baskets:
    """Purchases as rates over the periods that a promotion feeds, as in the closed form."""
    everyone = replace(shelf, market=replace(shelf.market, shares=np.ones_like(shelf.spend)))
    found = respond(everyone, bundle_price, stay_regular)
    regular = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, "exact")
    singles = [
        usual + (more - found.bundles) / found.periods
        for usual, more in zip(regular, (found.more_1, found.more_2), strict=True)
    ]
    bundles = found.bundles / found.periods
    extra_1, extra_2 = (np.where(each > 10 * FINE * bundles, each, 0.0) for each in singles)
    return Baskets(found.periods, bundles, extra_1, extra_2, found.periods)
