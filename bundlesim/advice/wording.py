"""The sentences that describe a decision. The opening ones avoid strategy codes and config keys."""

import math

from bundlesim.advice.cautions import cautions_of
from bundlesim.advice.decision import Decision
from bundlesim.advice.gains import meaningful_gain
from bundlesim.advice.scenarios import GainDistribution, Robustness
from bundlesim.contract.advice import Caution, Effort, Step
from bundlesim.contract.exhibits import Cell
from bundlesim.contract.headline import SAME
from bundlesim.prose import capitalised, joined

OFFERS = {
    "calendar": "a markdown calendar",
    "promotion": "a recurring bundle promotion",
    "individual": "a one-time discount",
    "S/I/NT": "no discount",
}
MIN_GAIN_TO_MENTION = 2e-3
"""A more complex plan is mentioned only if it earns this fraction more."""


def lead(decision: Decision) -> list[str]:
    """Return the opening sentences: the plan, its value, its uncertainty and what to check."""
    caution = _leading_caution(decision)
    sentences = [action_sentence(decision), _earnings_sentence(decision)]
    if decision.can_claim_a_gain:
        sentences.insert(1 if _leads_with_a_range(decision) else 2, _uncertainty_sentence(decision))
    sentences.append(caution.sentence if caution else decision.assessment.check)
    if not decision.can_claim_a_gain:
        sentences.append(decision.assessment.check)
    if decision.assessment.aside:
        sentences.append(decision.assessment.aside)
    return sentences


def _leads_with_a_range(decision: Decision) -> bool:
    """Return whether a gain is claimed that rests on ranges of guesses, and not on a price test."""
    is_change = decision.chosen.step != Step.TODAY
    return bool(decision.robustness and is_change and not decision.vocabulary.evidence)


def further_cautions(decision: Decision) -> list[str]:
    """Return the cautions that the opening sentences do not include."""
    leading = _leading_caution(decision)
    return [caution.sentence for caution in cautions_of(decision) if caution != leading]


def _leading_caution(decision: Decision) -> Caution | None:
    """Return the most urgent caution other than a binding limit, if there is one."""
    return next((caution for caution in cautions_of(decision) if caution.code != "on_bound"), None)


def amount(decision: Decision, value: float) -> str:
    """Format a value of the objective."""
    return str(Cell(value, decision.vocabulary.digits))


def percent(value: float) -> str:
    """Format a percentage with enough decimals that a small gain is not shown as zero.

    >>> percent(14.86), percent(0.354), percent(-0.001)
    ('14.9%', '0.35%', '0.00%')
    """
    return str(Cell(value, 1 if abs(value) >= 1 else 2, "%"))


def baseline(decision: Decision) -> str:
    """Return a phrase for the prices against which every gain is measured."""
    return "today's prices" if decision.vocabulary.has_prices else "the best prices with no offer"


def parameter_in_words(decision: Decision, name: str) -> str:
    """Return a plain description of an uncertain parameter."""
    return decision.vocabulary.parameters.get(name, f"the {name.replace('_', ' ')}")


def title(decision: Decision) -> str:
    """Return the page's title, which names the products and the kind of plan."""
    products = capitalised(joined(list(decision.vocabulary.products.values())))
    return f"{products}: {kind_of_plan(decision)}"


def kind_of_plan(decision: Decision) -> str:
    """Describe the plan in a few words, such as "new prices with a bundle"."""
    plan = decision.chosen.plan
    changes = ["new prices"] if decision.chosen.is_repriced else []
    if plan.effort != Effort.NO_OFFER:
        otherwise = "a bundle" if "bundle_price" in plan.prices else "a table of discounts"
        changes.append(OFFERS.get(plan.offer, otherwise))
    no_change = "keep today's prices" if decision.vocabulary.has_prices else "prices with no offer"
    return " with ".join(changes) or no_change


def action_sentence(decision: Decision) -> str:
    """State the plan in one sentence."""
    action = decision.vocabulary.whose + decision.chosen.plan.action + decision.description.pointer
    if free := _given_away(decision):
        action += f", which gives {free} away"
    if any(caution.needs_a_test for caution in cautions_of(decision)):
        return f"Test this before you adopt it: {action}."
    return f"{capitalised(action)}."


def _given_away(decision: Decision) -> str:
    """Name a product that is free, on its own or in a bundle that costs no more than the other."""
    prices = decision.chosen.plan.prices
    products = {
        name: prices[key] for key, name in decision.vocabulary.products.items() if key in prices
    }
    if not products:
        return ""
    cheapest = min(products, key=products.__getitem__)
    is_free_in_bundle = len(products) > 1 and prices.get("bundle_price", math.inf) <= max(
        products.values()
    )
    return cheapest if products[cheapest] == 0 or is_free_in_bundle else ""


def _earnings_sentence(decision: Decision) -> str:
    words = decision.vocabulary
    today = amount(decision, decision.today.value)
    if not decision.can_claim_a_gain and not decision.today.value:
        return (
            f"No gain can be claimed, though in the model {baseline(decision)} earn nothing and "
            f"this earns {amount(decision, decision.chosen.value)} {words.scope}."
        )
    if not decision.can_claim_a_gain:
        return f"No gain can be claimed over {baseline(decision)}{_side_effects(decision)}."
    if decision.chosen.step == Step.TODAY:
        return (
            f"{capitalised(words.measure)} is {today} {words.scope}, and no other price or offer "
            "that was tried adds enough to matter."
        )
    value = decision.chosen.value
    comparison = "against"
    opening = f"{capitalised(words.measure)} is then"
    if decision.robustness and decision.robustness.markets.are_updated:
        opening = f"Given the sales so far, {words.measure} is"
    elif not words.evidence:
        opening = f"If your inputs are exactly right, {words.measure} is"
    if not (math.isnan(decision.gain_pct) or _leads_with_a_range(decision)):
        direction = "more" if decision.gain_pct >= 0 else "less"
        comparison = f"{percent(abs(decision.gain_pct))} {direction} than the"
    return (
        f"{opening} {amount(decision, value)} {words.scope}, "
        f"{comparison} {today} at {baseline(decision)}{_side_effects(decision)}."
    )


def _side_effects(decision: Decision) -> str:
    clauses = ""
    for key, after in decision.quantities.items():
        before = decision.quantities_today[key]
        if after.is_in_lead and after.value != before.value:
            verb = "falls" if after.value < before.value else "rises"
            old, new = (Cell(quantity.value, quantity.digits) for quantity in (before, after))
            clauses += f"; {after.label} {verb} from {old} to {new}"
    return clauses


def _uncertainty_sentence(decision: Decision) -> str:
    robustness = decision.robustness
    evidence = decision.vocabulary.evidence
    if not robustness:
        return (
            "That is not a forecast: how customers respond to price is a guess, and no ranges "
            "were given for it."
        )
    if decision.chosen.step == Step.TODAY:
        uncertainty = _uncertainty_phrase(decision, robustness)
        return f"No change did clearly better on average, given {uncertainty}."
    spread = robustness.own
    if math.isnan(spread.median) or math.isnan(robustness.expected_gain_pct):
        uncertainty = _uncertainty_phrase(decision, robustness)
        return f"Given {uncertainty}, the plan {_describe_losses(spread)}."
    if evidence and not math.isnan(decision.gain_pct):
        low, high = map(percent, robustness.interval_around(decision.gain_pct))
        return f"From {evidence}, the 90% confidence interval of the gain is {low} to {high}."
    driver = next((parameter_in_words(decision, name) for name in robustness.drivers), evidence)
    return (
        f"The gain over {baseline(decision)} could be anywhere from {percent(spread.low)} to "
        f"{percent(spread.high)} (90% range), and the plan {_describe_losses(spread)}; "
        f"it depends most on {driver}, so test that first."
    )


def _describe_losses(spread: GainDistribution) -> str:
    if not spread.share_losing:
        return "loses in none of the scenarios"
    share = f"{spread.share_losing:.0%}" if spread.share_losing >= 0.005 else "under 1%"
    return f"loses in {share} of the scenarios"


def _uncertainty_phrase(decision: Decision, robustness: Robustness) -> str:
    """Name the main source of uncertainty in a few words."""
    if decision.vocabulary.evidence:
        return decision.vocabulary.evidence
    first, *others = dict.fromkeys(
        parameter_in_words(decision, name) for name in robustness.drivers
    )
    return f"the uncertainty about {first}{', among other things' if others else ''}"


def uncertain_inputs_phrase(decision: Decision, robustness: Robustness) -> str:
    """List everything that differs between the scenarios."""
    inputs = [parameter_in_words(decision, name) for name in robustness.drivers]
    if decision.vocabulary.evidence:
        inputs.append(f"the demand that is estimated from {decision.vocabulary.evidence}")
    return joined(list(dict.fromkeys(inputs)))


def ladder_notes(decision: Decision) -> list[str]:
    """Describe what repricing alone would gain, and what a more complex plan would add."""
    if not decision.can_claim_a_gain:
        return ["Too little is known of demand to say how much each kind of change would gain."]
    today = decision.today
    chosen = decision.chosen
    sentences = []
    repricing = decision.ladder[Step.REPRICE].value - today.value
    if chosen.step in (Step.PROMOTE, Step.BOTH) and repricing > SAME * abs(today.value):
        sentences.append(
            f"New regular prices with no offer would add {amount(decision, repricing)}, where the "
            f"plan adds {amount(decision, chosen.value - today.value)}."
        )
    best = max(decision.candidates, key=lambda candidate: candidate.expected)
    if best.expected - chosen.expected > MIN_GAIN_TO_MENTION * abs(best.expected):
        aim = f"To earn {amount(decision, best.value - chosen.value)} more than the plan"
        if decision.robustness:
            higher, ours = (meaningful_gain(own.expected, today.expected) for own in (best, chosen))
            aim = f"To raise the mean by {percent(higher)} in place of {percent(ours)}"
        sentences.append(f"{aim}, you could {best.plan.action}.")
    return sentences


def uncertainty_notes(decision: Decision, robustness: Robustness) -> list[str]:
    """Describe what was varied, what to measure next, and any safer plan."""
    inputs = [parameter_in_words(decision, name) for name in robustness.drivers]
    count = len(robustness.today)
    sentences = [
        f"The plan was chosen for its average over {count:,} scenarios. They differ in "
        f"{uncertain_inputs_phrase(decision, robustness)}, and in nothing else."
    ]
    largest = max(robustness.drivers.values(), default=0.0)
    if largest and len(inputs) > 1:
        sentences.append(
            f"Find out more about {inputs[0]} first. It accounts for {largest:.0%} of the "
            "uncertainty about the gain."
        )
    if missing := int((robustness.today <= 0).sum()):
        sentences.append(
            f"In {missing:,} of them {baseline(decision)} earn nothing, so there is no percentage."
        )
    own = robustness.own
    if decision.can_claim_a_gain and not math.isnan(robustness.expected_gain_pct + own.mean):
        sentences.append(
            f"The plan raises the mean of {decision.vocabulary.measure} by "
            f"{percent(robustness.expected_gain_pct)}. "
            "The mean of the scenarios' own percent gains, which weights a poor market as much as "
            f"a good one, is {percent(own.mean)}."
        )
    safer = robustness.safer
    if safer and decision.can_claim_a_gain:
        sentences.append(
            f"To be safer, you could {safer.plan.action}. That raises the mean by "
            f"{percent(robustness.expected_gain_of(safer))} over "
            f"{baseline(decision)}, against the plan's "
            f"{percent(robustness.expected_gain_pct)}, and "
            f"{percent(safer.low)} against {percent(own.low)} at the 5th percentile."
        )
    return sentences
