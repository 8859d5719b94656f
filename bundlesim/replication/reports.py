"""Write the report of a set of stored runs. Nothing here solves an instance."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from bundlesim.config.shipped import shipped_configs
from bundlesim.contract.exhibits import Figure, Table
from bundlesim.contract.parameters import READINGS
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.names import plain_name
from bundlesim.parallel.workers import Workers
from bundlesim.replication.analysis import Analysis, Family, analyse
from bundlesim.replication.curve import Record, curve_exhibits
from bundlesim.replication.designs import design_of
from bundlesim.replication.outline import effects_table, outline
from bundlesim.replication.verdicts import cause_table, overview, verdict_table
from bundlesim.replication.words import reading_in_words
from bundlesim.reporting.document import TEMPLATES, figures_in_markdown, to_html, to_markdown
from bundlesim.reporting.output import DRAWING_LIBRARIES, draw_figures, table_files
from bundlesim.reporting.stamps import STAMPS, Stamps, digest
from bundlesim.reporting.sweep.axes import groupable
from bundlesim.reporting.sweep.summary import sentences
from bundlesim.reporting.tables import csv_bytes, text_rows
from bundlesim.runs.stored import StoredRun
from bundlesim.studies.registry import STUDIES, find_study
from bundlesim.system.code import code_hash, library_version
from bundlesim.system.files import publish
from bundlesim.version import __version__

COMPARISON_COLUMNS = (
    *("study", "reading", "exhibit", "item", "published", "computed", "tolerance", "verdict"),
    *("role", "counted", "note", "run", "cause"),
)
CLAIM_COLUMNS = ("study", "reading", "section", "claim", "test", "holds", "evidence", "run")
LIBRARIES = ("jinja2", "numpy", "pandas", *DRAWING_LIBRARIES)
CHAPTERS = [study for study in STUDIES.values() if study.published]
CODE = code_hash(__name__)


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
    groupings, earlier = _groupings(runs, by), Stamps.read(folder)
    key = _key(runs, groupings, markdown_folder)
    if earlier.is_current(key):
        return _report(earlier)
    is_whole = {design_of(run) for run in runs} >= {study.name for study in CHAPTERS}
    families = _families(map(partial(analyse, is_replication=is_whole), runs, groupings))
    designs = [family for family in families if family.lead.comparisons]
    # The stored curves belong to a whole replication, and not to a report on some runs.
    records = {x.name: Record.read(x.multiverse) for x in CHAPTERS if x.multiverse and is_whole}
    files, figures = _exhibits(families)
    figures |= {"overview": overview(designs)} if designs else {}
    for name, record in records.items():
        curve = curve_exhibits(find_study(name), record)[0]
        figures[curve.stem] = curve
    drawn, keys = draw_figures(figures, workers, earlier)
    files |= drawn

    title = families[0].title if len(families) == 1 else "bundlesim report"
    title = "Does Gökgür (2018) reproduce?" if designs else title
    shown = {name: analysis for family in families for name, analysis in family.runs.items()}
    files["index.html"] = to_html(title, outline(families, records), files).encode()
    files["comparison.csv"] = csv_bytes([COMPARISON_COLUMNS, *_comparison_rows(shown)])
    files["claims.csv"] = csv_bytes([CLAIM_COLUMNS, *_claim_rows(shown)])
    hashes = {name: digest(content) for name, content in files.items()}
    if markdown_folder:
        blocks = outline(families, records, for_markdown=True)
        tracked = {path: files[path] for path in figures_in_markdown(blocks)}
        tracked["README.md"] = to_markdown(title, blocks).encode()
        publish(markdown_folder, tracked)
        hashes |= {
            f"../{markdown_folder.name}/{x}": digest(content) for x, content in tracked.items()
        }
    stamps = Stamps(
        folder, key if all(keys.values()) else "", hashes, keys, _summary(shown, designs)
    )
    publish(folder, files | {STAMPS: stamps.to_bytes()})
    return _report(stamps)


def _key(runs: Sequence[StoredRun], groupings: object, markdown_folder: Path | None) -> str:
    """A hash of all that the report is made from."""
    data = [*TEMPLATES.iterdir(), *shipped_configs().values()]
    data += [path for study in CHAPTERS for path in (study.published, study.multiverse) if path]
    parts = [
        [(str(run.path), run.path.resolve().name, run.manifest, run.checksum) for run in runs],
        [groupings, str(markdown_folder), CODE, __version__, *map(library_version, LIBRARIES)],
        [digest(path.read_bytes()) for path in sorted(data) if path.is_file()],
    ]
    return digest(json.dumps(parts).encode())


def _exhibits(families: Sequence[Family]) -> tuple[dict[str, bytes], dict[str, Figure]]:
    """The files of every table, and the figures to draw, by stem."""
    files: dict[str, bytes] = {}
    figures: dict[str, Figure] = {}
    for family in families:
        for name, analysis in family.runs.items():
            is_lead, swept = analysis is family.lead, analysis.swept.figures
            swept += [family.side_by_side] if is_lead and family.side_by_side else []
            tables = [*analysis.findings.tables, analysis.listing, *(x.data for x in swept)]
            for table in filter(None, tables):
                files |= table_files(f"{name}/{table.stem}", table, analysis.printed(table))
            is_drawn = analysis.is_drawn and (is_lead or not analysis.comparisons)
            for each in (*analysis.findings.exhibits, *swept * is_drawn):
                if isinstance(each, Figure):  # a figure travels alone, so it names its reading
                    reading = f" ({reading_in_words(analysis.reading)})" * (
                        each is not family.side_by_side
                    )
                    figures[f"{name}/{each.stem}"] = replace(each, title=each.title + reading)
        if effects := effects_table(family):
            files |= table_files(f"effects-{family.lead.design}", effects, {})
    return files, figures


def _summary(shown: Mapping[str, Analysis], designs: Sequence[Family]) -> dict[str, Any]:
    own = (each for each in shown.values() if not each.comparisons)
    answers = [[str(x.run.path), " ".join(sentences(x.sweep))] for x in own if x.sweep]
    tables = [verdict_table(designs), cause_table(designs)] if designs else []
    plain = [[x.name, x.title, x.header, text_rows(x, {}), x.note] for x in tables]
    return {"answers": answers, "tables": plain}


def _report(stamps: Stamps) -> Report:
    tables = [
        Table(name, title, header, rows, note=note)
        for name, title, header, rows, note in stamps.summary["tables"]
    ]
    return Report(stamps.folder, dict(stamps.summary["answers"]), tables)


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
                *(each.role, each.is_counted, each.note, name, each.cause),
            ]


def _claim_rows(shown: Mapping[str, Analysis]) -> Iterator[list[object]]:
    for name, analysis in shown.items():
        for each in analysis.findings.claims if analysis.design else ():
            claim = each.section, each.statement, each.test, each.holds, each.evidence
            yield [analysis.study.name, analysis.reading, *claim, name]
