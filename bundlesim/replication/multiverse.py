"""Every valid combination of a study's switches, run on the same instances."""

import copy
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from bundlesim.analysis.readings import switch_text
from bundlesim.analysis.runs import Analysis, analyse
from bundlesim.config.loading import Config
from bundlesim.contract.exhibits import Table
from bundlesim.contract.parameters import READINGS, Switch
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, warn
from bundlesim.parallel.workers import Workers
from bundlesim.rendering.output import figure_files, table_files
from bundlesim.rendering.pages.document import to_html
from bundlesim.rendering.tables.formats import csv_bytes
from bundlesim.replication.curve import (
    Combination,
    MultiverseRecord,
    curve_blocks,
    curve_exhibits,
    curve_sentences,
)
from bundlesim.runs.command import Command
from bundlesim.runs.progress import Progress
from bundlesim.runs.runner import check_safe_to_write, estimate, execute
from bundlesim.runs.stored import open_run, refuse_failures
from bundlesim.system.publishing import LISTING, listed_in, publish
from bundlesim.system.shared_state import global_state_lock
from bundlesim.version import __version__


@dataclass(frozen=True)
class Multiverse:
    """What `multiverse` did, or would do in a dry run."""

    combinations: int
    runs: int
    """The number of runs, which is lower if some switch affects only the summaries."""
    seconds: float
    """The estimated time to solve all the runs afresh."""
    remarks: Sequence[str]
    folder: Path | None = None
    """The folder of the report."""
    table: pd.DataFrame | None = None
    """The results, with one row per combination."""
    page: Path | None = None
    summary: Sequence[str] = ()
    conclusions: Table | None = None


def run_multiverse(
    study: StudyDefinition,
    config: Config,
    out: Path,
    *,
    workers: Workers,
    command: Command,
    progress: Progress,
    include_costly: bool,
    force: bool,
    dry_run: bool,
) -> Multiverse:
    """Solve the combinations that are not yet stored, and write the report."""
    offered = {
        switch: _values_to_try(switch, config, include_costly) for switch in study.solver.switches
    }
    remarks = [
        f"{switch.name}: {value} is left out, as it takes far longer. Add --include-costly for it."
        for switch, values in offered.items()
        for value in switch.costly
        if value not in values
    ]
    combinations = list(_combinations(config, offered))
    configs = {
        _run_folder_name(config, assumptions): _config_for(config, assumptions)
        for assumptions in combinations
    }
    seconds = _valid_runs(configs, workers)
    combinations = [
        assumptions
        for assumptions in combinations
        if _run_folder_name(config, assumptions) in configs
    ]
    multiverse = Multiverse(len(combinations), len(configs), seconds, remarks)
    if dry_run:
        return multiverse

    for name, variant in configs.items():
        check_safe_to_write(variant, out / "runs" / name, force)
    for number, (name, variant) in enumerate(configs.items(), start=1):
        progress.began_run(number, len(configs))
        execute(
            variant,
            out / "runs" / name,
            workers=workers,
            command=command,
            progress=progress,
            force=force,
        )
    with global_state_lock():
        analyses = (
            _analyse_under(study, out / "runs" / _run_folder_name(config, assumptions), assumptions)
            for assumptions in combinations
        )
        record = _curve_record(study, analyses, command.text())
        record = replace(record, remarks=remarks)
        return _write_multiverse_report(
            study, record, out / "report", multiverse, config.input_files
        )


def _values_to_try(switch: Switch, config: Config, include_costly: bool) -> tuple[Any, ...]:
    """Return a switch's values to try. An override fixes it, and a config can add one."""
    in_force = config.settings.assumptions[switch.name]
    if config.document.is_overridden("assumptions", switch.name) and switch.name in config.named:
        return (in_force,)
    return (
        *switch.choices,
        *(value for value in switch.costly if include_costly or value == in_force),
    )


def _combinations(
    config: Config, offered: Mapping[Switch, Sequence[Any]]
) -> Iterator[dict[str, Any]]:
    for values in product(*offered.values()):
        named = {switch.name: value for switch, value in zip(offered, values, strict=True)}
        with suppress(ValueError):
            yield config.solver.assumptions_of(config.reading, named)


def _to_solve(config: Config, assumptions: Mapping[str, Any]) -> dict[str, Any]:
    for_reports = {
        switch.name: switch.published for switch in config.solver.switches if switch.is_for_reports
    }
    return {**assumptions, **for_reports}


def _run_folder_name(config: Config, assumptions: Mapping[str, Any]) -> str:
    values = (
        assumptions[switch.name] for switch in config.solver.switches if not switch.is_for_reports
    )
    return "-".join([config.name, *map(switch_text, values)])


def _config_for(config: Config, assumptions: Mapping[str, Any]) -> Config:
    solved = _to_solve(config, assumptions)
    reading = next(
        (name for name in READINGS if config.solver.assumptions_of(name) == solved), READINGS[-1]
    )
    return replace(config, reading=reading, settings=replace(config.settings, assumptions=solved))


def _valid_runs(configs: dict[str, Config], workers: Workers) -> float:
    """Drop the runs that the grid does not allow, with a warning, and estimate the rest."""
    seconds = 0.0
    refusals = []
    for name, config in list(configs.items()):
        try:
            seconds += estimate(config, workers).seconds
        except InputError as error:
            refusals.append(error)
            del configs[name]
    if not configs:
        raise refusals[0]
    if refusals:
        warn(f"{len(refusals)} of the runs are left out, because of {refusals[0]}")
    return seconds


def _analyse_under(
    study: StudyDefinition, folder: Path, assumptions: Mapping[str, object]
) -> Analysis:
    """Analyse a stored run under the given assumptions, including those that only reports use."""
    run = open_run(folder, lambda manifest: study)
    refuse_failures(run)
    manifest = copy.deepcopy(run.manifest)
    manifest["config"]["assumptions"] = dict(assumptions)
    return analyse(replace(run, manifest=manifest), study)


def _curve_record(
    study: StudyDefinition, analyses: Iterable[Analysis], command: str
) -> MultiverseRecord:
    """Collect the study's key result, or on another grid the leading measure, from each run."""
    outcomes = []
    title = ""
    printed = None
    lead = None
    for analysis in analyses:
        means = analysis.sweep.means if analysis.sweep else {}
        if analysis.sweep and lead is None:
            lead = analysis.sweep.lead
            title = f"{lead.title}, averaged over the instances,"
        value = means.get(lead, math.nan) if lead else math.nan
        key = study.key_result
        for comparison in analysis.comparisons:
            if key and (comparison.exhibit, comparison.item) == (key.exhibit, key.item):
                value = comparison.computed
                printed = float(comparison.printed)
                title = key.title
        measures = dict.fromkeys(study.headline.measures, math.nan) | means
        outcomes.append(
            Combination(
                assumptions=analysis.run.assumptions,
                measures={measure.name: mean for measure, mean in measures.items()},
                claims={claim.statement: bool(claim.holds) for claim in analysis.findings.claims},
                value=value,
            )
        )
    return MultiverseRecord(__version__, command, title, printed, outcomes)


def _write_multiverse_report(
    study: StudyDefinition,
    record: MultiverseRecord,
    folder: Path,
    multiverse: Multiverse,
    inputs: list[Path],
) -> Multiverse:
    """Write the report under a listing of its own, so that other reports can share the folder."""
    stem = f"multiverse-{study.name}"
    (figure, conclusions) = curve_exhibits(study, record)
    rows = [
        {**outcome.assumptions, **outcome.measures, **outcome.claims} for outcome in record.outcomes
    ]
    table = pd.DataFrame(rows)
    files = {f"{stem}.csv": csv_bytes([list(table), *table.to_numpy(object).tolist()])}
    files[f"{stem}.json"] = json.dumps(record.plain(), indent=1).encode() + b"\n"
    files |= figure_files({figure.stem: figure})
    files |= table_files(conclusions.stem, conclusions, {}) if conclusions.rows else {}
    title = f"{study.title}, under every reading"
    files[f"{stem}.html"] = to_html(
        title, curve_blocks(study, record, is_alone=True), files
    ).encode()
    if "index.html" not in listed_in(folder / LISTING):
        files["index.html"] = files[f"{stem}.html"]
    published = publish(folder, files, listing=f"{LISTING}-{stem}", inputs=inputs)
    page = published.path(f"{stem}.html")
    summary = curve_sentences(record)
    return replace(
        multiverse, folder=folder, table=table, page=page, summary=summary, conclusions=conclusions
    )
