"""A sweep in a few plain sentences."""

import math

import numpy as np

from bundlesim.contract.headline import Measure
from bundlesim.prose import counted
from bundlesim.reporting.sweep.axes import Axis
from bundlesim.reporting.sweep.effects import CONSTANT, Sweep


def sentences(sweep: Sweep) -> list[str]:
    """How large the effect is, what moves it, and what to do."""
    lead = sweep.lead
    text = [_size(sweep, lead)]
    if sweep.axes and sweep.spread(lead) >= CONSTANT:
        text.append(_driver(sweep, lead, sweep.ranked[0]))
    text.append(_winners(sweep))
    if forgone := sweep.forgone:
        lost = sweep.rows[forgone.name]
        most = f", and up to {forgone.cell(lost.max())}" if len(lost) > 1 else ""
        text.append(f"{forgone.title} is {forgone.cell(lost.mean())} on average{most}.")
    if missing := int(sweep.rows[lead.name].isna().sum()):
        text.append(
            f"Left out of the means: {counted(missing, 'instance')} {sweep.headline.undefined}."
        )
    return text


def _size(sweep: Sweep, lead: Measure) -> str:
    values = sweep.rows[lead.name].dropna()
    mean = lead.cell(sweep.means[lead])
    if values.empty:
        return f"{lead.title} has no value in this run."
    if sweep.spread(lead) < CONSTANT:
        where = "the one instance" if len(values) == 1 else f"all {len(values):,} instances"
        return f"{lead.title} is {mean} in {where}."
    return (
        f"{lead.title} averages {mean} over {len(values):,} instances, and runs from "
        f"{lead.cell(values.min())} to {lead.cell(values.max())}."
    )


def _driver(sweep: Sweep, lead: Measure, axis: Axis) -> str:
    means = sweep.by_level(axis)[lead.name].to_numpy()
    name = sweep.headline.words(axis.name)
    low, high = sorted((int(np.nanargmin(means)), int(np.nanargmax(means))))
    if str(lead.cell(means[low])) == str(lead.cell(means[high])):
        others = " or any other axis" if len(sweep.axes) > 1 else ""
        return f"On average it hardly moves with {name}{others}."
    moves = "moves most" if len(sweep.axes) > 1 else "moves"
    ends = (f"{lead.cell(means[at])} at {axis.texts[at]:.60}" for at in (low, high))
    share = sweep.share_of(lead, axis)
    return (
        f"It {moves} with {name}: from {' to '.join(ends)}. That "
        f"axis accounts for {_percent(share)} of its variance."
    )


def _winners(sweep: Sweep) -> str:
    first, second, *_ = np.argsort(-sweep.wins, kind="stable").tolist()
    choices = sweep.headline.choices
    if not sweep.wins[second]:
        where = " in every instance" if len(sweep.rows) > 1 else ""
        return f"The best choice is {choices[first]}{where}."
    return (
        f"The best choice is {choices[first]} in {_percent(sweep.wins[first])} of the instances, "
        f"and {choices[second]} in {_percent(sweep.wins[second])}."
    )


def _percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    if math.isclose(share, round(share), abs_tol=1e-9) or 0.005 < share < 0.995:
        return f"{share:.0%}"
    return "under 1%" if share < 0.5 else "over 99%"
