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
from bundlesim.contract.price_grid import PriceGrid
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array, select
from bundlesim.models.search import maximise
from bundlesim.models.trade_promotion.regular import WholesaleProduct, regular_terms
from bundlesim.studies.chapter2.advice.offers import TradeOffers, Wholesale, offers_from
from bundlesim.studies.chapter2.advice.optimum import bundle_bounds, optimum_of
from bundlesim.studies.chapter2.advice.plans import ChannelProblem, TradePlan
from bundlesim.studies.chapter2.run.options import ROLES, Chapter2Options
from bundlesim.studies.chapter2.run.solver import product_of

SCANNED_PRICES = 65
"""The number of prices that are scanned across the range that the user allows."""


class TradeAdviser(Adviser):
    """The adviser for chapter 2, which plans a supplier's wholesale prices and one offer."""

    def __init__(self, instance: Columns, settings: Settings[Chapter2Options]) -> None:
        self._problem = problem = ChannelProblem(instance, settings)
        self.grid = problem.grid
        names = problem.names
        self.today = Candidate(
            plan=TradePlan(problem=problem, wholesale=problem.today),
            value=float(instance["seller_profit_regular"][0]),
            is_repriced=False,
        )
        self.vocabulary = Vocabulary(
            measure="the supplier's profit",
            column="the seller's profit",
            whose="as the supplier to a retailer, ",
            scope="per unit of time",
            products={
                f"{role}_wholesale_price": name for role, name in zip(ROLES, names, strict=True)
            },
            has_prices=any(problem.is_given),
            parameters=_parameter_words(names),
        )

    def current_plan(self) -> Plan:
        return next(self._plans_at(self._rounded_to_grid(self._problem.today)))

    def best_plans(self, markets: Columns | None) -> Sequence[Plan]:
        prices = map(self._rounded_to_grid, (self._problem.today, self._best_prices))
        return [plan for wholesale in dict.fromkeys(prices) for plan in self._plans_at(wholesale)]

    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        assert isinstance(plan, TradePlan)
        trades = plan.trades_in(self._problem.instance)
        seller = float(sum(trade.seller_profit[0] for trade in trades))
        buyer = float(sum(trade.buyer_profit[0] for trade in trades))
        quantities = {
            "seller_profit": Quantity("the supplier's profit", seller, 2),
            "buyer_profit": Quantity("the retailer's profit", buyer, 2, is_in_lead=True),
        }
        for role, name, trade in zip(ROLES, self._problem.names, trades, strict=True):
            quantities[f"{role}_units"] = Quantity(f"units of {name} sold", float(trade.sold[0]))
            order = float(trade.order[0])
            quantities[f"{role}_order"] = Quantity(f"the retailer's next order of {name}", order)
        return quantities

    def assess(self, plan: Plan) -> Assessment:
        assert isinstance(plan, TradePlan)
        notes = []
        if self._problem.settings.assumptions["bundle_discount_on"] == "margin":
            notes.append(
                "Taking the discount off the margin overstates the supplier's bundle profit."
            )
        return Assessment(
            check=(
                "Check that the retailer has no other supplier, and is free to change shelf prices."
            ),
            aside="" if plan.units else self._large_order_note(plan),
            assumptions=Section(notes=notes),
        )

    def chapter_optimum(self) -> ChapterOptimum:
        return optimum_of(self._problem, self._offers_at(self._best_prices))

    @cached_property
    def _best_prices(self) -> Wholesale:
        products = [product_of(self._problem.instance, role) for role in ROLES]
        prices = zip(products, self._problem.today, strict=True)
        return Wholesale(*(_best_price(*pair, self.grid) for pair in prices))

    def _rounded_to_grid(self, wholesale: Wholesale) -> Wholesale:
        """Round each price to the neighbour that earns more, given the buyer's response."""
        problem = self._problem
        prices = []
        for role, price, today, is_given in zip(
            ROLES, wholesale, problem.today, problem.is_given, strict=True
        ):
            options = [price] if is_given and price == today else self.grid.beside(price)
            profits = _seller_profits(product_of(problem.instance, role), np.array(options))
            prices.append(options[int(profits.argmax())])
        return Wholesale(*prices)

    def _offers_at(self, wholesale: Wholesale) -> TradeOffers:
        return offers_from(wholesale.fixed_in(self._problem.instance), self._problem.settings)

    def _plans_at(self, wholesale: Wholesale) -> Iterator[TradePlan]:
        """Yield no offer, then the individual discount and the best bundle if accepted."""
        problem = self._problem
        plain = TradePlan(problem=problem, wholesale=wholesale)
        yield plain
        offers = self._offers_at(wholesale)
        for offer in (offers.individual, *offers.bundles[:1]):
            bounds = tuple(bundle_bounds(problem, offer, offers))
            plan = replace(plain, units=offer.units, on_bounds=bounds).at_discount(offer.discount)
            if offer.discount > 0 and plan.trades_in(problem.instance)[0].duration[0]:
                yield plan

    def _large_order_note(self, plan: TradePlan) -> str:
        _, *offers = self._plans_at(plan.wholesale)
        values = {offer: self._problem.value_of(offer) for offer in offers}
        without = self._problem.value_of(plan)
        if not values:
            return "No discount that the retailer would take brings one large order."
        best = max(values, key=values.__getitem__)
        change = values[best] - without
        effect = f"{'adds' if change > 0 else 'costs'} {abs(change):,.2f}"
        return (
            f"If you want one large order from the retailer, {best.offer_in_words}: that {effect}."
        )


def _seller_profits(product: WholesaleProduct, prices: Array) -> Array:
    """Return the seller's profit at each price, or minus infinity where the buyer declines."""
    repeated = select(product, np.zeros(prices.size, dtype=int))
    terms = regular_terms(
        replace(repeated, fixed_wholesale_price=prices.ravel()), fixed_point=False
    )
    return np.nan_to_num(terms.seller_profit, nan=-np.inf).reshape(prices.shape)


def _best_price(product: WholesaleProduct, today: float, grid: PriceGrid) -> float:
    """Return the seller's optimal wholesale price, within the user's limit if there is one."""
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
        words[f"{role}_seller_order_cost"] = f"the cost of a production run of {name}"
        words[f"{role}_buyer_order_cost"] = f"the retailer's cost of ordering {name}"
    return words
