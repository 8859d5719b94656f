"""A stored run with its findings and its comparison with print."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.analysis.clusters import cluster_table
from bundlesim.analysis.comparison import CALIBRATION, NOT_REPRODUCED, Comparison, compare, tally
from bundlesim.analysis.readings import A_COMPARISON, CLOSEST, FOR_DECISIONS, Reading, switch_text
from bundlesim.analysis.replications import instance_means
from bundlesim.analysis.sweep.effects import Sweep, sweep_of
from bundlesim.analysis.sweep.exhibits import SweepExhibits
from bundlesim.analysis.sweep.summary import note_on_undefined
from bundlesim.config.loading import load_config
from bundlesim.config.shipped import shipped_config
from bundlesim.config.tables import read_tables
from bundlesim.contract.exhibits import Cell, Entry, Findings, Table
from bundlesim.contract.headline import digits_for
from bundlesim.contract.manifest import (
    StoredConfig,
    replications_of,
)
from bundlesim.contract.parameters import Schema
from bundlesim.contract.solver import Solver
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import warn
from bundlesim.inputs.documents import Document
from bundlesim.prose import joined
from bundlesim.rendering.tables.formats import MISMATCH, NO_EVIDENCE, PrintedValue
from bundlesim.runs.command import Command
from bundlesim.runs.layout import MANIFEST
from bundlesim.runs.stored import StoredRun, command_of
from bundlesim.system.sources import changed_files

LISTED_INSTANCES = 50
LISTED_PARAMETERS = 4


KEYS_NOT_DEFINING_INSTANCES = ("reading", "assumptions", "seed", "solve")


@dataclass(frozen=True)
class Analysis:
    """The tables, figures and comparisons of a stored run, each computed on first use."""

    run: StoredRun
    study: StudyDefinition
    design: str | None
    """The shipped config with the same instances, if any. Only then do printed values apply."""
    by: Sequence[str] = ()
    """The columns to group by, in place of the axes that the run varied."""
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
        """The comparison of each printed value with the computed one."""
        is_closest = self.run.assumptions == self.study.solver.assumptions_of("published")
        return compare(self.study, self.cells, is_closest) if self.design else []

    @property
    def tests_printed_values(self) -> bool:
        """Whether the run tests the printed values, which only the published reading does."""
        return self.run.reading == CLOSEST.name and bool(self.comparisons)

    @cached_property
    def sweep(self) -> Sweep | None:
        """The run's measures along its axes, or None if no instance was solved."""
        if not self.run.manifest["counts"]["ok"]:
            return None
        sweep = sweep_of(self.run, self.study, self.by)
        return sweep if len(sweep.rows) else None

    @cached_property
    def swept(self) -> SweepExhibits:
        """The tables and figures of the run's sweep."""
        return SweepExhibits.of(self.sweep, self.is_brief) if self.sweep else SweepExhibits()

    @cached_property
    def listing(self) -> Table | None:
        """A table of the individual instances, if the run is a small one of the user's."""
        count = self.run.manifest["instances"] // replications_of(self.run.manifest)
        is_listed = not self.design and count <= LISTED_INSTANCES
        return _instances_table(self.run, self.study) if is_listed else None

    @cached_property
    def user_tables(self) -> list[Table]:
        """The tables that the config's key `tables` defines."""
        manifest = self.run.manifest
        tables = read_tables(manifest.get("tables", {}), Document(str(self.run.path / MANIFEST)))
        return [cluster_table(table, self.run, self.study) for table in tables]

    @cached_property
    def common_tables(self) -> list[Table]:
        """The tables that any study has: its sweep's, the user's own, and the list of instances."""
        swept = filter(None, [self.swept.means, *(figure.table for figure in self.swept.figures)])
        caveats = [*self.left_out(), *(note_on_undefined(self.sweep) if self.sweep else ())]
        caveats += [] if self.design else self.reading_notes()
        caveats += self.repeatability
        caveats += (
            [note for note in self.sweep.caveats if note not in self.sweep.dominance_warning]
            if self.sweep
            else []
        )
        tables = [replace(table, note=" ".join([table.note, *caveats]).strip()) for table in swept]
        return [*tables, *self.user_tables, *filter(None, [self.listing])]

    @property
    def has_sweep_figures(self) -> bool:
        """Whether the sweep's figures are drawn. The dissertation's grids get one set per study."""
        return bool(self.by) or not self.tests_printed_values or self.design == self.study.name

    @cached_property
    def reading(self) -> Reading:
        """The reading in force, with any departure from it or from the design's seed."""
        changes = changed_switches(self.study.solver, self.run.reading, self.run.assumptions)
        seed = self.run.manifest["seed"]
        is_sampled = self.design and self.run.manifest["sampling"]
        if is_sampled and seed != resolved_shipped_config(self.study.solver, self.design)["seed"]:
            changes["seed"] = seed
        return Reading(self.run.reading, tuple((key, switch_text(changes[key])) for key in changes))

    @property
    def command(self) -> str:
        """A command that makes this run."""
        if not self.design:
            return command_of(self.run)
        config = None if self.design == self.study.name else self.design
        return Command.build(
            "run",
            self.study.name,
            config=config,
            reading=self.reading.name,
            overrides=self.reading.settings,
        ).text()

    def printed(self, table: Table) -> dict[str, PrintedValue]:
        """Return the printed values that belong beside a table's cells."""
        cells = table.named_cells()
        discrepancies = {each.name: each.discrepancy for each in self.study.numbered_exhibits}
        printed = {}
        for value in self.comparisons:
            if value.exhibit != table.name or value.item not in cells:
                continue
            symbol = NO_EVIDENCE if value.verdict == CALIBRATION else ""
            reason = ""
            if value.verdict == NOT_REPRODUCED and self.tests_printed_values:
                symbol = MISMATCH
                reason = discrepancies.get(table.name) or value.explanation
            printed[value.item] = PrintedValue(
                f"{value.printed:,f}", float(value.printed), symbol, reason
            )
        return printed

    def reading_notes(self) -> list[str]:
        """Return a warning sentence if the reading does not suit the purpose of the run."""
        if self.comparisons and not self.tests_printed_values:
            return [A_COMPARISON.format(self.run.reading)]
        is_misapplied = not self.design and self.run.reading != "corrected"
        return [FOR_DECISIONS.format(self.run.reading)] if is_misapplied else []

    @cached_property
    def out_of_date(self) -> list[str]:
        """A sentence if files that the run used have changed since, judged by their checksums."""
        manifest = self.run.manifest
        recorded = manifest.get("sources", {}) | manifest.get("config_files", {})
        if not (changed := changed_files(self.run.path, recorded)):
            return []
        return [f"{self.run.path} is out of date: {joined(changed[:5])} changed after it was made."]

    @property
    def repeatability(self) -> list[str]:
        """A sentence if the user's function is not repeatable, or could not be checked."""
        check = self.run.manifest.get("repeat_check")
        return [check["warning"]] if check and check["warning"] else []

    def warn_if_untrustworthy(self) -> None:
        """Warn if the run is out of date, or if its results are known not to be repeatable."""
        for sentence in self.out_of_date:
            warn(f"{sentence} To solve it again, repeat: {self.command}")
        check = self.run.manifest.get("repeat_check")
        if check and check["outcome"] == "different":
            warn(f"{self.run.path}: {check['warning']}")

    def left_out(self) -> list[str]:
        """Return a sentence that counts the instances that were not solved, if there are any."""
        counts = self.run.manifest["counts"]
        kinds = [f"{counts[kind]:,} {kind}" for kind in ("infeasible", "failed") if counts[kind]]
        if not kinds:
            return []
        noun = "Replications" if replications_of(self.run.manifest) > 1 else "Instances"
        return [
            f"{noun} left out of the means: {' and '.join(kinds)}. The reason column of "
            "instances.csv says why."
        ]

    def tallies(self) -> list[str]:
        """Return sentences that count unsolved instances, reproduced values and conclusions."""
        remarks = self.left_out()
        if self.tests_printed_values:
            remarks.append(f"Printed values reproduced: {tally(self.comparisons)}.")
        if claims := self.findings.claims:
            holding = sum(claim.holds for claim in claims)
            remarks.append(f"Conclusions that hold: {holding} of {len(claims)}.")
        return remarks

    def notes(self) -> list[str]:
        """Return the study's own notes, followed by the mean errors against print."""
        return [*self.findings.notes, *_mean_errors(self.comparisons, self.cells)]

    def remarks(self) -> list[str]:
        """Return the tallies followed by the notes."""
        return [*self.tallies(), *self.notes()]


def analyse(run: StoredRun, study: StudyDefinition) -> Analysis:
    """Return the analysis of a stored run, whose parts are computed on first use."""
    return Analysis(run, study, design_of(run, study))


def _mean_errors(
    comparisons: Sequence[Comparison], cells: dict[tuple[str, str], Cell]
) -> list[str]:
    """Describe the mean absolute error of each table in which most values are not reproduced."""
    groups: dict[str, list[Comparison]] = {}
    for value in comparisons:
        quantity = cells[value.exhibit, value.item].quantity if value.role == "result" else ""
        if quantity:
            groups.setdefault(f"{value.exhibit} {quantity}", []).append(value)
    errors = []
    for name, group in groups.items():
        if not tally(group).is_majority:
            error = sum(abs(value.computed - float(value.printed)) for value in group) / len(group)
            cell = cells[group[0].exhibit, group[0].item]
            unit = " points" if cell.unit == "%" else ""
            errors.append(f"{name} {error:.{cell.digits}f}{unit}")
    return [f"Mean absolute error against print: {'; '.join(errors)}."] if errors else []


def changed_switches(
    solver: Solver, reading: str, assumptions: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the switches that differ from a reading, except those that the others imply."""
    usual = solver.assumptions_of(reading)
    named = {key: value for key, value in assumptions.items() if value != usual.get(key)}
    for key in list(named):
        others = {name: value for name, value in named.items() if name != key}
        if solver.assumptions_of(reading, others) == assumptions:
            named = others
    return named


def _instances_table(run: StoredRun, study: StudyDefinition) -> Table:
    """Tabulate a small run's instances with their labels, varying parameters and main results."""
    replications = replications_of(run.manifest)
    frame = pd.concat(
        instance_means(chunk, study.main_results, replications) for chunk in run.chunks()
    )
    labels = run.manifest["labels"]
    parameters = (name for name in study.solver.schema.names if name in frame)
    varying = [name for name in parameters if frame[name].nunique() > 1][:LISTED_PARAMETERS]
    results = [name for name in study.main_results if name in frame]
    columns = [*labels, *varying, *results, "status"]
    has_any_scale = study.headline.has_any_scale

    def entries(name: str) -> list[Entry]:
        values = frame[name]
        if values.dtype.kind not in "if":
            return [str(value) for value in values]
        if values.dtype.kind == "i":
            return [Cell(value, 0) for value in values]
        digits = digits_for(values.to_numpy()) if has_any_scale else 3
        while name in varying and values.round(digits).nunique() < values.nunique() and digits < 15:
            digits += 1
        return [Cell(value, digits, has_any_scale=has_any_scale) for value in values]

    numbers = [str(number + 1) for number in range(len(frame))]
    exact = {name: entries(name) for name in columns}
    shown = exact | {
        name: [Cell(float(np.ceil(value * 1000)) / 1000, 3) for value in frame[name]]
        for name in study.rounded_up
        if name in exact
    }
    return Table(
        "Instances",
        "Individual results",
        ["#", *(name if name in labels else study.headline.words(name) for name in columns)],
        list(zip(numbers, *shown.values(), strict=True)),
        source=Table("", "", ["#", *columns], list(zip(numbers, *exact.values(), strict=True))),
        note=("The results are means over the replications. " if replications > 1 else "")
        + "instances.csv has every parameter and result.",
    )


def design_of(run: StoredRun, study: StudyDefinition) -> str | None:
    """Return the shipped config that has the run's instances, in any order and with any seed."""
    its_instances = _instance_definition(run.manifest["config"], study.solver.schema)
    for design in study.designs:
        if its_instances == _instance_definition(
            resolved_shipped_config(study.solver, design), study.solver.schema
        ):
            return design
    return None


@cache
def resolved_shipped_config(solver: Solver, design: str) -> StoredConfig:
    """Load a shipped config and return it as plain data."""
    return load_config(solver, shipped_config(design)).resolved()


def _instance_definition(config: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    grid: dict[str, list[Any]] = {}
    for name, points in config["grid"].items():
        if name in schema.pairs and len(points) == 1:
            grid |= {half: [x] for half, x in zip(schema.pairs[name], points[0], strict=True)}
        else:
            grid[name] = sorted(points, key=lambda point: (isinstance(point, str), point))
    defaults = {parameter.name: [parameter.default] for parameter in schema.parameters}
    grid = {name: points for name, points in grid.items() if points != defaults.get(name)}
    rest = {
        key: json.dumps(value)
        for key, value in config.items()
        if key not in KEYS_NOT_DEFINING_INSTANCES
    }
    return rest | {"grid": grid}
