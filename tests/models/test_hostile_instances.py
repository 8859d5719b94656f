"""Every search against a dense scan, on instances that are made to mislead it.

HOSTILE_DRAWS=20 draws twenty times as many.
"""

import os

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES
from bundlesim.studies.chapter3.run.solver import revenue_column
from bundlesim.studies.chapter4.advice.valuer import Valuer
from oracles import dense_scans
from tests import hostile
from tests.models.scans import best_of_given_prices
from tests.support import CLOSED_FORM, GRIDS, ROOT, batch, config, solved

pytestmark = pytest.mark.slow
ACCURACY = 1e-4


def seeds(count):
    return range(count * int(os.environ.get("HOSTILE_DRAWS", "1")))


def assert_reaches(ours, scanned, *context):
    assert ours >= scanned - ACCURACY * abs(scanned) - 1e-9, (ours, scanned, *context)


def rows_of(study, instances, **keys):
    pd.DataFrame(instances).to_csv("cases.csv", index=False)
    return bundlesim.run(study, {"instances": "cases.csv", **keys}, jobs=1)


@pytest.mark.parametrize(
    ("study", "first_result", "accuracy"),
    [
        ("chapter2", "status", 1e-6),
        ("chapter3", "revenue_s_i_nt", 1e-5),
        ("chapter4", "price_1", 1e-5),
    ],
)
def test_the_hard_reference_instances(study, first_result, accuracy):
    reference = pd.read_csv(ROOT / f"tests/reference/hard-{study}.csv")
    split = reference.columns.get_loc(first_result)
    ours = rows_of(study, reference.iloc[:, 1:split])
    assert (ours.status == "ok").all()
    for name in reference.columns[split:].drop("status", errors="ignore"):
        assert ours[name].tolist() == approx(reference[name].tolist(), rel=accuracy), name


def test_the_sellers_wholesale_price():
    instances, scans = [], []
    for seed in seeds(100):
        random = np.random.default_rng(seed)
        terms, rate = hostile.product_terms(random), hostile.spread(random, 0.05, 1)
        own = {f"target_{name}": value for name, value in terms.items()}
        instances.append(GRIDS["chapter2"] | own | {"holding_rate": rate})
        scans.append(dense_scans.seller_profit(*terms.values(), rate))
    rows = rows_of("chapter2", instances)
    for row, scanned in zip(rows.itertuples(), scans, strict=True):
        assert row.status == ("ok" if scanned > 0 else "infeasible"), row.Index
        if scanned > 0:
            assert row.target_seller_profit_regular == approx(scanned, rel=ACCURACY), row.Index
    assert (rows.target_buyer_profit_regular == 0).mean() > 0.03


def test_the_buyers_break_even_is_named_and_can_be_given_as_a_price(sketched):
    grid = pd.read_csv(ROOT / "tests/reference/hard-chapter2.csv").iloc[0, 1:15].to_dict()
    best = bundlesim.store_run("chapter2", {"grid": grid}, out="out").instances.iloc[0]
    assert best.target_buyer_profit_regular == 0
    assert "break-even" in (bundlesim.report("out").folder / "index.html").read_text("utf-8")
    prices = best.target_wholesale_price * np.array([1, 1 + 1e-6])
    given = bundlesim.run("chapter2", {"grid": grid | {"target_fixed_wholesale_price": prices}})
    assert given.status.tolist() == ["ok", "infeasible"]
    today = grid | {"target_fixed_wholesale_price": 55}
    advice = bundlesim.solve(bundlesim.Problem("chapter2", today)).recommendation
    assert advice["ladder"]["reprice"] == approx(9404.96762, rel=1e-6)
    assert "break-even" in " ".join(advice["on_bounds"])


def test_a_buyer_with_no_profit_at_all_has_no_percentage():
    terms = {"demand_intercept": 100, "demand_slope": 1, "unit_cost": 20}
    terms |= {"seller_order_cost": 10, "buyer_order_cost": 1000}
    both = {f"{role}_{x}": y for role in ("target", "secondary") for x, y in terms.items()}
    row = solved("chapter2", holding_rate=0.5, forward_buy_cycles=1, **both).iloc[0]
    assert row.status == "ok"
    assert np.isnan(row.buyer_change_pct)


@pytest.mark.parametrize("is_scarce", [False, True], ids=["one stock", "two stocks"])
@pytest.mark.parametrize("seed", sorted({*seeds(6), 96, 221}))  # two that have misled it
def test_the_discounts_of_every_strategy(seed, is_scarce):
    source = hostile.season(np.random.default_rng([seed, is_scarce]), is_scarce)
    row, shop = bundlesim.run("chapter3", source).iloc[0], dense_scans.Shop(source)
    for strategy in STRATEGIES:
        scanned = shop.best(row.primary_price, row.secondary_price, strategy.label)
        assert_reaches(row[revenue_column(strategy)], scanned, strategy.label)
        if strategy.dynamic:  # the scan is close enough here to hold us from above too
            assert row[revenue_column(strategy)] <= 1.01 * scanned + 1e-6


@pytest.mark.parametrize("is_scarce", [False, True], ids=["one stock", "two stocks"])
@pytest.mark.parametrize("seed", seeds(8))
def test_regular_prices_for_no_discount(seed, is_scarce):
    source = hostile.season(np.random.default_rng([seed, is_scarce]), is_scarce, is_priced=False)
    row, shop = bundlesim.run("chapter3", source).iloc[0], dense_scans.Shop(source)
    prices = np.geomspace(2, 600, 3000)
    scanned = dense_scans.zoomed(lambda p: shop.undiscounted(p, row.secondary_price), prices)
    assert row.revenue_no_discount == approx(scanned, rel=ACCURACY)
    if not is_scarce:
        demand = sum(share * second.sf(prices) for share, _, second in shop.segments)
        ours = sum(share * second.sf(row.secondary_price) for share, _, second in shop.segments)
        assert_reaches(ours * row.secondary_price, (prices * demand).max())


@pytest.mark.parametrize("seed", seeds(3))
def test_prices_chosen_with_the_discounts(seed):
    source = hostile.season(np.random.default_rng(seed), is_scarce=False, is_priced=False)
    joint = bundlesim.run("chapter3", source, overrides={"regular_prices": "joint"}).iloc[0]
    shop, levels = dense_scans.Shop(source), np.array([0.999, 0.95, 0.8, 0.55, 0.3, 0.1, 0.01])
    first, second = (
        np.concatenate([segment[role].isf(levels) for segment in shop.segments]) for role in (1, 2)
    )
    given = {"fixed_primary_price": first[first > shop.cost], "fixed_secondary_price": second}
    scanned = best_of_given_prices(source, joint.revenue_s_i_nt, overrides=given)
    for name, best in zip(map(revenue_column, STRATEGIES), scanned, strict=True):
        assert_reaches(joint[name], best, name)


def test_regular_prices_for_customers_who_stockpile():
    pairs = [hostile.pair(np.random.default_rng(seed), is_priced=False) for seed in seeds(30)]
    rows = rows_of("chapter4", pairs, assumptions=CLOSED_FORM).query("status == 'ok'")
    for row in rows.to_dict("records"):
        axes = (np.linspace(0, 1, 161) ** 2 * 4 * row[f"valuation_{j}_high"] for j in (1, 2))
        assert_reaches(
            row["revenue_regular"], dense_scans.regular_revenue(row, *np.meshgrid(*axes)).max()
        )
        own = dense_scans.regular_revenue(
            row, np.array([row["price_1"]]), np.array([row["price_2"]])
        )
        assert row["revenue_regular"] == approx(own[0], rel=1e-9)
    assert len(rows) > 0.9 * len(pairs)


@pytest.mark.parametrize("customers", ["closed_form", "exact"])
def test_the_bundle_price_and_its_frequency(customers):
    pairs = [hostile.pair(np.random.default_rng(seed)) for seed in seeds(40)]
    keys = {"assumptions": {"customers": customers}, "grid": {"max_stockpile_periods": 6}}
    rows = rows_of("chapter4", pairs, **keys)
    for grid, row in zip(pairs, rows.itertuples(), strict=True):
        columns, settings = batch("chapter4", keys | {"grid": keys["grid"] | grid})
        market = Valuer(columns, settings.assumptions, tolerance=1e-5)
        prices = grid["fixed_price_1"], grid["fixed_price_2"]
        for stay in (0.01, 0.3, 0.6, 0.85):
            offers = np.linspace(max(prices), sum(prices), 1001 if stay == 0.01 else 61)
            scanned = market.promoted(*prices, offers, stay).max()
            assert_reaches(np.nan_to_num(row.revenue_promotion), scanned, row.Index, stay)
    assert (rows.promotion_frequency > 0).mean() > 0.3


def test_a_narrow_peak_on_the_dissertations_own_grid():
    """Complements too can gain most inside an interval at whose ends they gain less."""
    grid = {"complementarity": 1, "high_given_high": 0, "low_given_low": 0, "valuations_2": [8, 2]}
    columns, settings = batch("chapter4", config("chapter4", **grid))
    scanned = Valuer(columns, settings.assumptions).promoted(
        2.5, 2.5, np.linspace(2.5, 5, 20001), 0.01
    )
    assert solved("chapter4", **grid).revenue_promotion[0] == approx(scanned.max(), rel=1e-5)
    assert scanned.max() == approx(12.611, abs=2e-4)
