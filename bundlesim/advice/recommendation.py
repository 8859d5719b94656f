"""A decision as the plain data of `Solution.recommendation`."""

from collections.abc import Mapping

from bundlesim.advice.cautions import cautions_of
from bundlesim.advice.decision import Decision
from bundlesim.advice.scenarios import GainDistribution, Robustness
from bundlesim.contract.advice import Candidate, Step

Record = dict[str, object]


def recommendation_of(decision: Decision) -> Record:
    """Convert a decision to plain data, with the keys that docs/advice.md lists."""
    record: Record = {"plan": _plan_record(decision)}
    record |= decision.description.keys
    record |= decision.assessment.keys
    if decision.user_plans:
        record["what_if"] = {
            name: _user_plan_record(decision, own) for name, own in decision.user_plans.items()
        }
    return record


def _plan_record(decision: Decision) -> Record:
    plan = decision.chosen.plan
    record: Record = {
        "offer": plan.offer,
        "prices": plan.prices,
        "value": decision.chosen.value,
        "today": decision.today.value,
        "gain_pct": decision.gain_pct,
        "cautions": list(dict.fromkeys(caution.code for caution in cautions_of(decision))),
        "ladder": step_values(decision.ladder),
        "quantities": {
            key: {"today": decision.quantities_today[key].value, "plan": quantity.value}
            for key, quantity in decision.quantities.items()
        },
    }
    if decision.vocabulary.evidence:
        record["gain_interval_pct"] = None
        if decision.robustness and decision.can_claim_a_gain:
            record["gain_interval_pct"] = decision.robustness.interval_around(decision.gain_pct)
    if decision.robustness:
        record["robustness"] = robustness_record(decision.robustness)
    return record | dict(decision.description.plan_keys)


def _user_plan_record(decision: Decision, own: Candidate) -> Record:
    record: Record = {"value": own.value, "gain_pct": decision.gain_pct_of(own)}
    if own.mean is not None:
        record["value_mean"] = own.mean
    if (optimum := own.plan.optimum) is not None:
        record["optimum"] = optimum
    return record


def step_values(ladder: Mapping[Step, Candidate]) -> dict[str, float]:
    """Return the value of the best plan at each step, keyed by the step's name."""
    return {step.value: ladder[step].value for step in Step}


def robustness_record(robustness: Robustness) -> Record:
    """Return the entries of `recommendation["plan"]["robustness"]`."""
    safer = robustness.safer
    return {
        "draws": len(robustness.today),
        "value_mean": (robustness.today + robustness.own.added).mean(),
        "today_mean": robustness.today.mean(),
        "gain_pct_of_mean": robustness.expected_gain_pct,
        **_gain_distribution_record(robustness.own),
        "drivers": robustness.drivers,
        "safer_plan": {"plan": safer.plan.action, **_gain_distribution_record(safer)}
        if safer
        else None,
        "repriced_plan": _gain_distribution_record(robustness.repriced)
        if robustness.repriced
        else None,
    }


def _gain_distribution_record(spread: GainDistribution) -> dict[str, float]:
    return {
        "gain_pct_mean": spread.mean,
        "gain_pct_5": spread.low,
        "gain_pct_50": spread.median,
        "gain_pct_95": spread.high,
        "share_losing": spread.share_losing,
    }
