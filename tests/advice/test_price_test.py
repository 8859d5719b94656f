from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import bundlesim
from bundlesim.models.price_tests.fitting import is_misfit
from bundlesim.models.price_tests.mixtures import Arms, Mixtures
from bundlesim.studies.chapter3.price_test.fit import PriceTest, fitted_to
from oracles import price_tests
from tests.advice.markets import ALONE, MIXED, PRICED
from tests.advice.test_plan import solve
from tests.support import ROOT, cli, loaded

pytestmark = pytest.mark.slow
SHOP = price_tests.SHOP


def reference(name):
    return ROOT / "tests/reference" / f"price-test-{name}.csv"


def solved(test, grid=SHOP, **keys):
    return solve("chapter3", {"grid": grid}, price_test=test, **keys)


def advise(test):
    return solved(test).recommendation


@pytest.fixture
def few_refits(monkeypatch):
    """For a test that does not look at the interval. No other test may be handed its fits."""
    monkeypatch.setattr("bundlesim.studies.chapter3.price_test.fit.REFITS", 5)
    yield
    fitted_to.cache_clear()


@pytest.mark.parametrize("is_weibull", [False, True])
def test_the_chances_are_those_of_customers_who_choose(is_weibull):
    random = np.random.default_rng(0)
    shapes = np.log([[30, 45, 60], [0.3, 0.5, 0.9], [28, 12, 20], [0.2, 0.4, 0.7]]).ravel()
    mixture = Mixtures(is_weibull=is_weibull, products=2, vectors=np.array([[*shapes, 0, 0, 0, 0]]))
    values = [mixture.valuation(product).price_at(random.random((3, 10**5))) for product in (0, 1)]
    market = price_tests.Market(np.reshape(values, (2, -1)), ever=0.5)
    arms = np.vstack([price_tests.ARMS, [40, 25, 33]])
    expected = np.array([market.probabilities(*arm) for arm in arms])
    assert mixture.probabilities(Arms(*arms.T))[0] == approx(expected, abs=1.5e-3)


@pytest.mark.parametrize(
    ("name", "best", "today", "prices"),
    [
        ("opposed", 24.309, 15.289, (33, 19, 0.4, 0.5, -0.5, 1)),
        ("rare", 1.1716, 1.1134, (44, 26, 0.5, 0.55, 0.6, 0.04)),
    ],
)
def test_the_plan_earns_nearly_the_best_in_the_true_market(name, best, today, prices):
    *medians, first, second, tie, ever = prices
    covariance = [[first**2, tie * first * second], [tie * first * second, second**2]]
    logs = np.random.default_rng(0).multivariate_normal(np.log(medians), covariance, 10**6)
    market = price_tests.Market(np.exp(logs.T), ever)
    outcome = price_tests.judged(market, reference(name), advise)
    assert market.profit(40, 25, 65) == approx(today, rel=5e-3)
    assert outcome["profit"] > 0.975 * best
    assert outcome["covers"]
    assert not outcome["misfit"]


def test_a_few_simulated_tests():
    outcomes = []
    for number in range(5):
        market = price_tests.market(number, 0.3, 2**13)
        test = market.test(7000, np.random.default_rng(number))
        outcomes.append(price_tests.judged(market, test, advise) | {"best": market.best_profit()})
    rows = pd.DataFrame(outcomes)
    regret, of_the_arm = (1 - (rows[name] / rows.best).mean() for name in ("profit", "best_arm"))
    assert regret < min(0.025, 0.65 * of_the_arm)
    assert rows.overclaim.mean() < 4
    assert rows.covers.mean() >= 0.6
    assert rows.half_width.median() < 10


def test_a_small_test_has_one_gain_and_a_wide_interval():
    test = price_tests.market(2, 0.3, 2**13).test(700, np.random.default_rng(0))
    plan = advise(test)["plan"]
    low, high = plan["gain_interval_pct"]
    assert plan["gain_pct"] == approx(100 * (plan["value"] / plan["today"] - 1))
    assert low < plan["gain_pct"] < high
    assert high - low > 10
    assert plan["robustness"]["value_mean"] >= plan["robustness"]["today_mean"]


def test_a_misfit_claims_nothing_and_advises_the_best_arm(few_refits):
    solution = solved(reference("unnoticed"))
    plan, fit = solution.recommendation["plan"], solution.recommendation["fit"]
    assert fit["misfit"]
    assert plan["cautions"][0] == "misfit"
    assert plan["gain_pct"] is None
    assert plan["gain_interval_pct"] is None
    best = {"primary_price": 28, "secondary_price": 17.5}
    assert plan["prices"] == fit["best_arm"] == best
    assert "17.50" in solution.summary[0]


def test_products_that_are_wanted_together_are_a_misfit():
    market = replace(price_tests.market(2, 0.3, 2**13), synergy=0.2)
    test = market.test(7000, np.random.default_rng(0))
    assert fitted_to(PriceTest.model_validate(test)).is_misfit


def test_the_natural_park_needs_higher_bids(few_refits):
    solution = solved(reference("natural-park"), {"horizon": 312, "inventory": "unlimited"})
    advice = solution.recommendation
    assert -214.5 < advice["fit"]["log_likelihood"] < -211.69
    assert advice["plan"]["cautions"][0] == "outside_tested_prices"
    assert "Test higher prices" in " ".join(solution.summary)
    assert solution.tables["price-test"].primary_price.max() > 1.4 * 48


def test_the_written_market_is_the_one_that_was_solved(sketched, few_refits):
    shuffled = pd.read_csv(reference("rare")).sample(frac=1, random_state=0)
    solution = solved(shuffled, SHOP | {"arrival_probability": 0.5})
    solution.save("out")
    pasted = yaml.safe_load(Path("out/fitted-market.yaml").read_text())
    row = bundlesim.run("chapter3", pasted | {"grid": SHOP | pasted["grid"]}).iloc[0]
    assert row.revenue_s_b_nt == approx(solution.results["revenue_s_b_nt"], rel=1e-9)
    assert row.revenue_s_b_t > row.revenue_s_b_nt  # hidden classes, which a test cannot target
    assert solution.results["revenue_s_b_t"] == approx(row.revenue_s_b_nt, rel=1e-9)
    resolved = loaded("chapter3", {"grid": SHOP, "price_test": reference("rare")}).resolved()
    assert loaded("chapter3", resolved).resolved() == resolved
    assert (
        resolved["price_test"]
        == loaded("chapter3", {"grid": SHOP, "price_test": shuffled}).resolved()["price_test"]
    )


@pytest.mark.parametrize("stocks", [{}, {"horizon": 12, "inventory": 4, "secondary_inventory": 3}])
def test_only_a_segment_column_allows_targeting(stocks, few_refits):
    first = pd.read_csv(reference("opposed"))
    second = pd.read_csv(reference("rare")).assign(customers=500)
    test = pd.concat([first.assign(segment="web"), second.assign(segment="Shop")])
    solution = solved(test, SHOP | stocks, solve={"strategy": "S/B/T"})
    assert list(solution.tables["plan"].filter(like="discount")) == [
        "discount_Shop",
        "discount_web",
    ]
    assert solution.results["revenue_s_b_t"] >= solution.results["revenue_s_b_nt"]
    assert solution.recommendation["plan"]["value"] == approx(
        solution.recommendation["ladder"]["both"], rel=1e-3
    )
    with pytest.raises(bundlesim.InputError, match="no segment column"):
        solved(first, solve={"strategy": "S/B/T"})


def test_no_bundle_and_no_sales_are_valid(few_refits):
    test = pd.read_csv(reference("opposed")).iloc[:3]
    test.loc[3] = [400, 250, np.nan, 1000, 0, 0, 0]
    assert "no_bundle_tested" in advise(test.drop(columns="bundle_price"))["plan"]["cautions"]


def test_a_calendar_is_fitted_too():
    season = {"horizon": 2000, "inventory": 30, "price_reviews": 8, "primary_unit_cost": 0}
    plan = solved(reference("rare"), SHOP | season, solve={"max_price_change": 0}).recommendation[
        "plan"
    ]
    assert plan["gain_interval_pct"][0] <= plan["gain_pct"] <= plan["gain_interval_pct"][1]
    season["inventory"] = 65
    plan = solved(reference("rare"), SHOP | season, solve={"max_price_change": 0}).recommendation[
        "plan"
    ]
    assert plan["offer"] != "none"
    assert plan["gain_interval_pct"][1] > plan["gain_pct"] > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda test: test.iloc[[0, 0]], "single set of prices"),
        (lambda test: test.assign(customers=test.iloc[:, 4:].sum(axis=1)), "only buyers"),
        (lambda test: test.assign(customers=600), r"row 3: there are more buyers \(932\)"),
        (lambda test: test.assign(bundle_price=70), "dearer than its parts"),
        (lambda test: test.assign(both=None), "row 2, column both: the cell has no number"),
        (lambda test: test.assign(both=0.5), "not a whole number"),
        (lambda test: test.drop(columns="both"), "no column 'both'"),
        (lambda test: test.assign(primary_only=0, secondary_only=0, both=0), "nobody bought"),
    ],
)
def test_a_bad_test_is_refused_with_its_cause(change, message):
    change(pd.read_csv(reference("opposed"))).to_csv("test.csv", index=False)
    with pytest.raises(bundlesim.InputError, match=message):
        solved("test.csv")


@pytest.mark.parametrize("segments", [MIXED, ALONE])
def test_the_test_to_run_is_valid_input_once_it_is_filled_in(segments, sketched, few_refits):
    grid = PRICED if segments is MIXED else {"horizon": 30, "inventory": 9}
    solution = solve("chapter3", {"grid": grid, "segments": segments})
    solution.save("shop")
    test = pd.read_csv("shop/price-test.csv")
    assert f"about {test.customers.sum():,} visitors" in " ".join(solution.notes)
    outcomes = test.columns[test.isna().all()]
    test[outcomes] = np.outer(test.customers * 5 / test.primary_price, [1] * len(outcomes)).round()
    test.to_csv("shop/filled.csv", sep=";", decimal=",", index=False)
    Path("shop/shop.yaml").write_text(yaml.safe_dump({"grid": grid, "price_test": "filled.csv"}))
    for command in ("run", "solve"):
        assert cli(command, "chapter3", "--config", "shop/shop.yaml").returncode == 0


def test_a_huge_test_leaves_only_the_allowance_for_a_wrong_shape():
    test = pd.read_csv(reference("rare"))
    prices = test.iloc[:, :3].fillna({"bundle_price": test.primary_price + test.secondary_price})
    probabilities = fitted_to(PriceTest.model_validate(test)).probabilities(
        Arms(*prices.to_numpy().T)
    )
    test["customers"], test.iloc[:, 4:] = 10**10, np.rint(10**10 * probabilities).astype(int)
    low, high = advise(test)["plan"]["gain_interval_pct"]
    assert (high - low) / 2 == approx(1.645, abs=0.02)


def test_a_rejection_that_is_too_small_to_matter_is_no_misfit():
    assert is_misfit(deviance=60, freedom=10, buyers=20_000)
    assert not is_misfit(deviance=60, freedom=10, buyers=30_000)
    assert not is_misfit(deviance=20, freedom=10, buyers=100)
