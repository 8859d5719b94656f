"""Whether a run has the instances of a shipped replication config."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from bundlesim.config.loading import load_config
from bundlesim.config.shipped import shipped_config
from bundlesim.contract.parameters import Schema
from bundlesim.runs.stored import StoredRun
from bundlesim.studies.registry import find_study

NO_BEARING = ("reading", "assumptions", "seed", "solve")


def design_of(run: StoredRun) -> str | None:
    """The shipped config with the same instances, in any order and from any seed, if any."""
    study = find_study(run.study)
    its_instances = _instances(run.manifest["config"], study.solver.schema)
    for design in study.designs:
        if its_instances == _instances(shipped(study.name, design), study.solver.schema):
            return design
    return None


@cache
def shipped(study: str, design: str) -> dict[str, Any]:
    """A shipped config, resolved."""
    return load_config(find_study(study).solver, shipped_config(design)).resolved()


def _instances(config: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    grid: dict[str, list[Any]] = {}
    for name, points in config["grid"].items():
        if name in schema.pairs and len(points) == 1:
            grid |= {half: [x] for half, x in zip(schema.pairs[name], points[0], strict=True)}
        else:
            grid[name] = sorted(points, key=lambda point: (isinstance(point, str), point))
    defaults = {parameter.name: [parameter.default] for parameter in schema.parameters}
    grid = {name: points for name, points in grid.items() if points != defaults.get(name)}
    rest = {key: json.dumps(value) for key, value in config.items() if key not in NO_BEARING}
    return rest | {"grid": grid}
