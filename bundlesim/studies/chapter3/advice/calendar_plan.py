"""A markdown calendar as a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.contract.advice import Description, Effort, LongTable, Plan, Section
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.calendars.markdowns import ROUGH_STEPS, STEPS, Markdowns
from bundlesim.models.dynamic_pricing.calendars.recursion import SAME_VALUE, Calendar, CalendarPath
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.solver import no_discount, revenues_at
from bundlesim.models.dynamic_pricing.strategies import DYNAMIC, FIXED, Strategy
from bundlesim.models.steps import DIGITS
from bundlesim.prose import counted, joined, price_text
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
"""Up to this many markets are valued on the fine grid of discounts."""
OPENING_FACTORS = (1.0, 1.12, 1.25, 1.4)
"""Multiples of the best price to try, because under uncertainty it pays to open higher."""
SCOUTED_MARKETS = 16
SCOUTED_STATES = 3e5
LEARNT_MARKETS = 32
LEARNT_STATES = 2e6
"""The limit on markets × reviews × discounts × stock, which takes about half a second."""
NEVER = 1e-6
"""A calendar whose chance of any discount is below this counts as making no offer."""
MIN_COMPARABLE_GAIN = 1e-4
"""The relative gain of per-customer pricing below which it is not compared."""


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
        """The regular prices, to which the discounts apply."""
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
    def discounted_prices(self) -> Sequence[float]:
        """The marked-down prices, which must be on the grid only if the user asked for one."""
        listed = zip(self.markdowns.rules.shares, self.shelf_prices, strict=True)
        new = [price for share, price in listed if share not in (0, self.problem.current_discount)]
        return new if self.problem.grid.is_asked_for else ()

    @property
    def shelf_prices(self) -> list[float]:
        """The price of the primary product, or of the pair, under each allowed discount."""
        full = sum(self.regular) if self.markdowns.bundle else self.regular.primary
        return list((full - self.markdowns.amounts).round(DIGITS))

    @property
    def discounted(self) -> str:
        """The name of the product to whose price the percentage discounts apply."""
        is_second = self.markdowns.bundle and self.regular.secondary < self.regular.primary
        return self.problem.names[1 if is_second else 0]

    @property
    def action(self) -> str:
        reviews = self.markdowns.rules.reviews
        what = f"the markdown on {self.discounted}"
        if self.markdowns.bundle:
            other = next(name for name in self.problem.names if name != self.discounted)
            what = f"the discount on {self.discounted} for buyers of {other}"
        when = "at the start" if reviews == 1 else f"at each of {reviews} price reviews"
        step = f"{when} set {what}"
        if self.schedule:
            shares = joined([f"{100 * share:.4g}%" for share in self.schedule])
            step = f"mark {self.discounted} down by {shares} in turn"
        if self.problem.has_begun:
            prices = self.problem.prices_in_words(self.regular)
            return f"start from the ticket price of {prices}, and {step}"
        return f"{self.problem.charging(self.regular)}, and {step}"

    def value_in(self, markets: Columns) -> Array:
        batch = build_market(markets, self.problem.settings)
        steps = STEPS if len(batch.horizon) <= FEW_MARKETS else ROUGH_STEPS
        singles = (select(batch, [row]) for row in range(len(batch.horizon)))
        return np.array(
            [self.markdowns.path(market, self.calendar, steps)[1] for market in singles]
        )

    def ever_discounts(self, markets: Columns | None) -> bool:
        """Return whether the calendar gives a discount in the stated market or any other."""
        batch = build_market(markets, self.problem.settings) if markets else self.problem.market
        singles = (select(batch, [row]) for row in range(len(batch.horizon)))
        paths = (self.markdowns.path(market, self.calendar, ROUGH_STEPS)[0] for market in singles)
        return any(path.in_use[:, 1:].sum() >= NEVER for path in paths)

    def describe(self, in_full: bool) -> Description:
        problem = self.problem
        market = problem.market
        path, value = self.markdowns.path(market, self.calendar)
        stretches = self.markdowns.rules.stretches(market)
        sheet = CalendarSheet(
            calendar=self.calendar,
            rules=self.markdowns.rules,
            path=path,
            visitors=stretches * problem.instance["arrival_probability"][0],
            stocked=problem.names[0],
            discounted=self.discounted,
            is_for_pairs=self.markdowns.bundle,
            shelf_prices=self.shelf_prices,
            grid=problem.grid,
            current_discount=problem.current_discount,
        )
        prices = problem.prices_in_words(self.regular)
        start = (
            f" and starting at {sheet.offer(sheet.opening)}" if sheet.opens_with_discount else ""
        )
        if start and sheet.rules.shares[sheet.opening] == problem.current_discount:
            start = f" and staying at {sheet.offer(sheet.opening)} for now"
        brief = Description(
            pointer=f", following the calendar{start}" if self.effort == Effort.SCHEDULED else "",
            instructions=Section(tables=[sheet.table(prices)]),
            long_tables={"calendar": LongTable(sheet.frame, f"The plan's discounts, off {prices}")},
        )
        if not in_full:
            return brief
        seasons = simulate_calendar(problem, self.markdowns.sales(market), self.calendar, stretches)
        kept = self._share_kept(value)
        keys = {
            "kind": "bundle" if self.markdowns.bundle else "individual",
            "primary_price": self.regular.primary,
            "secondary_price": self.regular.secondary,
            "profit": value,
            "reviews": len(stretches),
            "sell_out_probability": path.stock[-1, 0],
            "share_of_per_customer_gain": kept,
        }
        return replace(
            brief,
            instructions=replace(
                brief.instructions,
                notes=[self._outcome_note(path, kept)],
                figures=[sheet.figure()],
            ),
            workings=simulation_section(problem, seasons, value),
            plan_keys={"simulation": simulation_keys(problem, seasons)},
            keys={"calendar": keys},
        )

    def _share_kept(self, value: float) -> float:
        """Return the calendar's gain as a fraction of that of per-customer discounts."""
        market = self.problem.market
        if self.problem.has_begun or not market.suits_dynamic[0]:
            return np.nan
        terms = self.problem.terms_at(self.regular)
        strategy = Strategy(DYNAMIC, bundle=self.markdowns.bundle, targeted=False)
        plain = float(no_discount(market, terms)[0])
        gain = float(revenues_at(market, terms, [strategy])[strategy][0]) - plain
        return min((value - plain) / gain, 1.0) if gain > MIN_COMPARABLE_GAIN * plain else np.nan

    def _outcome_note(self, path: CalendarPath, kept: float) -> str:
        left = path.stock[-1] @ np.arange(path.stock.shape[1])
        sentence = (
            f"The chance of selling out is {path.stock[-1, 0]:.0%}, and {left:,.1f} units are "
            "left on average."
        )
        if not np.isnan(kept):
            reviews = counted(self.markdowns.rules.reviews, "review")
            sentence += (
                " Setting a new discount for every visitor would gain most. The calendar "
                f"earns {kept:.0%} of that gain, with {reviews}."
            )
        if not self.problem.given_reviews:
            sentence += (
                f" You gave no number of reviews, so it has {self.markdowns.rules.reviews}. Give "
                "price_reviews for another."
            )
        return sentence


class HeldDiscount(CalendarPlan):
    """Today's prices in a season that has begun: the discount in force stays to the end."""

    effort = Effort.NO_OFFER

    @classmethod
    def of(cls, problem: SeasonProblem) -> "HeldDiscount":
        """Build the plan as a calendar whose only discount is the current one."""
        markdowns = _build_markdowns(problem, False, problem.today)
        rules = replace(markdowns.rules, shares=(problem.current_discount,))
        choices = np.zeros((rules.reviews, 1, problem.market.inventory[0] + 1), dtype=np.int8)
        return cls(problem, replace(markdowns, rules=rules), Calendar(choices))

    @property
    def action(self) -> str:
        if not self.problem.current_discount:
            return f"{self.problem.charging(self.regular)} to the end of the season"
        return (
            f"keep {self.discounted} at {100 * self.problem.current_discount:.4g}% off, which is "
            f"{price_text(round(self.shelf_prices[0], 2))}, to the end of the season"
        )


def further_markdowns(problem: SeasonProblem, markets: Columns | None) -> list[CalendarPlan]:
    """Return the best calendar for a season that has begun, keeping the ticket prices."""
    start = _rounded_to_grid(problem, _build_markdowns(problem, False, problem.today))
    if markets:
        return _learning_plans(problem, [start], build_market(markets, problem.settings))
    return [_best_from(problem, start)]


def calendar_plans(problem: SeasonProblem, markets: Columns | None) -> Iterator[Plan]:
    """Yield the best calendars from today's prices and from new ones, for the scenarios if any."""
    if not problem.reviews:
        return
    log.info("Working out the calendars")
    lowest, highest = problem.price_limits()
    starts = []
    for bundle in (False, True) if problem.market.secondary else (False,):
        fixed = problem.repricing.by_strategy[Strategy(FIXED, bundle=bundle, targeted=False)]
        start = _build_markdowns(problem, bundle, fixed.prices)
        better = start.at_better_prices(problem.market, lowest, highest)
        best = np.array([better.primary_price, better.secondary_price])
        openings = OPENING_FACTORS if markets else (1.0,)
        higher = (
            Prices(*(best * [factor, 1]).clip(lowest, highest).tolist()) for factor in openings
        )
        shelf = dict.fromkeys(
            prices for new in higher for prices in problem.current_and_new_prices(new)
        )
        starts += [
            _rounded_to_grid(problem, _build_markdowns(problem, bundle, prices)) for prices in shelf
        ]
    if markets:
        plans = _learning_plans(problem, starts, build_market(markets, problem.settings))
    else:
        plans = [_best_from(problem, markdowns) for markdowns in starts]
    yield from (plan for plan in plans if plan.ever_discounts(markets))


def user_calendar(
    problem: SeasonProblem, prices: Prices, shares: tuple[float, ...]
) -> CalendarPlan:
    """Build a fixed schedule of markdowns on the primary product, or raise `ValueError`."""
    if problem.market.is_scarce[0] or not problem.market.can_run_out[0]:
        raise ValueError("markdowns are for one stock that can run out. Give prices in their place")
    if problem.given_reviews not in (0, len(shares)):
        raise ValueError(f"there are {problem.given_reviews} reviews. Give a markdown for each")
    listed, index = np.unique([0.0, *shares], return_inverse=True)
    markdowns = _build_markdowns(problem, False, prices)
    rules = replace(markdowns.rules, reviews=len(shares), shares=tuple(listed.tolist()))
    choices = np.broadcast_to(index[1:, None, None], (len(shares), len(listed), 1))
    return CalendarPlan(problem, replace(markdowns, rules=rules), Calendar(choices), shares)


def _build_markdowns(problem: SeasonProblem, bundle: bool, prices: Prices) -> Markdowns:
    return Markdowns(
        rules=rules_of(problem.options, problem.reviews),
        bundle=bundle,
        primary_price=prices.primary,
        secondary_price=prices.secondary,
    )


def _rounded_to_grid(problem: SeasonProblem, markdowns: Markdowns) -> Markdowns:
    """Adjust each discount so that it leaves a price on the user's grid."""
    if not problem.grid.is_asked_for:
        return markdowns
    regular = markdowns.primary_price, markdowns.secondary_price
    full, base = (sum(regular), min(regular)) if markdowns.bundle else (regular[0], regular[0])
    shares = problem.grid.discounts_off(full, markdowns.amounts, base) / base
    listed = np.array(markdowns.rules.shares)
    shares = np.unique(np.where(listed == problem.current_discount, listed, shares).clip(listed[0]))
    return replace(markdowns, rules=replace(markdowns.rules, shares=tuple(shares.tolist())))


def _best_from(problem: SeasonProblem, markdowns: Markdowns) -> CalendarPlan:
    """Return the best calendar, as simple stock thresholds if those earn the same."""
    calendar, value = markdowns.best(problem.market)
    simple = calendar.thresholds() if markdowns.rules.markdowns_only else calendar.rising()
    is_as_good = markdowns.path(problem.market, simple)[1] >= value - SAME_VALUE * abs(value)
    return CalendarPlan(problem, markdowns, simple if is_as_good else calendar)


def _learning_plans(
    problem: SeasonProblem, starts: list[Markdowns], markets: Market
) -> list[CalendarPlan]:
    """Return a learning calendar from today's prices and one from the most promising new prices."""
    today = problem.rounded_prices(problem.today)
    few = select(markets, slice(SCOUTED_MARKETS))
    plans = []
    for is_repriced in (False, True):
        rivals = [
            start
            for start in starts
            if ((start.primary_price, start.secondary_price) != today) == is_repriced
        ]
        if len(rivals) > 1:
            rivals = [max(rivals, key=lambda start: start.learning(few, SCOUTED_STATES)[1])]
        for start in rivals:
            calendar, _ = start.learning(select(markets, slice(LEARNT_MARKETS)), LEARNT_STATES)
            plans.append(CalendarPlan(problem, start, calendar))
    return plans
