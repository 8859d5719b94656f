import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim.contract import headline
from oracles import replay
from tests.advice.markets import ALONE, MIXED
from tests.advice.test_plan import solve, written, written_advice

pytestmark = pytest.mark.slow
HELD = {"max_price_change": 0}
PRICES = {"fixed_primary_price": 130, "fixed_secondary_price": 45, "secondary_unit_cost": 12}
SEASONS = {
    "individual": {
        "grid": {"inventory": 40, "fixed_primary_price": 90, "salvage_value": 10},
        "segments": ALONE,
        "calendar": {"visitors": [70, 50, 20, 30]},
        "solve": HELD,
    },
    "bundle": {
        "grid": PRICES | {"inventory": 22, "fixed_primary_price": 85},
        "segments": MIXED,
        "calendar": {"visitors": [10] * 8, "discounts": [0.1, 0.2, 0.3, 0.45, 0.6, 1]},
        "solve": HELD,
    },
    "free": {
        "grid": PRICES | {"inventory": 8, "primary_unit_cost": 5},
        "segments": MIXED,
        "observed": {"primary_rate": 0.08},
        "uncertain": {"draws": 32},
        "calendar": {"visitors": [15] * 6, "markdowns_only": False},
    },
}


@pytest.mark.parametrize("name", SEASONS)
def test_the_file_earns_what_the_plan_says(name, monkeypatch):
    monkeypatch.setattr(headline, "SHARE_OF_BEST", 0)  # or a fixed bundle would be good enough
    config = SEASONS[name]
    plan = written("chapter3", config, solve=config.get("solve", {}) | {"seasons": 20_000})
    assert plan["offer"] == "calendar"
    profit, left = replay.weeks("out", config["segments"], config["calendar"]["visitors"])
    assert profit.mean() == approx(plan["value"], abs=3.5 * stats.sem(profit))
    advice = written_advice()
    simulation = advice["plan"]["simulation"]
    assert simulation["mean"] == approx(plan["value"], abs=3.5 * simulation["standard_error"])
    assert simulation["standard_error"] * 20_000**0.5 == approx(profit.std(), rel=0.06)
    assert advice["calendar"]["sell_out_probability"] == approx(np.mean(left == 0), abs=0.03)
    assert advice["calendar"]["profit"] == approx(plan["value"])
    assert 0.3 < advice["calendar"]["share_of_per_customer_gain"] < 1


def test_the_pinned_up_rules_are_those_of_the_file():
    tables = solve("chapter3", SEASONS["individual"]).tables
    rules = tables["calendar"]
    for review, rule in enumerate(tables["reviews"]["What to do"][1:], start=2):
        steps = re.findall(r"(\d+)%(?: off)?(?: if more than (\d+))?", rule)
        opening = rules.query("review == 1 and current_discount == 0").discount.iloc[-1]
        assert steps
        assert opening
        for row in rules[
            (rules.review == review) & (rules.current_discount >= opening)
        ].itertuples():
            for stock in (max(row.stock_from, 1), row.stock_to):
                applies = [int(off) / 100 for off, above in steps if stock > int(above or 0)]
                assert max(row.current_discount, *applies, 0) == approx(row.discount)


def test_doubts_and_own_markdowns_are_valued_like_the_plan():
    own = {"none": {"markdowns": [0] * 4}, "third": {"markdowns": [0.3] * 4}}
    own["seventy"] = {"primary_price": 63}
    doubts = {"calendar.traffic": [0.999, 1.001], "draws": 32}
    advice = solve("chapter3", SEASONS["individual"], what_if=own, uncertain=doubts).recommendation
    values = {name: plan["value"] for name, plan in advice["what_if"].items()}
    assert values["none"] == approx(advice["plan"]["today"], rel=1e-7)
    assert values["third"] == approx(values["seventy"], rel=1e-7)
    assert advice["plan"]["robustness"]["gain_pct_50"] == approx(advice["plan"]["gain_pct"], 1e-3)


@pytest.mark.parametrize("visitors", [30_000, 1_000_000])
def test_a_real_season_gets_ten_reviews_unasked(visitors):
    grid = {"horizon": visitors, "inventory": visitors // 200 + 700, "fixed_primary_price": 90}
    grid["arrival_probability"] = 5 * grid["inventory"] / visitors
    config = {"grid": grid, "segments": ALONE, "solve": HELD}
    assert written("chapter3", config)["offer"] == "calendar"
    assert pd.read_csv("out/calendar.csv").review.max() == 10
    assert sum(path.stat().st_size for path in Path("out").iterdir()) < 300_000
    said = Path("out/solution.json").read_text()
    assert f"from {5 * grid['inventory']:,} visitors" in said
    assert "calendars of 10 price reviews" in said
    assert ("are not computed" in said) == (visitors == 1_000_000)


def test_a_long_season_of_fixed_offers_is_simulated_as_a_whole():
    grid = PRICES | {"horizon": 1200, "inventory": 360, "price_reviews": 3}
    solution = solve("chapter3", {"grid": grid, "segments": MIXED}, solve={"strategy": "S/B/T"})
    plan = solution.recommendation["plan"]
    simulation = plan["simulation"]
    assert simulation["mean"] == approx(plan["value"], abs=3.5 * simulation["standard_error"])
    assert len(solution.tables["plan"]) == 1


def test_a_named_dynamic_strategy_must_be_of_a_size_to_list():
    grid = {"horizon": 10**6, "inventory": 5000}
    with pytest.raises(bundlesim.InputError, match="Remove it to be advised a calendar"):
        solve("chapter3", {"grid": grid, "segments": ALONE}, solve={"strategy": "D/I/NT"})
