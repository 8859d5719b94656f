"""Dynamic strategies: the backward recursion of Section 3.4.3 on a table of G."""

import numpy as np

from bundlesim.models.arrays import Array, pick
from bundlesim.models.compiling import kernel
from bundlesim.models.dynamic_pricing.one_stock.frontier import Frontiers, StockProblem


def dynamic_earnings(
    seasons: StockProblem, frontiers: Frontiers, table: Array | None = None
) -> Array:
    """V_T(Y) - T r0. A single instance's `table` (T + 1, Y + 1) gets the value of every state."""
    values = np.zeros((len(seasons.stock), int(seasons.stock.max()) + 1))
    _recurse(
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
def _recurse(
    values: Array,
    table: Array,
    sale: Array,
    earnings: Array,
    horizons: Array,
    stocks: Array,
    cells: Array,
    scales: Array,
) -> None:
    """Stock beyond t cannot be sold, and stock below t - (T - Y) is never reached."""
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
