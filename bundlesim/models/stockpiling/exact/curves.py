"""Piecewise linear curves, held as arrays with one row per vertex and a sorted first column.

A first column that repeats makes a vertical piece. Beyond its ends a curve stays level.
"""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part


@kernel_part
def interpolate_at(curve: Array, after: int, key: float, column: int) -> float:
    """Interpolate a column at `key`, which lies between vertex `after` and the one before."""
    if after == 0 or after == len(curve):
        return float(curve[max(after - 1, 0), column])
    width = curve[after, 0] - curve[after - 1, 0]
    share = (key - curve[after - 1, 0]) / width if width > 0 else 0.0
    return float(
        curve[after - 1, column] + share * (curve[after, column] - curve[after - 1, column])
    )


@kernel_part
def vertex_after(curve: Array, key: float) -> int:
    """Return the index of the first vertex at or beyond `key`."""
    low, high = 0, len(curve)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if curve[middle, 0] < key else (low, middle)
    return low


@kernel_part
def aligned(first: Array, second: Array) -> Array:
    """Evaluate both curves at the vertices of either, as the key and then each one's columns."""
    split = first.shape[1]
    both = np.empty((len(first) + len(second), split + second.shape[1] - 1))
    i = j = 0
    for row in range(len(both)):
        takes_first = j == len(second) or (i < len(first) and first[i, 0] <= second[j, 0])
        both[row, 0] = key = first[i, 0] if takes_first else second[j, 0]
        for column in range(1, split):
            both[row, column] = (
                first[i, column] if takes_first else interpolate_at(first, i, key, column)
            )
        for column in range(1, second.shape[1]):
            both[row, split + column - 1] = (
                interpolate_at(second, j, key, column) if takes_first else second[j, column]
            )
        i, j = (i + 1, j) if takes_first else (i, j + 1)
    return both


@kernel_part
def thinned(curve: Array, x_unit: float, y_unit: float) -> Array:
    """Simplify a rising curve's first two columns, dropping vertices within a unit of a chord.

    Against x + y in these units no piece is vertical, so a chord is told by its slope. Each vertex
    that a chord skips narrows the slopes that it may have.
    """
    kept = np.empty((len(curve), 2))
    count = 1
    anchor = 0
    kept[0, 0] = curve[0, 0]
    kept[0, 1] = curve[0, 1]
    least = -np.inf
    most = np.inf
    row = 1
    while row < len(curve):
        rise = (curve[row, 1] - curve[anchor, 1]) / y_unit
        run = (curve[row, 0] - curve[anchor, 0]) / x_unit + rise
        if row > anchor + 1 and run > 0 and not least <= rise / run <= most:
            anchor = row - 1
            least = -np.inf
            most = np.inf
            kept[count, 0] = curve[anchor, 0]
            kept[count, 1] = curve[anchor, 1]
            count += 1
            continue
        if run > 0:
            least = max(least, (rise - 1) / run)
            most = min(most, (rise + 1) / run)
        row += 1
    kept[count, 0] = curve[-1, 0]
    kept[count, 1] = curve[-1, 1]
    return kept[: count + 1]


@kernel_part
def distance(first: Array, second: Array, x_unit: float, y_unit: float) -> float:
    """Return the widest gap between two rising curves, measured as in `thinned`."""
    both = aligned(_shear_curve(first, x_unit, y_unit), _shear_curve(second, x_unit, y_unit))
    widest = 0.0
    for row in range(len(both)):
        widest = max(widest, abs(both[row, 1] - both[row, 2]))
    return widest


@kernel_part
def _shear_curve(curve: Array, x_unit: float, y_unit: float) -> Array:
    tilted = np.empty((len(curve), 2))
    for row in range(len(curve)):
        tilted[row, 1] = curve[row, 1] / y_unit
        tilted[row, 0] = curve[row, 0] / x_unit + tilted[row, 1]
    return tilted
