"""The axes of a grid: a value, a list, a range, or pairs."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from bundlesim.contract.blocks import Block, validate
from bundlesim.contract.parameters import UNLIMITED, Parameter, Schema
from bundlesim.errors import suggest, warn
from bundlesim.inputs.documents import Document
from bundlesim.inputs.numbers import read_number
from bundlesim.inputs.text import plain_name

MOST_AXIS_POINTS = 1_000_000


@dataclass(frozen=True)
class Axis:
    """One dimension of the grid. Each point has a value for each column."""

    name: str
    columns: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]

    def plain(self) -> list[Any]:
        """The points as a config would list them."""
        points = [
            [UNLIMITED if math.isnan(x) else int(x) if x.is_integer() else x for x in point]
            for point in self.points
        ]
        return [point if len(point) > 1 else point[0] for point in points]


class _Range(Block):
    start: Any
    stop: Any
    step: Any


def read_grid(grid: Mapping[str, Any], schema: Schema, document: Document) -> tuple[Axis, ...]:
    """Read and check every axis."""
    axes: list[Axis] = []
    for key, value in grid.items():
        name, keys = plain_name(key), ("grid", key)
        if name not in schema.names:
            raise document.error(keys, f"unknown parameter; {suggest(name, schema.names)}")
        columns = schema.columns_of(name)
        for other in axes:
            if set(other.columns) & set(columns):
                raise document.error(keys, f"{other.name} sets the same parameter. Keep one")
        parameters = [schema[column] for column in columns]
        points = []
        for index, item in enumerate(_items(value, parameters, document, keys)):
            try:
                parts = zip(parameters, split_pair(item) if columns[1:] else [item], strict=True)
                points.append(tuple(parameter.read(part) for parameter, part in parts))
            except ValueError as error:
                raise document.error((*keys, index), str(error)) from None
        if not points:
            raise document.error(keys, "the axis is empty. Give it a value, or remove the key")
        if len(set(points)) < len(points):
            warn(f"{document.place(*keys)}: {name} repeats a value, which then counts twice.")
        if doubt := parameters[0].doubt(max(points)[0]):
            warn(f"{document.place(*keys)}: {doubt}")
        axes.append(Axis(name, columns, tuple(points)))
    return tuple(axes)


def split_pair(item: Any) -> list[Any]:
    """The two halves of [2, 1] or "2:1"."""
    parts = re.split(r":|, ", item.strip("[]() ")) if isinstance(item, str) else item
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError(f"{item!r:.60} is not a pair. Write it as [2, 1] or 2:1")
    return list(parts)


def _items(
    value: Any, parameters: list[Parameter], document: Document, keys: tuple[str, str]
) -> list[Any]:
    if isinstance(value, Mapping):
        bounds = validate(_Range, value, document, keys)
        try:
            return _expand(bounds, parameters[0].percent)
        except ValueError as error:
            raise document.error(keys, str(error)) from None
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [] if value is None else [value]
    if len(value) > MOST_AXIS_POINTS:
        raise document.error(keys, f"an axis may have {MOST_AXIS_POINTS:,} points. Use fewer")
    is_flat = all(not isinstance(item, list | tuple) and ":" not in str(item) for item in value)
    return [value] if len(parameters) == 2 and is_flat and value else list(value)


def _expand(bounds: _Range, percent: bool) -> list[float]:
    """Exact arithmetic keeps 0.1 + 2 × 0.1 at 0.3, and the stop in the range."""
    start, stop, step = (
        Fraction(repr(read_number(value, percent)))
        for value in (bounds.start, bounds.stop, bounds.step)
    )
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(
            f"a step of {bounds.step} never gets from {bounds.start} to {bounds.stop}. Change it"
        )
    count = int((stop - start) / step + Fraction("1e-9")) + 1
    if count > MOST_AXIS_POINTS:
        raise ValueError(
            f"a step of {bounds.step} gives over {MOST_AXIS_POINTS:,} points. Use a larger step"
        )
    return [float(start + index * step) for index in range(count)]
