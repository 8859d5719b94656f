"""Climb to the best pair of regular prices near a start: a pattern search with Newton's step.

Each round values a stencil around the best prices so far, and the top of the quadratic through it.
Each price has its own step, as revenue is often steep in one and nearly flat in the other.
"""

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, pick
from bundlesim.models.dynamic_pricing.demand.probabilities import TINY
from bundlesim.models.dynamic_pricing.joint_prices.price_space import CLIMB, NOISE, SCAN, PriceSpace

STENCIL = np.array([(0, 0), (-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (1, 1)])
"""The centre, each price lower, each price higher, and both lower and higher."""
CENTRE = slice(0, 1)
LOWER = slice(1, 3)
HIGHER = slice(3, 5)
DIAGONAL = slice(5, 7)
FIRST_STEP = 0.08
"""The first step as a fraction of each price, about half the spacing of the scan."""
FLAT = 1.5e-4
"""A climb ends when no neighbour is lower by this share. The peak is then nearer than a third."""
HOPELESS = 2e-3
"""A climb that trails its rival by this share, beyond its own spread, is given up."""
MOST_ROUNDS = 60
INSIDE = 0.75
"""A move of less than this share of the step shows that the peak lies within the stencil."""
GROWTH = 1.4
WANTED_DROP = FLAT / 10
"""A step shrinks to where revenue would fall by this share, as far as the next two allow."""
SHRINKING_AT_A_PEAK = (0.12, 0.6)
SHRINKING_ON_THE_WAY = (0.5, 0.7)
"""The limits on the factor while the other price is still moving."""
LONGEST_NEWTON_STEP = 3
"""The longest Newton step, measured in steps of the stencil."""
MOST_CROSS_DERIVATIVE = 0.98
"""The cross derivative is held below this fraction of the value that ends concavity."""
ALONG_THE_RIDGE = (0, -0.7, 0.7)


def climb(
    space: PriceSpace, kinds: Array, rows: Array, centre: Array, first_round: int = 0
) -> Array:
    """Return the best prices that a local search reaches from any of the starting points.

    `kinds` and `rows` give the strategy and the instance of each start in `centre`. Such a pair is
    a task, and the result has a row for each. Round 0 uses the menus of the scan.
    """
    tasks = np.unique(kinds * len(space.start) + rows, return_inverse=True)[1]
    least_step = np.nan_to_num(space.market.price_step)[rows, None]
    step = np.maximum(FIRST_STEP * centre, least_step) * space.is_free[rows]
    value = np.zeros(len(rows))
    climbing = np.arange(len(rows))
    for round_number in range(first_round, MOST_ROUNDS):
        its_rows = rows[climbing]
        here = centre[climbing]
        width = step[climbing]
        refinement = CLIMB if round_number else SCAN
        stencil = space.allowed(its_rows, here[:, None] + STENCIL * width[:, None])
        if round_number > 1:  # the last round valued the centre on these menus
            beside = space.own_revenue(kinds[climbing], its_rows, stencil[:, 1:], refinement)
            around = np.column_stack([value[climbing], beside])
        else:
            around = space.own_revenue(kinds[climbing], its_rows, stencil, refinement)
        extra = space.allowed(its_rows, _extra_trials(around, here, width, space.is_bundled))
        points = np.concatenate([stencil, extra], axis=1)
        values = np.hstack(
            [around, space.own_revenue(kinds[climbing], its_rows, extra, refinement)]
        )

        size = np.abs(around[:, 0])
        is_better = values.max(axis=1) > around[:, 0] + NOISE * size
        best = np.where(is_better, values.argmax(axis=1), 0)
        centre[climbing] = points[np.arange(len(its_rows)), best]
        value[climbing] = pick(values, best)

        is_inside = np.abs(centre[climbing] - here) <= INSIDE * width
        wanted = width * _change_of_step(around, is_inside)
        step[climbing] = np.maximum(wanted, least_step[climbing]) * space.is_free[its_rows]

        spread = np.ptp(around, axis=1)
        cannot_shrink = (step[climbing] >= width).all(axis=1)
        is_settled = (spread < FLAT * size) | cannot_shrink
        is_done = is_inside.all(axis=1) & is_settled & (round_number > 0)
        leader = best_of_each(tasks, value)[tasks[climbing]]
        is_hopeless = value[climbing] + spread + HOPELESS * size < value[leader]
        is_near_leader = (np.abs(centre[climbing] - centre[leader]) <= width / 2).all(axis=1)
        is_dropped = is_hopeless | (is_near_leader & (leader != climbing))
        value[climbing[is_dropped]] = -np.inf
        climbing = climbing[~(is_dropped | is_done)]
        if not climbing.size:
            break
    return np.asarray(centre[best_of_each(tasks, value)])


def _curvature(around: Array) -> Array:
    """Return minus the second difference of revenue along each price: (starts, 2)."""
    return np.asarray(2 * around[:, CENTRE] - around[:, LOWER] - around[:, HIGHER])


def _change_of_step(around: Array, is_inside: Array) -> Array:
    """Return a factor for each step. Near a peak, revenue falls with the step's square."""
    drop = np.maximum(np.abs(_curvature(around)) / 2, TINY)
    to_flat = np.sqrt(WANTED_DROP * np.abs(around[:, CENTRE])) / np.sqrt(drop)
    is_at_a_peak = is_inside.all(axis=1, keepdims=True)
    shrinking = np.where(
        is_at_a_peak, to_flat.clip(*SHRINKING_AT_A_PEAK), to_flat.clip(*SHRINKING_ON_THE_WAY)
    )
    return np.where(is_inside, shrinking, GROWTH)


def _extra_trials(around: Array, here: Array, width: Array, is_bundled: bool) -> Array:
    """Return the top of the fitted quadratic and, near the ridge, three points on the ridge."""
    top = here + width * _newton_shift(around)
    is_near = (np.ptp(here, axis=1) < width.max(axis=1)) & is_bundled
    along = here.mean(axis=1, keepdims=True) + width.max(axis=1, keepdims=True) * ALONG_THE_RIDGE
    ridge = np.where(is_near[:, None, None], along[:, :, None], top[:, None])
    return np.concatenate([top[:, None], ridge], axis=1)


def _newton_shift(around: Array) -> Array:
    """Return Newton's step in units of the stencil, after making the quadratic concave."""
    centre = around[:, CENTRE]
    slope = (around[:, HIGHER] - around[:, LOWER]) / 2
    curvature = _curvature(around)
    # The curvature along the diagonal is curvature_1 + curvature_2 - 2 cross derivative.
    diagonal_curvature = 2 * centre - around[:, DIAGONAL].sum(axis=1, keepdims=True)
    cross_derivative = (curvature.sum(axis=1, keepdims=True) - diagonal_curvature) / 2

    curvature = np.maximum(curvature, NOISE * np.abs(centre))
    curvature_product = curvature.prod(axis=1, keepdims=True)
    limit = MOST_CROSS_DERIVATIVE * np.sqrt(curvature_product)
    cross_derivative = cross_derivative.clip(-limit, limit)
    # Cramer's rule on [[curvature_1, -cross], [-cross, curvature_2]] shift = slope.
    shift = np.nan_to_num(
        (curvature[:, ::-1] * slope + cross_derivative * slope[:, ::-1])
        / (curvature_product - cross_derivative**2)
    )
    excess = np.maximum(np.abs(shift).max(axis=1, keepdims=True) / LONGEST_NEWTON_STEP, 1)
    return np.asarray(shift / excess)
