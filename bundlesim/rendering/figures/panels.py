"""The drawing function for each kind of panel.

The palettes are safe for colour-blind readers, and colour is never the only cue: series differ in
marker and dash, and a grid of categories carries its numbers.
"""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import count, cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bundlesim.contract.exhibits import (
    Bars,
    Cell,
    Curve,
    HeatMap,
    Histogram,
    Lines,
    Pairs,
    Panel,
    Surface,
)
from bundlesim.models.arrays import Array

KINDS = (
    *("#DDDDDD", "#56B4E9", "#F0E442", "#009E73", "#E69F00", "#CC79A7", "#D55E00", "#0072B2"),
    *("#999999", "#332288", "#882255", "#44AA99", "#999933", "#000000"),
)
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^DvPX*"
COLOUR_BAR = (1.03, 0.0, 0.03, 1.0)
CURVE_HEIGHT = 2.4
CHOICE_ROW = 0.21
"""The heights in inches of a specification curve and of each row of choices beneath it."""


def draw_panel(axes: Axes, panel: Panel) -> None:
    """Draw a panel with its labels, in the colours and font sizes of the current rcParams."""
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(panel.title, y=1)  # a given place saves measuring the axes again
    _DRAWERS[type(panel)](axes, panel)


def _small_font_size() -> float:
    """Return the font size of legends and of numbers inside a plot."""
    return 0.9 * float(matplotlib.rcParams["font.size"])


def _draw_lines(axes: Axes, panel: Lines) -> None:
    styles = zip((f"C{index}" for index in count()), cycle(DASHES), cycle(MARKERS), strict=False)
    for (label, (x, y)), (colour, dash, marker) in zip(panel.series.items(), styles, strict=False):
        at = np.arange(len(x)) if isinstance(x[0], str) else np.asarray(x)
        dots = marker if len(y) <= 25 else ""
        line = dash if panel.is_joined else ""
        axes.plot(at, y, color=colour, linestyle=line, marker=dots, label=textwrap.fill(label, 24))
        if label in panel.observed:
            seen_at, seen, error = panel.observed[label]
            axes.errorbar(seen_at, seen, error, fmt=marker, color=colour, capsize=4, markersize=5)
    if isinstance(x[0], str):
        _name_ticks(axes, at, list(x), room=50)
        axes.update_datalim([(0, 0), (-0.3, 0), (len(x) - 0.7, 0)])  # gains are judged against zero
    for label, (low, high) in panel.spread.items():
        style: dict[str, Any] = {"color": "C0", "alpha": 0.2, "label": label}
        if panel.is_joined:
            axes.fill_between(at, low, high, linewidth=0, **style)
        else:
            axes.vlines(at, low, high, linewidth=8, **style)
    shades = matplotlib.colormaps["YlOrBr"](np.linspace(0.12, 0.7, len(panel.zones)))
    for (label, floors), shade in zip(panel.zones.items(), shades, strict=True):
        edges = np.append(at[: len(floors)] - 0.5, at[len(floors) - 1] + 0.5)
        top = np.full(len(floors), max(y.max(), floors.max()))
        axes.stairs(top, edges, baseline=floors, fill=True, color=shade, label=label, zorder=0.5)
    if not isinstance(x[0], str) and at.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    if panel.is_log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    axes.autoscale_view()
    axes.grid(axis="y", color="0.9")
    _annotate(axes, panel.annotations)
    if len(panel.series) > 2 or panel.zones:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=_small_font_size())
    elif len(panel.series) + len(panel.spread) + len(panel.annotations) > 1:
        axes.legend(fontsize=_small_font_size(), frameon=True, edgecolor="none")


def _name_ticks(axes: Axes, at: Any, names: Sequence[str], room: int) -> None:
    """Label the ticks, and slant the labels if they need more than `room` characters in total."""
    if max(map(len, names)) * len(names) > room:
        axes.set_xticks(
            at, names, rotation=40, ha="right", rotation_mode="anchor", size=_small_font_size()
        )
    else:
        axes.set_xticks(at, names)


def _draw_bars(axes: Axes, panel: Bars) -> None:
    colours = ["0.7" if is_muted else "C0" for is_muted in panel.is_muted] or "C0"
    errors = None if panel.intervals is None else np.abs(np.array(panel.intervals) - panel.values)
    positions = np.arange(len(panel.names))
    bars = axes.barh(positions, panel.values, color=colours, height=0.65, xerr=errors, capsize=3)
    axes.bar_label(
        bars,
        [str(Cell(value, panel.digits)) for value in panel.values],
        padding=3,
        size=_small_font_size(),
    )
    axes.set_yticks(np.arange(len(panel.names)), panel.names)
    axes.use_sticky_edges = not (panel.values < 0).any()  # room for a label left of zero
    axes.margins(x=0.18)
    _space_long_numbers(axes, panel.values)
    axes.invert_yaxis()


def _space_long_numbers(axes: Axes, values: Array) -> None:
    """Use fewer ticks on the x-axis if its numbers would otherwise overlap."""
    if np.abs(values).max(initial=0) >= 1000:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter("{x:,.12g}")


def _draw_pairs(axes: Axes, panel: Pairs) -> None:
    both = np.concatenate([panel.x, panel.y])
    if np.nanmin(both) > 0 and np.nanmax(both) > max(30, 100 * np.nanmin(both)):
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    ends = np.nanmin(both), np.nanmax(both)
    axes.plot(ends, ends, color="0.6", linewidth=1)
    axes.set_ylim(axes.get_ylim())  # a long bar may run out of the plot
    axes.errorbar(panel.x, panel.y, panel.tolerances, fmt="none", color="0.6", linewidth=1)
    styles = ("Reproduced", "o", "C0"), ("Not reproduced", "x", "C1")
    for (label, marker, colour), has_sweep_figures in zip(
        styles, (panel.matches, ~panel.matches), strict=True
    ):
        axes.plot(
            panel.x[has_sweep_figures],
            panel.y[has_sweep_figures],
            marker,
            color=colour,
            label=label,
            mew=1.6,
            ms=5.5,
        )
    axes.legend(loc="upper left", fontsize=_small_font_size(), handletextpad=0.1, borderaxespad=0.1)


def _draw_curve(axes: Axes, panel: Curve) -> None:
    rows = [
        (f"{switch}: {value}", took)
        for switch, values in panel.choices.items()
        for value, took in values.items()
    ]
    split = CHOICE_ROW * len(rows) / (CURVE_HEIGHT + CHOICE_ROW * len(rows))
    axes.set_axis_off()
    below = axes.inset_axes((0, 0, 1, split - 0.02))
    axes = axes.inset_axes((0, split, 1, 1 - split), sharex=below, ylabel=panel.y_label)
    at = np.arange(len(panel.values))
    size = 6 if len(at) < 30 else 3.5
    axes.plot(at, panel.values, "o", color="C0", markersize=size)
    if panel.printed is not None:
        axes.axhline(panel.printed, color="C1", linestyle="--", label=f"printed: {panel.printed:g}")
    for (label, index), marker in zip(panel.annotations.items(), "s^D", strict=False):
        axes.plot(index, panel.values[index], marker, color="black", mfc="none", ms=10, label=label)
    if panel.annotations or panel.printed is not None:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=_small_font_size())
    axes.margins(y=0.1)
    axes.grid(axis="y", color="0.9")
    for row, (_, took) in enumerate(rows):
        below.plot(at[took], np.full(took.sum(), row), "s", color="0.25", markersize=size)
    for edge in np.cumsum([len(took) for took in panel.choices.values()])[:-1]:
        below.axhline(edge - 0.5, color="0.85", linewidth=0.8)
    below.set_yticks(range(len(rows)), [name for name, _ in rows], size=_small_font_size())
    below.set(xticks=[], xlabel=panel.x_label, ylim=(len(rows) - 0.4, -0.6))


def _draw_histogram(axes: Axes, panel: Histogram) -> None:
    axes.hist(panel.sample, bins=panel.edges.tolist(), color="C5", edgecolor="white", linewidth=0.5)
    _space_long_numbers(axes, panel.sample)
    for (label, at), dash in zip(panel.annotations.items(), cycle(DASHES), strict=False):
        axes.axvline(at, color="black", linestyle=dash, label=label)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _heat_map(axes: Axes, panel: HeatMap) -> None:
    finite = panel.values[np.isfinite(panel.values)]
    largest = float(np.abs(finite).max(initial=0.0)) or 1.0
    norm = Normalize(*panel.limits or (-largest if panel.diverging else 0.0, largest))
    colours = matplotlib.colormaps["PuOr" if panel.diverging else "Blues"].with_extremes(bad="0.96")
    if panel.kinds:
        colours = ListedColormap(KINDS[: len(panel.kinds)]).with_extremes(bad="white")
        norm = Normalize(-0.5, len(panel.kinds) - 0.5)
    mesh = axes.pcolormesh(panel.values, cmap=colours, norm=norm, edgecolors="white", linewidth=1.5)
    brightness = colours(norm(panel.values)) @ (0.299, 0.587, 0.114, 0)
    for (row, column), shade in np.ndenumerate(brightness):
        ink = "black" if shade > 0.5 else "white"
        text = panel.texts[row][column]
        label = axes.text(
            column + 0.5,
            row + 0.5,
            text,
            color=ink,
            ha="center",
            va="center",
            size=_small_font_size(),
        )
        label.set_in_layout(False)
    _name_ticks(axes, np.arange(len(panel.columns)) + 0.5, panel.columns, room=56)
    axes.set_yticks(np.arange(len(panel.rows)) + 0.5, panel.rows)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if panel.kinds:
        used = np.unique(finite).astype(int)
        keys = [Patch(color=KINDS[index], label=panel.kinds[index]) for index in used]
        axes.legend(
            handles=keys, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=_small_font_size()
        )
    else:
        axes.figure.colorbar(mesh, axes.inset_axes(COLOUR_BAR), label=panel.colour_label)


def _draw_surface(axes: Axes, panel: Surface) -> None:
    def edges(centres: Any) -> tuple[float, float]:
        half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
        return centres[0] - half, centres[-1] + half

    image = axes.imshow(
        panel.values,
        cmap="viridis",
        norm=Normalize(*panel.limits or ()),
        extent=(*edges(panel.x), *edges(panel.y)),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    for axis, centres in ((axes.xaxis, panel.x), (axes.yaxis, panel.y)):
        axis.set_major_locator(MaxNLocator(6, integer=centres.dtype.kind == "i", min_n_ticks=1))
    axes.figure.colorbar(image, axes.inset_axes(COLOUR_BAR), label=panel.colour_label)
    if panel.annotations:
        _annotate(axes, panel.annotations)
        axes.legend(frameon=True, loc="lower left")


def _annotate(axes: Axes, annotations: Mapping[str, tuple[float, float]]) -> None:
    for label, (x, y) in annotations.items():
        axes.plot(x, y, "o", color="white", markeredgecolor="black", label=label, clip_on=False)


_DRAWERS: dict[type, Any] = {
    Lines: _draw_lines,
    Bars: _draw_bars,
    Pairs: _draw_pairs,
    Curve: _draw_curve,
    Histogram: _draw_histogram,
    HeatMap: _heat_map,
    Surface: _draw_surface,
}
