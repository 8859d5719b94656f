"""A segment, and its valuation of one product as a config gives it."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import scipy
from pydantic import model_serializer, model_validator

from bundlesim.contract.blocks import ConfigBlock, KeyProblem, number, read_numbers
from bundlesim.contract.parameters import LARGEST, ParameterSpec, read_choice, share
from bundlesim.errors import suggest, warn
from bundlesim.inputs.names import plain_name
from bundlesim.prose import joined
from bundlesim.studies.chapter3.valuations.families import (
    EMPIRICAL,
    FAMILIES,
    SCIPY,
    Family,
    family_of,
    likely_mistake,
)

ROLES = ("primary", "secondary")
VALUE = ParameterSpec("value", low=0.0)
LARGEST_SAMPLE = 100_000
ENDLESS = re.compile(r"([+-]?)(\.?inf(inity)?|∞)")
"""An open bound. It is held as a huge one, which a manifest can record."""
SCIPY_NAMES = {
    **dict.fromkeys(["normal", "gauss", "gaussian"], "norm"),
    **dict.fromkeys(["truncated_normal", "truncnormal"], "truncnorm"),
    "exponential": "expon",
    "triangular": "triang",
}


class Distribution(ConfigBlock):
    """A family of distributions, named by `distribution`, and its parameters."""

    distribution: str
    numbers: dict[str, float]
    values: tuple[float, ...] = ()
    """A sample of valuations. One from a file is kept too, so that the manifest records it."""
    receipt: str = ""

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: object) -> dict[str, object]:
        if hasattr(data, "dist"):
            data = _as_a_mapping(data)
        if hasattr(data, "cdf"):
            raise ValueError(
                "a run cannot record this kind of SciPy object. Give a frozen distribution, such "
                f"as scipy.stats.norm(50, 15), or a large sample, as {{'distribution': "
                f"'{EMPIRICAL}', 'values': its.sample(50_000).clip(0)}}"
            )
        if not isinstance(data, Mapping):
            raise ValueError(f"expected a distribution and its parameters, not {data!r:.60}")
        given = {plain_name(key): value for key, value in data.items() if value is not None}
        if "distribution" not in given:
            raise KeyProblem("distribution", "this key is missing. Add it")
        try:
            name = _read_name(given.pop("distribution"))
        except ValueError as error:
            raise KeyProblem("distribution", str(error)) from None
        sample, receipt = _take_sample(given) if name == EMPIRICAL else ((), "")
        numbers = _read_parameters(name, family_of(name, sample), given)
        if warning := likely_mistake(name, numbers):
            warn(warning)
        return {"distribution": name, "numbers": numbers, "values": sample, "receipt": receipt}

    @model_serializer
    def _as_written(self) -> dict[str, object]:
        sample = {"values": list(self.values)} if self.values else {}
        return {"distribution": self.distribution, **self.numbers, **sample}

    @property
    def family(self) -> Family:
        """The family, which holds the parameters' limits and builds the distribution."""
        return family_of(self.distribution, self.values)

    @cached_property
    def identity(self) -> str:
        """A text that two valuations share only if they are equal."""
        return self.model_dump_json()


class Segment(ConfigBlock):
    """A named group of customers."""

    share: Annotated[float, number(share("share"))]
    primary: Distribution
    secondary: Distribution | None = None

    @property
    def valuations(self) -> dict[str, Distribution]:
        """The segment's distributions, keyed by "primary" and "secondary"."""
        given = {"primary": self.primary, "secondary": self.secondary}
        return {role: valuation for role, valuation in given.items() if valuation}


def _as_a_mapping(frozen: Any) -> dict[str, object]:
    """Convert a frozen SciPy distribution to its name and arguments."""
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
    in_scipy = SCIPY_NAMES.get(name, name)
    if name not in FAMILIES and hasattr(getattr(scipy.stats, in_scipy, None), "pdf"):
        takes = joined([parameter.name for parameter in family_of(SCIPY + in_scipy).parameters])
        raise ValueError(f"{given!r} is SciPy's. Write {SCIPY}{in_scipy}, which takes {takes}")
    return read_choice(given, [*FAMILIES, EMPIRICAL, f"{SCIPY}NAME"])


def _take_sample(given: dict[str, Any]) -> tuple[tuple[float, ...], str]:
    """Remove a sample's keys from `given`, and return it with a note on its file."""
    source, column, values = (given.pop(key, None) for key in ("file", "column", "values"))
    if (values is None) == (source is None):
        raise ValueError("a sample is given as values, or as file and column. Give one of the two")
    try:
        listed, receipt = (
            (_drop_missing(values), "") if source is None else _read_sample_file(source, column)
        )
        sample = read_numbers(listed, VALUE, LARGEST_SAMPLE)
        if len(set(sample)) < 2:
            raise ValueError("a sample needs two different values to show a spread. Add more")
    except ValueError as error:
        raise KeyProblem("values" if source is None else "file", str(error)) from None
    return tuple(sorted(sample)), receipt


def _drop_missing(values: Any) -> object:
    """Drop the missing values of Python, NumPy and pandas from a sequence."""
    listed = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(listed, list | tuple):
        return listed
    return [
        value
        for value in listed
        if isinstance(value, str) or str(value) not in ("None", "nan", "<NA>")
    ]


def _read_sample_file(source: object, column: object) -> tuple[object, str]:
    # Only here, so that a worker does not load pandas, which reading a table needs.
    from bundlesim.studies.chapter3.valuations.surveys import read_answers

    return read_answers(source, column, VALUE)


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
            value = given.get(key, parameter.default)
            is_a_shape = name.startswith(SCIPY) and parameter.default is None
            if is_a_shape and (endless := ENDLESS.fullmatch(str(value).casefold())):
                value = -LARGEST if endless[1] == "-" else LARGEST
            numbers[parameter.name] = parameter.read(value)
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
    if family.problem_with and (problem := family.problem_with(**numbers)):
        raise ValueError(problem)
    return numbers
