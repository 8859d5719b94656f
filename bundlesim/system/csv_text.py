"""CSV as bundlesim writes it: UTF-8, numbers that read back exactly, and an empty cell for NaN."""

import math
import re
from collections.abc import Iterable, Sequence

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


def cells_of(values: NDArray[np.generic]) -> NDArray[np.object_]:
    """The same for a column. A value that repeats is formatted once."""
    if values.dtype == object:
        texts = {value: cell_of(value) for value in set(values)}
        return np.array([texts[value] for value in values], dtype=object)
    distinct, position = np.unique(values, return_inverse=True)
    if values.dtype != float:
        return np.array(list(map(str, distinct.tolist())), dtype=object)[position]
    # No negative zero, which equals zero and so would depend on the rest of the column.
    numbers = np.add(distinct, 0.0)
    # orjson finds the same shortest digits as `str`, and saves a third of a run of chapter 2.
    listed = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    cells = np.array(listed[1:-1].split(","), dtype=object)
    has_no_exponent = (np.abs(numbers) >= 1e-4) & (np.abs(numbers) < 1e16)
    for index in np.flatnonzero(~has_no_exponent):  # it spells the others in its own way
        cells[index] = cell_of(float(numbers[index]))
    return cells[position]


def lines_of(rows: Iterable[Sequence[str]]) -> bytes:
    """From rows of finished cells."""
    return "".join(f"{','.join(row)}\n" for row in rows).encode()
