"""Simulated seasons, which check a plan's value and show how much one season can differ."""

import numpy as np

from bundlesim.contract.advice import Section
from bundlesim.contract.exhibits import Cell, Entry, Figure, Histogram, Table
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.calendars.markdowns import STEPS
from bundlesim.models.dynamic_pricing.calendars.recursion import Calendar
from bundlesim.models.dynamic_pricing.demand.outcomes import PeriodSales, period_sales
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.policy import Policy
from bundlesim.models.dynamic_pricing.simulation import SimulatedSeasons, simulate, simulate_reviews
from bundlesim.prose import capitalised
from bundlesim.studies.chapter3.advice.problem import SeasonProblem
from bundlesim.studies.chapter3.run.options import SeasonSolveOptions
from bundlesim.system.activity import log

USUAL_SIMULATED_PERIODS = 4_000_000
FEWEST_SEASONS = 200
MOST_SEASONS = 20_000
LONGEST_BY_CUSTOMER = 1000
"""A longer season with fixed discounts is sampled as a whole, not customer by customer."""
PERCENTILES = (5, 25, 50, 75, 95)


def seasons_to_simulate(steps: int, solve_options: SeasonSolveOptions) -> int:
    """Return the config's number of seasons, or a default that falls with the season's length."""
    usual = USUAL_SIMULATED_PERIODS // steps
    return solve_options.seasons or min(max(usual, FEWEST_SEASONS), MOST_SEASONS)


def simulate_policy(problem: SeasonProblem, policy: Policy) -> SimulatedSeasons:
    """Simulate seasons under a policy, using the config's seed."""
    market = problem.market
    horizon = int(market.horizon[0])
    if horizon > LONGEST_BY_CUSTOMER and not (policy.strategy.dynamic or market.is_scarce[0]):
        prices = policy.primary_price, policy.secondary_price
        discounts = policy.discounts[:, :, 0, 0]
        sales = period_sales(market, *prices, policy.strategy.bundle, discounts, STEPS)
        all_season = Calendar(np.zeros((1, 1, 1), dtype=np.int8))
        return simulate_calendar(problem, sales, all_season, market.horizon)
    log.info("Simulating seasons")
    count = seasons_to_simulate(horizon, problem.solve_options)
    return simulate(market, policy, count, problem.options.seed or 0)


def simulate_calendar(
    problem: SeasonProblem, sales: PeriodSales, calendar: Calendar, stretches: Array
) -> SimulatedSeasons:
    """Simulate seasons under a calendar, using the config's seed."""
    count = seasons_to_simulate(len(stretches), problem.solve_options)
    return simulate_reviews(
        problem.market, sales, calendar, stretches, count, problem.options.seed or 0
    )


def simulation_keys(problem: SeasonProblem, seasons: SimulatedSeasons) -> dict[str, float]:
    """Return the statistics of the simulated seasons for `recommendation`."""
    size = {"seasons": len(seasons.revenue), "seed": problem.options.seed or 0}
    return size | _season_statistics(problem.market, seasons)


def simulation_section(problem: SeasonProblem, seasons: SimulatedSeasons, value: float) -> Section:
    """Build the page's section that compares the simulated seasons with the computed `value`."""
    statistics = _season_statistics(problem.market, seasons)
    count = len(seasons.revenue)
    notes = [
        f"In {count:,} simulated seasons the plan earned {statistics['mean']:,.2f} ± "
        f"{1.96 * statistics['standard_error']:,.2f} (95%) on average, against the computed "
        f"{value:,.2f}."
    ]
    for name, prefix in zip(problem.names, ("", "secondary_"), strict=True):
        if np.isfinite(leftover := statistics.get(f"{prefix}expected_leftover", np.nan)):
            notes.append(
                f"{capitalised(name)} sold out in "
                f"{statistics[f'{prefix}sell_out_probability']:.1%} "
                f"of them, and {leftover:,.2f} units were left on average."
            )
    rows: list[list[Entry]] = [
        [name.replace("_", " "), Cell(number, 3)] for name, number in statistics.items()
    ]
    title = f"Season {problem.measure} under the plan"
    histogram = Histogram(
        "", f"Season {problem.measure}", "Seasons", seasons.revenue, {"Computed mean": value}
    )
    return Section(
        notes=notes,
        figures=[Figure("Seasons", f"{count:,} simulated under the plan", [histogram])],
        tables=[Table("Simulation", title, ["Statistic", "Value"], rows)],
    )


def _season_statistics(market: Market, seasons: SimulatedSeasons) -> dict[str, float]:
    revenue = seasons.revenue
    statistics = {
        "mean": revenue.mean(),
        "standard_error": revenue.std(ddof=1) / np.sqrt(len(revenue)),
        **{f"percentile_{level}": np.percentile(revenue, level) for level in PERCENTILES},
        "sell_out_probability": 0.0,
        "expected_leftover": np.nan,
    }
    stocks = {}
    if market.is_limited[0]:
        stocks[""] = seasons.leftover
    if market.is_scarce[0]:
        stocks["secondary_"] = seasons.secondary_leftover
    for prefix, left in stocks.items():
        statistics[f"{prefix}sell_out_probability"] = np.mean(left == 0)
        statistics[f"{prefix}expected_leftover"] = left.mean()
    return {name: float(number) for name, number in statistics.items()}
