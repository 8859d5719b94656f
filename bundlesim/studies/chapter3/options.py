"""Chapter 3's own config keys: named segments, observed rates, and what `solve` simulates."""

from functools import partial
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from bundlesim.contract.blocks import SEED, Block, number
from bundlesim.contract.options import PRICE, AdviceOptions, SolveOptions
from bundlesim.contract.parameters import Parameter, read_choice, share
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES
from bundlesim.studies.chapter3.distributions import Distribution
from bundlesim.studies.shares import SUM_TOLERANCE

MOST_SEGMENTS = 100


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
        BeforeValidator(partial(read_choice, choices=[strategy.label for strategy in STRATEGIES])),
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
