"""The task of a worker, which solves one batch of instances and encodes it as CSV rows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from bundlesim.contract.manifest import (
    ColumnType,
    Status,
)
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import STATUS_COLUMNS, InstanceFailed, Settings, Solver
from bundlesim.errors import Infeasible, RunError
from bundlesim.models.arrays import Array
from bundlesim.system.code import software
from bundlesim.system.csv_text import csv_columns
from bundlesim.system.sources import Sources


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Consecutive instances, with everything that a worker needs to solve them without files."""

    number: int
    first_row: int
    solver: Solver
    settings: Settings
    columns: Columns
    seconds: float
    software: str
    """The software versions that the worker must also have."""

    @property
    def size(self) -> int:
        """The number of instances."""
        return length_of(self.columns)


@dataclass(frozen=True)
class SolvedBatch:
    """The results of a batch, encoded as rows of instances.csv."""

    number: int
    rows: bytes
    counts: dict[Status, int]
    kinds: dict[str, ColumnType]
    """The type of each column."""
    failures: list[str]
    sources: Sources = field(default_factory=dict)
    """The user's files that the worker has imported."""


def solve_batch(batch: Batch) -> SolvedBatch:
    """Solve a batch on a worker, and encode its results."""
    if (installed := software()) != batch.software:
        raise RunError(
            f"a worker has {installed}, but this run has {batch.software}. Install the same "
            "versions everywhere, restart Python if the code has changed, then repeat the command."
        )
    parts = list(_solve_isolating(batch.solver, batch.columns, batch.settings))
    return replace(_encode_batch(batch, parts), sources=batch.solver.sources())


def failed_batch(batch: Batch, reason: str) -> SolvedBatch:
    """Encode a batch of one instance as failed, without solving it."""
    return _encode_batch(
        batch, [_unsolved_columns(batch.solver, batch.columns, batch.settings, "failed", reason)]
    )


def join_batches(parts: Sequence[SolvedBatch]) -> SolvedBatch:
    """Join the consecutive parts of one batch."""
    counts: Counter[Status] = Counter()
    for part in parts:
        counts.update(part.counts)
    return SolvedBatch(
        parts[0].number,
        b"".join(part.rows for part in parts),
        dict(counts),
        reduce(merge_kinds, (part.kinds for part in parts)),
        [failure for part in parts for failure in part.failures],
        {path: found for part in parts for path, found in part.sources.items()},
    )


def merge_kinds(
    first: dict[str, ColumnType], second: dict[str, ColumnType]
) -> dict[str, ColumnType]:
    """Combine column types. A column of empty cells counts as float, so any other type wins."""
    return (
        second | {name: kind for name, kind in first.items() if kind != "float"}
        if first
        else second
    )


def _encode_batch(batch: Batch, parts: list[Columns]) -> SolvedBatch:
    status, reason = (np.concatenate([part[key] for part in parts]) for key in ("status", "reason"))
    failures = [
        f"{describe_instance(batch.columns, row, batch.first_row)}: {reason[row]}"
        for row in np.flatnonzero(status == "failed").tolist()
    ]
    rows = b"".join(_csv_rows(part, len(batch.columns)) for part in parts)
    kinds = ({name: column_type(values) for name, values in part.items()} for part in parts)
    counts = dict(Counter(status.tolist()))
    return SolvedBatch(batch.number, rows, counts, reduce(merge_kinds, kinds), failures)


def _unsolved_columns(
    solver: Solver, columns: Columns, settings: Settings, status: Status, reason: str
) -> Columns:
    return {
        **columns,
        **dict.fromkeys(solver.results_for(columns, settings), np.full(1, np.nan)),
        "status": np.array([status], dtype=object),
        "reason": np.array([reason], dtype=object),
    }


def solve_columns(solver: Solver, columns: Columns, settings: Settings) -> Columns:
    """Return the parameters, results, status and reason. A non-finite result is a failure."""
    with np.errstate(all="ignore"):
        results = solver.solve(columns, settings)
    reason = results.get("reason", np.full(length_of(columns), "")).astype(object)
    status = np.where(reason == "", "ok", "infeasible").astype(object)
    if "failure" in results:
        has_failed = results["failure"] != ""
        status[has_failed] = "failed"
        reason[has_failed] = results["failure"][has_failed]
    for name in solver.results_for(columns, settings):
        if name in solver.unchecked_results:
            continue
        is_bad = (
            np.isinf(results[name]) if name in solver.may_be_empty else ~np.isfinite(results[name])
        )
        is_bad &= status == "ok"
        status[is_bad] = "failed"
        reason[is_bad] = f"the solver gave no finite {name}"
    solved = {name: results[name] for name in solver.results_for(columns, settings)}
    return {**columns, **solved, "status": status, "reason": reason}


def _solve_isolating(solver: Solver, columns: Columns, settings: Settings) -> Iterator[Columns]:
    """Solve the instances. If the solver raises, bisect them so that only the faulty ones fail."""
    size = length_of(columns)
    try:
        yield solve_columns(solver, columns, settings)
    except RunError:
        raise
    except Exception as error:
        if size > 1:
            for start, stop in ((0, size // 2), (size // 2, size)):
                yield from _solve_isolating(solver, slice_columns(columns, start, stop), settings)
        else:
            if isinstance(error, Infeasible):
                yield _unsolved_columns(
                    solver, columns, settings, "infeasible", str(error) or "infeasible"
                )
                return
            kind = "" if isinstance(error, InstanceFailed) else f"{type(error).__name__}: "
            yield _unsolved_columns(solver, columns, settings, "failed", f"{kind}{error}")


def _csv_rows(solved: Columns, inputs: int) -> bytes:
    """Encode solved columns as CSV, with empty results for instances that were not solved."""
    columns = list(solved.values())
    is_ok = solved["status"] == "ok"
    for index in range(inputs, len(columns) - len(STATUS_COLUMNS)):
        results = columns[index]
        if results.dtype != float:  # or whole numbers would become floats
            results = results.astype(object)
        columns[index] = np.where(is_ok, results, np.nan)
    return csv_columns(columns)


def column_type(values: Array) -> ColumnType:
    """Return the type under which a manifest lists a column."""
    kinds: dict[str, ColumnType] = {"O": "text", "b": "boolean", "i": "integer"}
    return kinds.get(values.dtype.kind, "float")


def describe_instance(columns: Columns, row: int, first_row: int) -> str:
    """Name an instance by its number and its values, as in "instance 3 (x=1.5)"."""
    values = (
        f"{name}={column[row]}" for name, column in columns.items() if str(column[row]) != "nan"
    )
    return f"instance {first_row + row + 1} ({', '.join(values)})"


def length_of(columns: Columns) -> int:
    """Return the number of instances in a set of columns."""
    return len(next(iter(columns.values())))


def slice_columns(columns: Columns, start: int, stop: int) -> Columns:
    """Return the instances from `start` up to `stop`."""
    return {name: values[start:stop] for name, values in columns.items()}
