"""The separation of a table's data from its summaries, headings and extra headers."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bundlesim.errors import InputError, warn
from bundlesim.inputs.columns import Cells, Reader, read_columns, refuse_too_many_rows
from bundlesim.inputs.names import cell_text, is_statistic, is_sum, is_unknown
from bundlesim.inputs.numbers import is_currency, is_number
from bundlesim.inputs.sheets import Rows
from bundlesim.inputs.tables import InputTable
from bundlesim.prose import counted, joined

SUMMARY = "a total or another summary"
HEADING = "a heading"
HEADER = "a further header"
MOST_EXTRA_HEADERS = 3
USUAL_CATEGORY = 3
"""A word such as "Average" on this many rows may be an answer and not a summary."""
MOST_NAMED_ROWS = 3


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The rows of a price test or of a survey that are data."""

    table: InputTable
    cells: Cells
    others: dict[str, "pd.Series[str]"]
    """The columns that were not read as numbers, by their headers, and any headings above."""
    left_out: Counter[str]

    def receipt(self, blank: int = 0) -> str:
        """Describe what was read and left out. `blank` counts rows that the caller found empty."""
        read = counted(len(self.cells.lines) - blank, "row")
        left_out = self.left_out + Counter(blank=blank)
        causes = [f"{count:,} as {cause}" for cause, count in left_out.items()]
        unread = [name for name in self.others if name not in (HEADING, *self.cells.texts)]
        return (
            f"{getattr(self.table.path, 'name', '')}: read {read}; left out "
            f"{joined(causes) or 'none'}."
            + (f" Columns not read: {', '.join(unread):.200}." if unread else "")
        )


def read_evidence(
    table: InputTable, numbers: Mapping[str, tuple[int, Reader]], texts: Mapping[str, int]
) -> Evidence:
    """Read columns as `read_columns` does, leaving out with a warning rows that are not data."""
    lines, columns = _read_all_columns(table)
    frame = pd.DataFrame(
        {at: [*map(cell_text, cells)] for at, cells in enumerate(columns)}, dtype=object
    )
    numeric = [index for index, _ in numbers.values()]
    kinds = pd.Series("", frame.index, dtype=object)
    kinds[_is_heading_row(frame, numeric)] = HEADING
    kinds[_is_summary_row(frame)] = SUMMARY
    kinds.iloc[: _extra_headers(frame, numeric)] = HEADER
    first_cells = frame.where(frame != "").bfill(axis=1)[0]
    for kind, rows in kinds[kinds != ""].groupby(kinds):
        named = [f"{lines[row]} ({first_cells[row]!r:.40})" for row in rows.index[:MOST_NAMED_ROWS]]
        more = [f"{len(rows) - len(named):,} more"] if len(rows) > len(named) else []
        warn(f"{table.path}: left out as {kind}: row {joined(named + more)}.")
    kept = np.flatnonzero(kinds == "").tolist()
    if not kept:
        raise InputError(f"{table.path}: no row holds data. Add the rows that are summed up.")
    data = Rows([lines[row] for row in kept], [[cells[row] for cells in columns] for row in kept])
    others = {table.headers[at]: frame[at] for at in range(len(columns)) if at not in numeric}
    if (kinds == HEADING).any():
        others[HEADING] = first_cells.where(kinds == HEADING).ffill().fillna("")
    others = {name: column.iloc[kept].reset_index(drop=True) for name, column in others.items()}
    _refuse_several_currencies(table, others)
    return Evidence(
        table=table,
        cells=read_columns(table, numbers, texts, [data]),
        others={name: column for name, column in others.items() if column.any()},
        left_out=table.left_out + Counter(kinds[kinds != ""]),
    )


def _is_summary_row(frame: pd.DataFrame) -> "pd.Series[bool]":
    """Flag rows with a word for a sum in any cell, or for a statistic in place of a label."""
    found = pd.Series(False, frame.index)
    is_first = pd.Series(True, frame.index)
    for _, column in frame.items():
        texts = [text for text in column.unique() if text]
        words = [text for text in texts if is_statistic(text) and not _is_an_answer(text, column)]
        is_a_label = is_first | (len(words) == len(texts))
        found |= column.isin([*filter(is_sum, texts)]) | (is_a_label & column.isin(words))
        is_first &= column == ""
    return found


def _is_an_answer(word: str, column: "pd.Series[str]") -> bool:
    """Return whether a word is one category among others, and does not just close blocks."""
    count = int((column == word).sum())
    stretches = column[column != column.shift()]
    closes_blocks = (stretches == word).sum() == count and stretches[stretches != word].is_unique
    return count >= USUAL_CATEGORY and not closes_blocks


def _read_all_columns(table: InputTable) -> tuple[list[int], list[list[object]]]:
    lines: list[int] = []
    columns: list[list[object]] = [[] for _ in table.headers]
    for chunk in table.chunks():
        lines += chunk.lines
        refuse_too_many_rows(table, len(lines))
        for index, cells in enumerate(columns):
            distinct, places = chunk.distinct(index)
            cells.extend(distinct[place] for place in places.tolist())
    return lines, columns


def _is_heading_row(frame: pd.DataFrame, numeric: list[int]) -> "pd.Series[bool]":
    """Flag rows that hold only words. With one column of numbers, they are skipped answers."""
    is_alone = (frame != "").sum(axis=1) == 1
    if len(numeric) == 1:
        is_alone &= frame.shape[1] > 1 and numeric == [0]
    words = frame[is_alone].sum(axis=1).map(_is_words)
    return words.reindex(frame.index, fill_value=False).astype(bool)


def _extra_headers(frame: pd.DataFrame, numeric: list[int]) -> int:
    """Count the first rows that hold a survey tool's questions and codes, or units."""
    for count, row in enumerate(frame.head(MOST_EXTRA_HEADERS).to_numpy().tolist()):
        filled = [row[at] for at in numeric if row[at]]
        is_a_label = (
            not re.search(r"\d", text) or text[0] == "{" or text.count(" ") > 3 for text in filled
        )
        is_a_heading = len(numeric) > 1 and sum(map(bool, row)) == 1
        has_figures = any(is_number(text) and re.search(r"\d", text) for text in row)
        if is_a_heading or has_figures or not (any(map(_is_words, filled)) and all(is_a_label)):
            return count
    return min(len(frame), MOST_EXTRA_HEADERS)


def _is_words(text: str) -> bool:
    return not (is_number(text) or is_unknown(text))


def _refuse_several_currencies(table: InputTable, others: Mapping[str, "pd.Series[str]"]) -> None:
    for header, column in others.items():
        values = [text for text in column.str.upper().unique() if text]
        is_named_so = re.search("currenc|währung|devise|moneda", header.casefold())
        are_codes = all(len(text) != 2 and is_currency(text) for text in values)
        if len(values) > 1 and (is_named_so or are_codes):
            raise InputError(
                f"{table.path}, column {header}: it has several currencies ({joined(values[:3])}). "
                "Keep only the rows of the currency that you sell in."
            )


def columns_of_numbers(evidence: Evidence) -> Iterator[tuple[str, "pd.Series[str]"]]:
    """Yield the header and cells of each unread column that holds only numbers."""
    for header, column in evidence.others.items():
        if all(is_number(text) or is_unknown(text) for text in column.unique() if text):
            yield header, column
