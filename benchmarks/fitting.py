"""Advice from price tests, against simulated markets whose best prices are known."""

from dataclasses import replace

import numpy as np
import pandas as pd

import bundlesim
from benchmarks.measure import row
from oracles import price_tests

MARKETS = 30
TESTS = 2
SIZES = ((7000, 0.3, 2.5, 10), (70_000, 0.03, 3, 12))
"""Visitors, the share who buy each product, and the musts for regret and for the half-width."""
BROKEN = {
    "only 40% notice the offer": [{"notice": 0.4}],
    "the pair is worth 15% more or less": [{"synergy": 0.15}, {"synergy": -0.15}],
}


def advise(test):
    problem = bundlesim.Problem(
        "chapter3", price_tests.SHOP, price_test=test, solve={"seasons": 100}
    )
    return bundlesim.solve(problem).recommendation


def is_flagged(test):
    problem = bundlesim.Problem("chapter3", price_tests.SHOP, price_test=test)
    return problem._inquiry._config.settings.options.fitted.is_misfit


def share_flagged(markets, fault, visitors, random):
    broken = (replace(market, **fault) for market in markets for _ in range(TESTS))
    return 100 * np.mean([is_flagged(market.test(visitors, random)) for market in broken])


def price_test():
    for visitors, rate, most_regret, widest in SIZES:
        random = np.random.default_rng(visitors)
        markets = [price_tests.market(number, rate) for number in range(MARKETS)]
        outcomes = []
        for market in markets:
            known = {"best": market.best_profit(), "cost": market.cost_of_a_test()}
            for _ in range(TESTS):
                outcomes.append(
                    known | price_tests.judged(market, market.test(visitors, random), advise)
                )
        rows = pd.DataFrame(outcomes)
        regret, of_the_arm = (
            100 - 100 * (rows[name] / rows.best).mean() for name in ("profit", "best_arm")
        )
        size = f"{visitors:,} visitors"
        tests = f"{len(rows)} tests, which cost {rows.cost.mean():.1%}"
        row(f"{size}: best profit given up (%)", tests, regret, most_regret, 1, at_most=True)
        row(
            f"{size}: that over the best arm's",
            f"{of_the_arm:.2f}%",
            regret / of_the_arm,
            0.65,
            at_most=True,
        )
        row(f"{size}: gain claimed less true gain", "", rows.overclaim.mean(), 4, at_most=True)
        row(f"{size}: the interval covers (%)", "", 100 * rows.covers.mean(), 75, 90)
        row(f"{size}: its median half-width", "", rows.half_width.median(), widest, at_most=True)
        row(f"{size}: sound markets flagged (%)", "", 100 * rows.misfit.mean(), 10, at_most=True)
        for name, faults in BROKEN.items():
            flagged = [share_flagged(markets, fault, visitors, random) for fault in faults]
            by_fault = " and ".join(f"{share:.0f}%" for share in flagged)
            must = 80 if rate == 0.3 else None
            row(f"{size}: flagged if {name} (%)", by_fault, np.mean(flagged), must)
