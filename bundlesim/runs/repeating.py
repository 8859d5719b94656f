"""Solve a few instances of a user's study again, and compare them with their stored results.

This finds what no checksum can: an undeclared data file, a changed library, or random results.
"""

import csv
import io
import math
import time
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.contract.manifest import RepeatCheck, Trial
from bundlesim.inputs.delimited import long_cells
from bundlesim.parallel.workers import Workers
from bundlesim.runs.batch_solving import SolvedBatch, describe_instance
from bundlesim.runs.crashes import solve_alone
from bundlesim.runs.partitioning import batch_at
from bundlesim.runs.trial import spread_rows

MOST_REPEATED = 8
TIME_SHARE = 0.05
LEAST_SECONDS = 1.0
"""The check may take this long, or `TIME_SHARE` of the run's solving time if that is longer."""
RELATIVE = 1e-9
NOISE = 1e-12
"""The tolerances relative to a value, and to the largest sampled value of its measure."""
USUAL_CAUSES = (
    "The usual causes are unseeded random numbers, state that is kept between calls, a scratch "
    "file that workers share, and a batched function that mixes rows."
)
TOO_SLOW = "The instances are too slow to repeat, so it was not checked that solve is repeatable."

Samples = dict[str, list[float | None]]
"""The measures of a few instances, keyed by row index. Those of an unsolved one are None."""


class Difference(NamedTuple):
    """An instance that gave another result when it was solved again."""

    samples: Samples
    """The instance's new measures."""
    description: str


class Repeater:
    """Solves single instances of a run again, within a small share of the run's time."""

    def __init__(self, instances: Instances, trial: Trial, workers: Workers) -> None:
        self._instances = instances
        self._trial = trial
        self._workers = workers
        self._measures = instances.config.solver.measures
        self._seconds = max(LEAST_SECONDS, TIME_SHARE * trial["seconds"] * instances.count)
        self.is_too_slow = trial["seconds"] > self._seconds

    def sample(
        self,
        rows: Sequence[range],
        load: Callable[[int], SolvedBatch | None],
        numbers: Sequence[int],
    ) -> Samples:
        """Read a few instances from the saved batches `numbers`. `rows` has each batch's rows."""
        ends = np.cumsum([len(rows[number]) for number in numbers])
        samples = {}
        for position in spread_rows(int(ends[-1]), MOST_REPEATED):
            index = int(ends.searchsorted(position, side="right"))
            row = rows[numbers[index]][position - ends[index]]
            if batch := load(numbers[index]):
                status, measures = self._read_checkpoint_row(
                    batch, row - rows[numbers[index]].start
                )
                if status != "failed":
                    samples[str(row)] = measures
        return samples

    def first_difference(self, samples: Samples) -> Difference | None:
        """Solve the sampled instances one at a time, until one differs or the time is used up."""
        spent = 0.0
        scales = np.nan_to_num(np.abs(np.array(list(samples.values()), dtype=float))).max(
            axis=0, initial=0
        )
        for position, (row, before) in enumerate(samples.items()):
            if spent + self._trial["seconds"] > self._seconds:
                break
            batch = batch_at(self._instances, np.array([int(row)]))
            began = time.perf_counter()
            now = self._read_checkpoint_row(solve_alone(batch, self._workers), 0)[1]
            # The first call may include the start of a worker.
            spent += time.perf_counter() - began if position else self._trial["seconds"]
            for name, old, new, scale in zip(self._measures, before, now, scales, strict=True):
                if not _is_same(old, new, NOISE * scale):
                    instance = describe_instance(batch.columns, 0, int(row))
                    change = f"{name} was {_format_value(old)} and is now {_format_value(new)}"
                    return Difference({row: now}, f"for {instance}, {change}")
        return None

    def check(self, samples: Samples) -> RepeatCheck:
        """Test whether the instances of a finished run give the same results on their own."""
        check = RepeatCheck(outcome="same", warning="", samples=samples, trial=self._trial)
        if self.is_too_slow or not samples:
            check["outcome"] = "not checked"
            check["warning"] = TOO_SLOW if samples else ""
        elif difference := self.first_difference(samples):
            check["outcome"] = "different"
            check["warning"] = (
                f"solve does not give the same result twice: {difference.description}. "
                f"{USUAL_CAUSES}"
            )
        return check

    def _read_checkpoint_row(
        self, batch: SolvedBatch, offset: int
    ) -> tuple[str, list[float | None]]:
        lines = csv.reader(io.StringIO(batch.rows.decode(), newline=""))
        with long_cells():
            cells = dict(zip(batch.kinds, next(islice(lines, offset, None)), strict=True))
        return cells["status"], [
            float(cells[name]) if cells[name] else None for name in self._measures
        ]


def _is_same(old: float | None, new: float | None, noise: float) -> bool:
    if old is None or new is None:
        return old is new
    return math.isclose(old, new, rel_tol=RELATIVE, abs_tol=noise)


def _format_value(value: float | None) -> str:
    return "not solved" if value is None else f"{value:.12g}"
