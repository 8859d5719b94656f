"""Regular prices chosen with the strategy, and prices in steps."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.models.dynamic_pricing.solver import no_discount, solve_strategies
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES, Strategy, Timing
from bundlesim.studies.chapter3.run.markets import build_market
from bundlesim.studies.chapter3.run.solver import price_columns, revenue_column
from tests.models.scans import best_of_given_prices
from tests.support import ROOT, batch, config, solved

pytestmark = pytest.mark.slow
JOINT = {"regular_prices": "joint"}
REVENUES = [revenue_column(each) for each in STRATEGIES]
TWO_PEAKS = {"primary_scales": [100, 42], "secondary_scales": [60, 24], "high_given_high": 0.2}
TWO_PEAKS |= {"primary_shape": 8, "secondary_shape": 8, "load_factor": 0.8, "horizon": 5}


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def named(primary, secondary, **grid):
    segments = {"all": {"share": 1, "primary": primary, "secondary": secondary}}
    source = {"segments": segments, "grid": {"horizon": 1, "inventory": 1} | grid}
    return bundlesim.run("chapter3", source, overrides=JOINT).iloc[0]


def test_the_reference_revenues_are_reached():
    reference = pd.read_csv(ROOT / "tests/reference/chapter3-joint.csv")
    reference.iloc[:, 1:12].to_csv("cases.csv", index=False)
    ours = bundlesim.run("chapter3", {"instances": "cases.csv"}, overrides=JOINT)
    for name in reference.filter(like="revenue"):
        assert ours[name].tolist() == approx(reference[name].tolist(), rel=1e-4)


def test_two_uniform_goods_reach_the_optimum_of_manelli_and_vincent():
    row = named(uniform(0, 1), uniform(0, 1))
    assert row.revenue_s_b_nt == approx((12 + 2 * 2**0.5) / 27, rel=2e-5)
    assert row[price_columns(STRATEGIES[4])].tolist() == approx([2 / 3, 2 / 3], abs=0.01)


def test_a_long_season_with_no_lack_of_stock_earns_that_optimum_in_every_period():
    row = named(uniform(0, 1), uniform(0, 1), horizon=5000, inventory="unlimited")
    best = 5000 * (12 + 2 * 2**0.5) / 27
    assert [row.revenue_s_b_nt, row.revenue_d_b_nt] == approx([best, best], rel=2e-5)


def test_valuations_far_from_zero_call_for_the_bundle_alone():
    """Pavlov (2011): on [c, c + 1]² with c = 1, only the pair sells, at (4c + √(4c² + 6)) / 3."""
    price = (4 + 10**0.5) / 3
    best = price * (1 - (price - 2) ** 2 / 2)
    assert named(uniform(1, 2), uniform(1, 2)).revenue_s_b_nt == approx(best, rel=2e-5)


@pytest.mark.parametrize(
    ("reading", "changes"),
    [
        ("corrected", TWO_PEAKS),
        ("published", TWO_PEAKS | {"salvage_value": 9, "secondary_unit_cost": 5}),
        ("corrected", {"price_step": 10}),
        ("literal", {"horizon": 4, "secondary_inventory": 2, "price_step": 15}),
    ],
)
def test_no_given_prices_earn_more_and_its_own_prices_earn_what_it_says(reading, changes):
    joint = solved("chapter3", reading, JOINT, **changes).iloc[0]
    step = changes.get("price_step", 7)
    grid = dict.fromkeys(
        ["fixed_primary_price", "fixed_secondary_price"], range((9 // step + 1) * step, 170, step)
    )
    sequential = solved("chapter3", reading, **changes).iloc[0]
    scan = config("chapter3", **changes | grid)
    scanned = best_of_given_prices(scan, sequential.revenue_no_discount, reading=reading)
    assert (joint[REVENUES] >= scanned * (1 - 1e-4)).all()
    chosen = [joint[price_columns(strategy)].tolist() for strategy in STRATEGIES]
    pd.DataFrame(chosen, columns=list(grid)).to_csv("prices.csv", index=False)
    at_those = config("chapter3", **changes) | {"instances": "prices.csv"}
    again = bundlesim.run("chapter3", at_those, reading=reading, jobs=1)
    for row, (strategy, name, prices) in enumerate(zip(STRATEGIES, REVENUES, chosen, strict=True)):
        assert again[name][row] == approx(joint[name], rel=1e-5)
        assert "price_step" not in changes or np.mod(prices, step).tolist() == [0, 0]
        # Solved again at its prices, with none of the joint search's floors under it.
        rivals = [other for other in STRATEGIES if strategy.includes(other)]
        floor = max(sequential[name], *(again[revenue_column(other)].max() for other in rivals))
        assert again[name][row] >= floor * (1 - 1e-4)


def test_a_long_season_loses_nothing_by_being_scanned_as_a_short_one(monkeypatch):
    season = TWO_PEAKS | {"horizon": 300, "load_factor": 0.45}
    scaled_down = solved("chapter3", "corrected", JOINT, **season)[REVENUES]
    monkeypatch.setattr("bundlesim.models.dynamic_pricing.joint_prices.search.SCANNED_STOCK", 300)
    in_full = solved("chapter3", "corrected", JOINT, **season)[REVENUES]
    assert scaled_down.to_numpy() == approx(in_full.to_numpy(), rel=1e-4)


def test_a_price_is_no_higher_than_it_need_be_and_a_fixed_one_stays():
    row = named(uniform(0, 10), None, horizon=2)
    # The first period charges (10 + 2.5) / 2, where 2.5 is what the unit earns in the last.
    assert (row.primary_price_d_i_nt, row.revenue_d_i_nt) == approx((6.25, 6.25**2 / 10), rel=6e-3)
    fixed = solved("chapter3", "corrected", JOINT, fixed_secondary_price=33)
    assert (fixed.filter(like="secondary_price_") == 33).all(axis=None)


@pytest.mark.parametrize("step", [1, 7, 30])
def test_stepped_prices_are_the_best_multiples(step):
    row = solved("chapter3", "published", price_step=step, **TWO_PEAKS).iloc[0]
    given = {
        "fixed_primary_price": range(step, 150, step),
        "fixed_secondary_price": row.secondary_price,
    }
    scanned = solved("chapter3", "published", **TWO_PEAKS | given)
    assert row.primary_price == scanned.primary_price[scanned.revenue_no_discount.idxmax()]
    assert row.revenue_s_i_nt == row.revenue_no_discount
    assert row.secondary_price % step == 0
    prices = {"fixed_primary_price": 140.5 - np.arange(0, 140, step), "fixed_secondary_price": 30}
    rows = solved("chapter3", price_step=step, **TWO_PEAKS | prices)
    assert rows.revenue_s_i_nt[0] == approx(rows.revenue_no_discount.max(), rel=1e-12)


def test_a_step_that_leaves_no_price_is_refused():
    with pytest.raises(bundlesim.InputError, match=r"price_step = 1000: .*smaller"):
        bundlesim.estimate_run("chapter3", config("chapter3", price_step=1000))


def test_a_strategy_with_a_solver_of_its_own_is_solved_by_it():
    def never_discounts(market, terms):
        return np.zeros((1, 1, 1, 1)), no_discount(market, terms)[0] + 1

    added = Strategy(Timing("H", "half", ""), bundle=False, targeted=False, solver=never_discounts)
    market = build_market(*batch("chapter3", config("chapter3", horizon=[5, 9])))
    revenues = solve_strategies(market, wanted=[added])
    assert revenues.by_strategy[added] == approx(revenues.no_discount + 1)
