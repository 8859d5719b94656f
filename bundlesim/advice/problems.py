"""One instance in depth: a `Problem` goes in and a `Solution` comes out."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.advice.doubts import doubts_advice, draw_markets
from bundlesim.advice.ladder import ladder_advice, rungs_of
from bundlesim.advice.page import Parts, blocks
from bundlesim.config.instances import Instances
from bundlesim.config.loading import ConfigSource, load_config
from bundlesim.config.overrides import Overrides
from bundlesim.contract.advice import Advice
from bundlesim.errors import InputError, RunError
from bundlesim.reporting.document import CITATION, Block, to_html
from bundlesim.reporting.output import figure_files, table_files
from bundlesim.reporting.tables import csv_bytes
from bundlesim.runs.batches import solve_columns
from bundlesim.studies.registry import find_study
from bundlesim.system.files import publish
from bundlesim.system.paths import user_path
from bundlesim.system.shared_state import taking_turns
from bundlesim.version import __version__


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

    def __init__(self, study: str, parameters: Mapping[str, Any], **keys: Any) -> None:
        self._load(study, {"grid": parameters, **keys})

    @classmethod
    def from_file(
        cls, study: str, path: str | Path, *, reading: str | None = None, overrides: Overrides = ()
    ) -> "Problem":
        """Read a config that describes a single instance."""
        problem = cls.__new__(cls)
        problem._load(study, path, reading, overrides)
        return problem

    def _load(
        self, name: str, source: ConfigSource, reading: str | None = None, overrides: Overrides = ()
    ) -> None:
        self._study = find_study(name)
        config = load_config(self._study.solver, source, reading, overrides)
        instances = Instances(config)
        if instances.count != 1:
            raise config.document.error(
                (),
                f"this makes {instances.count:,} instances, and solve takes one. Give each "
                "parameter a single value, or use: bundlesim run",
            )
        self._config, self._columns = config, instances.rows(np.zeros(1, dtype=int))
        self._study.refuse_oversize(self._columns, config.settings)
        self._markets = draw_markets(instances, config.uncertain) if config.uncertain else None


@dataclass(frozen=True)
class Solution:
    """What `solve` found."""

    study: str
    reading: str
    assumptions: Mapping[str, Any]
    status: str
    """ok, or infeasible with a `reason`."""
    reason: str
    parameters: Mapping[str, Any]
    results: Mapping[str, Any]
    """The result columns that `run` would write for this instance. None stands for no value."""
    _advice: Advice = field(repr=False)
    _page: tuple[str, list[Block]] = field(repr=False)

    @property
    def summary(self) -> list[str]:
        """The recommendation in sentences."""
        return list(self._advice.sentences)

    @property
    def recommendation(self) -> dict[str, Any]:
        """The recommendation as data."""
        return dict(_plain(self._advice.recommendation))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by the name of its file, long ones such as `policy` included."""
        short = {x.stem: pd.DataFrame(x.values(), columns=[*x.header]) for x in self._advice.tables}
        return short | dict(self._advice.frames)

    def to_json(self) -> str:
        """Everything but the long tables."""
        content = {name: value for name, value in vars(self).items() if name[0] != "_"}
        content |= {"summary": self.summary, "recommendation": self.recommendation}
        content["tables"] = {
            table.stem: [dict(zip(table.header, row, strict=True)) for row in table.values()]
            for table in self._advice.tables
        }
        return json.dumps(_plain(content), indent=1)

    @taking_turns()
    def save(self, folder: str | Path, *, force: bool = False) -> None:
        """Write the page, the JSON, tables and plots. Only `force` overwrites foreign files."""
        files = {"solution.json": self.to_json().encode() + b"\n"}
        for table in self._advice.tables:
            files |= table_files(table.stem, table, {})
        for name, frame in self._advice.frames.items():
            text = frame.to_csv(index=False, header=False, lineterminator="\n")
            files[f"{name}.csv"] = csv_bytes([list(frame)]) + text.encode()
        files |= self._figure_files()
        files["index.html"] = to_html(*self._page, files).encode()
        publish(user_path(folder), files, force)

    @taking_turns()
    def _repr_html_(self) -> str:
        """The page, for a notebook."""
        return to_html(*self._page, self._figure_files(), is_whole=False)

    def _figure_files(self) -> dict[str, bytes]:
        return figure_files({each.stem: each for each in self._advice.figures})


@taking_turns()
def solve(problem: Problem) -> Solution:
    """Solve one instance and work out what to do about it."""
    config = problem._config
    study, settings = problem._study, config.settings
    if study.advise is None:
        raise InputError(f"{study.name} has no single-instance form. Use: bundlesim run")
    solved = solve_columns(study.solver, problem._columns, settings)
    status, reason = solved["status"][0], solved["reason"][0]
    if status == "failed":
        raise RunError(f"{config.document.source}: {reason}.")
    nothing = Advice([])
    parts = Parts(nothing, Advice([f"There is no feasible solution: {reason}."]), nothing)
    if status == "ok":
        with np.errstate(all="ignore"):
            own = study.advise(solved, settings)
            own = replace(own, sentences=[*own.sentences, *study.solver.remarks(solved, settings)])
            markets, plans = problem._markets, own.plans
            ladder = ladder_advice(own.ladder) if own.ladder else nothing
            lead = rungs_of(own.ladder)[ladder.recommendation["rung"]] if own.ladder else None
            doubts = (
                doubts_advice(markets, plans, lead, study.headline)
                if markets and plans
                else nothing
            )
            parts = Parts(ladder, own, doubts)
    advice = _joined(parts)
    ranges = config.uncertain.ranges if config.uncertain else {}
    inputs = config.resolved() | {"uncertain": {name: [*ends[1:]] for name, ends in ranges.items()}}
    source = f"Computed by bundlesim {__version__} from the model of {CITATION}."
    page = study.title, blocks(list(advice.sentences), parts, inputs, source)
    parameters = _plain({name: values[0] for name, values in problem._columns.items()})
    results = _plain(
        {
            name: solved[name][0] if status == "ok" else None
            for name in study.solver.results_for(settings)
        }
    )
    outcome = status, reason, parameters, results, advice, page
    return Solution(study.name, config.reading, dict(settings.assumptions), *outcome)


def _joined(parts: Parts) -> Advice:
    """All of the advice as plain data, with the part that leads in front."""
    ladder, own, doubts = parts.all
    order = (ladder, own, doubts) if own.ladder and own.ladder.leads else (own, ladder, doubts)
    recommendation = {
        key: x for part in (own, ladder, doubts) for key, x in part.recommendation.items()
    }
    return Advice(
        [sentence for part in order for sentence in (*part.sentences, *part.bounds)],
        recommendation | ({"on_bounds": list(own.bounds)} if own.ladder else {}),
        [table for part in order for table in part.tables],
        [figure for part in order for figure in part.figures],
        {name: frame for part in order for name, frame in part.frames.items()},
    )


def _plain(value: Any) -> Any:
    """Built-in types only, with None for NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
