"""Find what a run varied, and sort its instances into the levels of each axis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.parameters import Schema
from bundlesim.contract.solver import REPLICATION, STATUS_COLUMNS
from bundlesim.contract.study import Run
from bundlesim.models.arrays import Array
from bundlesim.prose import distinct_texts, level_texts

MOST_UNBINNED = 12
BINS = (3, 20)
"""The minimum and maximum number of bins. Within those limits, n instances get √n / 2 bins."""


@dataclass(frozen=True)
class SweepAxis:
    """A parameter or label that varies in a run, with its levels in ascending order."""

    name: str
    levels: Sequence[float | str]
    """Numbers, or text for a label, a pair or a bin."""
    codes: Array
    """Each solved instance's index in `levels`."""
    positions: Array | None = None
    """The numeric position of each level, or None if the levels are categories."""
    bins: Sequence[tuple[str, str]] = ()
    """The two ends of each level, as they are shown, if the values are binned."""
    is_crossed: bool = False
    """Whether it is an axis of the grid, and so independent of all others."""
    is_label: bool = False

    def in_order(self, order: Sequence[str]) -> "SweepAxis":
        """Return the axis with its text levels in the given order."""
        levels = [level for level in order if level in self.levels]
        new_codes = np.array([levels.index(str(level)) for level in self.levels], dtype=np.int32)
        return replace(self, levels=levels, codes=new_codes[self.codes])

    @property
    def texts(self) -> list[str]:
        """The levels formatted for display."""
        return level_texts(self.levels)


def swept_names(run: Run, schema: Schema) -> list[str]:
    """Return the names of the inputs that may vary in a run, without derived columns."""
    manifest = run.manifest
    grid = run.manifest["config"]["grid"]
    names = [*manifest["labels"], *(name for name, points in grid.items() if len(points) > 1)]
    if "instances" not in manifest["config"] and not manifest["sampling"]:
        return names
    given = manifest.get("given") or _given_in_format_1(run, schema)
    dotted = [name for name in given if "." in name and name not in names]
    return names + [name for name in schema.names if name in given] + dotted


def groupable_names(run: Run, schema: Schema) -> list[str]:
    """Return every name that the option `--by` accepts for this run."""
    columns = [name for name in run.manifest["columns"] if name not in STATUS_COLUMNS]
    if "replications" in run.manifest["config"]:
        columns.remove(REPLICATION)
    return columns + [name for name, pair in schema.pairs.items() if set(pair) <= set(columns)]


def axis_of(
    name: str, values: pd.DataFrame, is_crossed: bool, empty: str = "not given"
) -> SweepAxis:
    """Build the axis of one column, or of a pair of columns. `empty` labels missing values."""
    first = values.iloc[:, 0]
    if values.shape[1] > 1:
        groups = values.groupby(list(values), sort=True)
        pairs = groups.size().index.tolist()
        highs_and_lows = (distinct_texts([pair[half] for pair in pairs]) for half in (0, 1))
        levels = [f"[{high}, {low}]" for high, low in zip(*highs_and_lows, strict=True)]
        return SweepAxis(name, levels, groups.ngroup().to_numpy(np.int32), is_crossed=is_crossed)
    if first.dtype.kind not in "if":
        codes, labels = pd.factorize(first.astype(str), sort=True)
        return SweepAxis(name, labels.tolist(), codes.astype(np.int32), is_label=True)

    numbers = first.to_numpy(float)
    is_empty = np.isnan(numbers)  # an optional parameter that some rows leave out
    distinct = np.unique(numbers[~is_empty])
    is_binned = len(distinct) > MOST_UNBINNED and not is_crossed
    lows = highs = distinct
    if is_binned:
        bins = int(np.clip(round(math.sqrt(len(numbers)) / 2), *BINS))
        cuts = np.quantile(numbers[~is_empty], np.arange(1, bins + 1) / bins, method="inverted_cdf")
        highs = np.unique(cuts)
        lows = distinct[np.concatenate([[0], distinct.searchsorted(highs[:-1], side="right")])]
    ends = _bin_ends(lows, highs) if is_binned else []
    shown: list[float | str] = [f"[{low}, {high}]" for low, high in ends]
    if not is_binned:
        shown = [int(number) if number.is_integer() else number for number in highs.tolist()]
    return SweepAxis(
        name=name,
        levels=[*shown, empty] if is_empty.any() else shown,
        codes=highs.searchsorted(numbers).astype(np.int32),
        positions=None if is_empty.any() else (lows + highs) / 2,
        bins=ends,
        is_crossed=is_crossed,
    )


def _bin_ends(lows: Array, highs: Array) -> list[tuple[str, str]]:
    """Format the ends of each bin with the fewest digits that distinguish the bins."""
    digits = 3
    while len({f"{high:.{digits}g}" for high in highs}) < len(highs):
        digits += 1

    def text(end: float) -> str:
        return f"{float(f'{end:.{digits}g}'):.15g}"

    return [(text(low), text(high)) for low, high in zip(lows, highs, strict=True)]


def _given_in_format_1(run: Run, schema: Schema) -> set[str]:
    """Infer the columns of the instances file or sample, for a manifest that does not list them.

    Of two equivalent forms, such as a load and a stock, the one with fewer values was given.
    """
    grid: Mapping[str, Any] = run.manifest["config"]["grid"]
    in_grid = {column for name in grid for column in schema.columns_of(name)}
    given = set(run.manifest["columns"]) - in_grid
    for groups in schema.alternatives:
        present = [group for group in groups if set(group) <= set(run.manifest["columns"])]
        if len(present) > 1:
            rows = next(run.chunks([name for group in present for name in group]))
            present.sort(
                key=lambda form: (not in_grid & set(form), rows[list(form)].nunique().sum())
            )
            given -= {name for group in present[1:] for name in group}
    return given
