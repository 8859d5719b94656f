"""The public API. These functions print nothing, and the command line calls them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import pandas as pd

from bundlesim.advice.assortment import markets_of, plan_all
from bundlesim.advice.problems import MarketProblem, refuse_no_advice
from bundlesim.advice.solution import Solution
from bundlesim.analysis.runs import Analysis, analyse
from bundlesim.baskets.estimate import SegmentEstimate, estimate_segments
from bundlesim.config.loading import Config, ConfigSource, load_config
from bundlesim.config.overrides import Overrides
from bundlesim.config.shipped import shipped_config
from bundlesim.contract.exhibits import Table
from bundlesim.contract.solver import Solver
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError
from bundlesim.parallel.workers import Workers
from bundlesim.regression.baseline import BASELINE, IS_IN_A_CHECKOUT
from bundlesim.regression.check import CheckResult, check_runs, record_baseline
from bundlesim.replication.multiverse import Multiverse, run_multiverse
from bundlesim.replication.plan import planned_runs
from bundlesim.reports.access import Report, find_table
from bundlesim.reports.writing import grouped_by, write_report
from bundlesim.runs.command import Command
from bundlesim.runs.progress import Progress
from bundlesim.runs.runner import Estimate, estimate, execute
from bundlesim.runs.stored import StoredRun, find_runs, open_run, refuse_failures
from bundlesim.studies.chapter3.demand import Demand
from bundlesim.studies.registry import STUDIES, find_study, study_of, study_to_run
from bundlesim.studies.user_defined.declaration import Parameter, Study
from bundlesim.studies.user_defined.files import NAMES_A_FILE
from bundlesim.studies.user_defined.study import starting_config
from bundlesim.system.paths import user_path
from bundlesim.system.shared_state import global_state_lock
from bundlesim.system.shell import command_line

__all__ = [
    "Demand",
    "Parameter",
    "Problem",
    "Progress",
    "SegmentEstimate",
    "Solution",
    "StoredRun",
    "Study",
    "check",
    "estimate_run",
    "estimate_segments",
    "load_run",
    "multiverse",
    "report",
    "reproduce",
    "run",
    "solve",
    "solve_many",
    "store_run",
    "update_baseline",
]

RESULTS = Path("results")
CHAPTERS = [study for study in STUDIES.values() if study.published]
ADVICE_KEYS = ("uncertain", "what_if", "solve")
StudySource = str | Path | Study


class Problem:
    """One validated instance of a study.

    `parameters` are the keys of a config's grid. The keyword arguments are its other keys, such as
    `reading`, `assumptions` or `segments`. The reading is `corrected` unless one is named.

    >>> season = {"horizon": 1, "inventory": 1}
    >>> anyone = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 10}}
    >>> solution = solve(Problem("chapter3", season, segments={"anyone": anyone}))
    >>> round(solution.results["primary_price"], 4)
    5.0
    """

    def __init__(self, study: str, parameters: Mapping[str, Any] | Config, **keys: Any) -> None:
        found = find_study(study)
        if not isinstance(parameters, Config):  # which `from_file` has loaded
            parameters = load_config(found.solver, {"grid": parameters, **keys})
        self._market = MarketProblem(found, parameters)

    @classmethod
    def from_file(
        cls, study: str, path: str | Path, *, reading: str | None = None, overrides: Overrides = ()
    ) -> Self:
        """Read a config that describes a single instance."""
        return cls(study, load_config(find_study(study).solver, path, reading, overrides))

    @global_state_lock()
    def solve(self) -> Solution:
        """Solve the instance, as `bundlesim.solve` does."""
        return self._market.advise()[0]


def solve(problem: Problem) -> Solution:
    """Solve one instance and work out what to do about it."""
    return problem.solve()


def solve_many(
    study: str,
    config: ConfigSource,
    *,
    reading: str | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A plan for each row of the config's `instances`, largest gain first.

    With `out`, it also writes plans.csv, a page, and the sheet of each plan that needs one. Check
    the `status` column for markets that have no plan.
    """
    found, loaded = load_for_advice(study, config, reading, overrides)
    assortment = plan_all(found, loaded, markets_of(loaded), Workers(jobs), progress or Progress())
    if out is not None:
        assortment.save(user_path(out), force)
    return assortment.frame()


def load_for_advice(
    study: str, config: ConfigSource, reading: str | None, overrides: Overrides
) -> tuple[StudyDefinition, Config]:
    """Return a study and its validated config. The command line uses this; it is not public."""
    found = find_study(study)
    refuse_no_advice(found)
    return found, load_config(found.solver, config, reading, overrides)


def run(
    study: StudySource,
    config: ConfigSource = None,
    *,
    reading: str | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Solve every instance of a config and return the table, a row an instance. Keeps no files.

    `study` is a chapter's name, a `Study`, or the path of a Python file that has one.
    `config` is a YAML file, the name of a shipped config, or a mapping with the same keys. None is
    the dissertation's grid. `overrides` is a mapping such as {"horizon": [20, 30]}, or a list of
    KEY=VALUE texts as for `--set`. Check the `status` column for instances that were not solved.
    """
    with TemporaryDirectory() as folder:
        return store_run(
            study,
            config,
            out=folder,
            reading=reading,
            overrides=overrides,
            jobs=jobs,
            scheduler=scheduler,
        ).instances


def store_run(
    study: StudySource,
    config: ConfigSource = None,
    *,
    out: str | Path | None = None,
    reading: str | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> StoredRun:
    """Like `run`, but into a folder, by default results/<config name>-<reading>.

    An interrupted run resumes, and a finished one that is still current is reused. If the default
    folder holds a run of another config, this one is written beside it.
    """
    workers = Workers(jobs, scheduler)
    found = study_to_run(study)
    loaded = _load_for_a_run(found.solver, config, reading, overrides)
    folder = RESULTS / _folder_name(loaded) if out is None else user_path(out)
    command = Command.build(
        "run",
        None if isinstance(study, Study) else str(study),
        config=config,
        reading=None if found.solver.is_user_defined else loaded.reading,
        overrides=overrides,
    )
    folder = execute(
        loaded,
        folder,
        workers=workers,
        command=command,
        progress=progress or Progress(),
        force=force,
        study=found,
        use_numbered_folder=out is None,
    )
    return open_run(folder, study_of)


def estimate_run(
    study: StudySource,
    config: ConfigSource = None,
    *,
    reading: str | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
) -> Estimate:
    """Validate a config, and give its `instances` and rough `seconds` without solving it."""
    found = study_to_run(study)
    return estimate(_load_for_a_run(found.solver, config, reading, overrides), Workers(jobs), found)


def load_run(folder: str | Path) -> StoredRun:
    """Open a stored run."""
    return open_run(user_path(folder), study_of)


@global_state_lock()
def report(
    folder: str | Path = RESULTS, *, jobs: int | None = None, by: str | Sequence[str] | None = None
) -> Report:
    """Write the report of a run, or of a folder of runs, to its `report` subfolder.

    `by` names the parameters or labels to group by. The default is whatever each run varied.
    """
    runs = _analyses(folder)
    if not runs:
        raise InputError(f"{folder}: there is no run here. Make one with: bundlesim run")
    names = [by] if isinstance(by, str) else list(by or ())
    with Workers(jobs).kept() as workers:
        return write_report(runs, CHAPTERS, user_path(folder) / "report", workers, by=names)


def reproduce(
    out: str | Path = RESULTS,
    *,
    jobs: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Run every study under every reading, then write the report and its Markdown version."""
    folder = user_path(out)
    progress = progress or Progress()
    plan = list(planned_runs(STUDIES.values()))
    runs = []
    with Workers(jobs, least_seconds=0).kept() as workers:
        for number, planned in enumerate(plan, start=1):
            progress.began_run(number, len(plan))
            target = folder / planned.folder
            execute(
                planned.load(),
                target,
                workers=workers,
                command=planned.command,
                progress=progress,
                force=force,
            )
            runs.append(analyse(open_run(target, study_of), planned.study))
            refuse_failures(runs[-1].run)
        with global_state_lock():
            return write_report(runs, CHAPTERS, folder / "report", workers, folder / "replication")


def multiverse(
    study: str,
    config: ConfigSource = None,
    *,
    out: str | Path | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    include_costly: bool = False,
    force: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Multiverse:
    """Run every valid combination of a study's switches, and report to `out`/report.

    `out` is by default results/multiverse-<config name>. An override of a switch holds it fixed.
    """
    found = find_study(study)
    workers = Workers(jobs, scheduler, least_seconds=0)
    loaded = _load_for_a_run(found.solver, config, None, overrides)
    loaded.warn_of_unused(("tables",), "run")
    loaded = replace(loaded, tables=())
    folder = RESULTS / f"multiverse-{loaded.name}" if out is None else user_path(out)
    flags = ["--include-costly"] if include_costly else []
    command = Command.build(
        "multiverse", found.name, config=config, overrides=overrides, flags=flags
    )
    with workers.kept():
        return run_multiverse(
            found,
            loaded,
            folder,
            workers=workers,
            command=command,
            progress=progress or Progress(),
            include_costly=include_costly,
            force=force,
            dry_run=dry_run,
        )


@global_state_lock()
def check(
    folder: str | Path = RESULTS, *, baseline: str | Path | None = None, strict: bool = False
) -> CheckResult:
    """Compare the table values of stored runs with the baseline. See the result's `passed`.

    With `strict`, a run or a value that only one side has is a failure too.
    """
    return check_runs(_analyses(folder), user_path(baseline or BASELINE), strict)


@global_state_lock()
def update_baseline(folder: str | Path = RESULTS, *, baseline: str | Path | None = None) -> int:
    """Accept the table values of stored runs as the baseline. Returns how many were written."""
    if not baseline and not IS_IN_A_CHECKOUT:
        raise InputError(
            "the project's baseline is part of this installed package, and stays as it is. Name a "
            "file of your own with --baseline."
        )
    return record_baseline(_analyses(folder), user_path(baseline or BASELINE))


def table_named(folder: Path, name: str, by: Sequence[str]) -> tuple[Analysis, Table]:
    """Find one table among the stored runs. The command line uses this; it is not public."""
    runs = _analyses(folder) if user_path(folder).exists() else []
    return find_table(name, grouped_by(runs, by), CHAPTERS)


def analysis_of(run: StoredRun) -> Analysis:
    """What a run shows. It is for the command line, and no part of the public API."""
    return analyse(run, study_of(run.manifest))


def config_to_start_from(study: str) -> bytes:
    """A shipped config, or one for a study's file. It too is only for the command line."""
    if NAMES_A_FILE.fullmatch(study):
        return starting_config(study_to_run(study), command_line(study)).encode()
    return shipped_config(study).read_bytes()


def _analyses(folder: str | Path) -> list[Analysis]:
    return [analysis_of(run) for run in find_runs(user_path(folder), study_of)]


def _load_for_a_run(
    solver: Solver, source: ConfigSource, reading: str | None, overrides: Overrides
) -> Config:
    config = load_config(solver, source, reading, overrides)
    config.warn_of_unused(ADVICE_KEYS, "solve")
    return config


def _folder_name(config: Config) -> str:
    if config.solver.is_user_defined:
        return "-".join(dict.fromkeys([config.name, config.solver.name]))
    return f"{config.name}-{config.reading}"
