"""What a study says of one instance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array


@dataclass(frozen=True)
class Rung:
    """A course of action, and the study's objective under it."""

    value: float
    action: str
    """What to do, as it would follow "you could"."""
    held: Callable[[Columns], Array] | None = None
    """For new regular prices: the objective of this very action in each of several markets."""


@dataclass(frozen=True)
class Ladder:
    """From changing nothing to changing both the regular prices and the promotion."""

    today: Rung
    reprice: Rung
    promote: Rung
    both: Rung
    measure: str
    """The objective, as the subject of a sentence, such as "expected profit"."""
    digits: int = 2
    note: str = ""
    leads: bool = True
    """False where the promotion is a given, so that the study's own sentences stay in front."""


@dataclass(frozen=True)
class Plan:
    """Prices and offers that stay as they are, whatever the market turns out to be."""

    name: str
    value: Callable[[Columns], Array]
    """The objective in each of several markets, or NaN where the model has no solution."""


@dataclass(frozen=True)
class Plans:
    """What doubts about the market are tested on."""

    today: Plan
    promote: Plan
    others: Callable[[], Sequence[Plan]] = tuple
    """Candidates for a safer plan. They are made only if there are doubts."""


@dataclass(frozen=True)
class Advice:
    """Everything that is said of one instance."""

    sentences: Sequence[str]
    recommendation: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    """Short enough to print."""
    figures: Sequence[Figure] = ()
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Long tables, such as a full policy."""
    ladder: Ladder | None = None
    plans: Plans | None = None
    bounds: Sequence[str] = ()
    """A sentence for each way in which the optimum sits on a bound of the search."""
