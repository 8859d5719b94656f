"""The dissertation's numbered tables and figures in a report, and the list that leads to them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bundlesim.analysis.comparison import NOT_REPRODUCED, REPRODUCED, tally
from bundlesim.analysis.groups import RunGroup
from bundlesim.analysis.runs import Analysis
from bundlesim.contract.exhibits import Entry, Figure, Links, Table
from bundlesim.contract.study import NumberedExhibit
from bundlesim.rendering.pages.document import (
    Block,
    Folded,
    Heading,
    Paragraph,
    ShownFigure,
    ShownTable,
    exhibit_blocks,
)

TABLE_FORMATS = {"CSV": "csv", "LaTeX": "tex"}
LIST_NOTE = (
    "The originals of the figures were not available to compare, so they are redrawn from the "
    "text. To print one table, run: bundlesim report --table 3.4"
)


def list_of_exhibits(groups: Sequence[RunGroup], for_markdown: bool) -> ShownTable:
    """List each chapter's numbered exhibits, with their agreement with print and their files."""
    rows: list[list[Entry]] = []
    for group in groups:
        folder = next(iter(group.runs))
        exhibits = _exhibits_by_name(group.lead)
        for numbered in group.lead.study.numbered_exhibits:
            name: str = numbered.name
            files = ""
            if exhibit := exhibits.get(name):
                name = Links.to({name: f"#{_anchor(name)}"})
                formats = _format_links(exhibit, for_markdown).items()
                files = Links.to(
                    {label: f"{folder}/{exhibit.stem}.{end}" for label, end in formats}
                )
            rows.append(
                [name, numbered.subject, _agreement_with_print(group.lead, numbered), files]
            )
    header = ["Exhibit", "Shows", "Against print", "Files"]
    table = Table("Exhibits", "Every numbered table and figure", header, rows, note=LIST_NOTE)
    return ShownTable(table, anchor="exhibits")


def numbered_table_files(groups: Sequence[RunGroup]) -> Iterator[str]:
    """Yield the paths of the numbered tables' files, which the Markdown report includes."""
    for group in groups:
        exhibits = _exhibits_by_name(group.lead)
        for numbered in group.lead.study.numbered_exhibits:
            if isinstance(table := exhibits.get(numbered.name), Table):
                folder = next(iter(group.runs))
                yield from (f"{folder}/{table.stem}.{end}" for end in TABLE_FORMATS.values())


def chapter_blocks(group: RunGroup) -> Iterator[Block]:
    """Yield a chapter's numbered exhibits, and then its others in a collapsed section."""
    folder, analysis = next(iter(group.runs.items()))
    yield Heading(group.short_title)
    yield Paragraph(
        f"These are computed under the reading {analysis.reading.in_words}, by: {analysis.command}"
    )
    others = _exhibits_by_name(analysis)
    for numbered in analysis.study.numbered_exhibits:
        # A supplement, such as Table 4.3b, follows the table that it explains.
        for name in [name for name in others if name.startswith(numbered.name)]:
            for block in _exhibit_blocks(folder, analysis, others.pop(name)):
                yield replace(block, anchor=_anchor(name))
    blocks = run_blocks(folder, analysis, list(others.values()))
    yield Folded(f"{group.short_title}: further tables and notes", blocks, is_kept=True)


def run_blocks(
    folder: str, analysis: Analysis, exhibits: Sequence[Table | Figure] | None = None
) -> list[Block]:
    """Return a run's remarks, the given exhibits or else all of them, and notes on its values."""
    if exhibits is None:
        exhibits = list(_exhibits_by_name(analysis).values())
    blocks: list[Block] = [Paragraph(" ".join([*analysis.reading_notes(), *analysis.remarks()]))]
    blocks += [
        block for exhibit in exhibits for block in _exhibit_blocks(folder, analysis, exhibit)
    ]
    rows = [
        [f"{value.exhibit}, {value.item}", value.verdict, value.note]
        for value in analysis.comparisons
        if value.note and value.verdict not in (REPRODUCED, NOT_REPRODUCED)
    ]
    if rows and analysis.tests_printed_values:
        header = ["Value", "Verdict", "Note"]
        blocks.append(ShownTable(Table("Notes", "Values that are not tested", header, rows, 1)))
    return blocks


def _exhibits_by_name(analysis: Analysis) -> dict[str, Table | Figure]:
    findings = analysis.findings
    return {exhibit.name: exhibit for exhibit in (*findings.summary, *findings.exhibits)}


def _exhibit_blocks(
    folder: str, analysis: Analysis, exhibit: Table | Figure
) -> list[ShownTable | ShownFigure]:
    if isinstance(exhibit, Table):
        return [ShownTable(exhibit, analysis.printed(exhibit))]
    return [block for block in exhibit_blocks(folder, exhibit) if isinstance(block, ShownFigure)]


def _anchor(name: str) -> str:
    return re.sub(r"\W+", "-", name.lower())


def _format_links(exhibit: Table | Figure, for_markdown: bool) -> dict[str, str]:
    if isinstance(exhibit, Table):
        return TABLE_FORMATS
    return {"PNG": "png"} if for_markdown else {"PNG": "png", "PDF": "pdf", "CSV": "csv"}


def _agreement_with_print(analysis: Analysis, numbered: NumberedExhibit) -> str:
    values = [value for value in analysis.comparisons if value.exhibit == numbered.name]
    if any(value.is_counted for value in values):
        return f"{tally(values)} results reproduced"
    reproduced = sum(value.verdict == REPRODUCED for value in values)
    if values:
        return f"{reproduced} of {len(values)} cells reproduced; they repeat earlier results"
    return numbered.remark
