"""Print every measure as a row of a Markdown table. Name measures to run only those."""

import compileall
import os
import platform
import sys
from importlib.metadata import version

import numpy as np

import bundlesim
from benchmarks import measure, quantecon_peer
from bundlesim.config.instances import Instances
from bundlesim.runs.batches import solve_columns
from bundlesim.runs.planning import batches_of
from tests.oracles import dynamic_pricing, stockpiling, trade_promotion
from tests.support import loaded

BARE_TYPER = """
import typer
app = typer.Typer(add_completion=False, rich_markup_mode=None)
app.command("one")(lambda: None), app.command("two")(lambda: None)
app()
"""


def row(name, result, ratio, must, goal=None, at_most=False):
    def verdict(bar):
        return "" if bar is None else f"{bar:,g} {'✓' if (ratio <= bar) == at_most else '✗'}"

    print(f"| {name} | {result} | {ratio:,.{0 if ratio > 100 else 2}f} ", end="")
    print(f"| {verdict(must)} | {verdict(goal)} |", flush=True)


def solver_seconds(study, reading, overrides=()):
    """Seconds an instance on one core, in the runner's own batches."""
    config = loaded(study, reading=reading, overrides=overrides)
    batches = list(batches_of(Instances(config)))
    seconds, _ = measure.best_seconds(
        lambda: [solve_columns(config.solver, each.columns, config.settings) for each in batches]
    )
    return seconds / sum(each.size for each in batches)


def peer_seconds(solve, study, reading, size):
    """A peer's seconds an instance on a seeded sample, and its largest relative gap to us."""
    rows = bundlesim.run(study, reading=reading, jobs=1).sample(size, random_state=0)
    rows = rows.to_dict("records")
    seconds, found = measure.best_seconds(lambda: [solve(each) for each in rows], 1)
    pairs = zip(found, rows, strict=True)
    gap = max(abs(value / ours[key] - 1) for theirs, ours in pairs for key, value in theirs.items())
    return seconds / size, gap


def beside(name, solve, study, reading, size, bars, repeats=1):
    rounds = [
        (solver_seconds(study, reading), *peer_seconds(solve, study, reading, size))
        for _ in range(repeats)
    ]
    ours, theirs, gap = np.min(rounds, axis=0)
    result = f"{1e3 * theirs:,.2f} ms against {1e3 * ours:.3f} ms; largest gap {gap:.0e}"
    row(name, result, theirs / ours, *bars)


def quantecon():
    name = "`DiscreteDP`, one strategy, over ours for all eight"
    beside(name, quantecon_peer.solve, "chapter3", "published", 300, (3, 10), repeats=5)


def scipy():
    for chapter, oracle, reading, size in (
        (2, trade_promotion, "literal", 40),
        (3, dynamic_pricing, "published", 4),
        (4, stockpiling, "corrected", 20),
    ):
        name = f"Plain SciPy over ours, chapter {chapter}"
        beside(name, oracle.solve, f"chapter{chapter}", reading, size, (100, 1000))


def scaling():
    shapes = ",".join(f"{shape:.2f}" for shape in np.linspace(2.55, 3.45, 10))
    tenfold = f"run chapter3 --set primary_shape=[{shapes}]"
    rounds = [
        (
            measure.bundlesim("run chapter3 --jobs 1", watch_memory=True),
            measure.bundlesim(f"{tenfold} --jobs 1", watch_memory=True),
            measure.bundlesim(f"{tenfold} --jobs 2"),
        )
        for _ in range(10)
    ]
    # Means, not best times: on a shared host one core is at its fastest more often than two are.
    small, large, (two, _) = np.mean(rounds, axis=0)
    name = "One worker over two, 60,750 instances"
    ratios = [alone[0] / shared[0] for _, alone, shared in rounds]
    spread = f"single rounds {min(ratios):.2f} to {max(ratios):.2f}"
    row(name, f"{large[0]:.1f} s against {two:.1f} s; {spread}", large[0] / two, 1.7, 1.9)
    for index, (what, unit, bar) in enumerate([("time", "s", 11), ("peak memory", "MB", 1.5)]):
        result = f"{large[index]:.1f} {unit} against {small[index]:.1f} {unit}"
        ratio = large[index] / small[index]
        row(f"Ten times the instances: {what}", result, ratio, bar, at_most=True)


def horizon():
    few = {"share_high_secondary": 0.5, "high_given_high": 0.7, "load_factor": 0.5}
    for periods in (30, 200):
        short, long = (
            solver_seconds("chapter3", "published", few | {"horizon": size})
            for size in (periods, 10 * periods)
        )
        name = f"Ten times the horizon and stock, from T = {periods}"
        result = f"{1e3 * long:.1f} ms against {1e3 * short:.2f} ms"
        row(name, result, long / short, 110, at_most=True)


def reproduce():
    times = sorted(measure.bundlesim("reproduce")[0] for _ in range(3))
    result = ", ".join(f"{seconds:.1f} s" for seconds in times)
    row("`reproduce` from nothing, in seconds", result, times[0], 60, 20, at_most=True)


def start_up():
    pairs = [
        (measure.bundlesim("--help")[0], measure.python("-c", BARE_TYPER, "--help")[0])
        for _ in range(20)
    ]
    ours, bare = np.min(pairs, axis=0)
    result = f"{1e3 * ours:.0f} ms against {1e3 * bare:.0f} ms"
    row("`--help` over a bare typer application", result, ours / bare, 1.5, at_most=True)


def million():
    shapes = ",".join(f"{shape:.3f}" for shape in np.linspace(2.5, 3.5, 165))
    command = f"run chapter3 --set primary_shape=[{shapes}]"
    seconds, peak = measure.bundlesim(command, watch_memory=True)
    row(
        "1,002,375 instances: peak MB of all processes",
        f"{seconds:.0f} s",
        peak,
        1000,
        at_most=True,
    )


if __name__ == "__main__":
    # An installed package has its bytecode, but a checkout under PYTHONDONTWRITEBYTECODE has none.
    compileall.compile_dir(bundlesim.__path__[0], quiet=1)
    usual = [quantecon, scipy, scaling, horizon, reproduce, start_up]
    named = {each.__name__: each for each in [*usual, million]}
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "quantecon"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, ",
        end="",
    )
    print(f"{libraries}\n\n| measure | times | figure | must | goal |\n|---|---|--:|--:|--:|")
    for benchmark in [named[name] for name in sys.argv[1:]] or usual:
        benchmark()
