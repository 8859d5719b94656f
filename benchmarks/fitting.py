"""Advice from price tests, against simulated markets whose best prices are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bundlesim
from benchmarks.measure import row
from bundlesim.studies.chapter3.price_test.fit import PriceTest, fitted_to
from oracles import price_tests
from oracles.price_tests import ARMS, SHOP

MARKETS = 30
TESTS = 2
NARROW = np.array([(price, 25, price + 25) for price in (36, 40, 44)])
ONE_PRODUCT = {key: value for key, value in SHOP.items() if "secondary" not in key}
CASES = {
    "7,000 visitors, 30% buy": {},
    "70,000 visitors, 3% buy": {"visitors": 70_000, "rate": 0.03},
    "700 visitors": {"visitors": 700},
    "Three arms of 1,000 within 10%": {"visitors": 3000, "arms": NARROW, "shop": ONE_PRODUCT},
    "Stock for a fifth of the visitors": {"stock": 200, "shop": SHOP | {"inventory": 200}},
    "An add-on, 3,500 visitors": {"visitors": 3500, "is_add_on": True},
    "A rival 5% above our price": {"rival": 42},
}
FAULTS = {
    "only 40% notice the offer": {"notice": 0.4},
    "the pair is worth 15% more": {"synergy": 0.15},
    "the pair is worth 15% less": {"synergy": -0.15},
}


def outcomes(number, visitors=7000, rate=0.3, arms=ARMS, shop=SHOP, **changes):
    def advise(test):
        problem = bundlesim.Problem("chapter3", shop, price_test=test, solve={"seasons": 100})
        return bundlesim.solve(problem).recommendation

    market = replace(price_tests.market(number, rate), **changes)
    if shop is ONE_PRODUCT:
        market.values[1] = -1e9
    random = np.random.default_rng([visitors, number])
    tests = (market.test(visitors, random, arms) for _ in range(TESTS))
    best = market.best_profit()
    return [price_tests.judged(market, test, advise) | {"best": best} for test in tests]


def report(name, **case):
    found = Parallel(-1)(delayed(outcomes)(number, **case) for number in range(MARKETS))
    rows = pd.DataFrame([outcome for of_a_market in found for outcome in of_a_market])
    regret, of_the_arm = (1 - (rows[key] / rows.best).mean() for key in ("profit", "best_arm"))
    row(
        name,
        f"gives up {regret:.1%} (best arm {of_the_arm:.1%}); gains {rows.gain.mean():.1f}%; loses "
        f"over 5% in {(rows.gain < -5).mean():.0%}; overclaims {rows.overclaim.mean():.1f}; covers "
        f"{rows.covers.mean():.0%} within {rows.half_width.median():.1f}; misfit "
        f"{rows.misfit.mean():.0%}",
    )


def price_test():
    for name, case in CASES.items():
        report(name, **case)
    random = np.random.default_rng(0)
    for name, fault in FAULTS.items():
        markets = (replace(price_tests.market(number, 0.3), **fault) for number in range(MARKETS))
        tests = (market.test(7000, random) for market in markets for _ in range(TESTS))
        flagged = [fitted_to(PriceTest.model_validate(test)).is_misfit for test in tests]
        row(f"Flagged as a misfit where {name}", f"{np.mean(flagged):.0%}")
