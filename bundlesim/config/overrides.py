"""Changes to a config from `--set KEY=VALUE`, or from a mapping in Python."""

import re
from collections.abc import Callable, Mapping, Sequence, Sized
from contextlib import suppress
from typing import Any

from bundlesim.config.axes import read_grid
from bundlesim.contract.parameters import Schema
from bundlesim.contract.solver import Solver
from bundlesim.errors import InputError
from bundlesim.inputs.documents import Document, parse_document
from bundlesim.inputs.names import plain_name

Overrides = Mapping[str, Any] | Sequence[str]


def apply_overrides(
    document: Document,
    overrides: Overrides,
    solver: Solver[Any],
    parent_block: Callable[[str], list[str]],
) -> None:
    """Set each dotted key in the document. A value of None removes the key.

    `parent_block` gives the block in which a key belongs, so that horizon can mean grid.horizon.
    """
    seen: dict[tuple[str, ...], str] = {}
    for key, value, source in _parse_overrides(overrides):
        keys = [part.strip() for part in key.split(".")]
        keys = _grid_path(keys, value, solver, document) or [
            *parent_block(plain_name(keys[0])),
            *keys,
        ]
        path = tuple(map(plain_name, keys))
        if path in seen:
            raise InputError(f"{source}: {seen[path]} sets the same key. Keep one.")
        block = document.data
        for part in keys[:-1]:
            part = _existing_key(block, part)
            if block.get(part) is None:
                block[part] = {}
            block = block[part]
            if not isinstance(block, dict):
                raise InputError(f"{source}: {part} has no keys of its own. Set it as a whole.")
        last = _existing_key(block, keys[-1])
        if value is not None:
            if path[:-1] == ("grid",):
                _remove_replaced_axes(
                    block, path[-1], solver.schema, keep={path[-1] for path in seen}
                )
            block[last] = value
        elif block.pop(last, None) is None and not isinstance(overrides, Mapping):
            raise InputError(f"{source}: the config has no {key} to remove. Give it a value.")
        seen[path] = source
        places = document.places.items()
        document.places = {at: place for at, place in places if at[: len(path)] != path}
        document.places[path] = source
        document.overridden.add(path)


def _grid_path(keys: list[str], value: object, solver: Solver, document: Document) -> list[str]:
    """Return the grid path for a numeric option that should become an axis, or an empty list."""
    names_the_grid = plain_name(keys[0]) == "grid"
    name = ".".join(keys[1:] if names_the_grid else keys)
    if not (name and re.fullmatch(solver.axis_paths, plain_name(name))):
        return []
    grid = document.data.get(_existing_key(document.data, "grid"))
    is_there = isinstance(grid, dict) and _existing_key(grid, name) in grid
    is_several = isinstance(value, Sized) and not isinstance(value, str)
    return ["grid", name] if names_the_grid or is_there or is_several else []


def _parse_overrides(overrides: Overrides) -> list[tuple[str, Any, str]]:
    if isinstance(overrides, Mapping):
        return [(str(key), value, "overrides") for key, value in overrides.items()]
    parsed = []
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, _, value = text.partition("=")
        if not key.strip() or not value.strip():
            raise InputError(f"--set {text}: write it as KEY=VALUE, such as horizon=20.")
        parsed.append((key, parse_document(value, f"--set {text}").data, f"--set {text}"))
    return parsed


def _existing_key(block: Mapping[str, Any], key: str) -> str:
    """Return the key in the spelling that the block already uses, if it has the key."""
    return next((spelt for spelt in block if plain_name(spelt) == plain_name(key)), key)


def _remove_replaced_axes(grid: dict[str, Any], name: str, schema: Schema, keep: set[str]) -> None:
    """Remove the axes that `name` replaces, keeping the other half of a pair."""
    columns = set(schema.columns_of(name))
    for key in list(grid):
        other = plain_name(key)
        overlaps = columns.intersection(schema.columns_of(other))
        if other == name or other in keep or not (overlaps or other in schema.rivals_of(name)):
            continue
        if overlaps and other in schema.pairs:
            with suppress(InputError):  # a faulty pair stays, and is reported with its place
                (pair,) = read_grid({key: grid[key]}, schema, Document(""))
                half = 1 - pair.columns.index(name)
                grid[pair.columns[half]] = list(dict.fromkeys(point[half] for point in pair.points))
                del grid[key]
        else:
            del grid[key]
