"""How much does a rule of thumb give up against chapter 3's best dynamic bundle discount?

The rule offers one bundle discount whenever the stock is running behind plan.

    bundlesim run examples/simple_rule.py --config examples/simple_rule.yaml
"""

from bundlesim import Demand, Parameter, Study

CUSTOMERS = {
    "share_high_secondary": 0.5,
    "high_given_high": 0.5,
    "low_given_low": 0.5,
    "primary_scales": [100, 60],
}


def solve(horizon: int, inventory: int, secondary_scale: float, depth: float) -> dict[str, float]:
    """`depth` is the rule's discount, as a share of the cheaper product's price."""
    season = {"horizon": horizon, "inventory": inventory}
    demand = Demand(
        CUSTOMERS | season | {"secondary_scales": [secondary_scale, secondary_scale / 2]}
    )
    discount = depth * demand.deepest_discount(bundle=True)

    def when_behind_plan(periods_to_go: int, stock: float, segment: str) -> float:
        return discount if stock / inventory >= periods_to_go / horizon else 0.0

    best = demand.optimum("D/B/NT")
    return {
        "given_up_pct": 100 * (1 - demand.value(when_behind_plan, bundle=True) / best),
        "at_stake_pct": 100 * (1 - demand.optimum("S/I/NT") / best),
    }


study = Study(
    name="simple_rule",
    parameters=[
        Parameter("horizon", 1, 1000, whole=True),
        Parameter("inventory", 1, 1000, whole=True),
        Parameter("secondary_scale", 1, 1000),
        Parameter("depth", 0, 1, default=0.3),
    ],
    solve=solve,
    measures={
        "given_up_pct": "What the rule gives up (%)",
        "at_stake_pct": "What one price gives up (%)",
    },
)
