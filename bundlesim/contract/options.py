"""The config keys that advice has in every study."""

import math
import re
from typing import Annotated

from pydantic import BeforeValidator, Field

from bundlesim.contract.blocks import ConfigBlock, number
from bundlesim.contract.parameters import ParameterSpec

LONGEST_NAME = 40
PRICE = ParameterSpec("price")


class _Step(ParameterSpec):
    def warning_for(self, largest: float) -> str | None:
        if not re.fullmatch(r"\d*(\.95|\.\d?9|9)", f"{largest:g}") or largest < 0.4:
            return None
        return (
            f"{self.name} is {largest:g}, so prices are its multiples, such as {3 * largest:g}. "
            f"For prices that end in {largest:g}, give solve.price_ending in its place."
        )


PRICE_STEP = _Step("price_step", default=math.nan, is_decision=True)


def _read_product_names(value: object) -> tuple[str, ...]:
    given = value if isinstance(value, list | tuple) else [value]
    are_texts = all(isinstance(name, str | int | float) for name in given)
    names = tuple(" ".join(str(name).split()) for name in given)
    are_usable = all(0 < len(name) <= LONGEST_NAME for name in names)
    if not (are_texts and are_usable and len(names) in (1, 2) and len(set(names)) == len(names)):
        raise ValueError(
            f"{value!r:.60} does not name the products. Give one or two different names of up to "
            f"{LONGEST_NAME} characters, such as [grinder, coffee]"
        )
    return names


class SolveOptions(ConfigBlock):
    """The limits under the config key `solve` that all studies share."""

    max_price_change: Annotated[float | None, number(ParameterSpec("", 0, 1, percent=True))] = None
    price_ending: Annotated[float | None, number(ParameterSpec("", 0, 10**6))] = None


class AdviceOptions(ConfigBlock):
    """The top-level keys that all advice shares. Those marked `exclude` do not affect a run."""

    names: Annotated[
        tuple[str, ...], BeforeValidator(_read_product_names), Field(exclude=True)
    ] = ()

    def names_or(self, first: str, second: str) -> tuple[str, str]:
        """Return the user's names for the two products, or else the given defaults."""
        usual = (first, second)
        first, second = (*self.names, *usual[len(self.names) :])
        return first, second
