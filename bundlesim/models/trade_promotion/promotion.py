"""One-time discounts (Sections 2.3.3 and 2.3.4).

The individual discount is the bundle discount on an offer of one product, so one solver serves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.search import bisect
from bundlesim.models.trade_promotion.regular import WholesaleProduct, WholesaleTerms

WIDEST_ORDER = 30
"""The buyer's order is sought within a factor of exp(WIDEST_ORDER) of her regular lot."""


@dataclass(frozen=True)
class Line:
    """A product in an offer, and how much of it the buyer is to take."""

    product: WholesaleProduct
    regular: WholesaleTerms
    quantity: Array


@dataclass(frozen=True)
class LineOutcome:
    """What an offer does to one product over the unit time."""

    wholesale_price: Array
    retail_price: Array
    demand: Array
    """The sales rate while the promotional lot lasts."""
    duration: Array
    """How much of the unit time the lot lasts. Above 1, (2.12) and (2.19) extrapolate."""
    buyer_profit: Array
    seller_profit: Array


@dataclass(frozen=True)
class OneTimeDiscount:
    """The discount rate [β] that makes the wanted quantities the buyer's best order."""

    discount: Array
    lines: tuple[LineOutcome, ...]


@dataclass(frozen=True, kw_only=True)
class Trade:
    """The outcome for one product over the unit time, after the buyer accepts or declines."""

    seller_profit: Array
    buyer_profit: Array
    sold: Array
    order: Array
    """The size of the buyer's next order."""
    duration: Array
    """The time that the promotional lot lasts, or 0 if the buyer declines."""


def one_time_offer(lines: Sequence[Line], discount_on_margin: bool = False) -> OneTimeDiscount:
    """Solve (2.13)-(2.14) for one line, or (2.20)-(2.21) for two.

    The seller's profit is (2.16) or (2.24). With `discount_on_margin` he keeps (1 - β)(w - c) a
    unit where (2.24) gives him (1 - β) w - c.
    """

    def wants_more(price_share: Array) -> Array:
        return np.asarray(sum(_gain_from_more(line, price_share) for line in lines) > 0)

    choke_shares = [
        line.product.retail_price(np.zeros(1)) / line.regular.wholesale_price for line in lines
    ]
    top = np.max(choke_shares, axis=0)
    price_share = bisect(wants_more, np.zeros_like(top), top, steps=60)
    outcomes = tuple(_line_outcome(line, price_share, discount_on_margin) for line in lines)
    return OneTimeDiscount(1 - price_share, outcomes)


def deal_at(lines: Sequence[Line], discount: float, discount_on_margin: bool) -> list[Trade]:
    """Return the outcome of a given discount, when the buyer orders what is best for her.

    Each line's quantity is its units in one bundle. She declines an offer that earns her less than
    regular terms.
    """
    price_share = np.full(len(lines[0].quantity), 1 - discount)

    def ordered(log_bundles: Array) -> list[Line]:
        return [replace(line, quantity=line.quantity * np.exp(log_bundles)) for line in lines]

    def wants_more(log_bundles: Array) -> Array:
        gains = (_gain_from_more(line, price_share) for line in ordered(log_bundles))
        return np.asarray(sum(gains) > 0)

    usual = np.log(lines[0].regular.lot)
    order = ordered(bisect(wants_more, usual - WIDEST_ORDER, usual + WIDEST_ORDER))
    outcomes = [_line_outcome(line, price_share, discount_on_margin) for line in order]
    with_offer = sum(outcome.buyer_profit for outcome in outcomes)
    accepts = with_offer >= sum(line.regular.buyer_profit for line in lines)
    trades = []
    for line, outcome in zip(order, outcomes, strict=True):
        regular = regular_trade(line.regular)
        sold = line.quantity + (1 - outcome.duration) * regular.sold
        trades.append(
            Trade(
                seller_profit=np.where(accepts, outcome.seller_profit, regular.seller_profit),
                buyer_profit=np.where(accepts, outcome.buyer_profit, regular.buyer_profit),
                sold=np.where(accepts, sold, regular.sold),
                order=np.where(accepts, line.quantity, regular.order),
                duration=np.where(accepts, outcome.duration, 0.0),
            )
        )
    return trades


def regular_trade(regular: WholesaleTerms) -> Trade:
    """Return the outcome with no offer. A buyer who would make a loss does not trade."""
    return Trade(
        seller_profit=np.nan_to_num(regular.seller_profit),
        buyer_profit=np.nan_to_num(regular.buyer_profit),
        sold=np.nan_to_num(regular.demand),
        order=np.nan_to_num(regular.lot),
        duration=np.zeros(len(regular.lot)),
    )


def promotional_demand(line: Line, wholesale_price: Array) -> Array:
    """Return the buyer's best sales rate for the lot: (2.13) and (2.20), solved for D."""
    holding = line.product.holding_rate * line.quantity * wholesale_price / 2
    return np.asarray(np.sqrt(line.product.demand_slope * (holding + line.regular.buyer_profit)))


def _gain_from_more(line: Line, price_share: Array) -> Array:
    """Return the line's term in the buyer's first-order condition, which falls with price."""
    price = price_share * line.regular.wholesale_price
    demand = promotional_demand(line, price)
    displaced = price * line.product.holding_rate * line.quantity + line.regular.buyer_profit
    margin = line.product.retail_price(demand) - price
    return np.asarray(line.quantity * (margin - displaced / demand))


def _line_outcome(line: Line, price_share: Array, discount_on_margin: bool) -> LineOutcome:
    product = line.product
    regular = line.regular
    quantity = line.quantity
    price = price_share * regular.wholesale_price
    demand = promotional_demand(line, price)
    retail_price = product.retail_price(demand)
    duration = quantity / demand
    buyer_margin = retail_price - price - price * product.holding_rate * duration / 2
    seller_margin = price - product.unit_cost * (price_share if discount_on_margin else 1.0)
    rest = 1 - duration
    return LineOutcome(
        wholesale_price=price,
        retail_price=retail_price,
        demand=demand,
        duration=duration,
        buyer_profit=buyer_margin * quantity
        - product.buyer_order_cost
        + rest * regular.buyer_profit,
        seller_profit=seller_margin * quantity
        - product.seller_order_cost
        + rest * regular.seller_profit,
    )
