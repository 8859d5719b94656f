"""Solve batches on workers, and find the instances that end a worker's process."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

from bundlesim.errors import WorkerCrashed
from bundlesim.parallel.workers import Workers
from bundlesim.runs.batch_solving import (
    Batch,
    SolvedBatch,
    failed_batch,
    join_batches,
    slice_columns,
    solve_batch,
)

CRASH_REASON = "solve ended its process, by a crash in compiled code, an exit or a lack of memory"
PARTS = 16
"""A batch that crashes is split into this many parts. Each crash costs the start of a worker."""


def solve_batches(
    batches: Iterator[Batch], workers: Workers, seconds: float
) -> Generator[SolvedBatch, None, None]:
    """Yield the solved batches. A user's instance that crashes its worker fails alone."""
    running: dict[int, Batch] = {}

    def dispatched() -> Iterator[Batch]:
        for batch in batches:
            running[batch.number] = batch
            yield batch

    while True:
        try:
            with closing(workers.map(solve_batch, dispatched(), seconds)) as results:
                for solved in results:
                    del running[solved.number]
                    yield solved
            return
        except WorkerCrashed:
            if not any(batch.solver.is_user_defined for batch in running.values()):
                raise
        while running:
            yield solve_alone(running.pop(min(running)), replace(workers, is_isolated=True))


def solve_alone(batch: Batch, workers: Workers) -> SolvedBatch:
    """Solve a batch while nothing else runs, splitting it until each crash is one instance's."""
    try:
        return workers.call(solve_batch, batch)
    except WorkerCrashed:
        if batch.size == 1:
            return failed_batch(batch, CRASH_REASON)
    size = math.ceil(batch.size / PARTS)
    parts = (
        replace(
            batch,
            first_row=batch.first_row + start,
            columns=slice_columns(batch.columns, start, start + size),
        )
        for start in range(0, batch.size, size)
    )
    return join_batches([solve_alone(part, workers) for part in parts])
