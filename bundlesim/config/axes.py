"""The axes of a grid: a value, a list, a range, or pairs."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bundlesim.contract.blocks import ConfigBlock, validate
from bundlesim.contract.parameters import UNLIMITED, ParameterSpec, Schema
from bundlesim.errors import suggest, warn
from bundlesim.inputs.documents import Document
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.numbers import read_number

MOST_AXIS_POINTS = 1_000_000
MOST_INSTANCES = 20_000_000


@dataclass(frozen=True)
class GridAxis:
    """One dimension of the grid. Each point has a value for each column."""

    name: str
    columns: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]
    choices: tuple[str | bool, ...] = ()
    """If given, each point is an index into these."""

    def plain(self) -> list[Any]:
        """Return the points in the form in which a config lists them."""
        if self.choices:
            return [self.choices[int(index)] for (index,) in self.points]
        points = [
            [
                UNLIMITED if math.isnan(value) else int(value) if value.is_integer() else value
                for value in point
            ]
            for point in self.points
        ]
        return [point if len(point) > 1 else point[0] for point in points]


class _Range(ConfigBlock):
    start: Any
    stop: Any
    step: Any


def read_grid(grid: Mapping[str, Any], schema: Schema, document: Document) -> tuple[GridAxis, ...]:
    """Read and check every axis."""
    axes: list[GridAxis] = []
    ranges = {
        key: _range_as_fractions(value, key, schema, document)
        for key, value in grid.items()
        if isinstance(value, Mapping)
    }
    listed = [
        len(values)
        for key, values in grid.items()
        if isinstance(values, list | range) and plain_name(key) not in schema.pairs
    ]
    refuse_too_many(math.prod([*listed, *(len(points) for points, _ in ranges.values())]), document)
    for key, value in grid.items():
        name = schema.name_for(key)
        keys = ("grid", key)
        if name not in schema.names:
            raise document.error(keys, f"unknown parameter; {suggest(name, schema.names)}")
        columns = schema.columns_of(name)
        for other in axes:
            if set(other.columns) & set(columns):
                raise document.error(keys, f"{other.name} sets the same parameter. Keep one")
        parameters = [schema[column] for column in columns]
        points = []
        if key in ranges:
            value = [numerator / ranges[key][1] for numerator in ranges[key][0]]
        for index, item in enumerate(_axis_items(value, parameters, document, keys)):
            try:
                parts = zip(parameters, split_pair(item) if columns[1:] else [item], strict=True)
                points.append(tuple(parameter.read(part) for parameter, part in parts))
            except ValueError as error:
                raise document.error((*keys, index), str(error)) from None
        if not points:
            raise document.error(keys, "the axis is empty. Give it a value, or remove the key")
        if len(set(points)) < len(points):
            warn(f"{document.place(*keys)}: {name} repeats a value, which then counts twice.")
        if warning := parameters[0].warning_for(max(points)[0]):
            warn(f"{document.place(*keys)}: {warning}")
        axes.append(GridAxis(name, columns, tuple(points), parameters[0].choices))
    return tuple(axes)


def refuse_too_many(count: int, document: Document) -> None:
    """Raise `InputError` if a run would have more instances than the limit."""
    if count > MOST_INSTANCES:
        raise document.error(
            ("grid",),
            f"this makes at least {count:,} instances, and a run may have {MOST_INSTANCES:,}. Use "
            "fewer values, or split the run",
        )


def split_pair(item: Any) -> list[Any]:
    """Split a pair that is written as [2, 1] or "2:1" into its two values."""
    parts = re.split(r":|, ", item.strip("[]() ")) if isinstance(item, str) else item
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError(f"{item!r:.60} is not a pair. Write it as [2, 1] or 2:1")
    return list(parts)


def _axis_items(
    value: Any, parameters: list[ParameterSpec], document: Document, keys: tuple[str, str]
) -> list[Any]:
    if hasattr(value, "tolist"):  # from NumPy or pandas
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [] if value is None else [value]
    if len(value) > MOST_AXIS_POINTS:
        raise document.error(keys, f"an axis may have {MOST_AXIS_POINTS:,} points. Use fewer")
    is_flat = len(parameters) == 2 and all(
        not isinstance(item, list | tuple) and ":" not in str(item) for item in value
    )
    return [value] if is_flat and value else list(value)


def _range_as_fractions(
    value: Any, key: str, schema: Schema, document: Document
) -> tuple[range, int]:
    """Return a range's points as integer numerators and a common denominator.

    They can be counted without being listed, and exact arithmetic keeps the stop in the range.
    """
    keys = ("grid", key)
    bounds = validate(_Range, value, document, ("grid", key))
    name = schema.name_for(key)
    percent = any(parameter.percent for parameter in schema.parameters if parameter.name == name)
    try:
        ends = bounds.start, bounds.stop, bounds.step
        start, stop, step = (Fraction(repr(read_number(end, percent))) for end in ends)
    except ValueError as error:
        raise document.error(keys, str(error)) from None
    if step == 0 or (stop - start) / step < 0:
        raise document.error(
            keys, f"a step of {ends[2]} never gets from {ends[0]} to {ends[1]}. Change it"
        )
    count = int((stop - start) / step + Fraction("1e-9")) + 1
    if count == 1 and stop != start:
        warn(
            f"{document.place(*keys)}: a step of {ends[2]} is larger than the range from {ends[0]} "
            f"to {ends[1]}, so {key} has one value only. Check the step, and its % sign."
        )
    if count > MOST_AXIS_POINTS:
        raise document.error(
            keys, f"a step of {ends[2]} gives over {MOST_AXIS_POINTS:,} points. Use a larger step"
        )
    denominator = math.lcm(start.denominator, step.denominator)
    first = int(start * denominator)
    stride = int(step * denominator)
    return range(first, first + count * stride, stride), denominator
