"""One season: the strategies ranked, the chosen policy, and a simulation of it."""

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Advice, Cell, Entry, Figure, Histogram, Surface, Table
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.errors import InputError
from bundlesim.models.dynamic_pricing.market import STRATEGIES, Market, Strategy
from bundlesim.models.dynamic_pricing.policy import Policy, Seasons, optimal_policy, simulate
from bundlesim.studies.chapter3.headline import ACCURACY, complexity
from bundlesim.studies.chapter3.options import Options, Solve
from bundlesim.studies.chapter3.solver import build_market, revenue_column

MOST_POLICY_ENTRIES = 20_000_000
MOST_SIMULATED_PERIODS = 10**9
USUAL_SIMULATED_PERIODS = 4_000_000
MOST_PANELS = 12
PERCENTILES = (5, 25, 50, 75, 95)


def advise(instance: Columns, settings: Settings) -> Advice:
    """Recommend the simplest strategy that earns the most, unless the config names one."""
    options: Options = settings.options
    wishes, market = options.solve or Solve(), build_market(instance, settings)
    segments = list(options.segments or ("HH", "HL", "LH", "LL"))
    horizon = int(market.horizon[0])
    seasons = wishes.seasons or int(np.clip(USUAL_SIMULATED_PERIODS // horizon, 200, 20_000))
    _refuse_oversize(market, seasons)

    offered = [each for each in STRATEGIES if market.secondary or not each.bundle]
    revenue = {each: float(instance[revenue_column(each)][0]) for each in offered}
    enough = max(revenue.values()) * (1 - ACCURACY)
    best = min((each for each in offered if revenue[each] >= enough), key=complexity)
    chosen = next((each for each in STRATEGIES if each.label == wishes.strategy), best)
    policy = optimal_policy(market, chosen)
    outcomes = simulate(market, policy, seasons, options.seed or 0)

    has_costs = any(instance[name][0] for name in instance if name.endswith("unit_cost"))
    measure = "profit" if has_costs else "revenue"
    plain = float(instance["revenue_no_discount"][0])
    opening = dict(zip(segments, policy.discounts[:, -1, -1].tolist(), strict=True))
    statistics = _statistics(outcomes)
    prices = f"{policy.primary_price:,.2f} for the primary product"
    prices += f" and {policy.secondary_price:,.2f} for the secondary" * bool(market.secondary)
    sentences = [
        f"Best: {best.label}, {_in_words(best)}. Expected {measure} is {revenue[best]:,.2f}, "
        f"{100 * (revenue[best] / plain - 1):.2f}% more than with no discount.",
        f"Regular prices are {prices}.",
        f"{chosen.label} opens with these discounts: "
        + ", ".join(f"{name} {discount:,.2f}" for name, discount in opening.items())
        + ".",
        f"In {seasons:,} simulated seasons it earned {statistics['mean']:,.2f} ± "
        f"{1.96 * statistics['standard_error']:,.2f} (95%) against the computed "
        f"{policy.expected_revenue:,.2f}. It sold out in "
        f"{100 * statistics['sell_out_probability']:.1f}% of them and left "
        f"{statistics['expected_leftover']:,.2f} units on average.",
    ]
    recommendation = {
        "best_strategy": best.label,
        "strategy": chosen.label,
        "expected_revenue": policy.expected_revenue,
        "opening_discounts": opening,
        "simulation": {"seasons": seasons, "seed": options.seed or 0, **statistics},
    }
    rows: list[list[Entry]] = [
        [name.replace("_", " "), Cell(value, 3)] for name, value in statistics.items()
    ]
    tables = [
        _ranking(revenue, plain, measure),
        Table("Simulation", f"Season {measure} under {chosen.label}", ["Statistic", "Value"], rows),
    ]
    marks = {"Computed mean": policy.expected_revenue, "No discount": plain}
    spread = Histogram("", f"Season {measure}", "Seasons", outcomes.revenue, marks)
    figures = [
        _policy_figure(policy, segments),
        Figure("Seasons", f"{seasons:,} simulated under {chosen.label}", [spread]),
    ]
    frames = {"policy": _policy_frame(policy, segments)}
    return Advice(sentences, recommendation, tables, figures, frames)


def _refuse_oversize(market: Market, seasons: int) -> None:
    entries = int(market.horizon[0] * market.sellable[0]) * market.shares.shape[1]
    if entries > MOST_POLICY_ENTRIES:
        raise InputError(
            f"horizon × stock × segments is {entries:,}, and solve lists a policy of up to "
            f"{MOST_POLICY_ENTRIES:,}. Use longer periods, or get the revenues with bundlesim run."
        )
    if seasons * int(market.horizon[0]) > MOST_SIMULATED_PERIODS:
        raise InputError(
            f"solve.seasons is {seasons:,}, and seasons × horizon may be "
            f"{MOST_SIMULATED_PERIODS:,}. Simulate fewer."
        )


def _in_words(strategy: Strategy) -> str:
    return (
        f"a {'dynamic' if strategy.dynamic else 'fixed'} discount on the "
        f"{'bundle' if strategy.bundle else 'primary product'}, "
        f"{'set by segment' if strategy.targeted else 'the same for all'}"
    )


def _statistics(outcomes: Seasons) -> dict[str, float]:
    revenue = outcomes.revenue
    return {
        "mean": revenue.mean(),
        "standard_error": revenue.std(ddof=1) / np.sqrt(len(revenue)),
        **{f"percentile_{level}": np.percentile(revenue, level) for level in PERCENTILES},
        "sell_out_probability": np.mean(outcomes.leftover == 0),
        "expected_leftover": outcomes.leftover.mean(),
    }


def _ranking(revenue: dict[Strategy, float], plain: float, measure: str) -> Table:
    ranked = sorted(revenue, key=lambda each: (-revenue[each], complexity(each)))
    rows: list[list[Entry]] = [
        [x.label, _in_words(x), Cell(revenue[x]), Cell(100 * (revenue[x] / plain - 1), unit="%")]
        for x in ranked
    ]
    header = ["Strategy", "Offer", f"Expected {measure}", "Gain"]
    return Table("Strategies", "Ranked, with the gain over no discount", header, rows)


def _policy_frame(policy: Policy, segments: list[str]) -> pd.DataFrame:
    periods, stock = np.indices(policy.discounts.shape[1:])[:, ::-1].reshape(2, -1) + 1
    discounts = policy.discounts[:, ::-1].reshape(len(segments), -1).round(6)
    columns = {f"discount_{name}": row for name, row in zip(segments, discounts, strict=True)}
    return pd.DataFrame({"periods_to_go": periods, "stock": stock, **columns})


def _policy_figure(policy: Policy, segments: list[str]) -> Figure:
    names = segments[:MOST_PANELS] if policy.strategy.targeted else ["All customers"]
    periods, stock = (np.arange(1, size + 1) for size in policy.discounts.shape[1:])
    limits = 0.0, float(policy.discounts.max()) or 1.0
    panels = [
        Surface(name, "Periods to go", "Stock", periods, stock, each.T, "Discount", limits=limits)
        for name, each in zip(names, policy.discounts, strict=False)
    ]
    size = (4.2, 3.4) if len(panels) > 1 else (6.4, 4.2)
    return Figure("Policy", f"Discounts under {policy.strategy.label}", panels, panel_size=size)
