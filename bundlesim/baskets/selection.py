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
    """A subset of a chunk's rows, in which each distinct cell is parsed only once."""

    table: InputTable
    chunk: Chunk
    at: Array
    """The indices of the rows in the chunk, in order."""

    @classmethod
    def whole(cls, table: InputTable, chunk: Chunk) -> "Selection":
        """Select every row of a chunk."""
        return cls(table, chunk, np.arange(len(chunk.lines)))

    def __len__(self) -> int:
        return len(self.at)

    def only(self, is_kept: Array) -> "Selection":
        """Return the subset of these rows that `is_kept` selects."""
        return Selection(self.table, self.chunk, self.at[is_kept])

    def distinct(self, column: int, read: Callable[[Any], Any]) -> tuple[list[Any], Array]:
        """Return the parsed values and each row's index among them. `read` may refuse a cell."""
        places = None if len(self.at) == len(self.chunk.lines) else self.at
        return self.table.read(self.chunk, column, read, places)

    def values(self, column: int, read: Callable[[Any], Any], kind: type = bool) -> Array:
        """Return the parsed value of each row."""
        values, index = self.distinct(column, read)
        return np.asarray(np.array(values, dtype=kind)[index])

    def numbers(self, column: int, read: Callable[[Any], Numeral]) -> Array:
        """Return each row's number, under the decimal mark that the file has shown so far."""
        numerals, index = self.distinct(column, read)
        is_comma = self.table.decimal_mark.is_comma_so_far()
        values = [numeral.with_comma if is_comma else numeral.with_point for numeral in numerals]
        return np.asarray(np.array(values, dtype=float)[index])

    def first_text(self, column: int) -> str:
        """Return the text of the first row's cell."""
        return cell_text(self.chunk.cells(column, self.at[:1])[0])

    def first_cell(self, column: int) -> str:
        """Return the location and the text of the first row's cell, for a message."""
        place = self.table.place(self.chunk.lines[self.at[0]], column)
        return f"{place}: {self.first_text(column)!r:.60}"


def number_or_nan(cell: object) -> float:
    """Parse a cell without ever refusing it, for a column that the user did not name."""
    try:
        numeral = read_numeral(cell, percent=True)
    except ValueError:
        return np.nan
    return min(numeral.with_point, numeral.with_comma, key=abs)
