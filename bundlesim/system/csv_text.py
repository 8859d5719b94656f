"""CSV as bundlesim writes it: UTF-8, numbers that read back exactly, and an empty cell for NaN."""

import csv
import math
from collections.abc import Iterable, Sequence
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray


def csv_rows(rows: Iterable[Sequence[object]]) -> bytes:
    """Encode rows as CSV lines, with empty cells for None and NaN."""
    return _encode_lines([None if _is_nan(value) else value for value in row] for row in rows)


def csv_columns(columns: Iterable[NDArray[np.generic]]) -> bytes:
    """Encode whole columns as CSV lines, with empty cells for NaN."""
    return _encode_lines(zip(*map(_cells_of, columns), strict=True))


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _cells_of(column: NDArray[np.generic]) -> list[object]:
    if column.dtype != float:
        return [None if _is_nan(value) else value for value in column.tolist()]
    # A grid repeats most of its numbers. Adding zero removes a negative zero.
    numbers, place = np.unique(np.add(column, 0.0), return_inverse=True)
    cells = ["" if math.isnan(number) else str(number) for number in numbers.tolist()]
    return [cells[index] for index in place.tolist()]


def _encode_lines(rows: Iterable[Sequence[object]]) -> bytes:
    lines: list[str] = []
    # Some versions of `csv` quote a carriage return only if their lines end in one.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines).encode()
