"""Customers who solve (4.3), against reference values, the lattice and simulation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.models.stockpiling.baskets import segments_of
from bundlesim.models.stockpiling.exact.paths import paths_from
from bundlesim.models.stockpiling.lattice.revenue import reprice
from bundlesim.models.stockpiling.shopper import Shopper
from bundlesim.studies.chapter4.advice.valuer import Valuer
from tests.support import ROOT, batch, config, solved

pytestmark = pytest.mark.slow
REFERENCE = pd.read_csv(ROOT / "tests/reference/chapter4-exact.csv")
ODD_MARKETS = [
    {"complementarity": 0.3},
    {"complementarity": -1.5, "saturation_1": 2, "discount_factor": 0.9},
    {"complementarity": 1.1, "saturation_2": 0.4, "holding_rate": 0.07},  # θ > 2 min γ
    {"complementarity": 0, "holding_rate": 0, "discount_factor": 0.85, "unit_cost_1": 1.5},
]


def valuer(**changes):
    columns, settings = batch("chapter4", config("chapter4", **changes))
    return Valuer(columns, settings.assumptions)


def test_the_best_promotion_and_a_probe_match_the_reference():
    REFERENCE.iloc[:, :10].to_csv("cases.csv", index=False)
    ours = bundlesim.run("chapter4", {"instances": "cases.csv"})
    assert ours.revenue_promotion.tolist() == approx(REFERENCE.revenue_promotion.tolist(), rel=1e-6)
    assert ours.bundle_price.isna().equals(REFERENCE.bundle_price.isna())
    for row in REFERENCE.to_dict("records"):
        market = valuer(**dict(list(row.items())[:10]), valuations_1=None, valuations_2=None)
        plan = (row[x] for x in ("price_1", "price_2", "probe_bundle_price", "probe_alpha"))
        assert market.promoted(*plan)[0] == approx(row["probe_revenue"], rel=1e-6)


@pytest.mark.parametrize("changes", ODD_MARKETS)
def test_a_plan_earns_what_it_earns_on_the_lattice(changes):
    market = valuer(**changes)
    lattice = reprice(market.shelf(3, 2.5), 4.3, 0.7, cells=256)
    assert market.promoted(3, 2.5, 4.3, 0.7)[0] == approx(lattice.revenue, rel=1e-3)


@pytest.mark.parametrize("changes", ODD_MARKETS[:3])
def test_simulated_customers_pay_the_revenue_and_never_return_a_bundle(changes):
    """They carry real stocks from one promotion to the next, and pay at the till."""
    market, random, count = valuer(**changes), np.random.default_rng(0), 20_000
    shelf, paid = market.shelf(3, 2.5), 0.0
    shoppers = segments_of(shelf, 4.3, 0.7).values()
    # Every cycle has the same lengths, in the exact proportions, but gives them to other customers.
    lengths = 2 + np.floor(np.log((np.arange(count) + 0.5) / count) / np.log(0.7)).astype(int)
    for shopper, share in zip(shoppers, shelf.market.shares[:, 0], strict=True):
        stock = np.zeros((2, count))
        for _ in range(12):
            path = paths_from(shopper, stock[1] - stock[0], lengths.max() + 1)
            bundles, length = path.draws[0].sum(axis=0) - stock[0], random.permutation(lengths)
            assert bundles.min() > -1e-4
            lived = np.arange(path.draws.shape[1])[:, None] < length
            singles = ((path.consumed - path.draws) * lived).sum(axis=1)
            stock = stock + bundles - (path.draws * lived).sum(axis=1)
        paid += share * (4.3 * bundles + 3 * singles[0] + 2.5 * singles[1]).sum() / lengths.sum()
    assert paid == approx(market.promoted(3, 2.5, 4.3, 0.7)[0], rel=1e-3)


@pytest.mark.parametrize("changes", ODD_MARKETS)
def test_no_plan_on_a_grid_beats_the_best_and_the_best_earns_what_it_says(changes):
    changes = changes | {"fixed_price_1": 5, "fixed_price_2": 2.5}
    best, market = solved("chapter4", **changes).iloc[0], valuer(**changes)
    price, stay = (
        x.ravel() for x in np.meshgrid(np.linspace(5, 7.5, 41), np.linspace(0.01, 0.95, 12))
    )
    assert market.promoted(5, 2.5, price, stay).max() <= best.revenue_promotion * (1 + 1e-6)
    plan = best.bundle_price, best.stay_regular_probability
    assert market.promoted(5, 2.5, *plan)[0] == best.revenue_promotion > best.revenue_regular


def test_the_whole_grid_agrees_with_an_independent_computation(reproduced):
    rows = bundlesim.load_run(reproduced / "chapter4-corrected").instances
    means = rows[["closed_form_gain_pct", "closed_form_realised_gain_pct", "gain_pct"]].mean()
    assert means.tolist() == approx([0.304, 0.087, 0.379], abs=5e-4)
    assert (rows.promotion_frequency > 0).sum() == 2888
    assert (rows.stay_regular_probability > 0.01).sum() == 5
    assert (rows.closed_form_realised_gain_pct < -1e-5).sum() == 1224
    assert (rows.closed_form_realised_gain_pct <= rows.gain_pct + 1e-6).all()


@pytest.mark.parametrize("customers", ["exact", "closed_form"])
def test_unit_costs_act_as_lower_valuations_and_prices(customers):
    """With storage that is never worth it, only a price's distance above its cost matters."""
    base = config("chapter4", holding_rate=50, valuations_1=[8, 3], valuations_2=[8, 3])
    base |= {"assumptions": {"customers": customers}}
    dearer = {
        "valuations_1": [9, 4],
        "valuations_2": [8.5, 3.5],
        "unit_cost_1": 1,
        "unit_cost_2": 0.5,
    }
    plain, costly = (bundlesim.run("chapter4", base, overrides=x).iloc[0] for x in ({}, dearer))
    assert costly.price_1 == approx(plain.price_1 + 1)
    assert plain.gain_pct > 0
    assert costly.revenue_promotion == approx(plain.revenue_promotion, rel=1e-6)


def test_theorem_1_and_proposition_10_have_a_counterexample():
    def at_a_promotion(beta, stock):
        shopper = Shopper(*np.array([20, 18, 1, 1, 0, 10, 10, 17, 1, 1, beta, 0.5]))
        path = paths_from(shopper, np.array([stock]), periods=2)
        return *path.consumed[:, 0, 0], *path.stock[:, 1, 0]

    assert at_a_promotion(0.8, 0.0) == approx((5.25, 5.25, 0, 0), abs=1e-4)
    assert at_a_promotion(0.8, 0.5) == approx((5, 5.5, 0, 0), abs=1e-4)

    def surplus(first, second, stock):
        """Of consuming so much, with bundles and then singles of product 1."""
        bundles = second - stock
        return (
            20 * first - first**2 + 18 * second - second**2 - 17 * bundles - 10 * (first - bundles)
        )

    levels, chosen = at_a_promotion(0.8, 0.0)[:2], at_a_promotion(0.8, 0.5)[:2]
    assert [surplus(*chosen, 0.5), surplus(*levels, 0.5)] == approx([58.75, 58.625], abs=1e-3)
    assert at_a_promotion(0.9, 0.0) == approx((5.5, 5, 0, 0.5), abs=1e-4)
