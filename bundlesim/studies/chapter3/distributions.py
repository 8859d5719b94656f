"""The families of valuations that a config can name, and a segment that has them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import model_serializer, model_validator

from bundlesim.contract.blocks import Block, KeyProblem, number
from bundlesim.contract.parameters import Columns, Parameter, read_choice, require, share
from bundlesim.errors import suggest
from bundlesim.inputs.names import plain_name
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.valuations import (
    Gamma,
    Lognormal,
    Uniform,
    Valuation,
    Weibull,
)

ROLES = ("primary", "secondary")


class Rule(NamedTuple):
    """What a family's parameters must meet together."""

    holds: Callable[..., Array | bool]
    remedy: str


@dataclass(frozen=True)
class Family:
    """A distribution, which is built from its parameters by their names."""

    build: Callable[..., Valuation]
    parameters: tuple[Parameter, ...]
    rule: Rule | None = None

    def valuation(self, numbers: Columns) -> Valuation:
        """For a batch. Raises `BadInstance`."""
        if self.rule:
            require(self.rule.holds(**numbers), (), self.rule.remedy)
        return self.build(**numbers)


SHAPE = Parameter("shape", 0.3, 200)
FAMILIES = {
    "weibull": Family(Weibull, (Parameter("scale"), SHAPE)),
    "gamma": Family(Gamma, (Parameter("scale"), SHAPE)),
    "lognormal": Family(Lognormal, (Parameter("median"), Parameter("sigma", 0.005, 2.5))),
    "uniform": Family(
        Uniform,
        (Parameter("low", low=0.0), Parameter("high")),
        Rule(lambda low, high: low <= 0.999 * high, "low is not clearly below high. Move one"),
    ),
}


class Distribution(Block):
    """A segment's valuation of one product: `distribution`, beside that family's parameters."""

    distribution: str
    numbers: dict[str, float]

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: object) -> dict[str, object]:
        if not isinstance(data, Mapping):
            raise ValueError(f"expected a distribution and its parameters, not {data!r:.60}")
        given = {plain_name(key): value for key, value in data.items() if value is not None}
        if "distribution" not in given:
            raise KeyProblem("distribution", "this key is missing. Add it")
        try:
            name = read_choice(given.pop("distribution"), list(FAMILIES))
        except ValueError as error:
            raise KeyProblem("distribution", str(error)) from None
        return {"distribution": name, "numbers": _read_numbers(name, given)}

    @model_serializer
    def _as_written(self) -> dict[str, object]:
        return {"distribution": self.distribution, **self.numbers}

    @property
    def family(self) -> Family:
        """Its parameters' limits, and its mathematics."""
        return FAMILIES[self.distribution]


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


def _read_numbers(name: str, given: Mapping[str, object]) -> dict[str, float]:
    family = FAMILIES[name]
    wanted = [parameter.name for parameter in family.parameters]
    known = {parameter.name for other in FAMILIES.values() for parameter in other.parameters}
    for key in given.keys() - known:
        raise KeyProblem(key, f"unknown key; {suggest(key, wanted)}")
    if given.keys() != set(wanted):
        raise ValueError(
            f"a {name} valuation takes {' and '.join(wanted)}, but this one has "
            f"{', '.join(given) or 'neither'}. Give exactly those"
        )
    numbers = {}
    for parameter in family.parameters:
        try:
            numbers[parameter.name] = parameter.read(given[parameter.name])
        except ValueError as error:
            raise KeyProblem(parameter.name, str(error)) from None
    if family.rule and not family.rule.holds(**numbers):
        raise ValueError(family.rule.remedy)
    return numbers
