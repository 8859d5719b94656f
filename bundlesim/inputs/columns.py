"""Whole columns of a table that is small enough to hold."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bundlesim.errors import InputError
from bundlesim.inputs.names import cell_text
from bundlesim.inputs.numbers import Numeral, currency_of
from bundlesim.inputs.sheets import Chunk
from bundlesim.inputs.tables import InputTable

MOST_ROWS = 2_000_000

Reader = Callable[[object], Numeral]
"""A parser of one cell, which raises `ValueError` to refuse it."""


@dataclass(frozen=True, kw_only=True)
class Cells:
    """Columns by the names that the caller gave them."""

    lines: NDArray[np.int_]
    """Each row's number in the file."""
    has_numbers: NDArray[np.bool_]
    """False for a row whose cells are blank in all the columns of numbers."""
    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, NDArray[np.object_]]


def refuse_too_many_rows(table: InputTable, count: int) -> None:
    """Refuse a file that is read into memory, if `count` exceeds the limit on rows."""
    if count > MOST_ROWS:
        raise InputError(f"{table.path}: a file may have {MOST_ROWS:,} rows. Split it.")


def read_columns(
    table: InputTable,
    numbers: Mapping[str, tuple[int, Reader]],
    texts: Mapping[str, int],
    chunks: Iterable[Chunk] | None = None,
) -> Cells:
    """Read columns under the file's decimal mark. `chunks` are by default all of its rows."""
    numbers = {name: (index, _in_one_currency(read)) for name, (index, read) in numbers.items()}
    lines: list[NDArray[np.int_]] = []
    has_numbers: list[NDArray[np.bool_]] = []
    text_parts = defaultdict(list)
    number_parts = defaultdict(list)
    for chunk in chunks or table.chunks():
        lines.append(np.array(chunk.lines))
        refuse_too_many_rows(table, sum(map(len, lines)))
        for name, index in texts.items():
            text_parts[name].append(np.array([*map(cell_text, chunk.cells(index))], dtype=object))
        is_filled = np.zeros(len(chunk.lines), dtype=bool)
        has_numbers.append(is_filled)
        for name, (index, read) in numbers.items():
            if not is_filled.all():
                is_filled |= [bool(cell_text(cell)) for cell in chunk.cells(index)]
            numerals, position = table.read(chunk, index, read)
            values = np.array([(cell.with_point, cell.with_comma) for cell in numerals])[position]
            is_settled = np.array_equal(values[:, 0], values[:, 1], equal_nan=True)
            number_parts[name].append(values[:, :1].copy() if is_settled else values)
    mark = -1 if table.decimal_mark.is_comma() else 0
    return Cells(
        lines=np.concatenate(lines),
        has_numbers=np.concatenate(has_numbers),
        numbers={
            name: np.concatenate([part[:, mark] for part in number_parts.pop(name)])
            for name in numbers
        },
        texts={name: np.concatenate(text_parts[name]) for name in texts},
    )


def _in_one_currency(read: Reader) -> Reader:
    """Wrap the parser of one column so that it refuses a mixture of currencies."""
    first_cells: dict[str, object] = {}

    def read_in_turn(cell: object) -> Numeral:
        numeral = read(cell)
        if math.isfinite(numeral.with_point) and (currency := currency_of(cell)):
            first_cells.setdefault(currency, cell)
        if len(first_cells) > 1:
            raise ValueError(
                "{!r} and {!r} are in different currencies. Keep only the rows of the currency "
                "that you sell in".format(*first_cells.values())
            )
        return numeral

    return read_in_turn
