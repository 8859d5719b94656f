"""Whether a plan's price rests on a few high answers in a sample of valuations."""

from dataclasses import replace

import numpy as np

from bundlesim.contract.advice import Caution, Plan
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.regular_prices import regular_terms
from bundlesim.prose import counted, price_text
from bundlesim.studies.chapter3.advice.problem import SeasonProblem
from bundlesim.studies.chapter3.valuations.segments import Distribution

TOP_FEW = 3
WITHOUT_THE_TOP = 1.25
"""A caution is given if the best price falls by this factor without the top few answers."""
MINORITY = 0.2
WITHOUT_THE_BUYERS = 2.0
"""The corresponding factor when a minority that alone pays the plan's price is removed."""


def few_answer_cautions(problem: SeasonProblem, plan: Plan) -> list[Caution]:
    """Return a caution if dropping a few high answers would lower the best price a lot."""
    for role, product in zip(problem.roles, problem.names, strict=False):
        price = plan.prices[f"{role}_price"]
        for name, segment in (problem.options.segments or {}).items():
            answers = np.array(segment.valuations[role].values)
            buyers = int((answers >= price).sum())
            trials = [(min(TOP_FEW, len(answers) // 4), WITHOUT_THE_TOP)]
            if TOP_FEW < buyers <= MINORITY * len(answers):
                trials.append((buyers, WITHOUT_THE_BUYERS))
            for count, factor in (trial for trial in trials if trial[0]):
                lower = _best_price(_without_highest_answers(problem, name, role, count), role)
                if min(price, _best_price(problem, role)) > factor * lower:
                    return [_few_answers_caution(product, answers, count, lower)]
    return []


def _few_answers_caution(product: str, answers: Array, count: int, lower: float) -> Caution:
    top = ", ".join(f"{answer:.10g}" for answer in answers[::-1][: min(count, TOP_FEW)])
    sentence = (
        f"The price of {product} rests on {counted(count, 'high answer')} of {len(answers):,} "
        f"({top}{', …' if count > TOP_FEW else ''}): without them the best price is "
        f"{price_text(lower)}, so remove any that is not a real amount."
    )
    return Caution("few_answers", sentence, voids_the_gain=True, needs_a_test=True)


def _without_highest_answers(
    problem: SeasonProblem, name: str, role: str, count: int
) -> SeasonProblem:
    """Return the problem with the `count` highest answers of one segment removed."""
    segments = dict(problem.options.segments or {})
    sample = segments[name].valuations[role]
    shorter = Distribution.model_construct(
        distribution=sample.distribution, numbers=sample.numbers, values=sample.values[:-count]
    )
    if not any(shorter.values):  # then nobody else would buy, and there is no price to compare
        return problem
    segments[name] = segments[name].model_copy(update={role: shorter})
    options = problem.options.model_copy(update={"segments": segments})
    return SeasonProblem(problem.instance, replace(problem.settings, options=options))


def _best_price(problem: SeasonProblem, role: str) -> float:
    market = problem.free_market
    return float(getattr(regular_terms(market), f"{role}_price")[0])
