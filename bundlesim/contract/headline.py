"""The few measures and choices by which any run of a study is summed up."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bundlesim.contract.exhibits import Cell
from bundlesim.models.arrays import Array

CHOICE = "choice"


SHARE_OF_BEST = 0.01
SHARE_OF_GAIN = 0.2
"""A choice earns nearly the most if it gives up at most these shares of the best and its gain."""
SAME = 1e-4
"""Values closer than this share are within the accuracy of the searches."""


def simplest_near_best(values: ArrayLike, today: ArrayLike) -> Array:
    """Along the last axis, the index of the first value that is nearly the most.

    >>> int(simplest_good([375, 1182, 1095, 1190], today=375))
    1
    """
    values = np.asarray(values)
    best = values.max(axis=-1)
    slack = np.minimum(SHARE_OF_BEST * np.abs(best), SHARE_OF_GAIN * (best - today))
    enough = best - np.maximum(slack, SAME * np.abs(best))
    return np.asarray((values >= enough[..., None]).argmax(axis=-1))


def digits_for(values: Array) -> int:
    """The decimals that show four figures of the values' size, or of their range if it is less."""
    finite = values[np.isfinite(values)]
    if not finite.any():
        return 2
    size = np.abs(finite).max()
    spread = np.ptp(finite)
    return max(3 - math.floor(math.log10(spread if 1e-9 * size < spread < size else size)), 0)


@dataclass(frozen=True)
class Measure:
    """A number for each instance, which reports average."""

    name: str
    """Its column in CSV files."""
    label: str
    """At the head of a column on a page."""
    title: str
    """As the subject of a sentence."""
    axis: str = "Gain (%)"
    unit: str = "%"
    digits: int = 2
    is_rival: bool = False
    """Whether it is the gain of one among several alternatives, all on one scale."""
    can_lead: bool = True
    """False for a rival that is there only for comparison."""

    @property
    def noise(self) -> float:
        """Values that are closer than this differ by rounding alone."""
        return 10.0 ** -(self.digits + 7)

    def cell(self, value: float) -> Cell:
        """A value of it, for a table or a sentence."""
        return Cell(float(value), self.digits, self.unit)


@dataclass(frozen=True, kw_only=True)
class Headline:
    """How to sum up a study's instances."""

    title: str
    """Of a table of the measures."""
    measures: tuple[Measure, ...]
    choices: tuple[str, ...] = ()
    """What the decision maker can do, in words, simplest first."""
    codes: tuple[str, ...] = ()
    """A code for each choice, short enough for a cell of a map."""
    columns: tuple[str, ...]
    """What `evaluate` reads."""
    evaluate: Callable[[pd.DataFrame, Mapping[str, Any]], pd.DataFrame]
    """From solved rows and the assumptions: each measure, and any choice's index under `CHOICE`."""
    has_any_scale: bool = False
    """Whether its measures' digits must follow from their values."""
    undefined: str = ""
    """Describes an instance whose measures have no value."""
    forgone: Measure | None = None
    """What is lost by keeping to the choices that anyone can carry out."""
    names: Mapping[str, str] = field(default_factory=dict)
    """A reader's words for a parameter, where its name will not do."""

    def words(self, name: str) -> str:
        """A column's name for a reader."""
        if name.startswith(("segments.", "observed.")):
            name = name.removeprefix("segments.").replace(".", " ")
        return self.names.get(name, name.replace("_", " "))
