"""Write the report of a set of stored runs. Nothing here solves an instance."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bundlesim.contract.exhibits import Figure
from bundlesim.contract.parameters import READINGS
from bundlesim.parallel.workers import Workers
from bundlesim.replication.analysis import Analysis, analyse
from bundlesim.replication.outline import Family, effects_table, outline
from bundlesim.reporting.document import ShownFigure, to_html, to_markdown
from bundlesim.reporting.output import figure_files, table_files
from bundlesim.reporting.tables import csv_bytes
from bundlesim.runs.stored import StoredRun
from bundlesim.system.files import publish

COMPARISON_COLUMNS = (
    *("study", "reading", "exhibit", "item", "published", "computed", "tolerance", "verdict"),
    *("role", "counted", "note", "run"),
)
CLAIM_COLUMNS = ("study", "reading", "section", "claim", "test", "holds", "evidence", "run")


@dataclass(frozen=True)
class Report:
    """A written report."""

    folder: Path
    analyses: Sequence[Analysis]
    """Of the runs that it shows."""


def write_report(
    runs: Sequence[StoredRun], folder: Path, workers: Workers, markdown_folder: Path | None = None
) -> Report:
    """Write `folder`, and if asked a small Markdown version that is the same on every run."""
    families = _families([analyse(run) for run in runs])
    shown = {name: analysis for family in families for name, analysis in family.runs.items()}
    files: dict[str, bytes] = {}
    figures: dict[str, Figure] = {}
    for name, analysis in shown.items():
        for table in analysis.findings.tables:
            files |= table_files(f"{name}/{table.stem}", table, analysis.printed(table))
        for each in analysis.findings.exhibits:
            if isinstance(each, Figure):  # a figure travels alone, so it names its reading
                titled = replace(each, title=f"{each.title} ({analysis.reading})")
                figures[f"{name}/{each.stem}"] = titled
    for family in families:
        if effects := effects_table(family):
            files |= table_files(f"effects-{family.lead.design}", effects, {})
    files |= figure_files(figures, workers)

    is_replication = any(analysis.comparisons for analysis in shown.values())
    title = "Replication of Gökgür (2018)" if is_replication else "bundlesim report"
    files["index.html"] = to_html(title, outline(families), files).encode()
    files["comparison.csv"] = csv_bytes([COMPARISON_COLUMNS, *_comparison_rows(shown)])
    files["claims.csv"] = csv_bytes([CLAIM_COLUMNS, *_claim_rows(shown)])
    publish(folder, files)
    if markdown_folder:
        blocks = outline(families, for_markdown=True)
        images = {each.path: files[each.path] for each in blocks if isinstance(each, ShownFigure)}
        publish(markdown_folder, {"README.md": to_markdown(title, blocks).encode(), **images})
    return Report(folder, list(shown.values()))


def _families(analyses: Iterable[Analysis]) -> list[Family]:
    """Group runs by design, with the published reading first. Any other run stands alone."""

    def order(each: Analysis) -> tuple[object, ...]:
        reading = READINGS.index(each.run.reading)
        return each.design is None, each.design or "", len(each.changes), reading, each.changes

    families: dict[str, Family] = {}
    names: set[str] = set()
    for analysis in sorted(analyses, key=order):
        name = base = re.sub(r"[^\w.-]+", "-", analysis.run.path.resolve().name)
        while name in names:
            name = f"{base}-{len(names) + len(name)}"
        names.add(name)
        key = analysis.design or f"{name}/"
        family = families.setdefault(key, Family({}))
        is_variation = analysis.run.reading == "published" and len(analysis.changes) == 1
        if is_variation and family.runs and family.lead.reading == "published":
            families[key] = replace(family, variations=[*family.variations, analysis])
        else:
            family.runs[name] = analysis
    return list(families.values())


def _comparison_rows(shown: Mapping[str, Analysis]) -> Iterator[list[object]]:
    for name, analysis in shown.items():
        for each in analysis.comparisons:
            yield [
                *(analysis.study.name, analysis.reading, each.exhibit, each.item),
                *(float(each.printed), each.computed, round(each.tolerance, 9), each.verdict),
                *(each.role, each.is_counted, each.note, name),
            ]


def _claim_rows(shown: Mapping[str, Analysis]) -> Iterator[list[object]]:
    for name, analysis in shown.items():
        for each in analysis.findings.claims:
            claim = each.section, each.statement, each.test, each.holds, each.evidence
            yield [analysis.study.name, analysis.reading, *claim, name]
