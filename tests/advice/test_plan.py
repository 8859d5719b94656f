"""The one plan: it earns what it says, it can be carried out, and it reads like advice."""

import json
import pickle
import re
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import InputError, Problem
from bundlesim.config.shipped import shipped_configs
from bundlesim.contract.price_grid import PriceGrid
from oracles import replay
from tests.advice.markets import ALONE, MARKETS, MIXED, PAIR, PRICED
from tests.sketching import coarse_surface
from tests.support import CLOSED_FORM, GRIDS, cli

pytestmark = pytest.mark.slow


def solve(study, config, **keys):
    keys = {key: value for key, value in config.items() if key != "grid"} | keys
    if study == "chapter3":
        keys["solve"] = {"seasons": 100} | keys.get("solve", {})
    with coarse_surface():
        return bundlesim.solve(Problem(study, config["grid"], **keys))


def written(study, config, **keys):
    """Solve, save everything but the page to `out`, and return the plan."""
    solution = solve(study, config, **keys)
    with (
        patch("bundlesim.advice.solution.figure_files", lambda figures: {}),
        patch("bundlesim.advice.solution.to_html", lambda *parts: ""),
    ):
        solution.save("out")
    plan = solution.recommendation["plan"]
    lead = " ".join(solution.summary)
    assert len(solution.summary) <= 5
    assert not re.search(r"[SD]/[IB]/|\w_\w|\bnan\b|\binf\b", lead)
    for price in plan["prices"].values():
        assert price == round(price, 2)
        assert f"{price:,.2f}" in solution.summary[0]
    assert plan["gain_pct"] == approx(100 * (plan["value"] / plan["today"] - 1))
    assert plan["gain_pct"] >= 0
    return plan


def written_advice():
    return json.loads(Path("out/solution.json").read_text("utf-8"))["recommendation"]


@pytest.mark.parametrize("name", MARKETS["chapter2"])
def test_a_sellers_plan_earns_what_it_says(name):
    plan = written("chapter2", MARKETS["chapter2"][name])
    seller, buyer, order = replay.trade("out")
    sales = plan["quantities"]
    assert [plan["value"], sales["buyer_profit"]["plan"]] == approx([seller, buyer], rel=1e-6)
    assert sales["target_order"]["plan"] == approx(order, rel=1e-3)


def test_an_offer_to_the_buyer_brings_the_large_order():
    off = {"target_fixed_wholesale_price": 134, "secondary_fixed_wholesale_price": 92}
    config = {"grid": GRIDS["chapter2"] | off, "solve": {"max_price_change": 0}}
    plan = written("chapter2", config)
    seller, _, order = replay.trade("out")
    assert plan["offer"] == "bundle"
    assert plan["value"] == approx(seller, rel=1e-6)
    assert 3 <= order / plan["quantities"]["target_order"]["today"] < 3.02


@pytest.mark.parametrize("name", MARKETS["chapter3"])
def test_a_seasons_plan_earns_what_it_says(name):
    config = MARKETS["chapter3"][name]
    plan = written("chapter3", config)
    profit, sold = replay.season("out", config["segments"])
    assert profit.mean() == approx(plan["value"], abs=3.5 * stats.sem(profit))
    units = plan["quantities"]["primary_units"]["plan"]
    assert sold[0].mean() == approx(units, abs=3.5 * stats.sem(sold[0]))
    assert (
        plan["offer"].endswith("/T")
        == ("needs_segments" in plan["cautions"])
        == (name == "targeted")
    )
    assert Path("out/plan.csv").exists() == plan["offer"].startswith("D")


@pytest.mark.parametrize("name", MARKETS["chapter4"])
def test_a_stores_plan_earns_what_it_says(name):
    plan = written("chapter4", MARKETS["chapter4"][name])
    assert plan["value"] == approx(replay.pantry("out"), rel=1e-5)


def test_each_kind_of_offer_is_advised_where_it_is_best():
    too_dear = MARKETS["chapter4"]["too dear"]["grid"] | {"price_step": 0.25}
    configs = {
        "promotion": MARKETS["chapter4"]["beside an edge"],
        "everyday_bundle": {"grid": too_dear, "solve": {"max_price_change": 0}},
        "mixed_bundle": {"grid": too_dear},
    }
    for kind, config in configs.items():
        solution = solve("chapter4", config, uncertain={"complementarity": [0.2, 0.9], "draws": 32})
        plan = solution.recommendation["plan"]
        assert plan["offer"] == kind
        assert plan["robustness"]["gain_pct_5"] < plan["robustness"]["gain_pct_95"]
        assert ("Storing costs them" in " ".join(solution.notes)) == (kind == "promotion")
        if config["grid"] is too_dear:
            assert all(price % 0.25 == 0 for price in plan["prices"].values())


@pytest.mark.parametrize(
    ("study", "name", "today"),
    [
        ("chapter2", "small steps", [130, 85]),
        ("chapter3", "restocked", [79.99, 30]),
        ("chapter4", "held prices", [4.49, 2.99]),
    ],
)
def test_a_limit_holds_the_regular_prices_and_is_used_well(study, name, today):
    config = MARKETS[study][name]
    plan = solve(study, config, solve={"max_price_change": "10%"}).recommendation["plan"]
    regular = np.array(list(plan["prices"].values())[:2])
    assert np.abs(regular / today - 1).max() <= 0.1 + 1e-12
    fixed = [key for key in config["grid"] if "fixed" in key]
    scan = {key: price * np.linspace(0.9, 1.1, 9) for key, price in zip(fixed, today, strict=True)}
    source = {key: config[key] for key in config if key != "solve"}
    if study == "chapter4":  # with no offer they buy the same, and are far quicker to solve
        source["assumptions"] = CLOSED_FORM
    plain = bundlesim.run(study, source, overrides=scan).filter(
        regex="^(seller_profit|revenue)_(regular|no_d)"
    )
    assert plan["ladder"]["reprice"] == approx(plain.max(axis=None), rel=4e-3)
    free = solve(study, config, solve={}).recommendation["plan"]
    assert free["ladder"]["reprice"] > plan["ladder"]["reprice"]


def test_the_simplest_plan_that_earns_nearly_the_most_is_taken():
    solution = solve(
        "chapter3",
        {"grid": {"horizon": 20, "inventory": 15, "fixed_primary_price": 60}, "segments": ALONE},
    )
    plan = solution.recommendation["plan"]
    assert plan["offer"] == "none"
    assert plan["value"] < plan["ladder"]["both"] < 1.01 * plan["value"]
    assert "bundle" not in " ".join(
        [*solution.summary, *solution.notes, *map(str, solution.tables.values())]
    )


def test_a_run_of_one_product_shows_no_bundles():
    Path("one.yaml").write_text(str({"grid": {"horizon": 9, "inventory": 3}, "segments": ALONE}))
    for sweep in ([], ["--set", "inventory=[2,3]"]):
        printed = cli("run", "chapter3", "--config", "one.yaml", "--force", *sweep).stdout
        table = printed.partition("Instances:")[2].lower()
        assert "0.00%" in table
        assert "/b/" not in table
        assert "fixed bundle" not in table


def test_a_steep_guess_claims_no_gain(sketched):
    grid = PRICED | {"inventory": "unlimited", "primary_unit_cost": 30}
    rare = {"primary_rate": "2%", "secondary_rate": "2%"}
    solution = solve(
        "chapter3",
        {"grid": grid, "segments": MIXED},
        observed=rare,
        what_if={"ten off": {"primary_price": 70}},
    )
    advice = solution.recommendation
    assert advice["implied_elasticities"]["primary"] > 5
    assert advice["plan"]["cautions"][0] == "steep_demand"
    assert advice["plan"]["gain_pct"] is None
    assert advice["what_if"]["ten off"]["gain_pct"] is None
    assert solution.summary[0].startswith("Test this")
    assert "No gain can be claimed" in solution.summary[1]
    assert f"{advice['plan']['value']:,.2f}" not in solution._repr_html_().partition("Your own")[0]


def test_the_elasticity_of_a_weibull():
    config = {"grid": {"horizon": 5, "inventory": 5, "fixed_primary_price": 75}, "segments": ALONE}
    solution = solve("chapter3", config, names=["tea"])
    assert solution.recommendation["implied_elasticities"] == {
        "primary": approx(2 * 1.25**2),
        "secondary": None,
    }
    more = np.exp(1.25**2 - 1.125**2) - 1
    assert f"10% off tea sells {more:.0%} more" in " ".join(solution.notes)


def test_observed_rates_put_the_spread_in_doubt():
    solution = solve("chapter3", MARKETS["chapter3"]["observed"], names=["tea", "jam"])
    advice = solution.recommendation
    robustness = advice["plan"]["robustness"]
    assert set(robustness["drivers"]) == {"spread.primary", "spread.secondary"}
    assert robustness["gain_pct_5"] < advice["plan"]["gain_pct"] < robustness["gain_pct_95"]
    assert "how strongly sales of tea respond to price" in solution.summary[1]
    assert "robustness" not in advice
    draws = solution.tables["draws"]
    assert np.ptp(draws.today) < 1e-9 * draws.today[0]  # today's sales say nothing of it


def test_unsold_units_that_cost_nothing_are_named():
    for changes, is_named in (({}, False), ({"primary_unit_cost": 20}, True)):
        notes = solve("chapter3", {"grid": PRICED | changes, "segments": MIXED}).notes
        assert ("unsold units cost nothing" in " ".join(notes)) == is_named


def test_the_buyers_loss_is_in_the_lead():
    solution = solve("chapter2", MARKETS["chapter2"]["too cheap"])
    assert "the retailer's profit falls from" in solution.summary[1]
    assert "large_price_change" in solution.recommendation["plan"]["cautions"]


def test_a_price_of_nothing_is_flagged():
    grid = PAIR | {"complementarity": 1.8, "valuations_1": [20, 19], "valuations_2": [0.001, 0]}
    solution = solve("chapter4", {"grid": grid})
    assert solution.recommendation["plan"]["prices"]["price_2"] == 0
    assert "on_bound" in solution.recommendation["plan"]["cautions"]
    assert "price of product 2 is 0.00" in " ".join(solution.notes)


def test_a_shops_own_plans_earn_what_is_said():
    own = {"ten off": {"primary_price": 70}, "kit": {"bundle_price": 89, "secondary_price": 35}}
    config = {"grid": PRICED | {"secondary_unit_cost": 9}, "segments": MIXED}
    written("chapter3", config, what_if=own)
    values = written_advice()["what_if"]
    for name, prices in own.items():
        plan = {"offer": "none", "prices": {"primary_price": 79.99, "secondary_price": 30} | prices}
        profit, _ = replay.season("out", MIXED, plan=plan)
        assert values[name]["value"] == approx(profit.mean(), abs=3.5 * stats.sem(profit))


def test_a_stores_own_plans_earn_what_is_said():
    own = {
        "dearer": {"price_1": 5},
        "kit": {"bundle_price": 6.5},
        "mixed": {"price_1": 5, "bundle_price": 6.5},
        "pure_bundle": {"bundle_price": 5, "bundle_only": True},
        "often": {"bundle_price": 6.5, "promotion_frequency": "48%"},
        "by turns": {"bundle_price": 6.5, "promotion_frequency": "50%"},
    }
    config = MARKETS["chapter4"]["too dear"]
    written("chapter4", config, what_if=own)
    values = written_advice()["what_if"]
    for name, given in own.items():
        plan = {
            "offer": "none" if name == "dearer" else name,
            "prices": {"price_1": 4.5, "price_2": 3.5} | given,
        }
        if "promotion_frequency" in given:
            plan["promotion_frequency"] = float(given["promotion_frequency"][:-1]) / 100
        assert values[name]["value"] == approx(replay.pantry("out", plan), rel=1e-5), name


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        ("chapter3", {"what_if": {"kit": {"bundle_price": 200}}}, "what_if.kit.*above the 109.99"),
        ("chapter3", {"what_if": {"kit": {"bundle_prize": 90}}}, "did you mean bundle_price"),
        ("chapter3", {"what_if": {"kit": 90}}, "expected the keys"),
        ("chapter4", {"what_if": {"kit": {"bundle_price": 4}}}, "between the dearer"),
        ("chapter4", {"what_if": {"kit": {"promotion_frequency": 0.3}}}, "Add bundle_price"),
        ("chapter4", {"what_if": {"kit": {"promotion_frequency": 0.7}}}, "twice in a row"),
        ("chapter4", {"names": ["a", "b", "c"]}, "one or two different names"),
        ("chapter2", {"solve": {"max_price_change": 20}}, "write 20%"),
    ],
)
def test_refusals(study, keys, message):
    name = "clearance" if study == "chapter3" else "too dear"
    with pytest.raises(InputError, match=message):
        solve(study, MARKETS[study][name], **keys)


@pytest.mark.parametrize("name", [name for name in shipped_configs() if name.endswith("-solve")])
def test_a_shipped_config_raises_no_warning_and_fits_the_terminal(name):
    study = name.partition("-")[0]
    for command in ("run", "solve"):
        result = cli(command, study, "--config", name)
        unused = result.stderr.count("not used here, only by solve") if command == "run" else 0
        assert result.returncode == 0
        assert result.stderr.count("warning") == unused
    assert max(map(len, result.stdout.splitlines())) <= 100


def test_a_solution_can_come_back_from_another_process():
    solution = solve("chapter3", MARKETS["chapter3"]["targeted"])
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.to_json() == solution.to_json()
    assert copy.tables["plan"].equals(solution.tables["plan"])


def test_a_deep_cut_is_a_large_change_too():
    solution = solve("chapter4", {"grid": PAIR | {"fixed_price_1": 7.5, "fixed_price_2": 5.5}})
    assert "large_price_change" in solution.recommendation["plan"]["cautions"]
    assert "cuts the price of product 1" in " ".join(solution.summary)


def test_a_limit_is_kept_on_the_shelf():
    assert PriceGrid(step=0.25, max_change=0.1).range_around(4.0) == (3.75, 4.25)
    assert PriceGrid(step=1.0, max_change=0.1).range_around(4.5) == (4.5, 4.5)
