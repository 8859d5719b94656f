"""The task of a worker, which solves one batch of instances and encodes it as CSV rows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bundlesim.contract.manifest import (
    ColumnType,
    Status,
)
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import STATUS_COLUMNS, InstanceFailed, Settings, Solver
from bundlesim.errors import RunError
from bundlesim.models.arrays import Array
from bundlesim.system.code import software
from bundlesim.system.csv_text import csv_columns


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


def solve_batch(batch: Batch) -> SolvedBatch:
    """Solve a batch on a worker, and encode its results."""
    if (installed := software()) != batch.software:
        raise RunError(
            f"a worker has {installed}, but this run has {batch.software}. Install the same "
            "versions everywhere, restart Python if the code has changed, then repeat the command."
        )
    parts = list(_solve_isolating(batch.solver, batch.columns, batch.settings))
    status, reason = (np.concatenate([part[key] for part in parts]) for key in ("status", "reason"))
    failures = [
        f"instance {batch.first_row + row + 1} ({_describe(batch.columns, row)}): {reason[row]}"
        for row in np.flatnonzero(status == "failed").tolist()
    ]
    rows = b"".join(_csv_rows(part, len(batch.columns)) for part in parts)
    fullest = max(parts, key=lambda part: (part["status"] == "ok").any())
    kinds = {name: _kind(values) for name, values in fullest.items()}
    return SolvedBatch(batch.number, rows, dict(Counter(status.tolist())), kinds, failures)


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
        if name in solver.text_results:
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
                yield from _solve_isolating(solver, part_of(columns, start, stop), settings)
        else:
            kind = "" if isinstance(error, InstanceFailed) else f"{type(error).__name__}: "
            outcome = {"status": "failed", "reason": f"{kind}{error}"}
            texts = {name: np.array([text], dtype=object) for name, text in outcome.items()}
            yield {
                **columns,
                **dict.fromkeys(solver.results_for(columns, settings), np.full(1, np.nan)),
                **texts,
            }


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


def _kind(values: Array) -> ColumnType:
    kinds: dict[str, ColumnType] = {"O": "text", "b": "boolean", "i": "integer"}
    return kinds.get(values.dtype.kind, "float")


def _describe(columns: Columns, row: int) -> str:
    values = {name: column[row] for name, column in columns.items()}
    return ", ".join(f"{name}={value}" for name, value in values.items() if str(value) != "nan")


def length_of(columns: Columns) -> int:
    """Return the number of instances in a set of columns."""
    return len(next(iter(columns.values())))


def part_of(columns: Columns, start: int, stop: int) -> Columns:
    """Return the instances from `start` up to `stop`."""
    return {name: values[start:stop] for name, values in columns.items()}
