"""The summary measures and choices by which the runs of a study are reported."""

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
"""A choice is nearly best if it gives up at most these shares of the best value and gain."""
SAME = 1e-4
"""Values whose relative difference is below this are equal within the searches' accuracy."""


def simplest_near_best(values: ArrayLike, today: ArrayLike) -> Array:
    """Return the index of the first value that is nearly the best, along the last axis.

    >>> int(simplest_near_best([375, 1182, 1095, 1190], today=375))
    1
    """
    values = np.asarray(values)
    best = values.max(axis=-1)
    slack = np.minimum(SHARE_OF_BEST * np.abs(best), SHARE_OF_GAIN * (best - today))
    enough = best - np.maximum(slack, SAME * np.abs(best))
    return np.asarray((values >= enough[..., None]).argmax(axis=-1))


def digits_for(values: Array) -> int:
    """Return the decimals that show four digits of the values, or of their range if smaller."""
    finite = values[np.isfinite(values)]
    if not finite.any():
        return 2
    size = np.abs(finite).max()
    spread = np.ptp(finite)
    return max(3 - math.floor(math.log10(spread if 1e-9 * size < spread < size else size)), 0)


@dataclass(frozen=True)
class Measure:
    """A number that is computed for each instance and averaged in reports."""

    name: str
    """The measure's column name in CSV files."""
    label: str
    """A short name for a column heading."""
    title: str
    """A name that can be the subject of a sentence."""
    axis: str = "Gain (%)"
    unit: str = "%"
    digits: int = 2
    is_rival: bool = False
    """Whether it is the gain of one among several alternatives, all on one scale."""
    has_any_scale: bool = False
    """Whether its values can span many orders of magnitude."""
    can_lead: bool = True
    """Whether the report may lead with this measure, or shows it only for comparison."""

    @property
    def noise(self) -> float:
        """The difference below which two values are equal up to rounding error."""
        return 10.0 ** -(self.digits + 7)

    def cell(self, value: float) -> Cell:
        """Return a table cell for a value of this measure."""
        return Cell(float(value), self.digits, self.unit, has_any_scale=self.has_any_scale)


@dataclass(frozen=True, kw_only=True)
class Headline:
    """The measures and choices that summarise a study's instances."""

    title: str
    """The title of a table of the measures."""
    measures: tuple[Measure, ...]
    choices: tuple[str, ...] = ()
    """What the decision maker can do, in words, simplest first."""
    codes: tuple[str, ...] = ()
    """A code for each choice, short enough for a cell of a map."""
    columns: tuple[str, ...]
    """The columns of the run that `evaluate` needs."""
    evaluate: Callable[[pd.DataFrame, Mapping[str, Any]], pd.DataFrame]
    """A function from solved rows and assumptions to the measures and the `CHOICE` column."""
    has_any_scale: bool = False
    """Whether the measures' scale is unknown, so that their decimals depend on their values."""
    undefined: str = ""
    """A phrase that describes an instance whose measures have no value."""
    forgone: Measure | None = None
    """The loss from using only the choices that any shop can carry out."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Readable descriptions of parameters whose names are not clear enough."""

    def words(self, name: str) -> str:
        """Return a readable name for a column."""
        if name.startswith(("segments.", "observed.")):
            name = name.removeprefix("segments.").replace(".", " ")
        return self.names.get(name, name.replace("_", " "))
