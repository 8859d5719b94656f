"""The cautions of a price test: a plan beyond the tested prices, or a model that does not fit."""

from collections.abc import Callable

from bundlesim.contract.advice import Caution, Plan
from bundlesim.prose import joined, price_text
from bundlesim.studies.chapter3.advice.plans import plain_plan
from bundlesim.studies.chapter3.advice.problem import SeasonProblem
from bundlesim.studies.chapter3.advice.tested_prices import plan_of
from bundlesim.studies.chapter3.price_test.arms import prices_of
from bundlesim.studies.chapter3.price_test.fit import FittedMarket

JUST_OUTSIDE = 1.02
FAR_OUTSIDE = 2.0
"""A price that lies beyond all tested ones by this factor rests on the prior alone."""


def beyond_the_test(fitted: FittedMarket, plan: Plan, factor: float) -> dict[str, float]:
    """Return the nearest tested price for each plan price beyond the tested range by `factor`."""
    tested = prices_of(fitted.test.arms)
    ranges = dict(zip(("primary_price", "secondary_price", "bundle_price"), tested, strict=True))
    nearest = {}
    for key, (least, most) in _prices_paid(plan).items():
        if most > factor * ranges[key].max():
            nearest[key] = float(ranges[key].max())
        elif least < ranges[key].min() / factor:
            nearest[key] = float(ranges[key].min())
    return nearest


def is_far_outside(fitted: FittedMarket, plan: Plan) -> bool:
    """Return whether the plan, or its bundle price, is far from the tested prices."""
    far = beyond_the_test(fitted, plan, FAR_OUTSIDE)
    return "bundle_price" in far if "bundle_price" in plan.prices else bool(far)


def what_to_test(fitted: FittedMarket, plan: Plan) -> str:
    """Say which prices to test next, or return "" if the plan is within the tested range."""
    nearest = beyond_the_test(fitted, plan, JUST_OUTSIDE)
    if not nearest:
        return ""
    is_above = any(_prices_paid(plan)[key][1] > price for key, price in nearest.items())
    return f"Test {'higher' if is_above else 'lower'} prices next, such as those in price-test.csv"


def cautions_of(
    problem: SeasonProblem,
    fitted: FittedMarket,
    plan: Plan,
    untested: Plan | None,
    allow: Callable[[Plan], bool],
) -> list[Caution]:
    """Return the cautions of a plan that rests on a price test.

    `untested` is the model's best plan, if it was rejected as too far from the tested prices.
    """
    cautions = []
    if fitted.is_misfit:
        cause = "The model does not fit your test, as when visitors overlook an offer"
        if fitted.add_on is not None:
            add_on = problem.names[fitted.add_on]
            cause = f"Almost nobody bought {add_on} alone, and the model cannot describe an add-on"
        sentence = f"{cause}, so {_tested_price_clause(problem, fitted, plan, allow)}."
        return [Caution("misfit", sentence, voids_the_gain=True)]
    if untested:
        sentence = (
            "The model's best prices lie far "
            f"{_describe_extrapolation(problem, fitted, untested)}, so "
            f"{_tested_price_clause(problem, fitted, plan, allow)}."
        )
        return [Caution("outside_tested_prices", sentence, voids_the_gain=True)]
    if beyond := _describe_extrapolation(problem, fitted, plan):
        sentence = (
            f"{what_to_test(fitted, plan)}: the plan goes {beyond}, where the fit is a guess."
        )
        cautions.append(Caution("outside_tested_prices", sentence))
    if fitted.test.has_two_products and not any(arm.bundle_price for arm in fitted.test.arms):
        sentence = "No test group saw a bundle, so nothing shows that customers would take one."
        cautions.append(Caution("no_bundle_tested", sentence))
    return cautions


def _tested_price_clause(
    problem: SeasonProblem, fitted: FittedMarket, plan: Plan, allow: Callable[[Plan], bool]
) -> str:
    today = plain_plan(problem, problem.rounded_prices(problem.today))
    if problem.has_begun:
        return "the discount that is in force stays"
    if plan.prices != today.prices:
        return "these are the tested prices that did best, allowing for chance"
    others = (plan_of(problem, arm) for arm in fitted.test.pooled)
    if not any(allow(other) and other.prices != today.prices for other in others):
        return "today's prices stay: no other tested prices lie within your limits"
    return "today's prices stay: no tested prices did clearly better"


def _prices_paid(plan: Plan) -> dict[str, tuple[float, float]]:
    """Return the lowest and the highest value of each price under the plan."""
    paid = {key: (price, price) for key, price in plan.prices.items()}
    for key, price in plan.usual_prices.items():
        paid[key] = (price, paid.get(key, (price, price))[1])
    return paid


def _describe_extrapolation(problem: SeasonProblem, fitted: FittedMarket, plan: Plan) -> str:
    names = {"primary_price": problem.names[0], "secondary_price": problem.names[1]}
    clauses = []
    for key, nearest in beyond_the_test(fitted, plan, JUST_OUTSIDE).items():
        side = "above the highest" if _prices_paid(plan)[key][1] > nearest else "below the lowest"
        clauses.append(
            f"{side} price tested for {names.get(key, 'the pair')} ({price_text(nearest)})"
        )
    return joined(clauses)
