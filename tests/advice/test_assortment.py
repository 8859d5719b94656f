"""Plans for a table of markets, at shelf prices, and for a season that has begun."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import InputError
from oracles import replay
from tests.advice.markets import ALONE, MARKETS
from tests.advice.test_calendar import SEASONS
from tests.advice.test_plan import solve, written
from tests.support import cli

pytestmark = pytest.mark.slow
TABLES = {
    "chapter2": ("too dear", "target_fixed_wholesale_price", [130, 90, 110]),
    "chapter3": ("clearance", "inventory", [16, "unlimited", 4]),
    "chapter4": ("too dear", "fixed_price_1", [4.5, 2, 6]),
}


@pytest.mark.parametrize("study", TABLES)
def test_each_row_is_what_its_market_gets_alone(study):
    market, name, values = TABLES[study]
    config = MARKETS[study][market]
    grid = {key: x for key, x in config["grid"].items() if key not in (name, "salvage_value")}
    table = pd.DataFrame({"shop": ["a", "b", "c"], name: values})
    plans = bundlesim.solve_many(study, config | {"grid": grid, "instances": table}, jobs=1)
    assert plans.gain_pct.is_monotonic_decreasing
    assert list(plans)[:2] == ["shop", "offer"]
    for row in plans.to_dict("records"):
        alone = solve(study, config | {"grid": grid | {name: values[row["row"] - 1]}})
        plan = alone.recommendation["plan"]
        expected = {key: plan[key] for key in ("offer", "value", "today", "gain_pct")}
        expected |= plan["prices"] | {"plan": alone.summary[0]}
        assert {key: row[key] for key in expected} == expected
        assert row["cautions"].split() == plan["cautions"]


def test_bad_rows_stop_nothing_and_a_calendar_gets_its_sheet():
    Path("shops.csv").write_text("shop,salvage_value\nnorth,10\nsouth,#REF!\neast,-1\nwest,500\n")
    config = SEASONS["individual"] | {"grid": {"inventory": 40, "fixed_primary_price": 90}}
    Path("shops.yaml").write_text(yaml.safe_dump(config | {"instances": "shops.csv"}))
    command = "solve", "chapter3", "--config", "shops.yaml", "--jobs", 2
    assert cli(*command, "--out", "plans").returncode == 1
    plans = pd.read_csv("plans/plans.csv")
    assert plans.status.tolist() == ["ok", "failed", "failed", "failed"]
    assert "row 3" in plans.reason[1]
    assert "Raise the price" in plans.reason[3]
    sheet = pd.read_csv(Path("plans", plans.sheet[0]))
    assert sheet.equals(solve("chapter3", SEASONS["individual"]).tables["calendar"])
    assert "north" in Path("plans/index.html").read_text()
    assert json.loads(cli(*command, "--json").stdout)[0]["value"] == approx(plans.value[0])
    refused = cli(*command, "--set", "inventory=[30, 40]")
    assert refused.returncode == 2
    assert "bundlesim run" in refused.stderr


def test_a_table_of_one_market_keeps_its_page(sketched):
    Path("shops.csv").write_text("shop,inventory\nnorth,3\n")
    config = {"grid": {"horizon": 20}, "segments": ALONE, "instances": "shops.csv"}
    Path("shops.yaml").write_text(yaml.safe_dump(config))
    assert cli("solve", "chapter3", "--config", "shops.yaml", "--out", "out").returncode == 0
    value = json.loads(Path("out/solution.json").read_text())["recommendation"]["plan"]["value"]
    assert pd.read_csv("out/plans.csv").value.tolist() == [approx(value)]


def ends_in(price, ending):
    return round(price % (10 if ending >= 1 else 1), 6) == ending


@pytest.mark.parametrize(
    ("study", "name", "ending"),
    [
        *(("chapter2", name, 9) for name in ("best prices", "too dear")),
        *(("chapter3", name, 0.99) for name in ("clearance", "one product", "two stocks")),
        ("chapter3", "targeted", 0.95),
        *(("chapter4", name, 0.49) for name in MARKETS["chapter4"]),
    ],
)
@pytest.mark.filterwarnings("ignore:a price_ending of 0.49")
def test_every_price_that_a_plan_sets_has_the_ending(study, name, ending):
    config = MARKETS[study][name]
    plan = written(study, config, solve=config.get("solve", {}) | {"price_ending": ending})
    today = [price for key, price in config["grid"].items() if "fixed" in key]
    assert all(price in today or ends_in(price, ending) for price in plan["prices"].values())
    if study == "chapter2":
        assert replay.trade("out")[0] == approx(plan["value"], rel=1e-4)
    if Path("out/plan.csv").exists():
        discounts = pd.read_csv("out/plan.csv").filter(like="discount").to_numpy().ravel()
        full = (
            sum(plan["prices"].values())
            if "B" in plan["offer"]
            else plan["prices"]["primary_price"]
        )
        assert all(ends_in(full - off, ending) for off in discounts[discounts > 0])


def test_an_ending_must_suit_the_step():
    config = MARKETS["chapter3"]["restocked"]
    with pytest.raises(InputError, match="cannot keep that ending"):
        solve("chapter3", config, solve={"price_ending": 9})


def test_a_calendar_at_shelf_prices_earns_what_it_says():
    config = SEASONS["individual"]
    plan = written("chapter3", config, solve=config["solve"] | {"price_ending": 0.99})
    rules = pd.read_csv("out/calendar.csv").query("discount > 0")
    assert rules.shelf_price.tolist() == approx((90 * (1 - rules.discount)).tolist())
    assert all(ends_in(price, 0.99) for price in rules.shelf_price)
    assert ".99)" in Path("out/reviews.md").read_text()
    profit, _ = replay.weeks("out", config["segments"], config["calendar"]["visitors"])
    assert profit.mean() == approx(plan["value"], abs=3.5 * stats.sem(profit))


@pytest.mark.parametrize("stock", [2, 25, 500])
@pytest.mark.parametrize("markdowns_only", [True, False])
def test_a_season_under_way_is_worth_its_own_recursion(stock, markdowns_only):
    visitors, shares = [30, 20, 20], np.array([0, 0.1, 0.25, 0.3, 0.5])
    calendar = {"visitors": visitors, "discounts": [0.1, 0.3, 0.5], "current_discount": 0.25}
    config = {"grid": {"inventory": stock, "fixed_primary_price": 90}, "segments": ALONE}
    solution = solve("chapter3", config, calendar=calendar | {"markdowns_only": markdowns_only})
    prices, stocks = 90 * (1 - shares), np.arange(stock + 1)
    best = held = np.zeros((len(shares), stock + 1))

    def before(after, count):
        demand = np.arange(count + 1)
        sold = np.minimum(stocks[:, None], demand)
        chances = stats.binom.pmf(demand, count, np.exp(-((prices[:, None] / 60) ** 2)))
        earned = prices[:, None, None] * sold + after[:, stocks[:, None] - sold]
        return np.einsum("kd,kyd->ky", chances, earned)

    for count in visitors[::-1]:
        held, best = before(held, count), np.maximum.accumulate(before(best, count)[::-1])[::-1]
        best = best if markdowns_only else best[[0] * len(shares)]
    plan = solution.recommendation["plan"]
    assert plan["today"] == approx(held[2, stock], rel=1e-5)
    assert plan["value"] == approx(best[2, stock], rel=2e-4)
    assert plan["prices"]["primary_price"] == 90
    rules = solution.tables["calendar"]
    assert 0.25 in set(rules.current_discount)
    assert rules.discount.min() >= 0.25 or not markdowns_only
    assert "observed" not in " ".join(solution.notes)


def test_a_season_under_way_needs_its_ticket_price():
    with pytest.raises(InputError, match="Give fixed_primary_price"):
        solve("chapter3", MARKETS["chapter3"]["one product"], calendar={"current_discount": 0.2})


def test_chapter_2_says_whose_plan_it_is():
    assert (
        solve("chapter2", MARKETS["chapter2"]["too dear"]).summary[0].startswith("As the supplier")
    )
