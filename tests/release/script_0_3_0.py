"""A user's script against what release 0.3.0 added to the interface. Never edit it.

It prints JSON. script_0_3_0.json is what it printed under that release.
"""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bundlesim
from bundlesim import InputWarning, Problem

warnings.simplefilter("ignore", InputWarning)
found = {}


def command(words):
    return subprocess.check_output([sys.executable, "-m", "bundlesim", *words.split()], text=True)


def shape(value):
    """The keys at every depth, without the values."""
    return {key: shape(item) for key, item in value.items()} if isinstance(value, dict) else {}


def figures(value):
    return float(f"{value:.4g}")


def advised(name, problem):
    solution = bundlesim.solve(problem)
    solution.save(name)
    found[name] = {
        "keys": shape(solution.recommendation),
        "sentences": [len(solution.summary) <= 5, len(solution.notes) > 0],
        "json": dict.fromkeys(json.loads(solution.to_json()), True),
        "tables": {name: dict.fromkeys(table, True) for name, table in solution.tables.items()},
        "files": {path.name: True for path in Path(name).iterdir()},
    }
    return solution.recommendation


def late_cut(periods_to_go, stock):
    return 15 if stock > periods_to_go / 3 else 0


keen = {"distribution": "weibull", "scale": 100, "shape": 2}
coats = {
    "names": ["coats"],
    "segments": {"keen": {"share": 1, "primary": keen}},
    "calendar": {"visitors": [30, 20, 20], "discounts": ["10%", "30%"], "markdowns_only": True},
    "solve": {"max_price_change": "0%", "seasons": 100},
    "what_if": {"usual": {"markdowns": [0, "10%", "30%"]}},
}
stock = {"inventory": 25, "fixed_primary_price": 130}
advice = advised("calendar", Problem("chapter3", stock, **coats))
found["calendar values"] = [
    advice["plan"]["offer"],
    advice["plan"]["prices"],
    figures(advice["plan"]["value"]),
    figures(advice["what_if"]["usual"]["value"]),
    advice["calendar"]["reviews"],
]
doubts = {"calendar.traffic": [0.8, 1.2], "draws": 32}
advice = advised("calendar in doubt", Problem("chapter3", stock, uncertain=doubts, **coats))
found["calendar in doubt"]["keys"]["plan"]["robustness"]["safer_plan"] = {}

test = pd.DataFrame(
    {"primary_price": [50, 70, 90], "customers": 2000, "primary_only": [1000, 640, 300]}
)
season = {"horizon": 200, "inventory": "unlimited", "fixed_primary_price": 85}
advice = advised("price test", Problem("chapter3", season, price_test=test))
found["fit"] = [advice["fit"]["misfit"], figures(advice["fit"]["log_likelihood"])]

segments = {
    "most": {"share": 0.7, "primary": stats.beta(2, 5, scale=120)},
    "asked": {"share": 0.3, "primary": {"distribution": "empirical", "values": [30, 45, 60, 80]}},
}
season = {"horizon": 12, "inventory": 4, "fixed_primary_price": 50}
own = {"late cut": late_cut, "dearer": {"primary_price": 55}}
advice = advised("scipy", Problem("chapter3", season, segments=segments, what_if=own))
found["own plans"] = {name: figures(plan["value"]) for name, plan in advice["what_if"].items()}

for study in ("chapter2", "chapter3", "chapter4"):
    limit = {"solve.max_price_change": "20%", "names": ["tea", "jam"]}
    plan = advised(study, Problem.from_file(study, f"{study}-solve", overrides=limit))["plan"]
    found[f"{study} plan"] = [plan["offer"], figures(plan["value"]), figures(plan["today"])]

shares = {"share_high_secondary": 0.5, "high_given_high": 0.7, "low_given_low": 0.5}
pair = shares | {"valuations_1": [8, 2], "valuations_2": [4, 2], "price_step": 0.05}
offers = {
    "offers": ["everyday_bundle", "mixed_bundle", "pure_bundle"],
    "instances": pd.DataFrame({"shop": ["a", "b"], "complementarity": [0.0, 0.6]}),
    "grid": pair | {"max_promotion_frequency": "25%"},
}
reviewed = {
    "segments": {"keen": {"share": 1, "primary": keen}},
    "grid": {
        **stock,
        "horizon": 70,
        "price_reviews": 3,
        "segments.keen.primary.scale": np.array([90, 110]),
    },
}
for name, study, config in (("offers", "chapter4", offers), ("reviews", "chapter3", reviewed)):
    row = json.loads(bundlesim.run(study, config, jobs=1).iloc[1].to_json(double_precision=12))
    found[name] = [shape(row), {key: figures(row[key]) for key in row if "revenue" in key}]

Path("orders.csv").write_text("basket_id,product\n1,tea;pot\n2,tea\n3,pot\n4,jam\n")
seen = bundlesim.estimate_segments(
    "orders.csv", "pot", "tea", product_separator=";", blank_is_regular=True
)
found["segments"] = [seen.counts, dict(seen.baskets_left_out), list(seen.unread_columns)]
options = "--primary pot --secondary tea --product-separator ; --blank-is-regular --json"
found["segments command"] = dict.fromkeys(json.loads(command(f"segments orders.csv {options}")), 1)
print(json.dumps(found))
