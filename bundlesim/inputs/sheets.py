"""What every kind of table file is read as: blocks of rows, with their row numbers."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol

from bundlesim.errors import InputError


class Chunk(Protocol):
    """Consecutive rows. A cell is text, or a number where the file stores one."""

    @property
    def lines(self) -> Sequence[int]:
        """Each row's number in the file."""

    def cells(self, column: int, at: Sequence[int] | None = None) -> list[Any]:
        """A column's cells, in all rows or in some. No other column is looked at."""


@dataclass(frozen=True)
class Rows:
    """A chunk that is held row by row."""

    lines: Sequence[int]
    rows: list[list[Any]]

    def cells(self, column: int, at: Sequence[int] | None = None) -> list[Any]:
        """A column's cells, in all rows or in some."""
        rows = self.rows if at is None else map(self.rows.__getitem__, at)
        return list(map(itemgetter(column), rows))


Chunks = Generator[Chunk, None, None]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a delimiter of a text file, or a sheet of a workbook."""

    chunks: Callable[[], Chunks]
    name: str = ""
    delimiter: str = ""
    is_hidden: bool = False
    header: tuple[str, ...] = ()
    """Where the format itself names the columns, and its rows need no tidying."""
    hidden_rows: Callable[[], set[int]] = set


def damaged(path: Path, kind: str, error: Exception) -> InputError:
    """The refusal of a file that its library cannot read."""
    return InputError(f"{path}: cannot read it as a {kind} ({error}). Save it again, or as CSV.")
