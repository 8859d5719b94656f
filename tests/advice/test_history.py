"""Planning again in mid-season from the sales so far."""

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import InputError, Problem
from tests.support import ROOT

JACKETS = yaml.safe_load((ROOT / "tests/advice/plans/jackets.yaml").read_text())
VISITORS = JACKETS["calendar"]["visitors"]


def problem(sold=(9, 8), discounts=(0, 0), calendar=(), **changes):
    history = [
        {"visitors": visitors, "discount": discount, "sold": units}
        for visitors, discount, units in zip(VISITORS, discounts, sold, strict=False)
    ]
    keys = {key: JACKETS[key] for key in ("segments", "uncertain")}
    keys["calendar"] = (
        JACKETS["calendar"] | {"visitors": VISITORS[2:], "history": history} | dict(calendar)
    )
    grid = JACKETS["grid"] | {"inventory": changes.pop("inventory", 600 - sum(sold))}
    return Problem("chapter3", grid, solve={"seasons": 100}, **keys | changes)


def chance_of_a_sale(scale, discount):
    return 0.1 * np.exp(-((130 * (1 - discount) / scale) ** 2.2))


def simulated_revenue(rules, sold, seasons=20_000):
    """Replay a calendar in markets that are drawn from the posterior by importance sampling."""
    random = np.random.default_rng(0)
    traffic, scale = random.uniform(0.7, 1.3, 200_000), random.uniform(73.5, 136.5, 200_000)
    weights = np.prod(
        [
            stats.binom.pmf(units, np.rint(n * traffic), chance_of_a_sale(scale, 0))
            for n, units in zip(VISITORS, sold, strict=False)
        ],
        axis=0,
    )
    kept = random.choice(len(weights), seasons, p=weights / weights.sum())
    stock, discount, revenue = np.full(seasons, 600 - sum(sold)), np.zeros(seasons), 0
    for review, visitors in enumerate(VISITORS[2:], start=1):
        in_force = discount.copy()
        for rule in rules[rules.review == review].itertuples():
            applies = (in_force == rule.current_discount) & (rule.stock_from <= stock)
            discount[applies & (stock <= rule.stock_to)] = rule.discount
        demand = random.binomial(
            np.rint(visitors * traffic[kept]).astype(int), chance_of_a_sale(scale[kept], discount)
        )
        revenue += 130 * (1 - discount) * np.minimum(demand, stock)
        stock = np.maximum(stock - demand, 0)
    return (revenue + 20 * stock).mean()


@pytest.mark.slow
@pytest.mark.parametrize("sold", [(9, 8), (60, 55)])
def test_the_forecast_follows_the_sales_so_far(sold):
    solution = bundlesim.solve(problem(sold))
    earned = simulated_revenue(solution.tables["calendar"], sold)
    assert solution.recommendation["plan"]["value"] == approx(earned, rel=0.03)
    assert f"updated for the {sum(sold)} units sold after 2 past reviews" in solution.summary[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sold": (250, 250)}, "500 units were sold.*widen the ranges of calendar.traffic and"),
        ({"discounts": (0.2, 0.1)}, "20% is followed by one of 10%"),
        ({"discounts": (0, 0.2), "calendar": {"current_discount": 0}}, "correct current_discount"),
        ({"inventory": 10**6}, "a stock that can run out"),
        ({"uncertain": None}, "Add ranges under uncertain"),
    ],
)
def test_a_history_that_contradicts_the_config_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        problem(**changes)


@pytest.mark.slow
def test_without_a_history_a_mid_season_plan_says_so():
    begun = problem(calendar={"history": None, "current_discount": 0.1}, uncertain=None)
    assert "ignores the sales so far" in bundlesim.solve(begun).summary[-1]


def test_traffic_is_drawn_uniformly():
    from_the_start = problem(calendar={"history": None})
    assert from_the_start._market._all_scenarios.drawn["calendar.traffic"].mean() == approx(
        1, abs=2e-3
    )
