"""The best of the chapter's eight strategies, targeted ones included."""

import math
from collections.abc import Mapping

from bundlesim.contract.advice import Candidate, ChapterOptimum, LongTable, Plan, Section
from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.models.dynamic_pricing.demand.resolution import two_stock_states
from bundlesim.models.dynamic_pricing.policy import optimal_policy
from bundlesim.models.dynamic_pricing.solver import revenues_at
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES, Strategy
from bundlesim.models.gains import percent_gain
from bundlesim.studies.chapter3.advice.figures import opening_discounts, policy_figure, policy_frame
from bundlesim.studies.chapter3.advice.plans import (
    DiscountPlan,
    plain_plan,
)
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem, states_of
from bundlesim.studies.chapter3.advice.simulation import simulate_policy, simulation_keys
from bundlesim.studies.chapter3.run.solver import is_joint, price_columns, revenue_column
from bundlesim.system.activity import log

ACCURACY = 1e-5
"""Revenues closer than this, relative to their size, are a tie."""
MOST_COMPARED_STATES = 200_000
"""With larger policies than this, other strategies are not tried as safer plans."""
MOST_SAVED_ROWS = 1_000_000
"""A longer policy, of some 25 MB, gets a file only if the config names its strategy."""


def simplest_best(revenue: Mapping[Strategy, float]) -> Strategy:
    """Return the simplest strategy among those with the highest revenue."""
    enough = max(revenue.values()) - ACCURACY * abs(max(revenue.values()))
    best = (strategy for strategy in revenue if revenue[strategy] >= enough)
    return min(best, key=lambda strategy: strategy.complexity)


def at_todays_prices(problem: SeasonProblem) -> dict[Strategy, float]:
    """Return each strategy's revenue at today's regular prices."""
    if not is_joint(problem.settings):
        return _solved_revenues(problem)
    revenues = revenues_at(problem.market, problem.terms_at(problem.today), problem.strategies)
    return {strategy: float(revenue[0]) for strategy, revenue in revenues.items()}


def optimum_of(problem: SeasonProblem, today: Candidate) -> ChapterOptimum:
    """Rank the strategies, and compute the policy of the best one or of the one in the config."""
    log.info("Working out the chapter's own optimum")
    named = problem.solve_options.named
    allowed = [named] if named else problem.strategies
    revenue = _solved_revenues(problem)
    best = simplest_best(revenue)
    strategy = named or simplest_best({other: revenue[other] for other in allowed})
    prices = problem.today
    if is_joint(problem.settings):
        prices = Prices(*(float(problem.instance[name][0]) for name in price_columns(strategy)))
    listed = _optimal_plan(problem, strategy, prices)

    from_today = at_todays_prices(problem)
    promoting = {other: from_today.get(other, today.value) for other in allowed}
    promoted = simplest_best(promoting)
    promotion = (
        _optimal_plan(problem, promoted, problem.today) if is_joint(problem.settings) else listed
    )
    promote = Candidate(plan=promotion, value=promoting[promoted], is_repriced=False)

    def rivals() -> list[Plan]:
        states = problem.market.horizon[0] * problem.market.sellable[0] * problem.market.shares.size
        if max(states, two_stock_states(problem.market)[0]) > MOST_COMPARED_STATES:
            return [today.plan]
        others = [
            _optimal_plan(problem, other, problem.today) for other in allowed if other != promoted
        ]
        return [*others, today.plan]

    purpose = (
        f"No part of the plan: the discounts of {strategy.label}, off {listed.regular_in_words}"
    )
    figures = []
    long_tables = {}
    if problem.lists_policies:
        figures.append(policy_figure("Policy", problem, listed.policy, listed.regular_in_words))
        long_tables["policy"] = LongTable(
            lambda: policy_frame(problem, listed.policy),
            purpose,
            is_saved=bool(named) or math.prod(states_of(problem.market)) <= MOST_SAVED_ROWS,
        )
    return ChapterOptimum(
        at_todays_prices=(today, promote if promotion.has_discounts else today),
        at_new_prices=_repriced_steps(problem, allowed),
        rivals=rivals,
        on_bounds=listed.on_bounds(),
        keys={
            "best_strategy": best.label,
            "strategy": strategy.label,
            "expected_revenue": listed.policy.expected_revenue,
            "regular_prices": prices._asdict(),
            "opening_discounts": opening_discounts(problem, listed.policy),
            "simulation": simulation_keys(problem, simulate_policy(problem, listed.policy)),
        },
        workings=Section(tables=[_ranking_table(problem, revenue)]),
        unshown=Section(figures=figures),
        long_tables=long_tables,
    )


def _solved_revenues(problem: SeasonProblem) -> dict[Strategy, float]:
    """Return the revenue of each strategy that applies to the market and could be solved."""
    strategies = (kind for kind in STRATEGIES if problem.market.secondary or not kind.bundle)
    revenues = {kind: float(problem.instance[revenue_column(kind)][0]) for kind in strategies}
    return {kind: revenue for kind, revenue in revenues.items() if not math.isnan(revenue)}


def _optimal_plan(problem: SeasonProblem, strategy: Strategy, prices: Prices) -> DiscountPlan:
    return DiscountPlan(problem, optimal_policy(problem.market, strategy, problem.terms_at(prices)))


def _repriced_steps(problem: SeasonProblem, allowed: list[Strategy]) -> tuple[Candidate, Candidate]:
    plain = problem.repricing.no_discount
    reprice = Candidate(plan=plain_plan(problem, plain.prices), value=plain.value, is_repriced=True)
    optima = dict.fromkeys(allowed, plain) | problem.repricing.by_strategy
    strategy = simplest_best({strategy: optima[strategy].value for strategy in allowed})
    best = optima[strategy]
    both = reprice
    if best.value > plain.value * (1 + ACCURACY):
        plan = _optimal_plan(problem, strategy, best.prices)
        both = Candidate(plan=plan, value=best.value, is_repriced=True)
    return reprice, both


def _ranking_table(problem: SeasonProblem, revenue: Mapping[Strategy, float]) -> Table:
    plain = float(problem.instance["revenue_no_discount"][0])
    header = ["Strategy", "Offer", f"Expected {problem.measure}", "Gain"]
    title = "The chapter's strategies at today's prices, with their gain over no discount"
    if is_joint(problem.settings):
        header += ["Primary price", "Secondary price"]
        title = "The chapter's strategies at their own prices, with their gain over no discount"
    rows = []
    for strategy in sorted(revenue, key=lambda other: (-revenue[other], other.complexity)):
        gain = percent_gain(revenue[strategy], plain)
        row: list[Entry] = [strategy.label, strategy.in_words, Cell(revenue[strategy])]
        row.append(Cell(gain, unit="%"))
        if is_joint(problem.settings):
            row += [Cell(problem.instance[name][0]) for name in price_columns(strategy)]
        rows.append(row)
    return Table("Strategies", title, header, rows)
