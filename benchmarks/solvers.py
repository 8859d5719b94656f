"""The solvers alone, on one core, against peers and against each other."""

import numpy as np

import bundlesim
from benchmarks import quantecon_peer
from benchmarks.measure import best_seconds, row, times
from bundlesim.config.instances import Instances
from bundlesim.config.loading import load_config
from bundlesim.runs.batch_solving import solve_columns
from bundlesim.runs.partitioning import batches_of
from bundlesim.studies.registry import find_study
from oracles import dynamic_pricing, stockpiling, trade_promotion

CLOSED_FORM = {"customers": "closed_form"}


def solver_seconds(study, reading, overrides=(), repeats=3):
    """Seconds an instance, in the runner's own batches."""
    config = load_config(find_study(study).solver, reading=reading, overrides=overrides)
    batches = list(batches_of(Instances(config)))
    seconds, _ = best_seconds(
        lambda: [solve_columns(config.solver, each.columns, config.settings) for each in batches],
        repeats,
    )
    return seconds / sum(each.size for each in batches)


def beside(name, solve, design, size, repeats=1):
    """Time another solver on a seeded sample, and find its largest relative gap to ours."""
    study, reading, overrides = design
    rows = bundlesim.run(study, reading=reading, overrides=overrides, jobs=1)
    rows, ours, theirs = rows.sample(size, random_state=0).to_dict("records"), np.inf, np.inf
    for _ in range(repeats):
        seconds, found = best_seconds(lambda: [solve(each) for each in rows], 1)
        ours, theirs = min(ours, solver_seconds(*design)), min(theirs, seconds / size)
    pairs = zip(found, rows, strict=True)
    gap = max(abs(value / own[key] - 1) for other, own in pairs for key, value in other.items())
    result = f"{1e3 * theirs:,.2f} ms against {1e3 * ours:.3f} ms; gap {gap:.0e}"
    row(name, result)


def quantecon():
    name = "`DiscreteDP` for one strategy, against ours for all eight"
    beside(name, quantecon_peer.solve, ("chapter3", "published", ()), 300, repeats=3)


def scipy():
    for oracle, design, size in (
        (trade_promotion, ("chapter2", "literal", ()), 40),
        (dynamic_pricing, ("chapter3", "published", ()), 4),
        (stockpiling, ("chapter4", "corrected", CLOSED_FORM), 20),
    ):
        name = f"Plain SciPy against ours, chapter {design[0][-1]}"
        beside(name, oracle.solve, design, size)


def joint():
    few = {"share_high_secondary": 0.5, "high_given_high": [0, 0.7], "low_given_low": [0.3, 1]}
    designs = few | {"regular_prices": "joint"}, ()
    rounds = [[solver_seconds("chapter3", "corrected", x, 2) for x in designs] for _ in range(3)]
    times("Chapter 3, an instance: joint prices, and sequential ones", *np.min(rounds, axis=0))


def customers():
    exact, closed, long = (
        solver_seconds("chapter4", "corrected", overrides, 2)
        for overrides in ((), CLOSED_FORM, CLOSED_FORM | {"max_stockpile_periods": 8})
    )
    times("Chapter 4, an instance: the closed form, with T up to 8, exact", closed, long, exact)


def horizon():
    few = {"share_high_secondary": 0.5, "high_given_high": 0.7, "load_factor": 0.5}
    seasons = (few | {"horizon": periods} for periods in (30, 300, 2000))
    seconds = [solver_seconds("chapter3", "published", season) for season in seasons]
    times("Chapter 3, an instance at T = 30, 300 and 2,000", *seconds)
