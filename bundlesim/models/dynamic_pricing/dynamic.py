"""Dynamic strategies: the backward recursion of Section 3.4.3 on a table of G."""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part
from bundlesim.models.dynamic_pricing.frontier import Frontier, Season


@kernel_part
def dynamic_earnings(season: Season, frontier: Frontier, table: Array) -> float:
    """V_T(Y) - T r0. Unless it is empty, `table` (T + 1, Y + 1) gets the value of every state.

    Stock beyond t cannot be sold, and stock below t - (T - Y) cannot be reached from the start.
    """
    slack = season.horizon if table.size else season.horizon - season.stock
    reach = season.scale * season.cells * (1 - 1e-9)  # keeps Δ = 0 inside the last cell
    values = np.zeros(season.stock + 1)
    for periods in range(1, season.horizon + 1):
        if periods <= season.stock:
            values[periods] = values[periods - 1]
        for stock in range(min(periods, season.stock), max(1, periods - slack) - 1, -1):
            unit_value = values[stock] - values[stock - 1]
            unit_value = unit_value if unit_value > 0 else 0.0
            node = min(max(int(reach / (unit_value + season.scale)), 0), season.cells - 1)
            # The better of the two neighbouring nodes is a real offer, and is exact at a kink of G.
            first = frontier.earnings[node] - frontier.sale[node] * unit_value
            second = frontier.earnings[node + 1] - frontier.sale[node + 1] * unit_value
            values[stock] += max(first, second)
        for stock in range(table.shape[1]):
            table[periods, stock] = values[min(stock, periods)]
    return float(values[season.stock])
