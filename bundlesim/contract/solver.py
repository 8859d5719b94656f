"""The solver interface, which determines a run's results and is all that a worker loads."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Self

from typing_extensions import TypeVar

from bundlesim.contract.blocks import ConfigBlock
from bundlesim.contract.manifest import (
    StoredStudy,
    Trial,
)
from bundlesim.contract.parameters import Columns, ParameterRange, ParameterSpec, Schema, Switch
from bundlesim.models.arrays import Array
from bundlesim.system.sources import Sources

STATUS_COLUMNS = ("status", "reason")
REPLICATION = "replication"
Options_co = TypeVar("Options_co", bound=ConfigBlock, default=ConfigBlock, covariant=True)
Options = TypeVar("Options", bound=ConfigBlock, default=ConfigBlock)


@dataclass(frozen=True)
class Settings(Generic[Options_co]):
    """The assumptions and options that are the same for every instance of a run."""

    assumptions: Mapping[str, Any]
    options: Options_co
    """The study's top-level config keys, parsed."""


@dataclass(frozen=True)
class BaseRows:
    """Instances from a file or a sample, before they are crossed with the grid."""

    columns: Columns
    origin: Callable[[int], str] | None = None
    """A function that describes where a row came from, for error messages."""
    sampling: Mapping[str, Any] = field(default_factory=dict)
    """What the manifest records of how the rows were drawn."""
    faults: Mapping[int, str] = field(default_factory=dict)
    """The error in each invalid row, for a caller that can continue without those rows."""

    defaults: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """For some rows, a description of each cost or price that was empty and took its default."""
    notes: Sequence[str] = ()
    """Sentences on how the file was read, for the screen and the page."""

    @property
    def count(self) -> int:
        """The number of rows, which is 1 if there are no columns."""
        return len(next(iter(self.columns.values()))) if self.columns else 1


class InstanceFailed(Exception):
    """An instance could not be solved. The message becomes the row's `reason` unchanged."""


class InvalidResults(InstanceFailed):
    """The user's function returned something other than its study declares."""


class Solver(ABC, Generic[Options]):
    """The base class that connects a model to its parameters, switches and result columns."""

    name: str
    schema: Schema
    switches: tuple[Switch, ...]
    options: type[Options]
    """The model of the study's own top-level config keys."""
    axis_paths: str = ""
    """A regular expression for the dotted names of options that can also be grid axes."""
    derived: tuple[str, ...] = ()
    results: tuple[str, ...]
    extra_results: tuple[str, ...] = ()
    """The further result columns that `results_for` can add."""
    may_be_empty: tuple[str, ...] = ()
    """The results that may be NaN. Any other result that is not finite is a failure."""
    unchecked_results: tuple[str, ...] = ()
    """The results that may hold anything, including text and infinite numbers."""
    measures: tuple[str, ...] = ()
    """The results of a user-defined study that must repeat when it is solved again."""
    undeclared_arguments: tuple[str, ...] = ()
    """The optional arguments of the user's function that are not declared as parameters."""
    least_instances = 500
    """The minimum batch size. Searches are vectorised, so small batches waste time in Python."""
    declaration: StoredStudy | None = None
    """The stored declaration of a user-defined study, or None for a chapter."""
    fingerprint = ""
    """A hash of the user's code."""

    @property
    def is_user_defined(self) -> bool:
        """Whether the study is the user's, and not one of the chapters."""
        return self.declaration is not None

    def needs_own_process(self, jobs: int | None) -> bool:
        """Return whether even short work should run in a worker, where a crash can be survived."""
        return False

    def sources(self) -> Sources:
        """Return the checksums of the user's code and data that this process has used so far."""
        return {}

    def related_files(self) -> list[Path]:
        """Return files that define the run, though a change to them may not affect it."""
        return []

    def result_names(self, columns: Columns, settings: Settings[Options]) -> list[str]:
        """Solve one instance and return the names of its results, or raise `InstanceFailed`."""
        return list(self.results)

    def with_trial(self, trial: Trial) -> Self:
        """Return a copy configured from the trial run."""
        return self

    def assumptions_of(self, reading: str, named: Mapping[str, Any] = {}) -> dict[str, Any]:
        """Return every switch's value under a reading and the `named` overrides.

        Raises `ValueError` if the values conflict.
        """
        return {switch.name: getattr(switch, reading) for switch in self.switches} | dict(named)

    def results_for(self, columns: Columns, settings: Settings[Options]) -> tuple[str, ...]:
        """Return the result columns, which can depend on the switches, options and parameters."""
        return self.results

    def schema_for(self, settings: Settings[Options]) -> Schema:
        """Return the parameters, which can depend on the study's options."""
        return self.schema

    def seed(self, settings: Settings[Options]) -> int | None:
        """Return the seed among the study's options, if they have one."""
        return None

    def replications(self, settings: Settings[Options]) -> int | None:
        """Return how often each instance is solved, or None if the config has no replications."""
        return None

    def draws_sample(self, settings: Settings[Options]) -> bool:
        """Return whether the study's options ask for randomly drawn instances."""
        return False

    def sample(self, grid: Columns, settings: Settings[Options]) -> BaseRows | None:
        """Draw the instances that the options ask for. Raises `ValueError` if that cannot work."""
        return None

    def derive(self, columns: Columns, settings: Settings[Options]) -> Columns:
        """Check that parameters fit together, and compute those that follow from others."""
        return {}

    def uncertain_parameters(self, settings: Settings[Options]) -> list[ParameterSpec]:
        """Return the parameters that `uncertain` may list. Numeric options have dotted names."""
        return list(self.schema_for(settings).parameters)

    def implied_ranges(
        self, instance: Columns, settings: Settings[Options]
    ) -> list[ParameterRange]:
        """Return the ranges that advice must treat as uncertain even if the config omits them."""
        return []

    def has_history(self, settings: Settings[Options]) -> bool:
        """Return whether the config has past sales, by which the scenarios are weighted."""
        return False

    def history_log_likelihood(self, scenarios: Columns, settings: Settings[Options]) -> Array:
        """Return each scenario's log-likelihood, or raise `ValueError` if none is plausible."""
        raise NotImplementedError

    def with_draws(self, given: Columns, drawn: Columns, settings: Settings[Options]) -> Columns:
        """Return the parameters with some replaced by draws, and dependent ones adjusted."""
        return given | drawn

    def remarks(self, columns: Columns, settings: Settings[Options]) -> list[str]:
        """Return warnings about parameters that are valid but deserve the user's attention."""
        return []

    def receipts(self, settings: Settings[Options]) -> list[str]:
        """Return a sentence on what was read from each data table that the config names."""
        return []

    @abstractmethod
    def cost(self, columns: Columns, settings: Settings[Options]) -> Array:
        """Estimate the seconds that each instance takes on one core."""

    @abstractmethod
    def solve(self, columns: Columns, settings: Settings[Options]) -> Columns:
        """Solve a batch and return its results. Text in `reason` or `failure` marks an unsolved
        row.
        """
