"""The best static and dynamic use of a menu, when only the primary product can sell out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array, pick
from bundlesim.models.compiling import kernel
from bundlesim.models.dynamic_pricing.demand.menus import Menu
from bundlesim.models.dynamic_pricing.demand.probabilities import interpolate
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms
from bundlesim.models.dynamic_pricing.one_stock.frontier import (
    Frontiers,
    StockProblem,
    trace_frontiers,
)
from bundlesim.models.dynamic_pricing.one_stock.static import static_earnings


class Earnings(NamedTuple):
    """The static and dynamic revenues less T r0, with shape (instances,)."""

    static: Array
    dynamic: Array


@dataclass(frozen=True)
class MenuPolicy:
    """One instance's best use of a menu. Earnings are revenues less T r0."""

    earnings: float
    discounts: Array
    """The discount in each state, with shape (groups, T, Y)."""
    values: Array
    """For a dynamic policy, the earnings from every state: (T + 1, Y + 1)."""


def stock_problem(market: Market, terms: RegularTerms, bundle: bool, cells: Array) -> StockProblem:
    """Set up the problem, with the frontier's nodes spread around the discounted price."""
    price = terms.primary_price + terms.secondary_price if bundle else terms.primary_price
    return StockProblem(
        horizon=market.horizon.astype(np.int64),
        stock=market.sellable.astype(np.int64),
        cells=cells.astype(np.int64),
        sale=terms.sale,
        earnings=terms.earnings,
        scale=price / 2,
    )


def menu_earnings(seasons: StockProblem, menu: Menu, static: bool, dynamic: bool) -> Earnings:
    """Return the earnings of the kinds of policy that are requested, and 0 for the other."""
    frontiers = trace_frontiers(seasons, menu.sale, menu.earnings)
    unasked = np.zeros(len(menu.sale))
    return Earnings(
        static_earnings(seasons, menu.sale, menu.earnings, frontiers)[0] if static else unasked,
        dynamic_earnings(seasons, frontiers) if dynamic else unasked,
    )


def menu_policy(seasons: StockProblem, menu: Menu, dynamic: bool) -> MenuPolicy:
    """Return the optimal policy of a single instance."""
    frontiers = trace_frontiers(seasons, menu.sale, menu.earnings)
    if not dynamic:
        earnings, choice = static_earnings(seasons, menu.sale, menu.earnings, frontiers)
        fixed = interpolate(menu.discounts, choice)[0, :, None, None]
        return MenuPolicy(float(earnings[0]), fixed, np.zeros((0, 0)))
    table = np.zeros((seasons.horizon[0] + 1, seasons.stock[0] + 1))
    earnings = dynamic_earnings(seasons, frontiers, table)
    unit_value = np.maximum(np.diff(table[:-1]), 0.0)
    position = seasons.cells[0] * seasons.scale[0] / (seasons.scale[0] + unit_value)
    rising = np.maximum.accumulate(frontiers.positions[0], axis=-1)
    discounts = menu.discounts[0, np.stack([steps.searchsorted(position) for steps in rising])]
    return MenuPolicy(float(earnings[0]), discounts, table)


def dynamic_earnings(
    seasons: StockProblem, frontiers: Frontiers, table: Array | None = None
) -> Array:
    """Return V_T(Y) - T r0. For one instance, `table` (T + 1, Y + 1) receives all values."""
    values = np.zeros((len(seasons.stock), int(seasons.stock.max()) + 1))
    _run_value_recursion(
        values,
        np.empty((0, 0)) if table is None else table,
        frontiers.sale,
        frontiers.earnings,
        seasons.horizon,
        seasons.stock,
        seasons.cells,
        seasons.scale,
    )
    return pick(values, seasons.stock)


@kernel
def _run_value_recursion(
    values: Array,
    table: Array,
    sale: Array,
    earnings: Array,
    horizons: Array,
    stocks: Array,
    cells: Array,
    scales: Array,
) -> None:
    """Run the recursion, skipping stock above t (unsellable) and below t - T + Y (unreachable)."""
    for row in range(len(values)):
        horizon = horizons[row]
        opening = stocks[row]
        scale = scales[row]
        last_cell = cells[row] - 1
        slack = horizon if table.size else horizon - opening
        reach = scale * cells[row] * (1 - 1e-9)  # keeps Δ = 0 inside the last cell
        for periods in range(1, horizon + 1):
            if periods <= opening:
                values[row, periods] = values[row, periods - 1]
            for stock in range(min(periods, opening), max(1, periods - slack) - 1, -1):
                unit_value = values[row, stock] - values[row, stock - 1]
                unit_value = unit_value if unit_value > 0 else 0.0
                node = min(max(int(reach / (unit_value + scale)), 0), last_cell)
                # The better of two neighbouring nodes is a real offer, and is exact at a kink of G.
                first = earnings[row, node] - sale[row, node] * unit_value
                second = earnings[row, node + 1] - sale[row, node + 1] * unit_value
                values[row, stock] += max(first, second)
            for stock in range(table.shape[1]):
                table[periods, stock] = values[row, min(stock, periods)]
