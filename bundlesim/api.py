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
    """One validated market, for which `solve` gives advice.

    Parameters
    ----------
    study : str
        A chapter's name: "chapter2", "chapter3" or "chapter4".
    parameters : mapping
        The keys of a config's grid, each with a single value.
    **keys
        The config's other keys, such as `reading`, `segments` or `uncertain`. The reading is
        "corrected" unless one is named.

    Raises
    ------
    InputError
        If the config or an argument is invalid. The message names the cause.

    Examples
    --------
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
    """Solve one market, and recommend a plan for it.

    Parameters
    ----------
    problem : Problem
        The market. See `Problem` for an example.

    Returns
    -------
    Solution
        The plan in words and as data, with its tables and the results of the model.
    """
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
    """Recommend a plan for each row of a config's `instances` table.

    Parameters
    ----------
    study : str
        A chapter's name: "chapter2", "chapter3" or "chapter4".
    config : path or mapping
        A config with the key `instances`.
    reading : {"published", "literal", "corrected"}, optional
        The interpretation of the dissertation to use in place of the config's.
    overrides : mapping or list of str, optional
        Changes to the config, as in ``{"horizon": [20, 30]}``, or as texts for ``--set``.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.
    out : path, optional
        A folder for plans.csv, a summary page and each plan's sheet.
    force : bool, default False
        Overwrite files in `out` that bundlesim did not write.
    progress : Progress, optional
        An object that is told of each event.

    Returns
    -------
    pandas.DataFrame
        One row per market, largest gain first. Check the column `status` for markets with no
        plan, and `cautions` before acting on a row.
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
    """Solve every instance of a config and return the results, keeping no files.

    Parameters
    ----------
    study : str, path or Study
        A chapter's name, such as "chapter3", a `Study`, or the path of a Python file that
        defines one.
    config : path, str or mapping, optional
        A YAML file, the name of a shipped config, or a mapping with the same keys. The default
        is the dissertation's grid.
    reading : {"published", "literal", "corrected"}, optional
        The interpretation of the dissertation to use in place of the config's.
    overrides : mapping or list of str, optional
        Changes to the config, as in ``{"horizon": [20, 30]}``, or as texts for ``--set``.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.
    scheduler : str, optional
        The address of a Dask scheduler to use in place of local processes.

    Returns
    -------
    pandas.DataFrame
        One row per instance. Check the column `status` for instances that were not solved.

    Raises
    ------
    InputError
        If the config or an argument is invalid. The message names the cause.

    Examples
    --------
    >>> anyone = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 10}}
    >>> config = {"grid": {"horizon": [1, 2], "inventory": 1}, "segments": {"anyone": anyone}}
    >>> run("chapter3", config, jobs=1).primary_price.round(2).tolist()
    [5.0, 5.77]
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
    """Solve every instance of a config, and store the results in a folder.

    An interrupted run resumes. A finished run is reused if its config, code and data are
    unchanged.

    Parameters
    ----------
    study : str, path or Study
        A chapter's name, such as "chapter3", a `Study`, or the path of a Python file that
        defines one.
    config : path, str or mapping, optional
        A YAML file, the name of a shipped config, or a mapping with the same keys. The default
        is the dissertation's grid.
    out : path, optional
        The run's folder. The default is results/<config name>-<reading>, or a numbered folder
        beside it if that holds a different run.
    reading : {"published", "literal", "corrected"}, optional
        The interpretation of the dissertation to use in place of the config's.
    overrides : mapping or list of str, optional
        Changes to the config, as in ``{"horizon": [20, 30]}``, or as texts for ``--set``.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.
    scheduler : str, optional
        The address of a Dask scheduler to use in place of local processes.
    force : bool, default False
        Solve everything again, and replace the run that the folder holds.
    progress : Progress, optional
        An object that is told of each event.

    Returns
    -------
    StoredRun
        The finished run. Pass its `path` to `report` for tables and figures.

    Raises
    ------
    InputError
        If the config or an argument is invalid. The message names the cause.
    RunError
        If the run cannot be finished. What was solved is kept.

    Examples
    --------
    >>> with TemporaryDirectory() as folder:
    ...     stored = store_run("chapter2", "chapter2-example", out=folder, jobs=1)
    ...     stored.study, set(stored.instances.status)
    ('chapter2', {'ok'})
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
    """Validate a config, and estimate the size of its run without storing anything.

    Parameters
    ----------
    study : str, path or Study
        A chapter's name, such as "chapter3", a `Study`, or the path of a Python file that
        defines one.
    config : path, str or mapping, optional
        A YAML file, the name of a shipped config, or a mapping with the same keys. The default
        is the dissertation's grid.
    reading : {"published", "literal", "corrected"}, optional
        The interpretation of the dissertation to use in place of the config's.
    overrides : mapping or list of str, optional
        Changes to the config, as in ``{"horizon": [20, 30]}``, or as texts for ``--set``.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.

    Returns
    -------
    Estimate
        An object with the number of `instances` and a rough time in `seconds`.
    """
    found = study_to_run(study)
    return estimate(_load_for_a_run(found.solver, config, reading, overrides), Workers(jobs), found)


def load_run(folder: str | Path) -> StoredRun:
    """Open a run that this or any earlier release stored.

    Parameters
    ----------
    folder : path
        The run's folder, which holds manifest.json.

    Returns
    -------
    StoredRun
        The run. Its results are read when they are first used.
    """
    return open_run(user_path(folder), study_of)


@global_state_lock()
def report(
    folder: str | Path = RESULTS, *, jobs: int | None = None, by: str | Sequence[str] | None = None
) -> Report:
    """Write the tables, figures and page of stored runs to the subfolder `report`.

    Parameters
    ----------
    folder : path, default "results"
        A stored run, or a folder of them.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.
    by : str or list of str, optional
        The parameters or labels to group by. The default is whatever each run varied.

    Returns
    -------
    Report
        The page, with `table` and `figure` methods that find an exhibit by name.
    """
    runs = _analyse_folder(folder)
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
    """Run the dissertation's three studies under every reading, and write the report.

    Parameters
    ----------
    out : path, default "results"
        The folder for the runs, for `report`, and for its Markdown version, `replication`.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.
    force : bool, default False
        Solve everything again, and replace the run that the folder holds.
    progress : Progress, optional
        An object that is told of each event.

    Returns
    -------
    Report
        The page, with `table` and `figure` methods that find an exhibit by name.
    """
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
    """Run every valid combination of a study's switches, and write a report on them.

    Parameters
    ----------
    study : str
        A chapter's name: "chapter2", "chapter3" or "chapter4".
    config : path, str or mapping, optional
        A YAML file, the name of a shipped config, or a mapping with the same keys. The default
        is the dissertation's grid.
    out : path, optional
        The folder. The default is results/multiverse-<config name>.
    overrides : mapping or list of str, optional
        Changes to the config. A switch that is overridden is held fixed.
    jobs : int, optional
        The number of worker processes. The default is one per available CPU.
    scheduler : str, optional
        The address of a Dask scheduler to use in place of local processes.
    include_costly : bool, default False
        Also try the values of switches that take much longer to solve.
    force : bool, default False
        Solve everything again, and replace the run that the folder holds.
    dry_run : bool, default False
        Only count the combinations and estimate the time.
    progress : Progress, optional
        An object that is told of each event.

    Returns
    -------
    Multiverse
        The combinations and their results.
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
    """Compare the numbers in the tables and figures of stored runs with a baseline.

    Parameters
    ----------
    folder : path, default "results"
        A stored run, or a folder of them.
    baseline : path, optional
        A file that `update_baseline` wrote. The default is the project's own.
    strict : bool, default False
        Also fail if a run is out of date, or if only one side has a run or a value.

    Returns
    -------
    CheckResult
        An object whose `passed` is the verdict, and whose `drifts` name each changed value.
    """
    return check_runs(_analyse_folder(folder), user_path(baseline or BASELINE), strict)


@global_state_lock()
def update_baseline(folder: str | Path = RESULTS, *, baseline: str | Path | None = None) -> int:
    """Record the numbers of stored runs as the baseline for `check`.

    Parameters
    ----------
    folder : path, default "results"
        A stored run, or a folder of them.
    baseline : path, optional
        The file to write. The default, which needs a checkout, is the project's own.

    Returns
    -------
    int
        The number of values that were written.
    """
    if not baseline and not IS_IN_A_CHECKOUT:
        raise InputError(
            "the project's baseline is part of this installed package, and stays as it is. Name a "
            "file of your own with --baseline."
        )
    return record_baseline(_analyse_folder(folder), user_path(baseline or BASELINE))


def table_named(folder: Path, name: str, by: Sequence[str]) -> tuple[Analysis, Table]:
    """Find one table among the stored runs. The command line uses this; it is not public."""
    runs = _analyse_folder(folder) if user_path(folder).exists() else []
    return find_table(name, grouped_by(runs, by), CHAPTERS)


def analysis_of(run: StoredRun) -> Analysis:
    """Return the tables and figures of a run. The command line uses this; it is not public."""
    return analyse(run, study_of(run.manifest))


def config_to_start_from(study: str) -> bytes:
    """Return a config to edit. The command line uses this; it is not public."""
    if NAMES_A_FILE.fullmatch(study):
        return starting_config(study_to_run(study), command_line(study)).encode()
    return shipped_config(study).read_bytes()


def _analyse_folder(folder: str | Path) -> list[Analysis]:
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
