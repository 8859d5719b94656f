"""What a calendar that learns from the stock is worth, as the uncertainty about demand grows."""

from pathlib import Path

import numpy as np
import yaml
from scipy.stats import qmc

import bundlesim
from benchmarks.measure import row
from bundlesim.contract.exhibits import Figure, Lines
from bundlesim.models.dynamic_pricing.calendars.recursion import (
    Calendar,
    DiscountLevels,
    best_calendar,
    follow_calendar,
)
from bundlesim.rendering.figures.render import render

ROOT = Path(__file__).parents[1]
JACKETS = yaml.safe_load((ROOT / "tests/advice/plans/jackets.yaml").read_text())
SPREADS = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
SHARES = np.arange(8) / 10
MARKETS = 256


def advised(spread):
    """Read the choices in calendar.csv."""
    keys = {key: JACKETS[key] for key in ("calendar", "segments", "solve")}
    if spread:
        ends = np.array([1 - spread, 1 + spread])
        keys["uncertain"] = {
            "calendar.traffic": ends.tolist(),
            "segments.keen.primary.scale": (105 * ends).tolist(),
        }
    rules = bundlesim.solve(bundlesim.Problem("chapter3", JACKETS["grid"], **keys)).tables[
        "calendar"
    ]
    choices = np.zeros((12, len(SHARES), 601), dtype=np.int8)
    for review, in_force, least, _, discount in rules.itertuples(index=False):
        choices[review - 1, round(10 * in_force), least:] = round(10 * discount)
    return Calendar(choices)


def given_up(calendars, spread):
    """By each calendar, in markets that it has not seen, against a shop that knows its market."""
    prices = 130 * (1 - SHARES)
    profits = []
    for traffic, taste in 1 + spread * (2 * qmc.Sobol(2, seed=5).random(MARKETS) - 1):
        sale = 0.1 * np.exp(-((prices / (105 * taste)) ** 2.2))
        levels = DiscountLevels(sale, sale * (prices - 20))
        visitors = np.rint(traffic * np.array(JACKETS["calendar"]["visitors"])).astype(int)
        best = best_calendar(levels, visitors, 600, True)[1]
        profits.append(
            [best, *(follow_calendar(x, levels, visitors, 600).earnings for x in calendars)]
        )
    best, *earned = np.mean(profits, axis=0) + 20 * 600
    return 100 * (1 - np.array(earned) / best)


def learning():
    stated = advised(0)
    lost = np.array([given_up([stated, advised(spread)], spread) for spread in SPREADS])
    for spread, (of_the_stated, of_the_learner) in zip(SPREADS, lost, strict=True):
        row(
            f"Given up at ±{spread:.0%}: stated, learning",
            f"{of_the_stated:.1f}%, {of_the_learner:.1f}%",
        )
    names = ("Made for the stated market", "Made for the ranges")
    series = {name: (100 * SPREADS, values) for name, values in zip(names, lost.T, strict=True)}
    panel = Lines("", "Uncertainty in traffic and valuations (±%)", "Profit given up (%)", series)
    figure = Figure("Calendars", "What not knowing the market costs", [panel])
    (ROOT / "docs/figures/learning.png").write_bytes(render(figure).png)
