"""The adviser for one season."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Benchmark,
    Candidate,
    Plan,
    Quantity,
    Vocabulary,
)
from bundlesim.contract.exhibits import price_text
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.errors import InputError
from bundlesim.studies.chapter3 import pictures
from bundlesim.studies.chapter3.assumptions import assessment_of
from bundlesim.studies.chapter3.benchmark import benchmark_of
from bundlesim.studies.chapter3.markets import ROLES, build_market, option_values
from bundlesim.studies.chapter3.options import Solve
from bundlesim.studies.chapter3.plans import (
    named_strategy,
    offered_strategies,
    plain_plan,
    strategy_plans,
)
from bundlesim.studies.chapter3.seasons import seasons_to_simulate
from bundlesim.studies.chapter3.shop import Prices, Shop
from bundlesim.studies.shares import share_words

KINDS_OF_PLAN: tuple[Callable[[Shop], Iterable[Candidate]], ...] = (strategy_plans,)
MOST_POLICY_ENTRIES = 20_000_000
MOST_SIMULATED_PERIODS = 10**9
WORTH_TARGETING = 1e-3
"""A smaller share of the objective is called next to nothing."""


class SeasonAdviser(Adviser):
    """Chapter 3."""

    def __init__(self, instance: Columns, settings: Settings) -> None:
        self._shop = shop = Shop(instance, settings)
        value = float(instance["revenue_no_discount"][0])
        self.today = Candidate(plan=plain_plan(shop, shop.today), value=value, is_repriced=False)
        self.vocabulary = Vocabulary(
            measure=f"expected {shop.measure}",
            scope=(
                f"from {round(shop.visitors, 1):,.10g} visitor{'' if shop.visitors == 1 else 's'}"
            ),
            products={
                f"{role}_price": name for role, name in zip(shop.roles, shop.names, strict=False)
            },
            has_prices=any(shop.is_given),
            parameters=_parameter_words(shop),
        )

    def best_plans(self) -> Sequence[Candidate]:
        return [candidate for plans_of in KINDS_OF_PLAN for candidate in plans_of(self._shop)]

    def own_plan(self, name: str) -> Plan:
        shop = self._shop
        wanted = shop.options.what_if[name]
        if not shop.market.secondary and (wanted.secondary_price or wanted.bundle_price):
            raise ValueError("this market has one product. Give only primary_price")
        prices = Prices(
            wanted.primary_price or shop.today.primary,
            wanted.secondary_price or shop.today.secondary,
        )
        if wanted.bundle_price and wanted.bundle_price > sum(prices) * (1 + 1e-12):
            raise ValueError(
                f"a bundle_price of {wanted.bundle_price:g} is above the "
                f"{price_text(sum(prices))} that the two cost apart. Lower it"
            )
        return plain_plan(
            shop, prices, wanted.bundle_price and min(wanted.bundle_price, sum(prices))
        )

    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        """A unit cost that is higher by 1 lowers a plan's value by the units that it sells."""
        shop = self._shop
        markets = {name: values.repeat(3) for name, values in shop.instance.items()}
        for row, role in enumerate(ROLES, start=1):
            markets[f"{role}_unit_cost"] = markets[f"{role}_unit_cost"] + (np.arange(3) == row)
        value, *dearer = plan.value_in(markets).tolist()
        quantities = {}
        for role, name, lower in zip(shop.roles, shop.names, dearer, strict=False):
            units = value - lower
            quantities[f"{role}_units"] = Quantity(f"units of {name} sold", units)
            share = 100 * units / shop.visitors
            quantities[f"{role}_rate_pct"] = Quantity(f"visitors who buy {name}", share, 2, "%")
        return quantities

    def assess(self, plan: Plan) -> Assessment:
        assessment = assessment_of(self._shop)
        if not self._shop.repricing.is_joint:
            note = (
                "This season is too large to choose the regular prices together with the "
                "discounts, so other prices could earn more."
            )
            notes = [*assessment.assumptions.notes, note]
            assessment = replace(
                assessment, assumptions=replace(assessment.assumptions, notes=notes)
            )
        return (
            assessment if assessment.cautions else replace(assessment, aside=self._on_targeting())
        )

    def benchmark(self) -> Benchmark:
        return benchmark_of(self._shop, self.today)

    def _on_targeting(self) -> str:
        shop = self._shop
        named = named_strategy(shop)
        if len(shop.segments) == 1 or (named and named.targeted):
            return ""
        values = {kind: shop.repricing.by_strategy[kind].value for kind in offered_strategies(shop)}
        if named:
            values = {kind: value for kind, value in values.items() if kind.timing == named.timing}
        alike = max(value for strategy, value in values.items() if not strategy.targeted)
        more = max(values.values()) - alike
        added = f"{more:,.2f} more" if more > WORTH_TARGETING * abs(alike) else "next to nothing"
        return f"If you knew each customer's segment at the till, targeting would add {added}."


def refuse_oversize(instance: Columns, settings: Settings) -> None:
    """Before any solving: the policy and the simulation must be of a size that can be held."""
    market = build_market(instance, settings)
    entries = math.prod(pictures.states_of(market)) * market.shares.size
    if entries > MOST_POLICY_ENTRIES:
        raise InputError(
            f"horizon × stock × segments is {entries:,}, and solve lists a policy of up to "
            f"{MOST_POLICY_ENTRIES:,}. Use longer periods, or get the revenues with bundlesim run."
        )
    seasons = seasons_to_simulate(market, settings.options.solve or Solve())
    if seasons * int(market.horizon[0]) > MOST_SIMULATED_PERIODS:
        raise InputError(
            f"solve.seasons is {seasons:,}, and seasons × horizon may be "
            f"{MOST_SIMULATED_PERIODS:,}. Simulate fewer."
        )


def _parameter_words(shop: Shop) -> dict[str, str]:
    words = {
        "horizon": "the number of visitors",
        "arrival_probability": "the number of visitors",
        "inventory": "the stock",
        "load_factor": "the stock",
        "secondary_inventory": f"the stock of {shop.names[1]}",
        **share_words(shop.names),
    }
    names = dict(zip(ROLES, shop.names, strict=True))
    for role, name in names.items():
        words[f"{role}_scale_high"] = f"the high valuation of {name}"
        words[f"{role}_scale_low"] = f"the low valuation of {name}"
        words[f"{role}_shape"] = f"the shape of the valuations of {name}"
        words[f"{role}_unit_cost"] = f"the unit cost of {name}"
        words[f"observed.{role}_rate"] = f"the purchase rate of {name}"
        words[f"spread.{role}"] = f"the spread of the valuations of {name}"
    for key in option_values(shop.options):
        for segment in shop.segments:
            role, _, number = key.removeprefix(f"segments.{segment}.").partition(".")
            if role == "share":
                words[key] = f"the share of {segment}"
            elif role in names:
                words[key] = f"the {number} of what {segment} would pay for {names[role]}"
    return words
