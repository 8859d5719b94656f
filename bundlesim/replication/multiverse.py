"""Every valid combination of a study's switches, run on the same instances."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from bundlesim.config.loading import Config
from bundlesim.contract.exhibits import Table
from bundlesim.contract.parameters import READINGS, Switch
from bundlesim.contract.study import Study
from bundlesim.errors import InputError, warn
from bundlesim.parallel.workers import Workers
from bundlesim.replication.analysis import analyse, word
from bundlesim.replication.curve import (
    Outcome,
    Record,
    curve_blocks,
    curve_exhibits,
    curve_sentences,
)
from bundlesim.reporting.document import to_html
from bundlesim.reporting.output import figure_files, table_files
from bundlesim.reporting.tables import csv_bytes
from bundlesim.runs.progress import Progress
from bundlesim.runs.runner import estimate, execute, refuse_foreign_content
from bundlesim.runs.stored import open_run, refuse_failures
from bundlesim.system.files import LISTING, listed_in, publish
from bundlesim.system.shared_state import taking_turns
from bundlesim.version import __version__


@dataclass(frozen=True)
class Multiverse:
    """What `multiverse` did, or would do in a dry run."""

    combinations: int
    runs: int
    """Fewer, where a switch changes only how results are summed up."""
    seconds: float
    """A rough time for all the runs from nothing."""
    remarks: Sequence[str]
    folder: Path | None = None
    """Where the report is."""
    table: pd.DataFrame | None = None
    """A row a combination, as in its CSV file."""
    page: Path | None = None
    summary: Sequence[str] = ()
    conclusions: Table | None = None


def explore(
    study: Study,
    config: Config,
    out: Path,
    workers: Workers,
    command: str,
    progress: Progress,
    *,
    include_costly: bool,
    force: bool,
    dry_run: bool,
) -> Multiverse:
    """Run what is missing and write the report."""
    offered = {each: _choices(each, config, include_costly) for each in study.solver.switches}
    remarks = [
        f"{switch.name}: {value} is left out, as it takes far longer. Add --include-costly for it."
        for switch, values in offered.items()
        for value in switch.costly
        if value not in values
    ]
    combinations = list(_combinations(config, offered))
    configs = {_folder(config, each): _config_for(config, each) for each in combinations}
    seconds = _validated(configs, workers)
    combinations = [each for each in combinations if _folder(config, each) in configs]
    found = Multiverse(len(combinations), len(configs), seconds, remarks)
    if dry_run:
        return found

    for name, each in configs.items():
        refuse_foreign_content(each, out / "runs" / name, force)
    for done, (name, each) in enumerate(configs.items()):
        progress.began_run(done + 1, len(configs))
        execute(each, out / "runs" / name, workers, force, command, progress)
    with taking_turns():
        record = _record(
            study, combinations, lambda each: out / "runs" / _folder(config, each), command
        )
        return _write(study, replace(record, remarks=remarks), out / "report", found)


def _choices(switch: Switch, config: Config, include_costly: bool) -> tuple[Any, ...]:
    """An override holds a switch fixed. A config that names a costly value asks for it."""
    own = config.settings.assumptions[switch.name]
    if (
        config.document.place("assumptions", switch.name).startswith(("--set", "overrides"))
        and switch.name in config.named
    ):
        return (own,)
    return (*switch.choices, *(each for each in switch.costly if include_costly or each == own))


def _combinations(
    config: Config, offered: Mapping[Switch, Sequence[Any]]
) -> Iterator[dict[str, Any]]:
    for values in product(*offered.values()):
        named = {switch.name: value for switch, value in zip(offered, values, strict=True)}
        with suppress(ValueError):
            yield config.solver.assumptions_of(config.reading, named)


def _to_solve(config: Config, assumptions: Mapping[str, Any]) -> dict[str, Any]:
    for_reports = {x.name: x.published for x in config.solver.switches if x.is_for_reports}
    return {**assumptions, **for_reports}


def _folder(config: Config, assumptions: Mapping[str, Any]) -> str:
    values = (assumptions[x.name] for x in config.solver.switches if not x.is_for_reports)
    return "-".join([config.name, *map(word, values)])


def _config_for(config: Config, assumptions: Mapping[str, Any]) -> Config:
    solved = _to_solve(config, assumptions)
    reading = next((x for x in READINGS if config.solver.assumptions_of(x) == solved), READINGS[-1])
    return replace(config, reading=reading, settings=replace(config.settings, assumptions=solved))


def _validated(configs: dict[str, Config], workers: Workers) -> float:
    """Drop the runs that the grid does not allow, with a warning, and estimate the rest."""
    seconds, refusals = 0.0, []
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


def _record(
    study: Study,
    combinations: Sequence[dict[str, Any]],
    folder_of: Callable[[dict[str, Any]], Path],
    command: str,
) -> Record:
    outcomes, printed, lead = [], None, None
    for assumptions in combinations:
        run = open_run(folder_of(assumptions), lambda name: study.solver)
        refuse_failures(run)
        config = {**run.manifest["config"], "assumptions": assumptions}
        analysis = analyse(replace(run, manifest={**run.manifest, "config": config}))
        means = analysis.sweep.means if analysis.sweep else {}
        lead = lead or (analysis.sweep and analysis.sweep.lead)
        value, title = (
            (means.get(lead, math.nan), lead.title + ", averaged over the instances,")
            if lead
            else (math.nan, "")
        )
        for each in analysis.comparisons:
            if study.key_result and (each.exhibit, each.item) == study.key_result[:2]:
                value, printed, title = each.computed, float(each.printed), study.key_result[2]
        measures = {x.name: means.get(x, math.nan) for x in study.headline.measures}
        claims = {claim.statement: bool(claim.holds) for claim in analysis.findings.claims}
        outcomes.append(Outcome(assumptions, measures, claims, value))
    return Record(__version__, command, title, printed, outcomes)


def _write(study: Study, record: Record, folder: Path, found: Multiverse) -> Multiverse:
    """Its files have a listing of their own, so that other reports can share the folder."""
    stem, (figure, conclusions) = f"multiverse-{study.name}", curve_exhibits(study, record)
    rows = [{**x.assumptions, **x.measures, **x.claims} for x in record.outcomes]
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
    publish(folder, files, listing=f"{LISTING}-{stem}")
    page, summary = folder / f"{stem}.html", curve_sentences(record)
    return replace(
        found, folder=folder, table=table, page=page, summary=summary, conclusions=conclusions
    )
