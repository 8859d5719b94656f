"""The types with which a study declares its parameters and switches."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bundlesim.errors import suggest
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.numbers import read_flag, read_number
from bundlesim.models.arrays import Array

READINGS = ("published", "literal", "corrected")
UNLIMITED = "unlimited"
SMALLEST = 1e-6
LARGEST = 1e9
"""The range of prices, costs and other positive amounts."""

LARGEST_WHOLE = 2**53
TOO_LARGE = f"is too large to be held exactly. Use a whole number of up to {LARGEST_WHOLE:,}"
Columns = dict[str, Array]


@dataclass(frozen=True)
class ParameterSpec:
    """A numeric input that can vary between instances. A default of NaN makes it optional."""

    name: str
    low: float = SMALLEST
    high: float = LARGEST
    default: float | None = None
    whole: bool = False
    percent: bool = False
    """Whether it is a share, rate or load, and so can be written as 20%."""
    is_decision: bool = False
    """Whether the user chooses its value, in which case it cannot be uncertain."""
    is_factor: bool = False
    """Whether it is a multiplier, whose range is sampled uniformly in its logarithm."""
    can_be_unlimited: bool = False
    """Whether it can be written as `unlimited`, which is then held as NaN."""
    is_extra: bool = False
    """Whether a run has this column only if the config sets it."""

    choices: tuple[str | bool, ...] = ()
    """If given, its value is one of these. Until an instance is built, it is held as an index."""

    @property
    def range_in_words(self) -> str:
        """The allowed range as a phrase, or an empty string if there is no limit."""
        if self.choices:
            return f"one of {', '.join(map(str, self.choices))}"
        low, high = (f"{end:,.12g}" for end in (self.low, self.high))
        if math.isinf(self.low):
            return "" if math.isinf(self.high) else f"up to {high}"
        return f"from {low} up" if math.isinf(self.high) else f"from {low} to {high}"

    def is_unlimited(self, value: object) -> bool:
        """Return whether a value says "unlimited", and this parameter allows that."""
        return self.can_be_unlimited and isinstance(value, str) and plain_name(value) == UNLIMITED

    def read(self, value: object) -> float:
        """Parse and check a config value."""
        if self.is_unlimited(value):
            return math.nan
        if self.choices:
            return float(self.choices.index(read_level(value, self.choices)))
        refuse_inexact_integer(value)
        return self.check(read_number(value, self.percent))

    def check(self, number: float) -> float:
        """Return `number`, or raise `ValueError` if the parameter cannot take it."""
        if not self.low <= number <= self.high:
            remedy = f"Use a value {self.range_in_words}"
            if self.can_be_unlimited:
                remedy += f", or {UNLIMITED}"
            if self.percent and self.low <= number / 100 <= self.high and abs(number) >= 2:
                remedy += f", or write {number:g}% if that is meant"
            raise ValueError(f"{number:.12g} is out of range. {remedy}")
        if self.whole and abs(number) > LARGEST_WHOLE:
            raise ValueError(f"{number:.17g} {TOO_LARGE}")
        if self.whole and not float(number).is_integer():
            raise ValueError(f"{number:.12g} is not a whole number. Round it")
        return number

    def accepts(self, numbers: Array) -> Array:
        """Return which values are allowed. NaN stands for an omitted value and is accepted."""
        fits = (numbers >= self.low) & (numbers <= self.high)
        if self.whole:
            fits &= (numbers == np.rint(numbers)) & (np.abs(numbers) <= LARGEST_WHOLE)
        return np.asarray(fits | np.isnan(numbers))

    def warning_for(self, largest: float) -> str | None:
        """Return a warning if a valid value looks like a percentage that lacks its % sign."""
        if self.percent and largest > 1:
            return (
                f"{self.name} is {largest:g}, which means {100 * largest:g}%. If you meant "
                f"{largest:g}%, write {largest / 100:g} or {largest:g}%."
            )
        return None


def refuse_inexact_integer(value: object) -> None:
    """Raise `ValueError` for an integer that conversion to a float would alter."""
    text = str(value).strip()
    if len(text) > 15 and re.fullmatch(r"[-+]?\d{1,300}", text) and int(float(text)) != int(text):
        raise ValueError(f"{text:.40} {TOO_LARGE}")


def share(name: str, default: float | None = None) -> ParameterSpec:
    """Return a parameter that ranges from 0 to 1 and can be written as a percentage."""
    return ParameterSpec(name, 0.0, 1.0, default, percent=True)


def optional_column(parameter: ParameterSpec) -> ParameterSpec:
    """Return a decision parameter that has a column only if the config sets it."""
    return replace(parameter, default=math.nan, is_decision=True, is_extra=True)


@dataclass(frozen=True)
class ParameterRange:
    """A parameter with the lower and upper end of the range from which it is sampled."""

    parameter: ParameterSpec
    low: float
    high: float

    is_log: bool = False
    """Whether the range is sampled uniformly in its logarithm."""
    choices: tuple[int, ...] = ()
    """For a parameter with choices, the indices of those to sample in place of a range."""

    def at(self, place: Array) -> Array:
        """Map positions from 0 to 1 to values in the range."""
        if self.choices:
            index = np.minimum(place * len(self.choices), len(self.choices) - 1).astype(int)
            return np.asarray(np.take(self.choices, index), dtype=float)
        high = self.high + self.parameter.whole
        values = self.low + place * (high - self.low)
        if self.is_log or self.parameter.is_factor:
            values = np.minimum(self.low * (high / self.low) ** place, high)
        return np.asarray(
            np.minimum(np.floor(values), self.high) if self.parameter.whole else values
        )

    def plain(self) -> object:
        """Return the range in the form in which a config gives it."""
        if self.choices:
            return [self.parameter.choices[index] for index in self.choices]
        if self.is_log:
            return {"low": self.low, "high": self.high, "scale": "log"}
        return [self.low, self.high]


@dataclass(frozen=True)
class Switch:
    """An assumption that the dissertation leaves open, and each reading's choice."""

    name: str
    meaning: str
    published: str | bool
    literal: str | bool
    corrected: str | bool
    costly: tuple[str, ...] = ()
    """Values that no reading takes, and that take far longer to solve."""
    before: str | None = None
    """The value that applies to runs stored before this switch existed."""
    is_for_reports: bool = False
    """Whether it changes only how results are summed up, and not the results."""

    @property
    def choices(self) -> tuple[str | bool, ...]:
        """Every value that some reading takes."""
        return tuple(dict.fromkeys(getattr(self, reading) for reading in READINGS))

    def read(self, value: object) -> str | bool:
        """Parse and check a config value."""
        if isinstance(self.published, bool):
            return read_flag(value)
        return read_choice(value, [str(choice) for choice in (*self.choices, *self.costly)])


def read_level(value: object, levels: Sequence[str | bool]) -> str | bool:
    """Return the level that `value` names, preferring its exact spelling, or raise `ValueError`."""
    if isinstance(levels[0], bool):
        if (flag := read_flag(value)) not in levels:
            raise ValueError(f"{value!r} is not allowed. Use {levels[0]}")
        return flag
    return str(value) if str(value) in levels else read_choice(value, [*map(str, levels)])


def read_choice(value: object, choices: list[str] | tuple[str, ...]) -> str:
    """Return the choice that `value` names, ignoring case, or raise `ValueError`."""
    for choice in choices:
        if plain_name(choice) == plain_name(value):
            return choice
    raise ValueError(f"{value!r} is unknown; {suggest(str(value), choices)}")


@dataclass(frozen=True)
class Schema:
    """The parameters of a study."""

    parameters: tuple[ParameterSpec, ...]
    pairs: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The axes that set two columns at once, with the names of those columns."""
    alternatives: tuple[tuple[tuple[str, ...], ...], ...] = ()
    """Sets of groups of parameters. Exactly one group of each set is given."""

    def __getitem__(self, name: str) -> ParameterSpec:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    @property
    def names(self) -> list[str]:
        """Every key of a grid, which is also every column of an instances file."""
        return [*(parameter.name for parameter in self.parameters), *self.pairs]

    def name_for(self, key: object) -> str:
        """Return the schema's spelling of a key, ignoring differences of case and spacing."""
        plain = plain_name(key)
        matches = [name for name in self.names if plain_name(name) == plain]
        return str(key) if key in matches else next(iter(matches), plain)

    def columns_of(self, name: str) -> tuple[str, ...]:
        """Return the columns that an axis sets."""
        return self.pairs.get(name, (name,))

    def rivals_of(self, name: str) -> set[str]:
        """Return the parameters that give the same input in another form, and so exclude `name`."""
        return {
            rival
            for groups in self.alternatives
            if any(name in group for group in groups)
            for group in groups
            if name not in group
            for rival in group
        }


class BadInstance(ValueError):
    """Parameters that are each in range but do not fit together."""

    def __init__(self, row: int, names: tuple[str, ...], remedy: str) -> None:
        super().__init__(remedy)
        self.row = row
        self.names = names


def require(holds: Any, names: tuple[str, ...], remedy: str) -> None:
    """Raise `BadInstance` for the first row where `holds` is false."""
    if not np.all(holds):
        raise BadInstance(int(np.argmin(holds)), names, remedy)
