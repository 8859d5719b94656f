"""The part of a study that decides what a run writes. It is all that a worker loads."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Self

from typing_extensions import TypeVar

from bundlesim.contract.blocks import ConfigBlock
from bundlesim.contract.manifest import (
    StoredStudy,
)
from bundlesim.contract.parameters import Columns, ParameterRange, ParameterSpec, Schema, Switch
from bundlesim.models.arrays import Array

STATUS_COLUMNS = ("status", "reason")
Options_co = TypeVar("Options_co", bound=ConfigBlock, default=ConfigBlock, covariant=True)
Options = TypeVar("Options", bound=ConfigBlock, default=ConfigBlock)


@dataclass(frozen=True)
class Settings(Generic[Options_co]):
    """What is the same for every instance of a run."""

    assumptions: Mapping[str, Any]
    options: Options_co
    """An instance of the study's `options`."""


@dataclass(frozen=True)
class BaseRows:
    """Instances from a file or a sample, before they are crossed with the grid."""

    columns: Columns
    origin: Callable[[int], str] | None = None
    """Where a row came from, for messages."""
    sampling: Mapping[str, Any] = field(default_factory=dict)
    """What the manifest records of how the rows were drawn."""
    faults: Mapping[int, str] = field(default_factory=dict)
    """What is wrong with some rows, for a caller who can do without them."""

    @property
    def count(self) -> int:
        """With no columns there is one row."""
        return len(next(iter(self.columns.values()))) if self.columns else 1


class InstanceFailed(Exception):
    """Its message is a row's `reason` as it stands."""


class Solver(ABC, Generic[Options]):
    """Ties a model to its parameters, switches and result columns."""

    name: str
    schema: Schema
    switches: tuple[Switch, ...]
    options: type[Options]
    """The study's own top-level config keys."""
    axis_paths: str = ""
    """A pattern for the dotted names of numbers among those keys that can be axes too."""
    derived: tuple[str, ...] = ()
    results: tuple[str, ...]
    extra_results: tuple[str, ...] = ()
    """Those that `results_for` can add."""
    may_be_empty: tuple[str, ...] = ()
    """Results that a solved instance need not have. Any other that is not finite is a failure."""
    text_results: tuple[str, ...] = ()
    least_instances = 500
    """Of a batch. A search steps through a whole batch at once, and with fewer instances its steps
    cost more in Python than in arithmetic."""
    declaration: StoredStudy | None = None
    """What a manifest keeps of a study of the user's own, so that a report needs no code."""
    fingerprint = ""
    """Of the user's code."""

    @property
    def is_user_defined(self) -> bool:
        """Whether the study is the user's, and not one of the chapters."""
        return self.declaration is not None

    def trial(self, rows: Callable[[Array], Columns], count: int) -> dict[str, Any]:
        """What it can learn only by solving some of the `count` instances, as plain data."""
        return {}

    def with_trial(self, trial: Mapping[str, Any]) -> Self:
        """This solver, knowing that."""
        return self

    def assumptions_of(self, reading: str, named: Mapping[str, Any] = {}) -> dict[str, Any]:
        """Every switch, given those that a config names. Raises `ValueError` if they clash."""
        return {switch.name: getattr(switch, reading) for switch in self.switches} | dict(named)

    def results_for(self, columns: Columns, settings: Settings[Options]) -> tuple[str, ...]:
        """The result columns, where a switch, a key or an extra parameter adds to them."""
        return self.results

    def schema_for(self, settings: Settings[Options]) -> Schema:
        """The parameters, where the study's options change them."""
        return self.schema

    def seed(self, settings: Settings[Options]) -> int | None:
        """Return the seed among the study's options, if they have one."""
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
        """What `uncertain` may name. A number among the options has a dotted name."""
        return list(self.schema_for(settings).parameters)

    def implied_ranges(
        self, instance: Columns, settings: Settings[Options]
    ) -> list[ParameterRange]:
        """What advice must doubt even if `uncertain` does not list it."""
        return []

    def with_draws(self, given: Columns, drawn: Columns, settings: Settings[Options]) -> Columns:
        """The parameters with some replaced by draws, and any others adjusted to fit."""
        return given | drawn

    def remarks(self, columns: Columns, settings: Settings[Options]) -> list[str]:
        """What a user should be told, once, of parameters that are valid."""
        return []

    def receipts(self, settings: Settings[Options]) -> list[str]:
        """A sentence on each table of evidence that the config names: what was read of it."""
        return []

    @abstractmethod
    def cost(self, columns: Columns, settings: Settings[Options]) -> Array:
        """Roughly how many seconds each instance takes on one core."""

    @abstractmethod
    def solve(self, columns: Columns, settings: Settings[Options]) -> Columns:
        """The results of a batch. Text under `reason` or `failure` marks a row as not solved."""
