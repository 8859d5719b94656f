"""Small instances and helpers that many tests share."""

import io
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import bundlesim
from bundlesim.cli import main
from bundlesim.config.instances import Instances
from bundlesim.config.loading import load_config
from bundlesim.runs import partitioning
from bundlesim.studies.registry import find_study
from bundlesim.system.hashing import hash_of
from tests import paced

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "bundlesim"]
PACED = [sys.executable, ROOT / "tests/paced.py"]
IN_TURN = """
import sys
from bundlesim.cli import main
for command in sys.argv[1:]:
    sys.argv[1:] = command.split()
    try:
        main()
    except SystemExit as stop:
        if stop.code:
            raise
"""
MISSING_BACKEND = "module://matplotlib_inline.backend_inline"
"""What a notebook leaves in MPLBACKEND for a command that runs in another environment."""
SMALL_RUN = ["run", "chapter2", "--set", "sample.per_distribution=1", "--set", "composition=1:1"]
SHARES = {"share_high_secondary": 0.5, "high_given_high": 0.7, "low_given_low": 0.5}
CLOSED_FORM = {"customers": "closed_form"}
GRIDS = {
    "chapter2": {
        "holding_rate": 0.2,
        "forward_buy_cycles": 3,
        **{
            f"{role}_{name}": value
            for role, values in (
                ("target", (30000, 150, 70, 400, 400)),
                ("secondary", (20000, 200, 45, 350, 350)),
            )
            for name, value in zip(
                (
                    "demand_intercept",
                    "demand_slope",
                    "unit_cost",
                    "seller_order_cost",
                    "buyer_order_cost",
                ),
                values,
                strict=True,
            )
        },
    },
    "chapter3": {
        "horizon": 10,
        "load_factor": 0.5,
        **SHARES,
        "primary_scales": [100, 50],
        "secondary_scales": [50, 25],
    },
    "chapter4": {"complementarity": 0.3, **SHARES, "valuations_1": [8, 2], "valuations_2": [4, 2]},
}


def config(study, **changes):
    """Return a one-instance config. A change to None removes the parameter."""
    grid = GRIDS[study] | changes
    return {"grid": {key: value for key, value in grid.items() if value is not None}}


def solved(study, reading="corrected", assumptions=None, **changes):
    """Return the rows of a small run."""
    source = config(study, **changes) | {"assumptions": assumptions}
    return bundlesim.run(study, source, reading=reading, jobs=1)


def loaded(study, *arguments, **options):
    """Return a validated config."""
    return load_config(find_study(study).solver, *arguments, **options)


def batch(study, source=None, **arguments):
    """Return the columns and settings of a config, as a solver gets them."""
    found = loaded(study, source, **arguments)
    return next(Instances(found).chunks())[1], found.settings


def against_reference(study, reading, first_result):
    """Our results and the reference values of the same instances."""
    reference = pd.read_csv(ROOT / "tests/reference" / f"{study}.csv").query("reading == @reading")
    split = reference.columns.get_loc(first_result)
    reference.iloc[:, 1:split].to_csv("cases.csv", index=False)
    source = {"instances": "cases.csv", "assumptions": CLOSED_FORM if study == "chapter4" else None}
    ours = bundlesim.run(study, source, reading=reading, jobs=1)
    return ours, reference.iloc[:, split:].reset_index(drop=True)


def cli(*arguments, encoding="utf-8"):
    """Run the command line in this process, which has already paid for its imports."""
    words, status = ["bundlesim", *map(str, arguments)], 0
    streams = [io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2)]
    on_sigterm = signal.getsignal(signal.SIGTERM)
    with (
        patch.object(sys, "argv", words),
        redirect_stdout(streams[0]),
        redirect_stderr(streams[1]),
        warnings.catch_warnings(),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
        finally:
            signal.signal(signal.SIGTERM, on_sigterm)
    printed, errors = (each.detach().getvalue().decode(encoding) for each in streams)
    return subprocess.CompletedProcess(words, status, printed, errors)


def spawn(*arguments, environment=None, program=COMMAND, **options):
    """Run it in a new process, for a test of start-up, the environment or the real streams."""
    return subprocess.run(
        [*program, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | (environment or {}),
        timeout=300,
        **options,
    )


def spawn_in_turn(*commands, **environment):
    """Several commands in one new process, which stops at the first that fails."""
    return spawn(*commands, program=[sys.executable, "-c", IN_TURN], environment=environment)


def python(code, **environment):
    return spawn(program=[sys.executable, "-c", code], environment=environment)


def resume():
    """Let the small run in `out` go to its end, in the batches of `part_way`."""
    with patch.object(partitioning, "BATCH_SECONDS", paced.BATCH_SECONDS):
        return cli(*SMALL_RUN, "--out", "out")


def wait_until(condition, seconds=60):
    """Poll until `condition` holds. The limit only stops a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


def snapshot(folder):
    """Every path below a folder, with a hash of each file."""
    return {path: path.is_file() and hash_of(path) for path in Path(folder).rglob("*")}
