"""Chapter 3 when the primary product can be ordered again, which the dissertation leaves open.

The stock is reviewed every T periods, for ever. An order costs K, and c a unit, and arrives at
once. A unit on hand at the start of a period costs h, and unmet demand is lost. With q(d) and r(d)
as in chapter 3, r before the cost c, and r0 the profit of a period with no stock,

    V_t(y) = V_{t-1}(y) - h y + max_d [r(d) - q(d) (V_{t-1}(y) - V_{t-1}(y - 1))],
    V_t(0) = V_{t-1}(0) + r0,
    V_0(y) + g T = max over S ≥ y of [V_T(S) - c (S - y) - K [S > y]],

where g is the long-run profit a period. Relative value iteration finds it.

    bundlesim run examples/replenishment.py --config examples/replenishment.yaml
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bundlesim import Demand, Parameter, Study

Array = NDArray[np.float64]
Earnings = Callable[[Array], Array]
"""From the worth of a unit, at each stock from 1 up, to a period's r(d) - q(d) × that worth."""
ACCURACY = 1e-6
MOST_SWEEPS = 10_000
KEPT = 0.2
"""This share of the old values stays in each sweep, as the orders can be periodic."""
DISCOUNTS = 1025
CANDIDATES = 17
ZOOMS = 4
GAINS = {"d_i_nt": "timing", "s_b_nt": "a fixed bundle", "d_b_nt": "a timed bundle"}
GAINS |= {"d_b_t": "a timed and targeted bundle"}


@dataclass(frozen=True, kw_only=True)
class Shop:
    """T, c, K and h, and the customers."""

    horizon: int
    unit_cost: float
    order_cost: float
    holding_cost: float
    demand: Demand

    def rates(self, discounts: Array, bundle: bool) -> tuple[Array, Array]:
        """q and r, as (segments, discounts)."""
        sale, profit = self.demand.period(discounts, bundle=bundle)
        return sale, profit + self.unit_cost * sale

    def long_run(self, earnings: Earnings, rivals: int = 1) -> tuple[Array, Array]:
        """g and V_T for several rival policies. Only the best one's are sure to have converged."""
        lot = math.sqrt(2 * self.order_cost / self.holding_cost) if self.order_cost else 0
        stocks = np.arange(self.horizon + math.ceil(1.5 * lot) + 1)
        before = np.tile(self.unit_cost * stocks, (rivals, 1)).astype(float)
        for _ in range(MOST_SWEEPS):
            values = before.copy()
            for _ in range(self.horizon):
                values[:, 1:] += earnings(np.diff(values)) - self.holding_cost * stocks[1:]
                values[:, 0] += self.demand.sold_out_profit
            net = values - self.unit_cost * stocks
            topped_up = np.maximum.accumulate(net[:, ::-1], axis=1)[:, ::-1] - self.order_cost
            change = (np.maximum(net, topped_up) + self.unit_cost * stocks - before) / self.horizon
            if change.max() - change.min(axis=1).max() < ACCURACY:  # these two bound the best g
                return change.min(axis=1), values
            before += (1 - KEPT) * self.horizon * (change - change[:, :1])
        raise ArithmeticError("the values do not settle")

    def best_fixed(self, bundle: bool) -> tuple[float, float]:
        """Return the best constant discount and its g. Each discount has its own best orders."""
        low, high = 0.0, self.demand.deepest_discount(bundle=bundle)
        for _ in range(ZOOMS):
            discounts = np.linspace(low, high, CANDIDATES)
            profits = self.fixed(discounts, bundle)
            best = int(profits.argmax())
            low, high = discounts[max(best - 1, 0)], discounts[min(best + 1, CANDIDATES - 1)]
        return float(discounts[best]), float(profits[best])

    def fixed(self, discounts: Array, bundle: bool) -> Array:
        """g, for the best of these discounts, and at most g for the others."""
        sale, revenue = (rate.sum(axis=0)[:, None] for rate in self.rates(discounts, bundle))
        return self.long_run(lambda worth: revenue - sale * worth, len(discounts))[0]

    def dynamic(self, bundle: bool, targeted: bool) -> float:
        """g, where the discount may follow the time and the stock."""
        discounts = np.linspace(0, self.demand.deepest_discount(bundle=bundle), DISCOUNTS)
        sale, revenue = self.rates(discounts, bundle)
        if not targeted:
            sale, revenue = sale.sum(axis=0, keepdims=True), revenue.sum(axis=0, keepdims=True)
        # The best discount depends on the worth of a unit alone, so it is tabulated once.
        worths = np.linspace(-1, 1, DISCOUNTS) * sum(self.demand.prices)
        best = (revenue[:, None] - sale[:, None] * worths[:, None]).argmax(axis=-1)
        sales, revenues = (
            np.take_along_axis(rates, best, 1).sum(axis=0) for rates in (sale, revenue)
        )

        def earnings(worth: Array) -> Array:
            above = worths.searchsorted(worth).clip(1, DISCOUNTS - 1)
            either = [revenues[at] - sales[at] * worth for at in (above - 1, above)]
            return np.asarray(np.maximum(*either))

        return float(self.long_run(earnings)[0][0])


def solve(order_cost: float, holding_cost: float, **market: float) -> dict[str, float]:
    """Each strategy's long-run profit a period, and its gain over one price."""
    if order_cost and not holding_cost:
        raise ValueError("with no holding_cost, the best order would be endless")

    def shop_with(demand: Demand) -> Shop:
        costs = {"order_cost": order_cost, "holding_cost": holding_cost}
        unit_cost = market["primary_unit_cost"]
        return Shop(horizon=int(market["horizon"]), unit_cost=unit_cost, demand=demand, **costs)

    demand = Demand(market)
    if math.isnan(market["fixed_primary_price"]):  # the best discount from too high a price
        too_high = 2 * demand.prices[0]
        discount, _ = shop_with(demand.at_prices(too_high)).best_fixed(bundle=False)
        demand = demand.at_prices(too_high - discount)
    shop = shop_with(demand)
    plain = float(shop.fixed(np.zeros(1), bundle=False)[0])
    profits = {
        "d_i_nt": shop.dynamic(bundle=False, targeted=False),
        "s_b_nt": shop.best_fixed(bundle=True)[1],
        "d_b_nt": shop.dynamic(bundle=True, targeted=False),
        "d_b_t": shop.dynamic(bundle=True, targeted=True),
    }
    results = dict(zip(("primary_price", "secondary_price"), demand.prices, strict=True))
    results |= {
        f"profit_{key}": profit for key, profit in {"no_discount": plain, **profits}.items()
    }
    return results | {
        f"gain_pct_{key}": 100 * (profit / plain - 1) for key, profit in profits.items()
    }


ROLES = ("primary", "secondary")
study = Study(
    name="replenishment",
    parameters=[
        Parameter("horizon", 1, 1000, whole=True),
        *(
            Parameter(name, 0, 1)
            for name in ("share_high_secondary", "high_given_high", "low_given_low")
        ),
        *(Parameter(f"{role}_scale_{level}", 0) for role in ROLES for level in ("high", "low")),
        Parameter("primary_shape", 0, default=3),
        Parameter("secondary_shape", 0, default=2),
        *(Parameter(f"fixed_{role}_price", 0, default=math.nan) for role in ROLES),
        *(Parameter(f"{role}_unit_cost", 0, default=0) for role in ROLES),
        Parameter("order_cost", 0),
        Parameter("holding_cost", 0),
    ],
    solve=solve,
    measures={f"gain_pct_{key}": f"The gain from {words} (%)" for key, words in GAINS.items()},
)
