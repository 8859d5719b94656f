"""The retailer's long-run revenue when every segment solves (4.3) on a lattice."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.stockpiling.baskets import Shelf, segments_of
from bundlesim.models.stockpiling.exact.valuing import regular_revenue
from bundlesim.models.stockpiling.lattice.customer import refinements
from bundlesim.models.stockpiling.market import SEGMENTS


@dataclass(frozen=True)
class LatticeRevenue:
    """The revenue per period when customers solve (4.3) on a lattice."""

    revenue_regular: float
    """The revenue with no promotion. Anyone may buy, whatever the closed form assumes."""
    revenue: float
    lattice_error: float
    """The segments' absolute changes in revenue on a lattice half as fine. It is no bound."""

    @property
    def gain_pct(self) -> float:
        """The promotion's gain over regular revenue, or NaN if there is none of that."""
        return self._percent_of_regular(self.revenue - self.revenue_regular)

    @property
    def lattice_error_pct(self) -> float:
        """The lattice error in points of that gain."""
        return self._percent_of_regular(self.lattice_error)

    def _percent_of_regular(self, amount: float) -> float:
        return 100 * amount / self.revenue_regular if self.revenue_regular > 0 else np.nan


def reprice(shelf: Shelf, bundle_price: float, stay_regular: float, cells: int) -> LatticeRevenue:
    """Evaluate one offer for a single instance."""
    market = shelf.market
    costs = market.unit_cost_1[0], market.unit_cost_2[0]
    revenue = error = 0.0
    for name, customer in segments_of(shelf, bundle_price, stay_regular).items():
        share = float(market.shares[SEGMENTS.index(name), 0])
        *_, coarse, fine = refinements(customer, cells)
        spend = fine.long_run_spend(*costs)
        revenue += share * spend
        error += share * abs(spend - coarse.long_run_spend(*costs))
    return LatticeRevenue(float(regular_revenue(shelf)[0]), revenue, error)
