"""The regression check: the table values of stored runs against a baseline."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bundlesim.analysis.comparison import REPRODUCED
from bundlesim.analysis.groups import RunGroup, group_runs
from bundlesim.analysis.runs import Analysis
from bundlesim.contract.exhibits import Cell
from bundlesim.errors import InputError, warn
from bundlesim.prose import counted, joined
from bundlesim.regression.baseline import (
    BASELINE,
    Accepted,
    RunKey,
    Values,
    read_baseline,
    write_baseline,
)
from bundlesim.regression.values import CROSS_RUN_EXHIBITS, TOTAL, Key, basic_values, further_values
from bundlesim.rendering.tables.formats import spreadsheet_text

ABSOLUTE = 1e-5
MOST_USUAL_DIGITS = 6
"""A value that is shown with more decimals is small, and `ABSOLUTE` shrinks to suit it."""
RELATIVE = 1e-6
LARGEST_RELATIVE = 5e-4
"""In a user's run, a larger relative change is a drift unless the value is noise around zero."""
SEARCH_NOISE = 1e-9
"""The chapters' numerical searches cannot tell a smaller value from zero."""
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
    out_of_date: Sequence[str]
    """A sentence on each run whose code, config or data has changed since it was made."""
    newly_guarded: Sequence[str]
    """The values that a baseline of an earlier release could not have. They fail no check."""
    strict: bool

    @property
    def passed(self) -> bool:
        """Whether values were compared, none drifted and, if strict, all are current."""
        is_incomplete = bool(self.not_compared or self.out_of_date)
        return self.values > 0 and not self.drifts and not (self.strict and is_incomplete)


def check_runs(analyses: Sequence[Analysis], path: Path, strict: bool) -> CheckResult:
    """Compare every run that the baseline covers, and name the rest."""
    baseline = read_baseline(path)
    compared: list[Accepted] = []
    drifts = []
    skipped = []
    not_compared = []
    newly_guarded = []
    matched = set()
    groups = _groups_by_run(analyses)
    for key, analysis in zip(_run_keys(analyses), analyses, strict=True):
        place = analysis.run.path
        counterpart = _matching_baseline_run(key, baseline)
        if counterpart is None:
            skipped.append(place)
            not_compared.append(f"{place}: the baseline does not have this run")
            continue
        matched.add(counterpart)
        cells = basic_values(analysis)
        further = further_values(analysis, groups.get(place))
        expected = dict(baseline[counterpart])
        if TOTAL in expected:
            cells |= further
        else:
            exhibits = joined(list(dict.fromkeys(exhibit for exhibit, _ in further)))
            newly_guarded.append(f"{place}: {counted(len(further), 'value')} of {exhibits}")
        for item in [
            item for item in expected if item[0] in CROSS_RUN_EXHIBITS and item not in cells
        ]:
            del expected[item]
            not_compared.append(
                f"{place}: {item[0]} lacks a run that the baseline compares it with"
            )
        compared += expected.values()
        drifts += [f"{place}: {drift}" for drift in _find_drifts(analysis, cells, expected)]
        added = (
            item[0] if item[0] in CROSS_RUN_EXHIBITS else ", ".join(item)
            for item in cells
            if item not in expected
        )
        not_compared += [f"{place}: {item} is not in the baseline" for item in added]
    expected_runs = (key for key in baseline if key.folder or key.design not in ON_REQUEST)
    not_compared += [
        f"{key}: only the baseline has it" for key in expected_runs if key not in matched
    ]
    return CheckResult(
        values=len(compared),
        printed_values=sum(value.verdict == REPRODUCED for value in compared),
        drifts=drifts,
        skipped=skipped,
        not_compared=list(dict.fromkeys(not_compared)),
        out_of_date=[sentence for analysis in analyses for sentence in analysis.out_of_date],
        newly_guarded=newly_guarded,
        strict=strict,
    )


def record_baseline(analyses: Sequence[Analysis], path: Path) -> int:
    """Record these runs in a baseline, keep its other runs, and return the number of values."""
    baseline = read_baseline(path) if path.exists() else {}
    new: dict[RunKey, Values] = {}
    groups = _groups_by_run(analyses)
    for key, analysis in zip(_run_keys(analyses), analyses, strict=True):
        if path == BASELINE and not key.design:
            warn(f"{analysis.run.path} is not a shipped design. To record it, name a --baseline.")
            continue
        if failed := analysis.run.manifest["counts"]["failed"]:
            warn(f"{analysis.run.path}: {failed:,} instances failed, which no check will pass.")
        analysis.warn_if_untrustworthy()
        values = _accepted_values(analysis, groups.get(analysis.run.path))
        new[key._replace(folder="") if path == BASELINE else key] = values
    if not new:
        raise InputError("there is no run to record. Make one with: bundlesim run")
    replaced = {_matching_baseline_run(key, baseline) for key in new}
    write_baseline(path, {key: baseline[key] for key in baseline.keys() - replaced} | new)
    return sum(map(len, new.values()))


def _groups_by_run(analyses: Sequence[Analysis]) -> dict[Path, RunGroup]:
    """Return the group in which a report shows each run."""
    groups = group_runs(analyses)
    return {analysis.run.path: group for group in groups for analysis in group.runs.values()}


def _accepted_values(analysis: Analysis, group: RunGroup | None) -> Values:
    verdicts = {(value.exhibit, value.item): value.verdict for value in analysis.comparisons}
    cells = basic_values(analysis) | further_values(analysis, group)
    return {key: Accepted(cell.value, verdicts.get(key, "")) for key, cell in cells.items()}


def _run_keys(analyses: Sequence[Analysis]) -> list[RunKey]:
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


def _matching_baseline_run(run: RunKey, recorded: Collection[RunKey]) -> RunKey | None:
    """Return the recorded run with the same folder name, or else with the same shipped design."""
    same_name = [key for key in recorded if key.folder and key.folder == run.folder]
    same_design = [key for key in recorded if key.design and key[:2] == run[:2]]
    return next(iter(same_name + same_design), None)


def _find_drifts(analysis: Analysis, cells: Mapping[Key, Cell], expected: Values) -> Iterator[str]:
    if failed := analysis.run.manifest["counts"]["failed"]:
        yield f"{counted(failed, 'instance')} failed"
    comparisons = {(value.exhibit, value.item): value for value in analysis.comparisons}
    for key, (before, verdict) in expected.items():
        name = ", ".join(key)
        if key not in cells:
            yield f"{name} is gone, but the baseline has {before:.9g}"
            continue
        now = cells[key].value
        if not _is_within_tolerance(cells[key], before, analysis):
            yield f"{name} is {now:.9g}, but the baseline has {before:.9g}"
        if verdict == REPRODUCED and (value := comparisons.get(key)) and value.verdict != verdict:
            yield f"{name} is {now:.9g}, but print has {value.printed:f} ± {value.tolerance:.3g}"


def _is_within_tolerance(cell: Cell, before: float, analysis: Analysis) -> bool:
    """Return whether a value equals its baseline, within the tolerance for its kind of run."""
    if math.isnan(before) or math.isnan(cell.value):
        return math.isnan(before) and math.isnan(cell.value)
    absolute = ABSOLUTE if cell.digits <= MOST_USUAL_DIGITS else 10.0 ** -(cell.digits + 2)
    tolerance = absolute + RELATIVE * abs(before)
    if not analysis.design:
        noise = cell.noise if analysis.study.solver.is_user_defined else SEARCH_NOISE
        if max(abs(cell.value), abs(before)) > noise:
            tolerance = min(tolerance, LARGEST_RELATIVE * abs(before))
    return abs(cell.value - before) <= tolerance
