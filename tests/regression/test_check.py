import shutil
from pathlib import Path

import pandas as pd
import pytest

import bundlesim
from tests.support import cli, config

MINE = ["--baseline", "mine.csv"]


def drifted(reproduced, factor):
    shutil.copytree(reproduced / "chapter3-published", "run")
    rows = pd.read_csv("run/instances.csv")
    rows.loc[rows.load_factor == 0.5, "revenue_d_b_t"] *= factor
    rows.to_csv("run/instances.csv", index=False)


def test_a_fresh_full_run_passes(reproduced):
    assert cli("check", reproduced / "chapter3-published").returncode == 0
    result = cli("check", reproduced, "--strict")
    assert result.returncode == 0, result.stdout
    assert "not compared" not in result.stdout, result.stdout


def test_a_small_drift_fails_and_names_its_cells(reproduced):
    drifted(reproduced, 1 + 1e-6)
    result = cli("check", "run")
    assert result.returncode == 1
    assert "Table 3.3, L=50%, D/B/T is 4.86" in result.stdout
    assert "L=20%" not in result.stdout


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
    assert result.returncode == 1
    assert "nothing to check" in result.stdout


def test_a_baseline_from_before_a_value_was_added_still_passes(reproduced):
    bundlesim.update_baseline(reproduced / "chapter2-example-literal", baseline="mine.csv")
    pd.read_csv("mine.csv")[1:].to_csv("mine.csv", index=False)
    assert bundlesim.check(reproduced / "chapter2-example-literal", baseline="mine.csv").passed
    result = cli("check", reproduced / "chapter2-example-literal", *MINE, "--strict")
    assert result.returncode == 1
    assert "is not in the baseline" in result.stdout


def store(folder, **changes):
    grid = config("chapter3", horizon=[10, 20], **changes)
    bundlesim.store_run("chapter3", grid, out=f"results/{folder}", force=True)


def test_a_changed_cost_in_an_own_grid_names_the_cells_that_moved():
    store("mine")
    bundlesim.store_run("chapter2", "chapter2-example")
    assert cli("update-baseline", *MINE).returncode == 0
    assert cli("check", *MINE, "--strict").returncode == 0
    store("mine", secondary_unit_cost=5)
    result = cli("check", *MINE)
    assert result.returncode == 1
    assert "chapter2" not in result.stdout
    assert "results/mine: By horizon, horizon=20, gain_pct_d_b_t is" in result.stdout


def test_a_shipped_design_is_followed_when_it_moves_and_when_it_is_edited():
    bundlesim.store_run("chapter2", "chapter2-example", out="first")
    bundlesim.update_baseline("first", baseline="mine.csv")
    shutil.copytree("first", "second")
    assert bundlesim.check("second", baseline="mine.csv", strict=True).passed
    edit = {"holding_rate": 0.3}
    bundlesim.store_run("chapter2", "chapter2-example", out="first", overrides=edit, force=True)
    drifts = bundlesim.check("first", baseline="mine.csv").drifts
    assert any("Overall, measure=seller_change_pct, mean is" in drift for drift in drifts)


def test_a_run_on_one_side_only_is_named_and_fails_a_strict_check():
    store("kept")
    store("old")
    bundlesim.update_baseline(baseline="mine.csv")
    Path("results/old").rename("results/new")
    result = bundlesim.check(baseline="mine.csv")
    assert result.passed
    assert result.skipped == [Path("results/new")]
    places = dict.fromkeys(line.partition(":")[0] for line in result.not_compared)
    assert list(places) == ["results/kept", "results/new", "old"]  # the first for its paired table
    assert not bundlesim.check(baseline="mine.csv", strict=True).passed


def test_a_baseline_of_an_earlier_release_has_no_folders():
    bundlesim.store_run("chapter2", "chapter2-example")
    bundlesim.update_baseline(baseline="mine.csv")
    pd.read_csv("mine.csv").drop(columns="folder").to_csv("mine.csv", index=False)
    assert bundlesim.check(baseline="mine.csv", strict=True).passed


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: [lines[0], "<<<<<<< HEAD\n", *lines[1:]], "line 2.*merge conflict"),
        (lambda lines: [*lines, lines[1]], "a second time"),
        (lambda lines: [*lines, ",corrected,A,b,inf,,mine\n"], "not a finite number"),
        (lambda lines: [*lines[:-1], lines[-1][:-9]], "cells, not 7"),
        (lambda lines: [*lines[:-1], lines[-1][:-3]], "cut short"),
        (lambda lines: ["shop,price\n"], "not a baseline"),
    ],
)
def test_a_damaged_baseline_is_refused_and_left_alone(damage, message):
    store("mine")
    bundlesim.update_baseline(baseline="mine.csv")
    damaged = "".join(damage(Path("mine.csv").read_text().splitlines(keepends=True)))
    Path("mine.csv").write_text(damaged)
    for command in (bundlesim.check, bundlesim.update_baseline):
        with pytest.raises(bundlesim.InputError, match=message):
            command(baseline="mine.csv")
    assert Path("mine.csv").read_text() == damaged


def store_user_study(solve, out="out/a", **keys):
    study = bundlesim.Study("m", [bundlesim.Parameter("x")], solve, {"y": "Y"})
    bundlesim.store_run(study, {"grid": {"x": [1, 2, 3]}, **keys}, out=out, force=True)


@pytest.mark.parametrize(
    ("before", "after", "is_drift"),
    [
        (1e-7, 3e-7, True),
        (0.003, 0.003003, True),
        (1e-17, -3e-17, False),
        (1e-7, 1.00001e-7, False),
    ],
)
def test_a_small_value_beside_large_ones_is_guarded_unless_it_is_noise(before, after, is_drift):
    store_user_study(lambda x: {"y": before if x == 3 else 0.2 * x})
    bundlesim.update_baseline("out", baseline="b.csv")
    store_user_study(lambda x: {"y": after if x == 3 else 0.2 * x})
    drifts = bundlesim.check("out", baseline="b.csv").drifts
    assert any("By x, x=3, y" in drift for drift in drifts) == is_drift


def test_a_value_that_has_vanished_is_a_drift():
    store_user_study(lambda x: {"y": x}, tables={"mine": {"value": "y", "rows": "x"}})
    bundlesim.update_baseline("out", baseline="b.csv")
    store_user_study(lambda x: {"y": x})
    result = bundlesim.check("out", baseline="b.csv")
    assert f"{Path('out/a')}: mine, x=1, mean is gone, but the baseline has 1" in result.drifts
    assert not result.passed


def test_paired_tables_and_margins_are_guarded():
    store_user_study(lambda x: {"y": x}, tables={"mine": {"value": "y", "rows": "x"}})
    store_user_study(lambda x: {"y": x + 1}, "out/b")
    bundlesim.update_baseline("out", baseline="b.csv")
    assert "mine,All: " in Path("b.csv").read_text()
    store_user_study(lambda x: {"y": x + 2}, "out/b")
    drifts = bundlesim.check("out", baseline="b.csv").drifts
    assert any("mean_difference is 2, but the baseline has 1" in drift for drift in drifts)
    assert bundlesim.check("out/a", baseline="b.csv").drifts == []


def test_a_value_that_becomes_empty_is_a_drift():
    tables = {"mine": {"value": "log(y)", "rows": "x"}}
    store_user_study(lambda x: {"y": x}, tables=tables)
    bundlesim.update_baseline("out", baseline="b.csv")
    store_user_study(lambda x: {"y": x - 1}, tables=tables)
    drifts = bundlesim.check("out", baseline="b.csv").drifts
    assert f"{Path('out/a')}: mine, x=1, mean is nan, but the baseline has 0" in drifts


@pytest.mark.filterwarnings("ignore:.*instances failed")
def test_a_failed_instance_fails_even_against_its_own_baseline():
    store_user_study(lambda x: {"y": 1 / (x - 1)})
    bundlesim.update_baseline("out", baseline="b.csv")
    assert bundlesim.check("out", baseline="b.csv").drifts == [
        f"{Path('out/a')}: 1 instance failed"
    ]
