"""Read finished runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from bundlesim.contract.manifest import (
    Manifest,
    replications_of,
)
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, RunError, warn
from bundlesim.inputs.text import translate_read_errors
from bundlesim.runs.command import Command
from bundlesim.runs.layout import (
    CHECKPOINTS,
    FORMAT_VERSION,
    INSTANCES,
    MANIFEST,
    STATE,
    invalid_keys,
    is_mid_swap,
    read_json,
)
from bundlesim.system.hashing import has_checksum
from bundlesim.system.shared_state import global_state_lock

CHUNK_ROWS = 20_000
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
EXACT_FLOATS: dict[str, Any] = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}
"""The options with which `read_csv` reads floats exactly, as pandas 3.1 does by default."""
DTYPES: dict[str, Any] = {
    "text": str,
    "integer": np.dtype("int64"),
    "float": np.dtype("float64"),
    "boolean": pd.BooleanDtype(),
}


@dataclass(frozen=True)
class StoredRun:
    """A finished run on disk, as `store_run` and `load_run` return it.

    Attributes
    ----------
    path : pathlib.Path
        The run's folder.
    manifest : dict
        The record of the config, the versions and the counts of instances.
    instances : pandas.DataFrame
        One row per instance. For a large run, iterate over `chunks()` instead.
    measures : pandas.DataFrame
        The measures that reports summarise, with the same rows.
    """

    path: Path
    manifest: Manifest
    _study_of: Callable[[Manifest], StudyDefinition] | None = field(
        default=None, repr=False, compare=False
    )

    @property
    def study(self) -> str:
        """The name of the study."""
        return str(self.manifest["config"]["study"])

    @property
    def reading(self) -> str:
        """The name of the reading that the config selects."""
        return str(self.manifest["config"]["reading"])

    @property
    def assumptions(self) -> dict[str, Any]:
        """The value of every switch in this run."""
        return dict(self.manifest["config"]["assumptions"])

    @cached_property
    def instances(self) -> pd.DataFrame:
        """The whole table, with one row per instance and with labels as text."""
        with global_state_lock():
            return pd.concat(self.chunks())

    @cached_property
    def measures(self) -> pd.DataFrame:
        """The measures that reports summarise, by instance. Unsolved rows are NaN."""
        if self._study_of is None:
            raise InputError("open the run with bundlesim.load_run to compute its measures.")
        headline = self._study_of(self.manifest).headline_of(self.manifest)
        names = [measure.name for measure in headline.measures]
        with global_state_lock():
            parts = [
                headline.evaluate(chunk[chunk["status"] == "ok"], self.assumptions).reindex(
                    index=chunk.index, columns=names
                )
                for chunk in self.chunks([*headline.columns, "status"])
            ]
            return pd.concat(parts)

    def chunks(self, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """Yield the table in pieces, with all columns or with those of `columns` that it has."""

        path = self.path / INSTANCES
        rows = 0
        replications = replications_of(self.manifest)  # a chunk never splits an instance

        stored = self.manifest["columns"].items()
        kinds = {name: kind for name, kind in stored if columns is None or name in columns}
        remedy = f"Make the run again: {command_of(self)} --force"
        try:
            with (
                translate_read_errors(path),
                pd.read_csv(
                    path,
                    usecols=list(kinds),
                    dtype={name: DTYPES[kind] for name, kind in kinds.items()},
                    keep_default_na=False,
                    na_values={name: [""] for name, kind in kinds.items() if kind != "text"},
                    **EXACT_FLOATS,
                    chunksize=max(CHUNK_ROWS // replications, 1) * replications,
                ) as reader,
            ):
                for chunk in reader:
                    rows += len(chunk)
                    yield chunk
        except InputError:
            raise
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} is damaged ({error}). {remedy}") from None
        if rows != self.manifest["instances"]:
            raise InputError(
                f"{path} has {rows:,} rows, not {self.manifest['instances']:,}. {remedy}"
            )


def refuse_failures(run: StoredRun) -> None:
    """Raise `RunError` if any instance of the run failed."""
    if failed := run.manifest["counts"]["failed"]:
        raise RunError(f"{run.path}: {failed:,} instances failed. instances.csv says why.")


def command_of(run: StoredRun) -> str:
    """Return the command that repeats the run in its present folder."""
    command = Command.from_stored(run.manifest.get("arguments"), run.manifest["command"])
    return command.text(run.path)


def open_run(folder: Path, study_of: Callable[[Manifest], StudyDefinition]) -> StoredRun:
    """Open a stored run, or raise `InputError` with the reason why it cannot be opened."""
    manifest = read_json(folder / MANIFEST)
    state = read_json(folder / CHECKPOINTS / STATE)
    command = Command.from_stored(state.get("arguments"), str(state.get("command"))).text(folder)
    if is_mid_swap(folder) or (state and not manifest):
        raise InputError(f"{folder}: the run is unfinished. To finish it, repeat: {command}")
    if not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: there is no run here. Make one with: bundlesim run")
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: this run has format_version {version}, which is newer than the "
            f"{FORMAT_VERSION} that this bundlesim reads. Upgrade bundlesim to open it."
        )
    faults = invalid_keys(manifest)
    if not faults and version != FORMAT_VERSION:
        faults = ["format_version"]
    if faults:
        raise InputError(
            f"{folder / MANIFEST} is damaged or is not bundlesim's: it has no usable "
            f"{', '.join(faults[:4])}. Make the run again in a new folder."
        )
    if state:
        warn(f"{folder}: using the earlier run. To finish the one that replaces it: {command}")
    with translate_read_errors(folder / INSTANCES):
        if not has_checksum(folder / INSTANCES, [manifest.get("instances_sha256")]):
            warn(f"{folder / INSTANCES} has been changed since the run wrote it.")
    validated = cast("Manifest", manifest)
    assumptions = validated["config"]["assumptions"]
    for switch in study_of(validated).solver.switches:
        if assumptions.setdefault(switch.name, switch.before) is None:
            raise InputError(
                f"{folder / MANIFEST} is damaged: it lacks {switch.name}. Run it again."
            )
    return StoredRun(folder, validated, study_of)


def find_runs(folder: Path, study_of: Callable[[Manifest], StudyDefinition]) -> list[StoredRun]:
    """Open the run in `folder`, or else the runs up to two levels below it."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Make a run with: bundlesim run")

    def holds_run(path: Path) -> bool:
        has_both = (path / MANIFEST).exists() and (path / INSTANCES).exists()
        is_ours = has_both or "solver_fingerprint" in read_json(path / MANIFEST)
        return is_ours or (path / CHECKPOINTS / STATE).exists()

    with translate_read_errors(folder / MANIFEST):
        below = [] if holds_run(folder) else sorted([*folder.glob("*/"), *folder.glob("*/*/")])
        return [open_run(path, study_of) for path in [folder, *below] if holds_run(path)]
