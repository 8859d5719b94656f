"""Conversion of what the user's `solve` returns into columns, without altering any value."""

import math
from decimal import Decimal
from numbers import Integral, Real

import numpy as np
import pandas as pd

from bundlesim.models.arrays import Array


def as_cell(value: object) -> float | str:
    """Convert one result to a float or to text. A missing or masked value becomes NaN.

    Raises `ValueError` with a remedy if that would change the value.
    """
    if isinstance(value, float | str):
        return value
    if value is None or value is pd.NA or np.ma.is_masked(value):
        return math.nan
    if isinstance(value, Integral) and not _fits_a_float(int(value)):
        raise ValueError(
            "A float cannot hold it exactly. Return it as text, or round it with float()"
        )
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    values = np.asarray(value, dtype=object)
    if values.size == 1 and values.item() is not value and np.asarray(value).dtype.kind not in "mM":
        return as_cell(values.item())
    raise ValueError("Return one number or one text for each instance")


def as_column(value: object, count: int) -> Array:
    """Convert a batched result to an array of `count` cells, or of one if it is a single value."""
    values = value if isinstance(value, np.ndarray) else np.asarray(value, dtype=object)
    if values.shape not in ((), (1,), (count,)) or values.dtype.kind in "mM":
        raise ValueError("Return one number or one text for each instance")
    is_exact = values.dtype.kind in "iu" and np.abs(values.astype(float)).max() < 2**53
    if values.dtype.kind in "bf" or is_exact:
        return np.asarray(np.ma.filled(values.astype(float), np.nan)).reshape(-1)
    return column_of([as_cell(each) for each in values.reshape(-1)])


def column_of(cells: list[float | str]) -> Array:
    """Return the cells as an array of floats, or of objects if any of them is text."""
    return np.array(cells, dtype=object if any(isinstance(x, str) for x in cells) else float)


def _fits_a_float(number: int) -> bool:
    return number.bit_length() < 1024 and int(float(number)) == number
