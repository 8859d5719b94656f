"""A stored run with its findings and its comparison with print."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Figure, Findings, Table
from bundlesim.contract.solver import Solver
from bundlesim.contract.study import Study
from bundlesim.replication.comparison import CALIBRATION, NOT_REPRODUCED, Comparison, compare, tally
from bundlesim.replication.designs import design_of, shipped
from bundlesim.reporting.sweep.effects import Sweep, sweep_of
from bundlesim.reporting.sweep.exhibits import Swept, side_by_side
from bundlesim.reporting.tables import MISMATCH, NO_EVIDENCE, Printed
from bundlesim.runs.stored import StoredRun, command_of
from bundlesim.studies.registry import find_study

LISTED_INSTANCES = 50


@dataclass(frozen=True)
class Analysis:
    """What can be said of a run without solving anything."""

    run: StoredRun
    study: Study
    design: str | None
    """The shipped config whose instances it has. Only then do printed values apply."""
    by: Sequence[str] = ()
    """What to group by, in place of the axes that it swept."""
    is_brief: bool = False
    """Whether only the strongest axis gets a figure. The others still get their tables."""

    @cached_property
    def findings(self) -> Findings:
        """The study's own exhibits and claims."""
        is_solved = self.run.manifest["counts"]["ok"]
        return self.study.findings(self.run, self.design) if is_solved else Findings([], [])

    @cached_property
    def cells(self) -> dict[tuple[str, str], Cell]:
        """Every named table value, by (exhibit, item)."""
        return {
            (table.name, item): cell
            for table in self.findings.tables
            for item, cell in table.named_cells().items()
        }

    @cached_property
    def comparisons(self) -> Sequence[Comparison]:
        """Each printed value with ours."""
        is_closest = self.run.assumptions == self.study.solver.assumptions_of("published")
        return compare(self.study, self.cells, is_closest) if self.design else []

    @cached_property
    def sweep(self) -> Sweep | None:
        """Its headline measures along its axes, unless nothing was solved."""
        return (
            sweep_of(self.run, self.study, self.by) if self.run.manifest["counts"]["ok"] else None
        )

    @cached_property
    def swept(self) -> Swept:
        """The exhibits of its sweep."""
        return Swept.of(self.sweep, self.is_brief) if self.sweep else Swept()

    @cached_property
    def listing(self) -> Table | None:
        """Its instances one by one, if they are few and the user's own."""
        is_listed = not self.design and self.run.manifest["instances"] <= LISTED_INSTANCES
        return _listing(self.run, self.study) if is_listed else None

    @property
    def is_drawn(self) -> bool:
        """Whether its sweep gets figures. The dissertation's grids get them once for each study."""
        return bool(self.by) or not self.comparisons or self.design == self.study.name

    @property
    def changes(self) -> list[str]:
        """How it departs from its reading and from the design's seed, as `--set` would say it."""
        named = departures(self.study.solver, self.run.reading, self.run.assumptions)
        changes = [f"{key}={word(value)}" for key, value in named.items()]
        seed = self.run.manifest["seed"]
        if self.design and self.run.manifest["sampling"]:
            changes += [f"seed={seed}"] * (seed != shipped(self.study.name, self.design)["seed"])
        return changes

    @property
    def reading(self) -> str:
        """The reading in force, with any departure from it."""
        return " + ".join([self.run.reading, *self.changes])

    @property
    def command(self) -> str:
        """A command that makes this run."""
        if not self.design:
            return command_of(self.run)
        config = f" --config {self.design}" * (self.design != self.study.name)
        changes = "".join(f" --set {change}" for change in self.changes)
        return f"bundlesim run {self.study.name}{config} --reading {self.run.reading}{changes}"

    def printed(self, table: Table) -> dict[str, Printed]:
        """The printed values that belong beside a table's cells."""
        cells = table.named_cells()
        return {
            each.item: Printed(
                f"{float(each.printed):,.{len(each.printed.partition('.')[2])}f}",
                float(each.printed),
                {NOT_REPRODUCED: MISMATCH, CALIBRATION: NO_EVIDENCE}.get(each.verdict, ""),
            )
            for each in self.comparisons
            if each.exhibit == table.name and each.item in cells
        }

    def left_out(self) -> list[str]:
        """A sentence on the instances that were not solved, if there are any."""
        counts = self.run.manifest["counts"]
        kinds = [f"{counts[kind]:,} {kind}" for kind in ("infeasible", "failed") if counts[kind]]
        return [
            f"Instances left out of the means: {' and '.join(kinds)}. The reason column of "
            "instances.csv says why."
        ] * bool(kinds)

    def remarks(self) -> list[str]:
        """The study's notes, after any instances left out and the tally against print."""
        remarks = self.left_out()
        if self.comparisons:
            remarks.append("Printed values reproduced: {} of {}.".format(*tally(self.comparisons)))
        if claims := self.findings.claims:
            remarks.append(
                f"Conclusions that hold: {sum(x.holds for x in claims)} of {len(claims)}."
            )
        return [*remarks, *self.findings.notes, *_mean_errors(self.comparisons, self.cells)]


@dataclass(frozen=True)
class Family:
    """Runs that share their instances, with the folder of each one's files in the report."""

    runs: dict[str, Analysis]
    variations: list[Analysis]
    """Runs that change one assumption of a design's published reading. They get no exhibits."""

    @property
    def lead(self) -> Analysis:
        """The run that is shown in full."""
        return next(iter(self.runs.values()))

    @property
    def title(self) -> str:
        """The study's title, and the config's name if it is not the study's own."""
        return self.lead.study.title + self._variant

    @property
    def short_title(self) -> str:
        """Such as "Chapter 2 (worked example)"."""
        return self.lead.study.short_title + self._variant

    @property
    def subject(self) -> str:
        """The study's title without its chapter."""
        return self.lead.study.title.partition(": ")[2]

    @property
    def _variant(self) -> str:
        study, name = self.lead.study, self.lead.design or next(iter(self.runs))
        return "" if name == study.name else f" ({study.headline.names.get(name, name)})"

    @cached_property
    def side_by_side(self) -> Figure | None:
        """The headline measures of each run, if there are several."""
        readings = [each.reading for each in self.runs.values()]
        sweeps = {
            each.reading + f" ({name})" * (readings.count(each.reading) > 1): each.sweep
            for name, each in self.runs.items()
            if each.sweep
        }
        return side_by_side(sweeps) if len(sweeps) > 1 else None


def analyse(run: StoredRun, by: Sequence[str] = (), is_replication: bool = False) -> Analysis:
    """Each part reads the run when it is first asked for."""
    design = design_of(run)
    return Analysis(
        run, find_study(run.study), design, by, is_replication and bool(design) and not by
    )


def _mean_errors(
    comparisons: Sequence[Comparison], cells: dict[tuple[str, str], Cell]
) -> list[str]:
    """The mean absolute error of each large table that mostly does not reproduce."""
    groups: dict[str, list[Comparison]] = {}
    for each in comparisons:
        if each.role == "result" and each.exhibit.startswith("Table"):
            quantity = each.item.rpartition(", ")[2]
            groups.setdefault(f"{each.exhibit} {quantity}", []).append(each)
    errors = []
    for name, group in groups.items():
        reproduced, counted = tally(group)
        if 2 * reproduced < counted:
            error = sum(abs(each.computed - float(each.printed)) for each in group) / len(group)
            cell = cells[group[0].exhibit, group[0].item]
            errors.append(f"{name} {error:.{cell.digits}f}{' points' * (cell.unit == '%')}")
    return [f"Mean absolute error against print: {'; '.join(errors)}."] if errors else []


def departures(solver: Solver, reading: str, assumptions: Mapping[str, Any]) -> dict[str, Any]:
    """The switches to name beside a reading, without those that then follow by themselves."""
    usual = solver.assumptions_of(reading)
    named = {key: value for key, value in assumptions.items() if value != usual.get(key)}
    for key in list(named):
        others = {name: value for name, value in named.items() if name != key}
        if solver.assumptions_of(reading, others) == assumptions:
            named = others
    return named


def word(value: object) -> str:
    """A switch's value as a config writes it."""
    return str(value).lower()


def _listing(run: StoredRun, study: Study) -> Table:
    """A small run's instances one by one: labels, the parameters that vary, and main results."""
    frame, labels = pd.concat(run.chunks()), run.manifest["labels"]
    varying = [
        name for name in study.solver.schema.names if name in frame and frame[name].nunique() > 1
    ]
    columns = [*labels, *varying[:4], *study.main_results, "status"]

    def entry(name: str, value: str | float) -> Entry:
        if isinstance(value, str):
            return value
        if name in study.rounded_up:
            return Cell(float(np.ceil(value * 1000)) / 1000, 3)
        return Cell(value, 0 if frame[name].dtype.kind == "i" else 3)

    rows = [
        [str(number), *map(entry, columns, row)]
        for number, row in enumerate(frame[columns].itertuples(index=False), start=1)
    ]
    whole: list[list[Entry]] = [
        [str(number), *(x if isinstance(x, str) else Cell(x) for x in row)]
        for number, row in enumerate(frame[columns].itertuples(index=False), start=1)
    ]
    header = ["#", *(x if x in labels else study.headline.words(x) for x in columns)]
    note = "instances.csv has every parameter and result."
    return Table(
        "Instances",
        "One by one",
        header,
        rows,
        source=Table("", "", ["#", *columns], whole),
        note=note,
    )
