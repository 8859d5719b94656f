"""Whole commands, as a user runs them."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import best_of_rounds, bundlesim, limit, python, release, row

BARE_TYPER = """
import typer
app = typer.Typer(add_completion=False, rich_markup_mode=None)
app.command("one")(lambda: None), app.command("two")(lambda: None)
app()
"""


SOLVE = "solve chapter3 --config chapter3-solve"
DOUBTS = {
    "chapter2": "target_demand_slope:[140,160]",
    "chapter3": "arrival_probability:[0.6,0.8]",
    "chapter4": "valuation_1_low:[2,4]",
}


def chapter3_times(copies):
    """A run of so many times the dissertation's grid."""
    shapes = ",".join(f"{shape:.3f}" for shape in np.linspace(2.5, 3.5, copies))
    return f"run chapter3 --set primary_shape=[{shapes}]"


def chapter4():
    closed = "run chapter4 --reading corrected --set customers=closed_form"
    commands = "run chapter4 --reading corrected", f"{closed} --set max_stockpile_periods=8", closed
    offers, exact, long, usual = best_of_rounds("run chapter4 --config chapter4-offers", *commands)
    limit("All three offers over none, `run`", offers, exact, 5, 2)
    limit("Exact customers over the closed form, `run`", exact, usual, 15, 3)
    limit("The closed form with T up to 8 over 2, `run`", long, usual, 8, 4)


def reproduce():
    rounds = []
    for _ in range(4):
        with release() as before, TemporaryDirectory() as now:
            places = before, now, now
            rounds.append([bundlesim("reproduce", folder=at, is_first=True)[0] for at in places])
    old, first, second = np.min(rounds, axis=0)
    limit("The first `reproduce` after an install, over 0.2.0's", first, old, 0.7, 0.33)
    limit("`reproduce` a second time, over the first", second, first, 0.15, 0.03)


def solve():
    for study, doubt in DOUBTS.items():
        plain = f"solve {study} --config {study}-solve"
        times = best_of_rounds(f"{plain} --set uncertain.{doubt.replace(':', '=')}", plain)
        limit(f"`solve {study}` with `uncertain`, over without", *times, 5)


def first_use():
    for command, must in ((SOLVE, 3), ("run chapter3", 2.5)):
        rounds = [
            [bundlesim(command, is_first=cold)[0] for cold in (True, False)] for _ in range(5)
        ]
        first, later = np.min(rounds, axis=0)
        limit(f"The first `{command[:14].strip(' -')}`, over a later one", first, later, must, 1.3)


def real_sizes():
    season = f"{SOLVE} --out advice --set inventory=400 --set price_reviews=10 --set horizon="
    busier = "--set arrival_probability=1 --set observed.primary_rate="
    commands = f"{season}20000 {busier}1%", f"{season}200000 {busier}0.1%"
    shipped, usual, tenfold = best_of_rounds(f"{SOLVE} --out advice", *commands)
    limit("`solve --out` for 20,000 visitors, over the shipped config", usual, shipped, 3)
    limit("Ten times the visitors, over that", tenfold, usual, 2)
    with TemporaryDirectory() as folder:
        peak = bundlesim(commands[0], watch_memory=True, folder=folder)[1]
        size = sum(path.stat().st_size for path in Path(folder, "advice").iterdir()) / 1e6
    row("Its peak memory in MB", "", peak, 1000, at_most=True)
    row("Its files in MB", "", size, 5, at_most=True)


def with_a_fit():
    test = Path(__file__).parents[1] / "tests/reference/price-test-opposed.csv"
    prices = "--set fixed_primary_price=40 --set fixed_secondary_price=25"
    fitted = f"{SOLVE} --set segments=null --set price_test={test} {prices}"
    later = best_of_rounds(fitted, SOLVE)
    limit("`solve` with a fit, over one without", *later, 2)
    first = best_of_rounds(fitted, SOLVE, is_first=True, rounds=2)
    row("Seconds that it adds to the first use", "", first[0] - first[1], 5, at_most=True)


def tests():
    """CPU seconds of lint and tests, once everything is compiled. Takes twenty minutes."""

    def cpu_seconds(folder):
        # Without this, the commands that a release's tests start would run the installed code.
        own = os.environ | {"PYTHONPATH": str(folder)}
        before = os.times()
        for check in ("ruff check .", "mypy", "pytest -q"):
            command = [sys.executable, "-m", *check.split()]
            result = subprocess.run(command, cwd=folder, env=own, capture_output=True, text=True)
            if result.returncode:
                raise RuntimeError(f"{check} failed in {folder}:\n{result.stdout[-2000:]}")
        return sum(os.times()[2:4]) - sum(before[2:4])

    with release() as before:
        places = Path(__file__).parents[1], before
        now, old = np.min([[cpu_seconds(at) for at in places] for _ in range(2)], axis=0)
    limit("CPU time of the tests, over 0.2.0's", now, old, 1.1, 0.6)


def workers():
    """Two commands that share nothing show what the machine's second core is worth.

    On a shared host a single round can be a fifth off, so there are many.
    """

    def halves_at_once():
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(bundlesim, [f"{chapter3_times(55)} --jobs 1"] * 2))[0]

    def whole(jobs):
        return bundlesim(f"{chapter3_times(110)} --jobs {jobs}")[0]

    one, *others = np.transpose([(whole(1), whole(2), halves_at_once()) for _ in range(10)])
    names = "One worker over two, 668,250 instances", "Over two commands with half each, at once"
    for name, two, bars in zip(names, others, ((1.8, 1.95), (None, None)), strict=True):
        # Means, not best times: on a shared host one core is at its fastest more often than two.
        times = f"{one.mean():.1f} s against {two.mean():.1f} s"
        rounds = f"rounds {min(one / two):.2f} to {max(one / two):.2f}"
        row(name, f"{times}; {rounds}", one.mean() / two.mean(), *bars)


def million():
    found = []
    for copies in (165, 17):
        with TemporaryDirectory() as folder:
            commands = chapter3_times(copies), "report"
            found.append([bundlesim(x, watch_memory=True, folder=folder) for x in commands])
    for name, (seconds, peak), (less, _) in zip(("run", "report"), *found, strict=True):
        limit(f"`{name}`: 1,002,375 instances over 103,275", seconds, less, 10.7)
        row(f"`{name}`: their peak memory in MB", "", peak, 1000, at_most=True)


def segments():
    """Seeded lines with the eleven columns and the proportions of a grocer's export."""
    random, count = np.random.default_rng(0), 1_500_000
    basket = np.sort(random.integers(0, count // 10, count))
    columns = {
        "household": basket % 2500,
        "store": basket % 400,
        "basket_id": 31_000_000_000 + basket,
        "item": random.integers(10**6, 10**7, count),
        "product": np.char.add("category ", (random.zipf(1.3, count) % 300).astype(str)),
        "quantity": random.integers(1, 4, count),
        "paid": random.integers(50, 2000, count) / 100,
        "discount": random.integers(-150, 150, count).clip(0) / 100,
        "coupon": 0.0,
        "week": basket % 53,
        "time": pd.Timestamp("2017") + pd.to_timedelta(200 * basket, "s"),
    }
    with TemporaryDirectory() as folder:
        path = os.fspath(Path(folder) / "lines.csv")
        pd.DataFrame(columns).to_csv(path, index=False)
        ours = "-m", "bundlesim", "segments", path, "--primary=category 5", "--secondary=category 9"
        theirs = "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path
        times = np.min([[python(*x)[0] for x in (ours, theirs)] for _ in range(3)], axis=0)
    limit("`segments` on 1.5 million lines, over `pandas.read_csv`", *times, 3, 1.2)


def start_up():
    rounds = [(bundlesim("--help")[0], python("-c", BARE_TYPER, "--help")[0]) for _ in range(20)]
    limit("`--help` over a bare typer application", *np.min(rounds, axis=0), 1.5)
