"""Write the report of a set of stored runs. Nothing here solves them again."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bundlesim.analysis.readings import CLOSEST
from bundlesim.analysis.runs import Analysis, Family, analyse
from bundlesim.config.shipped import shipped_configs
from bundlesim.contract.exhibits import Figure, Findings, Table
from bundlesim.contract.parameters import READINGS
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.names import plain_name
from bundlesim.parallel.workers import Workers
from bundlesim.replication.curve import Record, curve_exhibits
from bundlesim.replication.verdicts import cause_table, overview, theorem_table, verdict_table
from bundlesim.reporting.figures.cache import FigureCache
from bundlesim.reporting.output import DRAWING_LIBRARIES, draw_figures, table_files
from bundlesim.reporting.pages.document import TEMPLATES, figures_in_markdown, to_html, to_markdown
from bundlesim.reporting.sweep.axes import groupable
from bundlesim.reporting.sweep.summary import sentences
from bundlesim.reporting.tables.formats import csv_bytes, text_rows
from bundlesim.reports.outline import DOCS, effects_table, outline
from bundlesim.runs.stored import StoredRun
from bundlesim.studies.registry import STUDIES, find_study
from bundlesim.system.code import code_hash, library_version
from bundlesim.system.hashing import hash_of
from bundlesim.system.publishing import publish
from bundlesim.version import __version__

COMPARISON_COLUMNS = (
    *("study", "reading", "exhibit", "item", "published", "computed", "tolerance", "verdict"),
    *("role", "counted", "note", "run", "cause"),
)
CLAIM_COLUMNS = ("study", "reading", "section", "claim", "test", "holds", "evidence", "run")
LIBRARIES = ("jinja2", "numpy", "pandas", *DRAWING_LIBRARIES)
CHAPTERS = [study for study in STUDIES.values() if study.published]
CODE = code_hash(__name__)
SUMMARY = ".bundlesim-summary"
SECONDS_A_RUN = 0.15


@dataclass(frozen=True)
class Report:
    """A written report."""

    folder: Path
    answers: Mapping[str, str]
    """A few sentences on each run of the user's own, by its path."""
    tables: Sequence[Table]
    """How the printed values fare, if the runs have any."""


def write_report(
    runs: Sequence[StoredRun],
    folder: Path,
    workers: Workers,
    markdown_folder: Path | None = None,
    by: Sequence[str] = (),
) -> Report:
    """Write `folder`, and if asked a small Markdown version that is the same on every run.

    Nothing is made again if the runs, the options, the code and the files are all as they were.
    """
    groupings = _groupings(runs, by)
    cache = FigureCache(folder)
    key = _key(runs, groupings, markdown_folder)
    if earlier := cache.recall(key):
        return _report(folder, earlier[SUMMARY])

    findings = dict(workers.map(_findings, enumerate(runs), _seconds_to_read(runs)))
    analyses = [
        replace(analyse(run, by), found_elsewhere=findings[number])
        for number, (run, by) in enumerate(zip(runs, groupings, strict=True))
    ]
    is_whole = {analysis.design for analysis in analyses} >= {study.name for study in CHAPTERS}
    records = {}
    if is_whole:
        analyses = [replace(run, is_brief=bool(run.design) and not run.by) for run in analyses]
        records = {
            study.name: Record.read(study.multiverse) for study in CHAPTERS if study.multiverse
        }
    families = _families(analyses)
    designs = [family for family in families if family.lead.comparisons]

    figures = _figures(families)
    if designs:
        figures["overview"] = overview(designs)
    for name, record in records.items():
        curve, _ = curve_exhibits(find_study(name), record)
        figures[curve.stem] = curve
    files: dict[str, bytes] = {}
    drawn, has_every_font = draw_figures(
        figures, workers, cache, meanwhile=lambda: files.update(_tables(families, designs))
    )
    files |= drawn

    title = _title(families)
    shown = {name: analysis for family in families for name, analysis in family.runs.items()}
    has_docs = (folder / DOCS / "replication.md").resolve().exists()
    files["index.html"] = to_html(title, outline(families, records, has_docs), files).encode()
    files["comparison.csv"] = csv_bytes([COMPARISON_COLUMNS, *_comparison_rows(shown)])
    files["claims.csv"] = csv_bytes([CLAIM_COLUMNS, *_claim_rows(shown)])
    files[SUMMARY] = _summary(shown, designs)
    elsewhere = {}
    if markdown_folder:
        blocks = outline(families, records, has_docs=True, for_markdown=True)
        tracked = {path: files[path] for path in figures_in_markdown(blocks)}
        tracked["README.md"] = to_markdown(title, blocks).encode()
        publish(markdown_folder, tracked)
        elsewhere = {f"../{markdown_folder.name}/{name}": tracked[name] for name in tracked}
    if has_every_font:
        cache.remember(key, files | elsewhere)
    publish(folder, files | cache.as_file(), remedy="report on a copy of the runs elsewhere")
    return _report(folder, files[SUMMARY])


def _findings(task: tuple[int, StoredRun]) -> tuple[int, Findings]:
    number, run = task
    return number, analyse(run).findings


def _seconds_to_read(runs: Sequence[StoredRun]) -> float:
    """That workers could share."""
    return SECONDS_A_RUN * (len(runs) - 1)


def _key(runs: Sequence[StoredRun], groupings: object, markdown_folder: Path | None) -> str:
    """A hash of all that the report is made from."""
    data = [*TEMPLATES.iterdir(), *shipped_configs().values()]
    data += [path for study in CHAPTERS for path in (study.published, study.multiverse) if path]
    return hash_of(
        [
            [(str(run.path), run.path.resolve().name, run.manifest, run.checksum) for run in runs],
            [groupings, str(markdown_folder), CODE, __version__, *map(library_version, LIBRARIES)],
            [hash_of(path) for path in sorted(data) if path.is_file()],
        ]
    )


def _title(families: Sequence[Family]) -> str:
    if any(family.lead.comparisons for family in families):
        return "Does Gökgür (2018) reproduce?"
    return families[0].title if len(families) == 1 else "bundlesim report"


def _tables(families: Sequence[Family], designs: Sequence[Family]) -> dict[str, bytes]:
    """The files of every table."""
    files: dict[str, bytes] = {}
    for family in families:
        for name, analysis in family.runs.items():
            tables = [*analysis.findings.tables, *analysis.generic_tables]
            if analysis is family.lead and family.side_by_side and family.side_by_side.data:
                tables.append(family.side_by_side.data)
            for table in tables:
                files |= table_files(f"{name}/{table.stem}", table, analysis.printed(table))
        if effects := effects_table(family):
            files |= table_files(f"effects-{family.lead.design}", effects, {})
    if (theorems := theorem_table(designs)).rows:
        files |= table_files(theorems.stem, theorems, {})
    return files


def _figures(families: Sequence[Family]) -> dict[str, Figure]:
    """Those to draw, by stem."""
    figures: dict[str, Figure] = {}
    for family in families:
        for name, analysis in family.runs.items():
            drawn = [figure for figure in analysis.findings.exhibits if isinstance(figure, Figure)]
            if analysis.is_drawn and (analysis is family.lead or not analysis.comparisons):
                drawn += _swept_figures(family, analysis)
            for figure in drawn:
                if figure is not family.side_by_side:  # it travels alone, so it names its reading
                    figure = replace(figure, title=f"{figure.title} ({analysis.reading.in_words})")
                figures[f"{name}/{figure.stem}"] = figure
    return figures


def _swept_figures(family: Family, analysis: Analysis) -> list[Figure]:
    if analysis is family.lead and family.side_by_side:
        return [*analysis.swept.figures, family.side_by_side]
    return analysis.swept.figures


def _summary(shown: Mapping[str, Analysis], designs: Sequence[Family]) -> bytes:
    """What the terminal shows of the report, kept so that a second call need read no run."""
    answers = {
        str(analysis.run.path): " ".join(sentences(analysis.sweep))
        for analysis in shown.values()
        if analysis.sweep and not analysis.comparisons
    }
    tables = [
        {
            "name": table.name,
            "title": table.title,
            "header": table.header,
            "rows": text_rows(table, {}),
            "note": table.note,
        }
        for table in ([verdict_table(designs), cause_table(designs)] if designs else [])
    ]
    return json.dumps({"answers": answers, "tables": tables}).encode()


def _report(folder: Path, summary: bytes) -> Report:
    content = json.loads(summary)
    return Report(folder, content["answers"], [Table(**table) for table in content["tables"]])


def _groupings(runs: Sequence[StoredRun], by: Sequence[str]) -> list[list[str]]:
    """For each run, those of the names that it has. Some run must have each."""
    known = [groupable(run, find_study(run.study).solver.schema) for run in runs]
    spellings = [{plain_name(name): name for name in names} for names in known]
    for name in by:
        if not any(plain_name(name) in of_a_run for of_a_run in spellings):
            names = dict.fromkeys(name for names in known for name in names)
            raise InputError(f"--by {name}: no run has such a column; {suggest(name, names)}")
    wanted = dict.fromkeys(map(plain_name, by))
    return [[of_a_run[name] for name in wanted if name in of_a_run] for of_a_run in spellings]


def _instances_of(analysis: Analysis) -> str:
    """A key that runs share if they differ only in reading and assumptions."""
    config = dict(analysis.run.manifest["config"], reading=None, assumptions=None, instances=None)
    return json.dumps([config, analysis.sweep.inputs], sort_keys=True) if analysis.sweep else ""


def _families(analyses: Iterable[Analysis]) -> list[Family]:
    """Group runs by their instances. A design leads with `published`, others with `corrected`."""

    def order(analysis: Analysis) -> tuple[object, ...]:
        reading = analysis.reading
        rank = (READINGS if analysis.design else READINGS[::-1]).index(reading.name)
        design = analysis.design or ""
        return not design, design, len(reading.changes), rank, reading.settings

    families: dict[str, Family] = {}
    names: set[str] = set()
    for analysis in sorted(analyses, key=order):
        name = base = re.sub(r"[^\w.-]+", "-", analysis.run.path.resolve().name)
        while name.casefold() in names:  # some file systems ignore the case
            name = f"{base}-{len(names) + len(name)}"
        names.add(name.casefold())
        key = analysis.design or _instances_of(analysis) or f"{name}/"
        family = families.setdefault(key, Family({}, []))
        is_variation = analysis.reading.name == "published" and len(analysis.reading.changes) == 1
        has_original = family.runs and family.lead.reading == CLOSEST
        if analysis.design and is_variation and has_original:
            family.variations.append(analysis)
        else:
            family.runs[name] = analysis
    return list(families.values())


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
