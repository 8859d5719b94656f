"""Which levels of an axis a page has room for, and what they are called there."""

import numpy as np

from bundlesim.analysis.sweep.axes import SweepAxis
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.models.arrays import Array

LABEL_WIDTH = 28


def shown_levels(sweep: Sweep, axis: SweepAxis, most: int) -> Array:
    """All of them, or else an even spread of numbers or a label's extremes."""
    count = len(axis.levels)
    if count <= most:
        return np.arange(count)
    if axis.positions is not None:
        return np.linspace(0, count - 1, most).round().astype(int)
    order = sweep.by_level(axis)[sweep.lead.name].fillna(0).to_numpy().argsort(kind="stable")
    return np.concatenate([order[: most // 2], order[-most // 2 :]])


def short_texts(axis: SweepAxis, levels: Array) -> list[str]:
    """For the ticks of a figure."""
    texts = axis.texts
    return [shortened(texts[level], LABEL_WIDTH) for level in levels]


def shortened(text: str, width: int) -> str:
    """With its middle left out if it is too long."""
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"
