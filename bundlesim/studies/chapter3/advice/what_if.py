"""A `what_if` entry that is a function of the periods to go and the stock."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bundlesim.errors import warn
from bundlesim.models.dynamic_pricing.demand.menus import deepest_discount
from bundlesim.models.dynamic_pricing.policy import Policy, discounts_by_rule
from bundlesim.models.dynamic_pricing.solver import revenues_at
from bundlesim.models.dynamic_pricing.strategies import DYNAMIC, Strategy
from bundlesim.studies.chapter3.advice.plans import DiscountPlan
from bundlesim.studies.chapter3.advice.problem import (
    Prices,
    SeasonProblem,
    can_list_a_policy,
)
from bundlesim.studies.chapter3.run.options import Rule

LOOKS_LIKE_A_SHARE = 0.05
"""Discounts that are all under 1, and under this share of the price, may be meant as shares."""


@dataclass(frozen=True, eq=False)
class RulePlan(DiscountPlan):
    """A plan whose discount in each state is given by the user's function."""

    def with_prices(self, prices: Mapping[str, float]) -> None:
        return None

    @property
    def optimum(self) -> float:
        strategy = self.policy.strategy
        terms = self.problem.terms_at(self.regular)
        return float(revenues_at(self.problem.market, terms, [strategy])[strategy][0])

    @property
    def action(self) -> str:
        what = "the pair" if self.policy.strategy.bundle else self.problem.names[0]
        return (
            f"{self.problem.charging(self.regular)}, and discount {what} by your rule. The best "
            f"such rule earns {self.optimum:,.2f}"
        )


def rule_plan(problem: SeasonProblem, prices: Prices, rule: Rule, bundle: bool) -> RulePlan:
    """Build a plan from the user's function, or raise `ValueError` for an impossible discount."""
    market = problem.market
    if not can_list_a_policy(market):
        raise ValueError("this season has too many states to ask a function. Give markdowns")
    deepest = prices.primary
    if bundle:
        deepest = float(deepest_discount(market, problem.terms_at(prices), bundle)[0])
    discounts = discounts_by_rule(market, rule, deepest)
    if 0 < discounts.max() < min(1, LOOKS_LIKE_A_SHARE * prices.primary):
        warn("a what_if function's discounts are all under 1. They are amounts, not shares.")
    by_segment = np.broadcast_to(discounts[..., None], (len(problem.segments), *discounts.shape, 1))
    strategy = Strategy(DYNAMIC, bundle=bundle, targeted=False)
    return RulePlan(problem, Policy(strategy, *prices, by_segment, expected_revenue=np.nan))
