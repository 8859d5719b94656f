"""A secondary product that can sell out, and a primary that cannot."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim.models.arrays import select
from bundlesim.models.dynamic_pricing.demand.outcomes import outcomes_of
from bundlesim.models.dynamic_pricing.policy import evaluate_policy, optimal_policy
from bundlesim.models.dynamic_pricing.recursions import static_seasons
from bundlesim.models.dynamic_pricing.simulation import simulate
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.models.dynamic_pricing.two_stocks import best_fixed
from bundlesim.studies.chapter3.run.markets import build_market
from tests.support import ROOT, batch, config, solved

pytestmark = pytest.mark.slow
COSTS = {"arrival_probability": 0.8, "salvage_value": 9, "secondary_unit_cost": 5}


def market_of(reading, **changes):
    return build_market(*batch("chapter3", config("chapter3", **changes), reading=reading))


def test_reference_values():
    reference = pd.read_csv(ROOT / "tests/reference/chapter3-two-stocks.csv")
    reference.iloc[:, 1:15].to_csv("cases.csv", index=False)
    ours = bundlesim.run("chapter3", {"instances": "cases.csv"})
    for name in reference.filter(like="revenue"):
        assert ours[name].tolist() == approx(reference[name].tolist(), rel=5e-6)


@pytest.mark.parametrize("reading", ["published", "corrected"])
@pytest.mark.parametrize("others", [3, "unlimited"])
def test_every_policy_earns_its_revenue_when_held_and_when_simulated(reading, others):
    market = market_of(reading, secondary_inventory=others, fixed_primary_price=85, **COSTS)
    for strategy, revenue in solve_strategies(market).by_strategy.items():
        policy = optimal_policy(market, strategy)
        assert [policy.expected_revenue, *evaluate_policy(market, policy)] == approx(
            [*revenue] * 2, rel=2e-5
        )
        seasons = simulate(market, policy, 30_000, seed=1).revenue
        assert seasons.mean() == approx(revenue[0], abs=4 * stats.sem(seasons))


@pytest.mark.parametrize("bundle", [False, True])
@pytest.mark.parametrize("shape", [3, 12])
def test_static_targeting_matches_every_combination_of_discounts(bundle, shape):
    market = market_of(
        "published", secondary_inventory=3, primary_shape=shape, secondary_shape=shape
    )
    prices = np.array([[90.0, 45.0]])
    outcomes = outcomes_of(market, *prices.T, bundle, np.array([70.0]), 16)
    choices = np.array([*product(range(17), repeat=4)])
    rates = outcomes.rates[0, np.arange(4), choices].sum(axis=1)
    every = static_seasons(rates, select(outcomes.stocks, np.zeros(len(rates), dtype=int)))
    assert best_fixed(outcomes, True, prices)[0][0] == approx(every.max(), rel=1e-12)


@pytest.mark.parametrize("reading", ["published", "corrected"])
def test_a_stock_that_hardly_ever_runs_out_is_as_good_as_unlimited(reading):
    rows = solved(
        "chapter3", reading, horizon=30, secondary_inventory=[29, 30, "unlimited"], **COSTS
    )
    revenues = rows.filter(like="revenue").to_numpy()
    assert revenues[0] == approx(revenues[2], rel=1e-5)
    assert (revenues[1] == revenues[2]).all()


def test_scarcity_raises_the_secondarys_price_to_its_best():
    best = solved("chapter3", secondary_inventory=2).iloc[0]
    prices = best.secondary_price * np.array([0.99, 1, 1.01])
    around = solved("chapter3", secondary_inventory=2, fixed_secondary_price=prices)
    assert around.revenue_no_discount.idxmax() == 1


def test_an_unlimited_inventory_earns_the_same_in_every_period():
    rows = solved("chapter3", load_factor=None, inventory=["Unlimited", 1], horizon=[1, 100_000])
    endless = rows[rows.inventory.isna()].filter(like="revenue").to_numpy()
    assert endless[1] == approx(100_000 * endless[0], rel=1e-5)
    assert endless[0].tolist() == rows.filter(like="revenue").iloc[1].tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"horizon": 2000, "secondary_inventory": 500}, "may be 50,000,000"),
        ({"load_factor": None, "inventory": "unlimited", "salvage_value": 1}, "nothing to salvage"),
        ({"secondary_inventory": 0}, "or unlimited"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(bundlesim.InputError, match=message):
        bundlesim.estimate_run("chapter3", config("chapter3", **changes))
