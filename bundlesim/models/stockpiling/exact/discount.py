"""The best discount at a given α for exact customers, by branch and bound.

A cycle gains G(d) = P(d) - d B(d) at the discount d, where P is the margin on extra consumption and
B the bundles sold. A deeper discount lowers her marginal values μ and raises B, which jumps where
stock starts to replace regular purchases. P need not rise: one substitute can displace the other.

What does rise as μ falls, with s_j = max(-θ, 0) / (2 γ_j), is

    u_1 = C_1 + s_1 C_2    and    u_2 = C_2 + s_2 C_1.

For complements these are the C_j. For substitutes 2 γ_j u_j = a_j - μ_j while she consumes product
j, and otherwise u_j is a multiple of the other. Write the margin as w_1 u_1 + w_2 u_2, and gather
the terms with w_j > 0 in P⁺ and the others in P⁻. Then P = P⁺ - P⁻, both parts rise, and

    G(d) ≤ P⁺(d_1) - P⁻(d_0) - d_0 B(d_0)    for d_0 ≤ d ≤ d_1.

Halving each interval whose ceiling beats the best gain finds every peak and jump.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, best_of_each, join, select
from bundlesim.models.stockpiling.baskets import Shelf
from bundlesim.models.stockpiling.exact.response import Response
from bundlesim.models.stockpiling.exact.valuing import customers_of, regular_revenue
from bundlesim.models.stockpiling.market import Tastes, frequency_of

SEARCH_TOLERANCE = 1e-5
"""The tolerance of the customer's curves during a search."""
GUESS_ERROR = 0.12
"""The allowance for error in the guessed bundles. The error reached 0.08 on 7,000 random customers.
"""
FIRST_CELLS = 4
MOST_HALVINGS = 14
"""This many bisections leave cells of 1.5e-5 of the range, which only extreme θ needs."""
LEAST_JUMP = 0.02
"""An interval in which the bundles sold rise by this share may hold a jump."""
FIRST_POLISH = 1 / 32
"""The first step of the final local search, as a fraction of the range of discounts."""


@dataclass(frozen=True)
class SearchTolerances:
    """The tolerances of a search for the best discount."""

    gap: float
    """How far the gain may be from the best before it is polished, as a share of revenue."""
    polishing_steps: int
    """The number of local steps, each of which halves the distance that is tried."""
    flat: float
    """Polishing ends sooner if both sides are within this share of revenue of the best."""
    tolerance: float = SEARCH_TOLERANCE


@dataclass(frozen=True)
class _Probe:
    """One discount for each of several rows, and the parts of ρ G there."""

    discount: Array
    rising: Array
    """The increasing part of the margin, ρ P⁺."""
    falling: Array
    """The part that is subtracted, ρ P⁻."""
    bundles: Array
    """The bundles sold per period, ρ B."""

    @property
    def gain(self) -> Array:
        return np.asarray(self.rising - self.falling - self.discount * self.bundles)


class _Prober:
    """An evaluator of discounts that keeps each row's best. Gains below the floor are rough."""

    def __init__(self, shelf: Shelf, stay_regular: Array, floor: Array, tolerance: float) -> None:
        self._customers = customers_of(shelf, stay_regular)
        self._pair_price = shelf.price_1 + shelf.price_2
        self._frequency = frequency_of(stay_regular)
        self._margin_weights = _margin_weights(shelf)
        self._floor = floor
        self._tolerance = tolerance
        self.discount = np.zeros(len(floor))
        self.gain = np.full(len(floor), -np.inf)

    def probe(self, rows: Array, discount: Array) -> _Probe:
        """Evaluate discounts by an optimistic guess, and exactly if it beats the floor."""
        price = self._pair_price[rows] - discount
        guess = self._customers.respond(rows, price, may_guess=True)
        lenient = guess._replace(bundles=guess.bundles - GUESS_ERROR * guess.guessed_bundles)
        probe = self._split_gain(rows, discount, lenient)
        unsure = np.flatnonzero((probe.gain > self._floor[rows]) & (guess.guessed_share > 0))
        if unsure.size:
            response = self._customers.respond(rows[unsure], price[unsure], self._tolerance)
            true = self._split_gain(rows[unsure], discount[unsure], response)
            probe.rising[unsure] = true.rising
            probe.falling[unsure] = true.falling
            probe.bundles[unsure] = true.bundles
        self._keep_the_best(rows, probe)
        return probe

    def _split_gain(self, rows: Array, discount: Array, response: Response) -> _Probe:
        rising_1, rising_2, falling_1, falling_2 = self._margin_weights.take(rows, axis=1)
        frequency = self._frequency[rows]
        return _Probe(
            discount=discount,
            rising=frequency * (rising_1 * response.more_1 + rising_2 * response.more_2),
            falling=frequency * (falling_1 * response.more_1 + falling_2 * response.more_2),
            bundles=frequency * response.bundles,
        )

    def _keep_the_best(self, rows: Array, probe: _Probe) -> None:
        gain = probe.gain
        better = np.flatnonzero(gain > self.gain[rows])
        winner = better[best_of_each(rows[better], gain[better])]
        self.discount[rows[winner]] = probe.discount[winner]
        self.gain[rows[winner]] = gain[winner]


def best_discount(
    shelf: Shelf, stay_regular: Array, least: Array, floor: Array, effort: SearchTolerances
) -> tuple[Array, Array]:
    """Find the best d ≥ `least` and its gain per period. A gain below `floor` is rough."""
    deepest = np.minimum(shelf.price_1, shelf.price_2)
    regular = np.abs(regular_revenue(shelf))
    best = _Prober(shelf, stay_regular, floor, effort.tolerance)

    def slack() -> Array:
        return np.asarray(effort.gap * np.maximum(regular, best.gain))

    rows, step = np.indices((len(least), FIRST_CELLS + 1)).reshape(2, -1)
    ends = best.probe(rows, least[rows] + (deepest - least)[rows] * step / FIRST_CELLS)
    rows = rows[step > 0]
    low = select(ends, step < FIRST_CELLS)
    high = select(ends, step > 0)
    for _ in range(MOST_HALVINGS):
        ceiling = high.rising - low.falling - low.discount * np.minimum(low.bundles, high.bundles)
        # Two jumps often nearly tie, and following one down costs only a probe a halving.
        is_smooth = high.bundles <= (1 + LEAST_JUMP) * low.bundles
        is_open = ceiling > np.maximum(best.gain[rows] + is_smooth * slack()[rows], floor[rows])
        rows, low, high = select((rows, low, high), is_open)
        if not rows.size:
            break
        middle = best.probe(rows, (low.discount + high.discount) / 2)
        rows = np.tile(rows, 2)
        low, high = join(low, middle), join(middle, high)

    rows = np.flatnonzero(best.gain + slack() >= floor)
    for halving in range(effort.polishing_steps):
        distance = FIRST_POLISH / 2**halving * (deepest - least)[rows, None]
        here = best.discount[rows, None]
        beside = np.clip(here + distance * [-1, 1], least[rows, None], deepest[rows, None])
        place, side = np.nonzero(beside != here)
        sides = best.probe(rows[place], beside[place, side])
        is_steep = best.gain[rows[place]] - sides.gain >= effort.flat * regular[rows[place]]
        rows = np.unique(rows[place[is_steep]])
        if not rows.size:
            break
    return best.discount, best.gain


def overlap(tastes: Tastes) -> tuple[Array, Array]:
    """Return s_1 and s_2. As their product nears 1, the upper bound on G becomes loose."""
    rivalry = np.maximum(-tastes.complementarity, 0.0)
    return rivalry / (2 * tastes.saturation_1), rivalry / (2 * tastes.saturation_2)


def _margin_weights(shelf: Shelf) -> Array:
    """Return the weights of C_1 and C_2 in P⁺ and then in P⁻, with shape (4, instances)."""
    margin_1, margin_2 = shelf.margins
    overlap_1, overlap_2 = overlap(shelf.market.tastes)
    determinant = 1 - overlap_1 * overlap_2
    weight_1 = (margin_1 - overlap_2 * margin_2) / determinant
    weight_2 = (margin_2 - overlap_1 * margin_1) / determinant
    weights = []
    for sign in (1, -1):
        of_use_1 = np.maximum(sign * weight_1, 0)
        of_use_2 = np.maximum(sign * weight_2, 0)
        weights += [of_use_1 + overlap_2 * of_use_2, overlap_1 * of_use_1 + of_use_2]
    return np.array(weights)
