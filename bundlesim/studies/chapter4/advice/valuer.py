"""The evaluation of promotion plans, with closed-form or exact customers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array, select
from bundlesim.models.stockpiling.baskets import Shelf, shelf_at
from bundlesim.models.stockpiling.closed_form.search import revenue_at
from bundlesim.models.stockpiling.exact.valuing import FINE, exact_revenue
from bundlesim.studies.chapter4.run.solver import build_market
from bundlesim.studies.chapter4.run.switches import is_exact, rules_of


@dataclass(frozen=True)
class Valuer:
    """An evaluator of several plans in one market, or of one plan in many markets."""

    columns: Columns
    assumptions: Mapping[str, Any]
    tolerance: float = FINE

    def shelf(self, price_1: float, price_2: float, count: int = 1) -> Shelf:
        """Return the market at these regular prices. A single one is repeated `count` times."""
        market = build_market(self.columns)
        size = len(market.holding_rate)
        market = select(market, (..., np.arange(max(size, count)) % size))
        one = np.ones(len(market.holding_rate))
        return shelf_at(market, price_1 * one, price_2 * one, rules_of(self.assumptions))

    def regular(self, price_1: float, price_2: float) -> Array:
        """Return the revenue per period with no promotion."""
        shelf = self.shelf(price_1, price_2)
        return shelf.market.average(shelf.spend)

    def promoted(
        self, price_1: float, price_2: float, bundle_price: Any, stay_regular: Any
    ) -> Array:
        """Return the revenue per period with promotions."""
        shelf = self.shelf(price_1, price_2, np.size(bundle_price))
        price, stay = (
            number * np.ones_like(shelf.price_1) for number in (bundle_price, stay_regular)
        )
        if is_exact(self.assumptions):
            return exact_revenue(shelf, price, stay, self.tolerance)
        return revenue_at(shelf, price, stay, rules_of(self.assumptions))
