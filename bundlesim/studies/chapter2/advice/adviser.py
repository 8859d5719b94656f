"""The adviser for one seller, one buyer and a pair of products."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Candidate,
    ChapterOptimum,
    Plan,
    Quantity,
    Section,
    Vocabulary,
)
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array, select
from bundlesim.models.search import maximise
from bundlesim.models.trade_promotion.regular import Product, regular_terms
from bundlesim.studies.chapter2.advice.offers import Offer, Offers, Wholesale, offers_from
from bundlesim.studies.chapter2.advice.optimum import bundle_bounds, optimum_of
from bundlesim.studies.chapter2.advice.plans import ChannelProblem, TradePlan, list_price
from bundlesim.studies.chapter2.run.options import ROLES
from bundlesim.studies.chapter2.run.solver import product_of
from bundlesim.studies.price_grid import PriceGrid

SCANNED_PRICES = 65
"""Across the range that the user allows."""


class TradeAdviser(Adviser):
    """Chapter 2."""

    def __init__(self, instance: Columns, settings: Settings) -> None:
        self._problem = problem = ChannelProblem(instance, settings)
        self._grid = problem.grid
        names = problem.names
        self.today = Candidate(
            plan=TradePlan(problem=problem, wholesale=problem.today),
            value=float(instance["seller_profit_regular"][0]),
            is_repriced=False,
        )
        self.vocabulary = Vocabulary(
            measure="the seller's profit",
            scope="per unit of time",
            products={
                f"{role}_wholesale_price": name for role, name in zip(ROLES, names, strict=True)
            },
            has_prices=any(problem.is_given),
            parameters=_parameter_words(names),
        )

    def best_plans(self) -> Sequence[Candidate]:
        return self._candidates

    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        assert isinstance(plan, TradePlan)
        trades = plan.trades_in(self._problem.instance)
        seller = float(sum(trade.seller_profit[0] for trade in trades))
        buyer = float(sum(trade.buyer_profit[0] for trade in trades))
        quantities = {
            "seller_profit": Quantity("the seller's profit", seller, 2),
            "buyer_profit": Quantity("the buyer's profit", buyer, 2, is_in_lead=True),
        }
        for role, name, trade in zip(ROLES, self._problem.names, trades, strict=True):
            quantities[f"{role}_units"] = Quantity(f"units of {name} sold", float(trade.sold[0]))
            order = float(trade.order[0])
            quantities[f"{role}_order"] = Quantity(f"the buyer's next order of {name}", order)
        return quantities

    def assess(self, plan: Plan) -> Assessment:
        assert isinstance(plan, TradePlan)
        notes = []
        if self._problem.settings.assumptions["bundle_discount_on"] == "margin":
            notes.append(
                "Taking the discount off the margin overstates the seller's bundle profit."
            )
        return Assessment(
            check=(
                "Check that the buyer has no other supplier, and resets her retail prices freely."
            ),
            aside="" if plan.units else self._on_the_large_order(plan),
            assumptions=Section(notes=notes),
        )

    def chapter_optimum(self) -> ChapterOptimum:
        return optimum_of(self._problem, self._offers_at(self._best_prices))

    @cached_property
    def _best_prices(self) -> Wholesale:
        products = [product_of(self._problem.instance, role) for role in ROLES]
        prices = zip(products, self._problem.today, strict=True)
        return Wholesale(*(_best_price(*pair, self._grid) for pair in prices))

    @cached_property
    def _candidates(self) -> list[Candidate]:
        today = self._on_the_grid(self._problem.today)
        candidates = [*self._plans_at(today, is_repriced=False)]
        if (repriced := self._on_the_grid(self._best_prices)) != today:
            candidates += self._plans_at(repriced, is_repriced=True)
        return candidates

    def _on_the_grid(self, wholesale: Wholesale) -> Wholesale:
        """The better label beside each price, so never one past the buyer's break-even."""
        problem = self._problem
        prices = []
        for role, price, today, is_given in zip(
            ROLES, wholesale, problem.today, problem.is_given, strict=True
        ):
            options = [price] if is_given and price == today else self._grid.beside(price)
            profits = _seller_profits(product_of(problem.instance, role), np.array(options))
            prices.append(options[int(profits.argmax())])
        return Wholesale(*prices)

    def _offers_at(self, wholesale: Wholesale) -> Offers:
        return offers_from(wholesale.fixed_in(self._problem.instance), self._problem.settings)

    def _plans_at(self, wholesale: Wholesale, is_repriced: bool) -> Iterator[Candidate]:
        """No offer, the individual discount and the best bundle, if the buyer takes them."""
        problem = self._problem
        plain = TradePlan(problem=problem, wholesale=wholesale)
        plain = replace(plain, on_bounds=self._on_break_even(plain))
        offers = self._offers_at(wholesale)
        plans = [plain]
        for offer in (offers.individual, *offers.bundles[:1]):
            plan = self._with_offer(plain, offer, offers)
            if offer.discount > 0 and plan.trades_in(problem.instance)[0].duration[0]:
                plans.append(plan)
        for plan in plans:
            yield problem.candidate(plan, is_repriced)

    def _with_offer(self, plain: TradePlan, offer: Offer, offers: Offers) -> TradePlan:
        """Its price is rounded down, so that she orders at least what is wanted."""
        price = self._grid.below((1 - offer.discount) * list_price(plain.wholesale, offer.units))
        on_bounds = (*plain.on_bounds, *bundle_bounds(self._problem, offer, offers))
        return replace(plain, units=offer.units, offer_price=price, on_bounds=on_bounds)

    def _on_break_even(self, plan: TradePlan) -> tuple[str, ...]:
        problem = self._problem
        dearer = Wholesale(*(price + self._grid.step for price in plan.wholesale))
        trades = replace(plan, wholesale=dearer).trades_in(problem.instance)
        return tuple(
            f"The price of {name} sits on the buyer's break-even, so at any higher one she would "
            "not stock it."
            for name, trade in zip(problem.names, trades, strict=True)
            if not trade.sold[0]
        )

    def _on_the_large_order(self, plan: TradePlan) -> str:
        values = {
            candidate.plan: candidate.value
            for candidate in self._candidates
            if isinstance(candidate.plan, TradePlan) and candidate.plan.wholesale == plan.wholesale
        }
        without = values.pop(plan)
        if not values:
            return "No discount that the buyer would take brings the large order."
        best = max(values, key=values.__getitem__)
        change = values[best] - without
        effect = f"{'adds' if change > 0 else 'costs'} {abs(change):,.2f}"
        return f"If you need the large order, also {best.offer_in_words}, which {effect}."


def _seller_profits(product: Product, prices: Array) -> Array:
    """Of one instance at each price, and minus infinity where the buyer would not trade."""
    repeated = select(product, np.zeros(prices.size, dtype=int))
    terms = regular_terms(
        replace(repeated, fixed_wholesale_price=prices.ravel()), fixed_point=False
    )
    return np.nan_to_num(terms.seller_profit, nan=-np.inf).reshape(prices.shape)


def _best_price(product: Product, today: float, grid: PriceGrid) -> float:
    """The seller's optimum, within the user's limit if there is one."""
    free = replace(product, fixed_wholesale_price=np.array([np.nan]))
    best = float(regular_terms(free, fixed_point=False).wholesale_price[0])
    limits = grid.range_around(today)
    if math.isnan(best):
        return today
    if limits is None or limits[0] <= best <= limits[1]:
        return best

    def profit_of(rows: Array) -> Callable[[Array], Array]:
        return lambda prices: _seller_profits(product, prices)

    return float(maximise(profit_of, np.linspace(*limits, SCANNED_PRICES)[None])[0][0])


def _parameter_words(names: tuple[str, str]) -> dict[str, str]:
    words = {}
    for role, name in zip(ROLES, names, strict=True):
        words[f"{role}_demand_intercept"] = f"the size of the market for {name}"
        words[f"{role}_demand_slope"] = f"the price sensitivity of {name}"
        words[f"{role}_unit_cost"] = f"the unit cost of {name}"
        words[f"{role}_seller_order_cost"] = f"the cost of a run of {name}"
        words[f"{role}_buyer_order_cost"] = f"the buyer's cost of ordering {name}"
    return words
