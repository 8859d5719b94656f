"""A user's script against what release 0.2.0 added to the interface. Never edit it.

It prints JSON. script_0_2_0.json is what it printed under that release.
"""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import bundlesim
from bundlesim import InputWarning, Problem, Progress

warnings.simplefilter("ignore", InputWarning)
found = {}


def command(words):
    return subprocess.check_output([sys.executable, "-m", "bundlesim", *words.split()], text=True)


def shape(value):
    """The keys at every depth, without the values."""
    return {key: shape(item) for key, item in value.items()} if isinstance(value, dict) else {}


class Count(Progress):
    runs = 0

    def began_run(self, number, total):
        self.runs += 1


shares = {"share_high_secondary": 0.5, "high_given_high": 0.7, "low_given_low": 0.5}
season = shares | {"horizon": 6, "primary_scales": [90, 40], "secondary_scales": [50, 25]}
pair = shares | {"complementarity": 0.6, "valuations_1": [8, 2], "valuations_2": [4, 2]}
priced = season | {"inventory": 3, "fixed_primary_price": 80, "fixed_secondary_price": 30}
for name, study, config in (
    ("two stocks", "chapter3", {"grid": season | {"inventory": 3, "secondary_inventory": 2}}),
    ("unlimited", "chapter3", {"grid": season | {"inventory": "unlimited", "price_step": 5}}),
    ("observed", "chapter3", {"grid": priced, "observed": {"primary_rate": "20%"}}),
    ("joint", "chapter3", {"grid": priced, "assumptions": {"regular_prices": "joint"}}),
    ("exact", "chapter4", {"grid": pair | {"unit_cost_1": 1, "unit_cost_2": 0.5}}),
):
    row = json.loads(bundlesim.run(study, config, jobs=1).iloc[0].to_json(double_precision=12))
    found[name] = [shape(row), {key: round(row[key], 2) for key in row if "revenue" in key}]

swept = {"grid": season | {"inventory": [2, 4], "salvage_value": [0, 5]}}
bundlesim.store_run("chapter3", swept, out="swept", jobs=1)
report = bundlesim.report("swept", jobs=1, by="inventory")
found["report"] = {path.name: True for path in report.folder.rglob("*.*")}
count = Count()
every = bundlesim.multiverse(
    "chapter3", {"grid": priced}, out="every", jobs=1, include_costly=False, progress=count
)
found["multiverse"] = [every.combinations, every.runs, count.runs, every.page.name]
found["multiverse table"] = dict.fromkeys(every.table, True)

doubts = {
    "chapter2": {"uncertain": {"target_demand_slope": [140, 160], "draws": 32, "seed": 1}},
    "chapter3": {
        "uncertain": {"segments.bargain hunters.primary.scale": [45, 65], "draws": 32},
        "observed": {"primary_rate": "20%", "secondary_rate": "35%"},
        "solve": {"seasons": 100},
    },
    "chapter4": {"uncertain": {"holding_rate": [0.08, 0.12], "draws": 32}, "fixed_price_1": 6},
}
for study, overrides in doubts.items():
    solution = bundlesim.solve(Problem.from_file(study, f"{study}-solve", overrides=overrides))
    solution.save(study)
    advice = solution.recommendation
    found[f"solve {study}"] = {
        "keys": shape(advice),
        "rung": advice["rung"],
        "ladder": {key: float(f"{value:.4g}") for key, value in advice["ladder"].items()},
        "median gain": round(advice["robustness"]["gain_pct_50"], 1),
        "choice": [advice.get(key) for key in ("offer", "strategy", "best_strategy", "promote")],
        "json": dict.fromkeys(json.loads(solution.to_json())["tables"], True),
        "tables": {name: dict.fromkeys(table, True) for name, table in solution.tables.items()},
        "files": {path.name: True for path in Path(study).iterdir()},
        "page": "<img" in solution._repr_html_(),
    }
named = bundlesim.solve(Problem("chapter3", priced, solve={"strategy": "D/B/T", "seasons": 100}))
found["policy"] = named.tables["policy"].round(0).to_dict("list")

Path("lines.csv").write_text(
    "till,b,product,qty,list,paid,off,store\n"
    "1,1,tea,1,3,3,0,N\n1,1,pot,1,9,9,0,N\n2,1,tea,1,3,2,0,N\n1,2,pot,1,9,9,0,N\n"
    "1,3,tea,2,3,3,1,N\n1,4,jam,1,2,2,0,N\n1,5,pot,1,9,9,0,S\n1,6,tea,1,3,3,0,N\n"
)
seen = bundlesim.estimate_segments(
    "lines.csv",
    "pot",
    "tea",
    basket_column=["till", "b"],
    quantity_column="qty",
    order_discount_column="off",
    list_price_column="list",
    paid_column="paid",
    sheet=None,
    where={"store": ["N", "S"]},
    exclude={"store": ["S"]},
)
found["segments"] = [seen.counts, seen.observed, list(seen.similarity_interval), seen.lines]
found["left out"] = [sum(seen.left_out.values()), seen.similarity_without_neither]
options = "--basket-column till --basket-column b --quantity-column qty --where store=N"
options += " --order-discount-column off --list-price-column list --paid-column paid"
printed = json.loads(command(f"segments lines.csv --primary pot --secondary tea --json {options}"))
found["segments command"] = [printed["counts"], dict.fromkeys(printed, True)]
print(json.dumps(found))
