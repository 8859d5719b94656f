"""Runs that swept the same values, compared instance by instance."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.analysis.sweep.levels import shortened
from bundlesim.contract.exhibits import Cell, Entry, Figure, Histogram, Table
from bundlesim.contract.headline import Measure
from bundlesim.models.arrays import Array
from bundlesim.prose import joined

COLUMNS = (
    *("run", "against", "measure", "instances"),
    *("mean_difference", "min_difference", "max_difference", "share_higher"),
)
MOST_PANELS = 6


def common_measures(sweeps: list[Sweep]) -> list[Measure]:
    """Return the measures that all the sweeps have, starting with the first's leading one."""
    first = sweeps[0]
    return [
        measure
        for measure in dict.fromkeys([first.lead, *first.headline.measures])
        if all(measure.name in sweep.rows for sweep in sweeps)
    ]


def paired_figure(
    against: str, base: Sweep, others: Mapping[str, Sweep], notes: Sequence[str]
) -> Figure | None:
    """Compare each run with the base run, over the instances that have a value in both."""
    whole: list[list[Entry]] = []
    rows: list[list[Entry]] = []
    panels = []
    for name, sweep in others.items():
        for rank, measure in enumerate(common_measures([base, sweep])):
            differences = (_in_order(sweep, measure) - _in_order(base, measure)).dropna()
            higher = (differences > measure.noise).mean()
            ends = [
                Cell(end, measure.digits, has_any_scale=True)
                for end in differences.agg(["mean", "min", "max"])
            ]
            numbers = [Cell(len(differences), 0), *ends]
            whole.append([name, against, measure.name, *numbers, Cell(higher)])
            rows.append([name, measure.label, *numbers, Cell(100 * higher, 0, "%")])
            if not rank and len(differences):
                panels.append(_histogram(name, measure, differences.to_numpy()))
    if not rows:
        return None
    title = f"Each run less {against}, instance by instance"
    data = Table(
        "Paired",
        title,
        ["Run", "Measure", "Instances", "Mean", "Least", "Most", "Higher in"],
        rows,
        source=Table("Paired", title, COLUMNS, whole, key_columns=3),
        note=" ".join(
            [
                *notes,
                *(
                    ["A difference of two percentages is in points."]
                    if base.lead.unit == "%"
                    else []
                ),
            ]
        ),
    )
    return Figure(
        "Paired",
        title,
        panels[:MOST_PANELS],
        data,
        (6.4, 3.4),
        columns=min(len(panels), 2),
        draws_more_than_data=True,
    )


def why_unpaired(one: Sweep, other: Sweep) -> str:
    """Return a clause that explains how the instances of two sweeps differ."""
    ours = one.identity
    theirs = other.identity
    if ours.columns.keys() != theirs.columns.keys():
        swept = (joined(sorted(identity.columns)) or "nothing" for identity in (ours, theirs))
        return "one swept {} and the other {}".format(*swept)
    if len(ours.rows) != len(theirs.rows):
        return f"one has {len(ours.rows):,} instances and the other {len(theirs.rows):,}"
    if differing := [name for name, sums in ours.columns.items() if theirs.columns[name] != sums]:
        return f"they have different values of {joined(differing)}"
    return "they combine the same values in different ways"


def _in_order(sweep: Sweep, measure: Measure) -> "pd.Series[float]":
    return sweep.rows[measure.name].reindex(sweep.identity.order).reset_index(drop=True)


def _histogram(name: str, measure: Measure, differences: Array) -> Histogram:
    unit = " (points)" if measure.unit == "%" else ""
    annotations = {"No difference": 0.0, "Mean": float(differences.mean())}
    label = f"{measure.title}: difference{unit}"
    return Histogram(shortened(name, 50), label, "Instances", differences, annotations)
