"""Propositions 1 to 7, tested on the chapter's own instances with its equations as printed."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from bundlesim.config.instances import Instances
from bundlesim.config.loading import load_config
from bundlesim.contract.exhibits import Theorem, TheoremOutcome
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import select
from bundlesim.models.dynamic_pricing.demand.menus import build_menu, deepest_discount
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms
from bundlesim.models.dynamic_pricing.one_stock.solver import menu_policy, stock_problem
from bundlesim.models.dynamic_pricing.regular_prices import regular_terms
from bundlesim.studies.chapter3.run.markets import build_market
from bundlesim.studies.chapter3.run.solver import SOLVER
from bundlesim.studies.claims import theorem_verdict

SAMPLE = 300
SEED = 2018
MENU_STEPS = 512
FRONTIER_CELLS = 2048
ACCURACY = 1e-5
"""A violation below this fraction of the primary price may be the solver's own error."""
SAMPLED = "instances drawn from Table 3.2 (all states checked)"


class Shape(NamedTuple):
    """The monotonicity and curvature of one instance's V_t(y) and discounts under D/B/T."""

    rises_with_time: bool
    unit_rises_with_time: bool
    concave_in_stock: bool
    convex_in_time: bool
    concave_in_time: bool
    discount_rises_with_stock: bool
    discount_falls_with_time: bool


@cache
def theorems() -> list[Theorem]:
    """Test Propositions 1 to 7."""
    config = load_config(SOLVER, reading="literal")
    instances = Instances(config)
    grid = instances.rows(np.arange(instances.count))
    drawn = np.random.default_rng(SEED).choice(instances.count, SAMPLE, replace=False)
    market = select(build_market(grid, config.settings), drawn)
    terms = regular_terms(market)
    shapes = [_value_function_shape(*select((market, terms), [row])) for row in range(SAMPLE)]

    def on_the_sample(number: int, statement: str, field: str) -> Theorem:
        holds = [getattr(shape, field) for shape in shapes]
        return theorem_verdict(f"Proposition {number}", statement, holds, SAMPLED)

    convex = on_the_sample(4, "V is convex in the periods to go", "convex_in_time")
    if convex.outcome != TheoremOutcome.HELD and all(shape.concave_in_time for shape in shapes):
        evidence = f"{convex.evidence} V is concave on all, as the proof in B.2.4 concludes."
        convex = replace(convex, outcome=TheoremOutcome.MISPRINTED, evidence=evidence)
    return [
        on_the_sample(1, "V rises with the periods to go", "rises_with_time"),
        on_the_sample(2, "A unit is worth more with more periods to go", "unit_rises_with_time"),
        on_the_sample(3, "A unit is worth less with more stock", "concave_in_stock"),
        convex,
        on_the_sample(5, "The bundle discount rises with the stock", "discount_rises_with_stock"),
        on_the_sample(6, "It falls with the periods to go", "discount_falls_with_time"),
        theorem_verdict(
            "Proposition 7",
            "The covariance of the valuations is (3.2), and so has the sign of similarity - 1",
            _covariance_matches(grid),
            "instances of Table 3.2",
        ),
    ]


def _value_function_shape(market: Market, terms: RegularTerms) -> Shape:
    deepest = deepest_discount(market, terms, bundle=True)
    menu = build_menu(market, terms, True, deepest, MENU_STEPS)
    seasons = stock_problem(market, terms, True, np.array([FRONTIER_CELLS]))
    best = menu_policy(seasons, menu, dynamic=True)
    slack = ACCURACY * terms.primary_price[0]
    a_step = 1.001 * deepest[0] / MENU_STEPS
    by_time = np.diff(best.values, axis=0)
    by_stock = np.diff(best.values, axis=1)
    return Shape(
        rises_with_time=by_time.min() >= -slack,
        unit_rises_with_time=np.diff(by_stock, axis=0).min() >= -slack,
        concave_in_stock=np.diff(by_stock, axis=1).max() <= slack,
        convex_in_time=np.diff(by_time, axis=0).min() >= -slack,
        concave_in_time=np.diff(by_time, axis=0).max() <= slack,
        discount_rises_with_stock=np.diff(best.discounts, axis=2).min() >= -a_step,
        discount_falls_with_time=np.diff(best.discounts, axis=1).max() <= a_step,
    )


def _covariance_matches(grid: Columns) -> list[bool]:
    """Return whether E[PS] - E[P] E[S], from the Weibull means, equals (3.2) in each instance."""
    high_1, low_1, high_2, low_2 = (
        grid[f"{role}_scale_{level}"] * scipy.special.gamma(1 + 1 / grid[f"{role}_shape"])
        for role in ("primary", "secondary")
        for level in ("high", "low")
    )
    shares = np.array([grid[f"share_{name}"] for name in ("hh", "hl", "lh", "ll")])
    primary = np.array([high_1, high_1, low_1, low_1])
    secondary = np.array([high_2, low_2, high_2, low_2])
    covariance = (shares * primary * secondary).sum(axis=0)
    covariance -= (shares * primary).sum(axis=0) * (shares * secondary).sum(axis=0)
    high = grid["share_high_secondary"]
    printed = (high_1 - low_1) * (high_2 - low_2) * high * (1 - high) * (grid["similarity"] - 1)
    return [*map(bool, np.isclose(covariance, printed))]
