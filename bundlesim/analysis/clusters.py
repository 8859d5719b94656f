"""Fill in one of the user's `tables` from a stored run."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.config.tables import Grouping, UserTable
from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.contract.headline import Headline, digits_for
from bundlesim.contract.study import Run
from bundlesim.models.arrays import Array
from bundlesim.prose import counted

ALL = -1
"""The code of a margin."""
NO_VALUE = "no value"
ON_THE_EDGE = 1e-12
"""A value this share above an edge differs from it by rounding alone."""
MOST_NAMED_CELLS = 12


class _Levels:
    """Numbers a side's values in the order in which they turn up."""

    def __init__(self, table: UserTable, key: str) -> None:
        self._table = table
        self._key = key
        self._side = table.sides[key]
        self.name = table.spellings[self._side.name]
        self._codes: dict[Any, int] = {}

    def codes(self, values: "pd.Series[Any]") -> Array:
        """Of a chunk's values."""
        if edges := self._side.edges:
            reach = edges + ON_THE_EDGE * np.abs(edges)
            clusters = reach.searchsorted(values.to_numpy(float, na_value=np.nan))
            values = pd.Series(clusters).where(values.notna().to_numpy())
        local, distinct = pd.factorize(values)
        keys = [*distinct.tolist(), None] if (local < 0).any() else distinct.tolist()
        known = [self._codes.setdefault(key, len(self._codes)) for key in keys]
        self._table.refuse_levels(self._key, len(self._codes.keys() - {None}))
        return np.array(known, dtype=np.int16)[local]

    def in_order(self) -> dict[int, float | str]:
        """Each code with its level, ascending. An empty cluster between two others is kept."""
        keys = sorted(key for key in self._codes if key is not None)
        labels: list[Any] = [str(key).lower() if isinstance(key, bool) else key for key in keys]
        if self._side.edges and keys:
            keys = list(range(int(keys[0]), int(keys[-1]) + 1))
            labels = _cluster_names(self._side)[keys[0] : keys[-1] + 1]
        levels = dict(zip(keys, labels, strict=True))
        if None in self._codes:
            levels[None] = NO_VALUE
        return {
            self._codes.setdefault(key, len(self._codes)): level for key, level in levels.items()
        }


def cluster_table(table: UserTable, run: Run, headline: Headline) -> Table:
    """With margins. Its CSV file has a row for each cell."""
    table = table.fitted_to(run.manifest["columns"], headline)
    sides = {key: _Levels(table, key) for key in table.sides}
    frame = pd.concat(_coded(table, run, headline, sides), ignore_index=True)
    cells = _cells(frame, table.statistics, digits_for(frame["value"].to_numpy()))
    levels = [side.in_order() for side in sides.values()]
    empty = dict.fromkeys(table.statistics, Cell(np.nan)) | dict.fromkeys(
        ("count", "left_out"), Cell(0, 0)
    )
    left_out = {}
    whole: list[list[Entry]] = []
    kept = [*table.statistics, *(["left_out"] if frame["value"].isna().any() else [])]
    for codes in product(*levels):
        cell = cells.get((*codes, ALL)[:2], empty)
        keys = [of_a_side[code] for of_a_side, code in zip(levels, codes, strict=True)]
        named = [key if isinstance(key, str) else Cell(key) for key in keys]
        whole.append([*named, *(cell[name] for name in kept)])
        if cell["left_out"].value:
            left_out[" and ".join(map(_text, keys))] = int(cell["left_out"].value)

    down, *across = ({**{code: _text(own[code]) for code in own}, ALL: "All"} for own in levels)
    names = [side.name for side in sides.values()]
    words = [headline.words(name) for name in names]
    rows: list[list[Entry]] = []
    if across:
        header = [*words, *across[0].values()]
        for (row, label), statistic in product(down.items(), table.statistics):
            numbers = (cells.get((row, column), empty)[statistic] for column in across[0])
            rows.append([label if statistic == table.statistics[0] else "", statistic, *numbers])
    else:
        header = [*words, *table.statistics]
        for row, label in down.items():
            cell = cells.get((row, ALL), empty)
            rows.append([label, *(cell[statistic] for statistic in table.statistics)])
    return Table(
        table.name,
        f"{table.value.text}, by {' and '.join(words)}",
        header,
        rows,
        group_size=len(table.statistics) if across and len(table.statistics) > 1 else 0,
        source=Table(table.name, "", [*names, *kept], whole, key_columns=len(names)),
        note=_left_out_note(left_out, table.name),
        file=table.name,
    )


def _coded(
    table: UserTable, run: Run, headline: Headline, sides: dict[str, _Levels]
) -> Iterator[pd.DataFrame]:
    """Each instance's value, and the codes of its row and its column."""
    used = set(table.spellings.values())
    measures = sorted(used - run.manifest["columns"].keys())
    for chunk in run.chunks([*used, *(headline.columns if measures else ()), "status"]):
        is_solved = chunk["status"] == "ok"
        if measures:
            chunk = chunk.join(headline.evaluate(chunk[is_solved], run.assumptions)[measures])
        values = {
            name: chunk[table.spellings[name]].to_numpy(float, na_value=np.nan)
            for name in table.value.names
        }
        coded = {key: side.codes(chunk[side.name]) for key, side in sides.items()}
        yield pd.DataFrame({"value": np.where(is_solved, table.value(values), np.nan), **coded})


def _cells(
    frame: pd.DataFrame, statistics: tuple[str, ...], digits: int
) -> dict[tuple[int, ...], dict[str, Cell]]:
    """By the codes of the row and the column, margins included."""
    everywhere = np.full(len(frame), ALL, dtype=np.int16)
    sides = [
        [frame[key].to_numpy(), everywhere] if key in frame else [everywhere]
        for key in ("rows", "columns")
    ]
    cells: dict[Any, dict[str, Cell]] = {}
    for codes in product(*sides):
        groups = frame["value"].groupby(list(codes))
        found = groups.agg(list(statistics)).assign(left_out=groups.size() - groups.count())
        for place, numbers in found.to_dict("index").items():
            cells[place] = {
                str(name): Cell(number, 0 if name in ("count", "left_out") else digits)
                for name, number in numbers.items()
            }
    return cells


def _cluster_names(side: Grouping) -> list[str]:
    edges = [_text(edge) for edge in side.edges]
    between = (f"({low}, {high}]" for low, high in pairwise(edges))
    return [f"up to {edges[0]}", *between, f"over {edges[-1]}"]


def _text(level: float | str) -> str:
    return level if isinstance(level, str) else f"{level:.10g}"


def _left_out_note(counts: dict[str, int], name: str) -> str:
    if not counts:
        return ""
    total = f"Left out for having no value: {counted(sum(counts.values()), 'instance')}"
    if len(counts) > MOST_NAMED_CELLS:
        return f"{total}. The file {name}.csv counts them by cell."
    return f"{total} ({'; '.join(f'{count:,} at {cell}' for cell, count in counts.items())})."
