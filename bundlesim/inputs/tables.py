"""The table reader: finds the header of a CSV, TSV, xlsx or Parquet file and streams its rows."""

import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from bundlesim.errors import InputError, warn
from bundlesim.inputs.numbers import DecimalMark, Numeral
from bundlesim.inputs.sheets import Rows, Sheet, sheets_of
from bundlesim.inputs.text import plain_name, reading

HEADER_SEARCH_ROWS = 50
CHUNK_CELLS = 150_000


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, by column. A cell is text, or a number where the file stores one."""

    lines: list[int]
    columns: list[list[Any]]


class Table:
    """A table file whose header is the row that holds most of the `expected` names."""

    def __init__(self, path: Path, expected: Collection[str]) -> None:
        self.path = path
        with reading(path):
            headers = [_best_header(sheet, expected) for sheet in sheets_of(path)]
        best = max(headers, key=lambda header: header.score)
        if not best.cells:
            raise InputError(f"{path}: the file is empty. It needs a header and at least one row.")
        rivals = [each.sheet.name for each in headers if each.score[0] == best.score[0] > 0]
        if best.sheet.name and len(rivals) > 1:
            warn(f"{path}: the sheets {', '.join(rivals)} all fit. Reading {best.sheet.name}.")
        self._sheet, self._header_line = best.sheet, best.line
        self.headers = best.cells
        self.names = [plain_name(cell) for cell in best.cells]
        self.decimal_mark = DecimalMark(comma_separated=best.sheet.delimiter == ",")
        for index, name in enumerate(self.names):
            if name and name in self.names[:index]:
                raise InputError(
                    f"{path}, row {best.line}: columns {self.names.index(name) + 1} and "
                    f"{index + 1} are both named {name}. Rename or remove one."
                )

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        """The cells of the `wanted` columns, without the empty rows."""
        is_empty = True
        with reading(self.path), closing(self._sheet.rows()) as rows:
            for line, _ in rows:
                if line == self._header_line:
                    break
            while (chunk := self._next_chunk(rows, wanted)).lines:
                is_empty = False
                yield chunk
        if is_empty:
            raise InputError(f"{self.path}: there is a header but no row. Add at least one.")

    def place(self, line: int, column: int) -> str:
        """A cell's place, for messages."""
        return f"{self.path}, row {line}, column {self.headers[column]}"

    def numerals(
        self, lines: list[int], cells: list[Any], column: int, read: Callable[[Any], Numeral]
    ) -> dict[Any, Numeral]:
        """Read each distinct cell once, and note what it says of the decimal mark."""
        known = {}
        for cell in distinct(cells):
            try:
                known[cell] = numeral = read(cell)
            except ValueError as error:
                place = self.place(lines[cells.index(cell)], column)
                raise InputError(f"{place}: {error}.") from None
            if self.decimal_mark.is_in_doubt(numeral):
                place = self.place(lines[cells.index(cell)], column)
                self.decimal_mark.doubt(numeral, f"{place}: {cell!r}")
        return known

    def _next_chunk(self, rows: Rows, wanted: Sequence[int]) -> Chunk:
        # One flat list: keeping a list for each row would set off the garbage collector.
        cells: list[Any] = []
        lines: list[int] = []
        width, size = len(self.headers), max(CHUNK_CELLS // len(wanted), 1)
        pick = itemgetter(*wanted) if len(wanted) > 1 else lambda row: [row[wanted[0]]]
        for line, row in rows:
            # A row of the right width whose first cell is filled needs no closer look.
            if (len(row) == width and str(row[0]).strip()) or self._fit(line, row):
                cells += pick(row)
                lines.append(line)
                if len(lines) == size:
                    break
        return Chunk(lines, [cells[start :: len(wanted)] for start in range(len(wanted))])

    def _fit(self, line: int, row: list[Any]) -> bool:
        """Pad a short row, refuse a long one, and say whether the row holds anything."""
        width = len(self.headers)
        if surplus := [cell for cell in row[width:] if cell_text(cell)]:
            raise InputError(
                f"{self.path}, row {line}: {surplus[0]!r} lies beyond the {width} columns of the "
                "header. Give its column a name, or put quotes round a value that holds a comma."
            )
        row.extend([""] * (width - len(row)))
        return any(map(cell_text, row))


def distinct(cells: list[Any]) -> dict[Any, None]:
    """The different cells, in order. A list or record in a Parquet cell is turned into text."""
    try:
        return dict.fromkeys(cells)
    except TypeError:
        cells[:] = map(cell_text, cells)
        return dict.fromkeys(cells)


def cell_text(cell: Any) -> str:
    """A cell as the text that a spreadsheet shows, so the number 7.0 is "7"."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip().strip("\x1a"))
    if isinstance(cell, float) and (cell.is_integer() or cell != cell):
        return f"{cell:.0f}".replace("nan", "")
    return str(cell)


@dataclass(frozen=True)
class _Header:
    sheet: Sheet
    line: int = 0
    cells: tuple[str, ...] = ()
    score: tuple[int, int] = (-1, 0)


def _best_header(sheet: Sheet, expected: Collection[str]) -> _Header:
    best = _Header(sheet)
    # A wrong delimiter can trip over quotes. The right one meets any real fault again later.
    with closing(sheet.rows()) as rows, suppress(*[InputError] * bool(sheet.delimiter)):
        for line, row in islice(rows, HEADER_SEARCH_ROWS):
            cells = [cell_text(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            known = len({plain_name(cell) for cell in cells}.intersection(expected))
            score = known, sum(map(bool, cells))
            if score > best.score:
                best = _Header(sheet, line, tuple(cells), score)
            if line == 0:  # a Parquet schema is the header
                break
    return best
