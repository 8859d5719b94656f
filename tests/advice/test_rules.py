"""A plan keeps its limits and its price grid, and is never expected to lose."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from tests.advice.markets import MARKETS, MIXED, PAIR, PRICED
from tests.advice.test_plan import solve
from tests.sketching import coarse_surface

pytestmark = pytest.mark.slow
CASES = Path(__file__).with_name("plans")


def solution_of(name, study="chapter3", **overrides):
    with coarse_surface():
        problem = bundlesim.Problem.from_file(study, CASES / f"{name}.yaml", overrides=overrides)
        return bundlesim.solve(problem)


def plan_of(name, study="chapter3", **overrides):
    return solution_of(name, study, **overrides).recommendation["plan"]


def test_a_bundle_is_on_the_step():
    beside = {str(price): {"bundle_price": price} for price in (70, 75, 80)}
    advice = solution_of("bundle-off-step", what_if=beside).recommendation
    best = max(beside, key=lambda price: advice["what_if"][price]["value"])
    assert list(advice["plan"]["prices"].values()) == [69.99, 24.99, int(best)]


def test_a_step_does_not_move_prices_that_are_held():
    prices = plan_of("limit-and-step", "chapter4")["prices"]
    assert (prices["price_1"], prices["price_2"]) == (3.99, 2.29)


def test_the_one_other_allowed_price_is_tried():
    plan = plan_of("one-price-allowed")
    assert plan["prices"] == {"primary_price": 25}
    assert plan["value"] == approx(250)


def test_a_price_that_makes_no_difference_stays():
    assert plan_of("price-of-zero", "chapter4")["prices"]["price_2"] == 1.8


def test_no_plan_of_the_users_is_much_better():
    advice = solution_of("own-plan-is-better", "chapter4").recommendation
    assert advice["what_if"]["w10"]["value"] <= 1.01 * advice["plan"]["value"]


def test_an_unlimited_stock_goes_with_a_scarce_one():
    plan = plan_of("unlimited-and-scarce")
    assert plan["value"] >= plan["today"] > 0


def test_a_gain_from_people_who_never_bought_is_cautioned():
    assert "needs_new_buyers" in plan_of("new-buyers", "chapter4")["cautions"]


@pytest.mark.parametrize("test", ["ab-test.csv", "tiny-test.csv"])
def test_a_small_test_never_advises_a_loss(test):
    plan = plan_of("two-arms", price_test=CASES / test)
    low, high = plan["gain_interval_pct"]
    assert plan["value"] > plan["today"]
    assert plan["robustness"]["value_mean"] > plan["robustness"]["today_mean"]
    assert -100 <= low < 0, "so small a test cannot rule out a loss"
    assert high > plan["gain_pct"]
    assert "outside_tested_prices" in plan["cautions"]


def test_an_add_on_is_a_misfit_that_no_new_test_fixes():
    solution = solution_of("add-on")
    plan = solution.recommendation["plan"]
    tested = pd.read_csv(CASES / "add-on.csv").iloc[:, :2].to_numpy().tolist()
    assert plan["cautions"][0] == "misfit"
    assert plan["gain_pct"] is None
    assert list(plan["prices"].values())[:2] in tested
    assert "test again" not in " ".join(solution.summary).lower()


def test_no_arm_within_the_limit_leaves_todays_prices():
    solution = solution_of("misfit-no-arm-allowed")
    assert solution.recommendation["plan"]["prices"] == {"primary_price": 72, "secondary_price": 25}
    assert "limit" in " ".join(solution.summary)


def test_an_arm_is_chosen_with_both_stocks_in_mind():
    plan = plan_of("misfit-two-stocks")
    assert plan["value"] >= plan["today"]


def test_three_visitors_cannot_beat_thousands():
    test = pd.read_csv(CASES / "misfit-test.csv")
    test.loc[len(test)] = [150, 60, np.nan, 3, 0, 0, 3]
    assert plan_of("misfit-two-stocks", price_test=test)["prices"]["primary_price"] < 150


def test_a_calendar_in_doubt_opens_at_the_full_price():
    def opening(**overrides):
        calendar = solution_of("jackets", **overrides).tables["calendar"]
        return calendar.query("review == 1 and current_discount == 0").discount.iloc[-1]

    assert opening() == 0
    assert opening(uncertain=None) == 0.2


TODAY = {
    "chapter2": {"target_fixed_wholesale_price": 130, "secondary_fixed_wholesale_price": 85},
    "chapter3": {"fixed_primary_price": 100, "fixed_secondary_price": 35},
    "chapter4": {"fixed_price_1": 4, "fixed_price_2": 3},
}
SHOPS = {
    "chapter2": MARKETS["chapter2"]["too dear"],
    "chapter3": {"grid": PRICED, "segments": MIXED},
    "chapter4": {"grid": PAIR},
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("study", SHOPS)
def test_every_plan_keeps_its_limit_and_its_grid(study, seed):
    random = np.random.default_rng([seed, int(study[-1])])
    today = {key: round(price * random.uniform(0.7, 1), 2) for key, price in TODAY[study].items()}
    limit = random.choice([0, 0.02, 0.1, 0.5])
    grid = SHOPS[study]["grid"] | today
    step = 0.01
    if study != "chapter2":
        step = grid["price_step"] = random.choice([0.05, 0.5, 1]) * (
            5 if study == "chapter3" else 1
        )
    solution = solve(study, SHOPS[study] | {"grid": grid}, solve={"max_price_change": limit})
    plan = solution.recommendation["plan"]
    assert plan["value"] >= plan["today"]
    for price, before in zip(plan["prices"].values(), today.values(), strict=False):
        assert abs(price / before - 1) <= limit + 1e-9
    for price in set(plan["prices"].values()) - set(today.values()):
        assert price / step == approx(round(price / step))
