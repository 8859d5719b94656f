"""The conversion of a gain to a percentage."""

from typing import overload

import numpy as np

from bundlesim.models.arrays import Array


@overload
def percent_gain(value: float, base: float) -> float: ...
@overload
def percent_gain(value: Array, base: Array) -> Array: ...
def percent_gain(value: float | Array, base: float | Array) -> float | Array:
    """Return the gain of `value` over `base` in percent, or NaN unless `base` is positive.

    >>> percent_gain(3.0, 2.0), percent_gain(3.0, 0.0)
    (50.0, nan)
    """
    gain = 100 * (value / np.where(base > 0, base, np.nan) - 1)
    return gain if gain.ndim else float(gain)
