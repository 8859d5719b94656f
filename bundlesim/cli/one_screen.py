"""Fit an answer, one small table and a pointer to the rest into one screen."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from rich.cells import cell_len

from bundlesim.analysis.sweep.levels import shortened
from bundlesim.cli.terminal import PROSE_WIDTH, print_line, print_wrapped, show_grid, wrap_text
from bundlesim.contract.exhibits import Entry, Table
from bundlesim.rendering.tables.formats import PrintedCells, legend, text_rows

HEIGHT = 22
"""The lines available on a 24-line screen, which leaves two for progress messages."""
HEADER_WIDTH = 12
MOST_HEADER_LINES = 3
LABEL_WIDTH = 45
GAP = 2


def show_one_screen(
    answer: Sequence[str],
    table: Table | None,
    ending: Sequence[str],
    *,
    printed: PrintedCells | None = None,
    optional_lines: Sequence[str] = (),
) -> None:
    """Print the answer, as much of the table as fits on one screen, and the ending."""
    room = HEIGHT - len(ending)
    for number, text in enumerate(answer):
        if number and len(wrap_text(text)) > room:
            break
        print_wrapped(text, "" if number else "bold")
        room -= len(wrap_text(text))
    if table and table.rows:
        room -= _show_small(table, printed or {}, room)
    for text in filter(None, optional_lines):
        if len(wrap_text(text)) <= room:
            print_wrapped(text)
            room -= len(wrap_text(text))
    if room > 0:
        print_line()
    for line in ending:
        print_line(line, wrap=False)


def _show_small(table: Table, printed: PrintedCells, room: int) -> int:
    """Print as many of the table's rows and columns as fit, and return the lines used."""
    cells: list[list[Entry]] = [
        [shortened(entry, LABEL_WIDTH) if isinstance(entry, str) else entry for entry in row]
        for row in table.rows
    ]
    texts = text_rows(replace(table, rows=cells), printed)
    # A cell that ends in a bracket gets a space, where others have their mark.
    widths = [
        max(cell_len(text) + text.endswith(")") for text in column)
        for column in zip(*texts, strict=True)
    ]
    header = _wrap_headers(table.header, widths, PROSE_WIDTH)
    if len(header) < len(table.header):
        header = _wrap_headers(table.header, widths, HEADER_WIDTH)
    frame = 2 + len(wrap_text(table.heading)) + max(map(len, header))
    key = legend(printed)
    is_whole = len(header) == len(table.header) and frame + len(cells) + bool(key) <= room
    shown = len(cells) if is_whole else min(len(cells), room - frame - 1 - bool(key))
    if shown < min(2, len(cells)):
        return 0
    small = replace(table, header=["\n".join(lines) for lines in header], rows=cells[:shown])
    print_line()
    print_wrapped(table.heading, "bold")
    show_grid(small.first_columns(len(header)), printed, PROSE_WIDTH)
    sizes = {"rows": (shown, len(cells)), "columns": (len(header), len(table.header))}
    cuts = [f"{some} of {whole} {name}" for name, (some, whole) in sizes.items() if some < whole]
    part = f"These are the first {' and '.join(cuts)}."
    notes = [note for note in (key, "" if is_whole else part) if note]
    for note in notes:
        print_wrapped(note, "dim")
    return frame + shown + len(notes)


def _wrap_headers(names: Sequence[str], widths: Sequence[int], wrapped_at: int) -> list[list[str]]:
    """Wrap each column's header into lines, for as many columns as fit."""
    headers = []
    total = -GAP
    for name, width in zip(names, widths, strict=True):
        target = max(width, wrapped_at, len(name) // MOST_HEADER_LINES + HEADER_WIDTH // 2)
        lines = textwrap.wrap(name, target, max_lines=MOST_HEADER_LINES, placeholder="…") or [""]
        total += GAP + max(width, *map(cell_len, lines))
        if total > PROSE_WIDTH:
            break
        headers.append(lines)
    return headers
