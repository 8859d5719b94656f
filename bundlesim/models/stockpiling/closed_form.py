"""The closed form of Sections 4.3.4 and 4.3.5 at a given α, compiled.

A customer who stocks up for T periods consumes at an even rate, and tops up at the next promotion.
In the mended (4.8) that makes her problem a one-period problem at effective unit costs.

An instance is a table with a row a segment: the fields of a `Shopper`, then the columns below.
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.stockpiling.shopper import Shopper, demand, shopper_from

SHARE, REGULAR_SPEND, REGULAR_SURPLUS, UNIT_COST_1, UNIT_COST_2, LONGEST, STEEPNESS = range(12, 19)
WEIGHT, PRICE_FACTOR, HOLDING_FACTOR, COVERED = range(4)
PRICE_CELLS = 8


class Habits(NamedTuple):
    """The switches `basket: mixed`, `stockpiling: chosen` and `accounting: net`."""

    is_mixed: bool
    is_chosen: bool
    is_net: bool


class Probe(NamedTuple):
    """What one promotion adds to regular revenue, at one bundle price."""

    price: float
    gain: float
    by_segment: tuple[float, float, float, float]
    behaviour: tuple[int, int, int, int]
    """A code for each segment's length and kind of basket."""
    bundles: float


@kernel_part
def stock_plans(longest: int, beta: float, alpha: float) -> Array:
    """The coefficients of the mended (4.8), with a row for each T = 1, 2, ...

    WEIGHT is the discounted number of periods that the stock feeds, and COVERED their mean number.
    A unit's effective cost is PRICE_FACTOR × price + HOLDING_FACTOR × h, which rises with T.
    Period i ≥ 1 after a promotion is still regular with probability α^(i-1). The next promotion
    comes in period i ≥ 2 with probability α^(i-2)(1 - α), and stock then left is worth its price.
    """
    plans = np.empty((longest, 4))
    weight, price, holding, covered, refund, reaches, discount = 1.0, 1.0, 0.0, 1.0, 0.0, 1.0, beta
    for row in range(longest):
        plans[row, WEIGHT], plans[row, PRICE_FACTOR] = weight, price / weight
        plans[row, HOLDING_FACTOR], plans[row, COVERED] = holding / weight, covered
        # One more period's stock is held through every earlier period, and may be left over.
        price, holding = price + 1 - refund, holding + weight
        weight, covered = weight + discount * reaches, covered + reaches
        refund += beta * discount * reaches * (1 - alpha)
        reaches, discount = reaches * alpha, discount * beta
    return plans


@kernel_part
def basket(
    shopper: Shopper, net_1: float, net_2: float, net_bundle: float, is_mixed: bool
) -> tuple[float, float, float]:
    """(Q_B, Q_1, Q_2) of (4.9), given each option's valuation net of its cost.

    Someone who adds singles of one product pays, in effect, the rest of the bundle's cost for the
    other. She does so when she wants more of the first than of the other at those costs.
    """
    if is_mixed:
        first, paired = demand(shopper, net_1, net_bundle - net_1)
        if first > paired:
            return paired, first - paired, 0.0
        paired, second = demand(shopper, net_bundle - net_2, net_2)
        if second > paired:
            return paired, 0.0, second - paired
    in_step = shopper.saturation_1 + shopper.saturation_2 - shopper.complementarity
    return max(net_bundle, 0.0) / (2 * in_step), 0.0, 0.0


@kernel_part
def _choice(
    row: Array, plans: Array, price: float, habits: Habits
) -> tuple[int, float, float, float]:
    """A segment's (T_n, Q_B, Q_1, Q_2). A tie goes to the shorter length."""
    she, most, best = shopper_from(row), -np.inf, (1, 0.0, 0.0, 0.0)
    for at in range(0 if habits.is_chosen else len(plans) - 1, len(plans)):
        paid, held = plans[at, PRICE_FACTOR], plans[at, HOLDING_FACTOR]
        net_1 = she.valuation_1 - paid * she.price_1 - held * she.holding_cost_1
        net_2 = she.valuation_2 - paid * she.price_2 - held * she.holding_cost_2
        net_bundle = net_1 + net_2 + paid * (she.price_1 + she.price_2 - price)
        bundles, extra_1, extra_2 = basket(she, net_1, net_2, net_bundle, habits.is_mixed)
        surplus = (net_bundle * bundles + net_1 * extra_1 + net_2 * extra_2) / 2
        advantage = plans[at, WEIGHT] * (surplus - row[REGULAR_SURPLUS])
        if advantage > most:
            most, best = advantage, (at + 1, bundles, extra_1, extra_2)
        if advantage <= 0:  # a longer stock costs more a unit, so it loses more
            break
    return best


@kernel_part
def _segment(row: Array, plans: Array, price: float, habits: Habits) -> tuple[float, int, float]:
    """A segment's parts of a `Probe`: gain, behaviour and bundles.

    `net` counts every period fed from stock and the regular sales it displaces, which is the
    long-run average over the renewal cycle. `per_period` is (4.10), which counts one period.
    """
    if row[SHARE] <= 0:
        return 0.0, 0, 0.0
    she, cost_1, cost_2 = shopper_from(row), row[UNIT_COST_1], row[UNIT_COST_2]
    periods, bundles, extra_1, extra_2 = _choice(row, plans, price, habits)
    spend = (price - cost_1 - cost_2) * bundles
    spend += (she.price_1 - cost_1) * extra_1 + (she.price_2 - cost_2) * extra_2
    covered = plans[periods - 1, COVERED]
    gain = row[SHARE] * (covered if habits.is_net else 1.0) * (spend - row[REGULAR_SPEND])
    kind = (bundles > 0) + 2 * (extra_1 > 0) + 4 * (extra_2 > 0)
    return gain, 8 * periods + kind, row[SHARE] * covered * bundles


@kernel_part
def _probe(table: Array, plans: Array, price: float, habits: Habits) -> Probe:
    a, b = _segment(table[0], plans, price, habits), _segment(table[1], plans, price, habits)
    c, d = _segment(table[2], plans, price, habits), _segment(table[3], plans, price, habits)
    gains, bundles = (a[0], b[0], c[0], d[0]), a[2] + b[2] + c[2] + d[2]
    return Probe(price, a[0] + b[0] + c[0] + d[0], gains, (a[1], b[1], c[1], d[1]), bundles)


@kernel_part
def _best_price(table: Array, plans: Array, habits: Habits, halvings: int) -> Probe:
    """Revenue is one parabola while no segment changes its behaviour, and jumps where one does.

    Cells with a single behaviour are settled by their parabola. The others are halved until the
    change is located, or until the cell cannot hold the optimum.
    """
    she, steepest = shopper_from(table[0]), 0.0
    for at in range(len(plans)):
        steepest = max(steepest, table[0, STEEPNESS] * plans[at, COVERED] * plans[at, PRICE_FACTOR])
    pair, deepest = she.price_1 + she.price_2, min(she.price_1, she.price_2)
    best = low = _probe(table, plans, pair - deepest, habits)
    cells = []
    for step in range(1, PRICE_CELLS + 1):
        high = _probe(table, plans, pair - deepest * (1 - step / PRICE_CELLS), habits)
        cells.append((low, high, halvings))
        best, low = high if high.gain > best.gain else best, high
    while cells:
        low, high, left = cells.pop(0)
        ceiling = (high.price - low.price) * (steepest + low.bundles + high.bundles)
        for segment in range(4):
            ceiling += max(low.by_segment[segment], high.by_segment[segment])
        if not left or ceiling <= best.gain:
            continue
        middle = _probe(table, plans, (low.price + high.price) / 2, habits)
        best = middle if middle.gain > best.gain else best
        rise, bend = high.gain - low.gain, 2 * (2 * middle.gain - low.gain - high.gain)
        if not low.behaviour == middle.behaviour == high.behaviour:
            cells.append((low, middle, left - 1))
            cells.append((middle, high, left - 1))
        elif abs(rise) < bend:
            price = middle.price + rise / bend * (high.price - middle.price)
            top = _probe(table, plans, price, habits)
            best = top if top.gain > best.gain else best
    return best


@kernel
def promotions(tables: Array, habits: Habits, halvings: int) -> tuple[Array, Array]:
    """Each instance's (p_B, gain), and each segment's fields of `Baskets`.

    A bundle price of NaN asks for the best one, located by so many halvings.
    """
    offers, bought = np.empty((len(tables), 2)), np.empty((len(tables), 4, 5))
    for i in range(len(tables)):
        table, she = tables[i], shopper_from(tables[i, 0])
        plans = stock_plans(int(table[0, LONGEST]), she.discount_factor, she.stay_regular)
        if np.isnan(she.bundle_price):
            found = _best_price(table, plans, habits, halvings)
        else:
            found = _probe(table, plans, she.bundle_price, habits)
        offers[i, 0], offers[i, 1] = found.price, found.gain
        for n in range(4):
            periods, bundles, extra_1, extra_2 = _choice(table[n], plans, found.price, habits)
            own = bought[i, n]
            own[0], own[1], own[2], own[3] = periods, bundles, extra_1, extra_2
            own[4] = plans[periods - 1, COVERED]
    return offers, bought
