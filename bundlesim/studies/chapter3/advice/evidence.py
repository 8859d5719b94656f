"""What a price test says of a plan: how far to trust its gain, and when not to claim one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bundlesim.contract.advice import Candidate, Caution, Evidence, Plan
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.gains import percent_gain
from bundlesim.models.price_tests.mixtures import Arms
from bundlesim.prose import joined, price_text
from bundlesim.studies.chapter3.advice.plans import DiscountPlan, plain_plan
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem
from bundlesim.studies.chapter3.price_test.arms import Arm, counts_of, prices_of
from bundlesim.studies.chapter3.price_test.fit import Audience, Fitted

Z_90 = 1.645
WRONG_SHAPE = 1.0
"""In points of gain: the error that resampling misses, as every refit has the same family."""
NEARBY_PRICES = 1.1 ** np.arange(-3, 4)
NEARBY_ONE_PRICE = 1.02 ** np.arange(-25, 26)
NEARBY_OFFERS = 1.03 ** np.arange(-6, 7)
"""As factors on the plan's prices: the other plans that a refit might have chosen."""
JUST_OUTSIDE = 1.02
FAR_OUTSIDE = 2.0
"""A price that lies beyond all tested ones by this factor rests on the prior alone."""


def season_values(problem: SeasonProblem, arms: Arms, probabilities: Array) -> Array:
    """Of fixed prices that sell with these chances (..., arms, 3). The secondary never runs out."""
    market = problem.market
    probabilities = probabilities * problem.instance["arrival_probability"][0]
    primary_cost = market.sale_cost[0]
    secondary_cost = market.secondary.unit_cost[0] if market.secondary else 0.0
    margins = np.column_stack(arms) - [primary_cost, secondary_cost, primary_cost + secondary_cost]
    late = (
        (probabilities[..., 1] + probabilities[..., 2])
        * margins[:, 1]
        * market.secondary_after_stockout
    )
    sale = probabilities[..., 0] + probabilities[..., 2]
    periods = periods_in_stock(market.horizon, market.sellable, sale.reshape(1, -1))
    earned = ((probabilities * margins).sum(axis=-1) - late) * periods.reshape(sale.shape)
    return np.asarray(
        market.horizon[0] * late + earned + market.inventory[0] * market.salvage_value[0]
    )


def best_arm(problem: SeasonProblem, arms: Sequence[Arm]) -> Arm:
    """By what its own sales would earn over the season."""
    counts = counts_of(arms)
    rates = counts[:, :3] / counts.sum(axis=1, keepdims=True)
    return arms[int(season_values(problem, prices_of(arms), rates).argmax())]


def plan_of(problem: SeasonProblem, arm: Arm) -> Plan:
    """Its prices for everyone, all season."""
    return plain_plan(
        problem, Prices(arm.primary_price, arm.secondary_price), arm.bundle_price or None
    )


def tested_plans(problem: SeasonProblem, fitted: Fitted, today: Candidate) -> Iterator[Candidate]:
    """For a fit that cannot be trusted: the best arm within the user's limit, if there is one."""
    limit = problem.solve_options.max_price_change
    allowed = [
        arm
        for arm in fitted.test.pooled
        if limit is None or np.allclose(arm.prices[:2], problem.today, rtol=limit + 1e-9, atol=0)
    ]
    if not allowed:
        yield today
        return
    arm = best_arm(problem, allowed)
    yield problem.candidate(plan_of(problem, arm), is_repriced=arm.prices[:2] != problem.today)


def beyond_the_test(fitted: Fitted, plan: Plan, factor: float) -> dict[str, float]:
    """By product, or for the pair: the nearest tested price, where the plan's lies far from all."""
    tested = prices_of(fitted.test.arms)
    ranges = dict(zip(("primary_price", "secondary_price", "bundle_price"), tested, strict=True))
    nearest = {}
    for key, (least, most) in _prices_paid(plan).items():
        if most > factor * ranges[key].max():
            nearest[key] = float(ranges[key].max())
        elif least < ranges[key].min() / factor:
            nearest[key] = float(ranges[key].min())
    return nearest


def is_far_outside(fitted: Fitted, plan: Plan) -> bool:
    """Beside a bundle, a single product may be priced so that nobody takes it."""
    far = beyond_the_test(fitted, plan, FAR_OUTSIDE)
    return "bundle_price" in far if "bundle_price" in plan.prices else bool(far)


def what_to_test(fitted: Fitted, plan: Plan) -> str:
    """Empty for a plan that stays within the tested prices."""
    nearest = beyond_the_test(fitted, plan, JUST_OUTSIDE)
    if not nearest:
        return ""
    is_above = any(_prices_paid(plan)[key][1] > price for key, price in nearest.items())
    return f"Test {'higher' if is_above else 'lower'} prices next, such as those in price-test.csv"


def cautions_of(
    problem: SeasonProblem, fitted: Fitted, plan: Plan, untested: Plan | None
) -> list[Caution]:
    """`untested` is the fit's own best plan, if that was set aside as too far from the test."""
    cautions = []
    if fitted.is_misfit:
        sentence = (
            "The model does not fit your test, as when customers overlook an offer or want the "
            "two only together, so these are the prices of the test's best arm."
        )
        return [Caution("misfit", sentence, voids_the_gain=True)]
    if untested:
        sentence = (
            f"These are the prices of the test's best arm, as {problem.measure} seems to go on "
            f"rising {_beyond_in_words(problem, fitted, untested)}."
        )
        return [Caution("outside_tested_prices", sentence, voids_the_gain=True)]
    if beyond := _beyond_in_words(problem, fitted, plan):
        sentence = (
            f"{what_to_test(fitted, plan)}: the plan goes {beyond}, where the fit is a guess."
        )
        cautions.append(Caution("outside_tested_prices", sentence))
    if fitted.test.has_two_products and not any(arm.bundle_price for arm in fitted.test.arms):
        sentence = "No arm had a bundle, so nothing shows that customers would take up an offer."
        cautions.append(Caution("no_bundle_tested", sentence))
    return cautions


def evidence_for(
    problem: SeasonProblem, fitted: Fitted, plan: Plan, today: Plan
) -> Evidence | None:
    """The plan's gain, less what choosing it on the same data adds, with a bootstrap interval."""
    source = f"the price test of {fitted.test.customers:,} customers"
    gain = percent_gain(plan.value_in(problem.instance), today.value_in(problem.instance))[0]
    if np.isnan(gain):
        return None
    if plan.offer == "none" and Prices(*_regular(plan)) == problem.for_the_shelf(problem.today):
        return Evidence(0.0, (0.0, 0.0), source)
    resampled = fitted.resampled_markets
    count = len(next(iter(resampled.values())))
    markets = {name: values.repeat(count) for name, values in problem.instance.items()} | resampled
    gains = percent_gain(plan.value_in(markets), today.value_in(markets))

    audiences = [fitted.audiences]
    if isinstance(plan, DiscountPlan) and plan.policy.strategy.targeted:
        audiences = [(replace(audience, share=1.0),) for audience in fitted.audiences]
    shares = [audience.share for audience in fitted.audiences] if audiences[1:] else None
    optimism = np.average(
        [_optimism(problem, audience, plan) for audience in audiences], weights=shares
    )
    gain -= max(optimism, 0.0)  # below zero it is only the noise of resampling
    half_width = Z_90 * np.hypot(np.nanstd(gains, ddof=1), WRONG_SHAPE)
    return Evidence(float(gain), (float(gain - half_width), float(gain + half_width)), source)


def _regular(plan: Plan) -> tuple[float, float]:
    return plan.prices["primary_price"], plan.prices.get("secondary_price", 0.0)


def _prices_paid(plan: Plan) -> dict[str, tuple[float, float]]:
    """The least and the most of each."""
    paid = {key: (price, price) for key, price in plan.prices.items()}
    for key, price in plan.usual_prices.items():
        paid[key] = (price, paid.get(key, (price, price))[1])
    return paid


def _beyond_in_words(problem: SeasonProblem, fitted: Fitted, plan: Plan) -> str:
    names = {"primary_price": problem.names[0], "secondary_price": problem.names[1]}
    clauses = []
    for key, nearest in beyond_the_test(fitted, plan, JUST_OUTSIDE).items():
        side = "above the highest" if _prices_paid(plan)[key][1] > nearest else "below the lowest"
        clauses.append(
            f"{side} price tested for {names.get(key, 'the pair')} ({price_text(nearest)})"
        )
    return joined(clauses)


def _optimism(problem: SeasonProblem, audiences: Sequence[Audience], plan: Plan) -> float:
    """The mean of a refit's gain at its own best prices, less the first fit's gain there.

    The prices are fixed ones near the plan's. For a plan that varies, they stand in for it.
    """
    arms = _nearby(problem, plan)
    first = sum(audience.share * audience.fit.mixture.probabilities(arms) for audience in audiences)
    again = sum(audience.share * audience.refits.probabilities(arms) for audience in audiences)
    values = season_values(problem, arms, np.concatenate([first, again]))
    gains = percent_gain(values, values[:, :1])
    chosen = values[1:].argmax(axis=1)
    return float(np.nanmean(gains[1:][np.arange(len(chosen)), chosen] - gains[0, chosen]))


def _nearby(problem: SeasonProblem, plan: Plan) -> Arms:
    """Today's prices first, and then a grid around the plan's, within the user's limit."""
    typical = plan.usual_prices
    lowest, highest = problem.price_limits()
    if typical["primary_price"] < plan.prices["primary_price"]:  # discounts have no limit
        lowest[0] = 0.0
    factors = NEARBY_PRICES if problem.market.secondary else NEARBY_ONE_PRICE
    primaries = np.unique((typical["primary_price"] * factors).clip(lowest[0], highest[0]))
    secondaries = np.unique((_regular(plan)[1] * factors).clip(lowest[1], highest[1]))
    offers = typical.get("bundle_price", np.inf) * NEARBY_OFFERS
    grids = np.meshgrid(primaries, secondaries, np.unique(offers))
    primary, secondary, offer = (grid.ravel() for grid in grids)
    pair = offer.clip(np.maximum(primary, secondary), primary + secondary)
    today = [[*problem.today, sum(problem.today)]]
    return Arms(
        *np.vstack([today, np.unique(np.column_stack([primary, secondary, pair]), axis=0)]).T
    )
