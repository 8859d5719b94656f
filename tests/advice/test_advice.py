"""The ladder, calibration, doubts and the page, through `solve`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import InputError, Problem
from bundlesim.studies.chapter3.advice.adviser import SeasonAdviser
from tests.support import GRIDS, config, solved

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("sketched")]
PRICED = GRIDS["chapter3"] | {"fixed_primary_price": 80, "fixed_secondary_price": 30}
QUICK = {"solve": {"seasons": 100}}
DOUBTS = {
    "chapter2": {"target_demand_slope": [140, 160], "secondary_seller_order_cost": [349, 351]},
    "chapter3": {
        "segments": {"bargain hunters": {"primary.scale": [40, 70]}},
        "salvage_value": [14, 16],
    },
    "chapter4": {"valuation_1_low": [2, 4], "discount_factor": [0.998, 0.999]},
}
FIXED = {
    "chapter2": ["secondary_fixed_wholesale_price"],
    "chapter3": ["fixed_primary_price", "fixed_secondary_price"],
    "chapter4": ["fixed_price_1", "fixed_price_2"],
}
REGULAR = {
    "chapter2": "seller_profit_regular",
    "chapter3": "revenue_no_discount",
    "chapter4": "revenue_regular",
}


OFFERS = {
    "chapter2": "^seller_profit_(individual|bundle)$",
    "chapter3": "^revenue_[sd]_",
    "chapter4": "^revenue_promotion$",
}


def test_the_chapters_optimum_is_computed_only_when_it_is_read(monkeypatch):
    calls = []
    optimum = SeasonAdviser.chapter_optimum
    monkeypatch.setattr(SeasonAdviser, "chapter_optimum", lambda x: calls.append(1) or optimum(x))
    solution = season()
    assert solution.summary
    assert calls == []
    whole = json.loads(solution.to_json())["recommendation"]
    assert json.loads(json.dumps(solution.recommendation)) == whole == solution.recommendation
    assert solution.recommendation["rung"] == solution.recommendation.get("rung") == whole["rung"]
    assert calls == [1]


def shipped(study, **changes):
    quick = {"solve.seasons": 100} if study == "chapter3" else {}
    quick |= {"max_stockpile_periods": 2} if study == "chapter4" else {}
    return bundlesim.solve(Problem.from_file(study, f"{study}-solve", overrides=quick | changes))


def season(grid=PRICED, **keys):
    return bundlesim.solve(Problem("chapter3", grid, **QUICK | keys))


@pytest.mark.parametrize("study", GRIDS)
def test_the_rungs_are_what_run_gives_and_the_page_has_them_all(study):
    solution = shipped(study, uncertain=DOUBTS[study])
    ladder, robustness = solution.recommendation["ladder"], solution.recommendation["robustness"]
    free = bundlesim.run(study, f"{study}-solve", overrides=dict.fromkeys(FIXED[study])).iloc[0]
    assert ladder["today"] == approx(solution.results[REGULAR[study]], rel=1e-12)
    assert ladder["reprice"] == approx(free[REGULAR[study]], rel=1e-9)
    offered = max(free.filter(regex=OFFERS[study]))
    assert ladder["both"] >= offered * (1 - 1e-4)
    assert (
        robustness["gain_pct_5"]
        < 100 * (ladder["promote"] / ladder["today"] - 1)
        < robustness["gain_pct_95"]
    )
    first, second = robustness["drivers"].values()
    assert first > 0.8
    assert second < 0.1
    assert robustness["draws"] == 256

    solution.save("out")
    page = Path("out/index.html").read_text("utf-8")
    folded = re.findall("<summary>(.*?)<", page)
    assert folded[1:4] == ["Where the gain comes from", "Sensitivity", "Details"]
    assert not re.search(r'(src|href)="(?!data:|#)|<script|<link', page)
    assert (
        json.loads(solution.to_json(), parse_constant=pytest.fail)["recommendation"]["ladder"]
        == ladder
    )


def test_a_notebook_shows_the_page_without_restyling_itself():
    fragment = shipped("chapter2")._repr_html_()
    assert "Sensitivity" in fragment
    assert "<img" in fragment
    assert "<body" not in fragment
    rules = re.findall(
        r"^ *([^@\s{}][^{}\n;]*) \{", fragment.partition("</style>")[0], re.MULTILINE
    )
    assert all(rule.startswith(".bundlesim") for rule in rules)
    assert rules


@pytest.mark.parametrize("study", GRIDS)
def test_a_plan_held_in_its_own_market_earns_what_was_promised(study):
    name = {"chapter2": "holding_rate", "chapter3": "salvage_value", "chapter4": "holding_rate"}[
        study
    ]
    value = {"chapter2": 0.2, "chapter3": 15, "chapter4": 0.1}[study]
    found = shipped(study, uncertain={name: [value, value], "draws": 32}).recommendation
    promised = 100 * (found["ladder"]["promote"] / found["ladder"]["today"] - 1)
    assert found["robustness"]["gain_pct_50"] == approx(promised, abs=5e-3)


def test_a_held_discount_against_a_closed_form():
    """One customer, uniform on [0, high]. The plan cuts 8 to 5, whatever high turns out to be."""
    anyone = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 10}}
    grid = {"horizon": 1, "inventory": 1, "fixed_primary_price": 8}
    found = season(grid, segments={"a": anyone}, uncertain={"segments.a.primary.high": [9, 15]})
    high = np.array([14.7, 12, 9.3])
    gains = 100 * (5 * (high - 5) / (8 * (high - 8)) - 1)
    robustness = found.recommendation["robustness"]
    assert [robustness[f"gain_pct_{x}"] for x in (5, 50, 95)] == approx(gains, rel=0.03, abs=0.3)
    assert robustness["share_losing"] == approx(2 / 6, abs=0.01)


def test_a_safer_price_is_named_beside_an_edge():
    shares = dict.fromkeys(["share_high_secondary", "high_given_high", "low_given_low"], 0.5)
    grid = {"complementarity": 0.9, "valuations_1": [8, 2], "valuations_2": [8, 2], **shares}
    found = bundlesim.solve(Problem("chapter4", grid, uncertain={"holding_rate": [0.08, 0.12]}))
    robustness = found.recommendation["robustness"]
    assert robustness["safer_plan"]["gain_pct_5"] > robustness["gain_pct_5"] + 0.1
    assert "promote the pair at" in robustness["safer_plan"]["plan"]


def test_repricing_gets_the_credit_for_mending_a_price():
    only = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 10}}
    found = season({"horizon": 5, "inventory": 5, "fixed_primary_price": 9}, segments={"a": only})
    assert found.summary[0].endswith("charge 5.00 for the primary product, with no discount.")
    assert found.recommendation["ladder"] == approx(
        {"today": 4.5, "reprice": 12.5, "promote": 12.5, "both": 12.5}, 1e-5
    )
    unsold = season({"horizon": 5, "inventory": 5, "fixed_primary_price": 12}, segments={"a": only})
    assert not re.search("inf|nan", " ".join(unsold.summary))
    assert "%" not in unsold.summary[0]


def test_an_optimum_on_a_bound_is_flagged():
    bounds = shipped("chapter2", solve={"max_units": 1}).recommendation["on_bounds"]
    assert "your limit of 1" in bounds[0]
    capped = season(PRICED | {"fixed_secondary_price": 8}, solve={"strategy": "D/B/T"})
    assert "deepest discount that the model allows, 8.00" in capped.recommendation["on_bounds"][0]
    assert not season(solve={"strategy": "S/I/T"}).recommendation["on_bounds"]


def test_observed_rates_scale_the_valuations_in_solve_and_in_run():
    plain = season().recommendation["implied_rates"]
    assert plain["primary"] == approx([0.6, 0.4] @ stats.weibull_min.sf(80, 3, scale=[100, 50]))
    found = season(observed={"primary_rate": "1.5%"})
    rates, factors = (found.recommendation[x] for x in ("implied_rates", "valuation_factors"))
    assert (rates["primary"], rates["secondary"]) == approx((0.015, plain["secondary"]))
    by_hand = solved(
        "chapter3", **PRICED | {"primary_scales": [x * factors["primary"] for x in (100, 50)]}
    )
    assert found.results["revenue_d_b_t"] == approx(by_hand.revenue_d_b_t[0], rel=1e-9)
    rows = bundlesim.run("chapter3", {"grid": PRICED, "observed": {"primary_rate": 0.015}})
    assert rows.primary_valuation_factor[0] == factors["primary"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"observed": {"primary_rate": 0}}, "no factor"),
        ({"observed": {"secondary_rate": "100%"}}, "no factor"),
        ({"uncertain": {"primary_scale_low": [75, 45]}}, "runs backwards"),
        ({"uncertain": {"arrival_probability": [0.5, 1.2]}}, "out of range"),
        ({"uncertain": {"salvage_value": [0, 90]}}, "ranges reach salvage_value = 90"),
        ({"uncertain": {"fixed_primary_price": [70, 90]}}, "yours to choose"),
        ({"uncertain": {"inventory": [3, 9]}}, "gives it as load_factor"),
        ({"uncertain": {"primary_scale_lo": [3, 9]}}, "did you mean primary_scale_low"),
        ({"uncertain": {"horizon": 9}}, "not a range"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Problem("chapter3", PRICED, **keys)


def test_an_observed_rate_needs_its_price():
    with pytest.raises(InputError, match="Give fixed_primary_price"):
        Problem("chapter3", GRIDS["chapter3"], observed={"primary_rate": 0.1})


def test_the_policy_gains_the_second_stock_and_loses_an_unlimited_one():
    two = season(PRICED | {"secondary_inventory": 3}, solve={"strategy": "D/B/T"})
    policy = two.tables["policy"]
    assert len(policy) == 10 * 5 * 4
    assert not policy.query("secondary_stock == 0").filter(like="discount").any(axis=None)
    assert 0 < two.recommendation["simulation"]["secondary_sell_out_probability"] < 1
    endless = season(
        {x: y for x, y in PRICED.items() if x != "load_factor"} | {"inventory": "unlimited"}
    )
    assert "stock" not in endless.tables["policy"]
    assert "sold out" not in " ".join(endless.notes)
    assert endless.recommendation["expected_revenue"] == approx(
        endless.recommendation["ladder"]["promote"], rel=1e-5
    )


@pytest.mark.parametrize(
    ("study", "changes", "doubt"),
    [
        ("chapter3", {"fixed_primary_price": 110}, {"primary_scale_low": [49.99, 50.01]}),
        (
            "chapter4",
            {"fixed_price_1": 7.5, "fixed_price_2": 3.9},
            {"saturation_1": [0.999, 1.001]},
        ),
    ],
)
def test_advice_to_reprice_is_tested_against_the_doubts_too(study, changes, doubt):
    problem = Problem(study, config(study, **changes)["grid"], uncertain=doubt | {"draws": 32})
    found = bundlesim.solve(problem).recommendation
    ladder, held = found["ladder"], found["robustness"]["repriced_plan"]
    assert found["rung"] in ("reprice", "both")
    assert held["gain_pct_50"] == approx(
        100 * (ladder[found["rung"]] / ladder["today"] - 1), rel=1e-3
    )


@pytest.mark.parametrize("study", GRIDS)
def test_the_recommendation_is_plain_data_that_yaml_can_save(study):
    recommendation = shipped(study, uncertain=DOUBTS[study]).recommendation
    assert yaml.safe_load(yaml.safe_dump(recommendation)) == recommendation
