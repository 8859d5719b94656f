"""The choice among candidate plans, and the best plan for each kind of change."""

from collections.abc import Mapping, Sequence

from bundlesim.contract.advice import Candidate, Step
from bundlesim.contract.headline import simplest_near_best


def choose(candidates: Sequence[Candidate], today: Candidate) -> Candidate:
    """Return the simplest advisable plan that is nearly the best. Ties go to the higher value."""

    def simplicity(candidate: Candidate) -> tuple[int, bool, float]:
        return candidate.plan.effort, candidate.is_repriced, -candidate.expected

    advisable = [candidate for candidate in candidates if candidate.is_advisable]
    advisable.sort(key=simplicity)
    values = [candidate.expected for candidate in advisable]
    return advisable[int(simplest_near_best(values, today.expected))]


def ladder_of(candidates: Sequence[Candidate], today: Candidate) -> dict[Step, Candidate]:
    """Return the best plan for each step. A step without a plan takes that of the step below."""

    def best_at(step: Step, otherwise: Candidate) -> Candidate:
        of_the_step = (candidate for candidate in candidates if candidate.step == step)
        return max(of_the_step, key=lambda candidate: candidate.expected, default=otherwise)

    reprice = best_at(Step.REPRICE, otherwise=today)
    return allow_unchanged_prices(
        {
            Step.TODAY: today,
            Step.REPRICE: reprice,
            Step.PROMOTE: best_at(Step.PROMOTE, otherwise=today),
            Step.BOTH: best_at(Step.BOTH, otherwise=reprice),
        }
    )


def allow_unchanged_prices(ladder: Mapping[Step, Candidate]) -> dict[Step, Candidate]:
    """Replace each repricing step by its counterpart at today's prices if that earns as much."""
    steps = dict(ladder)
    for repriced, unchanged in ((Step.REPRICE, Step.TODAY), (Step.BOTH, Step.PROMOTE)):
        if steps[repriced].expected <= steps[unchanged].expected:
            steps[repriced] = steps[unchanged]
    return steps
