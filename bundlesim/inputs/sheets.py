"""The common form of every table file: blocks of rows, with their row numbers."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bundlesim.errors import InputError

HEADER_SEARCH_ROWS = 50

Places = NDArray[np.intp] | None
"""Some of a chunk's rows, counted from 0. None is all of them."""


class Chunk(Protocol):
    """Consecutive rows. A cell is text, or a number where the file stores one."""

    @property
    def lines(self) -> Sequence[int]:
        """Each row's number in the file."""

    def cells(self, column: int, at: Places = None) -> list[Any]:
        """Return a column's cells, in all rows or in some, without parsing other columns."""

    def distinct(self, column: int, at: Places = None) -> tuple[list[Any], NDArray[Any]]:
        """Return the distinct cells in order of appearance, and each row's index among them."""


def distinct_among(cells: list[Any]) -> tuple[list[Any], NDArray[Any]]:
    """Return the distinct cells of a list, and each cell's index among them."""
    places = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


@dataclass(frozen=True)
class Rows:
    """A chunk that is held row by row."""

    lines: Sequence[int]
    rows: list[list[Any]]

    def cells(self, column: int, at: Places = None) -> list[Any]:
        """Return a column's cells, in all rows or in some."""
        rows = self.rows if at is None else map(self.rows.__getitem__, at.tolist())
        return list(map(itemgetter(column), rows))

    def distinct(self, column: int, at: Places = None) -> tuple[list[Any], NDArray[Any]]:
        """Return the distinct cells, and each row's index among them."""
        return distinct_among(self.cells(column, at))


Chunks = Generator[Chunk, None, None]


@dataclass(frozen=True)
class SheetLayout:
    """The hidden rows and merged cells of a sheet."""

    hidden_rows: set[int] = field(default_factory=set)
    merged_down: dict[int, dict[int, int]] = field(default_factory=dict)
    """By row and column, the last row that a cell's value is shown beside."""


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a delimiter of a text file, or a sheet of a workbook."""

    chunks: Callable[[], Chunks]
    name: str = ""
    delimiter: str = ""
    is_hidden: bool = False
    header: tuple[str, ...] = ()
    """The column names, if the format itself stores them. Its rows then need no tidying."""
    layout: Callable[[], SheetLayout] = SheetLayout


def damaged(path: Path, kind: str, error: object) -> InputError:
    """Return the error for a file that its library cannot read."""
    return InputError(
        f"{path}: cannot read it as a {kind} ({error}). It may be damaged or cut short. Fetch or "
        "save it again, or save it as CSV."
    )
