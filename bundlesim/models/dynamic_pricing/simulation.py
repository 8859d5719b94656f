"""Simulated seasons: customer by customer, or for a real shop's traffic review by review."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.calendars.recursion import Calendar
from bundlesim.models.dynamic_pricing.demand.outcomes import PeriodSales
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.policy import Policy
from bundlesim.models.dynamic_pricing.recursions import BOTH, PRIMARY, SECONDARY

VISITS_AT_ONCE = 20_000
"""The number of customers that are drawn at a time, over all the simulated seasons."""


@dataclass(frozen=True)
class SimulatedSeasons:
    """Outcomes of simulated seasons: arrays of shape (seasons,)."""

    revenue: Array
    leftover: Array
    secondary_leftover: Array


class _Visitors(NamedTuple):
    """Arrays of shape (periods, seasons). A valuation is -∞ where nobody can buy the product."""

    segment: Array
    primary: Array
    secondary: Array


def simulate(market: Market, policy: Policy, seasons: int, seed: int) -> SimulatedSeasons:
    """Let customers draw valuations and take their best option. No probability formula is used."""
    random = np.random.default_rng(seed)
    stock = np.full(seasons, market.inventory[0])
    others = np.full(seasons, market.secondary_inventory[0])
    revenue = np.zeros(seasons)
    primary_cost = market.primary.unit_cost[0]
    secondary_cost = market.secondary.unit_cost[0] if market.secondary else 0.0
    _, longest, most, most_others = policy.discounts.shape
    periods = int(market.horizon[0])
    while periods:
        count = min(periods, max(VISITS_AT_ONCE // seasons, 1))
        visitors = _draw_visitors(market, count, stock > 0, others > 0, random)
        for segment, primary, secondary in zip(*visitors, strict=True):
            state = np.minimum(stock, most) - 1, np.minimum(others, most_others - 1)
            discount = policy.discounts[:, min(periods, longest) - 1][segment, *state]
            primary_price = policy.primary_price - discount * (not policy.strategy.bundle)
            both_price = policy.primary_price + policy.secondary_price - discount
            # A product may have sold out since these visitors were drawn.
            has_primary = stock > 0
            has_secondary = (others > 0) & (has_primary | market.secondary_after_stockout)
            for_primary = np.where(has_primary, primary, -np.inf)
            for_secondary = np.where(has_secondary, secondary, -np.inf)

            # Her surplus decides. In a tie she buys less, and else the primary.
            from_primary = for_primary - primary_price
            from_secondary = for_secondary - policy.secondary_price
            from_one = np.maximum(np.maximum(from_primary, from_secondary), 0.0)
            takes_both = for_primary + for_secondary - both_price > from_one
            takes_one = (from_one > 0) & ~takes_both
            only_primary = takes_one & (from_primary >= from_secondary)
            only_secondary = takes_one & ~only_primary

            revenue += only_primary * (primary_price - primary_cost)
            revenue += only_secondary * (policy.secondary_price - secondary_cost)
            revenue += takes_both * (both_price - primary_cost - secondary_cost)
            stock -= only_primary | takes_both
            others -= only_secondary | takes_both
            periods -= 1
    return SimulatedSeasons(revenue + stock * market.salvage_value[0], stock, others)


def simulate_reviews(
    market: Market,
    sales: PeriodSales,
    calendar: Calendar,
    stretches: Array,
    seasons: int,
    seed: int,
) -> SimulatedSeasons:
    """Simulate a calendar by drawing the total sales between each pair of reviews."""
    random = np.random.default_rng(seed)
    opening = int(market.inventory[0])
    stock = np.full(seasons, opening)
    level = np.zeros(seasons, dtype=np.intp)
    revenue = np.full(seasons, opening * market.salvage_value[0], dtype=float)
    for choices, periods in zip(calendar.choices, stretches.tolist(), strict=True):
        level = choices[level, np.minimum(stock, choices.shape[1] - 1)]
        for offer in np.unique(level).tolist():
            members = np.flatnonzero(level == offer)
            sold, earned = _draw_sales_between_reviews(
                sales, offer, periods, stock[members], random
            )
            stock[members] -= sold
            revenue[members] += earned
    return SimulatedSeasons(revenue, stock, np.full(seasons, market.secondary_inventory[0]))


def _draw_sales_between_reviews(
    sales: PeriodSales, offer: int, periods: int, stock: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Draw the primary units sold and the revenue between two reviews, for each season."""
    sale = min(float(sales.sale[offer]), 1.0)
    demand = random.binomial(periods, sale, len(stock))
    sold = np.minimum(demand, stock)
    # Of the periods with no demand, those before the last unit goes are beta-binomial.
    share_before = random.beta(np.maximum(sold, 1), demand - sold + 1)
    share_before = np.select([stock == 0, demand < stock], [0.0, 1.0], share_before)
    idle = random.binomial(periods - demand, share_before)

    def earned(count: Array, kinds: list[int], among: float) -> Array:
        """Draw the revenue of `count` periods, each with a sale of one of these kinds or none."""
        probabilities = sales.probabilities[offer][:, kinds].ravel()
        probabilities = probabilities / max(among, probabilities.sum() * (1 + 1e-12), 1e-300)
        counts = random.multinomial(count, [*probabilities, 0.0])[:, :-1]
        return np.asarray(counts @ sales.margins[offer][:, kinds].ravel())

    late = sales.late_margin * random.binomial(periods - sold - idle, min(sales.late_sale, 1.0))
    return sold, earned(sold, [PRIMARY, BOTH], sale) + earned(idle, [SECONDARY], 1 - sale) + late


def _draw_visitors(
    market: Market,
    periods: int,
    has_primary: Array,
    has_secondary: Array,
    random: np.random.Generator,
) -> _Visitors:
    """Draw the visitors of the next periods. Sold-out products are given no valuation."""
    levels = random.random((periods, 4 if market.secondary else 3, len(has_primary)))
    thresholds = np.cumsum(market.shares[0])[:-1]
    segment = (thresholds[:, None, None] <= levels[:, 0]).sum(axis=0)
    arrives = levels[:, 1] < market.arrival_probability[0]
    is_served = arrives & (has_primary | market.secondary_after_stockout)
    return _Visitors(
        segment=segment,
        primary=_draw_valuations(market.primary, segment, is_served & has_primary, levels[:, 2]),
        secondary=_draw_valuations(
            market.secondary, segment, is_served & has_secondary, levels[:, -1]
        ),
    )


def _draw_valuations(
    product: Product | None, segment: Array, can_buy: Array, levels: Array
) -> Array:
    values = np.full(segment.size, -np.inf)
    if product is not None:
        kind = np.array(product.valuation_of_segment)[segment]
        for index, valuation in enumerate(product.valuations):
            members = np.flatnonzero(can_buy & (kind == index))
            values[members] = valuation.price_at(np.maximum(levels.take(members), 1e-17)[None])[0]
    return values.reshape(segment.shape)
