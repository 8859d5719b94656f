"""Write the report of a set of stored runs. Nothing here solves an instance."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bundlesim.contract.exhibits import Figure
from bundlesim.contract.parameters import READINGS
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.names import plain_name
from bundlesim.parallel.workers import Workers
from bundlesim.replication.analysis import Analysis, Family, analyse
from bundlesim.replication.outline import effects_table, outline
from bundlesim.reporting.document import ShownFigure, to_html, to_markdown
from bundlesim.reporting.output import figure_files, table_files
from bundlesim.reporting.sweep.axes import groupable
from bundlesim.reporting.tables import csv_bytes
from bundlesim.runs.stored import StoredRun
from bundlesim.studies.registry import find_study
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
    runs: Sequence[StoredRun],
    folder: Path,
    workers: Workers,
    markdown_folder: Path | None = None,
    by: Sequence[str] = (),
) -> Report:
    """Write `folder`, and if asked a small Markdown version that is the same on every run."""
    families = _families(map(analyse, runs, _groupings(runs, by)))
    shown = {name: analysis for family in families for name, analysis in family.runs.items()}
    files: dict[str, bytes] = {}
    figures: dict[str, Figure] = {}
    for family in families:
        for name, analysis in family.runs.items():
            is_lead, swept = analysis is family.lead, analysis.swept.figures
            swept += [family.side_by_side] if is_lead and family.side_by_side else []
            tables = [*analysis.findings.tables, analysis.listing, *(x.data for x in swept)]
            for table in filter(None, tables):
                files |= table_files(f"{name}/{table.stem}", table, analysis.printed(table))
            for each in (*analysis.findings.exhibits, *swept * (is_lead or not analysis.design)):
                if isinstance(each, Figure):  # a figure travels alone, so it names its reading
                    reading = f" ({analysis.reading})" * (each is not family.side_by_side)
                    figures[f"{name}/{each.stem}"] = replace(each, title=each.title + reading)
        if effects := effects_table(family):
            files |= table_files(f"effects-{family.lead.design}", effects, {})
    files |= figure_files(figures, workers)

    is_replication = any(analysis.comparisons for analysis in shown.values())
    title = families[0].title if len(families) == 1 else "bundlesim report"
    title = "Replication of Gökgür (2018)" if is_replication else title
    files["index.html"] = to_html(title, outline(families), files).encode()
    files["comparison.csv"] = csv_bytes([COMPARISON_COLUMNS, *_comparison_rows(shown)])
    files["claims.csv"] = csv_bytes([CLAIM_COLUMNS, *_claim_rows(shown)])
    publish(folder, files)
    if markdown_folder:
        blocks = outline(families, for_markdown=True)
        images = {each.path: files[each.path] for each in blocks if isinstance(each, ShownFigure)}
        publish(markdown_folder, {"README.md": to_markdown(title, blocks).encode(), **images})
    return Report(folder, list(shown.values()))


def _groupings(runs: Sequence[StoredRun], by: Sequence[str]) -> list[list[str]]:
    """For each run, those of the names that it has. Some run must have each."""
    known = [groupable(run, find_study(run.study).solver.schema) for run in runs]
    spellings = [{plain_name(name): name for name in names} for names in known]
    for name in by:
        if not any(plain_name(name) in each for each in spellings):
            names = dict.fromkeys(name for names in known for name in names)
            raise InputError(f"--by {name}: no run has such a column; {suggest(name, names)}")
    wanted = dict.fromkeys(map(plain_name, by))
    return [[each[name] for name in wanted if name in each] for each in spellings]


def _instances_of(analysis: Analysis) -> str:
    """The same for runs that differ in nothing but their reading and assumptions."""
    config = dict(analysis.run.manifest["config"], reading=None, assumptions=None, instances=None)
    return json.dumps([config, analysis.sweep.inputs], sort_keys=True) if analysis.sweep else ""


def _families(analyses: Iterable[Analysis]) -> list[Family]:
    """Group runs by their instances. A design leads with `published`, others with `corrected`."""

    def order(each: Analysis) -> tuple[object, ...]:
        reading = READINGS.index(each.run.reading) * (1 if each.design else -1)
        return each.design is None, each.design or "", len(each.changes), reading, each.changes

    families: dict[str, Family] = {}
    names: set[str] = set()
    for analysis in sorted(analyses, key=order):
        name = base = re.sub(r"[^\w.-]+", "-", analysis.run.path.resolve().name)
        while name in names:
            name = f"{base}-{len(names) + len(name)}"
        names.add(name)
        key = analysis.design or _instances_of(analysis) or f"{name}/"
        family = families.setdefault(key, Family({}, []))
        is_variation = analysis.run.reading == "published" and len(analysis.changes) == 1
        if analysis.design and is_variation and family.runs and family.lead.reading == "published":
            family.variations.append(analysis)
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
        for each in analysis.findings.claims if analysis.design else ():
            claim = each.section, each.statement, each.test, each.holds, each.evidence
            yield [analysis.study.name, analysis.reading, *claim, name]
