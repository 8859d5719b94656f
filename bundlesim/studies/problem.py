"""The base class for the solved instance on which a study's plans are built."""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

from bundlesim.contract.advice import Plan
from bundlesim.contract.options import AdviceOptions, SolveOptions
from bundlesim.contract.parameters import Columns
from bundlesim.contract.price_grid import PriceGrid
from bundlesim.contract.solver import Settings
from bundlesim.errors import InputError, warn
from bundlesim.prose import joined, price_text

RegularPrices = TypeVar("RegularPrices", bound=tuple[float, float])


Options = TypeVar("Options", bound=AdviceOptions)


MOST_ENDING_GAP = 0.25
"""A price ending does not suit a price if the nearest allowed one is further off than this."""


class PricingProblem(Generic[RegularPrices, Options]):
    """A market with today's prices, the product names and the user's price limits."""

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
        """Set up the problem. `given_as` names the parameter that fixes each product's price."""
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

        if wanted.price_ending is not None:
            self._check_ending(wanted.price_ending)

    def _check_ending(self, ending: float) -> None:
        """Warn of an ending that leaves no price near today's, or refuse it if cents were meant."""
        prices = [price for price in self.today[: len(self.is_given)] if price > 0]
        unsuited = [
            price
            for price in prices
            if self.grid.step > price
            and abs(max(self.grid.nearest(price), self.grid.lowest) / price - 1) > MOST_ENDING_GAP
        ]
        if not unsuited:
            return
        message = (
            f"a price_ending of {ending:g} allows only prices such as "
            f"{price_text(self.grid.lowest)} and "
            f"{price_text(self.grid.lowest + self.grid.step)}, and none near "
            f"{price_text(unsuited[0])}."
        )
        if ending >= 1:
            message += (
                f" If you meant cents, write {ending / 100:g}{' or 0.99' if ending == 9 else ''}."
            )
        if unsuited == prices and ending >= 1:
            raise InputError(message)
        warn(message)

    @property
    def baseline(self) -> str:
        """A phrase for the prices against which every gain is measured."""
        return "today's prices" if any(self.is_given) else "the best prices with no offer"

    def value_of(self, plan: Plan) -> float:
        """Return a plan's value in the stated market."""
        return float(plan.value_in(self.instance)[0])

    def prices_in_words(self, prices: RegularPrices) -> str:
        """Describe prices, as in "90.00 for tea and 18.00 for jam"."""
        priced = zip(self.names, prices[: len(self.is_given)], strict=False)
        return joined([f"{price_text(price)} for {name}" for name, price in priced])

    def charging(self, prices: RegularPrices) -> str:
        """Return the opening of a plan's action, such as "keep charging 90.00 for tea"."""
        is_unchanged = all(self.is_given) and prices == self.today
        return f"{'keep charging' if is_unchanged else 'charge'} {self.prices_in_words(prices)}"
