"""Selection and labelling of the levels of an axis that fit on a page."""

import numpy as np

from bundlesim.analysis.sweep.axes import SweepAxis
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.models.arrays import Array

LABEL_WIDTH = 28


def shown_levels(sweep: Sweep, axis: SweepAxis, most: int) -> Array:
    """Return the indices of at most `most` levels: evenly spaced numbers, or a label's extremes."""
    count = len(axis.levels)
    if count <= most:
        return np.arange(count)
    if axis.positions is not None:
        return np.linspace(0, count - 1, most).round().astype(int)
    order = sweep.by_level(axis)[sweep.lead.name].fillna(0).to_numpy().argsort(kind="stable")
    return np.concatenate([order[: most // 2], order[-most // 2 :]])


def short_texts(axis: SweepAxis, levels: Array) -> list[str]:
    """Return the levels' labels, shortened for the ticks of a figure."""
    texts = axis.texts
    short = [shortened(texts[level], LABEL_WIDTH) for level in levels]
    return [
        text if short.count(text) == 1 else f"{text} ({level + 1})"
        for text, level in zip(short, levels, strict=True)
    ]


def shortened(text: str, width: int) -> str:
    """Replace the middle of a text by an ellipsis if it is longer than `width`."""
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"
