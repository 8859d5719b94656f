"""Chapter 4's own config keys."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from bundlesim.contract.blocks import ConfigBlock, number
from bundlesim.contract.options import PRICE, AdviceOptions, SolveOptions
from bundlesim.contract.parameters import ParameterSpec, read_choice
from bundlesim.inputs.numbers import read_flag
from bundlesim.studies.chapter4.run.offers import OFFERS


def _read_offers(value: object) -> tuple[str, ...] | None:
    given = value if isinstance(value, list | tuple) else [value]
    named = {read_choice(name, list(OFFERS)) for name in given}
    return tuple(name for name in OFFERS if name in named) or None


def _can_be_scheduled(frequency: float | None) -> float | None:
    if frequency is not None and 0.5 < frequency < 1:
        raise ValueError(
            "a promotion never runs twice in a row, so it takes at most 50% of periods. Lower "
            "it, or leave it out for a bundle in every period"
        )
    return None if frequency == 1 else frequency


class PairWhatIf(ConfigBlock):
    """A plan of the user's own. A price that is left out stays as it is today."""

    price_1: Annotated[float | None, number(PRICE)] = None
    price_2: Annotated[float | None, number(PRICE)] = None
    bundle_price: Annotated[float | None, number(PRICE)] = None
    promotion_frequency: Annotated[
        float | None,
        number(ParameterSpec("", 0.01, 1, percent=True)),
        AfterValidator(_can_be_scheduled),
    ] = None
    bundle_only: Annotated[bool, BeforeValidator(read_flag)] = False
    """Whether neither product is sold alone."""


class Chapter4Options(AdviceOptions):
    """The top-level config keys of chapter 4."""

    offers: Annotated[tuple[str, ...] | None, BeforeValidator(_read_offers)] = None
    solve: SolveOptions | None = None
    what_if: dict[str, PairWhatIf] = Field(default_factory=dict, exclude=True)
