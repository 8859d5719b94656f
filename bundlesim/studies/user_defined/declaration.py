"""What a user writes to declare a study: its parameters, its function and its measures."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from bundlesim.config.loading import COMMON_KEYS
from bundlesim.contract import parameters as contract
from bundlesim.contract.solver import STATUS_COLUMNS
from bundlesim.errors import InputError
from bundlesim.inputs.names import plain_name

RESERVED = (*COMMON_KEYS, *STATUS_COLUMNS)


@dataclass(frozen=True)
class Parameter:
    """A number that can vary between instances. Both ends belong to its range.

    With no `default` a config must give it, and with `math.nan` it is optional.
    """

    name: str
    low: float = -math.inf
    high: float = math.inf
    default: float | None = None
    whole: bool = False

    def __post_init__(self) -> None:
        place = f"Parameter({self.name!r})"
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise InputError(f"{place}: name it as an argument of a function, such as unit_cost.")
        numbers: list[object] = [self.low, self.high, 0 if self.default is None else self.default]
        if not all(isinstance(number, Real) for number in numbers):
            raise InputError(f"{place}: low, high and default must be numbers.")
        if not self.low <= self.high:
            raise InputError(f"{place}: low is above high. Swap them.")
        if self.default is not None and not math.isnan(self.default):
            try:
                contract.ParameterSpec(**vars(self)).check(self.default)
            except ValueError as error:
                raise InputError(f"{place}: the default {error}.") from None


@dataclass(frozen=True)
class Study:
    """A model of your own, for `run`, `store_run` and `estimate_run`.

    `solve` takes one instance's parameters by name, and returns its results by name. `measures`
    has the results that a report follows, each with what to call it. With `batched`, `solve`
    takes arrays and returns arrays.
    """

    name: str
    parameters: Sequence[Parameter]
    solve: Callable[..., Mapping[str, Any]]
    measures: Mapping[str, str]
    batched: bool = False
    inputs: Sequence[str | Path] = ()

    def __post_init__(self) -> None:
        place = f"Study({self.name!r})"
        if not (isinstance(self.name, str) and re.fullmatch(r"\w[\w -]{0,59}", self.name)):
            raise InputError(f"{place}: name it with up to 60 letters, digits, spaces and dashes.")
        if not _holds_only(self.parameters, list | tuple, Parameter):
            raise InputError(f'{place}: give parameters as a list, such as [Parameter("cost")].')
        if not _holds_only(self.measures, Mapping, str) or not all(
            isinstance(title, str) and title for title in self.measures.values()
        ):
            raise InputError(f'{place}: give measures with their titles, as in {{"y": "Profit"}}.')
        if isinstance(self.inputs, str) or (
            self.inputs and not _holds_only(self.inputs, list | tuple, str | Path)
        ):
            raise InputError(f'{place}: give inputs as a list of paths, such as ["costs.csv"].')
        names = [parameter.name for parameter in self.parameters]
        try:
            refuse_clashes([*names, *self.measures])
            inspect.signature(self.solve).bind(**dict.fromkeys(names))
        except ValueError as error:
            raise InputError(f"{place}: {error}.") from None
        except TypeError as error:
            raise InputError(
                f"{place}: solve must be a function of {', '.join(names)} ({error})."
            ) from None


def refuse_clashes(names: Sequence[str], reserved: Sequence[str] = RESERVED) -> None:
    """Raises `ValueError` unless each can be a column of its own."""
    seen: dict[str, str] = {}
    for name in names:
        if plain_name(name) in reserved:
            raise ValueError(f"bundlesim itself uses the name {name}. Choose another")
        if earlier := seen.get(plain_name(name)):
            raise ValueError(
                f"{earlier} and {name} would be the same column, as case is ignored. Rename one"
            )
        seen[plain_name(name)] = name


def _holds_only(items: Any, container: Any, kind: Any) -> bool:
    is_filled = isinstance(items, container) and bool(items)
    return is_filled and all(isinstance(item, kind) for item in items)
