"""A stored run with its findings and its comparison with print."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bundlesim.contract.exhibits import Cell, Entry, Findings, Table
from bundlesim.contract.study import Study
from bundlesim.replication.comparison import CALIBRATION, NOT_REPRODUCED, Comparison, compare, tally
from bundlesim.replication.designs import design_of, shipped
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
    findings: Findings
    cells: dict[tuple[str, str], Cell]
    """Every named table value, by (exhibit, item)."""
    comparisons: Sequence[Comparison]

    @property
    def changes(self) -> list[str]:
        """How it departs from its reading and from the design's seed, as `--set` would say it."""
        usual = self.study.solver.assumptions_of(self.run.reading)
        assumptions = self.run.assumptions.items()
        changes = [f"{key}={word(value)}" for key, value in assumptions if value != usual.get(key)]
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

    def remarks(self) -> list[str]:
        """The study's notes, after any instances left out and the tally against print."""
        counts, remarks = self.run.manifest["counts"], []
        if counts["ok"] < self.run.manifest["instances"]:
            remarks.append(
                f"{counts['infeasible']:,} infeasible and {counts['failed']:,} failed instances "
                "are left out of the means. The reason column of instances.csv says why."
            )
        if self.comparisons:
            remarks.append("Printed values reproduced: {} of {}.".format(*tally(self.comparisons)))
        if claims := self.findings.claims:
            remarks.append(
                f"Conclusions that hold: {sum(x.holds for x in claims)} of {len(claims)}."
            )
        return [*remarks, *self.findings.notes, *_mean_errors(self.comparisons, self.cells)]


def analyse(run: StoredRun) -> Analysis:
    """Aggregate a run."""
    study, design = find_study(run.study), design_of(run)
    findings = study.findings(run, design) if run.manifest["counts"]["ok"] else Findings([], [])
    if not design and run.manifest["instances"] <= LISTED_INSTANCES:
        findings = replace(findings, exhibits=[*findings.exhibits, _listing(run, study)])
    cells = {
        (table.name, item): cell
        for table in findings.tables
        for item, cell in table.named_cells().items()
    }
    return Analysis(run, study, design, findings, cells, compare(study, cells) if design else [])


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


def word(value: object) -> str:
    """A switch's value as a config writes it."""
    return str(value).lower()


def _listing(run: StoredRun, study: Study) -> Table:
    """A small run's instances one by one: labels, the parameters that vary, and main results."""
    frame, labels = run.instances, run.manifest["labels"]
    varying = [
        name for name in study.solver.schema.names if name in frame and frame[name].nunique() > 1
    ]
    columns = [*labels, *varying[:4], *study.main_results, "status"]

    def entry(name: str, value: str | float) -> Entry:
        if isinstance(value, str):
            return value
        return Cell(value, 0 if frame[name].dtype.kind == "i" else 3)

    rows = [
        [str(number), *map(entry, columns, row)]
        for number, row in enumerate(frame[columns].itertuples(index=False), start=1)
    ]
    note = "instances.csv has every parameter and result."
    return Table("Instances", "One by one", ["#", *columns], rows, note=note)
