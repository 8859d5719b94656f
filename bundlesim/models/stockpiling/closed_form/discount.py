"""The closed form of Sections 4.3.4 and 4.3.5 at a given α, compiled.

A customer who stocks up for T periods consumes at an even rate, and tops up at the next promotion.
In the corrected (4.8) that makes her problem a one-period problem at effective unit costs.
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.stockpiling.baskets import Baskets
from bundlesim.models.stockpiling.shopper import Shopper, Shoppers, demand, shopper_at

PRICE_CELLS = 8
"""The initial number of cells of bundle prices. An upper bound makes the search global."""


class ClosedFormSwitches(NamedTuple):
    """The switches `basket: mixed`, `stockpiling: chosen` and `accounting: net`."""

    is_mixed: bool
    is_chosen: bool
    is_net: bool


class Accounts(NamedTuple):
    """The retailer's side of several instances. The first three are (segments, instances)."""

    share: Array
    regular_spend: Array
    regular_surplus: Array
    bundle_price: Array
    unit_cost_1: Array
    unit_cost_2: Array
    longest: Array
    """The largest T."""
    steepness: Array
    """A bound on how fast lost volume lowers one period's revenue as p_B rises."""


class SegmentData(NamedTuple):
    """One segment of one instance."""

    shopper: Shopper
    share: float
    regular_spend: float
    regular_surplus: float
    unit_cost_1: float
    unit_cost_2: float


Segments = tuple[SegmentData, SegmentData, SegmentData, SegmentData]


class StockPlan(NamedTuple):
    """The coefficients of the corrected (4.8) for one T.

    A unit's effective cost is `price_factor` × price + `holding_factor` × h, which rises with T.
    """

    weight: float
    """The discounted number of periods that the stock feeds."""
    price_factor: float
    holding_factor: float
    covered: float
    """The expected number of periods that the stock feeds."""


class Basket(NamedTuple):
    """The purchases (Q_B, Q_1, Q_2) of (4.9)."""

    bundles: float
    extra_1: float
    extra_2: float


class Part(NamedTuple):
    """One segment's part of a `Probe`."""

    gain: float
    behaviour: int
    """A code for its T and for which of its basket's amounts are positive."""
    bundles: float


class Probe(NamedTuple):
    """The revenue that one promotion adds to regular revenue, at one bundle price."""

    price: float
    gain: float
    by_segment: tuple[float, float, float, float]
    behaviour: tuple[int, int, int, int]
    bundles: float


class PromotionOutcomes(NamedTuple):
    """One promotion for each instance."""

    bundle_price: Array
    gain: Array
    """The revenue that each promotion adds."""
    baskets: Baskets


@kernel_part
def stock_plans(longest: int, beta: float, alpha: float) -> list[StockPlan]:
    """Return the coefficients for T = 1, 2, ..., `longest`.

    Period i ≥ 1 after a promotion is still regular with probability α^(i-1). The next promotion
    comes in period i ≥ 2 with probability α^(i-2)(1 - α), and stock then left is worth its price.
    """
    plans = []
    weight = price = covered = reached = 1.0
    holding = refund = 0.0
    discount = beta
    for _ in range(longest):
        plans.append(StockPlan(weight, price / weight, holding / weight, covered))
        # One more period's stock is held through every earlier period, and may be left over.
        price = price + 1 - refund
        holding += weight
        weight += discount * reached
        covered += reached
        refund += beta * discount * reached * (1 - alpha)
        reached *= alpha
        discount *= beta
    return plans


@kernel_part
def basket(
    shopper: Shopper, net_1: float, net_2: float, net_bundle: float, is_mixed: bool
) -> Basket:
    """Return the customer's best basket, given each option's valuation net of its cost.

    Someone who adds singles of one product pays, in effect, the rest of the bundle's cost for the
    other. She does so when she wants more of the first than of the other at those costs.
    """
    if is_mixed:
        first, paired = demand(shopper, net_1, net_bundle - net_1)
        if first > paired:
            return Basket(paired, first - paired, 0.0)
        paired, second = demand(shopper, net_bundle - net_2, net_2)
        if second > paired:
            return Basket(paired, 0.0, second - paired)
    in_step = shopper.saturation_1 + shopper.saturation_2 - shopper.complementarity
    return Basket(max(net_bundle, 0.0) / (2 * in_step), 0.0, 0.0)


@kernel_part
def _best_length_and_basket(
    segment: SegmentData, plans: list[StockPlan], price: float, habits: ClosedFormSwitches
) -> tuple[int, Basket]:
    """Return a segment's T_n and its basket. A tie goes to the shorter length."""
    she = segment.shopper
    most = -np.inf
    best = (1, Basket(0.0, 0.0, 0.0))
    shortest = 1 if habits.is_chosen else len(plans)
    for periods in range(shortest, len(plans) + 1):
        plan = plans[periods - 1]
        paid = plan.price_factor
        net_1 = she.valuation_1 - paid * she.price_1 - plan.holding_factor * she.holding_cost_1
        net_2 = she.valuation_2 - paid * she.price_2 - plan.holding_factor * she.holding_cost_2
        net_bundle = net_1 + net_2 + paid * (she.price_1 + she.price_2 - price)
        bought = basket(she, net_1, net_2, net_bundle, habits.is_mixed)
        # At the top of a concave quadratic, surplus is half of the linear term.
        surplus = (
            net_bundle * bought.bundles + net_1 * bought.extra_1 + net_2 * bought.extra_2
        ) / 2
        advantage = plan.weight * (surplus - segment.regular_surplus)
        if advantage > most:
            most = advantage
            best = (periods, bought)
        if advantage <= 0:  # a longer stock costs more a unit, so it loses more
            break
    return best


@kernel_part
def _segment_gain(
    segment: SegmentData, plans: list[StockPlan], price: float, habits: ClosedFormSwitches
) -> Part:
    """Return the revenue that a promotion adds in one segment.

    The accounting `net` counts every period that is fed from stock, and the regular sales that it
    displaces, which is the long-run average over the renewal cycle. `per_period` counts one period,
    as (4.10) does.
    """
    if segment.share <= 0:
        return Part(0.0, 0, 0.0)
    periods, bought = _best_length_and_basket(segment, plans, price, habits)
    margin_1 = segment.shopper.price_1 - segment.unit_cost_1
    margin_2 = segment.shopper.price_2 - segment.unit_cost_2
    spend = (price - segment.unit_cost_1 - segment.unit_cost_2) * bought.bundles
    spend += margin_1 * bought.extra_1 + margin_2 * bought.extra_2
    covered = plans[periods - 1].covered
    counted = covered if habits.is_net else 1.0
    kind = (bought.bundles > 0) + 2 * (bought.extra_1 > 0) + 4 * (bought.extra_2 > 0)
    return Part(
        gain=segment.share * counted * (spend - segment.regular_spend),
        behaviour=8 * periods + kind,
        bundles=segment.share * covered * bought.bundles,
    )


@kernel_part
def _evaluate_price(
    segments: Segments, plans: list[StockPlan], price: float, habits: ClosedFormSwitches
) -> Probe:
    hh = _segment_gain(segments[0], plans, price, habits)
    hl = _segment_gain(segments[1], plans, price, habits)
    lh = _segment_gain(segments[2], plans, price, habits)
    ll = _segment_gain(segments[3], plans, price, habits)
    return Probe(
        price=price,
        gain=hh.gain + hl.gain + lh.gain + ll.gain,
        by_segment=(hh.gain, hl.gain, lh.gain, ll.gain),
        behaviour=(hh.behaviour, hl.behaviour, lh.behaviour, ll.behaviour),
        bundles=hh.bundles + hl.bundles + lh.bundles + ll.bundles,
    )


@kernel_part
def _higher_gain(best: Probe, other: Probe) -> Probe:
    return other if other.gain > best.gain else best


@kernel_part
def _best_price(
    segments: Segments,
    plans: list[StockPlan],
    habits: ClosedFormSwitches,
    steepness: float,
    halvings: int,
) -> Probe:
    """Find the best bundle price by branch and bound.

    Revenue is a parabola while no segment changes its behaviour, and jumps where one does. A cell
    with a single behaviour is settled by its parabola. Other cells are halved until the change is
    located or the cell cannot hold the optimum.
    """
    steepest = 0.0
    for plan in plans:
        steepest = max(steepest, steepness * plan.covered * plan.price_factor)
    she = segments[0].shopper
    pair = she.price_1 + she.price_2
    deepest = min(she.price_1, she.price_2)
    best = low = _evaluate_price(segments, plans, pair - deepest, habits)
    cells = []
    for step in range(1, PRICE_CELLS + 1):
        high = _evaluate_price(segments, plans, pair - deepest * (1 - step / PRICE_CELLS), habits)
        cells.append((low, high, halvings))
        best = _higher_gain(best, high)
        low = high
    while cells:
        low, high, halvings_left = cells.pop(0)
        ceiling = (high.price - low.price) * (steepest + low.bundles + high.bundles)
        for index in range(len(segments)):
            ceiling += max(low.by_segment[index], high.by_segment[index])
        if not halvings_left or ceiling <= best.gain:
            continue
        middle = _evaluate_price(segments, plans, (low.price + high.price) / 2, habits)
        best = _higher_gain(best, middle)
        rise = high.gain - low.gain
        curvature = 2 * (2 * middle.gain - low.gain - high.gain)
        if not low.behaviour == middle.behaviour == high.behaviour:
            cells.append((low, middle, halvings_left - 1))
            cells.append((middle, high, halvings_left - 1))
        elif abs(rise) < curvature:  # the parabola's top is inside the cell
            top = middle.price + rise / curvature * (high.price - middle.price)
            best = _higher_gain(best, _evaluate_price(segments, plans, top, habits))
    return best


@kernel_part
def _segment_at(shoppers: Shoppers, accounts: Accounts, index: int, instance: int) -> SegmentData:
    return SegmentData(
        shopper=shopper_at(shoppers, index, instance, accounts.bundle_price[instance]),
        share=accounts.share[index, instance],
        regular_spend=accounts.regular_spend[index, instance],
        regular_surplus=accounts.regular_surplus[index, instance],
        unit_cost_1=accounts.unit_cost_1[instance],
        unit_cost_2=accounts.unit_cost_2[instance],
    )


@kernel
def fill_offers(
    offers: PromotionOutcomes,
    shoppers: Shoppers,
    accounts: Accounts,
    habits: ClosedFormSwitches,
    halvings: int,
) -> None:
    """Evaluate each instance's offer. A bundle price of NaN is replaced by the best one."""
    for instance in range(len(offers.gain)):
        segments = (
            _segment_at(shoppers, accounts, 0, instance),
            _segment_at(shoppers, accounts, 1, instance),
            _segment_at(shoppers, accounts, 2, instance),
            _segment_at(shoppers, accounts, 3, instance),
        )
        she = segments[0].shopper
        plans = stock_plans(int(accounts.longest[instance]), she.discount_factor, she.stay_regular)
        if np.isnan(she.bundle_price):
            offer = _best_price(segments, plans, habits, accounts.steepness[instance], halvings)
        else:
            offer = _evaluate_price(segments, plans, she.bundle_price, habits)
        offers.bundle_price[instance] = offer.price
        offers.gain[instance] = offer.gain
        for index in range(len(segments)):
            periods, bought = _best_length_and_basket(segments[index], plans, offer.price, habits)
            offers.baskets.periods[index, instance] = periods
            offers.baskets.bundles[index, instance] = bought.bundles
            offers.baskets.extra_1[index, instance] = bought.extra_1
            offers.baskets.extra_2[index, instance] = bought.extra_2
