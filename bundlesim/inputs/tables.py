"""The table reader, which finds the header of any table file and streams the rows below it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bundlesim.errors import InputError, suggest, warn
from bundlesim.inputs import parquet
from bundlesim.inputs.delimited import text_sheets
from bundlesim.inputs.fields import Fields
from bundlesim.inputs.names import cell_text, plain_name
from bundlesim.inputs.numbers import DecimalMark, Numeral
from bundlesim.inputs.sheets import HEADER_SEARCH_ROWS, Chunk, Chunks, Places, Rows, Sheet
from bundlesim.inputs.sources import ZIP, unpacked
from bundlesim.inputs.text import translate_read_errors
from bundlesim.inputs.workbooks import workbook_sheets
from bundlesim.system.paths import table_path

Value = TypeVar("Value")
LONGEST_HEADER = 200
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class InMemoryTable:
    """A table that a script holds in memory."""

    header: tuple[str, ...]
    rows: list[list[object]]

    name: str = "the table given"

    def __str__(self) -> str:
        return self.name

    def chunks(self) -> Chunks:
        """Yield the rows as one chunk, numbered from 1."""
        yield Rows(range(1, len(self.rows) + 1), self.rows)


def table_source(value: object) -> Path | InMemoryTable:
    """Accept a path, a DataFrame or a list of mappings, or else raise `ValueError`."""
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        value = pd.DataFrame(value, dtype=object)
    if not isinstance(value, pd.DataFrame):
        return table_path(value)
    frame = value.reset_index(drop=not any(value.index.names))
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return InMemoryTable(tuple(map(str, frame.columns)), rows)


class InputTable:
    """A table file whose header is the row that holds most of the `expected` names.

    `sheet_option` is how the user can choose a sheet, for messages.
    """

    def __init__(
        self,
        path: Path | InMemoryTable,
        expected: Collection[str],
        sheet: str | None = None,
        sheet_option: str = "",
    ) -> None:
        self.path = path
        with self._translating_errors():
            headers = [
                _best_header(candidate, expected) for candidate in _candidate_sheets(path, sheet)
            ]
        best = max(headers, key=lambda header: header.score)
        if not best.cells:
            raise InputError(f"{path}: the file is empty. It needs a header and at least one row.")
        rivals = [header.sheet.name for header in headers if header.score[0] == best.score[0] > 0]
        if best.sheet.name and len(rivals) > 1:
            choose = f" Choose one with {sheet_option}." if sheet_option else ""
            warn(
                f"{path}: the sheets {', '.join(rivals)} all fit. Reading "
                f"{best.sheet.name}.{choose}"
            )
        self._sheet = best.sheet
        self._header_line = best.line
        self.headers = best.cells
        self.names = [plain_name(cell) for cell in best.cells]
        self.decimal_mark = DecimalMark(comma_separated=best.sheet.delimiter == ",")
        self.left_out: Counter[str] = Counter()
        """Rows that `chunks` has skipped, other than empty ones, by cause."""

    def column(self, name: str, remedy: str = "") -> int:
        """Return the index of a column, whose name must occur exactly once."""
        found = [index for index, header in enumerate(self.names) if header == plain_name(name)]
        if not found:
            hint = suggest(name, self.headers)
            raise InputError(f"{self.path}: there is no column {name!r}; {hint} {remedy}".strip())
        if len(found) > 1:
            raise InputError(
                f"{self.path}, row {self._header_line}: columns {found[0] + 1} and {found[1] + 1} "
                f"are both named {self.names[found[0]]}. Rename or remove one."
            )
        return found[0]

    @cached_property
    def first_rows(self) -> list[list[Any]]:
        """A few rows from below the header, unparsed."""
        with self._translating_errors():
            first = _first_rows(self._sheet)
        rows = islice(zip(first.lines, first.rows, strict=True), HEADER_SEARCH_ROWS)
        return [row for line, row in rows if line > self._header_line]

    def chunks(self) -> Iterator[Chunk]:
        """Yield the rows, padded to the header's width, skipping empty, hidden and header rows."""
        is_empty = True
        layout = self._sheet.layout()
        merged = _MergedCells(layout.merged_down, self._header_line)
        self.left_out.clear()
        with self._translating_errors(), closing(self._sheet.chunks()) as chunks:
            for chunk in chunks:
                if isinstance(chunk, Fields) and not self._is_tidy(chunk):
                    chunk = chunk.as_rows()
                if isinstance(chunk, Rows):
                    chunk = self._drop_non_data_rows(merged.filled(chunk), layout.hidden_rows)
                if chunk.lines:
                    is_empty = False
                    yield chunk
        if count := self.left_out["hidden in the workbook"]:
            warn(
                f"{self.path}: left out the rows that are hidden or filtered away, {count:,} in "
                "all. To have them read, show them and save the workbook."
            )
        if is_empty:
            raise InputError(f"{self.path}: there is a header but no row. Add at least one.")

    def place(self, line: int, column: int) -> str:
        """Return a cell's location, for messages."""
        return f"{self.path}, row {line}, column {self.headers[column]}"

    def read(
        self, chunk: Chunk, column: int, read: Callable[[Any], Value], at: Places = None
    ) -> tuple[list[Value], Any]:
        """Read each distinct cell once: the values, and each row's index among them.

        `read` raises `ValueError` for a cell to refuse. A `Numeral` bears on the decimal mark.
        """
        if at is not None and not len(at):
            return [], at
        cells, position = chunk.distinct(column, at)
        values = []

        def place(cell: Any) -> str:
            row = int(np.argmax(position == cells.index(cell)))
            return self.place(chunk.lines[row if at is None else at[row]], column)

        for cell in cells:
            try:
                value = read(cell)
            except ValueError as error:
                raise InputError(f"{place(cell)}: {error}.") from None
            if isinstance(value, Numeral) and self.decimal_mark.is_ambiguous(value):
                self.decimal_mark.record_ambiguity(value, f"{place(cell)}: {cell!r}")
            values.append(value)
        return values, position

    def _translating_errors(self) -> AbstractContextManager[None]:
        return translate_read_errors(self.path) if isinstance(self.path, Path) else nullcontext()

    def _is_tidy(self, chunk: Fields) -> bool:
        """Return whether all rows have the right width and start with a filled cell."""
        starts = {cell.strip() for cell in chunk.distinct(0)[0]}
        odd = {"", self.headers[0], f"\ufeff{self.headers[0]}"}
        return chunk.width == len(self.headers) and not starts & odd

    def _drop_non_data_rows(self, chunk: Rows, hidden: set[int]) -> Rows:
        width = len(self.headers)
        heading = self.headers[0]
        lines = []
        rows = []
        for line, row in zip(chunk.lines, chunk.rows, strict=True):
            if line <= self._header_line or not any(map(cell_text, row)):
                continue
            if line in hidden:
                self.left_out["hidden in the workbook"] += 1
            elif (
                heading in str(row[0]) and [plain_name(cell) for cell in row[:width]] == self.names
            ):
                self.left_out["the header again"] += 1
            elif len(row) > width and (
                surplus := [cell for cell in row[width:] if cell_text(cell)]
            ):
                raise InputError(
                    f"{self.path}, row {line}: {surplus[0]!r:.60} lies beyond the {width} "
                    "columns of the header. Give its column a name, or put quotes round a value "
                    "that holds a comma."
                )
            else:
                lines.append(line)
                rows.append(row + [""] * (width - len(row)))
        return Rows(lines, rows)


class _MergedCells:
    """The cells that are merged down several rows, whose value applies to each of them."""

    def __init__(self, merged_down: Mapping[int, Mapping[int, int]], header_line: int) -> None:
        self._starts = {line: ends for line, ends in merged_down.items() if line > header_line}
        self._open: dict[int, tuple[int, object]] = {}
        """By column, the last row of a merged cell and its value."""

    def filled(self, chunk: Rows) -> Rows:
        if not self._starts:
            return chunk
        for line, row in zip(chunk.lines, chunk.rows, strict=True):
            for column, last in self._starts.get(line, {}).items():
                self._open[column] = last, row[column] if column < len(row) else ""
            for column, (last, value) in self._open.items():
                if line <= last:
                    row.extend([""] * (column + 1 - len(row)))
                    row[column] = value
        return chunk


def _candidate_sheets(path: Path | InMemoryTable, name: str | None) -> list[Sheet]:
    """Return the candidate parses of a file: the named sheet, or else the visible ones."""
    if isinstance(path, InMemoryTable):
        return [Sheet(path.chunks, delimiter=",", header=path.header)]
    with unpacked(path) as file:
        magic = file.read(4)
    if magic == OLD_WORKBOOK:
        raise InputError(f"{path}: this is an old or protected workbook. Save it as .xlsx or CSV.")
    read = {parquet.MAGIC: parquet.parquet_sheets, ZIP: workbook_sheets}.get(magic, text_sheets)
    sheets = read(path)
    if name is None:
        if not sheets:
            raise InputError(f"{path}: the workbook has no sheet of cells. Add one.")
        return [sheet for sheet in sheets if not sheet.is_hidden] or sheets
    named = [sheet for sheet in sheets if sheet.name and plain_name(sheet.name) == plain_name(name)]
    if named:
        return [sheet for sheet in named if sheet.name == name] or named[:1]
    names = [sheet.name for sheet in sheets if sheet.name]
    remedy = suggest(name, names) if names else "only a workbook has sheets."
    raise InputError(f"{path}: there is no sheet {name!r}; {remedy}")


@dataclass(frozen=True)
class _Header:
    sheet: Sheet
    line: int = 0
    cells: tuple[str, ...] = ()
    score: tuple[int, int] = (-1, 0)
    """How many of its cells are expected names, and how many are filled."""


def _best_header(sheet: Sheet, expected: Collection[str]) -> _Header:
    if sheet.header:
        return _Header(sheet, 0, tuple(map(cell_text, sheet.header)))
    best = _Header(sheet)
    first = _first_rows(sheet)
    for line, row in islice(zip(first.lines, first.rows, strict=True), HEADER_SEARCH_ROWS):
        cells = [cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        known = {plain_name(cell[:LONGEST_HEADER]) for cell in cells}.intersection(expected)
        score = len(known), sum(map(bool, cells))
        if score > best.score:
            best = _Header(sheet, line, tuple(cells), score)
    return best


def _first_rows(sheet: Sheet) -> Rows:
    try:
        with closing(sheet.chunks()) as chunks:
            first = next(chunks, None)
    except InputError:
        # A wrong delimiter can trip over quotes. The right one meets any real fault again later.
        if not sheet.delimiter:
            raise
        first = None
    if first is None:
        return Rows([], [])
    if isinstance(first, Rows):
        return first
    lines = first.lines[:HEADER_SEARCH_ROWS]
    columns = (first.cells(column, np.arange(len(lines))) for column in range(len(sheet.header)))
    return Rows(lines, list(map(list, zip(*columns, strict=True))))
