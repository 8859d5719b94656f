"""The best of the chapter's eight strategies, targeted ones included."""

import math
from collections.abc import Mapping

from bundlesim.contract.advice import Benchmark, Candidate, LongTable, Plan, Section, Step
from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.models.dynamic_pricing.demand.resolution import two_stock_states
from bundlesim.models.dynamic_pricing.policy import optimal_policy
from bundlesim.models.dynamic_pricing.solver import revenues_at
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES, Strategy
from bundlesim.models.gains import percent_gain
from bundlesim.studies.chapter3.advice import figures as pictures
from bundlesim.studies.chapter3.advice.plans import (
    DiscountPlan,
    plain_plan,
)
from bundlesim.studies.chapter3.advice.problem import Prices, Shop, states_of
from bundlesim.studies.chapter3.advice.simulation import simulate_policy, simulation_keys
from bundlesim.studies.chapter3.run.headline import ACCURACY
from bundlesim.studies.chapter3.run.solver import is_joint, price_columns, revenue_column
from bundlesim.system.activity import log

MOST_COMPARED_STATES = 200_000
"""With larger policies than this, other strategies are not tried as safer plans."""
MOST_SAVED_ROWS = 1_000_000
"""A longer policy, of some 25 MB, gets a file only if the config names its strategy."""


def simplest_best(revenue: Mapping[Strategy, float]) -> Strategy:
    """The simplest strategy among those that earn the most."""
    enough = max(revenue.values()) - ACCURACY * abs(max(revenue.values()))
    best = (strategy for strategy in revenue if revenue[strategy] >= enough)
    return min(best, key=lambda strategy: strategy.complexity)


def at_todays_prices(shop: Shop) -> dict[Strategy, float]:
    """What each strategy earns from them."""
    if not is_joint(shop.settings):
        return _solved(shop)
    revenues = revenues_at(shop.market, shop.terms_at(shop.today), shop.strategies)
    return {strategy: float(revenue[0]) for strategy, revenue in revenues.items()}


def benchmark_of(shop: Shop, today: Candidate) -> Benchmark:
    """The ranking, and the policy of the best strategy or of the one that the config names."""
    log.info("Working out the chapter's own optimum")
    named = shop.wishes.named
    allowed = [named] if named else shop.strategies
    revenue = _solved(shop)
    best = simplest_best(revenue)
    strategy = named or simplest_best({other: revenue[other] for other in allowed})
    prices = shop.today
    if is_joint(shop.settings):
        prices = Prices(*(float(shop.instance[name][0]) for name in price_columns(strategy)))
    listed = _optimal(shop, strategy, prices)

    from_today = at_todays_prices(shop)
    promoting = {other: from_today.get(other, today.value) for other in allowed}
    promoted = simplest_best(promoting)
    promotion = _optimal(shop, promoted, shop.today) if is_joint(shop.settings) else listed
    promote = Candidate(plan=promotion, value=promoting[promoted], is_repriced=False)
    ladder = {Step.TODAY: today, Step.PROMOTE: promote if promotion.has_discounts else today}

    def rivals() -> list[Plan]:
        states = shop.market.horizon[0] * shop.market.sellable[0] * shop.market.shares.size
        if max(states, two_stock_states(shop.market)[0]) > MOST_COMPARED_STATES:
            return [today.plan]
        others = [_optimal(shop, other, shop.today) for other in allowed if other != promoted]
        return [*others, today.plan]

    purpose = (
        f"No part of the plan: the discounts of {strategy.label}, off {listed.regular_in_words}"
    )
    figures = []
    long_tables = {}
    if shop.lists_policies:
        figures.append(
            pictures.policy_figure("Policy", shop, listed.policy, listed.regular_in_words)
        )
        long_tables["policy"] = LongTable(
            lambda: pictures.policy_frame(shop, listed.policy),
            purpose,
            is_saved=bool(named) or math.prod(states_of(shop.market)) <= MOST_SAVED_ROWS,
        )
    return Benchmark(
        ladder=ladder | _repriced_steps(shop, allowed),
        rivals=rivals,
        on_bounds=listed.on_bounds(),
        keys={
            "best_strategy": best.label,
            "strategy": strategy.label,
            "expected_revenue": listed.policy.expected_revenue,
            "regular_prices": prices._asdict(),
            "opening_discounts": pictures.opening_discounts(shop, listed.policy),
            "simulation": simulation_keys(shop, simulate_policy(shop, listed.policy)),
        },
        workings=Section(tables=[_ranking(shop, revenue)]),
        unshown=Section(figures=figures),
        long_tables=long_tables,
    )


def _solved(shop: Shop) -> dict[Strategy, float]:
    """Each strategy that the market has, unless the season was too long for it."""
    strategies = (kind for kind in STRATEGIES if shop.market.secondary or not kind.bundle)
    revenues = {kind: float(shop.instance[revenue_column(kind)][0]) for kind in strategies}
    return {kind: revenue for kind, revenue in revenues.items() if not math.isnan(revenue)}


def _optimal(shop: Shop, strategy: Strategy, prices: Prices) -> DiscountPlan:
    return DiscountPlan(shop, optimal_policy(shop.market, strategy, shop.terms_at(prices)))


def _repriced_steps(shop: Shop, allowed: list[Strategy]) -> dict[Step, Candidate]:
    plain = shop.repricing.no_discount
    reprice = Candidate(plan=plain_plan(shop, plain.prices), value=plain.value, is_repriced=True)
    optima = dict.fromkeys(allowed, plain) | shop.repricing.by_strategy
    strategy = simplest_best({strategy: optima[strategy].value for strategy in allowed})
    best = optima[strategy]
    both = reprice
    if best.value > plain.value * (1 + ACCURACY):
        plan = _optimal(shop, strategy, best.prices)
        both = Candidate(plan=plan, value=best.value, is_repriced=True)
    return {Step.REPRICE: reprice, Step.BOTH: both}


def _ranking(shop: Shop, revenue: Mapping[Strategy, float]) -> Table:
    plain = float(shop.instance["revenue_no_discount"][0])
    header = ["Strategy", "Offer", f"Expected {shop.measure}", "Gain"]
    title = "The chapter's strategies at the prices in use, with their gain over no discount"
    if is_joint(shop.settings):
        header += ["Primary price", "Secondary price"]
        title = "The chapter's strategies at their own prices, with their gain over no discount"
    rows = []
    for strategy in sorted(revenue, key=lambda other: (-revenue[other], other.complexity)):
        gain = percent_gain(revenue[strategy], plain)
        row: list[Entry] = [strategy.label, strategy.in_words, Cell(revenue[strategy])]
        row.append(Cell(gain, unit="%"))
        if is_joint(shop.settings):
            row += [Cell(shop.instance[name][0]) for name in price_columns(strategy)]
        rows.append(row)
    return Table("Strategies", title, header, rows)
