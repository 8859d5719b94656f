"""The adviser for one season."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Candidate,
    ChapterOptimum,
    Plan,
    Quantity,
    Vocabulary,
)
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.errors import InputError
from bundlesim.prose import counted, price_text
from bundlesim.studies.chapter3.advice.assumptions import assessment_of_a_fit, assessment_of_a_guess
from bundlesim.studies.chapter3.advice.calendar_plan import (
    CalendarPlan,
    HeldDiscount,
    calendar_plans,
    further_markdowns,
    user_calendar,
)
from bundlesim.studies.chapter3.advice.evidence import is_far_outside
from bundlesim.studies.chapter3.advice.few_answers import few_answer_cautions
from bundlesim.studies.chapter3.advice.optimum import optimum_of
from bundlesim.studies.chapter3.advice.plans import DiscountPlan, plain_plan, strategy_plans
from bundlesim.studies.chapter3.advice.problem import (
    MOST_POLICY_ENTRIES,
    Prices,
    SeasonProblem,
    can_list_a_policy,
    visitors_in_words,
)
from bundlesim.studies.chapter3.advice.simulation import seasons_to_simulate
from bundlesim.studies.chapter3.advice.tested_prices import safest_plan
from bundlesim.studies.chapter3.advice.what_if import RulePlan, rule_plan
from bundlesim.studies.chapter3.run.markets import build_market, option_values
from bundlesim.studies.chapter3.run.options import Chapter3Options, SeasonSolveOptions
from bundlesim.studies.chapter3.run.reviews import TRAFFIC
from bundlesim.studies.chapter3.valuations.segments import ROLES
from bundlesim.studies.shares import share_words

HOW_A_VALUATION_VARIES = {
    "low": "the least that {} would pay",
    "high": "the most that {} would pay",
    **dict.fromkeys(("shape", "sigma"), "how widely {} differ in what they would pay"),
}
MOST_SIMULATED_PERIODS = 10**9
MIN_TARGETING_GAIN = 1e-3
"""A gain from targeting below this fraction of the objective is reported as negligible."""


class SeasonAdviser(Adviser):
    """The adviser for chapter 3, which plans a retailer's prices and discounts for one season."""

    def __init__(self, instance: Columns, settings: Settings[Chapter3Options]) -> None:
        self._problem = problem = SeasonProblem(instance, settings)
        value = float(instance["revenue_no_discount"][0])
        plain = plain_plan(problem, problem.today)
        self.today = self._undiscounted = Candidate(plan=plain, value=value, is_repriced=False)
        if problem.has_begun:
            held = HeldDiscount.of(problem)
            self.today = Candidate(plan=held, value=problem.value_of(held), is_repriced=False)
        self.grid = problem.grid
        self.user_plan_names = list(problem.options.what_if)
        self._untested: Plan | None = None
        """The model's choice, if that was set aside as too far from the tested prices."""
        self._allow: Callable[[Plan], bool] = lambda plan: True
        test = problem.options.price_test
        self.vocabulary = Vocabulary(
            evidence=f"the price test of {test.customers:,} visitors" if test else "",
            measure=f"expected {problem.measure}",
            scope=f"from {visitors_in_words(problem.visitors)}",
            products={
                f"{role}_price": name
                for role, name in zip(problem.roles, problem.names, strict=False)
            },
            has_prices=any(problem.is_given),
            parameters=_parameter_words(problem),
        )

    def current_plan(self) -> Plan:
        if self._problem.has_begun:
            return self.today.plan
        return plain_plan(self._problem, self._problem.rounded_prices(self._problem.today))

    def refits(self) -> Columns:
        fitted = self._problem.options.fitted
        return fitted.resampled_markets if fitted and not fitted.is_misfit else {}

    def best_plans(self, markets: Columns | None) -> Sequence[Plan]:
        fitted = self._problem.options.fitted
        if fitted and fitted.is_misfit:
            return []
        if self._problem.has_begun:
            return further_markdowns(self._problem, markets)
        return [*strategy_plans(self._problem), *calendar_plans(self._problem, markets)]

    def may_advise(self, plan: Plan) -> bool:
        if isinstance(plan, RulePlan) or (isinstance(plan, CalendarPlan) and plan.schedule):
            return False
        if self._problem.has_begun:
            return isinstance(plan, CalendarPlan)
        named = self._problem.solve_options.named
        return not named or (isinstance(plan, DiscountPlan) and plan.follows(named))

    def overrule(self, plan: Plan, allow: Callable[[Plan], bool]) -> Plan | None:
        fitted = self._problem.options.fitted
        if not fitted or not (fitted.is_misfit or is_far_outside(fitted, plan)):
            return None
        self._untested = None if fitted.is_misfit else plan
        self._allow = allow
        if self._problem.has_begun:  # a test group's prices are no markdown
            return self.current_plan()
        return safest_plan(self._problem, fitted, self.current_plan(), allow)

    def user_plan(self, name: str) -> Plan:
        problem = self._problem
        wanted = problem.options.what_if[name]
        has_a_bundle = wanted.bundle_price or wanted.bundle_discount
        if not problem.market.secondary and (wanted.secondary_price or has_a_bundle):
            raise ValueError("this market has one product. Give only primary_price")
        prices = Prices(
            wanted.primary_price or problem.today.primary,
            wanted.secondary_price or problem.today.secondary,
        )
        if rule := wanted.discount or wanted.bundle_discount:
            if wanted.markdowns or wanted.bundle_price or (wanted.discount and has_a_bundle):
                raise ValueError("a function is the whole offer. Remove the other one")
            return rule_plan(problem, prices, rule, bundle=wanted.discount is None)
        if wanted.markdowns:
            if wanted.bundle_price:
                raise ValueError("markdowns come off the primary product. Remove bundle_price")
            return user_calendar(problem, prices, wanted.markdowns)
        if wanted.bundle_price and wanted.bundle_price > sum(prices) * (1 + 1e-12):
            raise ValueError(
                f"a bundle_price of {wanted.bundle_price:g} is above the "
                f"{price_text(sum(prices))} that the two cost apart. Lower it"
            )
        return plain_plan(
            problem, prices, wanted.bundle_price and min(wanted.bundle_price, sum(prices))
        )

    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        """Return the units sold, which equal the fall in value when a unit cost rises by 1."""
        problem = self._problem
        markets = {name: values.repeat(3) for name, values in problem.instance.items()}
        for row, role in enumerate(ROLES, start=1):
            markets[f"{role}_unit_cost"] = markets[f"{role}_unit_cost"] + (np.arange(3) == row)
        value, *dearer = plan.value_in(markets).tolist()
        quantities = {}
        for role, name, lower in zip(problem.roles, problem.names, dearer, strict=False):
            units = value - lower
            quantities[f"{role}_units"] = Quantity(f"units of {name} sold", units)
            share = 100 * units / problem.visitors
            quantities[f"{role}_rate_pct"] = Quantity(f"visitors who buy {name}", share, 2, "%")
        return quantities

    def assess(self, plan: Plan) -> Assessment:
        problem = self._problem
        if fitted := problem.options.fitted:
            assessment = assessment_of_a_fit(problem, fitted, plan, self._untested, self._allow)
        else:
            assessment = assessment_of_a_guess(problem)
            cautions = [*few_answer_cautions(problem, plan), *assessment.cautions]
            assessment = replace(assessment, cautions=cautions)
        notes = [*assessment.assumptions.notes, *_season_size_notes(problem)]
        has_gain = not any(caution.voids_the_gain for caution in assessment.cautions)
        notes += filter(None, [self._targeting_note() if has_gain else ""])
        return replace(
            assessment,
            assumptions=replace(assessment.assumptions, notes=notes),
            aside=_history_note(problem),
        )

    def chapter_optimum(self) -> ChapterOptimum:
        return optimum_of(self._problem, self._undiscounted)

    def _targeting_note(self) -> str:
        problem = self._problem
        named = problem.solve_options.named
        if len(problem.audiences) == 1 or problem.has_begun or (named and named.targeted):
            return ""
        compared = problem.workable_strategies
        if named:
            compared = [
                strategy for strategy in problem.strategies if strategy.timing == named.timing
            ]
        values = {strategy: problem.repricing.by_strategy[strategy].value for strategy in compared}
        alike = max(value for strategy, value in values.items() if not strategy.targeted)
        more = max(values.values()) - alike
        added = f"{more:,.2f}" if more > MIN_TARGETING_GAIN * abs(alike) else "next to nothing"
        return f"If the till knew each customer's segment, a discount by segment would add {added}."


def _history_note(problem: SeasonProblem) -> str:
    """Say whether a plan that is made in mid-season uses the sales so far."""
    if history := problem.options.history:
        sold = counted(sum(review.sold for review in history), "unit")
        reviews = counted(len(history), "past review")
        return f"The forecast has been updated for the {sold} sold after {reviews}."
    if problem.has_begun:
        return (
            "This plan ignores the sales so far, so give the calendar's history if they were "
            "not as forecast."
        )
    return ""


def _season_size_notes(problem: SeasonProblem) -> list[str]:
    """Describe which plans were not compared because the season is large or has begun."""
    if problem.has_begun:
        return [
            f"The season has begun, so only markdowns of {problem.names[0]} were compared. Today's "
            "prices are those with the discount that is in force, kept to the end."
        ]
    notes = []
    season = f"a season of {visitors_in_words(problem.visitors)}"
    can_run_out = problem.market.can_run_out[0]
    if not problem.market.suits_dynamic[0]:
        notes.append(f"Discounts set for each customer in turn are not computed for {season}.")
    if (
        problem.is_large
        and can_run_out
        and not (problem.given_reviews or problem.solve_options.named)
    ):
        instead = "only fixed offers were compared, as a calendar cannot follow two stocks"
        if problem.reviews:
            instead = f"calendars of {problem.reviews} price reviews were compared in its place"
        notes.append(f"A discount for each customer is unwieldy in {season}, so {instead}.")
    if problem.given_reviews and not can_run_out:
        notes.append("The stock cannot run out, so no review would change the offer.")
    named = problem.solve_options.named
    follows_each_customer = named.dynamic if named else not (problem.is_large or problem.reviews)
    if not problem.repricing.is_joint and (follows_each_customer or problem.market.is_scarce[0]):
        notes.append(
            "This season is too large to choose the regular prices together with every kind of "
            "discount, so other prices could earn more."
        )
    return notes


def refuse_oversize(instance: Columns, settings: Settings[Chapter3Options]) -> None:
    """Raise `InputError` if the config asks for a policy or a simulation that is too large."""
    market = build_market(instance, settings)
    solve_options = settings.options.solve or SeasonSolveOptions()
    if solve_options.named and solve_options.named.dynamic and not can_list_a_policy(market):
        raise InputError(
            f"solve.strategy is {solve_options.strategy}, which has a discount for every visitor, "
            f"stock and segment, and solve lists up to {MOST_POLICY_ENTRIES:,} of them. Remove it "
            "to be advised a calendar."
        )
    seasons = seasons_to_simulate(int(market.horizon[0]), solve_options)
    is_by_customer = can_list_a_policy(market) and "price_reviews" not in instance
    if (
        solve_options.seasons
        and is_by_customer
        and seasons * market.horizon[0] > MOST_SIMULATED_PERIODS
    ):
        raise InputError(
            f"solve.seasons is {seasons:,}, and seasons × horizon may be "
            f"{MOST_SIMULATED_PERIODS:,}. Simulate fewer."
        )


def _parameter_words(problem: SeasonProblem) -> dict[str, str]:
    words = {
        "horizon": "the number of visitors",
        "arrival_probability": "the number of visitors",
        TRAFFIC.name: "the number of visitors",
        "inventory": "the stock",
        "load_factor": "the stock",
        "secondary_inventory": f"the stock of {problem.names[1]}",
        **share_words(problem.names),
    }
    names = dict(zip(ROLES, problem.names, strict=True))
    for role, name in names.items():
        words[f"{role}_scale_high"] = f"how much keen customers would pay for {name}"
        words[f"{role}_scale_low"] = f"how much the other customers would pay for {name}"
        words[f"{role}_shape"] = f"how strongly sales of {name} respond to price"
        words[f"{role}_unit_cost"] = f"the unit cost of {name}"
        words[f"observed.{role}_rate"] = f"the purchase rate of {name}"
        words[f"spread.{role}"] = words[f"{role}_shape"]
    for key in option_values(problem.options):
        for segment in problem.segments:
            role, _, number = key.removeprefix(f"segments.{segment}.").partition(".")
            if role == "share":
                words[key] = f"the share of {segment}"
            elif role in names:
                how = HOW_A_VALUATION_VARIES.get(number, "how much {} would pay")
                words[key] = f"{how.format(segment)} for {names[role]}"
    return words
