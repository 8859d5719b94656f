"""Solve a config into a folder, resuming from its checkpoints."""

import platform
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.config.shipped import shipped_configs
from bundlesim.contract.manifest import ColumnType, Counts, Manifest, Status, Trial
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, warn
from bundlesim.parallel.workers import START_UP_SECONDS, Workers
from bundlesim.runs.batch_solving import SolvedBatch, merge_kinds
from bundlesim.runs.command import Command
from bundlesim.runs.crashes import solve_batches
from bundlesim.runs.folder import Attempt, RunFolder, choose_folder
from bundlesim.runs.keys import config_keys, solver_fingerprint, solver_key
from bundlesim.runs.layout import FORMAT_VERSION, INSTANCES, MANIFEST
from bundlesim.runs.partitioning import batches_of
from bundlesim.runs.planning import PlannedBatch, check_tables, plan_batches
from bundlesim.runs.progress import Progress
from bundlesim.runs.repeating import Repeater
from bundlesim.runs.reuse import current_sources, results_still_hold
from bundlesim.runs.trial import run_trial
from bundlesim.system.code import library_version
from bundlesim.system.files import is_among
from bundlesim.system.sources import checksums, relative_to
from bundlesim.version import __version__

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "joblib")


@dataclass(frozen=True)
class Estimate:
    """The size of a run, and roughly how long it will take on an ordinary core."""

    instances: int
    batches: int
    jobs: int
    seconds: float


def estimate(config: Config, workers: Workers, study: StudyDefinition | None = None) -> Estimate:
    """Validate every instance and estimate the run's time. A user's study is timed on a few."""
    instances = Instances(config)
    if config.solver.is_user_defined:
        with _workers_for_solver(workers, config).kept() as kept:
            _apply_trial(instances, run_trial(instances, kept, is_dry_run=True))
    costs = [batch.seconds for batch in plan_batches(instances)]
    check_tables(instances, study)
    jobs = workers.count(sum(costs))
    seconds = max(sum(costs) / jobs, *costs) + START_UP_SECONDS * (jobs > 1)
    return Estimate(instances.count, len(costs), jobs, seconds)


def check_safe_to_write(config: Config, out: Path, force: bool) -> None:
    """Raise if `execute` would refuse the folder, so that many runs can be checked in advance."""
    RunFolder(out, config_keys(Instances(config)), "", force).check_safe_to_write()


def execute(
    config: Config,
    out: Path,
    *,
    workers: Workers,
    command: Command,
    progress: Progress,
    force: bool,
    study: StudyDefinition | None = None,
    use_numbered_folder: bool = False,
) -> Path:
    """Solve the config into a folder, or reuse the run that it holds, and return the folder.

    With `use_numbered_folder`, a numbered folder beside `out` is used if `out` holds another run.
    """
    instances = Instances(config)
    keys = config_keys(instances)
    path = choose_folder(out, keys, force) if use_numbered_folder else out
    folder = RunFolder(path, keys, solver_key(config.solver), force, use_numbered_folder)
    with _workers_for_solver(workers, config).kept() as kept:
        execution = _Execution(instances, study, folder, kept, progress)
        if execution.reuse():
            progress.reused(path)
            return path
        execution.prepare()
        if path != out and not path.exists():
            progress.stepped_aside(out, path)
        with folder.claimed():
            execution.solve(command)
            execution.finish(command, command.text(None if use_numbered_folder else path))
    return path


def _workers_for_solver(workers: Workers, config: Config) -> Workers:
    return replace(workers, is_isolated=config.solver.needs_own_process(workers.jobs))


def _apply_trial(instances: Instances, trial: Trial) -> None:
    instances.config = replace(instances.config, solver=instances.config.solver.with_trial(trial))


class _Execution:
    """The state of one run while it is checked, solved and stored."""

    def __init__(
        self,
        instances: Instances,
        study: StudyDefinition | None,
        folder: RunFolder,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self._began = datetime.now(UTC)
        self._clock = time.perf_counter()
        self._instances = instances
        self._study = study
        self._folder = folder
        self._workers = workers
        self._progress = progress
        config = instances.config
        self._sources = dict(config.solver.sources())
        own_files = [path for path in config.input_files if path not in shipped_configs().values()]
        self._config_files = relative_to(
            folder.path, checksums([*own_files, *config.solver.related_files()])
        )
        self._tables = {table.name: table.plain() for table in config.tables}
        self._attempt: Attempt | None = None
        self._trial: Trial | None = None
        self._plan: list[PlannedBatch] = []
        self._counts: Counter[Status] = Counter()
        self._kinds: dict[str, ColumnType] = {}
        self._resumed = 0
        self._seconds_to_share = 0.0

    def reuse(self) -> bool:
        """Return whether the folder's finished run is current, and if so update its manifest."""
        path = self._folder.path
        if not (manifest := self._folder.finished_run()):
            return False
        sources = current_sources(path, manifest.get("sources", {}), self._sources, self._progress)
        if sources is None:
            return False
        check_tables(self._instances, self._study, manifest["columns"])
        if check := manifest.get("repeat_check"):
            repeater = self._repeater(check["trial"])
            if not results_still_hold(path, repeater, check["samples"], check, self._progress):
                return False
            if check["outcome"] == "different":
                warn(check["warning"])
        self._folder.amend(
            {
                "tables": self._tables,
                "sources": relative_to(path, sources),
                "config_files": self._config_files,
            }
        )
        return True

    def prepare(self) -> None:
        """Validate the run and plan its batches, without changing anything on disk."""
        config = self._instances.config
        for path in (self._folder.path / INSTANCES, self._folder.path / MANIFEST):
            if is_among(path, config.input_files):
                raise InputError(
                    f"{path} is an input of this run, so not even --force replaces it. Choose "
                    "another folder with --out."
                )
        self._attempt = attempt = self._folder.unfinished_run()
        if attempt:
            sources = current_sources(
                self._folder.path, attempt["sources"], self._sources, self._progress
            )
            self._attempt = None if sources is None else attempt
            self._sources = sources or self._sources
        if config.solver.is_user_defined:
            self._trial = self._attempt["trial"] if self._attempt else None
            self._trial = self._trial or run_trial(self._instances, self._workers, is_dry_run=False)
            _apply_trial(self._instances, self._trial)
        self._plan = plan_batches(self._instances)
        check_tables(self._instances, self._study)
        self._folder.check_safe_to_write()

    def solve(self, command: Command) -> None:
        """Solve and save every batch that has no usable checkpoint."""
        pending = set(range(len(self._plan))).difference(self._resume())
        self._record_attempt(command)
        self._resumed = self._counts.total()
        self._progress.started(self._folder.path, self._instances.count, self._resumed)
        if len(pending) > 1:
            self._seconds_to_share = sum(self._plan[number].seconds for number in pending)
        tasks = (batch for batch in batches_of(self._instances) if batch.number in pending)
        with closing(solve_batches(tasks, self._workers, self._seconds_to_share)) as results:
            for solved in results:
                imported = {
                    path: solved.sources[path]
                    for path in solved.sources.keys() - self._sources.keys()
                }
                # A cluster's worker may have its files elsewhere.
                if imported := {
                    path: found for path, found in imported.items() if Path(path).exists()
                }:
                    self._sources |= imported
                    self._record_attempt(command)
                self._folder.save(solved)
                self._count_batch(solved)
                self._progress.advanced(len(self._plan[solved.number].rows))
        self._progress.finished()

    def finish(self, command: Command, command_text: str) -> None:
        """Check that a user's study is repeatable, and write the table and the manifest."""
        manifest = self._build_manifest(command, command_text)
        if self._trial:
            repeater = self._repeater(self._trial)
            rows = [batch.rows for batch in self._plan]
            check = repeater.check(repeater.sample(rows, self._folder.load, range(len(rows))))
            manifest["repeat_check"] = check
        self._folder.finish(len(self._plan), manifest)
        if self._trial and check["outcome"] == "different":
            warn(check["warning"])

    def _resume(self) -> list[int]:
        """Count the batches that an earlier attempt solved, and return their numbers."""
        saved = []
        # Another process may have used the folder before it was locked.
        if self._attempt and self._attempt == self._folder.unfinished_run():
            for number in range(len(self._plan)):
                if (batch := self._folder.load(number)) and not batch.failures:
                    saved.append(replace(batch, rows=b""))
        if saved and self._trial:
            numbers = [batch.number for batch in saved]
            repeater = self._repeater(self._trial)
            samples = repeater.sample(
                [batch.rows for batch in self._plan], self._folder.load, numbers
            )
            if not results_still_hold(self._folder.path, repeater, samples, None, self._progress):
                saved = []
        if not saved:
            self._folder.discard_checkpoints()
        for batch in saved:
            self._count_batch(batch)
        return [batch.number for batch in saved]

    def _repeater(self, trial: Trial) -> Repeater:
        _apply_trial(self._instances, trial)
        return Repeater(self._instances, trial, self._workers)

    def _record_attempt(self, command: Command) -> None:
        sources = relative_to(self._folder.path, self._sources)
        self._folder.record_attempt(command, Attempt(trial=self._trial, sources=sources))

    def _count_batch(self, batch: SolvedBatch) -> None:
        self._counts.update(batch.counts)
        self._kinds = merge_kinds(self._kinds, batch.kinds)
        for failure in batch.failures:
            self._progress.failed(failure)

    def _build_manifest(self, command: Command, command_text: str) -> Manifest:
        instances = self._instances
        config = instances.config
        counts = self._counts
        manifest: Manifest = {
            "format_version": FORMAT_VERSION,
            "name": config.name,
            "command": command_text,
            "arguments": list(command.arguments),
            "config": config.resolved(),
            "tables": self._tables,
            "receipts": [*config.solver.receipts(config.settings), *instances.base.notes],
            "seed": config.design.seed if config.design else config.solver.seed(config.settings),
            "sampling": dict(instances.base.sampling),
            "instances": instances.count,
            "counts": Counts(
                ok=counts["ok"], infeasible=counts["infeasible"], failed=counts["failed"]
            ),
            "columns": self._kinds,
            "labels": instances.labels,
            "given": list(instances.base.columns),
            "versions": {
                "bundlesim": __version__,
                "python": platform.python_version(),
                **{library: library_version(library) for library in LIBRARIES},
            },
            "solver_fingerprint": solver_fingerprint(config.solver, self._sources),
            "sources": relative_to(self._folder.path, self._sources),
            "config_files": self._config_files,
            "timings": {
                "started": self._began.isoformat(timespec="seconds"),
                "seconds": round(time.perf_counter() - self._clock, 3),
                "jobs": "dask"
                if self._workers.scheduler
                else self._workers.count(self._seconds_to_share),
                "batches": len(self._plan),
                "resumed_instances": self._resumed,
            },
        }
        if config.solver.declaration:
            manifest["own_study"] = config.solver.declaration
        return manifest
