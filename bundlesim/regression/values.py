"""The numbers of a run that the regression check guards, each with a stable name."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

from bundlesim.analysis.groups import RunGroup
from bundlesim.analysis.plotted import plotted_values
from bundlesim.analysis.runs import Analysis
from bundlesim.analysis.sweep.exhibits import BAND_SUFFIXES
from bundlesim.contract.exhibits import Cell, HeatMap, Table
from bundlesim.contract.manifest import STATUSES
from bundlesim.rendering.tables.formats import spreadsheet_text

Key = tuple[str, str]
"""The name of an exhibit, and of an item in it."""
TOTAL: Key = ("Instances", "total")
"""A baseline has this value for a run only if release 0.5.0 or a later one recorded the run."""
CROSS_RUN_EXHIBITS = ("Paired", "Side by side")
"""The tables that exist only while the other runs of a group are present."""


def basic_values(analysis: Analysis) -> dict[Key, Cell]:
    """Return the values that every release has guarded."""
    cells = dict(analysis.cells)
    for status in STATUSES:
        cells["Instances", status] = Cell(analysis.run.manifest["counts"][status])
    for table in analysis.common_tables:
        items = _named_numbers(table.source or table)
        cells |= _key_by_table(table, (item for item in items if not _is_band(table, item[0])))
    return _to_baseline_form(cells)


def further_values(analysis: Analysis, group: RunGroup | None) -> dict[Key, Cell]:
    """Return the other numbers that a report shows. `group` is None if the run gets no exhibits."""
    findings = analysis.findings
    cells = {TOTAL: Cell(analysis.run.manifest["instances"])}
    cells |= {("Headline", name): cell for name, cell in findings.headline.items()}
    if group is None:
        return _to_baseline_form(cells)
    cells |= {("Conclusions", claim.statement): Cell(int(claim.holds)) for claim in findings.claims}
    for table in (*findings.tables, *analysis.user_tables):
        cells |= _key_by_table(table, _displayed_items(table))
    for table in analysis.common_tables:
        items = _named_numbers(table.source or table)
        cells |= _key_by_table(table, (item for item in items if _is_band(table, item[0])))
    tables = [
        plotted_values(figure)
        for figure in group.figures_of(analysis)
        if any(isinstance(panel, HeatMap) for panel in figure.panels)
    ]
    if analysis is group.lead:
        tables += [figure.table for figure in group.comparison_figures]
    for table in filter(None, tables):
        cells |= _key_by_table(table, _named_numbers(table.source or table))
    return _to_baseline_form(cells)


def _is_band(table: Table, item: str) -> bool:
    return table.name.startswith("By ") and item.endswith(BAND_SUFFIXES)


def _named_numbers(table: Table) -> Iterator[tuple[str, Cell]]:
    """Yield each number of a table, named by its row's key cells and its column."""
    keys = table.key_columns
    for row in table.rows:
        labels = (
            entry if isinstance(entry, str) else f"{entry.value:.10g}" for entry in row[:keys]
        )
        name = ", ".join(map("=".join, zip(table.header, labels, strict=False)))
        for column, entry in zip(table.header[keys:], row[keys:], strict=True):
            if not isinstance(entry, str):
                yield f"{name}, {column}", entry


def _displayed_items(table: Table) -> Iterator[tuple[str, Cell]]:
    """Yield each displayed number that has no item name, named by its row's labels and column."""
    labels: list[str] = []
    for number, row in enumerate(table.rows, start=1):
        texts = list(map(str, takewhile(lambda entry: isinstance(entry, str), row)))
        above = [*labels, *texts[len(labels) :]]  # a blank label repeats the one above it
        labels = [text or earlier for text, earlier in zip(texts, above, strict=False)]
        for column, entry in zip(table.header, row, strict=True):
            if isinstance(entry, Cell) and not entry.item:
                yield f"{', '.join(labels) or f'row {number}'}: {column}", entry
                if math.isfinite(entry.half_width):
                    yield (
                        f"{', '.join(labels)}: {column}, half-width",
                        replace(entry, value=entry.half_width),
                    )


def _key_by_table(table: Table, items: Iterable[tuple[str, Cell]]) -> dict[Key, Cell]:
    """Key the items by their table, and number those whose names repeat."""
    repeats: Counter[str] = Counter()
    cells = {}
    for item, cell in items:
        repeats[item] += 1
        cells[table.name, item if repeats[item] == 1 else f"{item} ({repeats[item]})"] = cell
    return cells


def _to_baseline_form(cells: dict[Key, Cell]) -> dict[Key, Cell]:
    """Spell the keys as a baseline file does, and replace infinite values by NaN."""
    return {
        (spreadsheet_text(exhibit), spreadsheet_text(item)): (
            cell if math.isfinite(cell.value) else Cell(math.nan)
        )
        for (exhibit, item), cell in cells.items()
    }
