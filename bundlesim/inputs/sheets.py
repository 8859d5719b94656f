"""Rows of cells from CSV text, workbooks and Parquet files, with their row numbers."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bundlesim.errors import InputError, warn
from bundlesim.inputs.text import detect_encoding
from bundlesim.system.shared_state import taking_turns

Rows = Generator[tuple[int, list[Any]], None, None]
DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a delimiter of a text file, or a sheet of a workbook."""

    rows: Callable[[], Rows]
    name: str = ""
    delimiter: str = ""


def sheets_of(path: Path) -> list[Sheet]:
    """The candidate readings of a file. Its content decides its kind, not its extension."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        return [Sheet(partial(_parquet_rows, path))]
    if magic == b"PK\x03\x04":
        with closing(_open_workbook(path, values=False)) as book:
            names = [sheet.title for sheet in book.worksheets]
        return [Sheet(partial(_workbook_rows, path, name), name=name) for name in names]
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: this is an old or protected workbook. Save it as .xlsx or CSV.")
    encoding = detect_encoding(path)
    if encoding == "cp1252":
        warn(f"{path}: reading it as Windows-1252. If its names look wrong, save it as UTF-8.")
    return [Sheet(partial(_text_rows, path, encoding, mark), delimiter=mark) for mark in DELIMITERS]


def _text_rows(path: Path, encoding: str, delimiter: str) -> Rows:
    with path.open(encoding=encoding, newline="") as file:
        reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for row in reader:
                if reader.line_num > line:
                    _refuse_stray_quote(path, line, row, delimiter)
                yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}, row {line}: {error}. Check its quotes.") from None


def _refuse_stray_quote(path: Path, line: int, row: list[str], delimiter: str) -> None:
    """A cell may hold a line break, but one that holds whole rows has lost its closing quote."""
    for cell in row:
        later_lines = cell.splitlines()[1:]
        if any(text.count(delimiter) >= max(len(row) - 1, 1) for text in later_lines):
            raise InputError(
                f"{path}, row {line}: the quote before {cell[:20]!r} takes in the rows below it. "
                "Close the quote or remove it."
            )


def _open_workbook(path: Path, values: bool) -> Any:
    import openpyxl  # a third of every worker's start-up, and most tables are text

    try:
        with taking_turns(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            content = io.BytesIO(path.read_bytes())
            return openpyxl.load_workbook(content, read_only=True, data_only=values)
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise _damaged(path, "workbook", error) from None


def _workbook_rows(path: Path, name: str) -> Rows:
    """A formula gives its stored result, or its own text if the workbook stores none."""

    def cells(values: bool, start: int) -> Any:
        sheet = stack.enter_context(closing(_open_workbook(path, values)))[name]
        sheet.reset_dimensions()  # some writers state a wrong size
        return enumerate(sheet.iter_rows(min_row=start, values_only=True), start=start)

    with ExitStack() as stack:
        results = None
        try:
            for line, row in cells(values=False, start=1):
                if results is None and any(str(cell).startswith("=") for cell in row):
                    results = cells(values=True, start=line)
                stored = row if results is None else next(results)[1]
                pairs = zip(row, stored, strict=True)
                yield line, [_blank(cell if result is None else result) for cell, result in pairs]
        except (zipfile.BadZipFile, SyntaxError, KeyError, ValueError) as error:
            raise _damaged(path, "workbook", error) from None


def _parquet_rows(path: Path) -> Rows:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{path}: reading Parquet needs the parquet extra. Run: pip install pyarrow"
        ) from None

    def cells(column: Any) -> list[Any]:
        if pyarrow.types.is_temporal(column.type):
            column = column.cast(pyarrow.string())
        values: list[Any] = column.to_pylist()
        return [_blank(value) for value in values] if column.null_count else values

    try:
        with parquet.ParquetFile(path) as file:
            yield 0, list(file.schema_arrow.names)
            line = 1
            for batch in file.iter_batches(batch_size=20_000):
                columns = map(cells, batch.columns)
                yield from enumerate(map(list, zip(*columns, strict=True)), start=line)
                line += batch.num_rows
    except pyarrow.ArrowException as error:
        raise _damaged(path, "Parquet file", error) from None


def _blank(cell: Any) -> Any:
    return "" if cell is None else cell


def _damaged(path: Path, kind: str, error: Exception) -> InputError:
    return InputError(f"{path}: cannot read it as a {kind} ({error}). Save it again, or as CSV.")
