import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim.contract.parameters import READINGS
from bundlesim.models.arrays import select
from bundlesim.models.dynamic_pricing.demand.menus import build_menu, deepest_discount
from bundlesim.models.dynamic_pricing.demand.probabilities import interpolate
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.dynamic_pricing.one_stock.frontier import StockProblem, trace_frontiers
from bundlesim.models.dynamic_pricing.one_stock.solver import (
    menu_earnings,
    menu_policy,
    stock_problem,
)
from bundlesim.models.dynamic_pricing.one_stock.static import static_earnings
from bundlesim.models.dynamic_pricing.policy import optimal_policy
from bundlesim.models.dynamic_pricing.regular_prices import regular_terms
from bundlesim.models.dynamic_pricing.simulation import simulate
from bundlesim.models.dynamic_pricing.solver import no_discount, solve_strategies
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES, Strategy
from bundlesim.studies.chapter3.run.markets import build_market
from oracles import dynamic_pricing as oracle
from tests.support import against_reference, batch, config, solved

UNIFORM = {"distribution": "uniform", "low": 0, "high": 1}
HARD_CASES = {
    "two peaks": {"primary_scales": [200, 60], "primary_shape": 8, "high_given_high": 0.1},
    "empty segments": {"high_given_high": 0, "low_given_low": 0},
    "one segment": {"share_high_secondary": 1, "high_given_high": 1},
    "stock above the horizon": {"load_factor": None, "inventory": 50},
    "a stock of one": {"load_factor": None, "inventory": 1},
    "one period": {"horizon": 1, "load_factor": 1},
    "exponential": {"primary_shape": 1, "secondary_shape": 1},
    "a heavy tail": {"primary_shape": 0.8, "secondary_shape": 0.7, "load_factor": 0.8},
    "a dear secondary": {"secondary_scales": [400, 90], "secondary_shape": 6},
    "a cheap secondary": {"secondary_scales": [4, 1]},
}


def market_of(reading="corrected", **changes):
    return build_market(*batch("chapter3", config("chapter3", **changes), reading=reading))


def menu_and_cells(market, bundle, targeted, steps=512):
    terms = regular_terms(market)
    menu = build_menu(market, terms, bundle, deepest_discount(market, terms, bundle), steps)
    menu = menu if targeted else menu.pooled()
    return terms, menu, np.full(len(market.horizon), 8192)


@st.composite
def markets(draw):
    def between(low, high):
        return draw(st.integers(round(100 * low), round(100 * high))) / 100

    return market_of(
        draw(st.sampled_from(READINGS)),
        horizon=draw(st.integers(5, 20)),
        load_factor=between(0.4, 1),
        share_high_secondary=between(0, 1),
        high_given_high=between(0, 1),
        low_given_low=between(0, 1),
        primary_scales=[between(70, 150), between(30, 70)],
        secondary_scales=[between(50, 120), between(15, 50)],
        primary_shape=between(1.5, 6),
        secondary_shape=between(1.5, 6),
    )


@pytest.mark.parametrize("reading", READINGS)
def test_reference_values(reading):
    ours, reference = against_reference("chapter3", reading, "primary_price")
    np.testing.assert_allclose(ours[reference.columns], reference, rtol=1e-5)


@pytest.mark.parametrize("reading", ["published", "corrected"])
@pytest.mark.parametrize("case", HARD_CASES)
@pytest.mark.slow
def test_hard_instances_match_quadrature_and_scalar_search(case, reading):
    row = solved("chapter3", reading, **HARD_CASES[case]).iloc[0].to_dict()
    direct = oracle.solve(row, reading)
    assert {name: row[name] for name in direct} == approx(direct, rel=1e-5)


@pytest.mark.slow
def test_other_families_and_named_segments_match_quadrature():
    families = [
        ({"distribution": "uniform", "low": 60, "high": 90}, stats.uniform(60, 30)),
        ({"distribution": "gamma", "shape": 4, "scale": 8}, stats.gamma(4, scale=8)),
        ({"distribution": "lognormal", "median": 55, "sigma": 0.3}, stats.lognorm(0.3, scale=55)),
        ({"distribution": "uniform", "low": 20, "high": 45}, stats.uniform(20, 25)),
    ]
    pairs = {"a": (0.6, *families[:2]), "b": (0.4, *families[2:])}
    segments = {
        name: {"share": x, "primary": p[0], "secondary": s[0]} for name, (x, p, s) in pairs.items()
    }
    grid = {"horizon": 3, "inventory": 2, "fixed_primary_price": 80, "fixed_secondary_price": 35}
    row = bundlesim.run("chapter3", {"grid": grid, "segments": segments}).iloc[0]
    frozen = [(x, oracle.Frozen(p[1]), oracle.Frozen(s[1])) for x, p, s in pairs.values()]
    season = oracle.Season(frozen, 3, 2, True, True, prices=(80, 35))
    assert row.revenue_s_i_nt == approx(season.static(False, False), rel=1e-5)
    assert row.revenue_d_i_t == approx(season.dynamic(False, True), rel=1e-5)
    assert row.revenue_d_b_t == approx(season.dynamic(True, True), rel=1e-5)


def test_the_menu_reaches_the_best_discount_past_many_kinks():
    """Each uniform valuation adds points to the menu, which is then not evenly spaced."""
    highs = [20, 22, 24, 26, 28, 30, 80, 100]
    segments = {f"to {x}": {"share": 1 / 8, "primary": UNIFORM | {"high": x}} for x in highs}
    grid = {"horizon": 1, "inventory": 1, "fixed_primary_price": 60}
    row = bundlesim.run("chapter3", {"grid": grid, "segments": segments}).iloc[0]
    # Each segment is best served at half its highest valuation, where half of it buys.
    assert row.revenue_s_i_t == approx(np.mean(highs) / 4, rel=1e-5)


def test_static_targeting_witness():
    row = solved("chapter3", "published", horizon=30, load_factor=0.8).iloc[0]
    assert (row.primary_price, row.revenue_s_i_nt) == approx((52.755, 1443.59), abs=0.005)
    assert row.revenue_s_i_t == approx(1510.27, abs=0.02)


@pytest.mark.parametrize("bundle", [False, True])
def test_probabilities_match_customers_who_pick_their_best_option(bundle):
    terms, menu, _ = menu_and_cells(market_of("published"), bundle, targeted=False)
    random, count = np.random.default_rng(0), 400_000
    segment = random.choice(4, count, p=[0.35, 0.25, 0.15, 0.25])
    primary = np.array([100, 100, 50, 50])[segment] * random.weibull(3, count)
    secondary = np.array([50, 25, 50, 25])[segment] * random.weibull(2, count)
    p, s = terms.primary_price[0], terms.secondary_price[0]
    for at in (0, 100, 300, 450):
        discount = menu.discounts[0, at]
        prices = np.array([0, p - discount * (not bundle), s, p + s - discount])
        choice = (
            np.array([0 * primary, primary, secondary, primary + secondary]).T - prices
        ).argmax(1)
        sale, earnings = terms.sale + menu.sale[0, :, at], terms.earnings + menu.earnings[0, :, at]
        assert sale[0] == approx((choice % 2).mean(), abs=4 * 0.5 / count**0.5)
        assert earnings[0] == approx(prices[choice].mean(), abs=4 * stats.sem(prices[choice]))


@pytest.mark.parametrize("reading", ["published", "corrected"])
@pytest.mark.parametrize("strategy", STRATEGIES, ids=lambda each: each.label)
def test_revenues_match_simulated_seasons(strategy, reading):
    extras = {"arrival_probability": 0.8, "salvage_value": 9, "secondary_unit_cost": 5}
    market = market_of(reading, primary_unit_cost=4, fixed_primary_price=85, **extras)
    policy = optimal_policy(market, strategy)
    revenue = simulate(market, policy, seasons=60_000, seed=1).revenue
    assert policy.expected_revenue == approx(
        solve_strategies(market).by_strategy[strategy][0], 1e-5
    )
    assert revenue.mean() == approx(policy.expected_revenue, abs=4 * stats.sem(revenue))


@pytest.mark.parametrize("bundle", [False, True])
def test_the_recursion_matches_an_enumeration_of_every_policy(bundle):
    market = market_of(
        "published", horizon=3, load_factor=None, inventory=2, fixed_primary_price=95
    )
    terms, menu, cells = menu_and_cells(market, bundle, targeted=False, steps=6)
    offers = list(
        zip(terms.sale + menu.sale[0, 0], terms.earnings + menu.earnings[0, 0], strict=True)
    )
    states = [(3, 2), (2, 2), (2, 1), (1, 2), (1, 1)]

    def value(policy, periods, stock):
        if not periods or not stock:
            return 0
        q, r = policy[periods, stock]
        return (
            r
            + q * value(policy, periods - 1, stock - 1)
            + (1 - q) * value(policy, periods - 1, stock)
        )

    policies = (
        dict(zip(states, each, strict=True)) for each in itertools.product(offers, repeat=5)
    )
    best = max(value(policy, 3, 2) for policy in policies)
    ours = menu_earnings(
        stock_problem(market, terms, bundle, cells), menu, static=False, dynamic=True
    )
    assert ours.dynamic[0] == approx(best, rel=1e-12)


def test_a_static_optimum_inside_a_dip_of_the_frontier():
    """Two far-apart valuations bend the pooled curve inwards, so its hull promises too much."""
    two = {"primary_scales": [100, 60], "primary_shape": 12, "fixed_primary_price": 110}
    market = market_of(horizon=20, load_factor=[0.3, 0.5, 0.6, 0.7, 0.8, 0.9], **two)
    terms, menu, cells = menu_and_cells(market, False, targeted=False, steps=8192)
    season = market.horizon, market.sellable
    periods = periods_in_stock(*season, terms.sale[:, None] + menu.sale[:, 0])
    scanned = ((terms.earnings[:, None] + menu.earnings[:, 0]) * periods).max(axis=1)
    ours = menu_earnings(
        stock_problem(market, terms, False, cells), menu, static=True, dynamic=False
    )
    assert ours.static == approx(scanned, rel=1e-6)


def test_two_groups_with_dips_get_the_best_pair_of_discounts():
    """Curves that rise in two waves. Every pair of their points is tried."""
    random, count, points = np.random.default_rng(0), 40, 400
    depth = np.linspace(0, 1, points)
    centres = random.uniform(0.1, 0.8, (2, count, 2, 1))
    sale = 0.15 * stats.norm.cdf(depth, centres, 0.03).sum(axis=0)
    sale -= sale[..., :1]
    earnings = (1 - depth) * (sale + 0.01) - 0.01
    one = np.ones(count, dtype=np.int64)
    seasons = StockProblem(
        horizon=30 * one,
        stock=random.integers(3, 15, count),
        cells=1024 * one,
        sale=0.02 * one,
        earnings=0.02 * one,
        scale=0.5 * one,
    )
    best, choice = static_earnings(
        seasons, sale, earnings, trace_frontiers(seasons, sale, earnings)
    )

    def value(sold, earned):
        sold, earned = (0.02 + each.reshape(count, -1) for each in (sold, earned))
        return (earned * periods_in_stock(seasons.horizon, seasons.stock, sold)).max(axis=1)

    pairs = (each[:, 0, :, None] + each[:, 1, None] for each in (sale, earnings))
    assert (best >= value(*pairs) * (1 - 2e-5)).all()
    chosen = (interpolate(each, choice[..., None]).sum(axis=1) for each in (sale, earnings))
    assert best == approx(value(*chosen), rel=1e-12)


@pytest.mark.parametrize(("horizon", "stock"), [(1, 1), (7, 7), (30, 6), (2000, 500)])
def test_periods_in_stock_is_a_truncated_binomial_mean(horizon, stock):
    for sale in (1e-9, 0.05, 0.25, 0.9, 1.0):
        expected = stats.binom.sf(np.arange(stock), horizon, sale).sum() / sale
        assert periods_in_stock(np.array([horizon]), np.array([stock]), np.array([sale]))[
            0
        ] == approx(expected, rel=1e-9)


@given(markets(), st.booleans())
def test_propositions_1_to_4(market, bundle):
    terms, menu, cells = menu_and_cells(market, bundle, targeted=True)
    values = menu_policy(stock_problem(market, terms, bundle, cells), menu, dynamic=True).values
    by_time, by_stock, slack = np.diff(values, axis=0), np.diff(values, axis=1), 1e-4
    assert by_time.min() >= -slack  # 1: more time is worth more
    assert np.diff(by_stock, axis=0).min() >= -slack  # 2: and makes a unit worth more
    assert np.diff(by_stock, axis=1).max() <= slack  # 3: concave in stock
    assert np.diff(by_time, axis=0).max() <= slack  # 4: concave in time, not convex as printed
    assert np.diff(by_time, axis=0).min() < -slack


@given(markets())
def test_propositions_5_and_6(market):
    discounts = optimal_policy(market, Strategy(True, True, True)).discounts
    assert np.diff(discounts, axis=2).min() >= 0
    assert np.diff(discounts, axis=1).max() <= 0


@given(*[st.floats(0.05, 0.95)] * 3)
def test_proposition_7(secondary, high, low):
    changes = {"share_high_secondary": secondary, "high_given_high": high, "low_given_low": low}
    columns, _ = batch("chapter3", config("chapter3", **changes))
    shares = np.array([columns[f"share_{name}"][0] for name in ("hh", "hl", "lh", "ll")])
    covariance = np.cov([9, 9, 4, 4], [5, 2, 5, 2], aweights=shares, bias=True)[0, 1]
    formula = 5 * 3 * secondary * (1 - secondary) * (columns["similarity"][0] - 1)  # (3.2)
    assert covariance == approx(formula, abs=1e-8)


@given(markets(), st.booleans())
@pytest.mark.slow
def test_freer_strategies_earn_more(market, bundle):
    """On each strategy's own policy, before the solver takes the best of those it includes."""
    own = [each for each in STRATEGIES if each.bundle == bundle]
    terms = regular_terms(market)
    earned = {each: optimal_policy(market, each, terms).expected_revenue for each in own}
    assert min(earned.values()) >= no_discount(market, terms)[0] * (1 - 1e-5)
    for freer, other in itertools.permutations(own, 2):
        assert not freer.includes(other) or earned[freer] >= earned[other] * (1 - 1e-5)


def test_a_finer_menu_changes_nothing_beyond_the_stated_accuracy():
    market = market_of(horizon=[5, 60], load_factor=[0.2, 0.9], primary_shape=[1.2, 3, 9])
    usual, fine = solve_strategies(market), solve_strategies(market, refinement=8)
    for strategy in STRATEGIES:
        assert usual.by_strategy[strategy] == approx(fine.by_strategy[strategy], rel=1e-5)


def test_a_mix_of_given_and_optimised_prices_solves_as_each_alone():
    market = market_of(horizon=[10, 11])
    market = replace(market, primary=replace(market.primary, fixed_price=np.array([np.nan, 120])))
    together = solve_strategies(market).by_strategy
    for row in (0, 1):
        alone = solve_strategies(select(market, [row])).by_strategy
        assert [x[row] for x in together.values()] == [x[0] for x in alone.values()]


def test_two_uniform_goods():
    """Adams and Yellen's mixed bundle: two goods on [0, 1], each at 2/3."""
    grid = {
        "horizon": 5,
        "inventory": 5,
        "fixed_primary_price": 2 / 3,
        "fixed_secondary_price": 2 / 3,
    }
    segments = {"all": {"share": 1, "primary": UNIFORM, "secondary": UNIFORM}}
    solution = bundlesim.solve(bundlesim.Problem("chapter3", grid, segments=segments))
    assert solution.recommendation["best_strategy"] == "S/B/NT"
    assert solution.results["revenue_s_b_nt"] / 5 == approx((12 + 2 * 2**0.5) / 27, rel=1e-5)
    price = 4 / 3 - solution.recommendation["opening_discounts"]["all"]
    assert price == approx((4 - 2**0.5) / 3, abs=2e-3)


def test_one_exponential_product_approaches_gallego_and_van_ryzin():
    arrivals, stock = 20, 5
    limit = math.log(sum((arrivals / math.e) ** i / math.factorial(i) for i in range(stock + 1)))
    segments = {"all": {"share": 1, "primary": {"distribution": "weibull", "scale": 1, "shape": 1}}}
    errors = []
    for horizon in (200, 2000):
        grid = {"horizon": horizon, "inventory": stock, "arrival_probability": arrivals / horizon}
        rows = bundlesim.run(
            "chapter3", {"grid": grid | {"fixed_primary_price": 10}, "segments": segments}
        )
        errors.append(rows.revenue_d_i_nt[0] / limit - 1)
    assert 0 < errors[1] < 1e-3
    assert errors[0] / errors[1] == approx(10, rel=0.05)
