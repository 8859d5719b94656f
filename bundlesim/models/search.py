"""One-dimensional searches, run for a whole batch at once.

Each takes a fixed number of steps, so no row's answer depends on another row.
"""

from collections.abc import Callable

import numpy as np

from bundlesim.models.arrays import Array, best_of_each

GOLDEN_STEP = (3 - 5**0.5) / 2


def bisect(is_below: Callable[[Array], Array], low: Array, high: Array, steps: int = 56) -> Array:
    """Find the point of [low, high] at which `is_below` turns from true to false."""
    for _ in range(steps):
        middle = (low + high) / 2
        below = is_below(middle)
        low = np.where(below, middle, low)
        high = np.where(below, high, middle)
    return np.asarray((low + high) / 2)


def maximise(
    objective_of: Callable[[Array], Callable[[Array], Array]], grid: Array, steps: int = 36
) -> tuple[Array, Array]:
    """Return the global maximiser and the maximum of each row's objective."""
    rows, best, value = peaks(objective_of, grid, steps)
    winner = best_of_each(rows, value)
    return best[winner], value[winner]


def peaks(
    objective_of: Callable[[Array], Callable[[Array], Array]], grid: Array, steps: int = 36
) -> tuple[Array, Array, Array]:
    """Return the row, position and height of every local maximum.

    `grid` (rows, points) is increasing and fine enough to separate the peaks. Every peak is then
    refined by golden section, which needs no derivative and copes with kinks.
    `objective_of(rows)` gives a function of points shaped (len(rows), any).
    """
    values = objective_of(np.arange(len(grid)))(grid)
    is_peak = np.ones(grid.shape, dtype=bool)
    is_peak[:, 1:] = values[:, 1:] > values[:, :-1]
    is_peak[:, :-1] &= values[:, :-1] >= values[:, 1:]
    is_peak[np.arange(len(grid)), values.argmax(axis=1)] = True
    rows, at = np.nonzero(is_peak)

    objective = objective_of(rows)
    low = grid[rows, np.maximum(at - 1, 0)]
    high = grid[rows, np.minimum(at + 1, grid.shape[1] - 1)]
    best = grid[rows, at]
    best_value = values[rows, at]
    for _ in range(steps):
        upwards = high - best > best - low
        probe = best + GOLDEN_STEP * (np.where(upwards, high, low) - best)
        value = objective(probe[:, None])[:, 0]
        is_better = value > best_value
        # The worse of the two inner points becomes the end on its side.
        new_end = np.where(is_better, best, probe)
        raises_low = upwards == is_better
        low = np.where(raises_low, new_end, low)
        high = np.where(raises_low, high, new_end)
        best = np.where(is_better, probe, best)
        best_value = np.where(is_better, value, best_value)

    # The top of the parabola through the last three points gains many digits at a smooth peak.
    drop_left, drop_right = (best_value[:, None] - objective(np.stack([low, high], axis=1))).T
    left = best - low
    right = high - best
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = right * right * drop_left - left * left * drop_right
        shift /= 2 * (right * drop_left + left * drop_right)
    top = best + np.clip(np.nan_to_num(shift), -left, right)
    value = objective(top[:, None])[:, 0]
    return rows, np.where(value > best_value, top, best), np.maximum(value, best_value)
