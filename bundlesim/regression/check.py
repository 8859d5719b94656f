"""The regression check: the table values of stored runs against a baseline."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bundlesim.analysis.comparison import REPRODUCED
from bundlesim.analysis.runs import Analysis
from bundlesim.contract.exhibits import Cell, Table
from bundlesim.contract.manifest import STATUSES
from bundlesim.errors import InputError, warn
from bundlesim.regression.baseline import (
    BASELINE,
    Accepted,
    RunKey,
    Values,
    read_baseline,
    write_baseline,
)
from bundlesim.rendering.tables.formats import spreadsheet_text

ABSOLUTE = 1e-5
MOST_USUAL_DIGITS = 6
"""A value that is shown with more decimals is small, and `ABSOLUTE` shrinks to suit it."""
RELATIVE = 1e-6
ON_REQUEST = ("chapter4-exact",)
"""Designs in the project's own baseline that `reproduce` does not run."""


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """The outcome of a regression check."""

    values: int
    """How many values were compared with the baseline."""
    printed_values: int
    """How many of those were also compared with print."""
    drifts: Sequence[str]
    skipped: Sequence[Path]
    """The runs that the baseline does not cover."""
    not_compared: Sequence[str]
    """Each run or value that only one side has."""
    strict: bool

    @property
    def passed(self) -> bool:
        """Whether something was checked, nothing drifted and, if strict, nothing was left out."""
        return self.values > 0 and not self.drifts and not (self.strict and self.not_compared)


def check_runs(analyses: Sequence[Analysis], path: Path, strict: bool) -> CheckResult:
    """Compare every run that the baseline covers, and name the rest."""
    baseline = read_baseline(path)
    compared: list[Accepted] = []
    drifts = []
    skipped = []
    not_compared = []
    matched = set()
    for key, analysis in zip(_keys(analyses), analyses, strict=True):
        place = analysis.run.path
        counterpart = _counterpart(key, baseline)
        if counterpart is None:
            skipped.append(place)
            not_compared.append(f"{place}: the baseline does not have this run")
            continue
        matched.add(counterpart)
        expected = baseline[counterpart]
        values = table_values(analysis)
        compared += expected.values()
        drifts += [f"{place}: {drift}" for drift in _drifts(analysis, values, expected)]
        added = (", ".join(cell) for cell in values if cell not in expected)
        not_compared += [f"{place}: {cell} is not in the baseline" for cell in added]
    expected_runs = (key for key in baseline if key.folder or key.design not in ON_REQUEST)
    not_compared += [
        f"{key}: only the baseline has it" for key in expected_runs if key not in matched
    ]
    return CheckResult(
        values=len(compared),
        printed_values=sum(value.verdict == REPRODUCED for value in compared),
        drifts=drifts,
        skipped=skipped,
        not_compared=not_compared,
        strict=strict,
    )


def record_baseline(analyses: Sequence[Analysis], path: Path) -> int:
    """Record these runs in a baseline, keep its other runs, and return the number of values."""
    baseline = read_baseline(path) if path.exists() else {}
    new: dict[RunKey, Values] = {}
    for key, analysis in zip(_keys(analyses), analyses, strict=True):
        if path == BASELINE and not key.design:
            warn(f"{analysis.run.path} is no shipped design. To record it, name a --baseline.")
            continue
        if failed := analysis.run.manifest["counts"]["failed"]:
            warn(f"{analysis.run.path}: {failed:,} instances failed, which no check will pass.")
        new[key._replace(folder="") if path == BASELINE else key] = table_values(analysis)
    if not new:
        raise InputError("there is no run to record. Make one with: bundlesim run")
    replaced = {_counterpart(key, baseline) for key in new}
    write_baseline(path, {key: baseline[key] for key in baseline.keys() - replaced} | new)
    return sum(map(len, new.values()))


def table_values(analysis: Analysis) -> Values:
    """Return every number that the report shows for a run, keyed by (exhibit, item)."""
    verdicts = {(value.exhibit, value.item): value.verdict for value in analysis.comparisons}
    cells = dict(analysis.cells)
    for status in STATUSES:
        cells["Instances", status] = Cell(analysis.run.manifest["counts"][status])
    for table in analysis.common_tables:
        repeats: Counter[str] = Counter()
        for item, cell in _items(table.source or table):
            repeats[item] += 1
            cells[table.name, item if repeats[item] == 1 else f"{item} ({repeats[item]})"] = cell
    return {
        (spreadsheet_text(exhibit), spreadsheet_text(item)): Accepted(
            cell.value if math.isfinite(cell.value) else math.nan,
            verdicts.get((exhibit, item), ""),
            cell.digits,
        )
        for (exhibit, item), cell in cells.items()
    }


def _items(table: Table) -> Iterator[tuple[str, Cell]]:
    """Yield each number of a table, named by its row's key cells and its column."""
    keys = table.key_columns
    for row in table.rows:
        labels = (
            entry if isinstance(entry, str) else f"{entry.value:.10g}" for entry in row[:keys]
        )
        name = ", ".join(map("=".join, zip(table.header, labels, strict=False)))
        for column, entry in zip(table.header[keys:], row[keys:], strict=True):
            if not isinstance(entry, str):
                yield f"{name}, {column}", entry


def _keys(analyses: Sequence[Analysis]) -> list[RunKey]:
    """Return each run's key, using the parent folder to distinguish folders with the same name."""
    folders = [analysis.run.path.resolve() for analysis in analyses]
    counts = Counter(folder.name for folder in folders)
    names = (
        folder.name if counts[folder.name] == 1 else "/".join(folder.parts[-2:])
        for folder in folders
    )
    return [
        RunKey(analysis.design or "", str(analysis.reading), spreadsheet_text(name))
        for analysis, name in zip(analyses, names, strict=True)
    ]


def _counterpart(run: RunKey, recorded: Collection[RunKey]) -> RunKey | None:
    """Return the recorded run with the same folder name, or else with the same shipped design."""
    same_name = [key for key in recorded if key.folder and key.folder == run.folder]
    same_design = [key for key in recorded if key.design and key[:2] == run[:2]]
    return next(iter(same_name + same_design), None)


def _drifts(analysis: Analysis, values: Values, expected: Values) -> Iterator[str]:
    if failed := analysis.run.manifest["counts"]["failed"]:
        yield f"{failed:,} instances failed"
    comparisons = {(value.exhibit, value.item): value for value in analysis.comparisons}
    for key, (before, verdict, _) in expected.items():
        name = ", ".join(key)
        if key not in values:
            yield f"{name} is gone, but the baseline has {before:.9g}"
            continue
        now = values[key].value
        is_empty = math.isnan(before) and math.isnan(now)
        digits = values[key].digits
        absolute = ABSOLUTE if digits <= MOST_USUAL_DIGITS else 10.0 ** -(digits + 2)
        if not (is_empty or abs(now - before) <= absolute + RELATIVE * abs(before)):
            yield f"{name} is {now:.9g}, but the baseline has {before:.9g}"
        if verdict == REPRODUCED and (value := comparisons.get(key)) and value.verdict != verdict:
            yield f"{name} is {now:.9g}, but print has {value.printed:f} ± {value.tolerance:.3g}"
