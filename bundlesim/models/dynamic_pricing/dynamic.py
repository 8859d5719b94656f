"""Dynamic strategies: the backward recursion of Section 3.4.3 on a table of G."""

from collections.abc import Iterator

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.frontier import Frontier


def dynamic_earnings(frontier: Frontier, horizon: Array, stock: Array) -> Array:
    """V_T(Y) - T r0 for each instance, where Y ≤ T."""
    result = np.empty(len(horizon))
    ends = set(horizon.tolist())
    stages = _recursion(frontier, max(ends), int(stock.max()), int((horizon - stock).max()))
    for periods, values in enumerate(stages, start=1):
        if periods in ends:
            done = np.flatnonzero(horizon == periods)
            result[done] = values[stock[done], done]
    return result


def value_table(frontier: Frontier, horizon: int, stock: int) -> Array:
    """V_t(y) - t r0 of a single instance in every state: (horizon + 1, stock + 1)."""
    table = np.zeros((horizon + 1, stock + 1))
    for periods, values in enumerate(_recursion(frontier, horizon, stock, horizon), start=1):
        table[periods] = values[np.minimum(np.arange(stock + 1), periods), 0]
    return table


def best_steps(frontier: Frontier, unit_values: Array) -> Array:
    """A single instance's best menu index at each Δ: (groups, *unit_values.shape)."""
    scale = frontier.scale[0]
    position = frontier.cells * scale / (scale + np.maximum(unit_values, 0.0))
    rising = np.maximum.accumulate(frontier.step_positions[0], axis=-1)
    return np.stack([np.searchsorted(steps, position) for steps in rising])


def _recursion(frontier: Frontier, horizon: int, stock: int, slack: int) -> Iterator[Array]:
    """Yield values (stock + 1, instances) for t = 1, 2, ..., right for t - slack ≤ y ≤ t.

    Stock beyond t cannot be sold, and stock below t - slack cannot be reached from the start.
    """
    count, scale = len(frontier.scale), frontier.scale
    offers = frontier.offers.ravel()
    offset = np.arange(count) * (frontier.cells + 1)
    reach = scale * frontier.cells * (1 - 1e-9)  # keeps Δ = 0 inside the last cell
    values = np.zeros((stock + 1, count))
    for periods in range(1, horizon + 1):
        low, high = max(1, periods - slack), min(periods, stock)
        if periods <= stock:
            values[periods] = values[periods - 1]
        unit_value = np.maximum(values[low : high + 1] - values[low - 1 : high], 0.0)
        node = (reach / (unit_value + scale)).astype(np.intp)
        node += offset
        # The better of the two neighbouring nodes is a real offer, and is exact at a kink of G.
        first, second = offers.take(node), offers[1:].take(node)
        gains = first.imag - first.real * unit_value, second.imag - second.real * unit_value
        values[low : high + 1] += np.maximum(*gains)
        yield values
