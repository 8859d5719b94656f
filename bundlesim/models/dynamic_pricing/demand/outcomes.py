"""The sales of both products under each discount, for two stocks and for evaluating a policy."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, as_kernel_array, ordered_sum, sums_by
from bundlesim.models.dynamic_pricing import recursions
from bundlesim.models.dynamic_pricing.demand.probabilities import (
    bundle_probabilities,
    bundle_sales,
    individual_discounts,
)
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.recursions import Stocks, static_seasons


@dataclass(frozen=True)
class Outcomes:
    """A menu of discounts at given regular prices."""

    discounts: Array
    """The discounts, with shape (instances, points)."""
    rates: Array
    """Each segment's part of the rates in `recursions`: (instances, segments, points, rates)."""
    stocks: Stocks

    def by_audience(self, market: Market) -> "Outcomes":
        """Add up the rates of the segments that must get the same discount."""
        audiences = market.audience_of_segment
        return replace(self, rates=sums_by(audiences, self.rates)) if audiences else self

    def rates_at(self, row: int, discounts: Array) -> Array:
        """Interpolate one instance's rates at given discounts: (segments, discounts, rates)."""
        menu = self.discounts[row]
        position = np.interp(discounts, menu, np.arange(len(menu)))
        left = np.minimum(position.astype(int), len(menu) - 2)
        low = self.rates[row].take(left, axis=1)
        high = self.rates[row].take(left + 1, axis=1)
        return np.asarray(low + (position - left)[:, None] * (high - low))


@dataclass(frozen=True, kw_only=True)
class PeriodSales:
    """A period of one instance with one stock, under a few offers that may differ by segment."""

    probabilities: Array
    """The probabilities of selling the primary, the secondary and both: (offers, segments, 3)."""
    margins: Array
    """The revenue of each of those sales, less its costs and any salvage value."""
    late_sale: float
    """The probability of a secondary sale once the primary has sold out."""
    late_margin: float
    certain: float
    """The sum of T r0 and the salvage value of the opening stock."""

    @property
    def sale(self) -> Array:
        """The probability q of a primary sale under each offer."""
        return np.asarray(
            self.probabilities[..., [recursions.PRIMARY, recursions.BOTH]].sum(axis=(1, 2))
        )

    @property
    def earnings(self) -> Array:
        """The earnings r - r0 under each offer."""
        in_stock = (self.probabilities * self.margins).sum(axis=(1, 2))
        return np.asarray(in_stock - self.late_sale * self.late_margin)


def period_sales(
    market: Market,
    primary_price: float,
    secondary_price: float,
    bundle: bool,
    discounts: Array,
    steps: int,
) -> PeriodSales:
    """Return the sales under `discounts` (segments, offers), from a menu of `steps` steps."""
    depth = np.array([discounts.max()])
    prices = np.array([primary_price]), np.array([secondary_price])
    outcomes = outcomes_of(market, *prices, bundle, depth, steps if depth[0] else 1)
    rates = [
        outcomes.rates_at(0, its_discounts)[segment]
        for segment, its_discounts in enumerate(discounts)
    ]

    primary_margin = primary_price - market.sale_cost[0]
    secondary_margin = secondary_price - (market.secondary.unit_cost[0] if market.secondary else 0)
    margins = np.empty((*discounts.T.shape, recursions.KINDS_OF_SALE))
    margins[..., recursions.PRIMARY] = primary_margin if bundle else primary_margin - discounts.T
    margins[..., recursions.SECONDARY] = secondary_margin
    margins[..., recursions.BOTH] = primary_margin + secondary_margin - discounts.T
    late = outcomes.stocks
    salvage = market.inventory[0] * market.salvage_value[0]
    return PeriodSales(
        probabilities=np.stack(rates, axis=1)[..., : recursions.KINDS_OF_SALE].clip(0),
        margins=margins,
        late_sale=float(late.late_sale[0]),
        late_margin=float(secondary_margin),
        certain=float(market.horizon[0] * late.late_revenue[0] + salvage),
    )


def outcomes_of(
    market: Market,
    primary_price: Array,
    secondary_price: Array,
    bundle: bool,
    depth: Array,
    steps: int,
) -> Outcomes:
    """Return the rates for discounts from zero to `depth`. A bundle needs both in stock."""
    primary, secondary = market.primary, market.secondary
    prices = primary_price[:, None], secondary_price[:, None]
    has_primary = primary.survival(prices[0])[:, list(primary.valuation_of_segment)]
    has_secondary = np.zeros_like(has_primary)
    secondary_margin = secondary_price
    if secondary:
        has_secondary = secondary.survival(prices[1])[:, list(secondary.valuation_of_segment)]
        secondary_margin = secondary_price - secondary.unit_cost

    if bundle and secondary:
        probabilities = bundle_probabilities(primary, secondary, *prices, depth, steps)
        discounts = probabilities.discounts
        more_primary, more_secondary, pairs = bundle_sales(
            has_primary,
            has_secondary,
            probabilities.pays_primary[:, probabilities.primary_of_segment],
            probabilities.pays_secondary[:, probabilities.secondary_of_segment],
            probabilities.triangle,
        )
        sells_primary = has_primary + more_primary
        sells_secondary = has_secondary + more_secondary
        given_away = discounts[:, None] * pairs
        sells_alone = has_primary
        given_away_alone = np.zeros(1)
    else:
        discounts = individual_discounts(primary, prices[0], 0 * depth if bundle else depth, steps)
        sells_primary = primary.survival(prices[0] - discounts)[
            :, list(primary.valuation_of_segment)
        ]
        sells_secondary = has_secondary
        pairs = sells_primary * has_secondary
        given_away = given_away_alone = discounts[:, None] * sells_primary
        sells_alone = sells_primary

    margin = (primary_price - market.sale_cost)[:, None, None]
    earned = margin * sells_primary + secondary_margin[:, None, None] * sells_secondary
    rates = np.empty((*pairs.shape, recursions.RATES))
    rates[..., recursions.PRIMARY] = sells_primary - pairs
    rates[..., recursions.SECONDARY] = sells_secondary - pairs
    rates[..., recursions.BOTH] = pairs
    rates[..., recursions.REVENUE] = earned - given_away
    rates[..., recursions.PRIMARY_ALONE] = sells_alone
    rates[..., recursions.REVENUE_ALONE] = margin * sells_alone - given_away_alone
    rates *= market.arrivals[:, :, None, None]

    late_sale = ordered_sum(market.arrivals * has_secondary[..., 0], axis=1)
    late_sale = late_sale * market.secondary_after_stockout
    stocks = Stocks(
        horizon=market.horizon.astype(np.int64),
        primary=market.sellable.astype(np.int64),
        secondary=np.minimum(market.secondary_inventory, market.horizon).astype(np.int64),
        late_sale=as_kernel_array(late_sale, late_sale.shape),
        late_revenue=late_sale * secondary_margin,
    )
    return Outcomes(discounts, rates, stocks)


def undiscounted_revenue(market: Market, primary_price: Array, secondary_price: Array) -> Array:
    """Return a season's revenue with two stocks and no discount, less the stock's salvage."""
    nothing = np.zeros_like(primary_price)
    outcomes = outcomes_of(market, primary_price, secondary_price, False, depth=nothing, steps=0)
    rates = np.ascontiguousarray(ordered_sum(outcomes.rates[:, :, 0], axis=1))
    return static_seasons(rates, outcomes.stocks)
