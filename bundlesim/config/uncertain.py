"""The key `uncertain`: plausible ranges for the parameters of one instance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bundlesim.contract.blocks import SEED
from bundlesim.contract.parameters import Doubt, Parameter
from bundlesim.errors import suggest
from bundlesim.inputs.documents import Document
from bundlesim.inputs.names import plain_name

OPTIONS = {"draws": Parameter("draws", 32, 65_536, whole=True), "seed": SEED}
MOST_DOUBTS = 50


@dataclass(frozen=True)
class Uncertain:
    """Each doubt by the name of its parameter, and how to draw markets from them."""

    ranges: Mapping[str, Doubt]
    draws: int = 256
    seed: int = 0


def read_uncertain(
    block: Mapping[str, Any], known: list[Parameter], document: Document
) -> Uncertain:
    """Read and check every range. A dotted name may also be written as nested keys."""
    by_name = {plain_name(parameter.name): parameter for parameter in known}
    by_name |= {name.removeprefix("segments."): each for name, each in by_name.items()}
    ranges: dict[str, Doubt] = {}
    options: dict[str, int] = {}
    for keys, value in _leaves(block, ()):
        name = plain_name(".".join(keys))
        try:
            if name in OPTIONS:
                options[name] = int(OPTIONS[name].read(value))
            elif name not in by_name:
                raise ValueError(
                    f"unknown parameter; {suggest(name, [parameter.name for parameter in known])}"
                )
            elif by_name[name].name in ranges or len(ranges) == MOST_DOUBTS:
                raise ValueError(f"give up to {MOST_DOUBTS} ranges, and each once. Remove this one")
            else:
                ranges[by_name[name].name] = _range(by_name[name], value)
        except ValueError as error:
            raise document.error(("uncertain", *keys), str(error)) from None
    return Uncertain(ranges, **options)


def _leaves(
    block: Mapping[str, Any], keys: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in block.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, (*keys, key))
        elif value is not None:
            yield (*keys, key), value


def _range(parameter: Parameter, value: Any) -> Doubt:
    if parameter.is_decision:
        raise ValueError("this is yours to choose, and a plan holds it fixed. Sweep it with run")
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{value!r:.60} is not a range. Write it as [low, high]")
    low, high = (parameter.check(parameter.read(end)) for end in value)
    if low > high:
        raise ValueError(f"[{low:g}, {high:g}] runs backwards. Put the lower end first")
    return Doubt(parameter, low, high)
