"""Prices that are multiples of a step."""

import numpy as np

from bundlesim.models.arrays import Array

SLACK = 1e-7
"""A price within this fraction of a step of a multiple counts as that multiple."""
DIGITS = 9
"""Rounding to this many decimals turns 0.30000000000000004 into 0.3."""


def round_to_step(price: Array, step: Array) -> Array:
    """Round a price to the nearest multiple of the step. A step of NaN changes nothing."""
    return np.where(np.isnan(step), price, (np.rint(price / step) * step).round(DIGITS))
