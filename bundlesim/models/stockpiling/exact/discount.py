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
from bundlesim.models.stockpiling.exact.valuing import regular_revenue, respond
from bundlesim.models.stockpiling.market import Tastes, frequency_of

SEARCH_TOLERANCE = 1e-5
"""Of the customer's curves while searching."""
GUESS_ERROR = 0.12
"""Of the discounts paid. The guess erred by up to 0.08 on 7,000 random customers."""
FIRST_CELLS = 4
MOST_HALVINGS = 14
"""They leave cells of 1.5e-5 of the range, which only θ at its very limit still needs."""
LEAST_JUMP = 0.02
"""An interval in which the bundles sold rise by this share may hold a jump."""
FIRST_POLISH = 1 / 32
"""As a share of the range of discounts."""


@dataclass(frozen=True)
class Effort:
    """How closely to search."""

    gap: float
    """How far the gain may be from the best before it is polished, as a share of revenue."""
    polishing_steps: int
    """Each halves the distance at which both sides of the best discount are tried."""


@dataclass(frozen=True)
class _Probe:
    """One discount for each of several rows, and the parts of ρ G there."""

    discount: Array
    rising: Array
    """ρ P⁺."""
    falling: Array
    """ρ P⁻."""
    bundles: Array
    """ρ B."""

    @property
    def gain(self) -> Array:
        return np.asarray(self.rising - self.falling - self.discount * self.bundles)


class _Best:
    """The best discount that has been probed for each row, and its gain."""

    def __init__(self, count: int) -> None:
        self.discount = np.zeros(count)
        self.gain = np.full(count, -np.inf)

    def consider(self, rows: Array, probe: _Probe) -> None:
        gain = probe.gain
        winner = best_of_each(rows, gain)
        winner = winner[gain[winner] > self.gain[rows[winner]]]
        self.discount[rows[winner]] = probe.discount[winner]
        self.gain[rows[winner]] = gain[winner]


def best_discount(
    shelf: Shelf, stay_regular: Array, least: Array, floor: Array, effort: Effort
) -> tuple[Array, Array]:
    """The best d from `least` up, and its gain a period. A gain below `floor` is only rough."""
    deepest = np.minimum(shelf.price_1, shelf.price_2)
    regular = np.abs(regular_revenue(shelf))
    best = _Best(len(least))

    def probe(rows: Array, discount: Array) -> _Probe:
        result = _probe(select(shelf, (..., rows)), stay_regular[rows], discount, floor[rows])
        best.consider(rows, result)
        return result

    def slack() -> Array:
        return np.asarray(effort.gap * np.maximum(regular, best.gain))

    rows, step = np.indices((len(least), FIRST_CELLS + 1)).reshape(2, -1)
    ends = probe(rows, least[rows] + (deepest - least)[rows] * step / FIRST_CELLS)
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
        middle = probe(rows, (low.discount + high.discount) / 2)
        rows = np.tile(rows, 2)
        low, high = join(low, middle), join(middle, high)

    rows = np.flatnonzero(best.gain + slack() >= floor).repeat(2)
    sides = np.tile([-FIRST_POLISH, FIRST_POLISH], len(rows) // 2) * (deepest - least)[rows]
    for halving in range(effort.polishing_steps if rows.size else 0):
        beside = best.discount[rows] + sides / 2**halving
        probe(rows, np.clip(beside, least[rows], deepest[rows]))
    return best.discount, best.gain


def overlap(tastes: Tastes) -> tuple[Array, Array]:
    """s_1 and s_2. As their product nears 1, the weights grow and the ceiling gets loose."""
    rivalry = np.maximum(-tastes.complementarity, 0.0)
    return rivalry / (2 * tastes.saturation_1), rivalry / (2 * tastes.saturation_2)


def _probe(shelf: Shelf, stay_regular: Array, discount: Array, floor: Array) -> _Probe:
    """A quick guess, given the benefit of the doubt, and the true values where that may pay."""
    price = shelf.price_1 + shelf.price_2 - discount
    frequency = frequency_of(stay_regular)
    guess = respond(shelf, price, stay_regular, may_guess=True)
    rising, falling = _margin_parts(shelf, guess)
    bundles = shelf.market.average(guess.bundles * (1 - GUESS_ERROR * guess.is_guess))
    may_pay = frequency * (rising - falling - discount * bundles) > floor
    rows = np.flatnonzero(may_pay & guess.is_guess.any(axis=0))
    if rows.size:
        part = select(shelf, (..., rows))
        response = respond(part, price[rows], stay_regular[rows], SEARCH_TOLERANCE)
        rising[rows], falling[rows] = _margin_parts(part, response)
        bundles[rows] = part.market.average(response.bundles)
    return _Probe(discount, frequency * rising, frequency * falling, frequency * bundles)


def _margin_parts(shelf: Shelf, response: Response) -> tuple[Array, Array]:
    """P⁺ and P⁻."""
    margin_1, margin_2 = shelf.margins
    overlap_1, overlap_2 = overlap(shelf.market.tastes)
    determinant = 1 - overlap_1 * overlap_2
    weight_1 = (margin_1 - overlap_2 * margin_2) / determinant
    weight_2 = (margin_2 - overlap_1 * margin_1) / determinant
    more_1 = shelf.market.average(response.more_1)
    more_2 = shelf.market.average(response.more_2)
    use_1 = more_1 + overlap_1 * more_2
    use_2 = more_2 + overlap_2 * more_1
    rising = np.maximum(weight_1, 0) * use_1 + np.maximum(weight_2, 0) * use_2
    falling = np.maximum(-weight_1, 0) * use_1 + np.maximum(-weight_2, 0) * use_2
    return rising, falling
