"""CSV as bundlesim writes it: UTF-8, numbers that read back exactly, and an empty cell for NaN."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
import orjson
from numpy.typing import NDArray


def cell_of(value: object) -> str:
    """Quoted if it must be."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value)
    if re.search('[",\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text


def lines_of(rows: Iterable[Sequence[str]]) -> bytes:
    """From rows of finished cells."""
    return "".join(f"{','.join(row)}\n" for row in rows).encode()


def lines_of_columns(columns: Iterable[NDArray[np.generic]]) -> bytes:
    """CSV lines from whole columns."""
    parts = []
    for is_float, neighbours in groupby(columns, key=lambda values: values.dtype == float):
        if is_float:
            parts.append(_rows_of(np.column_stack(list(neighbours))))
        else:
            parts += [_cells_of(values.tolist()) for values in neighbours]
    return lines_of(zip(*parts, strict=True))


def _cells_of(values: list[object]) -> list[str]:
    """A value that repeats is formatted once."""
    cells = {value: cell_of(value) for value in set(values)}
    return [cells[value] for value in values]


def _rows_of(table: NDArray[np.generic]) -> list[str]:
    """Each row's cells, joined. orjson finds the same shortest digits as `str`, far sooner."""
    numbers = np.add(table, 0.0)  # no negative zero
    nested_lists = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    rows = nested_lists[2:-2].split("],[") if numbers.size else []
    for row in np.flatnonzero(np.isnan(numbers).any(axis=1)).tolist():
        rows[row] = rows[row].replace("null", "")
    size = np.abs(numbers)
    has_exponent = ((size > 0) & (size < 1e-4)) | (size >= 1e16)
    for row, column in np.argwhere(has_exponent).tolist():  # it spells those in its own way
        cells = rows[row].split(",")
        cells[column] = str(float(numbers[row, column]))
        rows[row] = ",".join(cells)
    return rows
