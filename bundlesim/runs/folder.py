"""The output folder while a run is under way: its lock, its checkpoints and the final swap."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, TypedDict, cast

from filelock import Timeout

from bundlesim.contract.manifest import (
    Manifest,
    Trial,
)
from bundlesim.errors import InputError, RunError, warn
from bundlesim.runs.batch_solving import SolvedBatch
from bundlesim.runs.command import Command
from bundlesim.runs.layout import (
    CHECKPOINTS,
    INSTANCES,
    MANIFEST,
    STATE,
    invalid_keys,
    is_mid_swap,
    read_json,
)
from bundlesim.system.csv_text import csv_rows
from bundlesim.system.files import (
    acquired_lock,
    move_over,
    translate_write_errors,
    write_atomically,
)
from bundlesim.system.hashing import has_checksum, hash_of
from bundlesim.system.sources import Sources

LOCK = "lock"


def choose_folder(usual: Path, config_keys: list[str], force: bool) -> Path:
    """Return the default folder for a run: `usual`, or a numbered one if that holds another run.

    A folder is reused only if bundlesim chose its present name, so a run that the user has renamed
    or copied is kept.
    """
    numbered = re.compile(rf"{re.escape(usual.name)}(-\d+)?")
    for folder in sorted(usual.parent.glob("*/")):
        for record in _records_in(folder) if numbered.fullmatch(folder.name) else ():
            is_ours = (record.get("default_folder") or usual.name) == folder.name
            if is_ours and record.get("config_key") in config_keys:
                return folder
    if force or not _records_in(usual):
        return usual
    others = (usual.with_name(f"{usual.name}-{number}") for number in count(2))
    return next(folder for folder in others if not folder.exists())


def _records_in(folder: Path) -> list[dict[str, Any]]:
    """Return the manifest of the folder's finished run and the state of its unfinished one."""
    records = read_json(folder / MANIFEST), read_json(folder / CHECKPOINTS / STATE)
    return [record for record in records if record.get("config_key")]


def _write_manifest(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, [json.dumps(content, indent=1).encode(), b"\n"], durable=True)


class Attempt(TypedDict):
    """The conditions under which a run's checkpoints were made."""

    trial: Trial | None
    """The trial of a user-defined study, which set the size of the batches."""
    sources: Sources


class RunFolder:
    """The output folder of a run, which is identified by any of its `config_keys`."""

    def __init__(
        self,
        path: Path,
        config_keys: list[str],
        solver_key: str,
        force: bool,
        is_default: bool = False,
    ) -> None:
        self.path = path
        self._force = force
        self._ours = config_keys
        self._keys = {"config_key": config_keys[0], "solver_key": solver_key}
        self._checkpoints = path / CHECKPOINTS
        earlier = (record.get("default_folder") for record in _records_in(path))
        self._origin = {"default_folder": path.name if is_default else next(earlier, None)}

    def finished_run(self) -> Manifest | None:
        """Return the manifest if the folder holds this run, complete and unedited."""
        manifest = read_json(self.path / MANIFEST)
        if (
            self._force
            or self.unfinished_run()
            or not self._is_this_run(manifest)
            or is_mid_swap(self.path)
        ):
            return None
        try:
            is_intact = has_checksum(self.path / INSTANCES, [manifest.get("instances_sha256")])
        except OSError:
            return None
        is_usable = is_intact and not invalid_keys(manifest) and not manifest["counts"]["failed"]
        return cast("Manifest", manifest) if is_usable else None

    def check_safe_to_write(self) -> None:
        """Raise if writing would replace the user's files or, without `force`, another run."""
        with translate_write_errors(self.path):
            names = sorted(path.name for path in self.path.iterdir()) if self.path.exists() else []
        manifest = read_json(self.path / MANIFEST)
        state = read_json(self._checkpoints / STATE)
        is_run = {"format_version", "solver_fingerprint"} <= manifest.keys()
        if (taken := {INSTANCES, MANIFEST} & set(names)) and not (is_run or is_mid_swap(self.path)):
            raise InputError(
                f"{self.path / min(taken)} is not part of a bundlesim run, so not even --force "
                "replaces it. Move it, or choose another --out."
            )
        visible = [name for name in names if not name.startswith(".")]
        if is_run or state:
            if any(record["config_key"] in self._ours for record in _records_in(self.path)):
                return
            found = f"{'a' if is_run else 'an unfinished'} run of another config"
        elif visible:
            found = f"other files, such as {visible[0]}"
        else:
            return
        if not self._force:
            raise InputError(
                f"{self.path} holds {found}. Choose another folder with --out, or pass --force, "
                "which replaces only a run's own files."
            )

    def unfinished_run(self) -> Attempt | None:
        """Return the record of this run's interrupted attempt, unless it is to start afresh."""
        state = read_json(self._checkpoints / STATE)
        if self._force or not self._is_this_run(state):
            return None
        return Attempt(trial=state.get("trial"), sources=state.get("sources", {}))

    def record_attempt(self, command: Command, attempt: Attempt) -> None:
        """Store what is needed to resume the run. The folder must be claimed."""
        state = {**self._keys, **self._origin, "arguments": command.arguments, **attempt}
        with translate_write_errors(self.path):
            write_atomically(self._checkpoints / STATE, [json.dumps(state).encode()])

    def discard_checkpoints(self) -> None:
        """Remove every saved batch. The folder must be claimed."""
        with translate_write_errors(self.path):
            self._remove_checkpoint_files("*.part")

    def amend(self, changes: dict[str, Any]) -> None:
        """Update keys of a finished run's manifest that do not affect its table."""
        manifest = read_json(self.path / MANIFEST)
        if any(manifest.get(key, {}) != value for key, value in changes.items()):
            with translate_write_errors(self.path):
                _write_manifest(self.path / MANIFEST, manifest | changes)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Lock the folder for the block, and remove the checkpoints folder once the run is over."""
        with translate_write_errors(self.path):
            created = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
            self._checkpoints.mkdir(parents=True, exist_ok=True)
            try:
                lock = acquired_lock(self._checkpoints / LOCK, timeout=0)
            except Timeout:
                raise InputError(
                    f"{self.path}: another run is writing there. Wait for it, or choose another "
                    "--out."
                ) from None
        try:
            self.check_safe_to_write()
            yield
        except InputError:
            if not any(self._checkpoints.glob("*.part")):  # a refusal leaves nothing behind
                self._remove_checkpoint_files(STATE)
            raise
        finally:
            is_over = not (self._checkpoints / STATE).exists()
            lock.release()
            if is_over and not is_mid_swap(self.path):
                shutil.rmtree(self._checkpoints, ignore_errors=True)
                with suppress(OSError):  # those that a finished run has filled stay
                    for folder in created:
                        folder.rmdir()

    def save(self, batch: SolvedBatch) -> None:
        """Write a batch to a checkpoint file, preceded by its checksum."""
        summary = json.dumps(vars(batch) | {"rows": None, "sources": {}}).encode()
        body = summary + b"\n" + batch.rows
        with translate_write_errors(self.path):
            write_atomically(
                self._checkpoint_path(batch.number), [hash_of(body).encode(), b"\n", body]
            )

    def load(self, number: int) -> SolvedBatch | None:
        """Read a batch's checkpoint, or return None if it is missing or truncated."""
        try:
            digest, _, body = self._checkpoint_path(number).read_bytes().partition(b"\n")
        except OSError:
            return None
        if digest != hash_of(body).encode():
            return None
        summary, _, rows = body.partition(b"\n")
        return SolvedBatch(**json.loads(summary) | {"rows": rows})

    def finish(self, batches: int, description: Manifest) -> None:
        """Join the checkpoints into a table, and move it and its manifest into place."""
        table = self._checkpoints / INSTANCES
        manifest = self._checkpoints / MANIFEST
        content = {**description, **self._keys, **self._origin}
        with translate_write_errors(self.path):
            write_atomically(table, self._concatenate_batches(batches), durable=True)
            _write_manifest(manifest, content | {"instances_sha256": hash_of(table)})
            self._rename_edited_table(table)
            move_over(table, self.path / INSTANCES)
            move_over(manifest, self.path / MANIFEST)
            self._remove_checkpoint_files()

    def _concatenate_batches(self, batches: int) -> Iterator[bytes]:
        for number in range(batches):
            if (batch := self.load(number)) is None:
                raise RunError(f"{self._checkpoint_path(number)} has vanished. Repeat the command.")
            if number == 0:
                yield csv_rows([list(batch.kinds)])
            yield batch.rows

    def _rename_edited_table(self, successor: Path) -> None:
        table = self.path / INSTANCES
        written = read_json(self.path / MANIFEST).get("instances_sha256")
        if table.is_file() and not has_checksum(table, [written, hash_of(successor)]):
            names = (self.path / f"instances.edited-{number}.csv" for number in count(1))
            kept = next(name for name in names if not name.exists())
            move_over(table, kept, held=table)
            warn(f"{table} had been changed since the run wrote it, so it is kept as {kept.name}.")

    def _is_this_run(self, record: dict[str, Any]) -> bool:
        return self._keys.items() <= record.items()

    def _checkpoint_path(self, number: int) -> Path:
        return self._checkpoints / f"{number:06}.part"

    def _remove_checkpoint_files(self, pattern: str = "*") -> None:
        kept = (LOCK, MANIFEST) if is_mid_swap(self.path) else (LOCK,)
        for path in sorted(self._checkpoints.glob(pattern), reverse=True):
            if not path.name.startswith(kept):
                path.unlink()
