"""One season: the strategies ranked, the chosen policy, and a simulation of it."""

import math
from dataclasses import replace

import numpy as np

from bundlesim.contract.advice import Advice
from bundlesim.contract.exhibits import Cell, Entry, Figure, Histogram, Table, percent_gain
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.errors import InputError
from bundlesim.models.dynamic_pricing.market import STRATEGIES, Market, RegularTerms, Strategy
from bundlesim.models.dynamic_pricing.offers import deepest_discount
from bundlesim.models.dynamic_pricing.policy import Policy, optimal_policy, regular_policy
from bundlesim.models.dynamic_pricing.prices import terms_at
from bundlesim.models.dynamic_pricing.rates import purchase_rates
from bundlesim.models.dynamic_pricing.simulation import Seasons, simulate
from bundlesim.models.dynamic_pricing.solver import revenues_at
from bundlesim.studies.chapter3.headline import complexity
from bundlesim.studies.chapter3.ladder import (
    in_words,
    ladder_of,
    plans_of,
    prices_in_words,
    simplest_best,
)
from bundlesim.studies.chapter3.markets import FACTORS, ROLES, build_market
from bundlesim.studies.chapter3.options import Options, Solve
from bundlesim.studies.chapter3.pictures import every_state, policy_figure, policy_frame
from bundlesim.studies.chapter3.solver import is_joint, price_columns, revenue_column

MOST_POLICY_ENTRIES = 20_000_000
MOST_SIMULATED_PERIODS = 10**9
USUAL_SIMULATED_PERIODS = 4_000_000
PERCENTILES = (5, 25, 50, 75, 95)


def refuse_oversize(instance: Columns, settings: Settings) -> None:
    """Before any solving: the policy and the simulation must be of a size that can be held."""
    market = build_market(instance, settings)
    horizon, seasons = int(market.horizon[0]), _seasons(market, settings.options)
    entries = (
        horizon
        * int(market.sellable[0] if market.is_limited[0] or market.is_scarce[0] else 1)
        * market.shares.size
    )
    entries *= int(market.secondary_inventory[0]) + 1 if market.is_scarce[0] else 1
    if entries > MOST_POLICY_ENTRIES:
        raise InputError(
            f"horizon × stock{'s' * bool(market.is_scarce[0])} × segments is {entries:,}, "
            f"and solve lists a policy of up to {MOST_POLICY_ENTRIES:,}. Use longer periods, or "
            "get the revenues with bundlesim run."
        )
    if seasons * horizon > MOST_SIMULATED_PERIODS:
        raise InputError(
            f"solve.seasons is {seasons:,}, and seasons × horizon may be "
            f"{MOST_SIMULATED_PERIODS:,}. Simulate fewer."
        )


def advise(instance: Columns, settings: Settings) -> Advice:
    """Recommend the simplest strategy that earns the most, unless the config names one."""
    options: Options = settings.options
    market, segments = (
        build_market(instance, settings),
        list(options.segments or ("HH", "HL", "LH", "LL")),
    )
    offered = [each for each in STRATEGIES if market.secondary or not each.bundle]
    named = [each for each in STRATEGIES if options.solve and each.label == options.solve.strategy]
    revenue = {each: float(instance[revenue_column(each)][0]) for each in offered}
    best = simplest_best(revenue)
    chosen = named[0] if named else best

    terms = in_use = terms_at(market, instance["primary_price"], instance["secondary_price"])
    if is_joint(settings):
        first, second = (instance[name] for name in price_columns(chosen))
        terms = terms_at(market, first, second)
    policy = promoted = optimal_policy(market, chosen, terms)
    if is_joint(settings):
        at_todays = {
            x: float(y[0]) for x, y in revenues_at(market, in_use, named or offered).items()
        }
        promoted = optimal_policy(market, simplest_best(at_todays), in_use)
    else:  # the same figure as in the ranking, which can be a millionth above this policy's own
        promoted = replace(policy, expected_revenue=float(instance[revenue_column(chosen)][0]))
    seasons = _seasons(market, options)
    outcomes = simulate(market, policy, seasons, options.seed or 0)

    measure = "profit" if any(instance[f"{role}_unit_cost"][0] for role in ROLES) else "revenue"
    plain, discounts = float(instance["revenue_no_discount"][0]), every_state(market, policy)
    opening = dict(zip(segments, discounts[:, -1, -1, -1].tolist(), strict=True))
    statistics, gain = _statistics(market, outcomes), percent_gain(revenue[best], plain)
    rates = purchase_rates(market, in_use.primary_price, in_use.secondary_price)
    implied = {name: float(rate[0]) for name, rate in rates.items()}
    factors = {
        role: float(instance[x][0]) for role, x in zip(ROLES, FACTORS, strict=True) if x in instance
    }
    prices = prices_in_words(market, (policy.primary_price, policy.secondary_price))
    ladder = ladder_of(
        market, regular_policy(market, in_use), promoted, named or offered, measure, settings
    )
    compared = f"{gain:,.2f}% more than with no discount"
    if math.isnan(gain) or ladder.reprice.value > 1.001 * plain:  # a percentage would mislead
        compared = (
            f"against {plain:,.2f} with no discount and {ladder.reprice.value:,.2f} by repricing"
        )
    sentences = [
        f"Best{'' if is_joint(settings) else ' at the prices in use'}: {best.label}, "
        f"{in_words(best)}. Expected {measure} is {revenue[best]:,.2f}, {compared}.",
        f"Regular prices{f' under {chosen.label}' * is_joint(settings)} are {prices}.",
        f"{chosen.label} opens with these discounts: "
        + ", ".join(f"{name} {discount:,.2f}" for name, discount in opening.items())
        + ".",
        *_on_targeting(chosen, revenue),
        _on_simulation(statistics, seasons, policy),
        *_on_rates(market, implied, factors),
    ]
    recommendation = {
        "best_strategy": best.label,
        "strategy": chosen.label,
        "expected_revenue": policy.expected_revenue,
        "regular_prices": {"primary": policy.primary_price, "secondary": policy.secondary_price},
        "opening_discounts": opening,
        "simulation": {"seasons": seasons, "seed": options.seed or 0, **statistics},
        "implied_rates": implied,
        "valuation_factors": factors,
    }
    rows: list[list[Entry]] = [
        [name.replace("_", " "), Cell(x, 3)] for name, x in statistics.items()
    ]
    tables = [
        _ranking(instance, revenue, measure, is_joint(settings)),
        Table("Simulation", f"Season {measure} under {chosen.label}", ["Statistic", "Value"], rows),
    ]
    marks = {"Computed mean": policy.expected_revenue, "No discount": plain}
    spread = Histogram("", f"Season {measure}", "Seasons", outcomes.revenue, marks)
    figures = [
        policy_figure(market, policy, discounts, segments),
        Figure("Seasons", f"{seasons:,} simulated under {chosen.label}", [spread]),
    ]
    return Advice(
        sentences,
        recommendation,
        tables,
        figures,
        {"policy": policy_frame(market, discounts, segments)},
        ladder,
        plans_of(market, promoted, named or offered, settings),
        _bounds(market, terms, policy),
    )


def _seasons(market: Market, options: Options) -> int:
    usual = int(np.clip(USUAL_SIMULATED_PERIODS // market.horizon[0], 200, 20_000))
    return (options.solve or Solve()).seasons or usual


def _on_targeting(chosen: Strategy, revenue: dict[Strategy, float]) -> list[str]:
    other = simplest_best({each: value for each, value in revenue.items() if not each.targeted})
    return [
        "That needs each customer's segment to be known at the till. Otherwise the best is "
        f"{other.label}, with {revenue[other]:,.2f}: set solve.strategy to it."
    ] * chosen.targeted


def _on_simulation(statistics: dict[str, float], seasons: int, policy: Policy) -> str:
    sentence = (
        f"In {seasons:,} simulated seasons it earned {statistics['mean']:,.2f} ± "
        f"{1.96 * statistics['standard_error']:,.2f} (95%) against the computed "
        f"{policy.expected_revenue:,.2f}."
    )
    for subject, prefix in (("It", ""), ("The secondary", "secondary_")):
        if not math.isnan(leftover := statistics.get(f"{prefix}expected_leftover", math.nan)):
            sentence += (
                f" {subject} sold out in {statistics[f'{prefix}sell_out_probability']:.1%} of them "
                f"and left {leftover:,.2f} units on average."
            )
    return sentence


def _on_rates(market: Market, implied: dict[str, float], factors: dict[str, float]) -> list[str]:
    first, second, both = (f"{100 * rate:.3g}%" for rate in implied.values())
    rates = (
        f"At the prices in use, your valuations imply that {first} of customers buy the "
        "primary product"
    )
    rates += f", {second} the secondary and {both} both" * bool(market.secondary)
    if not factors:
        return [f"{rates}. If your sales say otherwise, give their rates under observed."]
    scaled = " and ".join(f"the {role}'s by {factor:.4g}" for role, factor in factors.items())
    return [
        f"{rates}.",
        f"To meet the observed rates, valuations were scaled: {scaled}. That fixes their level. "
        "Their spread is still your guess, which ordinary sales data cannot check.",
    ]


def _bounds(market: Market, terms: RegularTerms, policy: Policy) -> list[str]:
    cap = deepest_discount(market, terms, policy.strategy.bundle)[0]
    if policy.discounts.max() < cap * (1 - 1e-9):
        return []
    return [
        f"Some discounts sit on the deepest that the model allows, {cap:,.2f}. A deeper one "
        "might earn more."
    ]


def _statistics(market: Market, outcomes: Seasons) -> dict[str, float]:
    revenue, leftover = (
        outcomes.revenue,
        outcomes.leftover * (1 if market.is_limited[0] else np.nan),
    )
    stocks = {"": leftover} | (
        {"secondary_": outcomes.secondary_leftover} if market.is_scarce[0] else {}
    )
    statistics = {
        "mean": revenue.mean(),
        "standard_error": revenue.std(ddof=1) / np.sqrt(len(revenue)),
        **{f"percentile_{level}": np.percentile(revenue, level) for level in PERCENTILES},
    }
    for prefix, left in stocks.items():
        statistics[f"{prefix}sell_out_probability"] = np.mean(left == 0)
        statistics[f"{prefix}expected_leftover"] = left.mean()
    return statistics


def _ranking(
    instance: Columns, revenue: dict[Strategy, float], measure: str, has_prices: bool
) -> Table:
    plain = float(instance["revenue_no_discount"][0])
    rows: list[list[Entry]] = [
        [
            each.label,
            in_words(each),
            Cell(revenue[each]),
            Cell(percent_gain(revenue[each], plain), unit="%"),
            *(Cell(instance[name][0]) for name in price_columns(each) if has_prices),
        ]
        for each in sorted(revenue, key=lambda each: (-revenue[each], complexity(each)))
    ]
    header = ["Strategy", "Offer", f"Expected {measure}", "Gain"]
    header += ["Primary price", "Secondary price"] * has_prices
    return Table("Strategies", "Ranked, with the gain over no discount", header, rows)
