import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.api import analysis_of
from bundlesim.studies.chapter4.advice.valuer import Valuer
from bundlesim.studies.chapter4.replication.clusters import market_cluster, theta_cluster
from tests.support import CLOSED_FORM, ROOT, batch, loaded, solved

# Table 4.2 from an independent computation: rows H+ to H-, and the instances that promote.
INDEPENDENT = {
    "published": (
        "2.77 4.80 5.53 7.14 1.04 3.77 4.88 6.73 .44 3.18 4.45 6.31 "
        ".32 2.54 3.86 5.50 .01 1.36 2.20 4.11",
        1493,
    ),
    "literal": (
        "25.47 17.45 8.46 4.29 12.27 9.08 5.02 3.09 4.60 3.77 2.62 2.14 "
        "1.18 1.53 1.47 1.65 .37 .90 1.10 1.47",
        3677,
    ),
    "corrected": (
        ".69 .29 .14 .05 1.24 .34 .11 .04 1.05 .35 .15 .06 .44 .29 .20 .08 .24 .14 .10 .03",
        2828,
    ),
}


@pytest.mark.parametrize("reading", INDEPENDENT)
def test_the_full_grid(reproduced, reading):
    gains, promoting = INDEPENDENT[reading]
    reading = reading.replace("corrected", "corrected-closed-form")
    table = pd.read_csv(reproduced / f"report/chapter4-{reading}/table-4.2.csv", index_col=0)
    assert table.iloc[:5, :4].to_numpy().ravel() == approx(np.array(gains.split(), float), abs=0.01)
    rows = bundlesim.load_run(reproduced / f"chapter4-{reading}").instances
    assert table.Average["Average"] == approx(rows.gain_pct.mean())
    # Gains below 1e-4 relative are within the independent computation's own error.
    assert (rows.gain_pct > 0.01).sum() <= promoting
    assert (rows.promotion_frequency > 0).sum() == approx(promoting, rel=0.001)
    assert rows.bundle_price.isna().equals(rows.promotion_frequency == 0)


def test_the_summary_says_that_the_tables_are_not_reproduced_and_by_how_much(reproduced):
    analysis = analysis_of(bundlesim.load_run(reproduced / "chapter4-published"))
    text = " ".join(analysis.remarks())
    assert "No known reading reproduces" in text
    assert "gain 1.21 points; Table 4.3 discount 3.5 points; Table 4.3 frequency 0.026" in text
    assert analysis.cells["Table 4.3b", "Average, Average, own discount"].value == approx(
        2.3, abs=0.05
    )


def test_cluster_edges():
    edges = market_cluster(np.array([0.5, 0.6, 1, 1.2, 1.5, np.nan]))
    assert edges.tolist() == ["D_High", "D_Low", "D_Low", "S_Low", "S_High", "Undefined"]
    assert theta_cluster(np.array([0.7, 0.6, 0.2, -0.3, -0.7])).tolist() == [
        "H+",
        "M+",
        "O",
        "M-",
        "H-",
    ]


def test_given_prices_are_kept_and_a_market_where_nobody_buys_is_infeasible():
    rows = solved("chapter4", fixed_price_1=[3, 50], fixed_price_2=50)
    assert rows.price_1[0] == 3
    assert rows.status.tolist() == ["ok", "infeasible"]


@pytest.mark.slow
def test_the_lattice_sample_has_an_instance_from_every_cluster():
    rows = bundlesim.store_run("chapter4-exact", jobs=1).instances
    result = bundlesim.check()
    assert result.passed
    assert not any("chapter4-exact" in line for line in result.not_compared)
    clusters = zip(
        theta_cluster(rows.complementarity), market_cluster(rows.similarity), strict=True
    )
    assert len(set(clusters)) == len(rows) == 20
    assert (rows.status == "ok").all()
    assert (rows.best_closed_form_gain_pct > 0).all()


def advice(**changes):
    return bundlesim.solve(
        bundlesim.Problem.from_file("chapter4", "chapter4-solve", overrides=changes)
    )


@pytest.mark.parametrize(
    ("reading", "named", "customers"),
    [
        ("corrected", {}, "exact"),
        ("corrected", {"basket": "mixed", "regular_prices": "mean_valuation"}, "exact"),
        ("corrected", {"basket": "bundle_only"}, "closed_form"),
        ("literal", {}, "closed_form"),
        ("published", {"customers": "exact"}, "exact"),
    ],
)
def test_which_customers_a_config_gets(reading, named, customers):
    assumptions = loaded("chapter4", reading=reading, overrides=named).settings.assumptions
    assert assumptions["customers"] == customers
    assert named.items() <= assumptions.items()
    assert customers != "exact" or assumptions["regular_demand"] == "exact"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers": "exact", "accounting": "per_period"}, "accounting.*customers: exact"),
        ({"holding_rate": 0}, "at least 0.005.*customers: closed_form"),
    ],
)
def test_what_exact_customers_refuse(changes, message):
    with pytest.raises(bundlesim.InputError, match=message):
        bundlesim.estimate_run("chapter4", reading="corrected", overrides=changes)


def test_the_limit_on_stockpiling_is_remarked_on_once():
    with pytest.warns(bundlesim.InputWarning, match="does not bind exact customers") as caught:
        bundlesim.estimate_run(
            "chapter4", reading="corrected", overrides=["max_stockpile_periods=5"]
        )
    assert len(caught) == 1


@pytest.mark.slow
def test_a_run_of_0_1_0_has_the_closed_form_and_its_command_still_works():
    shutil.copytree(ROOT / "tests/runs/format-1/closed-form", "old")
    old = bundlesim.load_run("old")
    assert old.assumptions["customers"] == "closed_form"
    before, changes = old.instances, {"holding_rate": [0.05, 0.1, 0.2]}
    same = bundlesim.run("chapter4", "chapter4-solve", overrides=changes | CLOSED_FORM)
    pd.testing.assert_frame_equal(same[before.columns], before, rtol=1e-7)
    again = bundlesim.store_run("chapter4", "chapter4-solve", overrides=changes, out="old")
    assert again.assumptions["customers"] == "exact"


@pytest.mark.slow
def test_the_printed_prices_are_clear_of_the_edge_that_solve_names(sketched):
    grid = pd.read_csv(ROOT / "tests/reference/chapter4-exact.csv").iloc[-1, :10].to_dict()
    solution = bundlesim.solve(bundlesim.Problem("chapter4", grid))
    *regular, bundle, _ = solution.recommendation["prices_to_use"].values()
    columns, settings = batch("chapter4", {"grid": grid})
    edge = solution.recommendation["edge"]
    prices = np.array([bundle, edge["price"] - 1e-6])
    above, below = Valuer(columns, settings.assumptions).promoted(*regular, prices, 0.01)
    assert above == approx(solution.results["revenue_promotion"], rel=1e-4)
    assert 100 * (1 - below / above) == approx(edge["loss_pct"], abs=1e-3)
    assert edge["loss_pct"] > 1
    assert solution.recommendation["closed_form"]["realised_gain_pct"] == approx(-4.45, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("customers", ["exact", "closed_form"])
def test_solve_reprices_its_recommendation(customers):
    solution = advice(customers=customers)
    best, exact = solution.results["revenue_promotion"], solution.recommendation["exact"]
    assert best * 0.995 < solution.tables["revenue-surface"].revenue.max() <= best
    assert exact["revenue_regular"] == approx(solution.results["revenue_regular"])
    assert exact["gain_pct"] >= solution.recommendation["closed_form"]["realised_gain_pct"] > 0.2
    baskets = solution.tables["baskets"]
    spend = solution.results["bundle_price"] * baskets.Bundles
    spend += 4.5 * baskets["Extra 1"] + 3.5 * baskets["Extra 2"]
    added = baskets.Periods * (spend - 4.5 * baskets["Regular 1"] - 3.5 * baskets["Regular 2"])
    gain = solution.results["promotion_frequency"] * (baskets.Share / 100) @ added
    assert exact["revenue_regular"] + gain == approx(best)


@pytest.mark.slow
def test_solve_says_when_no_promotion_pays(sketched):
    cheap = {"fixed_price_1": 0.5, "fixed_price_2": 0.5}
    solution = bundlesim.solve(
        bundlesim.Problem.from_file("chapter4", "chapter4-solve", overrides=cheap)
    )
    assert "no promotion raises revenue" in " ".join(solution.notes)
    assert solution.results["bundle_price"] is None


def test_an_empty_lattice_sample_is_refused():
    with pytest.raises(bundlesim.InputError, match="no instance promotes"):
        bundlesim.store_run(
            "chapter4-exact", reading="published", overrides=["regular_demand=exact"]
        )
