import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bundlesim
from tests.support import COMMAND, MISSING_BACKEND, ROOT, cli, snapshot, spawn, spawn_in_turn

pytestmark = pytest.mark.slow


def test_help_has_examples_and_does_not_import_the_numerical_stack():
    result = spawn("--help", environment={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {
        line.rpartition("|")[2].strip().split(".")[0] for line in result.stderr.splitlines()
    }
    assert "typer" in imported
    assert "bundlesim run chapter3" in result.stdout
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "joblib", "pydantic"}


def test_segments_does_not_import_the_solvers():
    Path("lines.csv").write_text("basket_id,product,discount\n1,tea,0\n2,pot,0\n")
    arguments = "segments", "lines.csv", "--primary", "pot", "--secondary", "tea"
    result = spawn(*arguments, environment={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "2 baskets" in result.stdout
    assert "bundlesim.baskets.counting" in result.stderr
    assert "bundlesim.studies.registry" not in result.stderr


def test_version():
    assert spawn("--version").stdout == f"bundlesim {bundlesim.__version__}\n"


def test_run_prints_the_reading_the_table_and_the_files():
    Path("my grid é.yaml").write_text(cli("config", "chapter4").stdout, "utf-8")
    result = cli("run", "CHAPTER4", "--config", "my grid é.yaml", "--reading", "literal")
    assert result.returncode == 0
    assert "solving 6,300" in result.stderr
    for text in ("Reading: literal", "25.47% (4.69)", "results/my grid é-literal/instances.csv"):
        assert text in result.stdout


def test_a_dry_run_counts_and_writes_nothing():
    result = cli("run", "chapter3", "--dry-run", "--set", "horizon={start: 10, stop: 59, step: 1}")
    assert "Instances: 101,250" in result.stdout
    assert "Estimated time: about" in result.stdout
    assert snapshot(".") == {}


@pytest.mark.parametrize(
    "arguments",
    [
        "run chapter9",
        "run chapter3 --config missing.yaml",
        "run chapter3 --config .",
        "run chapter3 --reading best",
        "run chapter3 --set horizon=-1",
        "run chapter3 --jobs 0",
        "solve chapter3 --config chapter3",
        "segments missing.csv --primary a --secondary b",
        "config chapter9",
        "report missing",
        "check missing",
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments):
    result = cli(*arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1
    assert snapshot(".") == {}


def test_output_closed_early():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "run", "chapter2", "--config", "chapter2-example", "--out", "out"]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert result.returncode == 0
    assert "Traceback" not in result.stderr
    assert "rror" not in result.stderr
    assert len(bundlesim.load_run("out").instances) == 1


@pytest.mark.parametrize(
    ("study", "files"),
    [
        ("chapter2", ["terms.tex", "composition-map.png"]),
        ("chapter3", ["policy.csv", "policy.png", "seasons.pdf"]),
        ("chapter4", ["baskets.csv", "revenue-surface.png", "exact-policy.png"]),
    ],
)
def test_solve_prints_json_and_writes_its_files(study, files):
    quick = ["--set", "solve.seasons=100"] if study == "chapter3" else []
    arguments = "--config", f"{study}-solve", *quick, "--json", "--out", "advice"
    printed = cli("solve", study, *arguments).stdout
    assert printed == Path("advice/solution.json").read_text()
    assert json.loads(printed, parse_constant=pytest.fail)["status"] == "ok"
    assert all(Path("advice", name).stat().st_size for name in files)


def test_solve_reports_an_infeasible_instance():
    result = cli("solve", "chapter2", "--config", "chapter2-solve", "--set", "target_unit_cost=900")
    assert result.returncode == 0
    assert "no feasible solution: the buyer cannot" in result.stdout


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(bundlesim, name).__doc__ for name in bundlesim.__all__)


def test_a_wheel_works_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path / "dist"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        wheel.extractall("site")
    installed = {"PYTHONPATH": str(tmp_path / "site"), "MPLBACKEND": MISSING_BACKEND}
    Path("site/bundlesim/version.py").write_text('__version__ = "from the wheel"\n')
    commands = "--version", "run chapter2 --config chapter2-example", "report", "check"
    result = spawn_in_turn(*commands, **installed)
    assert "from the wheel" in result.stdout
    assert result.returncode == 0
    assert "0 drifts" in result.stdout


@pytest.mark.parametrize(("reading", "is_said"), [("published", True), ("corrected", False)])
def test_a_grid_of_ones_own_is_pointed_to_the_corrected_reading(reading, is_said):
    printed = cli("run", "chapter2", "--config", "chapter2-solve", "--reading", reading).stdout
    assert ("For decisions, use the reading corrected" in printed) == is_said
    assert "For decisions" not in cli("run", "chapter2", "--config", "chapter2-example").stdout


def test_an_installed_baseline_is_not_overwritten(monkeypatch):
    monkeypatch.setattr("bundlesim.api.IS_IN_A_CHECKOUT", False)
    result = cli("update-baseline")
    assert result.returncode == 2
    assert "--baseline" in result.stderr
