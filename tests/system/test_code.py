"""What decides whether a stored result is still current."""

import errno
import fcntl
import json
import sys
from pathlib import Path

import pytest

import bundlesim
from bundlesim.runs.fingerprint import solver_key
from bundlesim.studies.registry import find_solver
from bundlesim.system import code
from tests.support import spawn

OWN_SOLVER = """
from pathlib import Path
from bundlesim.config.loading import load_config
from bundlesim.parallel.workers import Workers
from bundlesim.runs import planning
from bundlesim.runs.progress import Progress
from bundlesim.runs.runner import execute
from bundlesim.studies.chapter2.run.solver import Chapter2

class Mine(Chapter2):
    def solve(self, columns, settings):
        own = {"bundle_quantity": FACTOR + 0 * columns["holding_rate"]}
        return super().solve(columns, settings) | own

planning.BATCH_SECONDS = 1e-9
config = load_config(Mine(), "chapter2-solve", overrides={"holding_rate": [0.2, 0.3]})
execute(config, Path("out"), Workers(JOBS, least_seconds=0), False, "", Progress())
"""


@pytest.mark.parametrize(
    "statement",
    [
        "from mine import helper",
        "from mine.helper import VALUE",
        "import mine.helper as other",
        "from . import helper",
        "from .helper import (\n    VALUE,\n)",
        'TEXT = """import\n\n\n"""\ndef later():\n    if True: from mine import helper',
    ],
)
def test_an_edit_behind_any_kind_of_import_changes_the_hash(statement, monkeypatch):
    Path("mine").mkdir()
    Path("mine/__init__.py").touch()
    Path("mine/model.py").write_text(statement)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "mine", raising=False)

    def hash_after(name, text):
        Path("mine", name).write_text(text)
        with monkeypatch.context() as fresh:
            fresh.setattr(code, "_read", code._read.__wrapped__)
            fresh.setattr(code, "_file_of", code._file_of.__wrapped__)
            return code.code_hash("mine.model")

    first = hash_after("helper.py", "VALUE = 1")
    assert first == hash_after("unused.py", "VALUE = 1") != hash_after("helper.py", "VALUE = 2")


def test_numbas_version_is_recorded_and_decides_reuse(monkeypatch):
    run = bundlesim.store_run("chapter2", "chapter2-example", out="out")
    assert run.manifest["versions"]["numba"] in code.software()
    monkeypatch.setattr(code, "library_version", lambda name: "0.1")
    assert solver_key(find_solver("chapter2")) != run.manifest["solver_key"]


@pytest.mark.slow
def test_a_solver_in_a_script_runs_on_workers_and_an_edit_to_it_is_noticed():
    for factor, jobs in ((7, 1), (8, 2)):
        Path("script.py").write_text(f"FACTOR, JOBS = {factor}, {jobs}{OWN_SOLVER}")
        result = spawn(program=[sys.executable, "script.py"])
        assert result.returncode == 0, result.stderr
        assert json.loads(Path("out/manifest.json").read_text())["timings"]["jobs"] == jobs
        assert bundlesim.load_run("out").instances.bundle_quantity.tolist() == [factor] * 2


@pytest.mark.parametrize("answer", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_flock(monkeypatch, answer):
    def unsupported(*_):
        raise OSError(answer, "No locks here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert bundlesim.store_run("chapter2", "chapter2-example", out="out").manifest["counts"]["ok"]
