"""The trial of a user-defined study, which finds the names of its results and its speed."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.contract.manifest import Trial
from bundlesim.contract.solver import InstanceFailed, InvalidResults
from bundlesim.errors import Infeasible, InputError, WorkerCrashed, warn
from bundlesim.models.arrays import Array
from bundlesim.parallel.workers import Workers
from bundlesim.runs.batch_solving import Batch, describe_instance, slice_columns
from bundlesim.runs.crashes import CRASH_REASON
from bundlesim.runs.partitioning import batch_at

FIRST_INSTANCES = 10
"""The trial tries this many instances from the start, and then as many from all over the run."""
TIMED_SECONDS = 0.05
LONG_ENOUGH = 20.0
"""A first call that takes this many seconds is not timed again. A shorter one may have compiled."""
MOST_TIMED = 4096
GOLDEN_RATIO = (1 + 5**0.5) / 2


def spread_rows(count: int, size: int) -> list[int]:
    """Return up to `size` row indices, any first few of which are spread over the run.

    Even spacing could meet the same level of a grid's axis every time, which this sequence avoids.
    """
    inside = ((step * GOLDEN_RATIO % 1) * count for step in range(1, 4 * size))
    return list(dict.fromkeys([count - 1, 0, *map(int, inside)]))[:size]


def run_trial(instances: Instances, workers: Workers, is_dry_run: bool) -> Trial:
    """Solve instances until one succeeds, and then time a few. A dry run does not search far."""
    count = instances.count
    probes = dict.fromkeys(
        [*range(min(FIRST_INSTANCES, count)), *spread_rows(count, FIRST_INSTANCES)]
    )
    errors: list[tuple[str, InstanceFailed]] = []
    names: list[str] = []
    seconds = 0.0
    for rows in chain((np.array([row]) for row in probes), () if is_dry_run else _all_rows(count)):
        batch = batch_at(instances, rows)
        try:
            names, seconds, error = workers.call(_first_success, batch)
        except WorkerCrashed:
            error = InstanceFailed(CRASH_REASON)
        if names:
            break
        if error and batch.size == 1:
            errors.append((describe_instance(batch.columns, 0, batch.first_row), error))
        invalid = [error for _, error in errors if isinstance(error, InvalidResults)]
        if len(invalid) >= min(FIRST_INSTANCES, count):
            raise InputError(f"{invalid[0]}.")
    if is_dry_run and errors:
        first = "{} fails with {}.".format(*errors[0])
        if not names:
            raise InputError(
                f"none of the {len(probes):,} instances that were tried is solved: {first}"
            )
        warn(first)
    trial = Trial(results=names or list(instances.config.solver.results), seconds=seconds)
    if names and count > 1 and seconds < LONG_ENOUGH:
        with suppress(WorkerCrashed):
            trial["seconds"] = _seconds_per_instance(instances, trial, workers)
    return trial


def _all_rows(count: int) -> Iterator[Array]:
    """Yield the rows in chunks, for a run that the first tries did not cover."""
    for start in range(FIRST_INSTANCES, count, MOST_TIMED):
        yield np.arange(start, min(start + MOST_TIMED, count))


@np.errstate(all="ignore")
def _first_success(batch: Batch) -> tuple[list[str], float, InstanceFailed | None]:
    """Return the result names and time of the first instance that is solved, or else an error."""
    batch.solver.sources()  # a worker loads the study here, which is not part of the time
    error = None
    seconds = 0.0
    for row in range(batch.size):
        began = time.perf_counter()
        try:
            names = batch.solver.result_names(
                slice_columns(batch.columns, row, row + 1), batch.settings
            )
        except (InstanceFailed, Infeasible) as failure:
            error = failure if isinstance(failure, InstanceFailed) else error
            seconds = time.perf_counter() - began
        else:
            return names, time.perf_counter() - began, None
    return [], seconds, error


def _seconds_per_instance(instances: Instances, trial: Trial, workers: Workers) -> float:
    """Time ever larger samples of instances, spread over the run, until the time is measurable."""
    solver = instances.config.solver.with_trial(trial)
    size = 1
    while True:
        batch = batch_at(instances, (np.arange(size) * 2 + 1) * instances.count // (2 * size))
        seconds = workers.call(_measure_seconds, replace(batch, solver=solver))
        if seconds > TIMED_SECONDS or 4 * size > min(instances.count, MOST_TIMED):
            return seconds / size
        size *= 4


def _measure_seconds(batch: Batch) -> float:
    began = time.perf_counter()
    with suppress(InstanceFailed, Infeasible), np.errstate(all="ignore"):
        batch.solver.solve(batch.columns, batch.settings)
    return time.perf_counter() - began
