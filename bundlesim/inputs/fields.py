"""A fast path for regular CSV text, which is cut into cells by byte offsets.

Most of a reader's time goes into making a string of every cell. Where each line is one row of the
same width, with nothing odd about its quotes, only the distinct cells that are asked for are made.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bundlesim.inputs.sheets import Places, Rows, distinct_among

QUOTE = ord('"')
LINE_FEED = ord("\n")
WIDEST_COMPARED = 128
"""Longer cells are compared as strings."""
WORD = 8
"""The number of bytes that are compared at once, as one integer."""
FIRST_BYTES = np.array([256**count - 1 for count in range(WORD + 1)], dtype=np.uint64)
"""Masks that keep none of a word's bytes, the first, the first two, and so on."""


@dataclass(frozen=True)
class Fields:
    """A chunk of rows as UTF-8 bytes, with the offset of the mark that ends each cell."""

    lines: Sequence[int]
    content: bytes
    ends: NDArray[Any]
    """The offsets, with shape (rows, 1 + columns). The first column ends the previous row."""

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.ends.shape[1]) - 1

    def cells(self, column: int, at: Places = None) -> list[Any]:
        """Return a column's cells, in all rows or in some."""
        return self._decode_cells(self._cell_offsets(column, at))

    def distinct(self, column: int, at: Places = None) -> tuple[list[Any], NDArray[Any]]:
        """Return the distinct cells in order of appearance, and each row's index among them."""
        bounds = self._cell_offsets(column, at)
        starts = bounds[:, 0] + 1
        lengths = bounds[:, 1] - starts
        widest = int(lengths.max(initial=0))
        if widest > WIDEST_COMPARED or not len(bounds):
            return distinct_among(self._decode_cells(bounds))
        word_at = sliding_window_view(np.frombuffer(self.content, np.uint8), WORD).view("<u8")[:, 0]
        index = np.zeros(len(bounds), dtype=np.int64)
        for offset in range(0, widest, WORD):  # each word refines what those before told apart
            in_the_cell = FIRST_BYTES.take(lengths - offset, mode="clip")
            codes, words = pd.factorize(word_at[starts + offset] & in_the_cell)
            index = pd.factorize(index * len(words) + codes)[0] if index.any() else codes
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
        return self._decode_cells(bounds[firsts]), index

    def as_rows(self) -> Rows:
        """Return this chunk with every cell converted to a string."""
        columns = map(self.cells, range(self.width))
        return Rows(self.lines, list(map(list, zip(*columns, strict=True))))

    def _cell_offsets(self, column: int, at: Places) -> NDArray[Any]:
        bounds = self.ends[:, column : column + 2]
        return bounds if at is None else bounds[at]

    def _decode_cells(self, bounds: NDArray[Any]) -> list[str]:
        starts = (bounds[:, 0] + 1).tolist()
        ends = bounds[:, 1].tolist()
        content = self.content
        texts = [content[start:end].decode() for start, end in zip(starts, ends, strict=True)]
        return [
            text[1:-1].replace('""', '"') if text[:1] == '"' else text.lstrip(" ") for text in texts
        ]


def cut_into_fields(text: str, delimiter: str, start: int) -> Fields | None:
    """Split whole lines, numbered from `start`, or return None if they need `csv`."""
    text = text.replace("\r\n", "\n") if "\r" in text else text
    if "\r" in text or "\0" in text or not text.endswith("\n"):
        return None
    content = text.encode() + bytes(WIDEST_COMPARED)
    marks = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero((marks == ord(delimiter)) | (marks == LINE_FEED))
    rows = int(np.count_nonzero(marks[ends] == LINE_FEED))
    if '"' in text:
        quotes = np.flatnonzero(marks == QUOTE)
        edges = [ord(delimiter), LINE_FEED, QUOTE, 0]
        beside = np.concatenate([marks[quotes[::2] - 1], marks[quotes[1::2] + 1]])
        if len(quotes) % 2 or not np.isin(beside, edges).all():
            return None
        ends = ends[quotes.searchsorted(ends) % 2 == 0]
    if (
        not len(ends)
        or len(ends) % rows
        or (marks[ends[len(ends) // rows - 1 :: len(ends) // rows]] != LINE_FEED).any()
    ):
        return None
    width = len(ends) // rows
    table = sliding_window_view(np.concatenate([[-1], ends]), width + 1)[::width]
    return Fields(range(start, start + rows), content, table)
