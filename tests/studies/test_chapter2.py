import numpy as np
import pandas as pd
import pytest

import bundlesim
from bundlesim.api import analysis_of
from bundlesim.studies.chapter2.replication import cluster_exhibits
from tests.support import config, solved

FEW = {"sample.per_distribution": 20}


def inputs(rows):
    return rows.filter(regex="intercept|slope|_cost").drop_duplicates()


def test_the_sample_is_mirrored_within_range_and_shared_by_every_reading(reproduced):
    runs = [bundlesim.load_run(reproduced / f"chapter2-{x}") for x in ("published", "literal")]
    rows = runs[0].instances
    assert len(rows) == 24_000
    assert inputs(rows).equals(inputs(runs[1].instances))
    pairs = inputs(rows).to_numpy()
    assert np.array_equal(pairs[:3000], np.roll(pairs[3000:], 5, axis=1))
    for run in runs:
        assert (run.instances.status == "ok").all()
        assert run.instances[["log_demand_ratio", "log_price_ratio"]].abs().max().max() <= 1.504
    for counts in runs[0].manifest["sampling"].values():
        assert counts["accepted"] == 1000
        assert 2 * counts["drawn"] == sum(counts.values())
    assert runs[0].manifest["sampling"]["Dist2"]["unprofitable"] > 0


def test_the_full_study_lies_in_the_range_of_sixty_independent_draws(reproduced):
    cells = analysis_of(bundlesim.load_run(reproduced / "chapter2-published")).cells
    for item, (low, high) in {
        "(1+,2+), instances": (198, 249),
        "t=2, 1:1, (2+,1-), secondary demand change": (21.0, 25.0),
        "t=2, 2:1, (2+,1-), secondary demand change": (7.6, 9.4),
        "t=2, 1:1, (1+,1-), seller change": (2.8, 4.4),
        "t=2, 2:1, (1+,1-), seller change": (1.35, 2.2),
        "t=2, 1:1, (1+,1-), secondary periods": (2.82, 2.91),
        "t=2, 1:1, (2-,1+), buyer change": (0.10, 0.19),
        "t=3, 2:1, (2-,1+), secondary periods": (0.89, 0.93),
    }.items():
        assert low <= cells["Section 2.5", item].value <= high, item


def test_under_2_24_as_printed_the_seller_almost_always_loses(reproduced):
    run = bundlesim.load_run(reproduced / "chapter2-literal")
    loses = (run.instances.seller_change_pct < 0).groupby(
        [run.instances.forward_buy_cycles, run.instances.target_units]
    )
    assert (loses.mean() > 0.96).all()
    assert "against the chapter's conclusion" in " ".join(analysis_of(run).remarks())


def test_the_seed_decides_the_sample_and_a_smaller_one_is_its_start():
    few = inputs(bundlesim.run("chapter2", overrides=FEW))
    fewer = inputs(bundlesim.run("chapter2", overrides={"sample.per_distribution": 5}))
    other = inputs(bundlesim.run("chapter2", overrides=FEW | {"seed": 1}))
    assert fewer[:5].equals(few[:5])
    assert not other[:5].equals(few[:5])


def test_a_hopeless_distribution_is_an_error():
    hopeless = {"sample.distributions.Dist1.target.unit_cost": 1000}
    with pytest.raises(bundlesim.InputError, match=r"Dist1 is almost never accepted.*unprofitable"):
        bundlesim.run("chapter2", overrides=hopeless)


def test_an_unprofitable_product_is_infeasible_and_the_rest_go_on():
    rows = solved("chapter2", target_unit_cost=[70, 500], secondary_fixed_wholesale_price=[70, 40])
    assert rows.status.tolist() == ["ok", "infeasible", "infeasible", "infeasible"]
    assert rows.reason[1] == "the seller cannot make a profit on the secondary product"
    assert rows.reason[2] == "the buyer cannot make a profit on the target product"
    assert rows.seller_profit_bundle[1:].isna().all()


def test_flags():
    rows = solved("chapter2", forward_buy_cycles=[1, 30], composition=[4, 1])
    assert rows.negative_discount.tolist() == [True, False]
    assert rows.lot_outlasts_unit_time.tolist() == [False, True]


def test_clusters_beyond_the_dissertations_are_shown_and_means_skip_infeasible_rows(sketched):
    source = config("chapter2", target_demand_intercept=[30000, 300000, 100])
    run = bundlesim.store_run("chapter2", source, out="run")
    bundlesim.report("run")
    counts = pd.read_csv("run/report/run/figure-2.1.csv")
    assert counts.Instances.sum() == 2
    assert "3+" in counts.Demand.tolist()
    summary = pd.read_csv("run/report/run/summary.csv")
    assert summary["Seller mean"][0] == pytest.approx(run.instances.seller_change_pct[:2].mean())


def test_the_cluster_table_follows_average_over(reproduced):
    rows = bundlesim.load_run(reproduced / "chapter2-literal").instances
    rows = rows.query("forward_buy_cycles == 2 and target_units == 1 and log_demand_ratio < -0.752")
    rows = rows.query("0 <= log_price_ratio <= 0.752")
    kept = rows.query("buyer_change_pct > 0").seller_change_pct
    table = pd.read_csv(reproduced / "report/chapter2-literal/figure-2.3.csv", index_col=[0, 1])
    found = table.loc["2-", "1+"]
    assert (found["instances"], found["averaged"]) == (len(rows), len(kept))
    expected = [kept.mean(), kept.median(), kept.mean() + 1.96 * kept.sem()]
    names = ["seller change", "seller change, median", "seller change, 95% high"]
    assert found[names].tolist() == pytest.approx(expected)


def advice(**changes):
    problem = bundlesim.Problem.from_file("chapter2", "chapter2-solve", overrides=changes)
    return bundlesim.solve(problem)


def test_solve_picks_the_best_composition_within_the_cap():
    capped, free = advice(), advice(**{"solve.max_secondary_periods": None})
    everything = free.tables["all-compositions"]
    allowed = everything.query("secondary_forward_buy_periods <= 3").seller_profit_bundle.max()
    assert capped.recommendation["offer"] == "bundle"
    assert capped.recommendation["best_bundle"]["seller_profit_bundle"] == allowed
    assert free.recommendation["best_bundle"]["seller_profit_bundle"] > allowed


def test_solve_says_when_no_bundle_beats_the_individual_discount():
    solution = advice(secondary_fixed_wholesale_price=None)
    assert solution.recommendation["offer"] == "individual"
    assert "no bundle brings the large order more cheaply" in " ".join(solution.notes)


def test_solve_says_when_the_best_offer_earns_less_than_no_promotion():
    capped, free = advice(), advice(**{"solve.max_secondary_periods": None})
    earned = capped.recommendation["best_bundle"]["seller_profit_bundle"]
    cost = capped.results["seller_profit_regular"] - earned
    assert capped.recommendation["seller_gain_over_regular"] == -cost < 0
    assert f"{cost:,.2f} less than with no promotion" in " ".join(capped.notes)
    assert free.recommendation["seller_gain_over_regular"] > 0
    assert "less than with no promotion" not in " ".join(free.notes)


def test_a_clusters_interval_is_its_mean_plus_or_minus_1_96_standard_errors():
    summary = {"instances": 50, "averaged": 25} | dict.fromkeys(cluster_exhibits.SHARES, 0.2)
    for column in cluster_exhibits.MEASURES:
        summary |= {column: 3.0, f"{column} std": 10.0, f"{column} median": 1.0}
    cells = cluster_exhibits._cells(("1+", "1-"), summary)
    for label in cluster_exhibits.MEASURES.values():
        assert cells[f"{label}, 95% low"].value == pytest.approx(-0.92)
        assert cells[f"{label}, 95% high"].value == pytest.approx(6.92)
        assert cells[f"{label}, median"].value == 1
    assert cells["buyer prefers"].value == 20
