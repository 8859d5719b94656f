import shutil
from pathlib import Path

import pandas as pd
import pytest

import bundlesim
from tests.support import cli, config


def drifted(reproduced, factor):
    shutil.copytree(reproduced / "chapter3-published", "run")
    rows = pd.read_csv("run/instances.csv")
    rows.loc[rows.load_factor == 0.5, "revenue_d_b_t"] *= factor
    rows.to_csv("run/instances.csv", index=False)


def test_a_fresh_full_run_passes(reproduced):
    assert cli("check", reproduced / "chapter3-published").returncode == 0
    result = bundlesim.check(reproduced)
    assert result.drifts == [] and result.passed
    assert all(path.parent.name == "assumptions" for path in result.skipped)


def test_a_small_drift_fails_and_names_its_cells(reproduced):
    drifted(reproduced, 1 + 1e-6)
    result = cli("check", "run")
    assert result.returncode == 1
    assert "Table 3.3, L=50%, D/B/T is 4.86" in result.stdout and "L=20%" not in result.stdout


def test_a_drift_from_print_fails_even_against_a_matching_baseline(reproduced):
    drifted(reproduced, 1.001)
    bundlesim.update_baseline("run", baseline="mine.csv")
    assert bundlesim.check("run", baseline="mine.csv").passed
    Path("mine.csv").write_text(
        Path("mine.csv").read_text("utf-8").replace("not rep", "rep"), "utf-8"
    )
    drifts = bundlesim.check("run", baseline="mine.csv").drifts
    assert any("L=50%, D/B/T" in each and "print has 4.85" in each for each in drifts)


def test_nothing_to_check_is_a_failure():
    Path("results").mkdir()
    assert cli("check").returncode == 1
    bundlesim.store_run("chapter4", config("chapter4"))
    result = cli("check")
    assert result.returncode == 1 and "nothing to check" in result.stdout
    with pytest.raises(bundlesim.InputError, match="no run has"):
        bundlesim.update_baseline(baseline="mine.csv")


def test_a_baseline_from_before_a_value_was_added_still_passes(reproduced):
    bundlesim.update_baseline(reproduced / "chapter2-example-literal", baseline="mine.csv")
    pd.read_csv("mine.csv")[1:].to_csv("mine.csv", index=False)
    assert bundlesim.check(reproduced / "chapter2-example-literal", baseline="mine.csv").passed
