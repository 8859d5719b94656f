"""The tables and figures of a sweep."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Bars, Cell, Entry, Figure, HeatMap, Lines, Panel, Table
from bundlesim.contract.headline import CHOICE, Measure
from bundlesim.models.arrays import Array
from bundlesim.reporting.sweep.axes import Axis
from bundlesim.reporting.sweep.effects import CONSTANT, Sweep

MOST_SHOWN = 24
MOST_MAPPED = 8
SPREAD = (0.1, 0.9)
LABEL_WIDTH = 28


@dataclass(frozen=True)
class Swept:
    """All exhibits of one run's sweep."""

    effects: Sequence[Figure] = ()
    """Strongest axis first."""
    drivers: Figure | None = None
    maps: Sequence[Figure] = ()

    @classmethod
    def of(cls, sweep: Sweep, is_brief: bool = False) -> "Swept":
        """With no axis there is only an empty table of drivers."""
        varies = any(len(axis.levels) > 1 for axis in sweep.axes)
        effects = [effect(sweep, axis) for axis in sweep.ranked]
        if is_brief:
            effects[1:] = [replace(each, is_shown=False) for each in effects[1:]]
        return cls(effects, drivers(sweep), maps(sweep) if varies else ())

    @property
    def figures(self) -> list[Figure]:
        """All of them."""
        return [*self.effects, *filter(None, [self.drivers]), *self.maps]


def effect(sweep: Sweep, axis: Axis) -> Figure:
    """The measures at each level of an axis. Its `data` is the table."""
    measures, name = sweep.headline.measures, sweep.headline.words(axis.name)
    frame, shown = sweep.by_level(axis), _shown(sweep, axis, MOST_SHOWN)
    drawn = np.arange(len(frame)) if axis.positions is not None else shown
    x = _short(axis, drawn) if axis.positions is None else axis.positions

    def panel(measure: Measure) -> Panel:
        ends = sweep.rows[measure.name].groupby(axis.codes).quantile(np.array(SPREAD))
        low, high = ends.to_numpy().reshape(-1, 2)[drawn].T
        series = {"Mean": (x, frame[measure.name].to_numpy()[drawn])}
        spread = {"Middle 80% of instances": (low, high)} if frame["instances"].max() > 1 else {}
        return Lines(measure.title, name, measure.axis, series, spread=spread, is_joined=joined)

    joined = axis.positions is not None
    rivals = [each for each in measures if each.is_rival]
    panels = [panel(each) for each in sweep.drawn]
    if rivals:
        series = {each.label: (x, frame[each.name].to_numpy()[drawn]) for each in rivals}
        panels.append(Lines("Means of all", name, rivals[0].axis, series, is_joined=joined))

    def table(header: list[str], levels: Sequence[Entry], index: Array, **keys: Any) -> Table:
        counts, *means = frame.to_numpy()[index].T
        rows: list[list[Entry]] = [
            [levels[at], Cell(int(count), 0), *map(Measure.cell, measures, values)]
            for at, count, *values in zip(index, counts, *means, strict=True)
        ]
        return Table(f"By {name}", sweep.headline.title, header, rows, **keys)

    stem = _stem(sweep, axis)
    exact: list[Entry] = [x if isinstance(x, str) else Cell(x) for x in axis.levels]
    whole = table(
        [axis.name, "instances", *(x.name for x in measures)], exact, np.arange(len(frame))
    )
    notes = ["The values are binned by quantiles."] * axis.is_binned
    if len(shown) < len(frame):
        which = "The highest and lowest" if axis.positions is None else "An even spread"
        notes.append(f"{which} of {len(frame):,} levels.")
    header = [name, "Instances", *(each.label for each in measures)]
    note = " ".join([*notes, f"The report's {stem}.csv has every level."])
    data = table(header, axis.texts, shown, note=note, file=stem, source=whole)
    size = (5.6 if len(panels) > 1 else 6.8, 4.4 if rivals or not joined else 3.8)
    return Figure(data.name, data.title, panels, data, size, file=stem, note=" ".join(notes))


def drivers(sweep: Sweep) -> Figure:
    """Each axis's share of the variance of each measure, ranked."""
    measures, ranked, shares = sweep.headline.measures, sweep.ranked, sweep.shares
    names = [sweep.headline.words(axis.name) for axis in ranked]
    note = "An axis's share is the part of the variance that its means explain. "
    if sweep.is_factorial:
        note += "On a full grid the shares are exact. The rest is from axes acting together."
    else:
        note += (
            "These axes are not independent of each other, so their shares overlap and can sum to "
            "more than 100%. An axis with few instances a level gets a large share by chance."
        )
    for axis in filter(sweep.only_names_the_rows, ranked):
        note += f" {axis.name} only names the rows, so it is ranked last."
    whole: list[list[Entry]] = [[x.name, name, Cell(share)] for (x, name), share in shares.items()]
    rows: list[list[Entry]] = [
        [name, *(Cell(100 * shares[each, axis.name], 1, "%") for each in measures)]
        for name, axis in zip(names, ranked, strict=True)
    ]
    title = "Share of the variance, by axis"
    source = Table("Drivers", title, ["measure", "axis", "variance_share"], whole)
    data = Table("Drivers", title, ["Axis", *(x.label for x in measures)], rows, source=source)
    panels = [
        Bars(
            each.title,
            "Share of the variance (%)",
            "",
            [_cut(name, 36) for name in names],
            np.array([100 * shares[each, axis.name] for axis in ranked]),
        )
        for each in sweep.drawn
    ]
    size = (6.4 if len(panels) == 1 else 5.4, 1.2 + 0.3 * len(ranked))
    return Figure("Drivers", title, panels, data, size, note=note, is_shown=len(ranked) > 1)


def maps(sweep: Sweep) -> list[Figure]:
    """The leading measure, the best choice and what is given up, over the two strongest axes."""
    headline, axes = sweep.headline, sweep.ranked[:2]
    across, *others = (_coarse(sweep, axis) for axis in axes)
    down = others[0] if others else (np.zeros(len(sweep.rows), dtype=int), [""])
    inside = (across[0] >= 0) & (down[0] >= 0)
    shape = len(down[1]), len(across[1])
    cell = ((shape[0] - 1 - down[0]) * shape[1] + across[0])[inside]  # the last level is on top
    labels = [*(headline.words(axis.name) for axis in axes), ""][:2]
    size = (max(6.4, 3.4 + 0.8 * shape[1]), 1.9 + 0.45 * shape[0])
    note = " ".join(
        f"{words}: {'only the extremes' if axis.positions is None else 'neighbours pooled'}."
        for words, axis in zip(labels, axes, strict=False)
        if len(axis.levels) > MOST_MAPPED
    )

    def grid(values: Array) -> Array:
        means = pd.Series(values[inside]).groupby(cell).mean()
        return means.reindex(range(shape[0] * shape[1])).to_numpy(float).reshape(shape)

    def figure(name: str, title: str, values: Array, texts: Array, key: str, **keys: Any) -> Figure:
        rows, columns = down[1][::-1], across[1]
        panel = HeatMap(
            "", labels[0], labels[1], rows, columns, values, texts.tolist(), key, **keys
        )
        return Figure(name, title, [panel], panel_size=size, note=note)

    def means(name: str, measure: Measure) -> Figure:
        values = grid(sweep.rows[measure.name].to_numpy())
        texts = np.array([[str(measure.cell(x)) for x in row] for row in values])
        key = f"Mean {measure.axis[0].lower()}{measure.axis[1:]}"
        return figure(name, measure.title, values, texts, key, diverging=bool((values < 0).any()))

    choice = sweep.rows[CHOICE].to_numpy()
    wins = np.stack([grid(choice == each) for each in range(len(headline.choices))])
    best, is_empty = np.nan_to_num(wins).argmax(axis=0), np.isnan(wins[0])
    texts = np.array(headline.codes, dtype=object)[best]
    for at, share in np.ndenumerate(wins.max(axis=0)):
        texts[at] = (
            "–" if is_empty[at] else texts[at] + f"\n{np.floor(100 * share):.0f}%" * bool(share < 1)
        )
    kinds = [
        textwrap.fill(words if code in words else f"{code}: {words}", 26)
        for code, words in zip(headline.codes, headline.choices, strict=True)
    ]
    title = "The choice that is best most often, and how often if not always"
    found = [figure("Best choice", title, np.where(is_empty, np.nan, best), texts, "", kinds=kinds)]
    if others and sweep.spread(sweep.lead) >= CONSTANT:
        found.insert(0, means("Strongest pair", sweep.lead))
    if headline.forgone and sweep.rows[headline.forgone.name].max() >= 0.005:
        found.append(means("Given up", headline.forgone))
    return found


def side_by_side(sweeps: Mapping[str, Sweep]) -> Figure:
    """Runs of the same instances, by the name of their reading."""
    first = next(iter(sweeps.values()))
    headline, lead = first.headline, first.lead
    rows: list[list[Entry]] = [
        [
            name,
            Cell(len(sweep.rows), 0),
            *(measure.cell(mean) for measure, mean in sweep.means.items()),
            f"{headline.choices[sweep.wins.argmax()]} ({sweep.wins.max():.0%})",
        ]
        for name, sweep in sweeps.items()
    ]
    header = ["Reading", "Solved", *(each.label for each in headline.measures), "Most often best"]
    data = Table("Side by side", headline.title, header, rows)
    panels = []
    for axis in first.ranked[:1]:
        drawn = _shown(first, axis, MOST_SHOWN)
        x = _short(axis, drawn) if axis.positions is None else axis.positions[drawn]
        series = {}
        for name, sweep in sweeps.items():
            for own in (each for each in sweep.axes if each.name == axis.name):
                means = dict(zip(own.texts, sweep.by_level(own)[lead.name], strict=True))
                series[name] = x, np.array([means.get(axis.texts[at], np.nan) for at in drawn])
        labels = lead.title, headline.words(axis.name), lead.axis
        panels.append(Lines(*labels, series, is_joined=axis.positions is not None))
    return Figure(data.name, "The same instances under each reading", panels, data, (7, 4.4))


def _stem(sweep: Sweep, axis: Axis) -> str:
    """by-<axis>, kept distinct where names differ only in what a file name cannot hold."""
    stems = [re.sub(r'[<>:"/\\|?*\x00-\x1f]+', "-", each.name)[:60] for each in sweep.axes]
    index = [each.name for each in sweep.axes].index(axis.name)
    return f"by-{stems[index]}" + f"-{index + 1}" * (stems[index] in stems[:index])


def _shown(sweep: Sweep, axis: Axis, most: int) -> Array:
    """The levels that a page has room for: an even spread of numbers, or a label's extremes."""
    count = len(axis.levels)
    if count <= most:
        return np.arange(count)
    if axis.positions is not None:
        return np.linspace(0, count - 1, most).round().astype(int)
    order = sweep.by_level(axis)[sweep.lead.name].fillna(0).to_numpy().argsort(kind="stable")
    return np.concatenate([order[: most // 2], order[-most // 2 :]])


def _coarse(sweep: Sweep, axis: Axis) -> tuple[Array, list[str]]:
    """Each instance's row or column of a map, or -1 if it has none, and their names."""
    count, place = len(axis.levels), np.full(len(axis.levels), -1)
    if axis.positions is None or count <= MOST_MAPPED:
        shown = _shown(sweep, axis, MOST_MAPPED)
        place[shown] = np.arange(len(shown))
        return place[axis.codes], _short(axis, shown)
    texts, names = axis.texts, []
    for index, group in enumerate(np.array_split(np.arange(count), MOST_MAPPED)):
        place[group] = index
        low, high = (
            texts[group[0]].strip("[").split(",")[0],
            texts[group[-1]].strip("]").split()[-1],
        )
        names.append(low if low == high else f"[{low}, {high}]")
    return place[axis.codes], names


def _short(axis: Axis, index: Array) -> list[str]:
    texts = axis.texts
    return [_cut(texts[at], LABEL_WIDTH) for at in index]


def _cut(text: str, width: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"
