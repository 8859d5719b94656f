"""A markdown calendar as a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.contract.advice import Candidate, Description, Effort, LongTable, Plan, Section
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.calendars.markdowns import ROUGH_STEPS, STEPS, Markdowns
from bundlesim.models.dynamic_pricing.calendars.recursion import SAME_VALUE, Calendar, CalendarPath
from bundlesim.models.dynamic_pricing.solver import no_discount, revenues_at
from bundlesim.models.dynamic_pricing.strategies import DYNAMIC, FIXED, Strategy
from bundlesim.prose import joined
from bundlesim.studies.chapter3.advice.calendar_sheet import CalendarSheet
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem
from bundlesim.studies.chapter3.advice.simulation import (
    simulate_calendar,
    simulation_keys,
    simulation_section,
)
from bundlesim.studies.chapter3.run.markets import build_market
from bundlesim.studies.chapter3.run.reviews import rules_of
from bundlesim.system.activity import log

FEW_MARKETS = 8
"""Up to so many are valued on the fine menu."""
NEVER = 1e-6
"""A calendar that discounts with a smaller chance is no offer."""
WORTH_COMPARING = 1e-4
"""Per-customer pricing that gains a smaller share of revenue has no gain to keep."""


@dataclass(frozen=True, eq=False)
class CalendarPlan(Plan):
    """Regular prices, and a discount for each review, stock and discount in force."""

    problem: SeasonProblem
    markdowns: Markdowns
    calendar: Calendar
    schedule: tuple[float, ...] = ()
    """The discount after each review, if it is the user's own and ignores the stock."""

    @property
    def regular(self) -> Prices:
        """What the discounts come off."""
        return Prices(self.markdowns.primary_price, self.markdowns.secondary_price)

    offer = "calendar"
    effort = Effort.SCHEDULED

    @property
    def prices(self) -> dict[str, float]:
        return self.problem.discounted(self.regular, 0, False)

    @property
    def usual_prices(self) -> dict[str, float]:
        probabilities = self.markdowns.path(self.problem.market, self.calendar)[0].in_use.sum(
            axis=0
        )
        mean = float(np.average(self.markdowns.amounts, weights=probabilities))
        return self.problem.discounted(self.regular, mean, self.markdowns.bundle)

    @property
    def discounted(self) -> str:
        """The product of whose price each discount is a share."""
        is_second = self.markdowns.bundle and self.regular.secondary < self.regular.primary
        return self.problem.names[1 if is_second else 0]

    @property
    def action(self) -> str:
        reviews = self.markdowns.rules.reviews
        when = "once, at the start" if reviews == 1 else f"at {reviews} price reviews"
        if self.schedule:
            when = f"by {joined([f'{100 * share:.4g}%' for share in self.schedule])} in turn"
        whom = " for those who buy both" if self.markdowns.bundle else ""
        return (
            f"{self.problem.charging(self.regular)}, and mark {self.discounted} down{whom} {when}"
        )

    def value_in(self, markets: Columns) -> Array:
        batch = build_market(markets, self.problem.settings)
        steps = STEPS if len(batch.horizon) <= FEW_MARKETS else ROUGH_STEPS
        singles = (select(batch, [row]) for row in range(len(batch.horizon)))
        return np.array(
            [self.markdowns.path(market, self.calendar, steps)[1] for market in singles]
        )

    def describe(self) -> Description:
        problem = self.problem
        market = problem.market
        path, value = self.markdowns.path(market, self.calendar)
        stretches = self.markdowns.rules.stretches(market)
        seasons = simulate_calendar(problem, self.markdowns.sales(market), self.calendar, stretches)
        sheet = CalendarSheet(
            calendar=self.calendar,
            rules=self.markdowns.rules,
            path=path,
            visitors=stretches * problem.instance["arrival_probability"][0],
            stocked=problem.names[0],
            discounted=self.discounted,
            is_for_pairs=self.markdowns.bundle,
        )
        kept = self._share_kept(value)
        prices = problem.prices_in_words(self.regular)
        keys = {
            "kind": "bundle" if self.markdowns.bundle else "individual",
            "primary_price": self.regular.primary,
            "secondary_price": self.regular.secondary,
            "profit": value,
            "reviews": len(stretches),
            "sell_out_probability": path.stock[-1, 0],
            "share_of_per_customer_gain": kept,
        }
        start = f", starting at {sheet.percent(sheet.opening)} off" if sheet.opening else ""
        return Description(
            pointer=f" as the calendar says{start}",
            instructions=Section(
                notes=[self._on_the_outcome(path, kept)],
                figures=[sheet.figure()],
                tables=[sheet.table(prices)],
            ),
            workings=simulation_section(problem, seasons, value),
            long_tables={"calendar": LongTable(sheet.frame, f"The plan's discounts, off {prices}")},
            plan_keys={"simulation": simulation_keys(problem, seasons)},
            keys={"calendar": keys},
        )

    def _share_kept(self, value: float) -> float:
        """Of what a discount for each customer would gain, at the same regular prices."""
        market = self.problem.market
        if not market.suits_dynamic[0]:
            return np.nan
        terms = self.problem.terms_at(self.regular)
        strategy = Strategy(DYNAMIC, bundle=self.markdowns.bundle, targeted=False)
        plain = float(no_discount(market, terms)[0])
        gain = float(revenues_at(market, terms, [strategy])[strategy][0]) - plain
        return min((value - plain) / gain, 1.0) if gain > WORTH_COMPARING * plain else np.nan

    def _on_the_outcome(self, path: CalendarPath, kept: float) -> str:
        left = path.stock[-1] @ np.arange(path.stock.shape[1])
        sentence = (
            f"The chance of selling out is {path.stock[-1, 0]:.0%}, and {left:,.1f} units are "
            "left on average."
        )
        if not np.isnan(kept):
            sentence += (
                f" From these regular prices, the calendar keeps {kept:.1%} of what a new discount "
                "for each visitor would gain over no discount."
            )
        if not self.problem.given_reviews:
            sentence += (
                f" You gave no number of reviews, so it has {self.markdowns.rules.reviews}. Give "
                "price_reviews for another."
            )
        return sentence


def calendar_plans(problem: SeasonProblem) -> Iterator[Candidate]:
    """The best calendar of each kind, from today's prices and from new ones."""
    if not problem.reviews:
        return
    log.info("Working out the calendars")
    for bundle in (False, True) if problem.market.secondary else (False,):
        fixed = problem.repricing.by_strategy[Strategy(FIXED, bundle=bundle, targeted=False)]
        start = _markdowns(problem, bundle, fixed.prices)
        lowest, highest = problem.price_limits()
        better = start.at_better_prices(problem.market, lowest, highest)
        for prices, is_repriced in problem.old_and_new(
            Prices(better.primary_price, better.secondary_price)
        ):
            if best := _best_from(problem, _markdowns(problem, bundle, prices), is_repriced):
                yield best


def own_calendar(problem: SeasonProblem, prices: Prices, shares: tuple[float, ...]) -> CalendarPlan:
    """A share off the primary after each review, whatever the stock. Raises `ValueError`."""
    if problem.market.is_scarce[0] or not problem.market.can_run_out[0]:
        raise ValueError("markdowns are for one stock that can run out. Give prices in their place")
    if problem.given_reviews not in (0, len(shares)):
        raise ValueError(f"there are {problem.given_reviews} reviews. Give a markdown for each")
    listed, index = np.unique([0.0, *shares], return_inverse=True)
    markdowns = _markdowns(problem, False, prices)
    rules = replace(markdowns.rules, reviews=len(shares), shares=tuple(listed.tolist()))
    choices = np.broadcast_to(index[1:, None, None], (len(shares), len(listed), 1))
    return CalendarPlan(problem, replace(markdowns, rules=rules), Calendar(choices), shares)


def _markdowns(problem: SeasonProblem, bundle: bool, prices: Prices) -> Markdowns:
    return Markdowns(
        rules=rules_of(problem.options, problem.reviews),
        bundle=bundle,
        primary_price=prices.primary,
        secondary_price=prices.secondary,
    )


def _best_from(problem: SeasonProblem, markdowns: Markdowns, is_repriced: bool) -> Candidate | None:
    """As thresholds if they earn the same, since a shop can then read it at a glance."""
    calendar, value = markdowns.best(problem.market)
    simple = calendar.thresholds() if markdowns.rules.markdowns_only else calendar.rising()
    path, simple_value = markdowns.path(problem.market, simple)
    if path.in_use[:, 1:].sum() < NEVER:
        return None
    if simple_value >= value - SAME_VALUE * abs(value):
        calendar = simple
        value = simple_value
    plan = CalendarPlan(problem, markdowns, calendar)
    return Candidate(plan=plan, value=value, is_repriced=is_repriced)
