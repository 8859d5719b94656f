"""A markdown calendar as a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.contract.advice import Candidate, Description, Effort, LongTable, Plan, Section
from bundlesim.contract.exhibits import joined
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.calendars.markdowns import ROUGH_STEPS, STEPS, Markdowns
from bundlesim.models.dynamic_pricing.calendars.recursion import SAME_VALUE, Calendar, Course
from bundlesim.models.dynamic_pricing.solver import no_discount, revenues_at
from bundlesim.models.dynamic_pricing.strategies import DYNAMIC, FIXED, Strategy
from bundlesim.studies.chapter3.advice.calendar_sheet import PinUp
from bundlesim.studies.chapter3.advice.problem import Prices, Shop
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

    shop: Shop
    markdowns: Markdowns
    calendar: Calendar
    schedule: tuple[float, ...] = ()
    """The discount after each review, if it is the user's own and ignores the stock."""

    @property
    def regular(self) -> Prices:
        """What the discounts come off."""
        return Prices(self.markdowns.primary_price, self.markdowns.secondary_price)

    @property
    def offer(self) -> str:
        return "calendar"

    @property
    def effort(self) -> Effort:
        return Effort.SCHEDULED

    @property
    def prices(self) -> dict[str, float]:
        return self.shop.discounted(self.regular, 0, False)

    @property
    def usual_prices(self) -> dict[str, float]:
        chances = self.markdowns.course(self.shop.market, self.calendar)[0].in_use.sum(axis=0)
        mean = float(np.average(self.markdowns.amounts, weights=chances))
        return self.shop.discounted(self.regular, mean, self.markdowns.bundle)

    @property
    def discounted(self) -> str:
        """The product of whose price each discount is a share."""
        is_second = self.markdowns.bundle and self.regular.secondary < self.regular.primary
        return self.shop.names[1 if is_second else 0]

    @property
    def action(self) -> str:
        reviews = self.markdowns.rules.reviews
        when = "once, at the start" if reviews == 1 else f"at {reviews} price reviews"
        if self.schedule:
            when = f"by {joined([f'{100 * share:.4g}%' for share in self.schedule])} in turn"
        whom = " for those who buy both" if self.markdowns.bundle else ""
        return f"{self.shop.charging(self.regular)}, and mark {self.discounted} down{whom} {when}"

    def value_in(self, markets: Columns) -> Array:
        batch = build_market(markets, self.shop.settings)
        steps = STEPS if len(batch.horizon) <= FEW_MARKETS else ROUGH_STEPS
        singles = (select(batch, [row]) for row in range(len(batch.horizon)))
        return np.array([self.markdowns.course(own, self.calendar, steps)[1] for own in singles])

    def describe(self) -> Description:
        shop = self.shop
        market = shop.market
        course, value = self.markdowns.course(market, self.calendar)
        stretches = self.markdowns.rules.stretches(market)
        seasons = simulate_calendar(shop, self.markdowns.trade(market), self.calendar, stretches)
        pin_up = PinUp(
            calendar=self.calendar,
            rules=self.markdowns.rules,
            course=course,
            visitors=stretches * shop.instance["arrival_probability"][0],
            stocked=shop.names[0],
            discounted=self.discounted,
            is_for_pairs=self.markdowns.bundle,
        )
        kept = self._share_kept(value)
        prices = shop.prices_in_words(self.regular)
        keys = {
            "kind": "bundle" if self.markdowns.bundle else "individual",
            "primary_price": self.regular.primary,
            "secondary_price": self.regular.secondary,
            "profit": value,
            "reviews": len(stretches),
            "sell_out_probability": course.stock[-1, 0],
            "share_of_per_customer_gain": kept,
        }
        start = f", starting at {pin_up.percent(pin_up.opening)} off" if pin_up.opening else ""
        return Description(
            pointer=f" as the calendar says{start}",
            instructions=Section(
                notes=[self._on_the_outcome(course, kept)],
                figures=[pin_up.figure()],
                tables=[pin_up.table(prices)],
            ),
            workings=simulation_section(shop, seasons, value),
            long_tables={
                "calendar": LongTable(pin_up.frame, f"The plan's discounts, off {prices}")
            },
            plan_keys={"simulation": simulation_keys(shop, seasons)},
            keys={"calendar": keys},
        )

    def _share_kept(self, value: float) -> float:
        """Of what a discount for each customer would gain, at the same regular prices."""
        market = self.shop.market
        if not market.suits_dynamic[0]:
            return np.nan
        terms = self.shop.terms_at(self.regular)
        strategy = Strategy(DYNAMIC, bundle=self.markdowns.bundle, targeted=False)
        plain = float(no_discount(market, terms)[0])
        gain = float(revenues_at(market, terms, [strategy])[strategy][0]) - plain
        return min((value - plain) / gain, 1.0) if gain > WORTH_COMPARING * plain else np.nan

    def _on_the_outcome(self, course: Course, kept: float) -> str:
        left = course.stock[-1] @ np.arange(course.stock.shape[1])
        sentence = (
            f"The chance of selling out is {course.stock[-1, 0]:.0%}, and {left:,.1f} units are "
            "left on average."
        )
        if not np.isnan(kept):
            sentence += (
                f" From these regular prices, the calendar keeps {kept:.1%} of what a new discount "
                "for each visitor would gain over no discount."
            )
        if not self.shop.own_reviews:
            sentence += (
                f" You gave no number of reviews, so it has {self.markdowns.rules.reviews}. Give "
                "price_reviews for another."
            )
        return sentence


def calendar_plans(shop: Shop) -> Iterator[Candidate]:
    """The best calendar of each kind, from today's prices and from new ones."""
    if not shop.reviews:
        return
    log.info("Working out the calendars")
    for bundle in (False, True) if shop.market.secondary else (False,):
        fixed = shop.repricing.by_strategy[Strategy(FIXED, bundle=bundle, targeted=False)]
        start = _markdowns(shop, bundle, fixed.prices)
        lowest, highest = shop.price_limits()
        better = start.at_better_prices(shop.market, lowest, highest)
        for prices, is_repriced in shop.old_and_new(
            Prices(better.primary_price, better.secondary_price)
        ):
            if best := _best_from(shop, _markdowns(shop, bundle, prices), is_repriced):
                yield best


def own_calendar(shop: Shop, prices: Prices, shares: tuple[float, ...]) -> CalendarPlan:
    """A share off the primary after each review, whatever the stock. Raises `ValueError`."""
    if shop.market.is_scarce[0] or not shop.market.can_run_out[0]:
        raise ValueError("markdowns are for one stock that can run out. Give prices in their place")
    if shop.own_reviews not in (0, len(shares)):
        raise ValueError(f"there are {shop.own_reviews} reviews. Give a markdown for each")
    listed, index = np.unique([0.0, *shares], return_inverse=True)
    markdowns = _markdowns(shop, False, prices)
    rules = replace(markdowns.rules, reviews=len(shares), shares=tuple(listed.tolist()))
    choices = np.broadcast_to(index[1:, None, None], (len(shares), len(listed), 1))
    return CalendarPlan(shop, replace(markdowns, rules=rules), Calendar(choices), shares)


def _markdowns(shop: Shop, bundle: bool, prices: Prices) -> Markdowns:
    return Markdowns(
        rules=rules_of(shop.options, shop.reviews),
        bundle=bundle,
        primary_price=prices.primary,
        secondary_price=prices.secondary,
    )


def _best_from(shop: Shop, markdowns: Markdowns, is_repriced: bool) -> Candidate | None:
    """As thresholds if they earn the same, since a shop can then read it at a glance."""
    calendar, value = markdowns.best(shop.market)
    simple = calendar.thresholds() if markdowns.rules.markdowns_only else calendar.rising()
    course, simple_value = markdowns.course(shop.market, simple)
    if course.in_use[:, 1:].sum() < NEVER:
        return None
    if simple_value >= value - SAME_VALUE * abs(value):
        calendar = simple
        value = simple_value
    plan = CalendarPlan(shop, markdowns, calendar)
    return Candidate(plan=plan, value=value, is_repriced=is_repriced)
