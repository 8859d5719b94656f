"""A whole study: its solver, and what it says of a run and of one instance."""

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
    """The rows of a study's file of printed values, without its comments."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


class Run(Protocol):
    """A finished run, as exhibits read it."""

    @property
    def manifest(self) -> Manifest:
        """What docs/runs.md describes."""

    @property
    def assumptions(self) -> dict[str, Any]:
        """Every switch as it was in force."""

    def chunks(self, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """The table in pieces. Unknown columns are left out."""


class KeyResult(NamedTuple):
    """The printed value that a multiverse follows."""

    exhibit: str
    item: str
    title: str


@dataclass(frozen=True)
class StudyDefinition:
    """What the rest of the package knows of a study."""

    solver: Solver[Any]
    short_title: str
    """Such as "Chapter 2"."""
    subject: str
    designs: Mapping[str, tuple[str, ...]]
    """The shipped configs that have a baseline, with the readings that a replication runs."""
    main_results: tuple[str, ...]
    """The few results that a list of instances shows."""
    headline: Headline
    findings: Callable[[Run, str | None], Findings]
    """The exhibits and claims of a run, given the design that it matches, if any."""
    headline_for: Callable[[RunLayout], Headline] | None = None
    """Given a manifest, for a study whose runs do not all have the same measures and choices."""
    advise: Callable[[Columns, Settings[Any]], Adviser] | None = None
    """Given one solved instance's parameters and results."""
    refuse_oversize: Callable[[Columns, Settings[Any]], None] = lambda instance, settings: None
    """Raises `InputError`, before any solving, for an instance too large to advise on."""
    published: Path | None = None
    """A CSV file of the printed values."""
    also_replicated: tuple[tuple[str, tuple[str, str]], ...] = ()
    """(reading, (switch, value)) of further runs of its grid that are set beside print."""
    key_result: KeyResult | None = None
    multiverse: Path | None = None
    """What `multiverse` found on the dissertation's grid, for the replication's report."""
    inferences: tuple[str, ...] = ()
    """What we infer of the original computation. A test bears out each."""
    theorems: Callable[[], Sequence[Theorem]] = tuple
    """Tests its formal statements, on instances from the dissertation's grid."""
    rounded_up: tuple[str, ...] = ()
    """Results that are unsafe to use if they are rounded down."""

    @property
    def name(self) -> str:
        """As a command names it."""
        return self.solver.name

    @property
    def title(self) -> str:
        """Of its reports and pages."""
        return f"{self.short_title}: {self.subject}" if self.subject else self.short_title

    def headline_of(self, manifest: RunLayout) -> Headline:
        """Of one run. It reads only the manifest's `config` and `columns`."""
        return self.headline_for(manifest) if self.headline_for else self.headline
