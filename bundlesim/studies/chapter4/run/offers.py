"""The bundles that are on sale every day, and their columns in a run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundlesim.contract.parameters import Columns
from bundlesim.models.stockpiling.baskets import Shelf
from bundlesim.models.stockpiling.everyday.bundles import (
    best_everyday_price,
    best_pure_price,
    everyday_revenue,
    pure_revenue,
)
from bundlesim.models.stockpiling.everyday.mixed import SMALLEST_GAIN, best_mixed_prices
from bundlesim.models.stockpiling.market import Rules
from bundlesim.models.stockpiling.regular_prices import optimal_prices, revenue_of


class EverydayOffer(NamedTuple):
    """A kind of everyday offer that the key `offers` can name."""

    columns: tuple[str, ...]
    solve: Callable[[Shelf, Rules], Columns]


def _everyday_bundle(shelf: Shelf, rules: Rules) -> Columns:
    market = shelf.market
    price = best_everyday_price(market, shelf.price_1, shelf.price_2)
    revenue = everyday_revenue(market, shelf.price_1, shelf.price_2, price)
    regular = market.average(shelf.spend)
    pays = revenue - regular > SMALLEST_GAIN * np.abs(regular)
    return {
        "revenue_everyday_bundle": np.where(pays, revenue, regular),
        "everyday_bundle_price": np.where(pays, price, np.nan),
    }


def _mixed_bundle(shelf: Shelf, rules: Rules) -> Columns:
    market = shelf.market
    best_regular = np.stack([shelf.price_1, shelf.price_2])
    is_any_given = not np.isnan([market.fixed_price_1, market.fixed_price_2]).all()
    if is_any_given or rules.regular_prices != "optimal":
        best_regular = optimal_prices(market.with_free_prices, "exact")
    prices = best_mixed_prices(market, best_regular)
    return {
        "revenue_reprice": revenue_of(market, best_regular[0], best_regular[1], "exact"),
        "revenue_mixed_bundle": everyday_revenue(market, *prices),
        "mixed_price_1": prices.first,
        "mixed_price_2": prices.second,
        "mixed_bundle_price": prices.bundle,
    }


def _pure_bundle(shelf: Shelf, rules: Rules) -> Columns:
    price = best_pure_price(shelf.market)
    return {"revenue_pure_bundle": pure_revenue(shelf.market, price), "pure_bundle_price": price}


OFFERS = {
    "everyday_bundle": EverydayOffer(
        ("revenue_everyday_bundle", "everyday_bundle_price"), _everyday_bundle
    ),
    "mixed_bundle": EverydayOffer(
        (
            "revenue_reprice",
            "revenue_mixed_bundle",
            "mixed_price_1",
            "mixed_price_2",
            "mixed_bundle_price",
        ),
        _mixed_bundle,
    ),
    "pure_bundle": EverydayOffer(("revenue_pure_bundle", "pure_bundle_price"), _pure_bundle),
}
