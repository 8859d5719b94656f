"""The tables and figures of a sweep."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bundlesim.analysis.sweep.axes import SweepAxis
from bundlesim.analysis.sweep.drivers import drivers_figure
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.analysis.sweep.levels import short_texts, shown_levels
from bundlesim.analysis.sweep.maps import map_figures
from bundlesim.analysis.sweep.pairing import common_measures
from bundlesim.contract.exhibits import Cell, Entry, Figure, Lines, Table
from bundlesim.contract.headline import Measure
from bundlesim.models.arrays import Array

MOST_SHOWN = 24
LONGEST_STEM = 60
SPREAD = (0.1, 0.9)
BAND_SUFFIXES = ("_p10", "_p90")


@dataclass(frozen=True)
class SweepExhibits:
    """All exhibits of one run's sweep."""

    effects: Sequence[Figure] = ()
    """One figure per axis, starting with the axis that explains most variance."""
    drivers: Figure | None = None
    maps: Sequence[Figure] = ()
    means: Table | None = None

    @classmethod
    def of(cls, sweep: Sweep, is_brief: bool = False) -> "SweepExhibits":
        """Build a sweep's exhibits. If `is_brief`, only the strongest axis's figure is shown."""
        varies = any(len(axis.levels) > 1 for axis in sweep.axes)
        effects = [axis_effect_figure(sweep, axis) for axis in sweep.ranked]
        if is_brief:
            effects[1:] = [replace(figure, is_shown=False) for figure in effects[1:]]
        return cls(
            effects,
            drivers_figure(sweep),
            map_figures(sweep) if varies else (),
            overall_table(sweep),
        )

    @property
    def figures(self) -> list[Figure]:
        """Every figure of the sweep."""
        return [*self.effects, *filter(None, [self.drivers]), *self.maps]


def overall_table(sweep: Sweep) -> Table:
    """Tabulate the mean, minimum and maximum of each measure over all solved instances."""
    statistics = ["mean", "min", "max"]
    measures = sweep.headline.measures
    cells = [[*map(measure.cell, sweep.rows[measure.name].agg(statistics))] for measure in measures]
    whole = Table(
        "Overall",
        sweep.headline.title,
        ["measure", *statistics],
        [[measure.name, *row] for measure, row in zip(measures, cells, strict=True)],
    )
    rows: list[list[Entry]] = [
        [measure.label, *row] for measure, row in zip(measures, cells, strict=True)
    ]
    return replace(whole, header=["Measure", "Mean", "Minimum", "Maximum"], rows=rows, source=whole)


def axis_effect_figure(sweep: Sweep, axis: SweepAxis) -> Figure:
    """Plot the measures at each level of an axis, with the table as the figure's `data`."""
    name = sweep.headline.words(axis.name)
    frame = sweep.by_level(axis)
    is_numeric = axis.positions is not None
    drawn = np.arange(len(frame)) if is_numeric else shown_levels(sweep, axis, MOST_SHOWN)
    x = short_texts(axis, drawn) if axis.positions is None else axis.positions

    is_log = isinstance(sweep.design.get("ranges", {}).get(axis.name), Mapping)
    panels = []
    bands = {}
    for measure in sweep.drawn:
        spread = {}
        if frame["instances"].max() > 1:
            groups = sweep.rows[measure.name].groupby(axis.codes)
            bands[measure] = groups.quantile(np.array(SPREAD)).to_numpy().reshape(-1, 2)
            low, high = bands[measure][drawn].T
            spread["Middle 80% of instances"] = low, high
        series = {"Mean": (x, frame[measure.name].to_numpy()[drawn])}
        panels.append(
            Lines(
                measure.title,
                name,
                measure.axis,
                series,
                spread=spread,
                is_joined=is_numeric,
                is_log_x=is_log,
            )
        )
    rivals = [measure for measure in sweep.headline.measures if measure.is_rival]
    if rivals:
        series = {rival.label: (x, frame[rival.name].to_numpy()[drawn]) for rival in rivals}
        panels.append(
            Lines(
                "Mean of each measure",
                name,
                rivals[0].axis,
                series,
                is_joined=is_numeric,
                is_log_x=is_log,
            )
        )

    notes = ["The values are binned by quantiles."] if axis.bins else []
    if len(frame) > MOST_SHOWN:
        which = "An even spread" if is_numeric else "The highest and lowest"
        notes.append(f"{which} of {len(frame):,} levels.")
    data = _effect_table(sweep, axis, frame, bands, notes)

    size = (5.6 if len(panels) > 1 else 6.8, 4.4 if rivals or not is_numeric else 3.8)
    return Figure(data.name, data.title, panels, data, size, file=data.stem, note=" ".join(notes))


def _effect_table(
    sweep: Sweep,
    axis: SweepAxis,
    frame: pd.DataFrame,
    bands: Mapping[Measure, Array],
    notes: list[str],
) -> Table:
    """Tabulate the levels that fit on a page. The CSV file has every level."""
    measures = sweep.headline.measures
    words = sweep.headline.words(axis.name)
    numbers: list[list[Entry]] = [
        [Cell(int(count), 0), *map(Measure.cell, measures, means)]
        for count, *means in frame.to_numpy()
    ]
    levels = (level if isinstance(level, str) else Cell(level) for level in axis.levels)
    band_columns = {
        measure.name + suffix: list(map(measure.cell, edge))
        for measure, band in bands.items()
        for suffix, edge in zip(BAND_SUFFIXES, band.T, strict=True)
    }
    whole = Table(
        f"By {words}",
        sweep.headline.title,
        [axis.name, "instances", *(measure.name for measure in measures), *band_columns],
        [
            [level, *row, *edges]
            for level, row, *edges in zip(levels, numbers, *band_columns.values(), strict=True)
        ],
    )
    stem = _file_stem(sweep, axis)
    texts = axis.texts
    return replace(
        whole,
        header=[words, "Instances", *(measure.label for measure in measures)],
        rows=[[texts[level], *numbers[level]] for level in shown_levels(sweep, axis, MOST_SHOWN)],
        note=" ".join([*notes, f"The report's {stem}.csv has every level."]),
        file=stem,
        source=whole,
    )


def side_by_side(sweeps: Mapping[str, Sweep]) -> Figure | None:
    """Compare the mean measures of runs with the same instances, keyed by their labels."""
    first = next(iter(sweeps.values()))
    common = common_measures(list(sweeps.values()))
    if not common:
        return None
    measures = [measure for measure in first.headline.measures if measure in common]
    header = ["Reading", "Solved", *(measure.label for measure in measures)]
    rows: list[list[Entry]] = [
        [
            name,
            Cell(len(sweep.rows), 0),
            *(measure.cell(sweep.rows[measure.name].mean()) for measure in measures),
        ]
        for name, sweep in sweeps.items()
    ]
    if first.headline.choices:
        header.append("Most often best")
        for row, sweep in zip(rows, sweeps.values(), strict=True):
            row.append(f"{sweep.headline.choices[sweep.wins.argmax()]} ({sweep.wins.max():.0%})")
    data = Table("Side by side", first.headline.title, header, rows)
    panels = [_plot_each_run(sweeps, first, common[0], axis) for axis in first.ranked[:1]]
    return Figure(
        data.name,
        "The same instances in each run",
        panels,
        data,
        (7, 4.4),
        draws_more_than_data=True,
    )


def _plot_each_run(
    sweeps: Mapping[str, Sweep], first: Sweep, lead: Measure, axis: SweepAxis
) -> Lines:
    """Plot a measure of each run along one of the first run's axes."""
    drawn = shown_levels(first, axis, MOST_SHOWN)
    x = short_texts(axis, drawn) if axis.positions is None else axis.positions[drawn]
    texts = axis.texts
    series = {}
    for name, sweep in sweeps.items():
        for other in sweep.axes:
            if other.name == axis.name:
                means = dict(zip(other.texts, sweep.by_level(other)[lead.name], strict=True))
                series[name] = x, np.array([means.get(texts[level], np.nan) for level in drawn])
    words = first.headline.words(axis.name)
    return Lines(lead.title, words, lead.axis, series, is_joined=axis.positions is not None)


def _file_stem(sweep: Sweep, axis: SweepAxis) -> str:
    """Return the file stem by-<axis>, made unique if names differ only in case or symbols."""
    stems = [
        re.sub(r'[<>:"/\\|?*\x00-\x1f]+', "-", other.name)[:LONGEST_STEM] for other in sweep.axes
    ]
    index = [other.name for other in sweep.axes].index(axis.name)
    is_taken = stems[index].casefold() in map(str.casefold, stems[:index])
    return f"by-{stems[index]}-{index + 1}" if is_taken else f"by-{stems[index]}"
