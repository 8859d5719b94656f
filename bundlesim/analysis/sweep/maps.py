"""Heat maps over the two axes of a sweep that explain most variance."""

import textwrap
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundlesim.analysis.sweep.axes import SweepAxis
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.analysis.sweep.levels import short_texts, shown_levels
from bundlesim.contract.exhibits import MISSING, Figure, HeatMap
from bundlesim.contract.headline import CHOICE, Measure
from bundlesim.models.arrays import Array

MOST_MAPPED = 8
LEGEND_WIDTH = 26


class MapAxis(NamedTuple):
    """The rows or the columns of a map."""

    label: str
    names: list[str]
    places: Array
    """Each instance's row or column in the map, or -1 if it is not shown."""
    note: str = ""


def map_figures(sweep: Sweep) -> list[Figure]:
    """Return the heat maps of the leading measure, the best choice and the forgone gain."""
    across, *others = (_map_axis(sweep, axis) for axis in sweep.ranked[:2])
    down = others[0] if others else MapAxis("", [""], np.zeros(len(sweep.rows), dtype=int))
    figures = [_best_choice(sweep, across, down)] if sweep.headline.choices else []
    if others and sweep.varies(sweep.lead):
        figures.insert(0, _mean_map_figure("Strongest pair", sweep, sweep.lead, across, down))
    if sweep.forgone:
        figures.append(_mean_map_figure("Given up", sweep, sweep.forgone, across, down))
    return figures


def _map_axis(sweep: Sweep, axis: SweepAxis) -> MapAxis:
    label = sweep.headline.words(axis.name)
    count = len(axis.levels)
    place = np.full(count, -1)
    if axis.positions is None or count <= MOST_MAPPED:
        shown = shown_levels(sweep, axis, MOST_MAPPED)
        place[shown] = np.arange(len(shown))
        note = f"{label}: only the extremes." if count > MOST_MAPPED else ""
        return MapAxis(label, short_texts(axis, shown), place[axis.codes], note)
    ends = axis.bins or [(text, text) for text in axis.texts]
    names = []
    for index, group in enumerate(np.array_split(np.arange(count), MOST_MAPPED)):
        place[group] = index
        low, high = ends[group[0]][0], ends[group[-1]][1]
        names.append(low if low == high else f"[{low}, {high}]")
    return MapAxis(label, names, place[axis.codes], f"{label}: neighbours pooled.")


def _cell_means(values: Array, across: MapAxis, down: MapAxis) -> Array:
    """Return the mean value in each cell of a map, with the last level in the top row."""
    rows, columns = len(down.names), len(across.names)
    is_mapped = (across.places >= 0) & (down.places >= 0)
    cell = (rows - 1 - down.places) * columns + across.places
    means = pd.Series(values[is_mapped]).groupby(cell[is_mapped]).mean()
    return means.reindex(range(rows * columns)).to_numpy(float).reshape(rows, columns)


def _map_panel(across: MapAxis, down: MapAxis, values: Array, texts: list[list[str]]) -> HeatMap:
    return HeatMap(
        title="",
        x_label=across.label,
        y_label=down.label,
        rows=down.names[::-1],
        columns=across.names,
        values=values,
        texts=texts,
        colour_label="",
    )


def _map_figure(name: str, title: str, panel: HeatMap, across: MapAxis, down: MapAxis) -> Figure:
    size = (max(6.4, 3.4 + 0.8 * len(across.names)), 1.9 + 0.45 * len(down.names))
    note = f"{across.note} {down.note}".strip()
    return Figure(name, title, [panel], panel_size=size, note=note)


def _mean_map_figure(
    name: str, sweep: Sweep, measure: Measure, across: MapAxis, down: MapAxis
) -> Figure:
    values = _cell_means(sweep.rows[measure.name].to_numpy(), across, down)
    texts = [[str(measure.cell(value)) for value in row] for row in values]
    panel = replace(
        _map_panel(across, down, values, texts),
        colour_label=f"Mean {measure.axis[0].lower()}{measure.axis[1:]}"
        if measure.unit
        else "Mean",
        diverging=bool((values < 0).any()),
    )
    return _map_figure(name, measure.title, panel, across, down)


def _best_choice(sweep: Sweep, across: MapAxis, down: MapAxis) -> Figure:
    headline = sweep.headline
    choice = sweep.rows[CHOICE].to_numpy()
    wins = np.stack(
        [_cell_means(choice == index, across, down) for index in range(len(headline.codes))]
    )
    best = np.nan_to_num(wins).argmax(axis=0)
    texts = np.array(headline.codes, dtype=object)[best]
    for cell, share in np.ndenumerate(wins.max(axis=0)):
        if np.isnan(share):
            texts[cell] = MISSING
        elif share < 1:
            texts[cell] += f"\n{np.floor(100 * share):.0f}%"
    kinds = [
        textwrap.fill(words if code in words else f"{code}: {words}", LEGEND_WIDTH)
        for code, words in zip(headline.codes, headline.choices, strict=True)
    ]
    values = np.where(np.isnan(wins[0]), np.nan, best)
    panel = replace(_map_panel(across, down, values, texts.tolist()), kinds=kinds)
    title = "The simplest choice that earns nearly the most, and how often if not always"
    return _map_figure("Best choice", title, panel, across, down)
