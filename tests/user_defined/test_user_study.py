"""A study of the user's own, from a file and from an object."""

import json
import math
import re
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim import InputError, Parameter, Study
from bundlesim.runs import partitioning
from tests.support import cli

QUEUE = """\
from bundlesim import Parameter, Study

def solve(Arrivals, servers):
    load = Arrivals / servers
    return {"wait": load / (1 - load), "kind": "busy" if load > 0.5 else "calm"}

study = Study(
    name="queue",
    parameters=[Parameter("Arrivals", low=0), Parameter("servers", 1, default=1, whole=True)],
    solve=solve,
    measures={"wait": "The wait"},
)
"""
RUN = ("run", "waits.py", "--set", "arrivals=[0.2, 0.6]", "--set", "servers=[1, 2]")
FOLDER = Path("results/queue")


@pytest.fixture(autouse=True)
def file(monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("waits.py").write_text(QUEUE)
    return Path("waits.py")


def rows():
    return bundlesim.load_run(FOLDER).instances


def study_of(solve, **keys):
    return Study("mine", [Parameter("x")], solve, {"y": "The response"}, **keys)


def test_a_run_reports_and_checks_without_its_file(file, sketched):
    result = cli(*RUN)
    assert result.returncode == 0
    assert "The wait averages" in result.stdout
    file.unlink()
    assert rows().wait.tolist() == approx([0.25, 1 / 9, 1.5, 3 / 7])
    assert rows().kind.tolist() == ["calm", "calm", "busy", "calm"]
    assert cli("report").returncode == 0
    assert "reading" not in Path("results/report/index.html").read_text().split("Method")[0]
    bundlesim.update_baseline(baseline="mine.csv")
    assert bundlesim.check(baseline="mine.csv", strict=True).passed


def test_the_printed_config_runs(file):
    file.write_text(QUEUE.replace("(1 - load)", "(2 - load)"))
    Path("grid.yaml").write_text(cli("config", "waits.py").stdout)
    assert "Instances: 1." in cli("run", "waits.py", "--config", "grid.yaml", "--dry-run").stdout
    assert bundlesim.run("waits.py", "grid.yaml").wait.tolist() == [1]


def test_an_edit_to_the_file_or_to_its_modules_is_noticed(file):
    Path("pace.py").write_text("from unit import UNIT\nPACE = 1 * UNIT")
    Path("unit.py").write_text("UNIT = 1")
    file.write_text("import pace\n" + QUEUE.replace("/ servers", "/ servers / pace.PACE"))
    cli(*RUN)
    written = (FOLDER / "instances.csv").stat().st_mtime_ns
    cli(*RUN)
    assert (FOLDER / "instances.csv").stat().st_mtime_ns == written
    Path("unit.py").write_text("UNIT = 2")
    cli(*RUN)
    assert rows().wait[0] == approx(1 / 9)
    file.write_text(QUEUE.replace("(1 - load)", "(2 - load)"))
    cli(*RUN)
    assert rows().wait[0] == approx(0.2 / 1.8)


def test_an_edit_in_a_notebook_is_noticed():
    cell = {"__name__": "__main__"}

    def result_after(code):
        exec(code, cell)
        stored = bundlesim.store_run(study_of(cell["solve"]), {"grid": {"x": 2}}, out="out")
        return stored.instances.y[0], stored.manifest["solver_key"]

    first = result_after("K = 1\ndef part(x): return K * x\ndef solve(x): return {'y': part(x)}")
    assert result_after("") == first
    assert first[0] == 2
    assert result_after("K = 5")[0] == 10
    assert result_after("import functools\n@functools.cache\ndef part(x): return x + 1")[0] == 3
    assert result_after("@functools.cache\ndef part(x): return x + 2")[0] == 4


def test_one_failure_leaves_the_other_rows():
    result = cli("run", "waits.py", "--set", "arrivals=[1, 0.5]")
    assert result.returncode == 1
    assert rows().status.tolist() == ["failed", "ok"]
    assert re.fullmatch(r"ZeroDivisionError: .* \(waits.py, line 5\)", rows().reason[0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"wait": load', '{"wiat": load', "waits.py, line 3: solve returns wiat but no wait"),
        ("    return {", "    return 3, {", "line 3: solve returns (3, "),
        ('"kind"', '"servers"', "a name that is taken"),
        ("load / (1 - load)", "[1, 2]", "[1, 2] as wait"),
        ("study = Study(", "study = dict(", "waits.py has no study"),
        ("from bundlesim", "import nowhere\nfrom bundlesim", "waits.py, line 1: ModuleNotFound"),
        ("def solve(", "def solve((", "waits.py, line 3: SyntaxError"),
        ("Arrivals, servers)", "Arrivals)", "waits.py, line 7: Study('queue'): solve must be"),
        ("low=0", "low=0, default=-1", "line 9: Parameter('Arrivals'): the default -1 is out"),
        ('name="queue"', 'name="chapter3"', "another name"),
        (
            "study = ",
            "other = Study('b', [Parameter('x')], lambda x: x, {'y': 'y'})\nstudy = ",
            "py:other",
        ),
    ],
)
def test_a_fault_in_the_file_gets_a_clear_message(file, old, new, message):
    file.write_text(QUEUE.replace(old, new))
    result = cli(*RUN)
    assert result.returncode == 2
    assert message in " ".join(result.stderr.split())
    assert not FOLDER.exists()


def test_data_never_runs_code(file, sketched):
    cli(*RUN)
    file.write_text("open('ran', 'w')")
    manifest = json.loads((FOLDER / "manifest.json").read_text())
    manifest["config"]["study"] = "waits.py"
    del manifest["own_study"]
    (FOLDER / "manifest.json").write_text(json.dumps(manifest))
    Path("grid.yaml").write_text("study: waits.py")
    assert (
        cli("report").returncode == cli("run", "chapter3", "--config", "grid.yaml").returncode == 2
    )
    assert not Path("ran").exists()


@pytest.mark.parametrize("batched", [False, True])
def test_results_do_not_depend_on_the_batches(batched, monkeypatch):
    def solve(x):
        if np.any(x == 7):
            raise ValueError("unlucky")
        return {"y": np.sqrt(x), "half": x / 2}

    grid = {"grid": {"x": list(range(-1, 30))}}
    whole = bundlesim.run(study_of(solve, batched=batched), grid, jobs=1)
    monkeypatch.setattr(partitioning, "BATCH_SECONDS", 1e-9)
    pd.testing.assert_frame_equal(bundlesim.run(study_of(solve, batched=batched), grid), whole)
    assert whole.query("status == 'failed'").x.tolist() == [-1, 7]
    assert whole.half.iloc[-1] == 14.5


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["file", "closure"])
def test_workers_give_the_same_rows(kind, monkeypatch):
    monkeypatch.setattr("bundlesim.studies.user_defined.solver.WRITING_SECONDS", 1.0)
    scale = 3
    study, grid = study_of(lambda x: {"y": scale * x}), {"x": [1, 2, 3, 4]}
    if kind == "file":
        study, grid = "waits.py", {"arrivals": [0.1, 0.2, 0.3, 0.4]}
    stored = bundlesim.store_run(study, {"grid": grid}, jobs=2)
    assert stored.manifest["timings"]["jobs"] == 2
    pd.testing.assert_frame_equal(stored.instances, bundlesim.run(study, {"grid": grid}, jobs=1))


def test_an_interrupted_run_resumes_in_its_own_batches(monkeypatch):
    class Stopper(bundlesim.Progress):
        def advanced(self, count):
            raise KeyboardInterrupt

    monkeypatch.setattr("bundlesim.runs.trial._seconds_per_instance", lambda *_: 0.1)
    source = {"grid": {"arrivals": np.arange(10) / 20}}
    with pytest.raises(KeyboardInterrupt):
        bundlesim.store_run("waits.py", source, jobs=1, progress=Stopper())
    monkeypatch.setattr("bundlesim.runs.trial._seconds_per_instance", lambda *_: 0.17)
    stored = bundlesim.store_run("waits.py", source, jobs=1)
    assert stored.manifest["timings"]["resumed_instances"] == 3
    assert stored.instances.Arrivals.tolist() == (np.arange(10) / 20).tolist()


def test_a_function_that_cannot_be_read_is_never_reused():
    lock = threading.Lock()
    study = study_of(lambda x: {"y": x + lock.locked()})
    assert bundlesim.store_run(study, {"grid": {"x": 1}}).instances.y[0] == 1
    with lock:
        assert bundlesim.store_run(study, {"grid": {"x": 1}}).instances.y[0] == 2


def test_tiny_measures_are_shown_and_guarded(sketched):
    def run(factor):
        bundlesim.store_run(study_of(lambda x: {"y": factor * x}), {"grid": {"x": [1, 2, 4]}})

    run(1e-10)
    assert "to 4.000e-10" in "".join(bundlesim.report().answers.values())
    bundlesim.update_baseline(baseline="mine.csv")
    run(1.01e-10)
    assert not bundlesim.check(baseline="mine.csv").passed


def test_an_instances_file_has_labels_and_optional_parameters():
    Path("cases.csv").write_text("shop,x,cap\nnorth,3,2\nsouth,3,\n")
    parameters = [Parameter("x"), Parameter("cap", default=math.nan)]
    study = Study("mine", parameters, lambda x, cap: {"y": np.fmin(x, cap)}, {"y": "Y"})
    table = bundlesim.run(study, {"instances": "cases.csv"})
    assert table[["shop", "y"]].to_numpy().tolist() == [["north", 2], ["south", 3]]


def test_a_file_that_would_hide_a_module_of_pythons_is_refused(file):
    with pytest.raises(InputError, match="Rename it"):
        bundlesim.run(file.rename("queue.py"))


def test_advice_stays_with_the_chapters():
    with pytest.raises(InputError, match="no advice"):
        bundlesim.Problem("waits.py", {})
