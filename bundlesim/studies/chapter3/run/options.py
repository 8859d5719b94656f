"""Chapter 3's own config keys: named segments, observed rates, and what `solve` simulates."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bundlesim.contract.blocks import SEED, ConfigBlock, KeyProblem, number, numbers
from bundlesim.contract.options import PRICE, AdviceOptions, SolveOptions
from bundlesim.contract.parameters import ParameterSpec, read_choice, share
from bundlesim.errors import warn
from bundlesim.inputs.numbers import read_flag
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES, Strategy
from bundlesim.studies.chapter3.price_test.fit import FittedMarket, PriceTest, fitted_to
from bundlesim.studies.chapter3.valuations.segments import Segment
from bundlesim.studies.shares import SUM_TOLERANCE

Rule = Callable[[int, float], object]
"""A function from the periods to go, including the present one, and the stock to a discount."""

MOST_SEGMENTS = 100
MOST_REVIEWS = 1000
MOST_DISCOUNTS = 100
USUAL_DISCOUNTS = tuple(step / 20 for step in range(1, 21))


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


class SeasonSolveOptions(SolveOptions):
    """The strategy that `solve` must use, and the number of seasons that it simulates."""

    strategy: Annotated[
        str | None,
        BeforeValidator(partial(read_choice, choices=[strategy.label for strategy in STRATEGIES])),
    ] = None
    seasons: Annotated[int | None, number(ParameterSpec("", 100, 1_000_000, whole=True))] = None

    @property
    def named(self) -> Strategy | None:
        """The strategy that the plan must follow."""
        return next((strategy for strategy in STRATEGIES if strategy.label == self.strategy), None)


class Observed(ConfigBlock):
    """The share of arriving customers who buy each product, in stock and undiscounted."""

    primary_rate: Annotated[float | None, number(share(""))] = None
    secondary_rate: Annotated[float | None, number(share(""))] = None


def _has_visitors(visitors: tuple[float, ...]) -> tuple[float, ...]:
    if sum(visitors) < 1:
        raise ValueError("the season has no visitor. Give the number expected after each review")
    return visitors


def _check_discount_shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    if len(shares) > 1 and min(shares) >= 0.5 and (shares[0] == 1 or min(shares) > 0.6):
        off = ", ".join(f"{100 - 100 * paid:.4g}%" for paid in shares)
        warn(
            "discounts and markdowns are shares off the price, so these start at "
            f"{min(shares):.0%} off. If they are the shares that are paid, write [{off}]."
        )
    return shares


SharesOff = Annotated[tuple[float, ...], AfterValidator(_check_discount_shares)]


class PastReview(ConfigBlock):
    """The stretch of the season that followed one review that is already past."""

    visitors: Annotated[float, number(ParameterSpec("visitors", 1))]
    """The forecast, to which `calendar.traffic` applies."""
    discount: Annotated[float, number(share("discount"))] = 0.0
    sold: Annotated[int, number(ParameterSpec("sold", 0, whole=True))]


class CalendarOptions(ConfigBlock):
    """The discounts that a shop may set at its price reviews."""

    discounts: Annotated[SharesOff, numbers(share(""), MOST_DISCOUNTS)] = USUAL_DISCOUNTS
    markdowns_only: Annotated[bool, BeforeValidator(read_flag)] = True
    current_discount: Annotated[float | None, number(share(""))] = None
    """The discount on the primary product that is in force, in a season that has begun."""
    visitors: (
        Annotated[
            tuple[float, ...],
            numbers(ParameterSpec("", low=0), MOST_REVIEWS),
            AfterValidator(_has_visitors),
        ]
        | None
    ) = None
    """The visitors between each review and the next, in place of `horizon` and `price_reviews`."""
    history: Annotated[list[PastReview], Field(max_length=MOST_REVIEWS)] | None = None

    @model_validator(mode="after")
    def _history_fits_the_discounts(self) -> Self:
        past = [review.discount for review in self.history or ()]
        in_turn = past if self.current_discount is None else [*past, self.current_discount]
        for earlier, later in pairwise(in_turn if self.markdowns_only else ()):
            if later < earlier:
                raise KeyProblem(
                    "history",
                    f"a discount of {100 * earlier:g}% is followed by one of {100 * later:g}%, but "
                    "markdowns are never taken back. "
                    "List the reviews from first to last, correct current_discount, or set "
                    "markdowns_only: false",
                )
        if unlisted := sorted(set(past) - {0, self.current_discount, *self.discounts}):
            warn(
                f"calendar.history has a discount of {100 * unlisted[0]:g}%, which is not among "
                "calendar.discounts. Check it."
            )
        return self


class SeasonWhatIf(ConfigBlock):
    """A plan of the user's own. A price that is left out stays as it is today."""

    primary_price: Annotated[float | None, number(PRICE)] = None
    secondary_price: Annotated[float | None, number(PRICE)] = None
    bundle_price: Annotated[float | None, number(PRICE)] = None
    markdowns: Annotated[SharesOff, numbers(share(""), MOST_REVIEWS)] = ()
    """The share off the primary after each review."""
    discount: Rule | None = None
    bundle_discount: Rule | None = None


def _wrap_callable(entry: object) -> object:
    return {"discount": entry} if callable(entry) else entry


class Chapter3Options(AdviceOptions):
    """The top-level config keys of chapter 3."""

    seed: Annotated[int | None, number(SEED)] = None
    segments: Annotated[dict[str, Segment], AfterValidator(_check_segments)] | None = None
    observed: Observed | None = None
    price_test: PriceTest | None = None
    calendar: CalendarOptions | None = None
    solve: SeasonSolveOptions | None = None
    what_if: dict[str, Annotated[SeasonWhatIf, BeforeValidator(_wrap_callable)]] = Field(
        default_factory=dict, exclude=True
    )

    @model_validator(mode="after")
    def _check_one_source_of_valuations(self) -> Self:
        if not self.price_test:
            return self
        for key in ("segments", "observed"):
            if getattr(self, key):
                raise KeyProblem(key, "price_test takes its place. Keep one")
        named = self.solve and self.solve.named
        if named and named.targeted and len(self.price_test.labels) == 1:
            raise KeyProblem(
                "solve",
                f"{named.label} needs segments that a till can tell apart, and the price test has "
                "no segment column. Name a strategy that ends in NT",
            )
        return self

    @model_validator(mode="after")
    def _no_strategy_in_mid_season(self) -> Self:
        if self.history and self.price_test:
            raise KeyProblem(
                "price_test",
                "it cannot be combined with calendar.history. Give its fitted market as segments, "
                "with ranges under uncertain",
            )
        if self.has_begun and self.solve and self.solve.named:
            raise KeyProblem("solve", "a season that has begun gets a calendar. Remove strategy")
        return self

    @property
    def current_discount(self) -> float:
        """The discount that is in force, or 0 if there is none."""
        if self.calendar and self.calendar.current_discount is not None:
            return self.calendar.current_discount
        return self.history[-1].discount if self.history else 0.0

    @property
    def history(self) -> list[PastReview]:
        """The reviews that are already past, if the config lists them."""
        return (self.calendar and self.calendar.history) or []

    @property
    def has_begun(self) -> bool:
        """Whether the season is under way, so that only further markdowns are open."""
        return bool(self.current_discount or self.history)

    @property
    def fitted(self) -> FittedMarket | None:
        """The market that is fitted to the price test, if the config has one."""
        return fitted_to(self.price_test) if self.price_test else None

    @property
    def named_segments(self) -> dict[str, Segment]:
        """The segments from the config or the fit. If empty, there are four Weibull ones."""
        return self.fitted.segments if self.fitted else self.segments or {}

    @property
    def segment_names(self) -> list[str]:
        """The names of the segments, in the market's order."""
        return list(self.named_segments or ("HH", "HL", "LH", "LL"))
