"""A user's script against what release 0.4.0 added to the interface. Never edit it.

It prints JSON. script_0_4_0.json is what it printed under that release.
"""

import json
import math
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd

import bundlesim
from bundlesim import Demand, InputWarning, Parameter, Problem, Study

warnings.simplefilter("ignore", InputWarning)
found = {}


def command(words):
    return subprocess.check_output([sys.executable, "-m", "bundlesim", *words.split()], text=True)


def figures(value):
    return float(f"{value:.4g}")


def columns(frame, digits=9):
    return json.loads(frame.to_json(orient="columns", double_precision=digits))


class Events(bundlesim.Progress):
    def __init__(self):
        self.seen = []

    def stepped_aside(self, taken, folder):
        self.seen.append(f"{taken.name} is taken, so {folder.name}")

    def reused(self, folder):
        self.seen.append(f"reused {folder.name}")


def solve(price, cost, seed, replication, replications, cap, rng=None):
    profit = (price - cost) * (10 - price) + seed + replication + replications
    return {"profit": profit if math.isnan(cap) else min(profit, cap), "drawn": str(rng)}


parameters = [
    Parameter("price", 0, 10),
    Parameter("cost", 0, 10, 2.0),
    Parameter("seed", 0, 100, 0, True),
    Parameter("replication", default=0, whole=True),
    Parameter("replications", default=0),
    Parameter("cap", default=math.nan),
]
shop = Study("shop", parameters, solve, {"profit": "Profit"})
changes = ["price=[4, 6]", "seed=3", "replication=[1, 2]", "replications=5"]
found["object"] = columns(bundlesim.run(shop, overrides=changes, jobs=1))
found["estimate"] = bundlesim.estimate_run(shop, overrides=changes).instances
batched = Study("line", [Parameter("x")], lambda x: {"y": 2 * x, "one": 1}, {"y": "Y"}, True)
found["batched"] = columns(bundlesim.run(batched, {"grid": {"x": [1, 2, 3]}}))

events = Events()
ranges = {"price": [3, 9], "cost": [1, 3]}
tables = {
    "bands": {"value": "profit / 2", "rows": {"price": [5, 7]}, "columns": {"cost": [2]}},
    "plain": {"value": "profit > 9", "rows": {"cost": 2}, "statistics": ["mean", "count"]},
}
for method in ("saltelli", "saltelli", "sobol", "latin_hypercube"):
    config = {"design": {"method": method, "points": 16, "seed": 1, "ranges": ranges}}
    stored = bundlesim.store_run(shop, config | {"tables": tables}, progress=events)
    found[method] = [str(stored.path), columns(stored.instances[["price", "cost"]].head(4))]
found["events"] = events.seen
found["manifest"] = dict.fromkeys(stored.manifest, True)
report = bundlesim.report(jobs=1)
for name in ("bands", "plain", "drivers", "overall"):
    found[name] = columns(pd.read_csv(report.folder / "shop" / f"{name}.csv"))
found["answers"] = dict.fromkeys(report.answers, True)
found["baseline"] = bundlesim.update_baseline(baseline="mine.csv") > 0
checked = bundlesim.check(baseline="mine.csv", strict=True)
found["check"] = [checked.passed, list(checked.drifts), list(checked.not_compared)]

Path("pair.py").write_text(
    "from bundlesim import Parameter, Study\n"
    "def solve(x, c): return {'y': x - c}\n"
    "first = Study('first', [Parameter('x'), Parameter('c', default=0)], solve, {'y': 'Y'})\n"
    "second = Study('second', [Parameter('x')], lambda x: {'y': -x}, {'y': 'Y'})\n"
)
Path("start.yaml").write_text(command("config pair.py:second"))
found["file"] = columns(bundlesim.run("pair.py:second", "start.yaml"))
command("run pair.py:first --set x=[1,2,3] --out paired/a --verbose")
bundlesim.store_run("pair.py:first", overrides={"x": [3, 2, 1], "c": 0.5}, out="paired/b")
found["paired"] = columns(pd.read_csv(bundlesim.report("paired", jobs=1).folder / "a/paired.csv"))

market = {"share_high_secondary": 0.5, "high_given_high": 0.7, "low_given_low": 0.5}
market |= {"primary_scales": [100, 50], "secondary_scales": [50, 25]}
demand = Demand(market | {"horizon": 12, "inventory": 4}).at_prices(90, 30)
period = demand.period([0, 10], bundle=True)
found["demand"] = [
    [figures(price) for price in demand.prices],
    dict(demand.shares),
    figures(period.sale.sum()),
    figures(period.profit.sum()),
    figures(demand.sold_out_profit),
    figures(demand.deepest_discount(bundle=True)),
    figures(demand.value(lambda periods_to_go, stock, segment: 5, bundle=False)),
    figures(demand.optimum("D/B/NT")),
]

keen = {"keen": {"share": 1, "primary": {"distribution": "weibull", "scale": 100, "shape": 2}}}
shelves = {
    "segments": keen,
    "grid": {"horizon": 40, "inventory": "unlimited"},
    "instances": pd.DataFrame({"sku": ["a", "b"], "fixed_primary_price": [50, 90]}),
    "solve": {"price_ending": 0.99, "max_price_change": "20%"},
}
plans = bundlesim.solve_many("chapter3", shelves, jobs=1, out="plans")
found["plans"] = columns(plans.drop(columns=["plan", "cautions"]), digits=3)
found["plan files"] = {path.name: True for path in Path("plans").iterdir()}
calendar = {"visitors": [20, 20], "discounts": ["10%", "30%"], "current_discount": "10%"}
season = {"inventory": 25, "fixed_primary_price": 130}
problem = Problem("chapter3", season, segments=keen, calendar=calendar, solve={"seasons": 100})
plan = bundlesim.solve(problem).recommendation["plan"]
found["mid-season"] = [plan["offer"], figures(plan["value"]), figures(plan["today"])]
print(json.dumps(found))
