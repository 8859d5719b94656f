"""Which lines make one basket, and which columns belong to the order and not to its lines."""

from enum import IntEnum

import numpy as np
import pandas as pd

from bundlesim.baskets.layout import Layout
from bundlesim.baskets.selection import Selection
from bundlesim.baskets.tally import record_type, tallying
from bundlesim.inputs.names import cell_text, identifier_of, is_total, is_unknown
from bundlesim.models.arrays import Array

MIXER = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio. Multiplying by it spreads small numbers over all hashes."""
NEARLY_ALL = 0.9
_SURVEY = record_type(lines="u4", filled="u4")


class Key(IntEnum):
    """The kind of content in a basket's cell. Among several cells, the highest kind applies."""

    NAMED = 0
    EMPTY = 1
    UNKNOWN = 2
    TOTAL = 3


def basket_keys(layout: Layout, rows: Selection) -> tuple[Array, Array]:
    """Return a hash of each row's basket, and the `Key` of each cell: (columns, rows)."""
    if not layout.basket:
        lines = np.array(rows.chunk.lines, dtype=np.uint64)[rows.at]
        return lines * MIXER, np.zeros((1, len(rows)), dtype=np.intp)
    baskets = np.zeros(len(rows), dtype=np.uint64)
    kinds = []
    for column in layout.basket:
        codes, index = rows.distinct(column, identifier_of)
        baskets = baskets * MIXER + hashes_of(codes)[index]
        kinds.append(
            np.array([0 if code.isdecimal() else _kind_of(code) for code in codes], int)[index]
        )
    return baskets, np.array(kinds)


def hashes_of(texts: list[str]) -> Array:
    """Return a 64-bit hash of each text, which is the same in every process."""
    return pd.util.hash_array(np.array(texts, dtype=object), categorize=False)


def is_filled(cell: object) -> bool:
    """Return whether a cell shows anything."""
    return bool(cell_text(cell))


def is_of_the_order(layout: Layout, column: int) -> bool:
    """Return whether a column is filled at most once per basket, like an order's status.

    A column that few baskets have must also stand on their first line. Otherwise it marks a line.
    """
    on_a_later_line = 0
    last = np.zeros(1, dtype=np.uint64)
    with tallying(_SURVEY) as tally:
        for chunk in layout.table.chunks():
            rows = Selection.whole(layout.table, chunk)
            records = np.ones(len(rows), _SURVEY)
            records["basket"] = basket_keys(layout, rows)[0]
            records["filled"] = rows.values(column, is_filled)
            is_later = np.diff(records["basket"], prepend=last) == 0
            on_a_later_line += int(records["filled"][is_later].sum())
            last = records["basket"][-1:]
            tally.add(records)
        baskets = with_a_value = with_blanks_too = 0
        for part in tally.baskets():
            if (part["filled"] > 1).any():
                return False
            baskets += len(part)
            with_a_value += int(part["filled"].sum())
            with_blanks_too += int((part["filled"] * (part["lines"] > 1)).sum())
    return with_blanks_too > 0 and (not on_a_later_line or with_a_value >= NEARLY_ALL * baskets)


def _kind_of(code: str) -> Key:
    if not code:
        return Key.EMPTY
    if is_unknown(code):
        return Key.UNKNOWN
    return Key.TOTAL if is_total(code) else Key.NAMED
