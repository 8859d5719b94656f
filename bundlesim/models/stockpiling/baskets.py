"""What each segment buys at a promotion, in the closed form of Section 4.3.4.

A customer who stocks up for T periods consumes at an even rate, and tops up at the next promotion.
In the mended (4.8) that makes her problem a one-period problem at effective unit costs.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.market import Market, Rules, Tastes, regular_demand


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
class Plans:
    """Stocking up for T = 1, 2, ... periods. Arrays have shape (lengths, instances)."""

    weight: Array
    """The discounted number of periods that the stock feeds."""
    price_factor: Array
    holding_factor: Array
    """A unit's effective cost is price_factor × price + holding_factor × h."""
    covered: Array
    """The mean number of periods fed from stock between two promotions."""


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


def stock_plans(market: Market, stay_regular: Array) -> Plans:
    """The coefficients of the mended (4.8).

    Period i ≥ 1 after a promotion is still regular with probability α^(i-1). The next promotion
    comes in period i ≥ 2 with probability α^(i-2)(1 - α), and stock then left is worth its price.
    """
    beta, one = market.discount_factor, np.ones_like(stay_regular)
    weight, price, holding, covered, refund = one, one, 0 * one, one, 0 * one
    reaches, discount = one, beta
    rows = [(weight, price, holding, covered)]
    for _ in range(1, int(market.max_stockpile_periods.max())):
        # One more period's stock is held through every earlier period, and may be left over.
        price, holding = price + 1 - refund, holding + weight
        weight, covered = weight + discount * reaches, covered + reaches
        refund = refund + beta * discount * reaches * (1 - stay_regular)
        reaches, discount = reaches * stay_regular, discount * beta
        rows.append((weight, price / weight, holding / weight, covered))
    return Plans(*(np.array(column) for column in zip(*rows, strict=True)))


def best_baskets(shelf: Shelf, plans: Plans, bundle_price: Array, rules: Rules) -> Baskets:
    """Each segment's stockpiling length and purchases. A tie goes to the shorter length."""
    market, tastes = shelf.market, shelf.market.tastes
    longest = market.max_stockpile_periods
    best = [np.zeros_like(shelf.spend) for _ in range(5)]
    best_advantage = np.full_like(shelf.spend, -np.inf)
    lengths = range(1, len(plans.weight) + 1)
    for periods in lengths if rules.stockpiling == "chosen" else np.unique(longest).tolist():
        price_factor = plans.price_factor[periods - 1]
        holding = plans.holding_factor[periods - 1] * market.holding_rate
        net_1 = tastes.valuation_1 - (price_factor + holding) * shelf.price_1
        net_2 = tastes.valuation_2 - (price_factor + holding) * shelf.price_2
        net_bundle = net_1 + net_2 + price_factor * (shelf.price_1 + shelf.price_2 - bundle_price)
        bundles, extra_1, extra_2 = basket(tastes, net_1, net_2, net_bundle, rules.basket)
        surplus = (net_bundle * bundles + net_1 * extra_1 + net_2 * extra_2) / 2
        advantage = plans.weight[periods - 1] * (surplus - shelf.surplus)
        is_open = periods <= longest if rules.stockpiling == "chosen" else periods == longest
        takes = is_open & (advantage > best_advantage)
        choice = (advantage, periods, bundles, extra_1, extra_2, plans.covered[periods - 1])
        for kept, new in zip((best_advantage, *best), choice, strict=True):
            np.copyto(kept, new, where=takes)
    return Baskets(*best)


def basket(
    tastes: Tastes, net_1: Array, net_2: Array, net_bundle: Array, kind: str
) -> tuple[Array, Array, Array]:
    """(Q_B, Q_1, Q_2) of (4.9), given each option's valuation net of its cost.

    Someone who adds singles of one product pays, in effect, the rest of the bundle's cost for the
    other. She does so when she wants more of the first than of the other at those costs.
    """
    bundles = np.maximum(net_bundle, 0.0) / (2 * tastes.bundle_saturation)
    if kind == "bundle_only":
        return bundles, np.zeros_like(bundles), np.zeros_like(bundles)
    first, paired = tastes.demand(net_1, net_bundle - net_1)
    extra_1 = np.maximum(first - paired, 0.0)
    bundles = np.where(extra_1 > 0, paired, bundles)
    paired, second = tastes.demand(net_bundle - net_2, net_2)
    extra_2 = np.maximum(second - paired, 0.0) * (extra_1 == 0)
    return np.where(extra_2 > 0, paired, bundles), extra_1, extra_2


def gain_by_segment(shelf: Shelf, baskets: Baskets, bundle_price: Array, rules: Rules) -> Array:
    """The revenue that one promotion adds to regular sales, weighted by segment size.

    `net` counts every period fed from stock and the regular sales it displaces, which is the
    long-run average over the renewal cycle. `per_period` is (4.10), which counts one period.
    """
    margin_1, margin_2 = shelf.margins
    spend = (bundle_price - shelf.market.unit_cost_1 - shelf.market.unit_cost_2) * baskets.bundles
    spend = spend + margin_1 * baskets.extra_1 + margin_2 * baskets.extra_2
    periods = baskets.covered if rules.accounting == "net" else 1.0
    return np.asarray(shelf.market.shares * periods * (spend - shelf.spend))
