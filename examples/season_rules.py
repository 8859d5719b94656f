"""Compare three pricing rules for chapter 3's season by simulation, on common random numbers.

Run it with: bundlesim run examples/season_rules.py --config examples/season_rules.yaml
"""

from functools import cache

import numpy as np

from bundlesim import Demand, Parameter, Study

HORIZON = 30
DISCOUNT = 10.0
MARKET = {
    "horizon": HORIZON,
    "primary_scales": [100, 50],
    "secondary_scales": [50, 25],
    "share_high_secondary": 0.5,
    "high_given_high": 0.7,
    "low_given_low": 0.5,
}


def discount(rule: str, periods_to_go: int, stock: float) -> float:
    """Return the amount off the pair under a rule."""
    is_overstocked = stock > periods_to_go / 3
    return DISCOUNT if rule == "always" or (rule == "when overstocked" and is_overstocked) else 0.0


@cache
def demand_for(inventory: int) -> Demand:
    """Return the season's customers, at the best regular prices for this stock."""
    return Demand(MARKET | {"inventory": inventory})


def solve(rule: str, inventory: int, rng: np.random.Generator) -> dict[str, float]:
    """Simulate one season. Every rule sees the same random numbers.

    A period's draw decides whether a primary unit sells, and its profit counts at its mean.
    """
    demand = demand_for(inventory)
    period = demand.period([0, DISCOUNT], bundle=True)
    sale, period_profit = period.sale.sum(axis=0), period.profit.sum(axis=0)
    stock, profit = inventory, 0.0
    for periods_to_go, draw in zip(range(HORIZON, 0, -1), rng.random(HORIZON), strict=True):
        if stock == 0:
            profit += demand.sold_out_profit
            continue
        offer = int(discount(rule, periods_to_go, stock) > 0)
        profit += period_profit[offer]
        stock -= int(draw < sale[offer])
    return {"profit": profit, "left": stock}


parameters = [
    Parameter("rule", choices=["never", "always", "when overstocked"]),
    Parameter("inventory", low=1, whole=True),
]
study = Study("season_rules", parameters, solve, {"profit": "Season profit", "left": "Units left"})
