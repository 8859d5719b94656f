"""One solved instance as the plans of any study see it."""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

from bundlesim.contract.advice import Plan
from bundlesim.contract.options import AdviceOptions, SolveOptions
from bundlesim.contract.parameters import Columns
from bundlesim.contract.price_grid import PriceGrid
from bundlesim.contract.solver import Settings
from bundlesim.prose import joined, price_text

RegularPrices = TypeVar("RegularPrices", bound=tuple[float, float])


Options = TypeVar("Options", bound=AdviceOptions)


class PricingProblem(Generic[RegularPrices, Options]):
    """The market, today's prices, and the user's words and limits."""

    def __init__(
        self,
        instance: Columns,
        settings: Settings[Options],
        *,
        today: RegularPrices,
        limits: SolveOptions | None,
        given_as: Sequence[str],
        usual_names: tuple[str, str],
        typical_price: float,
    ) -> None:
        """`given_as` has, for each product of the market, the parameter that fixes its price."""
        self.instance = instance
        self.settings = settings
        self.today = today
        self.names: tuple[str, str] = settings.options.names_or(*usual_names)
        self.is_given = [not math.isnan(instance[name][0]) for name in given_as]
        step = float(instance["price_step"][0]) if "price_step" in instance else math.nan
        wanted = limits or SolveOptions()
        self.grid = PriceGrid.near(
            typical_price, step, wanted.max_price_change, wanted.price_ending
        )

    @property
    def baseline(self) -> str:
        """What every gain is measured against."""
        return "today's prices" if any(self.is_given) else "the best prices with no offer"

    def value_of(self, plan: Plan) -> float:
        """In the stated market."""
        return float(plan.value_in(self.instance)[0])

    def prices_in_words(self, prices: RegularPrices) -> str:
        """Such as "90.00 for tea and 18.00 for jam"."""
        priced = zip(self.names, prices[: len(self.is_given)], strict=False)
        return joined([f"{price_text(price)} for {name}" for name, price in priced])

    def charging(self, prices: RegularPrices) -> str:
        """The start of a plan's action."""
        is_unchanged = all(self.is_given) and prices == self.today
        return f"{'keep charging' if is_unchanged else 'charge'} {self.prices_in_words(prices)}"
