"""Runs that swept the same values, compared instance by instance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from bundlesim.analysis.replications import half_width, observations_note
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.analysis.sweep.levels import shortened
from bundlesim.contract.exhibits import Cell, Entry, Figure, Histogram, Table
from bundlesim.contract.headline import Measure
from bundlesim.models.arrays import Array
from bundlesim.prose import joined

COLUMNS = (
    *("run", "against", "measure", "instances"),
    *("mean_difference", "min_difference", "max_difference", "share_higher"),
    *("se", "ci_low", "ci_high"),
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
            differences = (
                _in_common_order(sweep, measure) - _in_common_order(base, measure)
            ).dropna()
            higher = (differences > measure.noise).mean()
            ends = [
                Cell(end, measure.digits, has_any_scale=True)
                for end in differences.agg(["mean", "min", "max"])
            ]
            count = Cell(len(differences), 0)
            mean, *extremes = ends
            observed = _independent_differences(base, sweep, measure, differences)
            error = float(scipy.stats.sem(observed)) if len(observed) > 1 else np.nan
            reach = float(half_width(error, len(observed)))
            interval = (
                replace(mean, value=end) for end in (error, mean.value - reach, mean.value + reach)
            )
            whole.append([name, against, measure.name, count, *ends, Cell(higher), *interval])
            with_interval = replace(mean, half_width=reach)
            rows.append(
                [name, measure.label, count, with_interval, *extremes, Cell(100 * higher, 0, "%")]
            )
            if not rank and len(differences):
                panels.append(_difference_histogram(name, measure, differences.to_numpy()))
    if not rows:
        return None
    title = f"Each run minus {against}, instance by instance"
    notes = [*notes, "± gives the 95% interval of the mean.", observations_note(base.replications)]
    if any(sweep.replications != base.replications for sweep in others.values()):
        notes.append("A run with another number of replications gets no interval.")
    data = Table(
        "Paired",
        title,
        ["Run", "Measure", "Instances", "Mean", "Minimum", "Maximum", "Higher in"],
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


def _independent_differences(
    base: Sweep, other: Sweep, measure: Measure, differences: "pd.Series[float]"
) -> Array:
    """Return independent observations of the difference: one per replication, or per instance."""
    if base.replications != other.replications or differences.empty:
        return np.empty(0)
    if base.replications == 1:
        return differences.to_numpy()
    before, after = (
        sweep.replicated[measure.name][sweep.identity.order[differences.index]]
        for sweep in (base, other)
    )
    return np.asarray((after - before).mean(axis=0))


def _in_common_order(sweep: Sweep, measure: Measure) -> "pd.Series[float]":
    return sweep.rows[measure.name].reindex(sweep.identity.order).reset_index(drop=True)


def _difference_histogram(name: str, measure: Measure, differences: Array) -> Histogram:
    unit = " (points)" if measure.unit == "%" else ""
    annotations = {"No difference": 0.0, "Mean": float(differences.mean())}
    label = f"{measure.title}: difference{unit}"
    return Histogram(shortened(name, 50), label, "Instances", differences, annotations)
