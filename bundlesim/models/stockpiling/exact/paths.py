"""One exact customer's purchases and stock, period by period."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel
from bundlesim.models.stockpiling.exact.policy import (
    CONSUMED_1,
    CONSUMED_2,
    DRAW_1,
    DRAW_2,
    INCOMING,
    OUTGOING,
)
from bundlesim.models.stockpiling.exact.response import general_cycle
from bundlesim.models.stockpiling.exact.steady import RunDown, steady_cycle
from bundlesim.models.stockpiling.shopper import Cycle, Shopper, consumption

TOLERANCE = 1e-5
SHORT = 2
"""Stock that lasts no longer than this is followed in plain Python, which saves compiling."""


@dataclass(frozen=True)
class Path:
    """A customer's use of stock after a promotion, with shape (products, periods, starts)."""

    draws: Array
    consumed: Array

    @property
    def stock(self) -> Array:
        """The stock at the start of each period, after the customer has bought her bundles."""
        return np.asarray(self.draws[:, ::-1].cumsum(axis=1)[:, ::-1])


@kernel
def _compiled_general_cycle(
    shopper: Shopper, guess: RunDown, tolerance: float
) -> tuple[Cycle, list[Array]]:
    return general_cycle(shopper, guess, tolerance)


@lru_cache(maxsize=4)
def _policy_of(shopper: Shopper, tolerance: float) -> list[Array]:
    """Return the curves of each period. They are cached, as a figure needs several paths."""
    guess = steady_cycle(shopper)[1]
    if guess.draws_1 + guess.draws_2 <= 0:
        return []
    solve = general_cycle if guess.last_period <= SHORT else _compiled_general_cycle
    return solve(shopper, guess, tolerance)[1][::-1]


def paths_from(
    shopper: Shopper, imbalance: Array, periods: int = 0, tolerance: float = TOLERANCE
) -> Path:
    """Return the customer's path from each x = I_2 - I_1, for at least `periods` periods."""
    policy = _policy_of(shopper, tolerance)
    shape = (2, max(periods, len(policy), 1), len(imbalance))
    regular = consumption(shopper, shopper.price_1, shopper.price_2)
    path = Path(draws=np.zeros(shape), consumed=np.full(shape, np.reshape(regular, (2, 1, 1))))
    for period, curve in enumerate(policy):
        incoming = curve[:, INCOMING]
        for product, (draw, consumed) in enumerate(((DRAW_1, CONSUMED_1), (DRAW_2, CONSUMED_2))):
            path.draws[product, period] = np.interp(imbalance, incoming, curve[:, draw])
            path.consumed[product, period] = np.interp(imbalance, incoming, curve[:, consumed])
        imbalance = np.interp(imbalance, incoming, curve[:, OUTGOING])
    return path
