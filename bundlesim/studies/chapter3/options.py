"""Chapter 3's own config keys: named segments, observed rates, and what `solve` simulates."""

from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bundlesim.contract.blocks import SEED, Block, number
from bundlesim.contract.options import PRICE, AdviceOptions, SolveOptions
from bundlesim.contract.parameters import Parameter, read_choice, share
from bundlesim.models.dynamic_pricing.market import STRATEGIES
from bundlesim.models.dynamic_pricing.valuations import (
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)
from bundlesim.studies.shares import SUM_TOLERANCE

FAMILIES: dict[str, Any] = {
    "weibull": Weibull,
    "gamma": Gamma,
    "lognormal": Lognormal,
    "uniform": Uniform,
}
SHAPE = Parameter("shape", 0.3, 200)
DISTRIBUTION_PARAMETERS = {
    each.name: each
    for each in (
        Parameter("scale"),
        SHAPE,
        Parameter("median"),
        Parameter("sigma", 0.005, 2.5),
        Parameter("low", low=0.0),
        Parameter("high"),
    )
}
MOST_SEGMENTS = 100


class Distribution(Block):
    """A segment's valuation of one product."""

    distribution: Annotated[str, BeforeValidator(partial(read_choice, choices=list(FAMILIES)))]
    scale: Annotated[float | None, number(DISTRIBUTION_PARAMETERS["scale"])] = None
    shape: Annotated[float | None, number(DISTRIBUTION_PARAMETERS["shape"])] = None
    median: Annotated[float | None, number(DISTRIBUTION_PARAMETERS["median"])] = None
    sigma: Annotated[float | None, number(DISTRIBUTION_PARAMETERS["sigma"])] = None
    low: Annotated[float | None, number(DISTRIBUTION_PARAMETERS["low"])] = None
    high: Annotated[float | None, number(DISTRIBUTION_PARAMETERS["high"])] = None

    @model_validator(mode="after")
    def _has_its_parameters(self) -> "Distribution":
        wanted, given = list(FAMILIES[self.distribution].__dataclass_fields__), self.numbers
        if list(given) != wanted:
            raise ValueError(
                f"a {self.distribution} valuation takes {' and '.join(wanted)}, but this one has "
                f"{', '.join(given) or 'neither'}. Give exactly those two"
            )
        if "low" in given and given["low"] > 0.999 * given["high"]:
            raise ValueError(f"low is {self.low} and high {self.high}. Put low clearly below high")
        return self

    @property
    def numbers(self) -> dict[str, float]:
        """Its two parameters, in the order that its family takes them."""
        return {
            x: getattr(self, x) for x in DISTRIBUTION_PARAMETERS if getattr(self, x) is not None
        }


class Segment(Block):
    """A named group of customers."""

    share: Annotated[float, number(share("share"))]
    primary: Distribution
    secondary: Distribution | None = None


def _check_segments(segments: dict[str, Segment]) -> dict[str, Segment]:
    if not 1 <= len(segments) <= MOST_SEGMENTS:
        raise ValueError(f"there are {len(segments)} segments. Give 1 to {MOST_SEGMENTS}")
    total = sum(segment.share for segment in segments.values())
    if abs(total - 1) > SUM_TOLERANCE:
        raise ValueError(f"the shares sum to {total:.9g}. Make them sum to 1")
    lacking = [name for name, segment in segments.items() if segment.secondary is None]
    if 0 < len(lacking) < len(segments):
        raise ValueError(f"{lacking[0]} has no secondary. Give one to every segment, or to none")
    return segments


class Solve(SolveOptions):
    """Which strategy `solve` must take, and how many seasons it simulates."""

    strategy: Annotated[
        str | None,
        BeforeValidator(partial(read_choice, choices=[each.label for each in STRATEGIES])),
    ] = None
    seasons: Annotated[int | None, number(Parameter("", 100, 1_000_000, whole=True))] = None


class Observed(Block):
    """The share of arriving customers who buy each product, in stock and undiscounted."""

    primary_rate: Annotated[float | None, number(share(""))] = None
    secondary_rate: Annotated[float | None, number(share(""))] = None


class WhatIf(Block):
    """A plan of the user's own. A price that is left out stays as it is today."""

    primary_price: Annotated[float | None, number(PRICE)] = None
    secondary_price: Annotated[float | None, number(PRICE)] = None
    bundle_price: Annotated[float | None, number(PRICE)] = None


class Options(AdviceOptions):
    """The top-level keys."""

    seed: Annotated[int | None, number(SEED)] = None
    segments: Annotated[dict[str, Segment], AfterValidator(_check_segments)] | None = None
    observed: Observed | None = None
    solve: Solve | None = None
    what_if: dict[str, WhatIf] = Field(default_factory=dict, exclude=True)
