"""Ranges of parameters, and even samples from them. `uncertain` and `design` share these."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import scipy

from bundlesim.contract.parameters import Columns, ParameterRange, ParameterSpec, read_choice
from bundlesim.errors import suggest
from bundlesim.inputs.documents import Document, Keys
from bundlesim.inputs.names import plain_name
from bundlesim.models.arrays import Array

MOST_RANGES = 50
MOST_CORNERS = 10
"""With more ranges than this, their ends are checked one at a time and not in combination."""


def read_ranges(
    block: Mapping[str, Any], known: Sequence[ParameterSpec], document: Document, under: Keys
) -> dict[str, ParameterRange]:
    """Parse ranges, keyed by parameter name. A dotted name may be written as nested keys."""
    by_name = {plain_name(parameter.name): parameter for parameter in known}
    by_name |= {name.removeprefix("segments."): each for name, each in by_name.items()}
    ranges: dict[str, ParameterRange] = {}
    for keys, value in _flatten_block(block, (), by_name):
        name = plain_name(".".join(map(str, keys)))
        try:
            if name not in by_name:
                names = [parameter.name for parameter in known]
                raise ValueError(f"unknown parameter; {suggest(name, names)}")
            if by_name[name].name in ranges or len(ranges) == MOST_RANGES:
                raise ValueError(f"give up to {MOST_RANGES} ranges, and each once. Remove this one")
            ranges[by_name[name].name] = _read_range(by_name[name], value)
        except ValueError as error:
            raise document.error((*under, *keys), str(error)) from None
    return ranges


def values_at(ranges: Mapping[str, ParameterRange], places: Array) -> Columns:
    """Map an array of positions (points, ranges), each from 0 to 1, to parameter values."""
    return {name: each.at(places[:, index]) for index, (name, each) in enumerate(ranges.items())}


def corners(count: int) -> Array:
    """Return the corners of `count` ranges, where a model is most likely to be invalid."""
    if count <= MOST_CORNERS:
        return np.array([*product((0.0, 1.0), repeat=count)])
    return np.vstack([np.where(np.eye(count), end, 0.5) for end in (0.0, 1.0)])


def sobol_places(count: int, points: int, seed: int) -> Array:
    """Return a scrambled Sobol sample of the unit cube, with shape (points, count)."""
    sobol = scipy.stats.qmc.Sobol(count, seed=seed)
    return np.asarray(sobol.random_base2((points - 1).bit_length())[:points])


def _flatten_block(
    block: Mapping[str, Any], keys: Keys, names: Collection[str]
) -> Iterator[tuple[Keys, Any]]:
    for key, value in block.items():
        path = (*keys, key)
        if isinstance(value, Mapping) and plain_name(".".join(map(str, path))) not in names:
            yield from _flatten_block(value, path, names)
        elif value is not None:
            yield path, value


def _read_range(parameter: ParameterSpec, value: Any) -> ParameterRange:
    if parameter.choices:
        listed = value if isinstance(value, list | tuple) and value else [value]
        indices = tuple(dict.fromkeys(int(parameter.read(choice)) for choice in listed))
        return ParameterRange(parameter, min(indices), max(indices), choices=indices)
    scale = "linear"
    if isinstance(value, Mapping):
        keys = {read_choice(key, ("low", "high", "scale")): item for key, item in value.items()}
        scale = read_choice(keys.pop("scale", scale), ("linear", "log"))
        value = [keys[end] for end in ("low", "high") if end in keys]
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(
            f"{value!r:.60} is not a range. Write it as [low, high], or as "
            f"{{low: 0.01, high: 1, scale: log}}"
        )
    low, high = (parameter.check(parameter.read(end)) for end in value)
    if low > high:
        raise ValueError(f"[{low:g}, {high:g}] runs backwards. Put the lower end first")
    if scale == "log" and low <= 0:
        raise ValueError("a log scale needs positive ends. Raise low above 0")
    return ParameterRange(parameter, low, high, is_log=scale == "log")
