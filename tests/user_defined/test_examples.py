"""Chapter 3's public demand, and the two examples that stand on it."""

import ast
import runpy

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import Demand, InputError
from tests.support import GRIDS, ROOT, solved

EXAMPLES = ROOT / "examples"
REFERENCE = pd.read_csv(ROOT / "tests/reference/chapter3-replenishment.csv")
PROFITS = list(REFERENCE.filter(like="profit_"))
MARKET = GRIDS["chapter3"] | {"primary_unit_cost": 10, "secondary_unit_cost": 4, "salvage_value": 7}


def customers(market, shares, count, random):
    """Each one's segment, and her two valuations."""
    segment = random.choice(4, count, p=list(shares.values()))
    scales = [
        [market[f"{role}_scale_{'high' if name[index] == 'H' else 'low'}"] for name in shares]
        for index, role in enumerate(("primary", "secondary"))
    ]
    draws = random.weibull([[3], [2]], (2, count))
    return segment, np.array(scales)[:, segment] * draws


def purchases(values, prices, off):
    """Under a bundle discount: whether she buys each product, and what she pays."""
    paid = np.array([0 * off, prices[0] + 0 * off, prices[1] + 0 * off, sum(prices) - off])
    choice = (np.array([0 * off, *values, values.sum(axis=0)]) - paid).argmax(axis=0)
    return choice % 2, choice // 2, np.choose(choice, paid)


def test_demand_agrees_with_a_run():
    row, demand = solved("chapter3", **MARKET).iloc[0], Demand(MARKET)
    assert demand.prices == approx((row.primary_price, row.secondary_price))
    assert demand.value(lambda *state: 0) == approx(row.revenue_no_discount)
    assert demand.optimum("d/b/t") == approx(row.revenue_d_b_t, rel=1e-5)


def test_a_period_and_a_rule_earn_what_customers_pay():
    demand, random = Demand(MARKET), np.random.default_rng(0)
    market = {"primary_scale_high": 100, "primary_scale_low": 50}
    market |= {"secondary_scale_high": 50, "secondary_scale_low": 25}
    offers = np.array([0.0, 5, 10, 15])
    stock, earned = np.full(100_000, 5), 0.0
    for periods in range(10, 0, -1):
        segment, values = customers(market, demand.shares, len(stock), random)
        off = offers[segment] * (stock >= periods / 2)
        first, second, paid = purchases(values, demand.prices, off)
        profit = paid - 10 * first - 4 * second
        if periods == 10:
            period = demand.period(offers[:, None], bundle=True)
            assert period.sale[:, 0] == approx(np.bincount(segment, first) / len(stock), abs=4e-3)
            assert period.profit.sum() == approx(profit.mean(), abs=4 * stats.sem(profit))
        late = (values[1] > demand.prices[1]) * (demand.prices[1] - 4)
        earned += np.where(stock > 0, profit, late)
        stock = (stock - first).clip(0)
    earned += 7 * stock
    by_name = dict(zip(demand.shares, offers, strict=True))
    value = demand.value(lambda t, y, name: by_name[name] * (y >= t / 2), bundle=True)
    assert value == approx(earned.mean(), abs=4 * stats.sem(earned))


@pytest.mark.parametrize("discounts", [[-1], [1e6], [np.nan], [], np.zeros((3, 2))])
def test_discounts_that_cannot_be_offered_are_refused(discounts):
    with pytest.raises(InputError, match="discounts"):
        Demand(MARKET).period(discounts)


@pytest.mark.parametrize("name", ["simple_rule", "replenishment"])
def test_an_example_uses_public_names_and_its_config_is_valid(name):
    for node in ast.walk(ast.parse((EXAMPLES / f"{name}.py").read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bundlesim"):
            assert {alias.name for alias in node.names} <= set(bundlesim.__all__)
    assert bundlesim.estimate_run(EXAMPLES / f"{name}.py", EXAMPLES / f"{name}.yaml").instances > 60


def test_a_rule_of_thumb_never_beats_the_optimum():
    changes = {"horizon": 20, "secondary_scale": 60, "depth": [0, 0.3]}
    rows = bundlesim.run(
        EXAMPLES / "simple_rule.py", EXAMPLES / "simple_rule.yaml", overrides=changes
    )
    assert (rows.given_up_pct > 0).all()
    plain = rows[rows.depth == 0]
    assert plain.given_up_pct.tolist() == approx(plain.at_stake_pct.tolist(), abs=1e-3)


@pytest.mark.slow
def test_replenishment_gives_the_reference_values():
    source = {"instances": REFERENCE.drop(columns=PROFITS)}
    rows = bundlesim.run(EXAMPLES / "replenishment.py", source, jobs=1)
    assert rows[PROFITS].to_numpy() == approx(REFERENCE[PROFITS].to_numpy(), abs=1e-4)


@pytest.mark.slow
def test_without_fixed_prices_no_other_single_price_is_better():
    solve = runpy.run_path(EXAMPLES / "replenishment.py")["solve"]
    market = REFERENCE.drop(columns=PROFITS).iloc[1].to_dict()
    best = solve(**market | {"fixed_primary_price": np.nan, "fixed_secondary_price": np.nan})
    for first, second in ((1.02, 1), (0.98, 1), (1, 1.02), (1, 0.98)):
        market["fixed_primary_price"] = first * best["primary_price"]
        market["fixed_secondary_price"] = second * best["secondary_price"]
        assert solve(**market)["profit_no_discount"] < best["profit_no_discount"]


@pytest.mark.slow
def test_a_replenished_shop_earns_that_from_simulated_customers():
    market = REFERENCE.drop(columns=PROFITS).iloc[1].to_dict()
    costs = {name: market.pop(name) for name in ("order_cost", "holding_cost")}
    demand, unit_cost = Demand(market), market["primary_unit_cost"]
    shop = runpy.run_path(EXAMPLES / "replenishment.py")["Shop"](
        horizon=21, unit_cost=unit_cost, demand=demand, **costs
    )
    discount, claimed = shop.best_fixed(bundle=True)
    sale, revenue = (rate.sum() for rate in shop.rates(np.array([discount]), True))
    (values,) = shop.long_run(lambda worth: revenue - sale * worth)[1]
    net = values - unit_cost * np.arange(len(values))
    random, stock, profits = np.random.default_rng(1), np.zeros(4000, dtype=int), []
    for _ in range(36):
        target = np.where(net[stock] < net.max() - costs["order_cost"], net.argmax(), stock)
        profit, stock = -costs["order_cost"] * (target > stock), target
        for _ in range(21):
            worth = customers(market, demand.shares, len(stock), random)[1]
            worth[0, stock == 0] = -np.inf
            first, second, paid = purchases(worth, demand.prices, np.full(len(stock), discount))
            profit += paid - unit_cost * first - market["secondary_unit_cost"] * second
            profit -= costs["holding_cost"] * stock
            stock = stock - first
        profits.append(profit / 21)
    by_shop = np.mean(profits[6:], axis=0)
    assert by_shop.mean() == approx(claimed, abs=4 * stats.sem(by_shop))
