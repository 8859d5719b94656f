"""The cautions that apply in every study, merged with those of the particular study."""

from typing import get_args

from bundlesim.advice.decision import Decision
from bundlesim.contract.advice import Caution, CautionCode
from bundlesim.prose import joined, price_text

LARGE_CHANGE = 0.2
"""The relative price change beyond which demand is far from where it was observed."""
NEAR_THE_LIMIT = 0.01
"""Rounding to the price grid can leave a price this far inside a binding limit."""


def cautions_of(decision: Decision) -> list[Caution]:
    """Return all the cautions of a decision, the most urgent first."""
    cautions = [*decision.assessment.cautions, *decision.description.cautions]
    cautions += _free_product_cautions(decision)
    if decision.chosen.is_repriced:
        cautions += _price_change_cautions(decision)
    return sorted(cautions, key=lambda caution: get_args(CautionCode).index(caution.code))


def _free_product_cautions(decision: Decision) -> list[Caution]:
    prices = decision.chosen.plan.prices
    return [
        Caution(
            "on_bound",
            f"The best price of {name} is {price_text(0)}, the lowest that the model allows: it is "
            "given away to sell the other product.",
        )
        for key, name in decision.vocabulary.products.items()
        if prices.get(key) == 0
    ]


def _price_change_cautions(decision: Decision) -> list[Caution]:
    names = decision.vocabulary.products
    changes = decision.price_changes
    cautions = []
    large = [
        f"{'raises' if change > 0 else 'cuts'} the price of {names[key]} by {abs(change):.0%}"
        for key, change in changes.items()
        if abs(change) > LARGE_CHANGE * (1 + 1e-9)
    ]
    if large:
        sentence = f"The plan {joined(large)}, so try it on a small scale first."
        cautions.append(Caution("large_price_change", sentence))
    if limit := decision.max_price_change:
        held_back = [names[key] for key in changes if abs(changes[key]) > limit - NEAR_THE_LIMIT]
        if held_back:
            sentence = (
                f"Your limit of {100 * limit:.3g}% holds back the price of {joined(held_back)}, so "
                "a larger change might earn more."
            )
            cautions.append(Caution("on_bound", sentence, is_price_limit=True))
    return cautions
