"""Means, spreads and shares of variance, by axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure
from bundlesim.contract.parameters import UNLIMITED
from bundlesim.contract.study import Run, Study
from bundlesim.models.arrays import Array
from bundlesim.reporting.sweep.axes import Axis, axis_of, swept
from bundlesim.system.hashing import hash_of

TIE = 1e-3
LEAST_SHOWN = 0.005
CONSTANT = 1e-9
"""A measure whose range is below this differs by rounding alone."""


def variance_share(values: Array, codes: Array) -> float:
    """Var(E[value | level]) / Var(value), over the values that exist. A constant has none.

    >>> variance_share(np.array([0.0, 1, 2, 3]), np.array([0, 0, 1, 1]))
    0.8
    """
    exists = np.isfinite(values)
    if not exists.any() or np.ptp(values[exists]) < CONSTANT:
        return 0.0
    centred = values[exists] - values[exists].mean()
    codes = codes[exists]
    between = np.bincount(codes, centred) ** 2 / np.maximum(np.bincount(codes), 1)
    return min(float(between.sum() / np.square(centred).sum()), 1.0)


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The solved instances of a run, reduced to their measures and their levels."""

    headline: Headline
    rows: pd.DataFrame
    """What `headline.evaluate` gives."""
    axes: Sequence[Axis]
    is_factorial: bool
    """Whether every combination of levels is there, so that the shares are exact."""
    cases: int
    """The rows of the file or sample, or 1."""
    inputs: str
    """A hash of the instances."""
    unsolved: int

    @cached_property
    def means(self) -> dict[Measure, float]:
        """Each measure over all instances."""
        return {
            measure: float(self.rows[measure.name].mean()) for measure in self.headline.measures
        }

    @cached_property
    def lead(self) -> Measure:
        """The measure that the report leads with: the first, or the rival most often on top."""
        measures = [measure for measure in self.headline.measures if measure.can_lead]
        varying = [measure for measure in measures if self.spread(measure) >= CONSTANT] or measures
        rivals = [measure for measure in varying if measure.is_rival] or varying[:1]
        gains = self.rows[[rival.name for rival in rivals]]
        is_top = gains.ge(gains.max(axis=1) - TIE, axis=0)
        return rivals[int(is_top.sum().argmax())]

    @property
    def drawn(self) -> list[Measure]:
        """The measures with a panel each: the leading one, and those that vary and are no rival."""
        others = (
            measure
            for measure in self.headline.measures
            if not measure.is_rival and measure != self.lead
        )
        return [self.lead, *(measure for measure in others if self.spread(measure) >= CONSTANT)]

    @property
    def forgone(self) -> Measure | None:
        """What is lost by keeping to choices that anyone can carry out, if it shows at all."""
        measure = self.headline.forgone
        return measure if measure and self.rows[measure.name].max() >= LEAST_SHOWN else None

    def spread(self, measure: Measure) -> float:
        """From the least instance to the greatest."""
        return float(self.rows[measure.name].max() - self.rows[measure.name].min())

    @cached_property
    def shares(self) -> dict[tuple[Measure, str], float]:
        """The first-order share of each measure and axis."""
        return {
            (measure, axis.name): self.share_of(measure, axis)
            for measure in self.headline.measures
            for axis in self.axes
        }

    def share_of(self, measure: Measure, axis: Axis) -> float:
        """One of `shares` alone. The summary after a run needs only the leading measure's."""
        return variance_share(self.rows[measure.name].to_numpy(), axis.codes)

    def only_names_the_rows(self, axis: Axis) -> bool:
        """A label with a value for each row would take the credit for all the other columns."""
        others = [other for other in self.axes if not other.is_crossed and other is not axis]
        grid_size = (len(self.rows) + self.unsolved) // self.cases
        return axis.is_label and bool(others) and bool(np.bincount(axis.codes).max() <= grid_size)

    @cached_property
    def ranked(self) -> list[Axis]:
        """The axes, strongest on the leading measure first."""

        def strength(axis: Axis) -> tuple[bool, float]:
            share = self.share_of(self.lead, axis)
            levels = len(axis.levels)
            if not axis.is_crossed and levels < self.cases:
                # k levels explain (k - 1) / (n - 1) of n unrelated values by chance.
                share -= (1 - share) * (levels - 1) / (self.cases - levels)
            return not self.only_names_the_rows(axis), round(share, 12)

        return sorted(self.axes, key=strength, reverse=True)

    def by_level(self, axis: Axis) -> pd.DataFrame:
        """`instances` and the mean of each measure: a row for each level."""
        groups = self.rows[[measure.name for measure in self.headline.measures]].groupby(axis.codes)
        return pd.concat([groups.size().rename("instances"), groups.mean()], axis=1)

    @cached_property
    def wins(self) -> Array:
        """The share of instances in which each choice is best."""
        counts = np.bincount(self.rows[CHOICE], minlength=len(self.headline.choices))
        return np.asarray(counts / len(self.rows))


def sweep_of(run: Run, study: Study, by: Sequence[str] = ()) -> Sweep:
    """Read the few columns that the report needs. `by` replaces the axes that the run swept."""
    headline = study.headline_for(run) if study.headline_for else study.headline
    schema = study.solver.schema
    grid = run.manifest["config"]["grid"]
    varied = swept(run, schema)
    names = list(by) or varied
    given = sorted({column for name in varied for column in schema.columns_of(name)})
    kept = list(dict.fromkeys(column for name in names for column in schema.columns_of(name)))
    parts: dict[str, list[pd.Series[float]]] = {column: [] for column in kept}
    measured = []
    inputs = []
    for chunk in run.chunks([*kept, *given, *headline.columns, "status"]):
        if given:
            by_row = pd.util.hash_pandas_object(chunk[given], index=False)
            inputs.append(hash_of(by_row.to_numpy().tobytes()))
        solved = chunk[chunk["status"] == "ok"]
        measured.append(headline.evaluate(solved, run.assumptions))
        for column, pieces in parts.items():
            pieces.append(solved[column].copy())

    axes = []
    unlimited = [parameter.name for parameter in schema.parameters if parameter.can_be_unlimited]
    for name in names:
        values = pd.DataFrame(
            {column: pd.concat(parts[column]) for column in schema.columns_of(name)}
        )
        axis = axis_of(name, values, name in grid, UNLIMITED if name in unlimited else "not given")
        if len(axis.levels) > 1 or by:
            axes.append(axis)
    rows = pd.concat(measured, ignore_index=True)
    total = run.manifest["instances"]
    is_whole = len(rows) == total and bool(rows.notna().all(axis=None))
    # If it is all that a file varies, one of its columns is crossed with the grid too.
    most_uncrossed = 1 if names == varied else 0
    return Sweep(
        headline=headline,
        rows=rows,
        axes=axes,
        is_factorial=is_whole and sum(not axis.is_crossed for axis in axes) <= most_uncrossed,
        cases=total // math.prod(map(len, grid.values())),
        inputs=hash_of(inputs),
        unsolved=total - len(rows),
    )
