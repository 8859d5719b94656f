"""A segment, and its valuation of one product as a config gives it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import scipy
from pydantic import model_serializer, model_validator

from bundlesim.contract.blocks import Block, KeyProblem, number, read_numbers
from bundlesim.contract.parameters import Parameter, read_choice, share
from bundlesim.errors import suggest
from bundlesim.inputs.names import cell_text, is_total, is_unknown, plain_name
from bundlesim.inputs.numbers import Numeral, read_numeral
from bundlesim.studies.chapter3.valuations.families import (
    EMPIRICAL,
    FAMILIES,
    SCIPY,
    Family,
    family_of,
)

ROLES = ("primary", "secondary")
VALUE = Parameter("value", low=0.0)
LARGEST_SAMPLE = 100_000


class Distribution(Block):
    """`distribution`, beside that family's parameters."""

    distribution: str
    numbers: dict[str, float]
    values: tuple[float, ...] = ()
    """A sample. One from a file is kept too, so that a manifest records what was solved."""

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: object) -> dict[str, object]:
        if hasattr(data, "dist"):
            data = _as_a_mapping(data)
        if not isinstance(data, Mapping):
            raise ValueError(f"expected a distribution and its parameters, not {data!r:.60}")
        given = {plain_name(key): value for key, value in data.items() if value is not None}
        if "distribution" not in given:
            raise KeyProblem("distribution", "this key is missing. Add it")
        try:
            name = _read_name(given.pop("distribution"))
        except ValueError as error:
            raise KeyProblem("distribution", str(error)) from None
        sample = _take_sample(given) if name == EMPIRICAL else ()
        numbers = _read_parameters(name, family_of(name, sample), given)
        return {"distribution": name, "numbers": numbers, "values": sample}

    @model_serializer
    def _as_written(self) -> dict[str, object]:
        sample = {"values": list(self.values)} if self.values else {}
        return {"distribution": self.distribution, **self.numbers, **sample}

    @property
    def family(self) -> Family:
        """Its parameters' limits, and its mathematics."""
        return family_of(self.distribution, self.values)

    @cached_property
    def identity(self) -> str:
        """A text that two valuations share only if they are equal."""
        return self.model_dump_json()


class Segment(Block):
    """A named group of customers."""

    share: Annotated[float, number(share("share"))]
    primary: Distribution
    secondary: Distribution | None = None

    @property
    def valuations(self) -> dict[str, Distribution]:
        """By role."""
        given = {"primary": self.primary, "secondary": self.secondary}
        return {role: valuation for role, valuation in given.items() if valuation}


def _as_a_mapping(frozen: Any) -> dict[str, object]:
    """A frozen SciPy distribution, by its name and arguments."""
    name = frozen.dist.name
    if type(frozen.dist) is not type(getattr(scipy.stats, name, None)):
        raise ValueError(
            "this is none of the distributions in scipy.stats, so a run could not record it. Give "
            f"a large sample of it as {{'distribution': '{EMPIRICAL}', 'values': ...}}"
        )
    keys = [parameter.name for parameter in family_of(SCIPY + name).parameters]
    return {
        "distribution": SCIPY + name,
        **dict(zip(keys, frozen.args, strict=False)),
        **frozen.kwds,
    }


def _read_name(given: object) -> str:
    name = plain_name(given).replace("scipy.stats.", SCIPY)
    if name.startswith(SCIPY):
        family_of(name)
        return name
    return read_choice(given, [*FAMILIES, EMPIRICAL, f"{SCIPY}NAME"])


def _take_sample(given: dict[str, object]) -> tuple[float, ...]:
    """Remove its keys from `given`."""
    source, column, values = (given.pop(key, None) for key in ("file", "column", "values"))
    if (values is None) == (source is None):
        raise ValueError("a sample is given as values, or as file and column. Give one of the two")
    try:
        listed = values if source is None else _column_of(source, column)
        sample = read_numbers(listed, VALUE, LARGEST_SAMPLE)
        if len(set(sample)) < 2:
            raise ValueError("a sample needs two different values to show a spread. Add more")
    except ValueError as error:
        raise KeyProblem("values" if source is None else "file", str(error)) from None
    return tuple(sorted(sample))


def _column_of(source: object, column: object) -> list[float]:
    """Without its blank cells."""
    # Only here, so that a worker does not load pandas, which reading a table needs.
    from bundlesim.inputs.columns import read_columns
    from bundlesim.inputs.tables import Table, table_source

    def read(cell: object) -> Numeral:
        if not cell_text(cell):
            return Numeral(math.nan, math.nan)
        if is_unknown(cell_text(cell)):  # a dash would pass for zero
            raise ValueError(f"{cell!r} is no valuation. Give a number, or leave the cell empty")
        numeral = read_numeral(cell)
        VALUE.check(numeral.with_point)
        return numeral

    if column is None:
        raise ValueError("name the column of valuations in it with the key column")
    table = Table(table_source(source), [plain_name(column)])
    index = table.column(str(column))
    cells = read_columns(table, {"values": (index, read)}, {"first": 0})
    if is_total(cells.texts["first"][-1]):
        raise ValueError(
            f"{table.place(cells.lines[-1], 0)}: this looks like a total. Remove the row"
        )
    return [value for value in cells.numbers["values"].tolist() if not math.isnan(value)]


def _read_parameters(name: str, family: Family, given: Mapping[str, object]) -> dict[str, float]:
    wanted = {plain_name(parameter.name): parameter for parameter in family.parameters}
    known = {parameter.name for other in FAMILIES.values() for parameter in other.parameters}
    for key in given.keys() - known - wanted.keys():
        raise KeyProblem(key, f"unknown key; {suggest(key, wanted)}")
    required = [key for key, parameter in wanted.items() if parameter.default is None]
    if not set(required) <= given.keys() <= wanted.keys():
        raise ValueError(
            f"a {name} valuation takes {' and '.join(wanted)}, but this one has "
            f"{', '.join(given) or 'neither'}. Give exactly those"
        )
    numbers = {}
    for key, parameter in wanted.items():
        try:
            numbers[parameter.name] = parameter.read(given.get(key, parameter.default))
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
    if family.problem_with and (problem := family.problem_with(**numbers)):
        raise ValueError(problem)
    return numbers
