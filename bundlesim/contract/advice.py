"""What a study supplies for advice: its plans, what each is worth, and how to describe one.

Choosing among plans, doubting them and putting the result into words is the same for every study,
and lives in `bundlesim.advice`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Literal

import pandas as pd

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.contract.parameters import Columns
from bundlesim.contract.price_grid import PriceGrid
from bundlesim.models.arrays import Array

CautionCode = Literal[
    "misfit",
    "few_answers",
    "steep_demand",
    "needs_segments",
    "needs_new_buyers",
    "outside_tested_prices",
    "large_price_change",
    "no_bundle_tested",
    "on_bound",
]
"""The kinds of caution, from the most urgent to the least."""


class Step(StrEnum):
    """The steps of the ladder, which keeps the gain from repricing apart from that of an offer."""

    TODAY = "today"
    REPRICE = "reprice"
    PROMOTE = "promote"
    BOTH = "both"


class Effort(IntEnum):
    """How much a kind of plan asks of a shop. Of two that earn about the same, the lower wins."""

    NO_OFFER = 0
    ONE_PRICE = 1
    EVERYDAY_OFFER = 2
    SCHEDULED = 3
    PER_CUSTOMER = 4


@dataclass(frozen=True)
class Caution:
    """A reason to think twice."""

    code: CautionCode
    sentence: str
    voids_the_gain: bool = False
    """Whether no gain can be claimed."""
    needs_a_test: bool = False
    """Whether the plan is only one to test."""


@dataclass(frozen=True)
class Quantity:
    """Something that a plan changes beside the objective, such as the units sold."""

    label: str
    value: float
    digits: int = 1
    unit: str = ""
    is_in_lead: bool = False
    """Whether the lead sentences must mention it, as they must another firm's profit."""


@dataclass(frozen=True)
class LongTable:
    """A table for a file, which is made only when it is asked for."""

    make: Callable[[], pd.DataFrame]
    purpose: str
    """What it holds and, for discounts, which prices they belong to."""
    is_saved: bool = True

    def __reduce__(self) -> tuple[object, ...]:
        """A `Solution` must survive pickling, as for a pool of processes. `make` may not."""
        return LongTable, (self.make().copy, self.purpose, self.is_saved)


@dataclass(frozen=True, kw_only=True)
class Section:
    """Notes and exhibits on one subject."""

    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, kw_only=True)
class Description:
    """The advised plan in full."""

    pointer: str = ""
    """Follows the plan's action, to say where its discounts are listed."""
    instructions: Section = Section()
    """What a shop needs beside the plan's one sentence. Its first figure opens the page."""
    workings: Section = Section()
    """Why it earns what it does."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)
    cautions: Sequence[Caution] = ()
    plan_keys: Mapping[str, object] = field(default_factory=dict)
    """For `recommendation.plan`."""
    keys: Mapping[str, object] = field(default_factory=dict)
    """For `recommendation` itself."""


class Plan(ABC):
    """Prices and offers that stay as they are, whatever the market turns out to be."""

    @property
    def max_evaluations(self) -> int:
        """How many sets of prices a search may try. A plan that is slow to value has fewer."""
        return 80

    @property
    @abstractmethod
    def offer(self) -> str:
        """Its kind, or "none"."""

    @property
    @abstractmethod
    def effort(self) -> Effort:
        """How hard it is to carry out."""

    @property
    @abstractmethod
    def prices(self) -> dict[str, float]:
        """As they go on the shelf, by the study's column names."""

    @property
    @abstractmethod
    def action(self) -> str:
        """What to do, as it would follow "you could"."""

    @abstractmethod
    def value_in(self, markets: Columns) -> Array:
        """The study's objective in each of several markets."""

    @property
    def usual_prices(self) -> dict[str, float]:
        """What a customer is typically asked, where discounts vary. By default `prices`."""
        return self.prices

    @property
    def discounted_prices(self) -> Sequence[float]:
        """Those that its discounts can lead to, beyond `prices`."""
        return ()

    def with_prices(self, prices: Mapping[str, float]) -> "Plan | None":
        """This kind of plan at other `prices`, unless it cannot be had at those."""
        return None

    @property
    def optimum(self) -> float | None:
        """For a rule of the user's own: what the best rule of its kind earns."""
        return None

    def describe(self, in_full: bool) -> Description:
        """Of the plan that is advised. Unless `in_full`, slow explanations may be left out."""
        return Description()

    def shallower(self) -> Sequence["Plan"]:
        """This plan with smaller discounts, which may be safer."""
        return ()


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A plan, and its value in the stated market."""

    plan: Plan
    value: float
    is_repriced: bool
    is_advisable: bool = True
    """False for one that is there only for comparison."""
    mean: float | None = None
    """Over the plausible markets, if there are doubts."""

    @property
    def expected(self) -> float:
        """What plans are ranked by."""
        return self.value if self.mean is None else self.mean

    @property
    def step(self) -> Step:
        """Where it stands on the ladder."""
        if self.plan.effort == Effort.NO_OFFER:
            return Step.REPRICE if self.is_repriced else Step.TODAY
        return Step.BOTH if self.is_repriced else Step.PROMOTE


@dataclass(frozen=True, kw_only=True)
class ChapterOptimum:
    """The optima of the chapter's own offers, unrounded and whether or not a shop can run them."""

    at_todays_prices: tuple[Candidate, Candidate]
    """With no offer, and with the best one."""
    at_new_prices: tuple[Candidate, Candidate]
    """With no offer at the best prices, and with the best offer at the prices that suit it."""
    rivals: Callable[[], Sequence[Plan]] = tuple
    """Other offers at today's prices, which may be safer. Made only if there are doubts."""
    on_bounds: Sequence[str] = ()
    keys: Mapping[str, object] = field(default_factory=dict)
    """For `recommendation`."""
    workings: Section = Section()
    unshown: Section = Section()
    """Exhibits of other plans than the advised one. They get files, but stay off the page."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What the advised plan rests on."""

    check: str
    """One sentence on what to check first, if no caution is more pressing."""
    aside: str = ""
    """One sentence on what was left out of the choice, such as targeting."""
    customers: Sequence[str] = ()
    """The note among `assumptions` that says who they are, if the user has named them."""
    assumptions: Section = Section()
    cautions: Sequence[Caution] = ()
    keys: Mapping[str, object] = field(default_factory=dict)
    """For `recommendation`."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    """Further files, by their names."""


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """The words for one market."""

    measure: str
    """The objective, such as "expected profit"."""
    scope: str
    """What it is taken over, such as "from 60 visitors"."""
    column: str = ""
    """The objective's header in files, where that differs from `measure`."""
    whose: str = ""
    """Opens the first sentence, if the reader might take the plan for someone else's."""
    digits: int = 2
    products: Mapping[str, str]
    """The name of the product whose regular price has each key."""
    has_prices: bool
    """False if today's prices were not given, so that the model's best stand in for them."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """For those that may be in doubt."""
    evidence: str = ""
    """The data behind the market, such as "the price test of 7,000 visitors"."""


class Adviser(ABC):
    """One solved instance. A study builds it from the instance's columns and the settings."""

    vocabulary: Vocabulary
    grid: PriceGrid
    today: Candidate
    user_plan_names: Sequence[str] = ()
    """The names of the entries of `what_if`."""

    @abstractmethod
    def current_plan(self) -> Plan:
        """Today's prices with no offer. Where the model's best stand in, they are rounded."""

    @abstractmethod
    def best_plans(self, markets: Columns | None) -> Sequence[Plan]:
        """The best of each kind, at today's prices and at new ones.

        They may be made for the stated market, as their prices are then suited to the plausible
        `markets`. Only a plan that learns needs those.
        """

    def refits(self) -> Columns:
        """Other estimates from the data behind the market, as the parameters that differ."""
        return {}

    def may_advise(self, plan: Plan) -> bool:
        """False for a kind of plan that the user has ruled out, or that cannot be written down."""
        return True

    def overrule(self, plan: Plan, allow: Callable[[Plan], bool]) -> Plan | None:
        """The plan that data support directly, if the model's choice cannot be trusted."""
        return None

    @abstractmethod
    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        """Units sold, purchase rates and the like."""

    @abstractmethod
    def assess(self, plan: Plan) -> Assessment:
        """Asked only of the plan that is advised."""

    @abstractmethod
    def chapter_optimum(self) -> ChapterOptimum:
        """What the dissertation would do."""

    def user_plan(self, name: str) -> Plan:
        """An entry of `what_if`. Raises `ValueError` if its prices do not fit together."""
        raise NotImplementedError
