"""Write the report of a set of stored runs. Nothing here solves them again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bundlesim.analysis.groups import RunGroup, group_runs
from bundlesim.analysis.runs import Analysis
from bundlesim.analysis.sweep.axes import groupable_names
from bundlesim.analysis.sweep.summary import summary_sentences
from bundlesim.contract.exhibits import Figure, Table
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.names import plain_name
from bundlesim.parallel.workers import Workers
from bundlesim.rendering.output import FigureCache, draw_figures, table_files
from bundlesim.rendering.pages.document import figures_in_markdown, to_html, to_markdown
from bundlesim.rendering.tables.formats import csv_bytes
from bundlesim.replication.curve import MultiverseRecord, curve_exhibits
from bundlesim.replication.verdicts import cause_table, overview, theorem_table, verdict_table
from bundlesim.reports.dissertation import numbered_table_files
from bundlesim.reports.outline import DOCS, effects_table, outline
from bundlesim.reports.user_runs import notes_on_unpaired_runs
from bundlesim.system.publishing import publish

COMPARISON_COLUMNS = (
    *("study", "reading", "exhibit", "item", "published", "computed", "tolerance", "verdict"),
    *("role", "counted", "note", "run", "cause"),
)
CLAIM_COLUMNS = ("study", "reading", "section", "claim", "test", "holds", "evidence", "run")


@dataclass(frozen=True)
class Report:
    """A written report."""

    folder: Path
    page: Path
    answers: Mapping[str, str]
    """A few sentences on each run of the user's own, by its path."""
    tables: Sequence[Table]
    """How the printed values fare, if the runs have any."""
    remarks: Sequence[str] = ()
    """Why runs of one study could not be paired."""


def write_report(
    runs: Sequence[Analysis],
    chapters: Sequence[StudyDefinition],
    folder: Path,
    workers: Workers,
    markdown_folder: Path | None = None,
    by: Sequence[str] = (),
) -> Report:
    """Write `folder`, and if asked a small Markdown version that is the same on every run.

    If the runs hold the grids of all the `chapters`, it is the report of the whole replication.
    """
    analyses = [
        replace(run, by=names) for run, names in zip(runs, _groupings(runs, by), strict=True)
    ]
    is_whole = {analysis.design for analysis in analyses} >= {study.name for study in chapters}
    records = {}
    curves = []
    if is_whole:
        analyses = [replace(run, is_brief=bool(run.design) and not run.by) for run in analyses]
        for study in chapters:
            if study.multiverse:
                records[study.name] = MultiverseRecord.read(study.multiverse)
                curves.append(curve_exhibits(study, records[study.name])[0])
    groups = group_runs(analyses)
    designs = [group for group in groups if group.lead.tests_printed_values]

    figures = _figures(groups)
    if designs:
        figures["overview"] = overview(designs)
    figures |= {curve.stem: curve for curve in curves}
    cache = FigureCache(folder)
    files = _tables(groups, designs) | draw_figures(figures, workers, cache)

    title = _title(groups)
    shown = {name: analysis for group in groups for name, analysis in group.runs.items()}
    has_docs = (folder / DOCS / "replication.md").resolve().exists()
    files["index.html"] = to_html(title, outline(groups, records, has_docs), files).encode()
    files["comparison.csv"] = csv_bytes([COMPARISON_COLUMNS, *_comparison_rows(shown)])
    files["claims.csv"] = csv_bytes([CLAIM_COLUMNS, *_claim_rows(shown)])
    if markdown_folder:
        blocks = outline(groups, records, has_docs=True, for_markdown=True)
        grids = [group for group in designs if group.is_main_grid]
        paths = [*figures_in_markdown(blocks), *numbered_table_files(grids)]
        tracked = {path: files[path] for path in paths}
        tracked["README.md"] = to_markdown(title, blocks).encode()
        publish(markdown_folder, tracked)
    published = publish(
        folder, files | cache.as_file(), remedy="report on a copy of the runs elsewhere"
    )
    answers = {
        str(analysis.run.path): " ".join(summary_sentences(analysis.sweep))
        for group in groups
        for analysis in group.runs.values()
        if analysis.sweep and not group.lead.tests_printed_values
    }
    tables = [verdict_table(designs), cause_table(designs)] if designs else []
    return Report(
        folder, published.path("index.html"), answers, tables, notes_on_unpaired_runs(groups)
    )


def _title(groups: Sequence[RunGroup]) -> str:
    if any(group.lead.tests_printed_values for group in groups):
        return "Does Gökgür (2018) reproduce?"
    return groups[0].title if len(groups) == 1 else "bundlesim report"


def _tables(groups: Sequence[RunGroup], designs: Sequence[RunGroup]) -> dict[str, bytes]:
    """Return the CSV, Markdown and LaTeX files of every table."""
    files: dict[str, bytes] = {}
    for group in groups:
        for name, analysis in group.runs.items():
            tables = [*analysis.findings.tables, *analysis.common_tables]
            if analysis is group.lead:
                tables += filter(None, (figure.table for figure in group.comparison_figures))
            for table in tables:
                files |= table_files(f"{name}/{table.stem}", table, analysis.printed(table))
        if effects := effects_table(group):
            files |= table_files(f"effects-{group.lead.design}", effects, {})
    if (theorems := theorem_table(designs)).rows:
        files |= table_files(theorems.stem, theorems, {})
    return files


def _figures(groups: Sequence[RunGroup]) -> dict[str, Figure]:
    """Return the figures to draw, keyed by file stem."""
    figures: dict[str, Figure] = {}
    for group in groups:
        for name, analysis in group.runs.items():
            drawn = [figure for figure in analysis.findings.exhibits if isinstance(figure, Figure)]
            if analysis.has_sweep_figures and (
                analysis is group.lead or not group.lead.tests_printed_values
            ):
                drawn += analysis.swept.figures
            if analysis.study.solver.switches:  # a figure travels alone, so it names its reading
                drawn = [
                    replace(figure, title=f"{figure.title} ({analysis.reading.in_words})")
                    for figure in drawn
                ]
            if analysis is group.lead and analysis.has_sweep_figures:
                drawn += group.comparison_figures
            figures |= {f"{name}/{figure.stem}": figure for figure in drawn}
    return figures


def _groupings(runs: Sequence[Analysis], by: Sequence[str]) -> list[list[str]]:
    """Return the `--by` columns that each run has, and refuse a name that no run has."""
    known = [groupable_names(analysis.run, analysis.study.solver.schema) for analysis in runs]
    spellings = [{plain_name(name): name for name in names} for names in known]
    for name in by:
        if not any(plain_name(name) in of_a_run for of_a_run in spellings):
            names = dict.fromkeys(name for names in known for name in names)
            raise InputError(f"--by {name}: no run has such a column; {suggest(name, names)}")
    wanted = dict.fromkeys(map(plain_name, by))
    return [[of_a_run[name] for name in wanted if name in of_a_run] for of_a_run in spellings]


def _comparison_rows(shown: Mapping[str, Analysis]) -> Iterator[list[object]]:
    for name, analysis in shown.items():
        for value in analysis.comparisons:
            row = {
                **vars(value),
                "study": analysis.study.name,
                "reading": str(analysis.reading),
                "published": float(value.printed),
                "tolerance": round(value.tolerance, 9),
                "counted": value.is_counted,
                "run": name,
            }
            yield [row[column] for column in COMPARISON_COLUMNS]


def _claim_rows(shown: Mapping[str, Analysis]) -> Iterator[list[object]]:
    for name, analysis in shown.items():
        for claim in analysis.findings.claims if analysis.design else ():
            row = {
                **vars(claim),
                "study": analysis.study.name,
                "reading": str(analysis.reading),
                "claim": claim.statement,
                "run": name,
            }
            yield [row[column] for column in CLAIM_COLUMNS]
