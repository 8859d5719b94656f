"""Means, spreads and shares of variance, by axis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.analysis.replications import LEFT_OUT, instance_means
from bundlesim.analysis.sweep.axes import SweepAxis, axis_of, swept_names
from bundlesim.analysis.sweep.identity import InstanceHasher, InstanceHashes
from bundlesim.analysis.sweep.indices import Indices, sobol_indices
from bundlesim.contract.headline import CHOICE, Headline, Measure, digits_for
from bundlesim.contract.manifest import replications_of
from bundlesim.contract.parameters import UNLIMITED
from bundlesim.contract.study import Run, StudyDefinition
from bundlesim.models.arrays import Array
from bundlesim.prose import joined

TIE = 1e-3
LEAST_SHOWN = 0.005


def variance_share(values: Array, codes: Array, noise: float = 1e-9) -> float:
    """Return Var(E[value | level]) / Var(value) over the finite values, or 0 for a constant.

    >>> variance_share(np.array([0.0, 1, 2, 3]), np.array([0, 0, 1, 1]))
    0.8
    """
    exists = np.isfinite(values)
    if not exists.any() or np.ptp(values[exists]) < noise:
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
    """The measures and the choice of each solved instance, indexed by its number."""
    axes: Sequence[SweepAxis]
    is_factorial: bool
    """Whether every combination of levels is there, so that the shares are exact."""
    identity: InstanceHashes
    design: Mapping[str, Any]
    """The config's design, or an empty mapping if `--by` has replaced the axes."""
    grid: Mapping[str, int]
    """The size of each of the grid's axes."""
    unsolved: int
    replications: int
    replicated: Mapping[str, Array]
    """With replications, each measure's values in the shape (instances, replications)."""

    @cached_property
    def means(self) -> dict[Measure, float]:
        """The mean of each measure over all instances."""
        return {
            measure: float(self.rows[measure.name].mean()) for measure in self.headline.measures
        }

    @cached_property
    def lead(self) -> Measure:
        """The measure that the report leads with: the first, or the rival most often on top."""
        measures = [measure for measure in self.headline.measures if measure.can_lead]
        varying = list(filter(self.varies, measures)) or measures
        rivals = [measure for measure in varying if measure.is_rival] or varying[:1]
        gains = self.rows[[rival.name for rival in rivals]]
        is_top = gains.ge(gains.max(axis=1) - TIE, axis=0)
        return rivals[int(is_top.sum().argmax())]

    @property
    def drawn(self) -> list[Measure]:
        """The measures to plot: the leading one, and others that vary and are not rivals."""
        others = (
            measure
            for measure in self.headline.measures
            if not measure.is_rival and measure != self.lead
        )
        return [self.lead, *filter(self.varies, others)]

    @property
    def forgone(self) -> Measure | None:
        """The measure of the loss from untargeted choices, if it is large enough to show."""
        measure = self.headline.forgone
        return measure if measure and self.rows[measure.name].max() >= LEAST_SHOWN else None

    def varies(self, measure: Measure) -> bool:
        """Return whether a measure differs between instances by more than rounding error."""
        return bool(self.rows[measure.name].max() - self.rows[measure.name].min() >= measure.noise)

    @cached_property
    def indices(self) -> dict[tuple[Measure, str], Indices]:
        """The Sobol indices of each measure and axis, if the run has a Saltelli design."""
        if self.design.get("method") != "saltelli":
            return {}
        ranges = self.design["ranges"]
        grid = {name: size for name, size in self.grid.items() if size > 1}
        found: dict[tuple[Measure, str], Indices] = {}
        for measure in self.headline.measures:
            values = self.rows[measure.name].reindex(range(len(self.identity.rows))).to_numpy()
            values = values if self.varies(measure) else 0 * values
            indices = sobol_indices(values, len(ranges), list(grid.values()))
            found |= {
                (measure, name): own for name, own in zip([*ranges, *grid], indices, strict=True)
            }
        return found

    @property
    def caveats(self) -> list[str]:
        """Sentences on the means over replications, and on indices that a few points dominate."""
        sentences = []
        if self.replications > 1:
            sentences.append(
                f"Each instance's value is its mean over {self.replications:,} replications."
            )
            sentences += [LEFT_OUT] if self.unsolved else []
        return sentences + self.dominance_warning

    @property
    def dominance_warning(self) -> list[str]:
        """A sentence if a few of the design's points dominate a Sobol index."""
        titles = [measure.label for (measure, _), each in self.indices.items() if each.is_dominated]
        if not titles:
            return []
        return [
            f"A few points dominate the Sobol indices of {joined(list(dict.fromkeys(titles)))}, so "
            "their intervals may be too narrow. Use more points."
        ]

    def share_of(self, measure: Measure, axis: SweepAxis) -> float:
        """Return an axis's first-order variance share, corrected for chance by Kelley's ε²."""
        if self.indices:
            return self.indices[measure, axis.name].first_order.value
        values = self.rows[measure.name].to_numpy()
        share = variance_share(values, axis.codes, measure.noise)
        is_balanced = axis.is_crossed or self.is_factorial or self.design.get("method") == "sobol"
        spare = self._solved_cases - len(axis.levels)
        if is_balanced or spare <= 0:
            return share
        between_cases = variance_share(values, self._case_of_row, measure.noise)
        return max(share - max(between_cases - share, 0) * (len(axis.levels) - 1) / spare, 0.0)

    def has_a_share(self, axis: SweepAxis) -> bool:
        """Return whether an axis's variance share is meaningful, which needs repeated levels."""
        if self.indices or axis.is_crossed or len(axis.levels) < self._solved_cases:
            return True
        if self._solved_cases < np.unique(self._case_of_row * len(axis.levels) + axis.codes).size:
            return True  # a derived column, which also varies within a case
        numbers = [other for other in self.axes if not (other.is_crossed or other.is_label)]
        return len(numbers) == 1 and numbers[0] is axis

    @cached_property
    def _case_of_row(self) -> Array:
        return np.asarray(self.rows.index // math.prod(self.grid.values()))

    @cached_property
    def _solved_cases(self) -> int:
        return int(np.count_nonzero(np.diff(self._case_of_row))) + 1

    @cached_property
    def ranked(self) -> list[SweepAxis]:
        """The axes, strongest on the leading measure first."""

        def strength(axis: SweepAxis) -> tuple[bool, bool, float]:
            share = np.nan_to_num(self.share_of(self.lead, axis))
            is_a_name = axis.is_label and not self.has_a_share(axis)
            return self.has_a_share(axis), not is_a_name, round(share, 12)

        return sorted(self.axes, key=strength, reverse=True)

    def by_level(self, axis: SweepAxis) -> pd.DataFrame:
        """Return the number of instances and the mean of each measure at each level of an axis."""
        groups = self.rows[[measure.name for measure in self.headline.measures]].groupby(axis.codes)
        return pd.concat([groups.size().rename("instances"), groups.mean()], axis=1)

    @cached_property
    def wins(self) -> Array:
        """The share of instances in which each choice is best."""
        counts = np.bincount(self.rows[CHOICE], minlength=len(self.headline.choices))
        return np.asarray(counts / len(self.rows))


def sweep_of(run: Run, study: StudyDefinition, by: Sequence[str] = ()) -> Sweep:
    """Read the measures and axes of a run. `by` replaces the axes that the run varied."""
    headline = study.headline_of(run.manifest)
    schema = study.solver.schema
    grid = run.manifest["config"]["grid"]
    varied = swept_names(run, schema)
    names = list(by) or varied
    given = sorted({column for name in varied for column in schema.columns_of(name)})
    kept = list(dict.fromkeys(column for name in names for column in schema.columns_of(name)))
    parts: dict[str, list[pd.Series[float]]] = {column: [] for column in kept}
    measured = []
    identity = InstanceHasher(given)
    replications = replications_of(run.manifest)
    replicated: dict[str, list[Array]] = {name: [] for name in headline.columns if replications > 1}
    for whole in run.chunks([*kept, *given, *headline.columns, "status"]):
        for name, values_by_chunk in replicated.items():
            values_by_chunk.append(whole[name].to_numpy().reshape(-1, replications))
        chunk = instance_means(whole, headline.columns, replications)
        identity.add(chunk)
        solved = chunk[chunk["status"] == "ok"]
        measured.append(headline.evaluate(solved, run.assumptions))
        for column, pieces in parts.items():
            pieces.append(solved[column].copy())

    axes = []
    choices_of = {parameter.name: parameter.choices for parameter in schema.parameters}
    unlimited = [parameter.name for parameter in schema.parameters if parameter.can_be_unlimited]
    for name in names:
        values = pd.DataFrame(
            {column: pd.concat(parts[column]) for column in schema.columns_of(name)}
        )
        axis = axis_of(name, values, name in grid, UNLIMITED if name in unlimited else "not given")
        if choices := choices_of.get(name):
            axis = replace(axis.in_order([*map(str, choices)]), is_crossed=name in grid)
        if len(axis.levels) > 1 or by:
            axes.append(axis)
    rows = pd.concat(measured)
    if headline.has_any_scale:
        fitted = (
            replace(measure, digits=digits_for(rows[measure.name].to_numpy()))
            for measure in headline.measures
        )
        headline = replace(headline, measures=tuple(fitted))
    unsolved = run.manifest["instances"] // replications - len(rows)
    is_whole = not unsolved and bool(rows.notna().all(axis=None))
    sampled = [axis for axis in axes if not axis.is_crossed]
    return Sweep(
        headline=headline,
        rows=rows,
        axes=axes,
        is_factorial=is_whole and (not sampled or (names == varied and _are_crossed(sampled))),
        identity=identity.identity(),
        design={} if by else run.manifest["config"].get("design", {}),
        grid={name: len(points) for name, points in grid.items()},
        unsolved=unsolved,
        replications=replications,
        replicated={name: np.concatenate(values) for name, values in replicated.items()},
    )


def _are_crossed(axes: Sequence[SweepAxis]) -> bool:
    """Return whether the axes form a full grid, ignoring labels that only name the rows."""
    numbers = [axis for axis in axes if not axis.is_label]
    finest = math.prod(len(axis.levels) for axis in numbers)
    axes = [axis for axis in axes if not (axis.is_label and numbers and len(axis.levels) >= finest)]
    sizes = [len(axis.levels) for axis in axes]
    if any(axis.bins for axis in axes) or math.prod(sizes) > len(axes[0].codes):
        return False
    cells = np.ravel_multi_index([axis.codes for axis in axes], sizes)
    return len(axes) == 1 or not np.ptp(np.bincount(cells, minlength=math.prod(sizes)))
