"""The time that a stock lasts when every period sells a unit with the same probability."""

import math
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part

NEGLIGIBLE = 1e-17
"""A term this far below its sum changes no digit."""


class TimeInStock(NamedTuple):
    """The periods in stock, M(q) = E[min(Binomial(T, q), Y)] / q."""

    periods: float
    decline: float
    """The relative rate of decline, -M'(q) / M(q)."""


@kernel_part
def log_binomial(horizon: int, stock: int) -> float:
    """Return the logarithm of C(T - 1, Y), which `time_in_stock` needs at every q."""
    if stock >= horizon:
        return 0.0
    return math.lgamma(horizon) - math.lgamma(stock + 1) - math.lgamma(horizon - stock)


@kernel_part
def time_in_stock(horizon: int, stock: int, orders: float, sale: float) -> TimeInStock:
    """Return M(q) and its rate of decline, where q is the probability of a sale.

    With N the sales of the first T - 1 periods, M = T P(N < Y) + Y P(demand > Y) / q. The smaller
    tail of N is summed from Y outwards, each term from the one before.
    """
    if stock >= horizon:
        return TimeInStock(float(horizon), 0.0)
    sale = min(max(sale, 1e-100), 1 - 1e-16)
    trials = horizon - 1
    odds = sale / (1 - sale)
    exactly = math.exp(orders + stock * math.log(odds) + trials * math.log1p(-sale))
    term = exactly
    tail = 0.0
    if stock > trials * sale:
        for count in range(stock, trials):
            term *= odds * (trials - count) / (count + 1)
            tail += term
            if term <= NEGLIGIBLE * tail:
                break
        fewer = 1 - exactly - tail
        more = tail
    else:
        for count in range(stock, 0, -1):
            term *= count / (odds * (trials - count + 1))
            tail += term
            if term <= NEGLIGIBLE * tail:
                break
        fewer = tail
        more = 1 - exactly - tail
    turned_away = stock * (more + exactly * sale) / sale
    periods = horizon * fewer + turned_away
    return TimeInStock(periods, turned_away / (sale * periods))


@kernel
def _fill_periods(periods: Array, horizons: Array, stocks: Array, sale: Array) -> None:
    horizon = stock = 0
    orders = 0.0
    for row in range(len(sale)):
        if horizons[row] != horizon or stocks[row] != stock:  # in a grid, neighbours share them
            horizon = horizons[row]
            stock = stocks[row]
            orders = log_binomial(horizon, stock)
        for column in range(sale.shape[1]):
            periods[row, column] = time_in_stock(horizon, stock, orders, sale[row, column]).periods


def periods_in_stock(horizon: Array, stock: Array, sale: Array) -> Array:
    """Return M(q). T and Y have shape (instances,), and q may have one more axis."""
    by_row = np.array(sale[:, None] if sale.ndim == 1 else sale, dtype=float, order="C")
    periods = np.empty(by_row.shape)
    _fill_periods(periods, horizon.astype(np.int64), stock.astype(np.int64), by_row)
    return periods.reshape(sale.shape)
