"""The regression check: table values of stored runs against the project's baseline."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bundlesim.errors import InputError
from bundlesim.inputs.text import reading
from bundlesim.replication.analysis import Analysis
from bundlesim.replication.comparison import REPRODUCED
from bundlesim.reporting.tables import csv_bytes
from bundlesim.system.files import write_atomically, writing

BASELINE = Path(__file__).with_name("baseline.csv")
IS_IN_A_CHECKOUT = (Path(__file__).parents[2] / "pyproject.toml").exists()
COLUMNS = ("design", "reading", "exhibit", "item", "value", "verdict")
ABSOLUTE = 1e-5
RELATIVE = 1e-6

Key = tuple[str, str]
Baseline = dict[Key, dict[Key, tuple[float, str]]]
"""(design, reading) → (exhibit, item) → (value, verdict)."""


@dataclass(frozen=True)
class CheckResult:
    """The outcome of a regression check."""

    values: int
    """How many values were compared with the baseline."""
    printed_values: int
    """How many of those were also compared with print."""
    drifts: Sequence[str]
    skipped: Sequence[Path]
    """Runs that the baseline does not cover."""

    @property
    def passed(self) -> bool:
        """Whether something was checked and nothing drifted."""
        return self.values > 0 and not self.drifts


def check_runs(analyses: Iterable[Analysis], path: Path) -> CheckResult:
    """Compare every run that the baseline covers."""
    baseline = _read(path)
    values = 0
    printed = 0
    drifts = []
    skipped = []
    for analysis in analyses:
        expected = baseline.get((str(analysis.design), str(analysis.reading)))
        if expected is None:
            skipped.append(analysis.run.path)
            continue
        values += len(expected)
        printed += sum(verdict == REPRODUCED for _, verdict in expected.values())
        own = list(_drifts(analysis, expected))
        if path == BASELINE:  # one that an earlier version wrote may lack newer values
            added = sorted(analysis.cells.keys() - expected.keys())
            own += [f"{', '.join(key)} is not in the baseline" for key in added]
        drifts += [f"{analysis.run.path}: {drift}" for drift in own]
    return CheckResult(values, printed, drifts, skipped)


def update(analyses: Iterable[Analysis], path: Path) -> int:
    """Replace the baseline of each design and reading among the runs, and count the values."""
    new: Baseline = {}
    for analysis in analyses:
        reading = analysis.reading
        is_planned = (reading.name, *reading.changes) in analysis.study.also_replicated
        if analysis.design and (is_planned or not reading.changes):
            verdicts = {
                (value.exhibit, value.item): value.verdict for value in analysis.comparisons
            }
            new[analysis.design, str(analysis.reading)] = {
                key: (cell.value, verdicts.get(key, "")) for key, cell in analysis.cells.items()
            }
    if not new:
        raise InputError("no run has a shipped config's instances. First run: bundlesim reproduce")
    baseline = (_read(path) if path.exists() else {}) | new
    rows = [
        (*run, *key, float(f"{value:.9g}"), verdict)
        for run in sorted(baseline)
        for key, (value, verdict) in baseline[run].items()
    ]
    with writing(path.parent):
        write_atomically(path, [csv_bytes([COLUMNS, *rows])])
    return sum(map(len, new.values()))


def _drifts(analysis: Analysis, expected: dict[Key, tuple[float, str]]) -> Iterator[str]:
    if failed := analysis.run.manifest["counts"]["failed"]:
        yield f"{failed:,} instances failed"
    comparisons = {(value.exhibit, value.item): value for value in analysis.comparisons}
    for key, (before, verdict) in expected.items():
        name = ", ".join(key)
        now = analysis.cells[key].value if key in analysis.cells else math.nan
        is_empty = math.isnan(before) and math.isnan(now)
        if not (is_empty or abs(now - before) <= ABSOLUTE + RELATIVE * abs(before)):
            yield f"{name} is {now:.9g}, but the baseline has {before:.9g}"
        if verdict == REPRODUCED and (value := comparisons.get(key)) and value.verdict != verdict:
            yield f"{name} is {now:.9g}, but print has {value.printed:f} ± {value.tolerance:.3g}"


def _read(path: Path) -> Baseline:
    baseline: Baseline = {}
    with reading(path), path.open(encoding="utf-8-sig", newline="") as file:
        try:
            for row in csv.DictReader(file):
                run = baseline.setdefault((row["design"], row["reading"]), {})
                run[row["exhibit"], row["item"]] = float(row["value"] or "nan"), row["verdict"]
        except (KeyError, ValueError, csv.Error):
            raise InputError(
                f"{path} is not a baseline. Write one with: bundlesim update-baseline"
            ) from None
    return baseline
