"""What each discount sells of each product: Table 3.1 in full, which two stocks need."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.offers import bundle_chances, individual_discounts
from bundlesim.models.dynamic_pricing.seasons import static_seasons


@dataclass(frozen=True)
class Outcomes:
    """A menu of discounts at given regular prices."""

    discounts: Array
    """(instances, points)."""
    rates: Array
    """Each segment's part of the rates in `seasons`: (instances, segments, points, 6)."""
    leftover: Array
    """The chance of a secondary sale, and the revenue, once the primary is gone: (instances, 2)."""
    sizes: Array
    """T, and the stocks that T periods can sell: (instances, 3)."""


def outcomes_of(
    market: Market,
    primary_price: Array,
    secondary_price: Array,
    bundle: bool,
    depth: Array,
    steps: int,
) -> Outcomes:
    """Discounts from zero to `depth`. With no secondary left, there is no bundle to discount."""
    primary, secondary = market.primary, market.secondary
    prices, first = (
        (primary_price[:, None], secondary_price[:, None]),
        list(primary.valuation_of_segment),
    )
    if bundle and secondary:
        discounts, pays, pays_second, triangle = bundle_chances(
            primary, secondary, *prices, depth, steps
        )
        pays, pays_second = pays[:, first], pays_second[:, list(secondary.valuation_of_segment)]
        buys, buys_second = pays[..., :1], pays_second[..., :1]
        both = pays * buys_second + buys * (pays_second - buys_second) + triangle
        only_first, only_second = buys * (1 - pays_second), buys_second * (1 - pays)
        alone, off_alone = buys + 0 * pays, np.zeros(1)
    else:
        discounts = individual_discounts(primary, prices[0], depth * (not bundle), steps)
        alone, off_alone = primary.survival(prices[0] - discounts)[:, first], discounts[:, None]
        buys_second = np.zeros_like(alone[..., :1])
        if secondary:
            buys_second = secondary.survival(prices[1])[:, list(secondary.valuation_of_segment)]
        both, only_second = alone * buys_second, (1 - alone) * buys_second
        only_first = alone - both

    margin = (primary_price - market.sale_cost)[:, None, None]
    second_margin = secondary_price - (secondary.unit_cost if secondary else 0.0)
    revenue = (margin - off_alone) * only_first + second_margin[:, None, None] * (
        only_second + both
    )
    revenue += (margin - discounts[:, None]) * both
    rates = only_first, only_second, both, revenue, alone, (margin - off_alone) * alone
    sells = (
        ordered_sum(market.arrivals * buys_second[..., 0], axis=1) * market.secondary_after_stockout
    )
    sizes = market.horizon, market.sellable, np.minimum(market.secondary_inventory, market.horizon)
    return Outcomes(
        discounts,
        np.stack(rates, axis=-1) * market.arrivals[:, :, None, None],
        np.column_stack([sells, sells * second_margin]),
        np.column_stack(sizes).astype(np.int64),
    )


def undiscounted(market: Market, primary_price: Array, secondary_price: Array) -> Array:
    """A season's revenue with two stocks and no discount, less the opening stock's salvage."""
    found = outcomes_of(market, primary_price, secondary_price, False, 0 * primary_price, 0)
    rates = np.ascontiguousarray(ordered_sum(found.rates[:, :, 0], axis=1))
    return static_seasons(rates, found.leftover, found.sizes)
