"""The table and the figure of each axis's share of the variance."""

import textwrap
from functools import partial

import numpy as np

from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.analysis.sweep.indices import IndexEstimate
from bundlesim.analysis.sweep.levels import shortened
from bundlesim.contract.exhibits import Bars, Cell, Entry, Figure, Table
from bundlesim.prose import joined

NAME_WIDTH = 36
"""The number of characters beyond which an axis's name is wrapped beside its bar."""
TITLE = "Share of the variance, by axis"
KINDS = ("variance_share", "total_share")


def drivers_figure(sweep: Sweep) -> Figure:
    """Plot each axis's share of the variance, ranked by the leading measure."""
    axes = [axis for axis in sweep.ranked if sweep.has_a_share(axis)]
    names = [sweep.headline.words(axis.name) for axis in axes]
    labels = [textwrap.fill(shortened(name, 2 * NAME_WIDTH - 10), NAME_WIDTH) for name in names]
    panels = []
    for measure in sweep.drawn:
        bars = partial(Bars, x_label="Share of the variance (%)", y_label="", names=labels)
        if not sweep.indices:
            shares = [sweep.share_of(measure, axis) for axis in axes]
            panels.append(bars(title=measure.title, values=100 * np.array(shares)))
            continue
        for position, kind in enumerate(("first-order", "total")):
            estimates = [sweep.indices[measure, axis.name][position] for axis in axes]
            values, low, high = 100 * np.array(estimates).reshape(-1, 3).T
            title = f"{measure.title}: {kind} index"
            panels.append(bars(title=title, values=values, intervals=(low, high)))
    bar_height = 0.4 if any("\n" in label for label in labels) else 0.3
    return Figure(
        "Drivers",
        TITLE,
        panels,
        _indices_table(sweep) if sweep.indices else _shares_table(sweep),
        (6.4 if len(panels) == 1 else 5.4, 1.2 + bar_height * len(names)),
        columns=2 if sweep.indices else 0,
        is_shown=len(names) > 1,
    )


def _shares_table(sweep: Sweep) -> Table:
    measures = sweep.headline.measures
    shares = {
        (measure, axis.name): sweep.share_of(measure, axis)
        for measure in measures
        for axis in filter(sweep.has_a_share, sweep.axes)
    }
    whole: list[list[Entry]] = [
        [measure.name, axis, Cell(share)] for (measure, axis), share in shares.items()
    ]
    rows: list[list[Entry]] = [
        [
            sweep.headline.words(axis.name),
            *(_percent_cell(shares[measure, axis.name]) for measure in measures),
        ]
        for axis in filter(sweep.has_a_share, sweep.ranked)
    ]
    note = "An axis's share is the part of the variance that its means explain. "
    if sweep.is_factorial:
        note += "On a full grid the shares are exact. The rest is from axes acting together."
    else:
        note += (
            "These shares are estimates, net of what an axis would explain by chance. Where axes "
            "depend on each other, their shares overlap and can sum to more than 100%."
        )
    if left_out := [axis.name for axis in sweep.axes if not sweep.has_a_share(axis)]:
        note += f" Left out, as no value is repeated: {joined(left_out)}."
    source = Table("Drivers", TITLE, ["measure", "axis", KINDS[0]], whole, key_columns=2)
    header = ["Axis", *(measure.label for measure in measures)]
    return Table("Drivers", TITLE, header, rows, source=source, note=note)


def _indices_table(sweep: Sweep) -> Table:
    whole: list[list[Entry]] = []
    rows: list[list[Entry]] = []
    for measure in sweep.headline.measures:
        for axis in sweep.ranked:
            indices = sweep.indices[measure, axis.name][:2]

            whole.append(
                [measure.name, axis.name, *(Cell(end) for share in indices for end in share)]
            )
            shown = (entry for share in indices for entry in _share_and_interval(share))
            rows.append([measure.label, sweep.headline.words(axis.name), *shown])
    note = (
        "The first-order index is an axis's own share of the variance, and the total index adds "
        "its "
        "interactions. An estimate near 0 can be negative. The 95% intervals come from the delta "
        "method and treat the points as independent."
    )
    note = " ".join([note, *sweep.dominance_warning])
    if sweep.unsolved or sweep.rows.isna().any(axis=None):
        note += " A point is left out if one of its instances has no value, which can bias them."
    columns = [f"{kind}{end}" for kind in KINDS for end in ("", "_low", "_high")]
    source = Table("Drivers", TITLE, ["measure", "axis", *columns], whole, key_columns=2)
    header = ["Measure", "Axis", "First-order", "95% interval", "Total", "95% interval"]
    return Table(
        "Drivers", TITLE, header, rows, group_size=len(sweep.axes), source=source, note=note
    )


def _share_and_interval(share: IndexEstimate) -> tuple[Entry, Entry]:
    return _percent_cell(share.value), f"{_percent_cell(share.low)} to {_percent_cell(share.high)}"


def _percent_cell(share: float) -> Cell:
    return Cell(100 * share, 1, "%")
