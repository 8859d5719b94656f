"""Rendering of a table as LaTeX that needs only booktabs and graphicx."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import product

from bundlesim.contract.exhibits import Table
from bundlesim.rendering.tables.formats import (
    MISMATCH,
    NO_EVIDENCE,
    PrintedCells,
    full_note,
    numeric_columns,
    text_rows,
)

MOST_ROWS = 36
MOST_VALUE_COLUMNS = 8
MOST_WAITING_FLOATS = 10
"""LaTeX stops with an error if too many tables wait to be placed, so this many end a page."""
HEADING_WIDTH = 12
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
CHARACTER_MACRO = r"\bundlesimchar"
# XeLaTeX and LuaLaTeX set the character if their font has it. Otherwise its code stands in.
DEFINE_CHARACTER_MACRO = "\n".join(
    [
        rf"\protected\def{CHARACTER_MACRO}#1#2{{[U+#2]}}",
        rf"\ifdefined\Umathcode\protected\def{CHARACTER_MACRO}#1#2{{%",
        r'\iffontchar\font"#2 #1\else[U+#2]\fi}\fi',
    ]
)
ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{
        character: f"{{{character}}}" for character in "[]*"
    },  # or they would be read as part of a \\
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "\n": " ",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "\u00a0": "~",
    "\u202f": r"\,",
    "‘": "{`}",
    "“": "{``}",
    "”": "{''}",
    **{
        character: f"{{\\text{name}}}"
        for character, name in {
            "£": "sterling",
            "€": "euro",
            "¥": "yen",
            "¢": "cent",
            "₩": "won",
            "°": "degree",
            "§": "section",
            "©": "copyright",
            "®": "registered",
            "™": "trademark",
            "µ": "mu",
            "½": "onehalf",
            "²": "twosuperior",
            "³": "threesuperior",
            "‰": "perthousand",
            "„": "quotestraightdblbase",
            "•": "bullet",
        }.items()
    },
    **{character: f"{{\\{name}}}" for character, name in zip("ıłŁøØ", "ilLoO", strict=True)},
    "ß": r"{\ss}",
    "æ": r"{\ae}",
    "Æ": r"{\AE}",
    "’": "'",
    "…": r"{\dots}",
    MISMATCH: r"$^\dagger$",
    NO_EVIDENCE: r"$^\ddagger$",
    **{
        character: f"$\\{name}$"
        for character, name in zip(
            "Δαβγδθρ·×≤≥±",
            "Delta alpha beta gamma delta theta rho cdot times le ge pm".split(),  # noqa: SIM905
            strict=True,
        )
    },
}


def to_latex(table: Table, printed: PrintedCells, stem: str = "") -> str:
    """Render a table as one LaTeX environment, or as several if it would not fit on a page.

    Each part of a wide table repeats the leading columns of text. The label follows from `stem`.
    """
    rows = text_rows(table, printed)
    is_numeric = numeric_columns(table)
    labels = is_numeric.index(True) if any(is_numeric) else 0
    group = table.group_size if 0 < table.group_size <= MOST_ROWS else 1
    row_parts = _split_indices(range(len(rows)), MOST_ROWS // group * group)
    column_parts = _split_indices(range(labels, len(is_numeric)), MOST_VALUE_COLUMNS)
    parts = list(product(column_parts, row_parts))
    sentences = re.split(r"(?<=\.) (?=[A-Z]|\S+\.csv)", full_note(table, printed))
    note = _escape(" ".join(sentence for sentence in sentences if ".csv" not in sentence))
    label = re.sub(r"[^\x00-\x7f]", lambda found: f"u{ord(found[0]):04x}", stem or table.stem)
    label = re.sub(r"[^A-Za-z0-9.:]+", "-", label.replace("/", ":"))

    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    for number, (values, shown) in enumerate(parts, start=1):
        columns = [*range(labels), *values]
        asides = [] if table.is_captioned else [table.name]
        asides += [f"part {number} of {len(parts)}"] if len(parts) > 1 else []
        caption = f"{table.title} ({', '.join(asides)})" if asides else table.title
        alignment = "".join("r" if is_numeric[column] else "l" for column in columns)
        lines += [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{_escape(caption)}}}",
            rf"\label{{tab:{label}{f'-{number}' if number > 1 else ''}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            *_spanner_lines(table, columns),
            _format_row(_column_heading(table.header[column]) for column in columns),
        ]
        for index in shown:
            if index == shown[0] or (table.group_size and index % table.group_size == 0):
                lines.append(r"\midrule")
            lines.append(_format_row(_escape(rows[index][column]) for column in columns))
        lines += [r"\bottomrule", r"\end{tabular}}"]
        lines += [rf"\par\smallskip{{\footnotesize {note}\par}}"] if note else []
        lines.append(r"\end{table}")
        if number % MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
    if any(CHARACTER_MACRO in line for line in lines):
        lines.insert(1, DEFINE_CHARACTER_MACRO)
    return "\n".join(lines) + "\n"


def _spanner_lines(table: Table, columns: Sequence[int]) -> list[str]:
    """Return the lines of the heading that spans the table's last columns, if it has one."""
    if not table.spanner:
        return []
    title, first = table.spanner
    before = sum(column < first for column in columns)
    cell = rf"\multicolumn{{{len(columns) - before}}}{{c}}{{{_escape(title)}}}"
    return [_format_row([*[""] * before, cell]), rf"\cmidrule(l){{{before + 1}-{len(columns)}}}"]


def _split_indices(indices: range, size: int) -> Sequence[range]:
    return [indices[start : start + size] for start in range(0, len(indices) or 1, size)]


def _escape(text: str) -> str:
    text = "".join(ESCAPES.get(character) or _escape_character(character) for character in text)
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", text)


def _escape_character(character: str) -> str:
    """Write a character so that every engine accepts it: as is, with an accent or by its code."""
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if character.isascii():
        return character if character.isprintable() else " "
    if letter.isascii() and len(accents) == 1 and accents[0] in ACCENTS:
        return rf"\{ACCENTS[accents[0]]}{{{letter}}}"
    shown = character if character.isprintable() else ""
    return rf"{CHARACTER_MACRO}{{{shown}}}{{{ord(character):04X}}}"


def _column_heading(text: str) -> str:
    """Escape a column heading, and stack it on several lines if it is long."""
    lines = [*map(_escape, textwrap.wrap(text, HEADING_WIDTH, break_long_words=False))]
    return r"\shortstack[r]{" + r"\\".join(lines) + "}" if len(lines) > 1 else _escape(text)


def _format_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
