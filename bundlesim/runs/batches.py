"""What a worker does: solve one batch into CSV rows."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import to_json

from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings, Solver
from bundlesim.errors import RunError
from bundlesim.models.arrays import Array
from bundlesim.system.code import code_hash, is_importable, software

STATUSES = ("ok", "infeasible", "failed")
code_hash(__name__)


@dataclass(frozen=True)
class Batch:
    """All that a worker needs. It reads and writes no file."""

    number: int
    first_row: int
    solver: Solver
    settings: Settings
    columns: Columns
    seconds: float
    software: str
    """What the worker must have too."""

    @property
    def size(self) -> int:
        """The number of instances."""
        return length_of(self.columns)


@dataclass(frozen=True)
class SolvedBatch:
    """A batch as rows of instances.csv."""

    number: int
    rows: bytes
    counts: dict[str, int]
    kinds: dict[str, str]
    """Every column, as text, integer, float or boolean."""
    failures: list[str]


def modules_of(solver: Solver) -> tuple[str, str]:
    """The modules that, with their imports, a worker must have as we do.

    A class from a script travels with each batch, so there it is the nearest base that counts.
    """
    modules = (base.__module__ for base in type(solver).__mro__)
    return __name__, next(filter(is_importable, modules))


def solve_batch(batch: Batch) -> SolvedBatch:
    """The task that runs on a worker."""
    if (own := software(*modules_of(batch.solver))) != batch.software:
        raise RunError(
            f"a worker has {own}, but this run has {batch.software}. Install the same versions "
            "everywhere, restart Python if the code has changed, then repeat the command."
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
    """Parameters, results, status and reason. A result that is not finite is a failure."""
    # Freeing one large block makes glibc keep later ones, which saves a page fault on every array.
    np.empty(30_000_000, dtype=np.uint8)
    with np.errstate(all="ignore"):
        results = solver.solve(columns, settings)
    reason = results.get("reason", np.full(length_of(columns), "")).astype(object)
    status = np.where(reason == "", "ok", "infeasible").astype(object)
    for name in solver.results_for(settings):
        is_bad = (
            np.isinf(results[name]) if name in solver.may_be_empty else ~np.isfinite(results[name])
        )
        is_bad &= status == "ok"
        status[is_bad], reason[is_bad] = "failed", f"the solver gave no finite {name}"
    solved = {name: results[name] for name in solver.results_for(settings)}
    return {**columns, **solved, "status": status, "reason": reason}


def csv_line(cells: list[str]) -> bytes:
    """One row of text cells."""
    return (",".join(map(_quoted, cells)) + "\n").encode()


def _solve_isolating(solver: Solver, columns: Columns, settings: Settings) -> Iterator[Columns]:
    """If the solver raises, halve the batch until only the instances at fault are lost."""
    size = length_of(columns)
    try:
        yield solve_columns(solver, columns, settings)
    except Exception as error:
        if size > 1:
            for start, stop in ((0, size // 2), (size // 2, size)):
                yield from _solve_isolating(solver, part_of(columns, start, stop), settings)
        else:
            outcome = {"status": "failed", "reason": f"{type(error).__name__}: {error}"}
            texts = {name: np.array([text], dtype=object) for name, text in outcome.items()}
            yield {
                **columns,
                **dict.fromkeys(solver.results_for(settings), np.full(1, np.nan)),
                **texts,
            }


def _csv_rows(solved: Columns, inputs: int) -> bytes:
    cells = [_cells(values) for values in solved.values()]
    unsolved = solved["status"] != "ok"
    for results in cells[inputs:-2]:
        results[unsolved] = ""
    lines = map(",".join, zip(*(column.tolist() for column in cells), strict=True))
    return ("\n".join(lines) + "\n").encode()


def _cells(values: Array) -> Array:
    """Text that reads back as the same values. A value that repeats is formatted once."""
    if values.dtype == object:
        quoted = {text: _quoted(text) for text in set(values)}
        return np.array([quoted[text] for text in values], dtype=object)
    distinct, position = np.unique(values, return_inverse=True)
    if values.dtype == float:
        distinct += 0.0  # no negative zero, which equals zero and so would depend on the batch
    texts = _reprs(distinct)
    texts[distinct != distinct] = ""
    return np.asarray(texts[position])


def _reprs(numbers: Array) -> Array:
    """As `repr` gives them. JSON has the same digits much sooner, but spells exponents its way."""
    texts = np.empty(len(numbers), dtype=object)
    is_plain = (numbers.dtype == float) & (abs(numbers) >= 1e-3) & (abs(numbers) < 1e15)
    texts[is_plain] = to_json(numbers[is_plain].tolist()).decode()[1:-1].split(",")
    texts[~is_plain] = list(map(repr, numbers[~is_plain].tolist()))
    return texts


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def _kind(values: Array) -> str:
    return {"O": "text", "b": "boolean", "i": "integer"}.get(values.dtype.kind, "float")


def _describe(columns: Columns, row: int) -> str:
    values: dict[str, Any] = {name: column[row] for name, column in columns.items()}
    return ", ".join(f"{name}={value}" for name, value in values.items() if value == value)


def length_of(columns: Columns) -> int:
    """The number of instances."""
    return len(next(iter(columns.values())))


def part_of(columns: Columns, start: int, stop: int) -> Columns:
    """Some consecutive instances."""
    return {name: values[start:stop] for name, values in columns.items()}
