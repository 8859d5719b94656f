"""The few measures and choices by which any run of a study is summed up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Cell
from bundlesim.models.arrays import Array

CHOICE = "choice"


def first_best(values: Array, tie: float) -> Array:
    """For each row, the first column that is within the share `tie` of the largest."""
    best = values.max(axis=1, keepdims=True)
    return np.asarray((values >= best - tie * np.abs(best)).argmax(axis=1), dtype=np.int8)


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

    def cell(self, value: float) -> Cell:
        """A value of it, for a table or a sentence."""
        return Cell(float(value), self.digits, self.unit)


@dataclass(frozen=True)
class Headline:
    """How to sum up a study's instances."""

    title: str
    """Of a table of the measures."""
    measures: tuple[Measure, ...]
    choices: tuple[str, ...]
    """What the decision maker can do, in words, simplest first."""
    codes: tuple[str, ...]
    """A code for each choice, short enough for a cell of a map."""
    columns: tuple[str, ...]
    """What `evaluate` reads."""
    evaluate: Callable[[pd.DataFrame, Mapping[str, Any]], pd.DataFrame]
    """From solved rows and the assumptions: each measure, and under `CHOICE` the best's index."""
    undefined: str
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
