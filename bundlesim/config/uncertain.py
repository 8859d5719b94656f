"""The key `uncertain`: plausible ranges for the parameters of one instance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bundlesim.config.ranges import read_ranges
from bundlesim.contract.blocks import SEED
from bundlesim.contract.parameters import ParameterRange, ParameterSpec
from bundlesim.inputs.documents import Document
from bundlesim.inputs.names import plain_name

OPTIONS = {"draws": ParameterSpec("draws", 32, 65_536, whole=True), "seed": SEED}


@dataclass(frozen=True)
class Uncertain:
    """The range of each uncertain parameter, and the size and seed of the sample of scenarios."""

    ranges: Mapping[str, ParameterRange]
    draws: int = 256
    seed: int = 0


def read_uncertain(
    block: Mapping[str, Any], known: list[ParameterSpec], document: Document
) -> Uncertain:
    """Parse and check the config key `uncertain`."""
    given = dict(block)
    options: dict[str, int] = {}
    for key in [key for key in given if plain_name(key) in OPTIONS]:
        try:
            if (value := given.pop(key)) is not None:
                options[plain_name(key)] = int(OPTIONS[plain_name(key)].read(value))
        except ValueError as error:
            raise document.error(("uncertain", key), str(error)) from None
    ranges = read_ranges(given, known, document, ("uncertain",))
    for name, parameter_range in ranges.items():
        if parameter_range.parameter.is_decision:
            problem = "this is yours to choose, and a plan holds it fixed. Sweep it with run"
            raise document.error(("uncertain", name), problem)
    return Uncertain(ranges, **options)
