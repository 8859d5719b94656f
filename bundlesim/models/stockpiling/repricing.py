"""The retailer's long-run revenue when every segment solves (4.3) on a lattice."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import select
from bundlesim.models.stockpiling.baskets import Shelf
from bundlesim.models.stockpiling.exact.valuing import regular_revenue
from bundlesim.models.stockpiling.lattice import Customer, refinements
from bundlesim.models.stockpiling.market import Tastes


@dataclass(frozen=True)
class Repricing:
    """Revenue a period under the exact customer model."""

    revenue_regular: float
    """With no promotion. Nobody is barred from buying, whatever the closed form assumes."""
    revenue: float
    lattice_error: float
    """The segments' absolute changes in revenue on a lattice half as fine. It is no bound."""

    @property
    def gain_pct(self) -> float:
        """The promotion's gain over regular revenue, or NaN if there is none of that."""
        return self._percent(self.revenue - self.revenue_regular)

    @property
    def lattice_error_pct(self) -> float:
        """The lattice error in points of that gain."""
        return self._percent(self.lattice_error)

    def _percent(self, amount: float) -> float:
        return 100 * amount / self.revenue_regular if self.revenue_regular > 0 else np.nan


def customers_of(shelf: Shelf, bundle_price: float, stay_regular: float) -> list[Customer]:
    """One customer of each segment of a single instance."""
    market, price_1, price_2 = shelf.market, float(shelf.price_1[0]), float(shelf.price_2[0])
    tastes, rate = select(market.tastes, (..., 0)), float(market.holding_rate[0])
    shared = tastes.saturation_1, tastes.saturation_2, tastes.complementarity
    costs = price_1, price_2, bundle_price, rate * price_1, rate * price_2
    return [
        Customer(Tastes(first, second, *shared), *costs, market.discount_factor[0], stay_regular)
        for first, second in zip(tastes.valuation_1, tastes.valuation_2, strict=True)
    ]


def reprice(shelf: Shelf, bundle_price: float, stay_regular: float, cells: int) -> Repricing:
    """Evaluate one offer for a single instance."""
    regular = float(regular_revenue(shelf)[0])
    costs = shelf.market.unit_cost_1[0], shelf.market.unit_cost_2[0]
    revenue, error, customers = 0.0, 0.0, customers_of(shelf, bundle_price, stay_regular)
    for customer, share in zip(customers, shelf.market.shares[:, 0], strict=True):
        if share > 0:
            *_, coarse, fine = refinements(customer, cells)
            spend = fine.long_run_spend(*costs)
            revenue += float(share) * spend
            error += float(share) * abs(spend - coarse.long_run_spend(*costs))
    return Repricing(regular, revenue, error)
