"""Solve a config into a folder, resuming from its checkpoints."""

import platform
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.contract.manifest import (
    ColumnType,
    Counts,
    Manifest,
    Status,
)
from bundlesim.contract.solver import Solver
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, warn
from bundlesim.parallel.workers import START_UP_SECONDS, Workers
from bundlesim.runs.batch_solving import SolvedBatch, solve_batch
from bundlesim.runs.command import Command
from bundlesim.runs.folder import RunFolder, choose_folder
from bundlesim.runs.layout import FORMAT_VERSION, INSTANCES, MANIFEST, read_json
from bundlesim.runs.partitioning import batches_of
from bundlesim.runs.progress import Progress
from bundlesim.system.code import library_version, numerical_libraries, solving_code_hash
from bundlesim.system.files import is_among
from bundlesim.system.hashing import hash_of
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
    _run_trial(instances, {})
    costs = [seconds for _, seconds in _plan(instances)]
    _check_tables(instances, study)
    jobs = workers.count(sum(costs))
    seconds = max(sum(costs) / jobs, *costs) + START_UP_SECONDS * (jobs > 1)
    return Estimate(instances.count, len(costs), jobs, seconds)


def _run_trial(instances: Instances, earlier: dict[str, Any]) -> dict[str, Any]:
    """Configure the solver from a trial run, or from the `earlier` trial if there is one."""
    solver = instances.config.solver
    with np.errstate(all="ignore"):
        trial = earlier or solver.trial(instances.rows, instances.count)
    instances.config = replace(instances.config, solver=solver.with_trial(trial))
    return trial


def _check_tables(
    instances: Instances, study: StudyDefinition | None, stored: dict[str, ColumnType] | None = None
) -> None:
    """Raise unless the config's `tables` fit the run's columns, or the `stored` columns if given."""
    config = instances.config
    if not (config.tables and study):
        return
    first = instances.rows(np.zeros(1, dtype=int))
    columns: dict[str, ColumnType] = stored or {
        name: "text" if name in (*instances.labels, *config.solver.text_results) else "float"
        for name in (*first, *config.solver.results_for(first, config.settings))
    }
    headline = study.headline_of({"config": config.resolved(), "columns": columns})
    for table in config.tables:
        table.fitted_to(columns, headline).refuse_too_large(part for _, part in instances.chunks())


def _plan(instances: Instances) -> list[tuple[int, float]]:
    """Validate every instance, and return each batch's size and estimated seconds."""
    plan = []
    remarks = set()
    for batch in batches_of(instances):
        plan.append((batch.size, batch.seconds))
        remarks.update(batch.solver.remarks(batch.columns, batch.settings))
    if not instances.config.is_shipped:  # whose comments explain what it sets
        for remark in sorted(remarks):
            warn(remark)
    return plan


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
    began = datetime.now(UTC)
    clock = time.perf_counter()
    instances = Instances(config)
    keys = config_keys(instances)
    usual = out
    if use_numbered_folder:
        out = choose_folder(usual, keys, force)
    folder = RunFolder(out, keys, solver_key(config.solver), force, use_numbered_folder)
    tables = {table.name: table.plain() for table in config.tables}
    if folder.is_current():
        _check_tables(instances, study, read_json(out / MANIFEST)["columns"])
        folder.amend({"tables": tables})
        progress.reused(out)
        return out
    for path in (out / INSTANCES, out / MANIFEST):
        if is_among(path, config.input_files):
            raise InputError(
                f"{path} is an input of this run, so not even --force replaces it. Choose another "
                "folder with --out."
            )
    trial = _run_trial(instances, folder.earlier_trial())
    plan = _plan(instances)
    _check_tables(instances, study)
    folder.check_safe_to_write()

    if out != usual and not out.exists():
        progress.stepped_aside(usual, out)
    counts: Counter[Status] = Counter()
    kinds: dict[str, ColumnType] = {}

    def record(batch: SolvedBatch) -> None:
        counts.update(batch.counts)
        if batch.counts.get("ok") or not kinds:
            kinds.update(batch.kinds)
        for failure in batch.failures:
            progress.failed(failure)

    with folder.claimed(command, trial):
        pending = set()
        for number in range(len(plan)):
            saved = folder.load(number)
            if saved and not saved.failures:
                record(saved)
            else:
                pending.add(number)
        resumed = counts.total()
        seconds = sum(plan[number][1] for number in pending)
        progress.started(out, instances.count, resumed)
        worth_sharing = seconds if len(pending) > 1 else 0.0
        tasks = (batch for batch in batches_of(instances) if batch.number in pending)
        with closing(workers.map(solve_batch, tasks, worth_sharing)) as results:
            for solved in results:
                folder.save(solved)
                record(solved)
                progress.advanced(plan[solved.number][0])
        progress.finished()

        description: Manifest = {
            "format_version": FORMAT_VERSION,
            "name": config.name,
            "command": command.text(None if use_numbered_folder else out),
            "arguments": list(command.arguments),
            "config": config.resolved(),
            "tables": tables,
            "receipts": config.solver.receipts(config.settings),
            "seed": config.design.seed if config.design else config.solver.seed(config.settings),
            "sampling": dict(instances.base.sampling),
            "instances": instances.count,
            "counts": Counts(
                ok=counts["ok"], infeasible=counts["infeasible"], failed=counts["failed"]
            ),
            "columns": kinds,
            "labels": instances.labels,
            "given": list(instances.base.columns),
            "versions": {
                "bundlesim": __version__,
                "python": platform.python_version(),
                **{library: library_version(library) for library in LIBRARIES},
            },
            "solver_fingerprint": solver_fingerprint(config.solver),
            "timings": {
                "started": began.isoformat(timespec="seconds"),
                "seconds": round(time.perf_counter() - clock, 3),
                "jobs": "dask" if workers.scheduler else workers.count(worth_sharing),
                "batches": len(plan),
                "resumed_instances": resumed,
            },
        }
        if config.solver.declaration:
            description["own_study"] = config.solver.declaration
        folder.finish(len(plan), description)
    return out


def solver_fingerprint(solver: Solver) -> str:
    """Return a hash of the loaded code that determines a run's results."""
    if solver.is_user_defined:
        return hash_of([solving_code_hash(), solver.fingerprint, solver.declaration])
    return solving_code_hash()


def solver_key(solver: Solver) -> str:
    """Return a hash of the solver's code and of the numerical libraries' versions."""
    return hash_of([solver_fingerprint(solver), numerical_libraries()])


def config_keys(instances: Instances) -> list[str]:
    """Return the hash of the config and its instances, followed by the hash that 0.1.0 used."""
    config = instances.config
    rows = instances.digest()
    resolved = config.resolved()
    keys = [hash_of([resolved, rows])]
    later_switches = [switch for switch in config.solver.switches if switch.before]
    later_values = {switch: resolved["assumptions"].pop(switch.name) for switch in later_switches}
    if all(
        value in (switch.before, getattr(switch, config.reading))
        for switch, value in later_values.items()
    ):
        keys.append(hash_of([resolved, rows]))
    return keys
