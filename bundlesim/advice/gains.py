"""Percent gains that are fit to show to a reader."""

from typing import TypeVar

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.gains import percent_gain

Value = TypeVar("Value", float, Array)
LARGEST_PERCENT = 10_000
"""A larger change says only that its base is nearly zero."""


def meaningful_gain(value: Value, base: Value) -> Value:
    """Return the percent change over `base`, or NaN if `base` is negative, zero or nearly zero.

    >>> round(meaningful_gain(12.0, 10.0)), meaningful_gain(12.0, 1e-6)
    (20, nan)
    """
    gain = percent_gain(value, base)
    shown = np.where(np.abs(gain) <= LARGEST_PERCENT, gain, np.nan)
    return shown if isinstance(gain, np.ndarray) else float(shown)
