"""What repricing and discounting each add to one season."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bundlesim.contract.advice import Ladder, Plan, Plans, Rung
from bundlesim.contract.exhibits import price_text
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.joint import solve_jointly
from bundlesim.models.dynamic_pricing.market import SINGLE_PRICE, Market, Product, Strategy
from bundlesim.models.dynamic_pricing.policy import (
    Policy,
    held_revenue,
    optimal_policy,
    regular_policy,
)
from bundlesim.models.dynamic_pricing.prices import lowest_multiple, regular_terms, terms_at
from bundlesim.models.dynamic_pricing.resolution import estimated_seconds, two_stock_states
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.studies.chapter3.headline import ACCURACY, complexity
from bundlesim.studies.chapter3.markets import build_market

LONGEST_JOINT = 0.03
MOST_JOINT_STATES = 10_000
"""The ladder chooses prices jointly up to this estimate of sequential seconds, and these states."""
SHALLOWER = (0.75, 0.5)
MOST_COMPARED_STATES = 200_000
"""With larger policies than this, other strategies are not tried as safer plans."""


def in_words(strategy: Strategy) -> str:
    """Such as "a dynamic discount on the bundle, set by segment"."""
    return (
        f"a {'dynamic' if strategy.dynamic else 'fixed'} discount on the "
        f"{'bundle' if strategy.bundle else 'primary product'}, "
        f"{'set by segment' if strategy.targeted else 'the same for all'}"
    )


def prices_in_words(market: Market, prices: Sequence[float]) -> str:
    """The regular prices, for a sentence."""
    first, second = map(price_text, prices)
    return f"{first} for the primary product" + f" and {second} for the secondary" * bool(
        market.secondary
    )


def simplest_best(revenue: dict[Strategy, float]) -> Strategy:
    """The simplest strategy among those that earn the most."""
    enough = max(revenue.values()) - ACCURACY * abs(max(revenue.values()))
    return min((each for each in revenue if revenue[each] >= enough), key=complexity)


def ladder_of(
    market: Market,
    today: Policy,
    promoted: Policy,
    allowed: list[Strategy],
    measure: str,
    settings: Settings,
) -> Ladder:
    """`promoted` is the best of the `allowed` strategies at today's prices."""
    free = replace(market, primary=_freed(market.primary, market.sale_cost, market))
    if market.secondary:
        free = replace(free, secondary=_freed(market.secondary, market.secondary.unit_cost, market))
    repriced = solve_strategies(free)
    prices = np.column_stack([repriced.primary_price, repriced.secondary_price])[0]
    best = {each: (repriced.by_strategy[each][0], prices) for each in allowed}
    plain = repriced.no_discount[0], prices
    is_small = (
        estimated_seconds(free)[0] <= LONGEST_JOINT
        and two_stock_states(free)[0] <= MOST_JOINT_STATES
    )
    note = (
        "This season is too large to choose prices with the discounts, so the last step could "
        "earn more."
    )
    if is_small:
        optima = solve_jointly(free, repriced)
        best, note = (
            {each: (optima[each].revenue[0], optima[each].prices[0]) for each in allowed},
            "",
        )
        if np.isnan(free.primary.fixed_price[0]):
            plain = optima[SINGLE_PRICE].revenue[0], optima[SINGLE_PRICE].prices[0]
    strategy = simplest_best({each: value for each, (value, _) in best.items()})

    def offering(strategy: Strategy) -> str:
        return f"offer {in_words(strategy)} ({strategy.label})"

    def held(strategy: Strategy | None, prices: Array, columns: Columns) -> Array:
        terms = terms_at(free, prices[:1], prices[1:])
        policy = optimal_policy(free, strategy, terms) if strategy else regular_policy(free, terms)
        return held_revenue(build_market(columns, settings), policy)

    nothing = Rung(today.expected_revenue, "keep today's prices, with no discount")
    reprice = Rung(
        plain[0],
        f"charge {prices_in_words(market, plain[1])}, with no discount",
        partial(held, None, plain[1]),
    )
    promote = Rung(
        promoted.expected_revenue, f"keep today's prices and {offering(promoted.strategy)}"
    )
    both = Rung(
        best[strategy][0],
        f"charge {prices_in_words(market, best[strategy][1])}, and {offering(strategy)}",
        partial(held, strategy, best[strategy][1]),
    )
    return Ladder(
        nothing,
        reprice,
        promote if promoted.discounts.any() else nothing,
        both if both.value > reprice.value * (1 + ACCURACY) else reprice,
        f"expected {measure}",
        note=note,
    )


def _freed(product: Product, cost: Array, market: Market) -> Product:
    """Without its fixed price, unless no price that can be charged would sell."""
    lowest = np.where(np.isnan(market.price_step), cost, lowest_multiple(cost, market.price_step))
    sells = product.demand(product.weights(market.shares), lowest[:, None])[:, 0] > 1e-9
    return replace(product, fixed_price=np.where(sells, np.nan, product.fixed_price))


def plans_of(
    market: Market, promoted: Policy, allowed: list[Strategy], settings: Settings
) -> Plans:
    """The policy at today's prices, and the other strategies and shallower discounts beside it."""
    terms = regular_terms(market)

    def value(policy: Policy, columns: Columns) -> Array:
        return held_revenue(build_market(columns, settings), policy)

    def plan(policy: Policy, name: str = "") -> Plan:
        return Plan(
            name or f"{in_words(policy.strategy)} ({policy.strategy.label})", partial(value, policy)
        )

    def others() -> list[Plan]:
        found = [
            plan(
                replace(promoted, discounts=share * promoted.discounts),
                f"{promoted.strategy.label} with {share:.0%} of each discount",
            )
            for share in SHALLOWER
        ]
        states = market.horizon[0] * market.sellable[0] * market.shares.size
        if max(states, two_stock_states(market)[0]) <= MOST_COMPARED_STATES:
            found += [
                plan(optimal_policy(market, x, terms)) for x in allowed if x != promoted.strategy
            ]
        return [*found, today]

    today = plan(regular_policy(market, terms), "no discount at all")
    return Plans(today, plan(promoted), others)
