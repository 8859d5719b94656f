"""Cut the instances into batches of about equal cost."""

from collections.abc import Iterator

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.models.arrays import Array
from bundlesim.runs.batch_solving import Batch, length_of, slice_columns
from bundlesim.system.code import software

BATCH_SECONDS = 0.35
"""The target duration of a batch: long compared with saving it, but cheap to lose."""
MOST_STRETCH = 10
"""A batch may take this multiple of `BATCH_SECONDS` to reach the solver's `least_instances`."""


def batches_of(instances: Instances) -> Iterator[Batch]:
    """Yield consecutive batches, whose bounds depend on estimated costs and not on the workers."""
    solver = instances.config.solver
    settings = instances.config.settings
    number = 0
    for first_row, columns in instances.chunks():
        with np.errstate(all="ignore"):
            spent = np.concatenate([[0.0], np.nan_to_num(solver.cost(columns, settings)).cumsum()])
        start = 0
        while start < length_of(columns):
            stop = _end_of_batch(spent, start, solver.least_instances)
            yield Batch(
                number=number,
                first_row=first_row + start,
                solver=solver,
                settings=settings,
                columns=slice_columns(columns, start, stop),
                seconds=float(spent[stop] - spent[start]),
                software=software(),
            )
            number += 1
            start = stop


def batch_at(instances: Instances, rows: Array) -> Batch:
    """Return a batch of chosen rows, for a trial or a check outside the run's own batches."""
    return Batch(
        number=0,
        first_row=int(rows[0]),
        solver=instances.config.solver,
        settings=instances.config.settings,
        columns=instances.rows(rows),
        seconds=0.0,
        software=software(),
    )


def _end_of_batch(spent: Array, start: int, least: int) -> int:
    """Return the index at which a batch ends, given the cumulative estimated seconds `spent`."""

    def reached_in(seconds: float) -> int:
        return int(spent.searchsorted(spent[start] + seconds)) - 1

    stretched = min(start + least, reached_in(MOST_STRETCH * BATCH_SECONDS))
    needs_its_own = np.diff(spent[start : stretched + 1]) > BATCH_SECONDS
    if needs_its_own.any():
        stretched = start + int(needs_its_own.argmax())
    return max(reached_in(BATCH_SECONDS), stretched, start + 1)
