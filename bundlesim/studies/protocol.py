"""What the rest of the package knows of a study."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from bundlesim.config.blocks import Block
from bundlesim.config.parameters import Columns, Schema, Switch
from bundlesim.errors import InputError
from bundlesim.models.arrays import Array

if TYPE_CHECKING:
    from bundlesim.reporting.exhibits import Advice, Findings
    from bundlesim.runs.stored import StoredRun

STATUS_COLUMNS = ("status", "reason")


@dataclass(frozen=True)
class Settings:
    """What is the same for every instance of a run."""

    assumptions: Mapping[str, Any]
    options: Any
    """An instance of the study's `options`."""


@dataclass(frozen=True)
class BaseRows:
    """Instances from a file or a sample, before they are crossed with the grid."""

    columns: Columns
    origin: Callable[[int], str] | None = None
    """Where a row came from, for messages."""
    sampling: Mapping[str, Any] = field(default_factory=dict)
    """What the manifest records of how the rows were drawn."""


class Study(ABC):
    """Ties a model to its config, its instances and its exhibits.

    The study's package also holds `exhibits.py`, and may hold `advice.py` and `published.csv`.
    They load on first use, so a worker that only solves does not pay for them.
    """

    name: str
    title: str
    schema: Schema
    switches: tuple[Switch, ...]
    options: type[Block] = Block
    """The study's own top-level config keys."""
    derived: tuple[str, ...] = ()
    results: tuple[str, ...]
    main_results: tuple[str, ...]
    """The few results that a list of instances shows."""
    may_be_empty: tuple[str, ...] = ()
    """Results that a solved instance need not have. Any other that is not finite is a failure."""
    least_batch = 1
    """The fewest instances in a batch, for a solver whose every call has a high fixed cost."""
    designs: tuple[str, ...]
    """The shipped configs that a replication runs."""
    replicated_readings: tuple[str, ...] = ("published", "literal", "corrected")

    def assumptions_of(self, reading: str) -> dict[str, Any]:
        """Every switch as a reading sets it."""
        return {switch.name: getattr(switch, reading) for switch in self.switches}

    def schema_for(self, settings: Settings) -> Schema:
        """The parameters, where the study's options change them."""
        return self.schema

    def sample(self, grid: Columns, settings: Settings) -> BaseRows | None:
        """Draw the instances that the options ask for. Raises `ValueError` if that cannot work."""
        return None

    def derive(self, columns: Columns, settings: Settings) -> Columns:
        """Check that parameters fit together, and compute those that follow from others."""
        return {}

    @abstractmethod
    def cost(self, columns: Columns, settings: Settings) -> Array:
        """Roughly how many seconds each instance takes on one core."""

    @abstractmethod
    def solve(self, columns: Columns, settings: Settings) -> Columns:
        """The results of a batch. A non-empty entry under `reason` marks a row as infeasible."""

    def findings(self, run: "StoredRun", design: str | None) -> "Findings":
        """The exhibits and claims of a run. `design` names the config that it matches, if any."""
        findings: Findings = self._module("exhibits").findings(run, design)
        return findings

    def advise(self, instance: Columns, settings: Settings) -> "Advice":
        """One solved instance in depth. `instance` holds its parameters and results."""
        if not (self.folder / "advice.py").exists():
            raise InputError(f"{self.name} has no single-instance form. Use: bundlesim run")
        advice: Advice = self._module("advice").advise(instance, settings)
        return advice

    @property
    def folder(self) -> Path:
        """The study's package."""
        return Path(str(self._module("study").__file__)).parent

    def _module(self, name: str) -> ModuleType:
        return import_module(f"{type(self).__module__.rpartition('.')[0]}.{name}")
