"""The interface that a study implements to give advice: its plans, their values and descriptions.

Choosing among plans, testing them under uncertainty and wording the result are the same for every
study, and are in `bundlesim.advice`.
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
    "missing_input",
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
    """The kinds of change that a plan can make, which separate repricing from making an offer."""

    TODAY = "today"
    REPRICE = "reprice"
    PROMOTE = "promote"
    BOTH = "both"


class Effort(IntEnum):
    """How hard a plan is to carry out. Of two plans that earn about the same, the easier wins."""

    NO_OFFER = 0
    ONE_PRICE = 1
    EVERYDAY_OFFER = 2
    SCHEDULED = 3
    PER_CUSTOMER = 4


@dataclass(frozen=True)
class Caution:
    """A warning that accompanies a plan."""

    code: CautionCode
    sentence: str
    voids_the_gain: bool = False
    """Whether the caution is so serious that no gain may be claimed."""
    needs_a_test: bool = False
    """Whether the plan should be tested before it is adopted."""
    is_price_limit: bool = False
    """Whether it only says that the user's own limit on price changes was reached."""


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
    """A table that is too long for a page, and is computed only when it is requested."""

    make: Callable[[], pd.DataFrame]
    purpose: str
    """A description of its contents, including the prices to which any discounts apply."""
    is_saved: bool = True

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the computed table, because `make` may be a closure that cannot be pickled."""
        return LongTable, (self.make().copy, self.purpose, self.is_saved)


@dataclass(frozen=True, kw_only=True)
class Section:
    """Notes and exhibits on one subject."""

    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, kw_only=True)
class Description:
    """A study's full description of the recommended plan."""

    pointer: str = ""
    """A clause that follows the plan's action and says where its discounts are listed."""
    instructions: Section = Section()
    """What a shop needs to carry out the plan. The first figure opens the page."""
    workings: Section = Section()
    """The explanation of the plan's value."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)
    cautions: Sequence[Caution] = ()
    plan_keys: Mapping[str, object] = field(default_factory=dict)
    """Further entries for `recommendation["plan"]`."""
    keys: Mapping[str, object] = field(default_factory=dict)
    """Further entries for `recommendation`."""


class Plan(ABC):
    """A set of prices and offers that is held fixed while the market varies."""

    @property
    def max_evaluations(self) -> int:
        """The number of price sets that a search may try, which is lower for slow plans."""
        return 80

    @property
    @abstractmethod
    def offer(self) -> str:
        """The kind of offer, or "none"."""

    @property
    @abstractmethod
    def effort(self) -> Effort:
        """How hard the plan is to carry out."""

    @property
    @abstractmethod
    def prices(self) -> dict[str, float]:
        """The shelf prices, keyed by the study's column names."""

    @property
    @abstractmethod
    def action(self) -> str:
        """An instruction that can follow "you could", such as "charge 9.99 for tea"."""

    @abstractmethod
    def value_in(self, markets: Columns) -> Array:
        """Return the plan's expected profit or revenue in each of the given markets."""

    @property
    def usual_prices(self) -> dict[str, float]:
        """The prices typically paid, which differ from `prices` if discounts vary."""
        return self.prices

    @property
    def discounted_prices(self) -> Sequence[float]:
        """The prices that the plan's discounts can lead to, in addition to `prices`."""
        return ()

    def with_prices(self, prices: Mapping[str, float]) -> "Plan | None":
        """Return the same kind of plan at other prices, or None if it is not feasible there."""
        return None

    @property
    def optimum(self) -> float | None:
        """The value of the best rule of the same kind, if this plan is a user-defined rule."""
        return None

    def describe(self, in_full: bool) -> Description:
        """Describe the plan. Slow explanations may be omitted unless `in_full` is true."""
        return Description()

    def shallower(self) -> Sequence["Plan"]:
        """Return variants of this plan with smaller discounts, which may be safer."""
        return ()


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A plan, and its value in the stated market."""

    plan: Plan
    value: float
    is_repriced: bool
    is_advisable: bool = True
    """Whether the plan may be recommended, and is not only shown for comparison."""
    mean: float | None = None
    """The mean value over the scenarios, if the market is uncertain."""

    @property
    def expected(self) -> float:
        """The value by which plans are ranked: the mean over the scenarios if there are any."""
        return self.value if self.mean is None else self.mean

    @property
    def step(self) -> Step:
        """The kind of change that the plan makes."""
        if self.plan.effort == Effort.NO_OFFER:
            return Step.REPRICE if self.is_repriced else Step.TODAY
        return Step.BOTH if self.is_repriced else Step.PROMOTE


@dataclass(frozen=True, kw_only=True)
class ChapterOptimum:
    """The optima of the chapter's own offers, unrounded and whether or not a shop can run them."""

    at_todays_prices: tuple[Candidate, Candidate]
    """The candidates with no offer and with the best offer, at today's prices."""
    at_new_prices: tuple[Candidate, Candidate]
    """The candidates with no offer and with the best offer, each at its own best prices."""
    rivals: Callable[[], Sequence[Plan]] = tuple
    """A function that returns other offers at today's prices, to compare under uncertainty."""
    on_bounds: Sequence[str] = ()
    keys: Mapping[str, object] = field(default_factory=dict)
    """Further entries for `recommendation`."""
    workings: Section = Section()
    unshown: Section = Section()
    """Exhibits of plans other than the recommended one, which get files but are not on the page."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """The assumptions and evidence on which the recommended plan rests."""

    check: str
    """One sentence on what to check first, if no caution is more pressing."""
    aside: str = ""
    """One sentence on what was left out of the choice, such as targeting."""
    customers: Sequence[str] = ()
    """A sentence that describes the customer segments, if the user has named them."""
    assumptions: Section = Section()
    cautions: Sequence[Caution] = ()
    keys: Mapping[str, object] = field(default_factory=dict)
    """Further entries for `recommendation`."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    """The contents of further text files, by file name."""


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """The words with which the advice describes one market."""

    measure: str
    """The objective, such as "expected profit"."""
    scope: str
    """The period or population that the objective covers, such as "from 60 visitors"."""
    column: str = ""
    """The objective's header in files, where that differs from `measure`."""
    whose: str = ""
    """A phrase that opens the first sentence, if it could be unclear who carries out the plan."""
    digits: int = 2
    products: Mapping[str, str]
    """The name of each product, keyed by the column of its regular price."""
    has_prices: bool
    """Whether the user gave today's prices. If not, the model's best prices stand in for them."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """A plain description of each parameter that may be uncertain."""
    evidence: str = ""
    """The data behind the market, such as "the price test of 7,000 visitors"."""


class Adviser(ABC):
    """The source of candidate plans for one solved instance, which each study implements."""

    vocabulary: Vocabulary
    grid: PriceGrid
    today: Candidate
    user_plan_names: Sequence[str] = ()
    """The names of the entries of `what_if`."""

    @abstractmethod
    def current_plan(self) -> Plan:
        """Return today's prices with no offer. Prices that the model chose are rounded."""

    @abstractmethod
    def best_plans(self, markets: Columns | None) -> Sequence[Plan]:
        """Return the best plan of each kind, at today's prices and at new ones.

        The plans may be optimised for the stated market, because the caller adapts their prices to
        the scenarios in `markets`. Only a plan that learns during the season needs the scenarios.
        """

    def refits(self) -> Columns:
        """Return the parameters of alternative estimates, such as bootstrap refits."""
        return {}

    def may_advise(self, plan: Plan) -> bool:
        """Return False for a plan that the user has ruled out or that cannot be written down."""
        return True

    def overrule(self, plan: Plan, allow: Callable[[Plan], bool]) -> Plan | None:
        """Return a plan that the data support directly, if the model's choice cannot be trusted."""
        return None

    @abstractmethod
    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        """Return the plan's side effects, such as units sold and purchase rates."""

    @abstractmethod
    def assess(self, plan: Plan) -> Assessment:
        """Return the assumptions and cautions of the recommended plan."""

    @abstractmethod
    def chapter_optimum(self) -> ChapterOptimum:
        """Return the optimum of the dissertation's own offers."""

    def user_plan(self, name: str) -> Plan:
        """Build the `what_if` plan of this name, or raise `ValueError` if its prices conflict."""
        raise NotImplementedError
