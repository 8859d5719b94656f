"""A stored result of a user's study is reused, reported and checked only while it is current."""

import importlib
import math
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import bundlesim
from bundlesim import InputError, InputWarning, Parameter, Study
from bundlesim.runs import partitioning, repeating
from bundlesim.studies.user_defined.modules import is_user_file
from tests.support import cli

GRID = {"grid": {"x": [1, 2, 3, 4]}}
FILE = """
import os
from pathlib import Path
from bundlesim import Parameter, Study
{top}
def solve(x):
    {body}
study = Study("m", [Parameter("x")], solve, {{"y": "Y"}}, inputs={inputs})
"""


class Events(bundlesim.Progress):
    def __init__(self, stop=False):
        self.messages, self.is_reused, self.resumed, self.stop = [], False, 0, stop

    def explained(self, message):
        self.messages.append(message)

    def reused(self, folder):
        self.is_reused = True

    def started(self, folder, instances, resumed):
        self.resumed = resumed

    def advanced(self, instances):
        if self.stop:
            raise KeyboardInterrupt


@pytest.fixture(autouse=True)
def _own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def write_study(body, top="", inputs=()):
    Path("m.py").write_text(FILE.format(body=body, top=top, inputs=list(inputs)))


def study_of(solve, **keys):
    return Study("m", [Parameter("x")], solve, {"y": "Y"}, **keys)


def store(study="m.py", config=GRID, stop=False, **keys):
    events = Events(stop)
    run = bundlesim.store_run(study, config, progress=events, **{"out": "out"} | keys)
    return run, events


@pytest.mark.slow
def test_a_module_that_only_one_instance_imports_is_recorded():
    Path("rare.py").write_text("K = 1")
    write_study("return {'y': __import__('rare').K if x == 77 else 0}")
    grid = {"grid": {"x": list(range(200))}}
    assert sorted(store(config=grid)[0].manifest["sources"]) == ["../m.py", "../rare.py"]
    Path("rare.py").write_text("K = 22")
    run, events = store(config=grid)
    assert run.instances.y[77] == 22
    assert events.messages == ["out: rare.py changed, so everything is solved again."]


@pytest.mark.slow
def test_a_run_survives_a_move_and_new_line_ends_but_not_a_changed_input(sketched, monkeypatch):
    Path("project/data").mkdir(parents=True)
    monkeypatch.chdir("project")
    Path("data/k.txt").write_text("1\n")
    write_study("return {'y': x}", inputs=["data"])
    store()
    bundlesim.update_baseline("out", baseline="b.csv")
    monkeypatch.chdir(shutil.copytree(Path.cwd(), "../clone"))
    for path in (Path("m.py"), Path("data/k.txt")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert store()[1].is_reused
    assert bundlesim.check("out", baseline="b.csv", strict=True).passed
    Path("data/k.txt").write_text("2\n")
    assert not bundlesim.check("out", baseline="b.csv", strict=True).passed
    assert bundlesim.check("out", baseline="b.csv").passed
    with pytest.warns(InputWarning, match="out is out of date: data changed"):
        assert "out is out of date" in bundlesim.report("out").page.read_text("utf-8")
    assert not store()[1].is_reused


def test_an_edited_config_makes_a_chapters_run_out_of_date():
    Path("mine.yaml").write_text(cli("config", "chapter2-example").stdout, "utf-8")
    store("chapter2", "mine.yaml")
    Path("mine.yaml").write_text("grid: {}")
    assert bundlesim.check("out").out_of_date == [
        "out is out of date: mine.yaml changed after it was made."
    ]


def test_a_library_is_not_the_users_code_wherever_it_lies():
    Path("libs/tool-1.dist-info").mkdir(parents=True)
    Path("libs/tool-1.dist-info/METADATA").write_text("Name: tool")
    Path("libs/tool-1.dist-info/RECORD").write_text("tool/__init__.py,,\n")
    assert not is_user_file(str(Path("libs/tool/core.py").absolute()))
    assert is_user_file(str(Path("libs/mine/core.py").absolute()))


@pytest.mark.parametrize("is_finished", [True, False])
def test_an_undeclared_data_file_is_noticed_by_solving_again(monkeypatch, is_finished):
    monkeypatch.setattr(partitioning, "BATCH_SECONDS", 1e-9)
    study = study_of(lambda x: {"y": x * float(Path("k.txt").read_text())})
    Path("k.txt").write_text("1")
    if is_finished:
        store(study)
    else:
        with pytest.raises(KeyboardInterrupt):
            store(study, stop=True)
    Path("k.txt").write_text("2")
    with pytest.warns(InputWarning, match=r"out of date.*instance \d \(x=\d.0\), y was"):
        assert store(study)[0].instances.y.tolist() == [2, 4, 6, 8]


def test_an_unrepeatable_study_is_named_and_still_resumes_and_is_reused(monkeypatch, sketched):
    monkeypatch.setattr(partitioning, "BATCH_SECONDS", 1e-9)
    study = study_of(lambda x: {"y": time.perf_counter()})
    with pytest.raises(KeyboardInterrupt):
        store(study, stop=True)
    with pytest.warns(InputWarning, match="same result twice: for instance 4.*unseeded"):
        assert store(study)[1].resumed == 1
    _, events = store(study)
    assert events.is_reused
    assert "only the checksums" in events.messages[0]
    assert "same result twice" in bundlesim.report("out").page.read_text("utf-8")


def test_a_difference_in_the_last_digits_is_not_reported():
    run, _ = store(study_of(lambda x: {"y": x * (1 + 1e-13 * (time.perf_counter() % 1))}))
    assert run.manifest["repeat_check"]["outcome"] == "same"


def test_a_slow_study_is_not_repeated(monkeypatch):
    monkeypatch.setattr(repeating, "LEAST_SECONDS", 0.0)
    check = store(study_of(lambda x: {"y": x}))[0].manifest["repeat_check"]
    assert check["outcome"] == "not checked"
    assert "too slow to repeat" in check["warning"]


def test_runs_of_different_code_say_so_beside_their_paired_table(sketched):
    store(study_of(lambda x: {"y": x}), out="out/a")
    store(study_of(lambda x: {"y": 10 * x}), out="out/b")
    paired = (bundlesim.report("out").folder / "a/paired.md").read_text("utf-8")
    assert "The code or data behind b differs" in paired


@pytest.mark.slow
def test_a_module_changed_in_memory_reaches_the_workers(monkeypatch):
    Path("rates.py").write_text("RATE = 1\ndef solve(x): return {'y': RATE * x}")
    monkeypatch.syspath_prepend(Path.cwd())
    rates = importlib.import_module("rates")
    monkeypatch.setitem(sys.modules, "rates", sys.modules.pop("rates"))
    rates.RATE = 5
    assert bundlesim.run(study_of(rates.solve), GRID, jobs=2).y.tolist() == [5, 10, 15, 20]


def test_chdir_in_solve_moves_none_of_our_paths():
    Path("engine").mkdir()
    home = Path.cwd()
    store(study_of(lambda x: {"y": os.chdir("engine") or x}))
    assert Path.cwd() == home
    assert bundlesim.load_run("out").instances.y.tolist() == [1, 2, 3, 4]


def test_a_module_that_a_library_hides_is_named():
    Path("statistics.py").touch()
    write_study("return {'y': x}", top="import statistics")
    assert "statistics.py lies beside m.py" in cli("config", "m.py").stderr


@pytest.mark.parametrize("batched", [False, True])
def test_results_pass_through_unchanged(batched):
    def solve(x):
        code = np.where(x > 2, "007", None) if batched else "007" if x > 2 else None
        return {"y": np.ma.masked_equal(x, 2), "code": code, "payback": x * math.inf}

    table = bundlesim.run(study_of(solve, batched=batched), GRID)
    assert table.status.tolist() == ["ok", "failed", "ok", "ok"]
    assert table.code.tolist() == ["", "", "007", "007"]
    assert table.payback[0] == math.inf


def test_a_whole_number_that_a_float_would_alter_is_refused():
    with pytest.raises(InputError, match="too large to be held exactly"):
        bundlesim.run(study_of(lambda x: {"y": x}), overrides=["x=12345678901234567"])
    with pytest.raises(InputError, match="cannot hold it exactly"):
        bundlesim.run(study_of(lambda x: {"y": 1, "id": 2**53 + 1}), GRID)


def test_one_number_for_a_batch_is_not_copied_to_every_row():
    study = study_of(lambda x: {"y": x, "total": np.sum(2 * x), "unit": 1}, batched=True)
    table = bundlesim.run(study, GRID)
    assert table.total.tolist() == [2, 4, 6, 8]
    assert table.unit.tolist() == [1, 1, 1, 1]


def test_a_column_for_an_undeclared_argument_is_refused():
    Path("cases.csv").write_text("x,Tax rate\n1,0.2\n")
    with pytest.raises(InputError, match="solve has the argument tax_rate"):
        bundlesim.run(study_of(lambda x, tax_rate=0: {"y": x}), {"instances": "cases.csv"})


@pytest.mark.slow
@pytest.mark.parametrize("pause", [0, 0.6])
def test_an_instance_that_ends_its_process_fails_alone(pause):
    write_study(f"__import__('time').sleep({pause}); x == 3 and os._exit(3); return {{'y': x}}")
    result = cli("run", "m.py", "--set", "x=[1, 2, 3, 4, 5, 6]", "--jobs", 2, "--out", "out")
    assert result.returncode == 1
    assert "instance 3 (x=3.0): solve ended its process" in result.stderr
    assert bundlesim.load_run("out").instances.y.sum() == 18


def test_a_dry_run_stops_at_a_typo():
    calls = []
    study = study_of(lambda x: {"y": calls.append(x) or {}["proft"]})
    with pytest.raises(InputError, match=r"instance 1 \(x=0.0\) fails with KeyError: 'proft'"):
        bundlesim.estimate_run(study, {"grid": {"x": list(range(5000))}})
    assert len(calls) <= 20
