"""Static strategies: the fixed discounts, one a group, that maximise (r - r0) M(q).

1 / M is convex, so the objective has a single peak along the concave frontier, and that peak
bounds the optimum from above. It is the optimum unless it lies on a chord that bridges a dip in
some group's curve. Branch and bound then splits that group's discounts at the dip.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum, select
from bundlesim.models.compiling import kernel
from bundlesim.models.dynamic_pricing.demand.probabilities import interpolate
from bundlesim.models.dynamic_pricing.demand.stockouts import (
    log_binomial,
    periods_in_stock,
    time_in_stock,
)
from bundlesim.models.dynamic_pricing.one_stock.frontier import (
    Frontiers,
    StockProblem,
    trace_frontiers,
)

OPTIMALITY_GAP = 5e-7
"""The gap at which branching stops, a twentieth of the error of the menus."""
SHORT_CHORD = 0.03
"""Where sales rise by a smaller share between two nodes, the objective's slope is linear."""
CHORD_HALVINGS = 12
"""This many bisections place a peak within 1e-4 of a chord, and its height within 1e-8."""


@dataclass(frozen=True)
class _Peaks:
    """The objective's peak along each frontier, and the real discounts nearest to it."""

    height: Array
    earnings: Array
    """The earnings of the nearest real discounts."""
    choice: Array
    """Each group's fractional index on the menu: (instances, groups)."""
    before: Array
    """Each group's index on the menu at the node before the peak."""
    after: Array

    def may_improve_on(self, earnings: Array | float) -> Array:
        """Return whether a chord skips some discounts and rises above `earnings`."""
        is_bridged = (self.after - self.before > 1).any(axis=1)
        return np.asarray(is_bridged & (self.height > earnings * (1 + OPTIMALITY_GAP)))


def static_earnings(
    seasons: StockProblem, sale: Array, earnings: Array, frontiers: Frontiers
) -> tuple[Array, Array]:
    """Return the best revenue less T r0, and each group's fractional index on the menu.

    `frontiers` are those of the curves `sale` and `earnings`.
    """
    plain = seasons.earnings * periods_in_stock(seasons.horizon, seasons.stock, seasons.sale)
    peaks = _find_peaks(seasons, sale, earnings, frontiers)
    pays = peaks.earnings > plain
    best = np.where(pays, peaks.earnings, plain)
    choice = np.where(pays[:, None], peaks.choice, 0.0)
    for row in np.flatnonzero(peaks.may_improve_on(best)):
        alone = select((seasons, sale, earnings), [row])
        best[row], choice[row] = _branch_and_bound(*alone, best[row], choice[row])
    return best, choice


def _branch_and_bound(
    season: StockProblem, sale: Array, earnings: Array, best: float, choice: Array
) -> tuple[float, Array]:
    """Improve on one instance's choice. A branch gives each group a lowest and a highest index."""
    _, groups, points = sale.shape
    branches = [np.array([[0, points - 1]] * groups)]
    while branches:
        bounds = branches.pop()
        # The discounts within the bounds come first, and the deepest is repeated to fill the menu.
        lowest = bounds[:, 0]
        index = np.minimum(lowest[:, None] + np.arange(points), bounds[:, 1:])
        own_sale = np.take_along_axis(sale, index[None], axis=-1)
        own_earnings = np.take_along_axis(earnings, index[None], axis=-1)
        frontier = trace_frontiers(season, own_sale, own_earnings)
        peak = _find_peaks(season, own_sale, own_earnings, frontier)
        if peak.earnings[0] > best:
            best = peak.earnings[0]
            choice = lowest + peak.choice[0]
        if peak.may_improve_on(best)[0]:
            before = lowest + peak.before[0]
            after = lowest + peak.after[0]
            widths = sale[0, range(groups), after] - sale[0, range(groups), before]
            group = np.where(after - before > 1, widths, -np.inf).argmax()
            for side in (0, 1):
                branches.append(bounds.copy())
                branches[-1][group, side] = (before[group] + after[group]) // 2
    return best, choice


def _find_peaks(
    seasons: StockProblem, sale: Array, earnings: Array, frontiers: Frontiers
) -> _Peaks:
    node = np.empty(len(sale), dtype=np.int64)
    fraction = np.empty(len(sale))
    height = np.empty(len(sale))
    _fill_peaks(
        node,
        fraction,
        height,
        frontiers.sale,
        frontiers.earnings,
        seasons.horizon,
        seasons.stock,
        seasons.cells,
        seasons.scale,
    )
    before = frontiers.first_unpaid(node)
    after = frontiers.first_unpaid(node + 1)
    choice = before + fraction[:, None] * (after - before)
    sold = seasons.sale + ordered_sum(interpolate(sale, choice[..., None]), axis=1)[:, 0]
    earned = seasons.earnings + ordered_sum(interpolate(earnings, choice[..., None]), axis=1)[:, 0]
    earned *= periods_in_stock(seasons.horizon, seasons.stock, sold)
    return _Peaks(height=height, earnings=earned, choice=choice, before=before, after=after)


@kernel
def _fill_peaks(
    nodes: Array,
    fractions: Array,
    heights: Array,
    sale: Array,
    earnings: Array,
    horizons: Array,
    stocks: Array,
    cells: Array,
    scales: Array,
) -> None:
    """Find the node before each peak, the fraction of the way to the next, and the height.

    More sales pay while the frontier's slope exceeds what a unit is worth, (r - r0)(-M'/M).
    At node j that slope is Δ = scale (cells - j) / j.
    """
    for row in range(len(nodes)):
        horizon = horizons[row]
        stock = stocks[row]
        orders = log_binomial(horizon, stock)
        node = 0
        beyond = cells[row]
        while beyond - node > 1:
            middle = (node + beyond) // 2
            decline = time_in_stock(horizon, stock, orders, sale[row, middle]).decline
            if scales[row] * (cells[row] - middle) > earnings[row, middle] * decline * middle:
                node = middle
            else:
                beyond = middle

        # Along the chord to the next node, the objective's slope is dr - (r - r0)(-M'/M) dq.
        sold = sale[row, node]
        earned = earnings[row, node]
        more_sale = sale[row, beyond] - sold
        more_earnings = earnings[row, beyond] - earned
        decline = time_in_stock(horizon, stock, orders, sold).decline
        leaving = more_earnings - earned * decline * more_sale
        decline = time_in_stock(horizon, stock, orders, sold + more_sale).decline
        arriving = more_earnings - (earned + more_earnings) * decline * more_sale
        part = 1.0 if leaving > 0 else 0.0
        if leaving > 0 > arriving:
            part = leaving / (leaving - arriving)
            if more_sale > SHORT_CHORD * sold:
                part = step = 0.5
                for _ in range(CHORD_HALVINGS):
                    step /= 2
                    decline = time_in_stock(horizon, stock, orders, sold + part * more_sale).decline
                    slope = more_earnings - (earned + part * more_earnings) * decline * more_sale
                    part += step if slope > 0 else -step
        periods = time_in_stock(horizon, stock, orders, sold + part * more_sale).periods
        nodes[row] = node
        fractions[row] = part
        heights[row] = (earned + part * more_earnings) * periods
