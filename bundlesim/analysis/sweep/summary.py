"""A sweep in a few plain sentences."""

import math

import numpy as np

from bundlesim.analysis.sweep.axes import SweepAxis
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.contract.headline import Measure
from bundlesim.prose import counted

SIMPLEST = "The simplest choice that earns nearly the most"


def summary_sentences(sweep: Sweep) -> list[str]:
    """Describe the size of the leading measure, its main driver and the best choice."""
    lead = sweep.lead
    text = [_size_sentence(sweep, lead)]
    if sweep.axes and sweep.varies(lead):
        text.append(_driver_sentence(sweep, lead, sweep.ranked[0]))
    if sweep.headline.choices:
        text.append(_best_choice_sentence(sweep))
    if forgone := sweep.forgone:
        lost = sweep.rows[forgone.name]
        most = f", and up to {forgone.cell(lost.max())}" if len(lost) > 1 else ""
        text.append(f"{forgone.title} is {forgone.cell(lost.mean())} on average{most}.")
    return [*text, *note_on_undefined(sweep), *sweep.caveats]


def note_on_undefined(sweep: Sweep) -> list[str]:
    """Return a sentence that counts solved instances without a value, if there are any."""
    missing = int(sweep.rows[sweep.lead.name].isna().sum())
    sentence = f"Left out of the means: {counted(missing, 'instance')} {sweep.headline.undefined}."
    return [sentence] if missing else []


def _size_sentence(sweep: Sweep, lead: Measure) -> str:
    values = sweep.rows[lead.name].dropna()
    mean = lead.cell(sweep.means[lead])
    if values.empty:
        return f"{lead.title} has no value in this run."
    if not sweep.varies(lead):
        where = "the one instance" if len(values) == 1 else f"all {len(values):,} instances"
        return f"{lead.title} is {mean} in {where}."
    return (
        f"{lead.title} averages {mean} over {len(values):,} instances, and runs from "
        f"{lead.cell(values.min())} to {lead.cell(values.max())}."
    )


def _driver_sentence(sweep: Sweep, lead: Measure, axis: SweepAxis) -> str:
    means = sweep.by_level(axis)[lead.name].to_numpy()
    name = sweep.headline.words(axis.name)
    low, high = sorted((int(np.nanargmin(means)), int(np.nanargmax(means))))
    if str(lead.cell(means[low])) == str(lead.cell(means[high])):
        others = " or any other axis" if len(sweep.axes) > 1 else ""
        return f"On average it hardly moves with {name}{others}."
    moves = "moves most" if len(sweep.axes) > 1 else "moves"
    ends = (f"{lead.cell(means[at])} at {axis.texts[at]:.60}" for at in (low, high))
    share = sweep.share_of(lead, axis)
    if not (sweep.has_a_share(axis) and math.isfinite(share)):
        return f"By {name}, it runs from {' to '.join(ends)}."
    return (
        f"It {moves} with {name}: from {' to '.join(ends)}. That "
        f"axis accounts for {_format_share(min(max(share, 0), 1))} of its variance."
    )


def _best_choice_sentence(sweep: Sweep) -> str:
    first, second, *_ = np.argsort(-sweep.wins, kind="stable").tolist()
    choices = sweep.headline.choices
    if not sweep.wins[second]:
        where = " in every instance" if len(sweep.rows) > 1 else ""
        return f"{SIMPLEST} is {choices[first]}{where}."
    return (
        f"{SIMPLEST} is {choices[first]} in {_format_share(sweep.wins[first])} of the instances, "
        f"and {choices[second]} in {_format_share(sweep.wins[second])}."
    )


def _format_share(share: float) -> str:
    """Format a share as a percentage, without rounding it to 0% or 100%."""
    if math.isclose(share, round(share), abs_tol=1e-9) or 0.005 < share < 0.995:
        return f"{share:.0%}"
    return "under 1%" if share < 0.5 else "over 99%"
