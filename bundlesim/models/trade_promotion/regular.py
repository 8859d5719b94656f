"""The base case (Section 2.3.2): each product's regular terms.

The buyer's two first-order conditions give w and D in closed form as functions of her lot Q, and Q
falls as w rises. The seller's problem is therefore solved over Q.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.search import bisect, maximise

SCAN = np.linspace(0.0, 1.0, 13)
"""The grid for the logarithm of the lot. Profit has at most one interior peak and one at an end."""
GOLDEN_STEPS = 22
RISE = 1e-13
"""A smaller share of profit is rounding error, on which a climb would never end."""
BREAK_EVEN = 1e-9
"""The buyer breaks even if her profit is within this share of her holding and order costs."""


@dataclass(frozen=True)
class WholesaleProduct:
    """One product in a batch of instances."""

    demand_intercept: Array
    """The demand A at a price of zero."""
    demand_slope: Array
    """The fall γ in demand per unit of price."""
    unit_cost: Array
    """The seller's unit cost c."""
    seller_order_cost: Array
    """The seller's cost s per production run."""
    buyer_order_cost: Array
    """The buyer's cost S per order."""
    holding_rate: Array
    """The holding cost F, as a fraction of the value of stock per unit of time."""
    fixed_wholesale_price: Array
    """A given w, or NaN to let the seller choose."""

    def retail_price(self, demand: Array) -> Array:
        """Return the price p at which the product sells at the rate `demand`."""
        return np.asarray((self.demand_intercept - demand) / self.demand_slope)


@dataclass(frozen=True)
class WholesaleTerms:
    """The outcome with no promotion.

    A profit is NaN where the buyer would not trade at all. She does trade if she breaks even, and
    her profit is then exactly 0.
    """

    wholesale_price: Array
    retail_price: Array
    demand: Array
    lot: Array
    """The buyer's lot size Q_R."""
    lot_multiplier: Array
    """The number n of the buyer's lots in one production run."""
    buyer_profit: Array
    """The buyer's profit H_R of (2.1)."""
    seller_profit: Array
    """The seller's profit H_S of (2.4)."""

    @property
    def is_profitable(self) -> Array:
        """Whether both parties make a profit."""
        return np.asarray((self.buyer_profit > 0) & (self.seller_profit > 0))


def regular_terms(product: WholesaleProduct, fixed_point: bool) -> WholesaleTerms:
    """Solve the base case.

    With `fixed_point`, w solves (2.9) and (2.11) jointly for each n and the best n is kept.
    Otherwise w maximises (2.4) through the buyer's response, which is the Stackelberg optimum.

    The worked example of Section 2.4:

    >>> example = WholesaleProduct(*np.array([[49000, 3000, 3.68, 10, 10, 0.25, 10]]).T)
    >>> terms = regular_terms(example, fixed_point=True)
    >>> terms.lot.round(2), terms.retail_price.round(3), terms.lot_multiplier
    (array([274.89]), array([13.185]), array([2.]))
    """
    price = product.fixed_wholesale_price.copy()
    lot = buyer_lot(product, price)
    multiplier = best_multiplier(product, price)
    free = np.flatnonzero(np.isnan(price) & ~np.isnan(buyer_lot(product, product.unit_cost)))
    if free.size:
        chosen = select(product, free)
        lot[free], multiplier[free] = _seller_choice(chosen, fixed_point)
        price[free] = _price_and_demand_at_lot(chosen, lot[free])[0]
    demand = _price_and_demand_at_lot(product, lot)[1]
    retail_price = product.retail_price(demand)
    stock_costs = price * product.holding_rate * lot
    buyer_profit = (retail_price - price) * demand - stock_costs
    buyer_profit[np.abs(buyer_profit) <= BREAK_EVEN * stock_costs] = 0.0
    seller_profit = _seller_profit(product, lot, multiplier)
    return WholesaleTerms(
        wholesale_price=price,
        retail_price=retail_price,
        demand=demand,
        lot=lot,
        lot_multiplier=multiplier,
        buyer_profit=buyer_profit,
        seller_profit=seller_profit,
    )


def buyer_lot(product: WholesaleProduct, price: Array) -> Array:
    """Return the largest root Q of wF Q³ - S (A - γw) Q + γS² = 0, or NaN if it makes a loss."""
    order_cost = product.buyer_order_cost
    slope = product.demand_slope
    headroom = product.demand_intercept - slope * price
    headroom = np.where(headroom > 0, headroom, np.nan)
    radius = np.sqrt(order_cost * headroom / (3 * price * product.holding_rate))
    cosine = -1.5 * slope * order_cost / (headroom * radius)
    lot = 2 * radius * np.cos(np.arccos(np.maximum(cosine, -1.0)) / 3)
    return np.where(headroom * lot >= 3 * slope * order_cost * (1 - BREAK_EVEN / 10), lot, np.nan)


def best_multiplier(product: WholesaleProduct, price: Array) -> Array:
    """Return the best n at a given w, which has n (n - 1) ≤ s w / (S c) ≤ n (n + 1)."""
    ratio = product.seller_order_cost * price / (product.buyer_order_cost * product.unit_cost)
    return np.asarray(np.maximum(np.ceil(np.sqrt(ratio + 0.25) - 0.5), 1.0))


def _price_and_demand_at_lot(product: WholesaleProduct, lot: Array) -> tuple[Array, Array]:
    """Return the w at which the buyer orders `lot`, from (2.9), and the demand, from (2.3)."""
    order_cost = product.buyer_order_cost
    slope = product.demand_slope
    holding = product.holding_rate * lot * lot / order_cost
    price = (product.demand_intercept - slope * order_cost / lot) / (holding + slope)
    return price, price * holding / 2


def _seller_profit(product: WholesaleProduct, lot: Array, multiplier: Array | None) -> Array:
    """Return (2.4). With no multiplier, n is relaxed to the best real number from 1 up."""
    price, demand = _price_and_demand_at_lot(product, lot)
    cost = product.unit_cost
    run_cost = product.seller_order_cost
    if multiplier is None:
        multiplier = np.sqrt(np.maximum(run_cost * price / (product.buyer_order_cost * cost), 1.0))
    holding = cost * product.holding_rate * (multiplier - 1) * lot / 2
    return np.asarray((price - cost - run_cost / (multiplier * lot)) * demand - holding)


def _seller_choice(product: WholesaleProduct, fixed_point: bool) -> tuple[Array, Array]:
    """Return the seller's best lot and multiplier, subject to the buyer breaking even."""
    largest = buyer_lot(product, product.unit_cost)
    smallest = _break_even_lot(product, largest)

    def lot_at(rows: Array, multiplier: Array) -> Array:
        part, low, high = select((product, smallest, largest), rows)
        if fixed_point:
            return _fixed_point_lot(part, multiplier, low, high)
        return _best_lot(part, multiplier, low, high)

    relaxed = _best_lot(product, None, smallest, largest)
    multiplier = best_multiplier(product, _price_and_demand_at_lot(product, relaxed)[0])
    rows = np.arange(len(largest))
    lot = lot_at(rows, multiplier)
    profit = _seller_profit(product, lot, multiplier)
    # Climb from the relaxed optimum. Doubling the stride reaches any n in a few rounds.
    stride = np.ones(len(rows))
    while rows.size:
        improved = np.zeros(len(rows), dtype=bool)
        trials = np.stack([multiplier[rows] + stride, np.maximum(multiplier[rows] - stride, 1.0)])
        trial_lots = lot_at(np.tile(rows, 2), trials.ravel()).reshape(trials.shape)
        for trial, trial_lot in zip(trials, trial_lots, strict=True):
            trial_profit = _seller_profit(select(product, rows), trial_lot, trial)
            better = trial_profit > profit[rows] + RISE * np.abs(profit[rows])
            moved = rows[better]
            multiplier[moved] = trial[better]
            lot[moved] = trial_lot[better]
            profit[moved] = trial_profit[better]
            improved |= better
        stride = np.where(improved, 2 * stride, stride // 2)
        rows = rows[stride > 0]
        stride = stride[stride > 0]
    return lot, multiplier


def _break_even_lot(product: WholesaleProduct, largest: Array) -> Array:
    """Return the lot at the highest w that leaves the buyer no loss, where D Q = γ S."""
    threshold = product.demand_slope * product.buyer_order_cost
    low = threshold / product.demand_intercept
    return bisect(
        lambda lot: _price_and_demand_at_lot(product, lot)[1] * lot < threshold, low, largest
    )


def _best_lot(
    product: WholesaleProduct, multiplier: Array | None, low: Array, high: Array
) -> Array:
    def profit_of(rows: Array) -> Callable[[Array], Array]:
        part, runs = select((product, multiplier), (rows, None))
        return lambda lot: _seller_profit(part, lot, runs)

    grid = low[:, None] * np.exp(np.log(high / low)[:, None] * SCAN)
    return maximise(profit_of, grid, GOLDEN_STEPS)[0]


def _fixed_point_lot(
    product: WholesaleProduct, multiplier: Array, low: Array, high: Array
) -> Array:
    choke_price = product.demand_intercept / product.demand_slope
    order_costs = product.seller_order_cost / multiplier - product.buyer_order_cost

    def is_above_2_11(lot: Array) -> Array:
        wanted = (choke_price + order_costs / lot + product.unit_cost) / 2
        return np.asarray(_price_and_demand_at_lot(product, lot)[0] > wanted)

    return bisect(is_above_2_11, low, high)
