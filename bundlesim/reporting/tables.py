"""A table as CSV, Markdown and LaTeX. Text stays text in each."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bundlesim.reporting.exhibits import Cell, Entry, Table

MISMATCH, NO_EVIDENCE = "†", "‡"
MARKS = {MISMATCH: "not reproduced", NO_EVIDENCE: "used to calibrate, so no evidence"}
LATEX_ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # or they would be read as part of a \\
    **{mark: f"${mark}$" for mark in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "\n": " ",
    "–": "--",
    MISMATCH: r"$^\dagger$",
    NO_EVIDENCE: r"$^\ddagger$",
    **{
        mark: f"$\\{name}$"
        for mark, name in zip(
            "Δαβγδθρ·×≤≥±",
            "Delta alpha beta gamma delta theta rho cdot times le ge pm".split(),  # noqa: SIM905
            strict=True,
        )
    },
}


@dataclass(frozen=True)
class Printed:
    """The dissertation's value for a cell."""

    text: str
    value: float
    mark: str
    """One of `MARKS`, or nothing if the value is reproduced."""


PrintedCells = Mapping[str, Printed]


def printed_for(entry: Entry, printed: PrintedCells) -> Printed | None:
    """The printed counterpart of an entry, if it has one."""
    return printed.get(entry.item or "") if isinstance(entry, Cell) else None


def text_rows(table: Table, printed: PrintedCells) -> list[list[str]]:
    """Every entry as text, with its printed value beside it."""

    def text(entry: Entry) -> str:
        other = printed_for(entry, printed)
        return f"{entry} ({other.text}){other.mark}" if other else str(entry)

    return [[text(entry) for entry in row] for row in table.rows]


def full_note(table: Table, printed: PrintedCells) -> str:
    """The table's note, with the legend if it shows printed values."""
    used = {each.mark for each in printed.values()}
    legend = [f"{mark} {meaning}" for mark, meaning in MARKS.items() if mark in used]
    legend = ["; ".join(["Printed values are in brackets", *legend]) + "."] * bool(printed)
    return " ".join([table.note, *legend]).strip()


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold numbers, and so align right."""
    columns = range(len(table.header))
    return [any(isinstance(row[index], Cell) for row in table.rows) for index in columns]


def to_csv(table: Table, printed: PrintedCells) -> bytes:
    """Full precision. Printed values follow in columns of their own."""
    others = [[printed_for(entry, printed) for entry in row] for row in table.rows]
    paired = [index for index in range(len(table.header)) if any(row[index] for row in others)]
    header = [*table.header, *(f"{table.header[index]} (printed)" for index in paired)]
    rows = [
        [*values, *(each.value if (each := other[index]) else "" for index in paired)]
        for values, other in zip(table.values(), others, strict=True)
    ]
    return csv_bytes([header, *rows])


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """Rows as UTF-8 CSV that is safe to open in a spreadsheet."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else ""
        return spreadsheet_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return text.getvalue().encode()


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def markdown_text(text: str) -> str:
    """Escape whatever Markdown would read as markup."""
    text = text.replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*\[\]|$~]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.splitlines()))


def to_markdown(table: Table, printed: PrintedCells) -> str:
    """A pipe table under its heading."""

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    lines = [
        f"**{markdown_text(table.heading)}**",
        "",
        line(map(markdown_text, table.header)),
        line("--:" if is_numeric else "---" for is_numeric in numeric_columns(table)),
        *(line(map(markdown_text, row)) for row in text_rows(table, printed)),
    ]
    if note := full_note(table, printed):
        lines += ["", markdown_text(note)]
    return "\n".join(lines) + "\n"


def to_latex(table: Table, printed: PrintedCells) -> str:
    """A table environment that needs only booktabs and graphicx. It shrinks to fit the page."""

    def escape(text: str) -> str:
        text = "".join(LATEX_ESCAPES.get(mark, mark) for mark in text)
        return re.sub(r"(?<![\w-])-(?=\d)", "$-$", text)

    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    body = []
    for index, row in enumerate(text_rows(table, printed)):
        if index and table.group_size and index % table.group_size == 0:
            body.append(r"\midrule")
        body.append(line(row))
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric_columns(table))
    note = escape(full_note(table, printed))
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{escape(table.title)} ({escape(table.name)})}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        *([rf"\par\smallskip{{\footnotesize {note}\par}}"] if note else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
