"""Rendering of a table as text, CSV and Markdown, with users' text escaped in each."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Links, Table
from bundlesim.errors import printable
from bundlesim.system.csv_text import csv_columns, csv_rows

MISMATCH = "†"
NO_EVIDENCE = "‡"
MARKS = {MISMATCH: "not reproduced", NO_EVIDENCE: "used to calibrate, so no evidence"}


@dataclass(frozen=True)
class PrintedValue:
    """The dissertation's value for a cell."""

    text: str
    value: float
    mark: str
    """One of `MARKS`, or nothing if the value is reproduced."""
    reason: str = ""
    """Why the computed value differs, if it is marked as not reproduced."""


PrintedCells = Mapping[str, PrintedValue]


def printed_for(entry: Entry, printed: PrintedCells) -> PrintedValue | None:
    """Return the dissertation's printed value for an entry, if it has one."""
    return printed.get(entry.item or "") if isinstance(entry, Cell) else None


def text_rows(table: Table, printed: PrintedCells) -> list[list[str]]:
    """Format every entry as text, with its printed value in brackets if it has one."""

    def text(entry: Entry) -> str:
        if isinstance(entry, str):
            return entry
        other = printed_for(entry, printed)
        return f"{entry} ({other.text}){other.mark}" if other else str(entry)

    return [[text(entry) for entry in row] for row in table.rows]


def legend(printed: PrintedCells) -> str:
    """Explain the brackets and symbols of a table that shows printed values."""
    used = {value.mark for value in printed.values()}
    symbols = [f"{symbol} {meaning}" for symbol, meaning in MARKS.items() if symbol in used]
    return "; ".join(["Printed values are in brackets", *symbols]) + "." if printed else ""


def full_note(table: Table, printed: PrintedCells) -> str:
    """Return the table's note, the legend, and the reasons why cells differ from print."""
    reasons = dict.fromkeys(value.reason for value in printed.values())
    return " ".join(filter(None, [table.note, legend(printed), *reasons]))


def numeric_columns(table: Table) -> list[bool]:
    """Return whether each column holds numbers, which are aligned to the right."""
    columns = range(len(table.header))
    return [any(isinstance(row[index], Cell) for row in table.rows) for index in columns]


def to_csv(table: Table, printed: PrintedCells) -> bytes:
    """Encode a table as CSV at full precision, with printed values in additional columns."""
    table = table.source or table
    others = [[printed_for(entry, printed) for entry in row] for row in table.rows]
    paired = [index for index in range(len(table.header)) if any(row[index] for row in others)]
    header = [*table.header, *(f"{table.header[index]} (printed)" for index in paired)]
    rows = [
        [*values, *(beside.value if (beside := other[index]) else "" for index in paired)]
        for values, other in zip(table.values(), others, strict=True)
    ]
    return csv_bytes([header, *rows])


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """Encode rows as CSV that is safe to open in a spreadsheet."""

    def cell(value: object) -> object:
        if isinstance(value, float) and math.isinf(value):
            return ""
        return spreadsheet_text(value) if isinstance(value, str) else value

    return csv_rows([cell(value) for value in row] for row in rows)


def frame_bytes(frame: pd.DataFrame) -> bytes:
    """Encode a DataFrame of bundlesim's own values as CSV, without guarding against formulas."""
    return csv_bytes([list(frame)]) + csv_columns(frame[name].to_numpy() for name in frame)


def spreadsheet_text(text: str) -> str:
    """Prefix an apostrophe to text that a spreadsheet would evaluate as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def markdown_text(text: str) -> str:
    """Escape whatever Markdown would read as markup."""
    text = printable(" ".join(text.splitlines())).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*\[\]|$~]|(?<!\w)_|_(?!\w))", r"\\\1", text)


def to_markdown(table: Table, printed: PrintedCells) -> str:
    """Render a table as a Markdown pipe table with its heading and note."""

    def cell(text: str) -> str:
        if not isinstance(text, Links):
            return markdown_text(text)
        return ", ".join(f"[{markdown_text(label)}]({to})" for label, to in text.targets.items())

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = [
        f"**{markdown_text(table.heading)}**",
        "",
        line(map(markdown_text, table.flat_header)),
        line("--:" if is_numeric else "---" for is_numeric in numeric_columns(table)),
        *(line(map(cell, row)) for row in text_rows(table, printed)),
    ]
    if note := full_note(table, printed):
        lines += ["", markdown_text(note)]
    return "\n".join(lines) + "\n"
