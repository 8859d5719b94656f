"""A validated config."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bundlesim.config.axes import Axis, read_grid
from bundlesim.config.overrides import Overrides, apply_overrides
from bundlesim.config.shipped import shipped_config, shipped_configs
from bundlesim.config.uncertain import Uncertain, read_uncertain
from bundlesim.contract.blocks import validate
from bundlesim.contract.parameters import READINGS, Schema, read_choice
from bundlesim.contract.solver import Settings, Solver
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.documents import Document, read_document
from bundlesim.inputs.names import plain_name
from bundlesim.system.paths import user_path

COMMON_KEYS = ("study", "reading", "assumptions", "instances", "grid", "uncertain")
DEFAULT_READING = "corrected"

ConfigSource = str | Path | Mapping[str, Any] | None


@dataclass(frozen=True)
class Config:
    """Everything that defines a run, checked."""

    solver: Solver
    name: str
    reading: str
    settings: Settings
    schema: Schema
    axes: tuple[Axis, ...]
    instances: Path | None
    document: Document
    uncertain: Uncertain
    """It bears on `solve` alone, so it is no part of a run."""
    named: Mapping[str, Any]
    """The switches that the config or its overrides set."""

    @property
    def is_shipped(self) -> bool:
        """Whether its grid is that of a config which comes with bundlesim, unchanged."""
        places = (self.document.place("grid", axis.name) for axis in self.axes)
        is_its_own = all(place.startswith(self.document.source) for place in places)
        return is_its_own and Path(self.document.source) in shipped_configs().values()

    def resolved(self) -> dict[str, Any]:
        """Plain data, with every assumption spelt out, that loads as the same config."""
        return {
            "study": self.solver.name,
            "reading": self.reading,
            "assumptions": dict(self.settings.assumptions),
            **({"instances": self.instances.name} if self.instances else {}),
            "grid": {axis.name: axis.plain() for axis in self.axes},
            **self.settings.options.model_dump(mode="json", exclude_none=True),
        }


def load_config(
    solver: Solver,
    source: ConfigSource = None,
    reading: str | None = None,
    overrides: Overrides = (),
) -> Config:
    """Read a file, a shipped config's name or a mapping. None is the study's own config."""
    document, name, folder = _open(solver, source)
    switches = {switch.name: switch for switch in solver.switches}
    known = [*COMMON_KEYS, *solver.options.model_fields]

    def home_of(key: str) -> list[str]:
        if key in known:
            return []
        hint = suggest(key, [*known, *switches, *solver.schema.names])
        if key not in switches and key not in solver.schema.names:
            raise InputError(f"--set {key}: unknown key; {hint}")
        return ["assumptions" if key in switches else "grid"]

    own_instances = _top_level(document).get("instances")
    apply_overrides(document, overrides, solver.schema, home_of)
    data = _top_level(document)
    if plain_name(data.get("study") or solver.name) != plain_name(solver.name):
        problem = f"the config is for {data['study']}, but {solver.name} was asked for. Change one"
        raise document.error(("study",), problem)
    for key in data:
        if key in switches or key in solver.schema.names:
            raise document.error((key,), f"this key belongs under {home_of(key)[0]}. Move it there")
        if key not in known:
            raise document.error((key,), f"unknown key; {suggest(key, known)}")
        if key in ("reading", "instances", "seed") and data[key] in (None, ""):
            raise document.error((key,), "the value is empty. Give one, or remove the key")

    if reading is not None:
        data["reading"], document.places[("reading",)] = reading, "--reading"
    try:
        reading = read_choice(data.get("reading") or DEFAULT_READING, READINGS)
    except ValueError as error:
        raise document.error(("reading",), str(error)) from None
    named = {}
    for key, value in _block(data, "assumptions", document).items():
        try:
            switch = switches[read_choice(key, list(switches))]
            named[switch.name] = switch.read(value)
        except ValueError as error:
            raise document.error(("assumptions", key), str(error)) from None
    try:
        assumptions = solver.assumptions_of(reading, named)
    except ValueError as error:
        raise document.error(("assumptions",), str(error)) from None

    own_keys = {key: value for key, value in data.items() if key not in COMMON_KEYS}
    settings = Settings(assumptions, validate(solver.options, own_keys, document))
    schema = solver.schema_for(settings)
    axes = read_grid(_block(data, "grid", document), schema, document)
    instances = data.get("instances")
    if instances is not None:
        if not isinstance(instances, str | Path) or "\0" in str(instances):
            raise document.error(("instances",), "expected the path of a table, such as cases.csv")
        # A path in a config is relative to that config, and one in an override to the caller.
        instances = (folder if instances is own_instances else Path()) / user_path(instances)
    doubts = read_uncertain(
        _block(data, "uncertain", document), solver.doubtable(settings), document
    )
    return Config(solver, name, reading, settings, schema, axes, instances, document, doubts, named)


def _open(solver: Solver, source: ConfigSource) -> tuple[Document, str, Path]:
    if isinstance(source, Mapping):
        return Document("config", _copy(source)), solver.name, Path()
    path = user_path(solver.name if source is None else source)
    if source is None or (str(path) in shipped_configs() and not path.is_file()):
        path = shipped_config(str(path))
    document = read_document(path)
    if not isinstance(document.data, dict):
        found = "empty" if document.data is None else "not a list of keys and values"
        raise InputError(
            f"{path}: the config is {found}. Start from: bundlesim config {solver.name}"
        )
    return document, path.stem, path.parent


def _copy(value: Any) -> Any:
    """Overrides must not reach into the caller's own mappings."""
    if isinstance(value, Mapping):
        return {str(key): _copy(item) for key, item in value.items()}
    return value


def _top_level(document: Document) -> dict[str, Any]:
    return {plain_name(key): value for key, value in document.data.items()}


def _block(data: Mapping[str, Any], key: str, document: Document) -> Mapping[str, Any]:
    block = data.get(key) or {}
    if not isinstance(block, Mapping):
        raise document.error((key,), f"expected indented `name: value` lines, not {block!r:.60}")
    return block
