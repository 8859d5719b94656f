"""The choice of a plan for one market, as data that is put into words elsewhere.

The evidence gives a set of scenarios, which is only the stated market if nothing is uncertain. The
recommended plan is the simplest whose mean over the scenarios is nearly the best, and today's
prices are always a candidate.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bundlesim.advice.gains import meaningful_gain
from bundlesim.advice.ladder import choose, ladder_of
from bundlesim.advice.rules import PriceRules
from bundlesim.advice.scenarios import Robustness, Scenarios, ScenarioValues, robustness_of
from bundlesim.advice.search import MOVES, ONE_STEP, improve_prices
from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Candidate,
    Description,
    Effort,
    Plan,
    Quantity,
    Step,
    Vocabulary,
)
from bundlesim.contract.headline import SHARE_OF_BEST
from bundlesim.contract.parameters import Columns
from bundlesim.models.gains import percent_gain
from bundlesim.system.activity import log


@dataclass(frozen=True, kw_only=True)
class DecisionInputs:
    """The stated market, the user's own plans and the scenarios."""

    instance: Columns
    user_plans: Mapping[str, Plan]
    markets: Scenarios | None
    """The scenarios on which plans are compared."""
    training_scenarios: Columns | None
    """A separate, smaller set of scenarios on which plans are optimised."""
    in_full: bool
    """False if only the plan, its value and its cautions are wanted."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The recommended plan, with the alternatives and the evidence."""

    vocabulary: Vocabulary
    today: Candidate
    chosen: Candidate
    candidates: Sequence[Candidate]
    ladder: Mapping[Step, Candidate]
    description: Description
    assessment: Assessment
    quantities_today: Mapping[str, Quantity]
    quantities: Mapping[str, Quantity]
    user_plans: Mapping[str, Candidate]
    max_price_change: float | None
    robustness: Robustness | None

    @property
    def can_claim_a_gain(self) -> bool:
        """Whether the description of the market is reliable enough to state a percentage gain."""
        cautions = (*self.assessment.cautions, *self.description.cautions)
        return not any(caution.voids_the_gain for caution in cautions)

    def gain_pct_of(self, candidate: Candidate) -> float:
        """Return a candidate's percent gain over today's prices in the stated market."""
        if not self.can_claim_a_gain:
            return math.nan
        return meaningful_gain(candidate.value, self.today.value)

    @property
    def gain_pct(self) -> float:
        """The percent gain that is claimed for the recommended plan."""
        return self.gain_pct_of(self.chosen)

    @property
    def price_changes(self) -> dict[str, float]:
        """The change of each regular price, as a fraction of today's price."""
        before = self.today.plan.prices
        after = self.chosen.plan.prices
        return {
            key: after[key] / before[key] - 1
            for key in self.vocabulary.products
            if key in after and before[key] > 0
        }


def decide(adviser: Adviser, question: DecisionInputs) -> Decision:
    """Choose the plan, and weigh it against today's prices and the user's own plans."""
    comparison = _Comparison(adviser, question)
    candidates = comparison.candidates()
    chosen = choose(candidates, comparison.today)
    user_plans = {
        name: comparison.evaluate_plan(plan) for name, plan in question.user_plans.items()
    }
    for own in user_plans.values():  # a search may have missed what the user has found
        is_better = own.expected > chosen.expected + SHARE_OF_BEST * abs(chosen.expected)
        if is_better and adviser.may_advise(own.plan) and comparison.is_acceptable(own):
            candidates.append(own)
            chosen = own
    markets = question.markets
    if safer := adviser.overrule(chosen.plan, comparison.rules.allow):
        chosen = comparison.evaluate_plan(safer)
        candidates = list({id(own.plan): own for own in (comparison.unchanged, chosen)}.values())
        markets = None

    # Prices that the model chose are rounded for the shelf, and that is no change.
    today = chosen if chosen.step == Step.TODAY else comparison.today
    ladder = ladder_of(candidates, today)
    robustness = None
    if markets:
        simpler = [
            candidate.plan
            for candidate in ladder.values()
            if candidate is not chosen and candidate.plan.effort <= chosen.plan.effort
        ]
        shallower = filter(comparison.rules.allow, chosen.plan.shallower())
        robustness = robustness_of(
            comparison.valuer,
            today.plan,
            chosen.plan,
            rivals=[*shallower, *dict.fromkeys(simpler)] if question.in_full else [],
            repriced=chosen.plan if chosen.is_repriced else None,
        )
    return Decision(
        vocabulary=adviser.vocabulary,
        today=today,
        chosen=chosen,
        candidates=candidates,
        ladder=ladder,
        description=chosen.plan.describe(question.in_full),
        assessment=adviser.assess(chosen.plan),
        quantities_today=adviser.quantities(today.plan),
        quantities=adviser.quantities(chosen.plan),
        user_plans=user_plans,
        max_price_change=adviser.grid.max_change,
        robustness=robustness,
    )


class _Comparison:
    """Adapts a study's plans to the price rules and the scenarios, and values them."""

    def __init__(self, adviser: Adviser, question: DecisionInputs) -> None:
        self._question = question
        self._adviser = adviser
        self._stated: Callable[[Plan], float] = cache(
            lambda plan: float(plan.value_in(question.instance)[0])
        )
        self._worth = self._stated
        if (trials := question.training_scenarios) is not None:
            self._worth = cache(lambda plan: float(plan.value_in(trials).mean()))
        if question.markets:
            self.valuer = ScenarioValues(question.markets)
        is_updated = bool(question.markets and question.markets.are_updated)
        if is_updated:  # the forecast is then the mean, and no longer the stated market's value
            self._stated = lambda plan: float(self.valuer.values(plan).mean())
        shelf = adviser.current_plan()
        self.rules = PriceRules(adviser.grid, today=shelf.prices, anchors=adviser.today.plan.prices)
        self.unchanged = self.evaluate_plan(shelf)
        self.today = replace(adviser.today, mean=self.unchanged.mean)
        # The model's best prices, which may stand in for today's, must have the ending too.
        if adviser.grid.offset or is_updated:
            self.today = self.unchanged

    def evaluate_plan(self, plan: Plan) -> Candidate:
        """Value a plan in the stated market and on average over the scenarios."""
        return Candidate(
            plan=plan,
            value=self._stated(plan),
            mean=float(self.valuer.values(plan).mean()) if self._question.markets else None,
            is_repriced=self.rules.is_repriced(plan),
        )

    def is_acceptable(self, candidate: Candidate) -> bool:
        """Return whether a plan keeps the price rules and does not lose on average in the
        scenarios.
        """
        markets = self._question.markets
        if not self.rules.allow(candidate.plan):
            return False
        if not markets:
            return True
        today = self.valuer.values(self.unchanged.plan)
        gains = np.nan_to_num(percent_gain(self.valuer.values(candidate.plan), today))
        loses_in_the_fit = markets.are_refits and candidate.value < self.unchanged.value
        return bool(
            candidate.expected >= today.mean() and gains.mean() >= 0 and not loses_in_the_fit
        )

    def candidates(self) -> list[Candidate]:
        """Return the best plan of each kind. Today's prices are advisable if nothing else is."""
        plans: dict[tuple[object, ...], Plan] = {}
        proposed = self._adviser.best_plans(self._question.training_scenarios)
        if self._question.markets:
            log.info("Choosing for %s scenarios", f"{len(self._question.markets):,}")
        for plan in self._adapted_plans(proposed):
            is_unchanged = plan.effort == Effort.NO_OFFER and not self.rules.is_repriced(plan)
            if not is_unchanged:
                plans.setdefault((plan.action, *plan.prices.values()), plan)
        candidates = [self.unchanged, *map(self.evaluate_plan, plans.values())]
        advisable = [
            self._adviser.may_advise(own.plan) and self.is_acceptable(own) for own in candidates
        ]
        advisable[0] |= not any(advisable)
        return [
            replace(candidate, is_advisable=is_advisable)
            for candidate, is_advisable in zip(candidates, advisable, strict=True)
        ]

    def _adapted_plans(self, proposed: Sequence[Plan]) -> list[Plan]:
        rules = self.rules
        conformed = (rules.conform(plan, self._worth) for plan in (self.unchanged.plan, *proposed))
        plans = [plan for plan in conformed if plan]
        is_uncertain = self._question.training_scenarios is not None
        if not (is_uncertain or rules.grid.offset):
            return plans
        moves = MOVES if is_uncertain else ONE_STEP
        suited = []
        starts: dict[object, Plan] = {}
        for plan in plans:
            if is_uncertain:
                plan = max([plan, *filter(rules.allow, plan.shallower())], key=self._worth)
            has_own_price = len(plan.prices) > len(rules.today)  # as a bundle has
            kind = plan.effort, tuple(plan.prices), "" if has_own_price else plan.offer
            if not rules.is_repriced(plan):
                offers = [key for key in plan.prices if key not in rules.today]
                suited.append(improve_prices(plan, offers, rules, self._worth, moves))
            starts[kind] = max([starts.get(kind, plan), plan], key=self._worth)
        for plan in starts.values():
            moved = improve_prices(plan, list(plan.prices), rules, self._worth, moves)
            suited.append(rules.conform(moved, self._worth) or moved)
        return suited
