"""Chapter 2's own config keys."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from bundlesim.contract.blocks import SEED, ConfigBlock, number
from bundlesim.contract.options import AdviceOptions, SolveOptions
from bundlesim.contract.parameters import ParameterSpec
from bundlesim.inputs.numbers import read_flag

ROLES = ("target", "secondary")
DRAWN = (
    ParameterSpec("demand_intercept"),
    ParameterSpec("demand_slope"),
    ParameterSpec("unit_cost"),
    ParameterSpec("seller_order_cost", low=0.0),
    ParameterSpec("buyer_order_cost"),
)
FIXED_PRICE = ParameterSpec("fixed_wholesale_price", default=math.nan, is_decision=True)
MOST_PAIRS = 1_000_000


def _bounds_validator(parameter: ParameterSpec) -> BeforeValidator:
    def read(value: Any) -> tuple[float, float]:
        ends = value if isinstance(value, list | tuple) else [value, value]
        if len(ends) != 2:
            raise ValueError(f"{value!r:.60} is not a number or [low, high]. Write one of those")
        low, high = (parameter.read(end) for end in ends)
        if low > high:
            raise ValueError(f"[{low:g}, {high:g}] runs backwards. Put the lower bound first")
        return low, high

    return BeforeValidator(read)


class ProductRanges(ConfigBlock):
    """The bounds of a uniform distribution for each parameter of a product."""

    demand_intercept: Annotated[tuple[float, float], _bounds_validator(DRAWN[0])]
    demand_slope: Annotated[tuple[float, float], _bounds_validator(DRAWN[1])]
    unit_cost: Annotated[tuple[float, float], _bounds_validator(DRAWN[2])]
    seller_order_cost: Annotated[tuple[float, float], _bounds_validator(DRAWN[3])]
    buyer_order_cost: Annotated[tuple[float, float], _bounds_validator(DRAWN[4])]


class PairDistribution(ConfigBlock):
    """A row of Table 2.1."""

    target: ProductRanges
    secondary: ProductRanges


class Sample(ConfigBlock):
    """The rules for drawing product pairs (Section 2.5.1)."""

    per_distribution: Annotated[int, number(ParameterSpec("", 1, MOST_PAIRS, whole=True))] = 1000
    max_log_ratio: Annotated[float, number(ParameterSpec(""))] = 1.504
    reject_unprofitable: Annotated[bool, BeforeValidator(read_flag)] = True
    mirror: Annotated[bool, BeforeValidator(read_flag)] = True
    distributions: Annotated[dict[str, PairDistribution], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_keys_agree(self) -> "Sample":
        if self.per_distribution * len(self.distributions) > MOST_PAIRS:
            raise ValueError(f"a sample may draw {MOST_PAIRS:,} pairs. Lower per_distribution")
        return self


class TradeSolveOptions(SolveOptions):
    """The limits on the bundle compositions that `solve` considers."""

    max_units: Annotated[int, number(ParameterSpec("", 1, 100, whole=True))] = 4
    max_secondary_periods: Annotated[float | None, number(ParameterSpec(""))] = None


class Chapter2Options(AdviceOptions):
    """The top-level config keys of chapter 2."""

    seed: Annotated[int, number(SEED)] = 2018
    sample: Sample | None = None
    solve: TradeSolveOptions | None = None
