"""bundlesim inside other people's programs, settings and terminals."""

import decimal
import errno
import json
import shutil
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest

import bundlesim
from bundlesim.cli import streams
from bundlesim.contract.exhibits import Figure, Lines
from bundlesim.rendering.figures import fonts
from bundlesim.rendering.figures.render import render
from bundlesim.system import files, shell
from tests.support import MISSING_BACKEND, ROOT, cli, config, loaded, python, spawn

FIGURE = Figure("F", "A line", [Lines("", "x", "y", {"a": (np.arange(2), np.array([1e-9, 1e9]))})])


@pytest.mark.slow
def test_inside_the_callers_own_pools():
    Path("mine.py").write_text("""
import multiprocessing, joblib
def solved(jobs):
    import bundlesim
    from bundlesim.parallel.workers import Workers
    squares = sorted(Workers(jobs).map(abs, [-1, -2], seconds=100))
    return Workers(jobs).count(100), squares, len(bundlesim.run("chapter2", "chapter2-example"))
if __name__ == "__main__":
    print(joblib.Parallel(2, batch_size=2)(map(joblib.delayed(solved), [None, 2])))
    with multiprocessing.Pool(1) as pool:
        print(pool.map(solved, [2]))
""")
    result = spawn(program=[sys.executable, "mine.py"])
    assert result.stdout == "[(1, [1, 2], 1), (2, [1, 2], 1)]\n[(1, [1, 2], 1)]\n"
    assert result.stderr == ""


@pytest.mark.slow
def test_our_workers_are_neither_the_callers_nor_another_threads():
    code = """
import os, time, joblib
from concurrent.futures import ThreadPoolExecutor
from bundlesim.parallel.workers import Workers

def pid(_):
    time.sleep(0.02)
    return os.getpid()

def ours(jobs):
    results = Workers(jobs).map(pid, range(20), seconds=100)
    if jobs == 3:  # as after an error in a Progress
        next(results)
        return results.close()
    return list(results)

theirs = joblib.Parallel(2, return_as="generator")(map(joblib.delayed(pid), range(200)))
first = next(theirs)
with ThreadPoolExecutor(2) as threads:
    finished, _ = threads.map(ours, [2, 3])
print(len(finished), {first, *theirs} & set(finished))
"""
    assert python(code).stdout == "20 set()\n"


def test_a_figure_outlives_a_cleaning_of_the_temporary_folder():
    before = render(FIGURE)
    shutil.rmtree(fonts._slim_font_file().parent)
    assert render(FIGURE) == before


@pytest.mark.slow
def test_threads_leave_warning_filters_and_matplotlib_settings_alone():
    def work(number):
        bundlesim.store_run("chapter2", "chapter2-example", out=f"run-{number}").instances  # noqa: B018
        return (
            bundlesim.report(f"run-{number}").folder / f"run-{number}/figure-a.1.png"
        ).read_bytes()

    alone = work(0)
    before = list(warnings.filters), dict(matplotlib.rcParams)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(1, 5))) == {alone}
    assert (list(warnings.filters), dict(matplotlib.rcParams)) == before


def test_the_callers_decimal_context_changes_no_number():
    axis = {"start": "12.345%", "stop": 0.12545, "step": 0.001}
    with decimal.localcontext(prec=2, traps=[decimal.Inexact, decimal.FloatOperation]):
        grid = loaded("chapter4", config("chapter4", holding_rate=axis)).resolved()["grid"]
    assert grid["holding_rate"] == [0.12345, 0.12445, 0.12545]


def test_a_figure_looks_the_same_whatever_the_settings():
    plain = render(FIGURE)
    theirs = {"figure.autolayout": True, "axes.formatter.use_mathtext": True, "font.size": 30}
    with matplotlib.rc_context(theirs | {"savefig.bbox": "tight", "axes.facecolor": "red"}):
        assert render(FIGURE) == plain
        assert matplotlib.rcParams["font.size"] == 30


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "kept"), [(MISSING_BACKEND, None), ("svg", "svg")])
def test_any_backend_may_be_named_and_stays_the_callers(backend, kept):
    """The wheel's test draws a report under the missing one."""
    code = """
from bundlesim.rendering.figures.canvas import load_matplotlib, our_style
load_matplotlib()
with our_style():
    import matplotlib, os
named = os.environ["MPLBACKEND"]
print(named, matplotlib.get_backend() if named == "svg" else None)
"""
    assert python(code, MPLBACKEND=backend).stdout == f"{backend} {kept}\n"


@pytest.mark.slow
def test_the_fingerprint_is_of_the_loaded_solver_and_of_nothing_else(tmp_path):
    for name in ("bundlesim", "configs"):
        shutil.copytree(ROOT / name, f"site/{name}", ignore=shutil.ignore_patterns("*.nb[ci]"))
    Path("site/bundlesim/models/.#search.py").symlink_to("someone@somewhere.1234")
    for name in ("replication/exhibits", "advice/adviser"):
        with Path(f"site/bundlesim/studies/chapter2/{name}.py").open("a") as file:
            file.write("# edited")
    code = """
from bundlesim import store_run
with open("site/bundlesim/models/search.py", "a") as file:
    file.write("# edited once it was loaded")
print(store_run("chapter2", "chapter2-example").manifest["solver_fingerprint"], end="")
"""
    ours = bundlesim.store_run("chapter2", "chapter2-example", out="ours").manifest
    first, second = (python(code, PYTHONPATH=str(tmp_path / "site")).stdout for _ in range(2))
    assert ours["solver_fingerprint"] == first != second != ""


def test_a_manifest_that_lacks_any_key_is_refused_or_reported():
    bundlesim.store_run("chapter4", config("chapter4", fixed_price_1=50, fixed_price_2=50), out="x")
    whole = json.loads(Path("x/manifest.json").read_text())
    nested = [(key, name) for key in ("config", "counts", "timings") for name in whole[key]]
    for *parents, last in [*((key,) for key in whole), *nested]:
        manifest = json.loads(json.dumps(whole))
        del (manifest[parents[0]] if parents else manifest)[last]
        Path("x/manifest.json").write_text(json.dumps(manifest))
        try:
            assert bundlesim.report("x").folder.exists()
        except bundlesim.InputError as error:
            assert "manifest.json" in str(error)
            assert last in str(error)


def test_a_moved_run_names_its_new_place():
    bundlesim.store_run("chapter2", "chapter2-example", out="old place")
    Path("old place").rename("new place")
    Path("new place/instances.csv").write_text("status\n")
    with pytest.raises(bundlesim.InputError, match=r"example --out 'new place' --force$"):
        bundlesim.report("new place")


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_terminal_without_greek(encoding):
    result = cli("run", "chapter3", "--config", "chapter3-solve", encoding=encoding)
    assert result.returncode == 0
    assert "Delta" in result.stdout
    assert "?" not in result.stdout


def test_commands_are_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(shell, "IS_WINDOWS", True)
    line = shell.command_line("run", r"C:\a\b.yaml", "my runs\\", "x=[1,2]", 'a"b', "a&b")
    assert line == r'run C:\a\b.yaml "my runs\\" "x=[1,2]" "a\"b" "a&b"'


def test_a_closed_pipe_as_windows_reports_it():
    def refuse(text):
        raise OSError(errno.EINVAL, "Invalid argument")

    with Path("out").open("w") as file:
        assert (
            streams._PipeSafeStream(SimpleNamespace(write=refuse, fileno=file.fileno)).write("x")
            == 1
        )


def test_a_file_that_another_program_holds_open_is_kept(monkeypatch):
    def refuse(source, target):
        raise PermissionError(errno.EACCES, "Access is denied")

    Path("held.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0))
    with pytest.raises(bundlesim.RunError, match=r"held.csv: cannot replace it.*close it"):
        files.write_atomically(Path("held.csv"), [b"new"])
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
