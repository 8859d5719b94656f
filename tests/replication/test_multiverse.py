from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.contract.parameters import READINGS
from bundlesim.replication.curve import Combination, MultiverseRecord
from bundlesim.studies.registry import find_study
from tests.support import GRIDS, cli, config


@pytest.mark.parametrize(
    ("study", "combinations", "runs"),
    [("chapter2", 8, 4), ("chapter3", 4, 4), ("chapter4", 75, 75)],
)
def test_a_dry_run_counts_and_writes_nothing(study, combinations, runs):
    found = bundlesim.multiverse(study, config(study), dry_run=True)
    assert (found.combinations, found.runs) == (combinations, runs)
    assert not list(Path().iterdir())


def test_a_costly_value_is_left_out_with_a_word():
    assert "--include-costly" in cli("multiverse", "chapter3", "--dry-run").stdout
    found = bundlesim.multiverse("chapter3", config("chapter3"), include_costly=True, dry_run=True)
    assert (found.combinations, found.remarks) == (8, [])


def test_each_row_is_the_run_of_its_switches_and_a_second_call_solves_nothing(
    sketched, monkeypatch
):
    source, fixed = (
        config("chapter3", load_factor=[0.2, 0.8]),
        ["bundle_discount_cap=cheaper_price"],
    )
    found = bundlesim.multiverse("chapter3", source, overrides=fixed, out="out", jobs=1)
    assert list(found.table.bundle_discount_cap) == ["cheaper_price"] * 2
    measure = find_study("chapter3").headline.measures[-1].name
    for row in found.table.to_dict("records"):
        changes = [*fixed, f"secondary_after_stockout={row['secondary_after_stockout']}"]
        alone = bundlesim.run("chapter3", source, overrides=changes, jobs=1)
        gain = 100 * (alone.revenue_d_b_t / alone.revenue_s_i_nt - 1)
        assert row[measure] == approx(gain.mean())
    assert "prints" not in found.page.read_text("utf-8")
    monkeypatch.setattr("bundlesim.runs.runner.solve_batches", None)
    assert bundlesim.multiverse("chapter3", source, overrides=fixed, out="out").table.equals(
        found.table
    )


def test_the_deciding_switch_is_found():
    outcomes = [
        Combination({"first": a, "second": b}, {}, {"is so": b == "y", "always": True}, 0.0)
        for a in "abc"
        for b in "xy"
    ]
    record = MultiverseRecord("", "", "", None, outcomes)
    assert (record.tally("is so"), record.deciding_switch("is so")) == (
        "3 of 6",
        "it holds only with second: y",
    )
    assert record.deciding_switch("always") == "none: it always holds"


@pytest.mark.parametrize("study", [*map(find_study, GRIDS)], ids=GRIDS)
def test_the_stored_curves_agree_with_a_fresh_replication(reproduced, study):
    record, (exhibit, item, _) = MultiverseRecord.read(study.multiverse), study.key_result
    values = pd.read_csv(reproduced / "report/comparison.csv").set_index(["run", "exhibit", "item"])
    claims = pd.read_csv(reproduced / "report/claims.csv").set_index(["run", "claim"]).holds
    for reading in READINGS:
        (stored,) = (
            x for x in record.outcomes if x.assumptions == study.solver.assumptions_of(reading)
        )
        run = f"{study.name}-{reading}"
        assert stored.value == approx(values.computed[run, exhibit, item], rel=1e-5)
        assert stored.claims == claims[run].to_dict()
