"""Fit an answer, one small table and a pointer to the rest into one screen."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from rich.cells import cell_len

from bundlesim.cli.terminal import PROSE_WIDTH, lines_of, say, show_grid, write_out
from bundlesim.contract.exhibits import Entry, Table
from bundlesim.reporting.sweep.levels import cut
from bundlesim.reporting.tables.formats import PrintedCells, full_note, text_rows

HEIGHT = 22
"""Of 24 lines, two are left for the progress on standard error."""
HEADER_WIDTH = 12
MOST_HEADER_LINES = 3
LABEL_WIDTH = 40
GAP = 2


def show_one_screen(
    answer: Sequence[str],
    table: Table | None,
    ending: Sequence[str],
    *,
    printed: PrintedCells = {},
    if_there_is_room: Sequence[str] = (),
) -> None:
    """The first of `answer` is bold, and `ending` has paths, which stay unbroken."""
    room = HEIGHT - len(ending)
    for number, text in enumerate(answer):
        if number and len(lines_of(text)) > room:
            break
        write_out(text, "" if number else "bold")
        room -= len(lines_of(text))
    if table:
        room -= _show_small(table, printed, room)
    for text in filter(None, if_there_is_room):
        if len(lines_of(text)) <= room:
            write_out(text)
            room -= len(lines_of(text))
    if room > 0:
        say()
    for line in ending:
        say(line, wrap=False)


def _show_small(table: Table, printed: PrintedCells, room: int) -> int:
    """Its first columns and rows, as far as they fit. Returns the lines that it took."""
    cells: list[list[Entry]] = [
        [cut(entry, LABEL_WIDTH) if isinstance(entry, str) else entry for entry in row]
        for row in table.rows
    ]
    texts = text_rows(replace(table, rows=cells), printed)
    header: list[list[str]] = []
    width = -GAP
    for column, name in enumerate(table.header):
        widest = max(
            (cell_len(row[column]) + row[column].endswith(")") for row in texts), default=0
        )
        target = max(widest, HEADER_WIDTH, len(name) // MOST_HEADER_LINES + HEADER_WIDTH // 2)
        stacked = textwrap.wrap(name, target, max_lines=MOST_HEADER_LINES, placeholder="…")
        width += GAP + max([widest, *map(cell_len, stacked)])
        if width > PROSE_WIDTH:
            break
        header.append(stacked)
    frame = 2 + len(lines_of(table.heading)) + max(map(len, header))
    legend = full_note(replace(table, note=""), printed)
    is_whole = len(header) == len(table.header) and frame + len(cells) + bool(legend) <= room
    shown = len(cells) if is_whole else min(len(cells), room - frame - 1 - bool(legend))
    if shown < min(2, len(cells)) or not cells:
        return 0
    small = replace(table, header=["\n".join(lines) for lines in header], rows=cells[:shown])
    say()
    write_out(table.heading, "bold")
    show_grid(small.first_columns(len(header)), printed, PROSE_WIDTH)
    part = f"Shown: {shown} of {len(cells)} rows, {len(header)} of {len(table.header)} columns."
    notes = [note for note in (legend, "" if is_whole else part) if note]
    for note in notes:
        write_out(note, "dim")
    return frame + shown + len(notes)
