"""Parquet files. Only the columns that are asked for are turned into Python values."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bundlesim.errors import InputError
from bundlesim.inputs.sheets import Chunks, Places, Sheet, damaged, distinct_among
from bundlesim.inputs.sources import blocks_of

CHUNK_ROWS = 50_000
MAGIC = b"PAR1"


def parquet_sheets(path: Path) -> list[Sheet]:
    """Return the single table of a Parquet file."""
    with _open_file(path) as file:
        return [Sheet(partial(_read_chunks, path), header=tuple(file.schema_arrow.names))]


def _import_pyarrow(path: Path) -> Any:
    try:
        import pyarrow.parquet  # an optional extra
    except ImportError:
        raise InputError(
            f"{path}: reading Parquet needs the parquet extra. Run: pip install pyarrow"
        ) from None
    return pyarrow


@contextmanager
def _open_file(path: Path) -> Iterator[Any]:
    arrow = _import_pyarrow(path)
    with path.open("rb") as file:
        source = path if file.read(4) == MAGIC else io.BytesIO(b"".join(blocks_of(path)))
    try:
        with arrow.parquet.ParquetFile(source) as opened:
            yield opened
    except (arrow.ArrowException, OSError, UnicodeDecodeError) as error:
        raise damaged(path, "Parquet file", error) from None


def _read_chunks(path: Path) -> Chunks:
    with _open_file(path) as file:
        start = 1
        for batch in file.iter_batches(batch_size=CHUNK_ROWS):
            yield _Batch(range(start, start + batch.num_rows), batch, _import_pyarrow(path))
            start += batch.num_rows


@dataclass(frozen=True)
class _Batch:
    lines: Sequence[int]
    batch: Any
    arrow: Any

    def cells(self, column: int, at: Places = None) -> list[Any]:
        return self._to_python(self._arrow_column(column, at))

    def distinct(self, column: int, at: Places = None) -> tuple[list[Any], Any]:
        try:
            coded = self._arrow_column(column, at).dictionary_encode(null_encoding="encode")
        except self.arrow.ArrowNotImplementedError:  # such as lists and records
            return distinct_among(self.cells(column, at))
        return self._to_python(coded.dictionary), coded.indices.to_numpy()

    def _arrow_column(self, column: int, at: Places) -> Any:
        arrow = self.arrow
        values = self.batch.column(column)
        if arrow.types.is_null(values.type) or arrow.types.is_string_view(values.type):
            values = values.cast(arrow.string())
        elif arrow.types.is_binary_view(values.type):
            values = values.cast(arrow.binary())
        if at is not None:
            try:
                values = values.take(at)
            except arrow.ArrowNotImplementedError:  # such as lists of views
                values = arrow.array(map(str, self._to_python(values))).take(at)
        return values.dictionary_decode() if arrow.types.is_dictionary(values.type) else values

    def _to_python(self, values: Any) -> list[Any]:
        arrow = self.arrow
        if arrow.types.is_timestamp(values.type):  # its time zone may be unknown here
            values = values.view(arrow.timestamp(values.type.unit))
        # As text, a 32-bit 0.1 stays 0.1.
        if arrow.types.is_temporal(values.type) or arrow.types.is_float32(values.type):
            is_number = not arrow.types.is_temporal(values.type)
            texts = values.cast(arrow.string()).to_pylist()
            return [
                "" if text is None else _from_float32(text) if is_number else text for text in texts
            ]
        try:
            cells: list[Any] = values.to_pylist()
        except (OverflowError, ValueError, KeyError):  # such as a record with a date past 9999
            return [f"({values.type})"] * len(values)
        if values.null_count or not (
            arrow.types.is_primitive(values.type) or values.type == "string"
        ):
            return list(map(_to_cell, cells))
        return cells


def _from_float32(text: str) -> float | str:
    """Convert a 32-bit float. Beyond 2^24 it has lost digits, which scientific notation shows."""
    return f"{float(text):E}" if abs(float(text)) > 2**24 else float(text)


def _to_cell(cell: Any) -> Any:
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "backslashreplace")
    return "" if cell is None else str(cell) if isinstance(cell, list | dict) else cell
