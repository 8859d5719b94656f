"""Simulated seasons: customer by customer, or for a real shop's traffic review by review."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.calendars import Calendar
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.outcomes import Trade
from bundlesim.models.dynamic_pricing.policy import Policy
from bundlesim.models.dynamic_pricing.seasons import BOTH, PRIMARY, SECONDARY


@dataclass(frozen=True)
class Seasons:
    """Outcomes of simulated seasons: arrays of shape (seasons,)."""

    revenue: Array
    leftover: Array
    secondary_leftover: Array


def simulate(market: Market, policy: Policy, seasons: int, seed: int) -> Seasons:
    """Let customers draw valuations and take their best option. No probability formula is used."""
    random = np.random.default_rng(seed)
    stock = np.full(seasons, market.inventory[0])
    others = np.full(seasons, market.secondary_inventory[0])
    revenue = np.zeros(seasons)
    thresholds = np.cumsum(market.shares[0])[:-1]
    secondary_cost = market.secondary.unit_cost[0] if market.secondary else 0.0
    _, longest, most, most_others = policy.discounts.shape
    for periods in range(int(market.horizon[0]), 0, -1):
        segment = (thresholds[:, None] <= random.random(seasons)).sum(axis=0)
        arrives = random.random(seasons) < market.arrival_probability[0]
        state = (
            min(periods, longest) - 1,
            stock.clip(1, most) - 1,
            np.minimum(others, most_others - 1),
        )
        discount = policy.discounts[segment, *state]
        primary_price = policy.primary_price - discount * (not policy.strategy.bundle)
        both_price = policy.primary_price + policy.secondary_price - discount
        is_served = arrives & ((stock > 0) | market.secondary_after_stockout)
        primary = _draw(market.primary, segment, is_served & (stock > 0), random)
        secondary = _draw(market.secondary, segment, is_served & (others > 0), random)
        surplus = (
            np.zeros(seasons),
            primary - primary_price,
            secondary - policy.secondary_price,
            primary + secondary - both_price,
        )
        choice = np.column_stack(surplus).argmax(axis=1)
        takes_primary = choice % 2
        takes_secondary = choice // 2
        revenue += np.choose(choice, (0.0, primary_price, policy.secondary_price, both_price))
        revenue -= takes_primary * market.primary.unit_cost[0] + takes_secondary * secondary_cost
        stock -= takes_primary
        others -= takes_secondary
    return Seasons(revenue + stock * market.salvage_value[0], stock, others)


def simulate_reviews(
    market: Market, trade: Trade, calendar: Calendar, stretches: Array, seasons: int, seed: int
) -> Seasons:
    """Draw the sales from each review to the next at once, from the model's own chances."""
    random = np.random.default_rng(seed)
    opening = int(market.inventory[0])
    stock = np.full(seasons, opening)
    level = np.zeros(seasons, dtype=np.intp)
    revenue = np.full(seasons, opening * market.salvage_value[0], dtype=float)
    for choices, periods in zip(calendar.choices, stretches.tolist(), strict=True):
        level = choices[level, np.minimum(stock, choices.shape[1] - 1)]
        for offer in np.unique(level).tolist():
            own = np.flatnonzero(level == offer)
            sold, earned = _stretch(trade, offer, periods, stock[own], random)
            stock[own] -= sold
            revenue[own] += earned
    return Seasons(revenue, stock, np.full(seasons, market.secondary_inventory[0]))


def _stretch(
    trade: Trade, offer: int, periods: int, stock: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """The primary units sold in each season, and the revenue."""
    sale = min(float(trade.sale[offer]), 1.0)
    demand = random.binomial(periods, sale, len(stock))
    sold = np.minimum(demand, stock)
    # Of the periods with no demand, those before the last unit goes are beta-binomial.
    share_before = random.beta(np.maximum(sold, 1), demand - sold + 1)
    share_before = np.select([stock == 0, demand < stock], [0.0, 1.0], share_before)
    idle = random.binomial(periods - demand, share_before)

    def earned(count: Array, kinds: list[int], among: float) -> Array:
        """From so many periods, each with a sale of these kinds or else with nothing."""
        chances = trade.chances[offer][:, kinds].ravel()
        chances = chances / max(among, chances.sum() * (1 + 1e-12), 1e-300)
        sales = random.multinomial(count, [*chances, 0.0])[:, :-1]
        return np.asarray(sales @ trade.margins[offer][:, kinds].ravel())

    late = trade.late_margin * random.binomial(periods - sold - idle, min(trade.late_sale, 1.0))
    return sold, earned(sold, [PRIMARY, BOTH], sale) + earned(idle, [SECONDARY], 1 - sale) + late


def _draw(
    product: Product | None, segment: Array, can_buy: Array, random: np.random.Generator
) -> Array:
    """Each season's valuation, or minus infinity where nobody can buy the product."""
    values = np.full(len(segment), -np.inf)
    if product is not None:
        levels = np.clip(random.random(len(segment)), 1e-17, None)
        kind = np.array(product.valuation_of_segment)[segment]
        for index, valuation in enumerate(product.valuations):
            own = np.flatnonzero(can_buy & (kind == index))
            values[own] = valuation.price_at(levels[own][None])[0]
    return values
