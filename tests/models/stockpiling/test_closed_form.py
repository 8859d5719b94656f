import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

from bundlesim.contract.parameters import READINGS
from bundlesim.models.arrays import select
from bundlesim.models.stockpiling.closed_form.discount import basket, stock_plans
from bundlesim.models.stockpiling.closed_form.search import (
    BEST_PRICE,
    best_promotion,
    promotion_at,
    revenue_at,
)
from bundlesim.models.stockpiling.market import Rules, Tastes, regular_demand
from bundlesim.models.stockpiling.regular_prices import regular_prices
from bundlesim.models.stockpiling.shopper import Shopper
from bundlesim.studies.chapter4.run.solver import SOLVER, build_market
from bundlesim.studies.chapter4.run.switches import RULES, rules_of
from oracles import stockpiling as oracle
from tests.support import CLOSED_FORM, against_reference, batch, config, solved

CORRECTED = rules_of(SOLVER.assumptions_of("corrected"))
EVERY_RULE = [Rules(*each) for each in itertools.product(*(x.choices for x in RULES))]
HIGH_PRICES = {
    "fixed_price_1": 5,
    "fixed_price_2": 3.2,
    "valuations_1": [8, 3],
    "valuations_2": [6, 3],
}


def market_of(**changes):
    return build_market(batch("chapter4", config("chapter4", **changes))[0])


def repeated(shelf, count):
    return select(shelf, (..., np.zeros(count, dtype=int)))


@pytest.mark.parametrize("reading", READINGS)
def test_reference_values(reading):
    ours, reference = against_reference("chapter4", reading, "price_1")
    looser = {"revenue_promotion": 1e-4, "bundle_price": 1e-3, "price_1": 1e-5, "price_2": 1e-5}
    for name in reference:
        np.testing.assert_allclose(ours[name], reference[name], rtol=looser.get(name, 1e-6))


@pytest.mark.slow
def test_a_full_solution_matches_plain_scipy():
    rows = solved(
        "chapter4",
        assumptions=CLOSED_FORM,
        complementarity=[-0.8, 0.6],
        saturation_1=1.7,
        holding_rate=0.05,
    )
    for row in rows.to_dict("records"):
        direct = oracle.solve(row)
        assert {name: row[name] for name in direct} == approx(direct, rel=1e-5)


@given(st.integers(0, 10_000))
def test_baskets_match_direct_maximisation_of_surplus(seed):
    random = np.random.default_rng(seed)
    values, saturations, prices = random.uniform([[0], [0.3], [1]], [[9], [3], [6]], (3, 2))
    tastes = Tastes(*values, *saturations, random.uniform(-1.9, 1.9) * saturations.prod() ** 0.5)
    costs = np.array([random.uniform(prices.max(), prices.sum()), *prices])

    def loss(amounts):
        return costs @ amounts - tastes.utility(amounts[0] + amounts[1], amounts[0] + amounts[2])

    found = minimize(loss, np.ones(3), bounds=[(0, None)] * 3, tol=1e-14)
    ours = np.array(
        basket(
            Shopper(*vars(tastes).values(), *[0] * 7),
            *(values - prices),
            values.sum() - costs[0],
            True,
        )
    )
    assert ours.min() >= 0
    assert loss(ours) == approx(found.fun, abs=1e-7)


@pytest.mark.parametrize("periods", [1, 2, 3, 4, 8])
def test_effective_costs_give_the_fractions_of_4_9(periods):
    alpha, beta, price, holding = 0.6, 0.95, 3.0, 0.4
    plan = stock_plans(8, beta, alpha)[periods - 1]
    ours = plan.price_factor * price + plan.holding_factor * holding
    first = (holding + price * beta * (alpha - 1)) / (1 - alpha * beta)
    second = (
        alpha * (holding + price - beta * price) * (beta * (periods - 1) * (alpha - 1) - periods)
    )
    second /= (alpha * beta) ** periods + alpha * (beta * (alpha - 1) - 1)
    weight, paid, held = oracle.cycle_terms(periods, alpha, beta)
    assert ours == approx((paid * price + held * holding) / weight)
    if periods > 1:  # the printed form assumes that there is a stock to carry
        assert ours == approx(second - first)


@pytest.mark.parametrize("periods", [2, 3, 6])
def test_net_revenue_matches_a_simulated_promotion_chain(periods):
    rules = replace(CORRECTED, stockpiling="always")
    shelf = best_promotion(market_of(max_stockpile_periods=periods, **HIGH_PRICES), rules).shelf
    price, stay = np.array([5.2]), np.array([0.65])
    bought = promotion_at(shelf, price, stay, rules)[2]
    rate = shelf.market.average(price * bought.bundles + 5 * bought.extra_1 + 3.2 * bought.extra_2)[
        0
    ]
    regular = shelf.market.average(shelf.spend)[0]
    draws, promoting, stock, revenue = np.random.default_rng(0).random(400_000), False, 0, 0.0
    for draw in draws.tolist():
        promoting = not promoting and draw > 0.65
        if promoting:
            revenue, stock = revenue + (periods - stock) * rate, periods
        revenue, stock = revenue + regular * (stock == 0), max(stock - 1, 0)
    gain = revenue_at(shelf, price, stay, rules)[0] - regular
    assert revenue / len(draws) - regular == approx(gain, rel=0.01)


@pytest.mark.parametrize("demand", ["exact", "high_only", "closed_form"])
@pytest.mark.parametrize("given_price", [None, 1.7])
def test_no_point_of_a_fine_grid_beats_the_optimal_regular_prices(demand, given_price):
    market = market_of(
        complementarity=[-1.4, -0.5, 0, 0.9, 1.4],
        high_given_high=[0, 0.4, 1],
        low_given_low=[0.1, 0.95],
        valuations_2=[[4, 2], [3, 2.8]],
        saturation_2=0.6,
        fixed_price_2=given_price,
    )

    def revenue(one, first, second):
        amounts = regular_demand(one.tastes, first, second, demand)
        return one.average(first * amounts[0] + second * amounts[1])

    best = revenue(market, *regular_prices(market, replace(CORRECTED, regular_demand=demand)))
    for row, found in enumerate(best):
        one = select(market, (..., [row]))
        seconds = given_price or np.linspace(0, one.tastes.valuation_2[0, 0], 150)
        grid = np.meshgrid(np.linspace(0, 8, 150), seconds)
        assert revenue(one, *(each.ravel() for each in grid)).max() <= found * (1 + 1e-9)


@pytest.mark.parametrize("longest", [2, 8])
def test_no_point_of_a_fine_grid_beats_the_best_promotion_under_any_switches(longest):
    market = market_of(max_stockpile_periods=longest, holding_rate=0.04)
    for rules in EVERY_RULE[:: 1 if longest == 2 else 5]:
        best = best_promotion(market, rules)
        prices = best.shelf.price_1[0], best.shelf.price_2[0]
        grid = np.meshgrid(np.linspace(max(prices), sum(prices), 200), np.linspace(0.01, 0.99, 30))
        scanned = revenue_at(repeated(best.shelf, 6000), *(x.ravel() for x in grid), rules)
        assert scanned.max() <= best.revenue[0] * (1 + 1e-8)
        if best.frequency[0]:
            attained = revenue_at(best.shelf, best.bundle_price, best.stay_regular, rules)
            assert attained == approx(best.revenue, rel=1e-12)


def test_longer_stockpiles_can_make_a_lower_frequency_best():
    rows = solved(
        "chapter4",
        "published",
        max_stockpile_periods=8,
        complementarity=0,
        share_high_secondary=0.3,
        high_given_high=0,
        low_given_low=1,
    )
    assert 0.02 < rows.promotion_frequency[0] < 0.49


@pytest.mark.parametrize("accounting", ["net", "per_period"])
@pytest.mark.parametrize("periods", [1, 2, 5])
def test_the_mended_c17_matches_the_search(accounting, periods):
    rules = replace(CORRECTED, basket="bundle_only", stockpiling="always", accounting=accounting)
    similar = {
        "valuations_1": [8, 6],
        "valuations_2": [8, 6],
        "fixed_price_1": 5,
        "fixed_price_2": 5,
    }
    shelf = best_promotion(market_of(max_stockpile_periods=periods, **similar), rules).shelf
    stay = np.array([0.4])
    market, tastes = shelf.market, shelf.market.tastes
    _, paid, held, _ = stock_plans(periods, market.discount_factor[0], 0.4)[-1]
    value = market.average(tastes.valuation_1 + tastes.valuation_2)
    closed_form = (value - held * market.holding_rate * 10) / (2 * paid)
    assert 5 < closed_form[0] < 10
    assert promotion_at(shelf, BEST_PRICE, stay, rules)[0] == approx(closed_form, rel=1e-7)


@given(st.floats(0.01, 0.99), st.floats(0, 0.999999))
def test_a_longer_stock_never_costs_less_a_unit(alpha, beta):
    """The search over lengths stops at the first that loses, which rests on this."""
    assert (np.diff(stock_plans(52, beta, alpha), axis=0) > -1e-9).all()
