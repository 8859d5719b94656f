"""Write the report of a set of stored runs. Nothing here solves them again."""

import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bundlesim.analysis.groups import RunGroup, group_runs
from bundlesim.analysis.plotted import plotted_values
from bundlesim.analysis.runs import Analysis
from bundlesim.analysis.sweep.axes import groupable_names
from bundlesim.analysis.sweep.summary import summary_sentences
from bundlesim.contract.exhibits import Table
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.names import plain_name
from bundlesim.parallel.workers import Workers
from bundlesim.rendering.output import FigureCache, draw_figures, table_files
from bundlesim.rendering.pages.document import figures_in_markdown, to_html, to_markdown
from bundlesim.rendering.tables.formats import PrintedCells, csv_bytes, to_csv
from bundlesim.replication.curve import MultiverseRecord, curve_exhibits
from bundlesim.replication.verdicts import cause_table, overview, theorem_table, verdict_table
from bundlesim.reports.access import CsvFile, Report
from bundlesim.reports.dissertation import numbered_table_files
from bundlesim.reports.outline import DOCS, effects_table, outline
from bundlesim.reports.user_runs import notes_on_unpaired_runs
from bundlesim.system.publishing import publish

COMPARISON_COLUMNS = (
    *("study", "reading", "exhibit", "item", "published", "computed", "tolerance", "verdict"),
    *("role", "counted", "note", "run", "cause"),
)
CLAIM_COLUMNS = ("study", "reading", "section", "claim", "test", "holds", "evidence", "run")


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
    analyses = grouped_by(runs, by)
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

    figures = {
        f"{name}/{figure.stem}": figure
        for group in groups
        for name, analysis in group.runs.items()
        for figure in group.figures_of(analysis)
    }
    if designs:
        figures["overview"] = overview(designs)
    figures |= {curve.stem: curve for curve in curves}
    for analysis in analyses:
        analysis.warn_if_untrustworthy()
    cache = FigureCache(folder)
    files = draw_figures(figures, workers, cache)
    tables = {}
    for stem, figure in figures.items():
        if plotted := plotted_values(figure):
            stem = posixpath.join(posixpath.dirname(stem), plotted.stem)
            tables[stem] = plotted
            files[f"{stem}.csv"] = to_csv(plotted, {})
    for stem, table, printed in _all_tables(groups, designs):
        tables[stem] = table
        files |= table_files(stem, table, printed)

    title = _report_title(groups)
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
    return Report(
        folder=folder,
        page=published.path("index.html"),
        answers=answers,
        tables=[verdict_table(designs), cause_table(designs)] if designs else [],
        remarks=[
            *(note for group in groups for note in group.code_notes),
            *notes_on_unpaired_runs(groups),
        ],
        _csv_files={
            name.removesuffix(".csv"): CsvFile.of(content, tables.get(name.removesuffix(".csv")))
            for name, content in files.items()
            if name.endswith(".csv")
        },
        _figures=figures,
    )


def _report_title(groups: Sequence[RunGroup]) -> str:
    if any(group.lead.tests_printed_values for group in groups):
        return "Does Gökgür (2018) reproduce?"
    return groups[0].title if len(groups) == 1 else "bundlesim report"


def _all_tables(
    groups: Sequence[RunGroup], designs: Sequence[RunGroup]
) -> Iterator[tuple[str, Table, PrintedCells]]:
    """Yield every table with the stem of its files and its printed values."""
    for group in groups:
        for name, analysis in group.runs.items():
            for table in group.tables_of(analysis):
                yield f"{name}/{table.stem}", table, analysis.printed(table)
        if effects := effects_table(group):
            yield f"effects-{group.lead.design}", effects, {}
    if (theorems := theorem_table(designs)).rows:
        yield theorems.stem, theorems, {}


def grouped_by(runs: Sequence[Analysis], by: Sequence[str]) -> list[Analysis]:
    """Group each run by the `--by` columns that it has, and refuse a name that no run has."""
    known = [groupable_names(analysis.run, analysis.study.solver.schema) for analysis in runs]
    spellings = [{plain_name(name): name for name in names} for names in known]
    for name in by:
        if not any(plain_name(name) in of_a_run for of_a_run in spellings):
            names = dict.fromkeys(name for names in known for name in names)
            raise InputError(f"--by {name}: no run has such a column; {suggest(name, names)}")
    wanted = dict.fromkeys(map(plain_name, by))
    return [
        replace(run, by=[of_a_run[name] for name in wanted if name in of_a_run])
        for run, of_a_run in zip(runs, spellings, strict=True)
    ]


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
