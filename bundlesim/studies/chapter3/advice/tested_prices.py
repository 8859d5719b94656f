"""The choice among a test's own sets of prices, for when the fitted model cannot be trusted."""

from collections.abc import Callable, Sequence

import numpy as np

from bundlesim.contract.advice import Plan
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing import recursions
from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
from bundlesim.models.price_tests.fitting import plausible_counts
from bundlesim.studies.chapter3.advice.plans import plain_plan
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem
from bundlesim.studies.chapter3.price_test.arms import Arm, counts_of, prices_of
from bundlesim.studies.chapter3.price_test.fit import SEED, FittedMarket

DRAWS = 200
FEWEST_VISITORS = 30
"""An arm with fewer visitors is never recommended."""
USUAL_DIFFERENCE = 0.25
"""The prior standard deviation of an arm's relative gain over today's prices."""
UNTESTED_ERROR = 0.1
"""The relative error of the model's value of today's prices, if no arm tested them."""
Z_90_ONE_SIDED = 1.28


def plan_of(problem: SeasonProblem, arm: Arm) -> Plan:
    """Return the plan that charges an arm's prices to everyone for the whole season."""
    regular = Prices(arm.primary_price, arm.secondary_price)
    return plain_plan(problem, regular, arm.bundle_price or None)


def best_arm(problem: SeasonProblem, fitted: FittedMarket) -> Arm:
    """Return the arm whose observed sales would earn most over the season, ignoring noise."""
    arms = fitted.test.pooled
    return arms[int(_season_values(problem, fitted, arms, counts_of(arms)[None]).argmax())]


def safest_plan(
    problem: SeasonProblem, fitted: FittedMarket, today: Plan, allow: Callable[[Plan], bool]
) -> Plan:
    """Return the allowed arm whose gain has the highest positive lower bound, or today's prices.

    Each arm's gain is shrunk towards 0 by its noise, under a normal prior.
    """
    arms = fitted.test.pooled
    counts = plausible_counts(counts_of(arms), len(problem.roles), DRAWS, SEED)
    values = _season_values(problem, fitted, arms, counts)
    mean = values.mean(axis=0)
    variance = values.var(axis=0)
    plans = [plan_of(problem, arm) for arm in arms]
    is_today = np.array([plan.prices == today.prices for plan in plans])
    is_large = np.array([arm.customers >= FEWEST_VISITORS for arm in arms])
    is_open = is_large & [allow(plan) for plan in plans]
    if not is_open.any():
        return today
    if not any(problem.is_given):  # there is nothing to keep
        bounds = mean - Z_90_ONE_SIDED * np.sqrt(variance)
        return plans[int(np.where(is_open, bounds, -np.inf).argmax())]

    base = float(today.value_in(problem.instance)[0])
    base_variance = (UNTESTED_ERROR * base) ** 2
    if (is_today & is_large).any():
        base = float(mean[is_today][0])
        base_variance = float(variance[is_today][0])
    noise = variance + base_variance
    prior = (USUAL_DIFFERENCE * max(base, float(np.median(mean[is_large])))) ** 2
    trust = prior / (prior + noise)
    bounds = trust * (mean - base) - Z_90_ONE_SIDED * np.sqrt(trust * noise)
    bounds[is_today | ~is_open] = 0.0
    return plans[int(bounds.argmax())] if bounds.max() > 0 else today


def _season_values(
    problem: SeasonProblem, fitted: FittedMarket, arms: Sequence[Arm], counts: Array
) -> Array:
    """Return each arm's season value (draws, arms) if visitors choose as in `counts`."""
    market = problem.market
    arrivals = problem.instance["arrival_probability"][0]
    primary, secondary, both, _ = (arrivals * counts / counts.sum(axis=-1, keepdims=True)).T
    secondary_cost = market.secondary.unit_cost[0] if market.secondary else 0.0
    costs = [market.sale_cost[0], secondary_cost, market.sale_cost[0] + secondary_cost]
    margins = (np.column_stack(prices_of(arms)) - costs).T[..., None]
    revenue = primary * margins[0] + secondary * margins[1] + both * margins[2]
    primary_alone = _rate_when_sold_alone(arms, 0, primary, both * (fitted.add_on != 0))
    late_sale = _rate_when_sold_alone(arms, 1, secondary, both * (fitted.add_on != 1))
    late_sale *= market.secondary_after_stockout
    late = late_sale * margins[1]
    if market.is_scarce[0]:
        parts = primary, secondary, both, revenue, primary_alone, primary_alone * margins[0]
        rates = np.stack(parts, axis=-1).reshape(-1, recursions.RATES)
        sizes = market.horizon, market.sellable, market.secondary_inventory
        each = select(sizes, np.zeros(len(rates), dtype=int))
        stocks = recursions.Stocks(*each, late_sale.ravel(), late.ravel())
        earned = recursions.static_seasons(rates, stocks).reshape(revenue.shape)
    else:
        periods = periods_in_stock(market.horizon, market.sellable, (primary + both).reshape(1, -1))
        earned = market.horizon[0] * late + (revenue - late) * periods.reshape(revenue.shape)
    return np.asarray(earned.T + market.inventory[0] * market.salvage_value[0])


def _rate_when_sold_alone(
    arms: Sequence[Arm], product: int, singly: Array, in_a_pair: Array
) -> Array:
    """Estimate a product's sales rate after the other has sold out, with shape (arms, draws).

    Where a bundle drew buyers in, the arms without one show how many would pay its own price.
    """
    rates = singly + in_a_pair
    prices = np.array([arm.prices[product] for arm in arms])
    has_offer = np.array([bool(arm.bundle_price) for arm in arms])
    plain = np.flatnonzero(~has_offer)[prices[~has_offer].argsort()]
    supported = np.zeros_like(rates)
    if plain.size:
        by_draw = [np.interp(prices, prices[plain], draw[plain], right=0.0) for draw in rates.T]
        supported = np.transpose(by_draw)
    return np.where(has_offer[:, None], supported.clip(singly, rates), rates)
