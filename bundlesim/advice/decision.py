"""Everything that is decided about one market, before any of it is put into words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bundlesim.advice.doubts import Markets, Robustness, robustness_of
from bundlesim.advice.ladder import (
    choose,
    ladder_of,
)
from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Candidate,
    Description,
    Plan,
    Quantity,
    Step,
    Vocabulary,
)
from bundlesim.contract.parameters import Columns
from bundlesim.models.gains import percent_gain


@dataclass(frozen=True, kw_only=True)
class Question:
    """What the user brings beside the market."""

    instance: Columns
    own_plans: Mapping[str, Plan]
    max_price_change: float | None
    all_doubts: Markets | None
    """Drawn from the ranges under `uncertain`, and from any that the study adds."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The one plan, and what bears on it."""

    vocabulary: Vocabulary
    today: Candidate
    chosen: Candidate
    candidates: Sequence[Candidate]
    ladder: Mapping[Step, Candidate]
    description: Description
    assessment: Assessment
    quantities_today: Mapping[str, Quantity]
    quantities: Mapping[str, Quantity]
    own_plans: Mapping[str, Candidate]
    max_price_change: float | None
    robustness: Robustness | None

    @property
    def can_claim_a_gain(self) -> bool:
        """False if the market's description is too weak to stand behind any percentage."""
        cautions = (*self.assessment.cautions, *self.description.cautions)
        return not any(caution.voids_the_gain for caution in cautions)

    def gain_pct_of(self, candidate: Candidate) -> float:
        """Over today's prices, in the market as it was described."""
        if not self.can_claim_a_gain:
            return math.nan
        return percent_gain(candidate.value, self.today.value)

    @property
    def gain_pct(self) -> float:
        """What is claimed for the plan."""
        if self.assessment.evidence and self.can_claim_a_gain:
            return self.assessment.evidence.gain_pct
        return self.gain_pct_of(self.chosen)

    @property
    def price_changes(self) -> dict[str, float]:
        """Of each regular price, as a share of today's."""
        before = self.today.plan.prices
        after = self.chosen.plan.prices
        return {
            key: after[key] / before[key] - 1
            for key in self.vocabulary.products
            if key in after and before[key] > 0
        }


def decide(adviser: Adviser, question: Question) -> Decision:
    """Choose the plan, and weigh it against today's prices, the user's own plans and the doubts."""
    candidates = adviser.best_plans()
    chosen = choose(candidates, adviser.today)
    # Prices that the model chose are rounded for the shelf, and that is no change.
    today = chosen if chosen.step == Step.TODAY else adviser.today
    ladder = ladder_of(candidates, today)

    robustness = None
    if question.all_doubts:
        simpler = {
            id(candidate): candidate.plan
            for candidate in ladder.values()
            if candidate is not chosen and candidate.plan.effort <= chosen.plan.effort
        }
        robustness = robustness_of(
            question.all_doubts,
            today.plan,
            chosen.plan,
            rivals=[*chosen.plan.shallower(), *simpler.values()],
            repriced=chosen.plan if chosen.is_repriced else None,
        )
    own_plans = {
        name: Candidate(
            plan=plan, value=float(plan.value_in(question.instance)[0]), is_repriced=True
        )
        for name, plan in question.own_plans.items()
    }
    return Decision(
        vocabulary=adviser.vocabulary,
        today=today,
        chosen=chosen,
        candidates=candidates,
        ladder=ladder,
        description=chosen.plan.describe(),
        assessment=adviser.assess(chosen.plan),
        quantities_today=adviser.quantities(today.plan),
        quantities=adviser.quantities(chosen.plan),
        own_plans=own_plans,
        max_price_change=question.max_price_change,
        robustness=robustness,
    )
