"""Prices that are multiples of a step."""

import numpy as np

from bundlesim.models.arrays import Array

SLACK = 1e-7
"""Of a step: what is this near a multiple is that multiple."""
DIGITS = 9
"""Rounding to so many turns 0.30000000000000004 into 0.3."""


def on_steps(price: Array, step: Array) -> Array:
    """The nearest multiple, with clean decimals. A step of NaN changes nothing."""
    return np.where(np.isnan(step), price, (np.rint(price / step) * step).round(DIGITS))
