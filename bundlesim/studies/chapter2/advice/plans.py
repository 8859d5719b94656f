"""Wholesale prices with, at most, one offer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.contract.advice import Caution, Description, Effort, Plan, Section
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.trade_promotion.promotion import Line, Trade, deal_at, regular_trade
from bundlesim.models.trade_promotion.regular import regular_terms
from bundlesim.prose import price_text
from bundlesim.studies.chapter2.advice.offers import Wholesale
from bundlesim.studies.chapter2.run.options import ROLES, Chapter2Options
from bundlesim.studies.chapter2.run.solver import product_of
from bundlesim.studies.problem import PricingProblem


class ChannelProblem(PricingProblem[Wholesale, Chapter2Options]):
    """One solved instance of chapter 2, on which plans are built."""

    def __init__(self, instance: Columns, settings: Settings[Chapter2Options]) -> None:
        today = Wholesale.of(instance)
        super().__init__(
            instance,
            settings,
            today=today,
            limits=settings.options.solve,
            given_as=[f"{role}_fixed_wholesale_price" for role in ROLES],
            usual_names=("the target product", "the secondary product"),
            typical_price=min(today),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class TradePlan(Plan):
    """Wholesale prices and at most one offer at a fixed price. The buyer chooses her order."""

    problem: ChannelProblem
    wholesale: Wholesale
    units: tuple[int, ...] = ()
    """The units in the offer: empty for no offer, one number for the target alone, or two."""
    offer_price: float = 0.0
    """The price of the offer's units together."""
    on_bounds: tuple[str, ...] = ()

    @property
    def discount(self) -> float:
        """The offer's discount [β], as a fraction of the regular price of its units."""
        return 1 - self.offer_price / list_price(self.wholesale, self.units)

    @property
    def offer(self) -> str:
        return ("none", "individual", "bundle")[len(self.units)]

    @property
    def effort(self) -> Effort:
        return (Effort.NO_OFFER, Effort.ONE_PRICE, Effort.EVERYDAY_OFFER)[len(self.units)]

    @property
    def prices(self) -> dict[str, float]:
        regular = zip(ROLES, self.wholesale, strict=True)
        prices = {f"{role}_wholesale_price": price for role, price in regular}
        if self.units:
            key = "bundle_price" if self.offer == "bundle" else "individual_wholesale_price"
            prices[key] = self.offer_price
        return prices

    @property
    def action(self) -> str:
        start = self.problem.charging(self.wholesale)
        return f"{start}, and {self.offer_in_words}" if self.units else f"{start}, with no offer"

    @property
    def offer_in_words(self) -> str:
        """A description of the offer, without the regular prices."""
        target, secondary = self.problem.names
        what = target
        if self.offer == "bundle":
            what = f"bundles of {self.units[0]} × {target} and {self.units[1]} × {secondary}"
        return f"offer {what} once at {price_text(self.offer_price)}"

    def at_discount(self, discount: float) -> "TradePlan":
        """Return a copy with this discount, rounding the price down so that the order is large
        enough.
        """
        price = (1 - discount) * list_price(self.wholesale, self.units)
        return replace(self, offer_price=self.problem.grid.below(price))

    def with_prices(self, prices: Mapping[str, float]) -> Plan | None:
        """Return a copy at other prices with the same discount rate."""
        wholesale = Wholesale(*(prices[f"{role}_wholesale_price"] for role in ROLES))
        moved = replace(self, wholesale=wholesale)
        return moved.at_discount(self.discount) if self.units else moved

    def trades_in(self, markets: Columns) -> list[Trade]:
        """Return the outcomes for the target and the secondary product in each market."""
        products = [product_of(self.wholesale.fixed_in(markets), role) for role in ROLES]
        terms = [regular_terms(product, fixed_point=False) for product in products]
        lines = [
            Line(product, regular, np.full(len(regular.lot), float(count)))
            for product, regular, count in zip(products, terms, self.units, strict=False)
        ]
        on_margin = self.problem.settings.assumptions["bundle_discount_on"] == "margin"
        offered = deal_at(lines, self.discount, on_margin and len(lines) > 1) if lines else []
        return [*offered, *map(regular_trade, terms[len(lines) :])]

    def value_in(self, markets: Columns) -> Array:
        target, secondary = self.trades_in(markets)
        return np.asarray(target.seller_profit + secondary.seller_profit)

    def describe(self, in_full: bool) -> Description:
        notes = []
        if any(trade.duration[0] > 1 for trade in self.trades_in(self.problem.instance)):
            notes.append(
                "One order lasts longer than a unit of time, so these profits are estimates."
            )
        keys: dict[str, object] = {}
        if self.offer == "bundle":
            target, secondary = self.units
            keys = {"target_units": target, "secondary_units": secondary}
            keys["bundle_discount"] = self.discount
        return Description(
            instructions=Section(notes=notes),
            cautions=[
                Caution("on_bound", sentence)
                for sentence in (*self._break_even_notes(), *self.on_bounds)
            ],
            plan_keys=keys,
        )

    def _break_even_notes(self) -> list[str]:
        problem = self.problem
        dearer = Wholesale(*(price + problem.grid.step for price in self.wholesale))
        trades = TradePlan(problem=problem, wholesale=dearer).trades_in(problem.instance)
        return [
            f"At any higher price of {name}, the retailer would lose money and not stock it."
            for name, trade in zip(problem.names, trades, strict=True)
            if not trade.sold[0]
        ]


def list_price(wholesale: Wholesale, units: tuple[int, ...]) -> float:
    """Return the price of these units without a discount."""
    return sum(price * count for price, count in zip(wholesale, units, strict=False))
