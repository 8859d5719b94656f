"""Some of a chunk's rows, and their cells as values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bundlesim.inputs.names import cell_text
from bundlesim.inputs.numbers import Numeral, read_numeral
from bundlesim.inputs.sheets import Chunk
from bundlesim.inputs.tables import InputTable
from bundlesim.models.arrays import Array


@dataclass(frozen=True)
class Selection:
    """Each distinct cell is read once."""

    table: InputTable
    chunk: Chunk
    at: Array
    """The rows' places in the chunk, in order."""

    @classmethod
    def whole(cls, table: InputTable, chunk: Chunk) -> "Selection":
        """All of a chunk."""
        return cls(table, chunk, np.arange(len(chunk.lines)))

    def __len__(self) -> int:
        return len(self.at)

    def only(self, is_kept: Array) -> "Selection":
        """Fewer rows."""
        return Selection(self.table, self.chunk, self.at[is_kept])

    def distinct(self, column: int, read: Callable[[Any], Any]) -> tuple[list[Any], Array]:
        """The values, and each row's index among them. A `ValueError` refuses the file."""
        places = None if len(self.at) == len(self.chunk.lines) else self.at
        return self.table.read(self.chunk, column, read, places)

    def values(self, column: int, read: Callable[[Any], Any], kind: type = bool) -> Array:
        """One for each row."""
        values, index = self.distinct(column, read)
        return np.asarray(np.array(values, dtype=kind)[index])

    def numbers(self, column: int, read: Callable[[Any], Numeral]) -> Array:
        """Under the decimal mark that the file has shown so far."""
        numerals, index = self.distinct(column, read)
        is_comma = self.table.decimal_mark.is_comma_so_far()
        values = [numeral.with_comma if is_comma else numeral.with_point for numeral in numerals]
        return np.asarray(np.array(values, dtype=float)[index])

    def first_text(self, column: int) -> str:
        """Of the first row's cell."""
        return cell_text(self.chunk.cells(column, self.at[:1])[0])

    def first_cell(self, column: int) -> str:
        """Its place and its text, for a message."""
        place = self.table.place(self.chunk.lines[self.at[0]], column)
        return f"{place}: {self.first_text(column)!r:.60}"


def number_or_nan(cell: object) -> float:
    """For a column that the user did not name, and that must thus never refuse the file."""
    try:
        numeral = read_numeral(cell, percent=True)
    except ValueError:
        return np.nan
    return min(numeral.with_point, numeral.with_comma, key=abs)
