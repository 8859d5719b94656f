"""The definition of a study: its solver, its exhibits and its advice."""

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from bundlesim.contract.advice import Adviser
from bundlesim.contract.exhibits import Findings, Theorem
from bundlesim.contract.headline import Headline
from bundlesim.contract.manifest import (
    Manifest,
    RunLayout,
)
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings, Solver


def read_published(path: Path) -> list[dict[str, str]]:
    """Read a study's file of printed values, skipping its comment lines."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


class Run(Protocol):
    """The view of a finished run that exhibits need."""

    @property
    def manifest(self) -> Manifest:
        """The run's manifest, which docs/runs.md describes."""

    @property
    def assumptions(self) -> dict[str, Any]:
        """The value of every switch in this run."""

    def chunks(self, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """Yield the table in pieces, with all columns or with those of `columns` that it has."""


class NumberedExhibit(NamedTuple):
    """A numbered table or figure of the dissertation, for the report's list of exhibits."""

    name: str
    subject: str
    remark: str = "Not compared"
    """How it compares with print, if none of its printed values are recorded."""
    discrepancy: str = ""
    """Why its cells differ from print, or what is known if the cause is not."""
    is_computed: bool = True


class KeyResult(NamedTuple):
    """The printed value that a multiverse's specification curve shows."""

    exhibit: str
    item: str
    title: str


@dataclass(frozen=True)
class StudyDefinition:
    """Everything that the rest of the package needs to know about a study."""

    solver: Solver[Any]
    short_title: str
    """A short name for headings, such as "Chapter 2"."""
    subject: str
    designs: Mapping[str, tuple[str, ...]]
    """The shipped configs that have a baseline, with the readings that a replication runs."""
    main_results: tuple[str, ...]
    """The few results that a list of instances shows."""
    headline: Headline
    findings: Callable[[Run, str | None], Findings]
    """A function that builds a run's exhibits and claims, given the design that it matches."""
    headline_for: Callable[[RunLayout], Headline] | None = None
    """A function that chooses a run's measures, if they are not the same for all runs."""
    advise: Callable[[Columns, Settings[Any]], Adviser] | None = None
    """A function that builds an adviser from one solved instance."""
    refuse_oversize: Callable[[Columns, Settings[Any]], None] = lambda instance, settings: None
    """A function that raises `InputError` for an instance that is too large for advice."""
    numbered_exhibits: tuple[NumberedExhibit, ...] = ()
    """The chapter's tables and figures, in the order in which the report shows them."""
    published: Path | None = None
    """A CSV file of the printed values."""
    also_replicated: tuple[tuple[str, tuple[str, str]], ...] = ()
    """Further runs of the grid to compare with print, as (reading, (switch, value))."""
    key_result: KeyResult | None = None
    multiverse: Path | None = None
    """The stored result of `multiverse` on the dissertation's grid."""
    inferences: tuple[str, ...] = ()
    """Inferences about the original computation, each of which a test supports."""
    theorems: Callable[[], Sequence[Theorem]] = tuple
    """A function that tests the chapter's formal statements on instances from its grid."""
    rounded_up: tuple[str, ...] = ()
    """Results that are unsafe to use if they are rounded down."""

    @property
    def name(self) -> str:
        """The study's name on the command line."""
        return self.solver.name

    @property
    def title(self) -> str:
        """The title of the study's reports and pages."""
        return f"{self.short_title}: {self.subject}" if self.subject else self.short_title

    def headline_of(self, manifest: RunLayout) -> Headline:
        """Return the measures and choices of one run."""
        return self.headline_for(manifest) if self.headline_for else self.headline
