"""Loading and validation of a config."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, cast

from bundlesim.config.axes import GridAxis, read_grid
from bundlesim.config.design import Design, read_design
from bundlesim.config.overrides import Overrides, apply_overrides
from bundlesim.config.shipped import shipped_config, shipped_configs
from bundlesim.config.tables import UserTable, read_tables
from bundlesim.config.uncertain import Uncertain, read_uncertain
from bundlesim.contract.blocks import validate
from bundlesim.contract.manifest import (
    StoredConfig,
)
from bundlesim.contract.parameters import READINGS, Schema, read_choice
from bundlesim.contract.solver import Options, Settings, Solver
from bundlesim.errors import InputError, suggest, warn
from bundlesim.inputs.documents import Document, read_document
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.tables import InMemoryTable, table_source
from bundlesim.prose import joined
from bundlesim.system.paths import table_path, user_path

COMMON_KEYS = (
    "study",
    "reading",
    "assumptions",
    "instances",
    "grid",
    "design",
    "tables",
    "uncertain",
)
DEFAULT_READING = "corrected"
PATH_KEYS = ("instances", "price_test", "file")
"""Keys that hold paths, which are relative to the config, or to the caller in an override."""

NOT_RANDOM = "a chapter's results are not random, so it has no replications. Remove the key"
NO_PATHS = ("grid", "tables")
ConfigSource = str | Path | Mapping[str, Any] | None


@dataclass(frozen=True, kw_only=True)
class Config(Generic[Options]):
    """The validated definition of a run."""

    solver: Solver[Options]
    name: str
    file: Path | None
    """The config's own file, unless it was given as a mapping."""
    reading: str
    settings: Settings[Options]

    schema: Schema
    axes: tuple[GridAxis, ...]
    instances: Path | InMemoryTable | None
    design: Design | None
    tables: tuple[UserTable, ...]
    """The user's tables, which affect only the report and never cause a run to be solved again."""
    document: Document
    uncertain: Uncertain
    """The uncertain ranges, which only `solve` uses."""
    named: Mapping[str, Any]
    """The switches that the config or its overrides set."""

    @property
    def is_shipped(self) -> bool:
        """Whether its grid is that of a config which comes with bundlesim, unchanged."""
        is_changed = any(self.document.is_overridden("grid", axis.name) for axis in self.axes)
        return not is_changed and Path(self.document.source) in shipped_configs().values()

    @property
    def input_files(self) -> list[Path]:
        """The config's own file and every file that it names."""
        return [
            path.absolute() for path in (*filter(None, [self.file]), *_paths_in(self.document.data))
        ]

    def warn_of_unused(self, keys: tuple[str, ...], user: str) -> None:
        """Warn if the config has any of these keys, which only the command `user` reads."""
        given = {plain_name(key) for key, value in self.document.data.items() if value is not None}
        if unused := [key for key in keys if key in given]:
            verb = "is" if len(unused) == 1 else "are"
            warn(f"{self.document.source}: {joined(unused)} {verb} not used here, only by {user}.")

    def resolved(self) -> StoredConfig:
        """Return the config as plain data, with every assumption explicit."""
        resolved = {
            "study": self.solver.name,
            "reading": self.reading,
            "assumptions": dict(self.settings.assumptions),
            **({"instances": self.instances.name} if self.instances else {}),
            **({"design": self.design.plain()} if self.design else {}),
            "grid": {axis.name: axis.plain() for axis in self.axes},
            **self.settings.options.model_dump(mode="json", exclude_none=True),
        }
        return cast("StoredConfig", resolved)


def load_config(
    solver: Solver[Options],
    source: ConfigSource = None,
    reading: str | None = None,
    overrides: Overrides = (),
) -> Config[Options]:
    """Load a config from a file, a shipped config's name or a mapping. None selects the default."""
    document, name, folder = _open_source(solver, source)
    _resolve_paths(document.data, folder)
    apply_overrides(document, overrides, solver, partial(_parent_block, solver))
    data = {plain_name(key): value for key, value in document.data.items()}
    _check_top_level(data, solver, document)

    if reading is not None:
        data["reading"] = reading
        document.places[("reading",)] = "--reading"
    try:
        reading = read_choice(data.get("reading") or DEFAULT_READING, READINGS)
        if reading != DEFAULT_READING and not solver.switches:
            raise ValueError(f"{solver.name} has no switches, and so no readings. Leave it out")
    except ValueError as error:
        raise document.error(("reading",), str(error)) from None
    named = _named_switches(_mapping_under(data, "assumptions", document), solver, document)
    try:
        assumptions = solver.assumptions_of(reading, named)
    except ValueError as error:
        raise document.error(("assumptions",), str(error)) from None

    study_keys = {key: value for key, value in data.items() if key not in COMMON_KEYS}
    settings = Settings(assumptions, validate(solver.options, study_keys, document))
    schema = solver.schema_for(settings)
    axes = read_grid(_mapping_under(data, "grid", document), schema, document)
    try:
        instances = None if data.get("instances") is None else table_source(data["instances"])
    except ValueError as error:
        raise document.error(("instances",), str(error)) from None
    uncertain = read_uncertain(
        _mapping_under(data, "uncertain", document), solver.uncertain_parameters(settings), document
    )
    return Config(
        solver=solver,
        name=name,
        file=None if _is_in_memory(solver, source) else Path(document.source),
        reading=reading,
        settings=settings,
        schema=schema,
        axes=axes,
        instances=instances,
        design=read_design(data.get("design"), schema, document),
        tables=read_tables(_mapping_under(data, "tables", document), document),
        document=document,
        uncertain=uncertain,
        named=named,
    )


def top_level_keys(solver: Solver[Any]) -> list[str]:
    """Return the top-level keys that a config for this solver may have."""
    return [*COMMON_KEYS, *solver.options.model_fields]


def _parent_block(solver: Solver[Any], key: str) -> list[str]:
    """Return the path of the block in which a key belongs, which is empty for the top level."""
    switches = [switch.name for switch in solver.switches]
    if solver.schema.name_for(key) in solver.schema.names:
        return ["grid"]
    if key in top_level_keys(solver):
        return []
    if key in switches:
        return ["assumptions"]
    if key == "replications":
        raise InputError(f"--set {key}: {NOT_RANDOM}.")
    hint = suggest(key, [*top_level_keys(solver), *switches, *solver.schema.names])
    raise InputError(f"--set {key}: unknown key; {hint}")


def _check_top_level(data: Mapping[str, object], solver: Solver[Any], document: Document) -> None:
    if plain_name(data.get("study") or solver.name) != plain_name(solver.name):
        problem = f"the config is for {data['study']}, but {solver.name} was asked for. Change one"
        raise document.error(("study",), problem)
    misplaced = [
        *(switch.name for switch in solver.switches),
        *map(plain_name, solver.schema.names),
    ]
    for key, value in data.items():
        if key == "replications" and not solver.is_user_defined:
            raise document.error((key,), NOT_RANDOM)
        if key in misplaced and key not in top_level_keys(solver):
            home = _parent_block(solver, key)[0]
            raise document.error((key,), f"this key belongs under {home}. Move it there")
        if key not in top_level_keys(solver):
            raise document.error((key,), f"unknown key; {suggest(key, top_level_keys(solver))}")
        is_empty = value is None or (isinstance(value, str) and not value)
        if is_empty and key in ("reading", "seed", *PATH_KEYS):
            raise document.error((key,), "the value is empty. Give one, or remove the key")


def _named_switches(
    block: Mapping[str, object], solver: Solver[Any], document: Document
) -> dict[str, str | bool]:
    switches = {switch.name: switch for switch in solver.switches}
    named = {}
    for key, value in block.items():
        try:
            switch = switches[read_choice(key, list(switches))]
            named[switch.name] = switch.read(value)
        except ValueError as error:
            raise document.error(("assumptions", key), str(error)) from None
    return named


def _resolve_paths(block: dict[str, object], folder: Path) -> None:
    for key, value in block.items():
        if isinstance(value, dict):
            if plain_name(key) not in NO_PATHS:
                _resolve_paths(value, folder)
        elif plain_name(key) in PATH_KEYS and isinstance(value, str) and value:
            with suppress(ValueError):  # it is refused later, with its place
                block[key] = folder / table_path(value)


def _paths_in(block: Mapping[str, object]) -> Iterator[Path]:
    for key, value in block.items():
        if isinstance(value, Mapping):
            yield from _paths_in(value)
        elif plain_name(key) in PATH_KEYS and isinstance(value, str | Path):
            yield user_path(value)


def _is_in_memory(solver: Solver[Any], source: ConfigSource) -> bool:
    return isinstance(source, Mapping) or (source is None and solver.is_user_defined)


def _open_source(solver: Solver[Any], source: ConfigSource) -> tuple[Document, str, Path]:
    if _is_in_memory(solver, source):
        return Document("config", _copy_mappings(source or {})), solver.name, Path()
    path = user_path(solver.name if source is None else str(source))
    if source is None or (str(path) in shipped_configs() and not path.is_file()):
        path = shipped_config(str(path))
    document = read_document(path)
    if not isinstance(document.data, dict):
        found = "empty" if document.data is None else "not a list of keys and values"
        raise InputError(
            f"{path}: the config is {found}. Start from: bundlesim config {solver.name}"
        )
    return document, path.stem, path.parent


def _copy_mappings(value: Any) -> Any:
    """Copy nested mappings, so that overrides do not modify the caller's."""
    if isinstance(value, Mapping):
        return {str(key): _copy_mappings(item) for key, item in value.items()}
    return value


def _mapping_under(data: Mapping[str, Any], key: str, document: Document) -> Mapping[str, Any]:
    block = data.get(key) or {}
    if not isinstance(block, Mapping):
        raise document.error((key,), f"expected indented `name: value` lines, not {block!r:.60}")
    return block
