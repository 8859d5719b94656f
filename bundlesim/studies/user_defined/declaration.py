"""The classes with which a user declares a study: its parameters, function and measures."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from bundlesim.config.loading import COMMON_KEYS
from bundlesim.contract.parameters import ParameterSpec
from bundlesim.contract.solver import STATUS_COLUMNS
from bundlesim.errors import InputError
from bundlesim.inputs.names import cell_text, plain_name

RNG = "rng"
BATCHED_RNG = (
    "a batched solve cannot take rng, because its draws would depend on the batch. "
    "Remove batched=True"
)
RESERVED = (*COMMON_KEYS, *STATUS_COLUMNS)


@dataclass(frozen=True)
class Parameter:
    """An input of a user-defined study that can vary between instances.

    Parameters
    ----------
    name : str
        The name of the argument of `solve`, which is also its key in a config.
    low, high : float, optional
        The allowed range, including both ends. By default any finite number is allowed.
    default : float, str or bool, optional
        The value if a config gives none. Without it the parameter is required. A default of
        `math.nan` makes a number optional.
    whole : bool, optional
        Whether the value must be an integer, which `solve` then receives as an `int`.
    choices : list of str or list of bool, optional
        The allowed values of a categorical parameter, such as the names of policies.

    Examples
    --------
    >>> order = Parameter("order", low=0, whole=True)
    >>> policy = Parameter("policy", choices=["lose", "rush"], default="lose")
    """

    name: str
    low: float = -math.inf
    high: float = math.inf
    default: float | str | None = None
    whole: bool = False
    choices: Sequence[str] | Sequence[bool] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise InputError(
                f"Parameter({self.name!r}): name it as an argument of a function, such as "
                "unit_cost."
            )
        try:
            self._check_range() if self.choices is None else self._check_choices(self.choices)
        except ValueError as error:
            raise InputError(f"Parameter({self.name!r}): {error}.") from None

    def _check_range(self) -> None:
        default = math.nan if self.default is None else self.default
        numbers: list[object] = [self.low, self.high, default]
        if isinstance(default, str) or not all(isinstance(number, Real) for number in numbers):
            raise ValueError("low, high and default must be numbers. For text, give choices")
        if not self.low <= self.high:
            raise ValueError("low is above high. Swap them")
        if not math.isnan(default):
            try:
                ParameterSpec(self.name, self.low, self.high, whole=self.whole).check(default)
            except ValueError as error:
                raise ValueError(f"the default {error}") from None

    def _check_choices(self, choices: Sequence[object]) -> None:
        are_texts = _is_nonempty_collection_of(choices, list | tuple, str) and all(
            choice and choice == cell_text(choice) for choice in choices
        )
        if not (are_texts or _is_nonempty_collection_of(choices, list | tuple, bool)):
            raise ValueError(
                'give choices as a list of names, such as ["lose", "rush"], or as [True, False]'
            )
        if len(set(choices)) < len(choices):
            raise ValueError("a choice is listed twice. Remove one")
        if self.whole or math.isfinite(self.low) or math.isfinite(self.high):
            raise ValueError("a parameter with choices has no low, high or whole. Remove them")
        if self.default is not None and self.default not in choices:
            raise ValueError(f"the default {self.default!r} is not among the choices")


@dataclass(frozen=True)
class Study:
    """A user-defined model, for `run`, `store_run` and `estimate_run`.

    Parameters
    ----------
    name : str
        The study's name, which is also the name of its default results folder.
    parameters : list of Parameter
        The inputs that a config can vary.
    solve : callable
        A function that takes one instance's parameters by name, and returns a dict of results. It
        may raise `Infeasible`. If it has an argument `rng`, it receives a `numpy.random.Generator`
        that depends only on the seed and the replication.
    measures : mapping of str to str
        The results that a report summarises, each with its title.
    batched : bool, optional
        Whether `solve` takes and returns arrays with one element per instance.
    inputs : list of path, optional
        The data files or folders on which the results depend. They are relative to the study's
        file, or to the current folder if the study is passed as an object.

    Examples
    --------
    >>> import bundlesim
    >>> study = Study("square", [Parameter("x")], lambda x: {"y": x**2}, {"y": "The square"})
    >>> bundlesim.run(study, {"grid": {"x": [1, 2, 3]}})["y"].tolist()
    [1.0, 4.0, 9.0]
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
        if not _is_nonempty_collection_of(self.parameters, list | tuple, Parameter):
            raise InputError(f'{place}: give parameters as a list, such as [Parameter("cost")].')
        if not _is_nonempty_collection_of(self.measures, Mapping, str) or not all(
            isinstance(title, str) and title for title in self.measures.values()
        ):
            raise InputError(f'{place}: give measures with their titles, as in {{"y": "Profit"}}.')
        if isinstance(self.inputs, str) or (
            self.inputs and not _is_nonempty_collection_of(self.inputs, list | tuple, str | Path)
        ):
            raise InputError(f'{place}: give inputs as a list of paths, such as ["costs.csv"].')
        names = [parameter.name for parameter in self.parameters]
        try:
            refuse_clashes([*names, *self.measures])
            signature = inspect.signature(self.solve)
            rng = None if RNG in names else signature.parameters.get(RNG)
            if rng and self.batched and rng.default is rng.empty:
                raise ValueError(BATCHED_RNG)
            signature.bind(**dict.fromkeys([*names, RNG] if rng else names))
        except ValueError as error:
            raise InputError(f"{place}: {error}.") from None
        except TypeError as error:
            raise InputError(
                f"{place}: solve must be a function of {', '.join(names)} ({error})."
            ) from None


def refuse_clashes(names: Sequence[str], reserved: Sequence[str] = RESERVED) -> None:
    """Raise `ValueError` unless each name can be a column of its own."""
    seen: dict[str, str] = {}
    for name in names:
        if plain_name(name) in reserved:
            raise ValueError(f"bundlesim itself uses the name {name}. Choose another")
        if earlier := seen.get(plain_name(name)):
            raise ValueError(
                f"{earlier} and {name} would be the same column, as case is ignored. Rename one"
            )
        seen[plain_name(name)] = name


def _is_nonempty_collection_of(items: Any, container: Any, kind: Any) -> bool:
    is_filled = isinstance(items, container) and bool(items)
    return is_filled and all(isinstance(item, kind) for item in items)
