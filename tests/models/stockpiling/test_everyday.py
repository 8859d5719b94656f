from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.models.stockpiling.everyday.bundles import everyday_revenue, pure_revenue
from bundlesim.models.stockpiling.price_steps import best_stepped_prices_and_alphas
from bundlesim.studies.chapter4.advice.valuer import Valuer
from bundlesim.studies.chapter4.run.headline import headline_for
from bundlesim.studies.chapter4.run.solver import SOLVER, build_market
from oracles import replay, stockpiling
from tests import hostile
from tests.support import CLOSED_FORM, ROOT, batch, config

OFFERS = ["everyday_bundle", "mixed_bundle", "pure_bundle"]


def solve(grid, assumptions=CLOSED_FORM, offers=OFFERS):
    source = {"grid": grid, "offers": offers, "assumptions": assumptions}
    columns, settings = batch("chapter4", source, reading="corrected")
    row = {name: values[0] for name, values in SOLVER.solve(columns, settings).items()}
    return row, columns, settings


def best_of(market, firsts, seconds, bundles):
    first, second, bundle = (axis.ravel() for axis in np.meshgrid(firsts, seconds, bundles))
    bundle = np.minimum(bundle, first + second)
    fits = bundle >= np.maximum(first, second)
    return everyday_revenue(market, first[fits], second[fits], bundle[fits]).max()


def test_the_reference_values():
    reference = pd.read_csv(ROOT / "tests/reference/chapter4-kinds.csv").iloc[:18]
    reference.loc[:, :"holding_rate"].to_csv("cases.csv", index=False)
    source = {"instances": "cases.csv", "offers": OFFERS}
    ours = bundlesim.run("chapter4", source, reading="corrected", jobs=1)
    for kind in ("reprice", *OFFERS):
        assert [*ours[f"revenue_{kind}"]] == approx([*reference[f"revenue_{kind}"]], abs=1e-6)
    assert ours.everyday_bundle_price.isna().equals(reference.everyday_bundle_price.isna())


@pytest.mark.parametrize("seed", range(30))
def test_no_grid_of_prices_beats_an_offer(seed):
    grid = hostile.pair(np.random.default_rng(seed))
    if seed % 5 == 0:  # the line on which bundles are dropped is upright
        grid |= {"saturation_2": 2.0, "complementarity": 2.0}
    row, columns, _ = solve(grid)
    market = build_market(columns)
    top = 2 * (grid["valuation_1_high"] + grid["valuation_2_high"])
    scan = np.linspace(0, top, 4001)
    best = np.array([row[f"mixed_{name}"] for name in ("price_1", "price_2", "bundle_price")])
    coarse = np.linspace(0, top**0.5, 45) ** 2
    scanned = {
        "everyday_bundle": best_of(market, row["price_1"], row["price_2"], scan),
        "pure_bundle": pure_revenue(market, scan).max(),
        "mixed_bundle": max(
            best_of(market, coarse, coarse, coarse),
            best_of(market, *np.outer(best, np.linspace(0.9, 1.1, 21))),
            *(row[f"revenue_{kind}"] for kind in ("everyday_bundle", "pure_bundle", "reprice")),
        ),
    }
    for kind, value in scanned.items():
        assert row[f"revenue_{kind}"] >= value - 2e-7 * abs(value), kind

    costs = np.array([grid["unit_cost_1"], grid["unit_cost_2"]])
    customers = stockpiling.customers_of(grid)
    earned = [own.share * replay.everyday(own, best[:2], best[2], costs) for own in customers]
    assert row["revenue_mixed_bundle"] == approx(sum(earned), rel=1e-6)
    earned = [own.share * replay.pure(own, row["pure_bundle_price"], costs) for own in customers]
    assert row["revenue_pure_bundle"] == approx(sum(earned), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_each_price_is_the_best_multiple_of_the_step(seed):
    grid = hostile.pair(np.random.default_rng(seed), is_priced=False)
    step = round((grid["valuation_1_high"] + grid["valuation_2_high"]) / 30, 1)
    row, columns, _ = solve(grid | {"price_step": step})
    market = build_market(columns)
    labels = step * np.arange(56)
    prices = np.array([value for name, value in row.items() if "price" in name.split("_")])
    assert np.nan_to_num(prices / step) == approx(np.nan_to_num(prices / step).round(), abs=1e-7)
    assert row["revenue_regular"] == approx(best_of(market, labels, labels, np.inf))
    assert row["revenue_mixed_bundle"] == approx(best_of(market, labels, labels, labels))
    assert row["revenue_pure_bundle"] == approx(pure_revenue(market, labels).max())
    assert row["revenue_everyday_bundle"] == approx(
        best_of(market, row["price_1"], row["price_2"], [*labels, np.inf])
    )


@pytest.mark.parametrize(
    ("seed", "customers"), [*product(range(10), ["exact"]), *product(range(5), ["closed_form"])]
)
def test_a_promotion_keeps_to_its_step_and_its_cap(seed, customers):
    random = np.random.default_rng(seed)
    cap = [1, 0.3, 0.12][seed % 3]
    grid = config("chapter4", high_given_high=0.2, low_given_low=0.2)["grid"]
    grid |= {"fixed_price_1": random.uniform(3, 7), "fixed_price_2": random.uniform(2, 4)}
    grid |= {"holding_rate": random.uniform(0.08, 0.3), "max_stockpile_periods": 4}
    grid["max_promotion_frequency"] = cap
    stays = np.linspace(max((1 - 2 * cap) / (1 - cap + 1e-15), 0.01), 0.9, 25)
    for step in ({"price_step": 0.25}, {}):
        row, columns, settings = solve(grid | step, {"customers": customers}, None)
        regular = row["price_1"], row["price_2"]
        labels = 0.25 * np.arange(np.ceil(4 * max(regular)), 4 * sum(regular))
        prices, stay = (axis.ravel() for axis in np.meshgrid(labels, stays))
        scan = Valuer(columns, settings.assumptions, 1e-5).promoted(*regular, prices, stay)
        assert row["revenue_promotion"] >= scan.max() * (1 - 1e-4)
        assert 0 < row["promotion_frequency"] <= cap
        assert row["bundle_price"] in labels or not step


def test_offers_need_exact_demand():
    with pytest.raises(bundlesim.InputError, match="Use the reading corrected"):
        bundlesim.run("chapter4", config("chapter4") | {"offers": OFFERS}, reading="published")
    with pytest.raises(bundlesim.InputError, match="did you mean mixed_bundle"):
        bundlesim.run("chapter4", config("chapter4") | {"offers": "mixed_bundel"})


def test_the_best_label_need_not_be_the_nearest():
    grid = config("chapter4", fixed_price_1=6, fixed_price_2=3.5, price_step=0.25)["grid"]
    _, columns, settings = solve(grid, offers=None)
    shelf = Valuer(columns, settings.assumptions).shelf(6, 3.5)

    def revenue(shelf, price, stay):
        return -((price - 7) ** 2) - (stay - price / 10) ** 2

    price, stay = best_stepped_prices_and_alphas(revenue, shelf, near=np.array([9.0]))
    assert (price[0], stay[0]) == approx((7, 0.7))


def test_a_run_shows_which_offer_wins():
    source = config("chapter4", complementarity=0.9, high_given_high=[0, 1], low_given_low=1)
    stored = bundlesim.store_run("chapter4", source | {"offers": OFFERS}, out="out")
    headline = headline_for(stored.manifest)
    rows = stored.instances
    chosen = np.array(headline.columns)[headline.evaluate(rows, {})["choice"]]
    earned = [rows.at[row, column] for row, column in enumerate(chosen)]
    assert earned == approx([*rows[list(headline.columns)].max(axis=1)], rel=1e-4)
    assert len({*chosen}) == 2
