"""What a release stored, and a script written against it, keep working."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import bundlesim
from tests.support import ROOT

HERE = Path(__file__).parent
STORED = sorted((ROOT / "tests/runs/format-1").iterdir())


def assert_keeps(old, new, place=()):
    """Compare with a release's output. A mapping may gain keys, and all else must stay."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, (*place, key)
            assert_keeps(value, new[key], (*place, key))
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_keeps(*pair, (*place, index))
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), place


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0_1_0", "0_2_0", "0_3_0", "0_4_0"])
def test_a_script_against_a_release(sketched, capsys, release):
    runpy.run_path(str(HERE / f"script_{release}.py"), run_name="__main__")
    printed_then = json.loads((HERE / f"script_{release}.json").read_text())
    assert_keeps(printed_then, json.loads(capsys.readouterr().out))


@pytest.mark.slow
@pytest.mark.parametrize("folder", STORED, ids=lambda path: path.name)
def test_runs_stored_in_format_1_open_whole(sketched, folder):
    """These fixtures are never regenerated."""
    shutil.copytree(folder, "old")
    run = bundlesim.load_run("old")
    header, *lines = Path("old/instances.csv").read_text("utf-8").splitlines()
    assert run.instances.columns.tolist() == header.split(",")
    assert len(run.instances) == len(lines)
    page = (bundlesim.report("old").folder / "index.html").read_text("utf-8")
    if folder.name.startswith("chapter"):
        assert run.study == folder.name
        assert "007" in page
        assert run.instances.label.tolist() == ["007", "007", "NA", "NA"]
        assert run.instances.status.tolist() == ["ok", "ok", "infeasible", "infeasible"]


def test_a_baseline_of_0_4_0_passes_strictly_on_its_runs():
    for folder in STORED:
        if folder.name.startswith("0.4.0"):
            shutil.copytree(folder, Path("old", folder.name))
    baseline = ROOT / "tests/runs/format-1-baselines/0.4.0.csv"
    result = bundlesim.check("old", baseline=baseline, strict=True)
    assert result.drifts == []
    assert result.passed
    assert any("Figure 2.3" in values for values in result.newly_guarded)

    assert result.values == len(baseline.read_text("utf-8").splitlines()) - 1
