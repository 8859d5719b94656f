"""What each discount on a fine menu does to sales and revenue (Table 3.1).

Write u = p_P - R_P and v = p_S - R_S for a customer's shortfalls at regular prices. A bundle
discount d wins the primary sale of a customer with 0 < u ≤ d and v ≤ 0, the secondary sale of one
with 0 < v ≤ d and u ≤ 0, and both sales of one in the triangle u, v > 0, u + v ≤ d. Only the
triangle needs the integral of Table 3.1, and on an even menu that integral is a convolution.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.dynamic_pricing.market import Market, Product, RegularTerms

MOST_SUMMED_STEPS = 768


@dataclass(frozen=True)
class Menu:
    """Changes from regular terms, for each group of customers that can get its own discount."""

    discounts: Array
    """Increasing from zero: (instances, points)."""
    sale: Array
    """The group's part of q(d) - q(0): (instances, groups, points)."""
    earnings: Array
    """The group's part of r(d) - r(0): (instances, groups, points)."""
    group_of_segment: tuple[int, ...]

    def pooled(self) -> "Menu":
        """The same menu when every customer gets the same discount."""
        sale, earnings = (ordered_sum(part, axis=1)[:, None] for part in (self.sale, self.earnings))
        return Menu(self.discounts, sale, earnings, (0,) * len(self.group_of_segment))


def deepest_discount(market: Market, terms: RegularTerms, bundle: bool) -> Array:
    """The top of the menu (Section 3.4.2)."""
    if not bundle:
        return np.asarray(terms.primary_price - market.sale_cost)
    if market.cap_at_cheaper_price:
        return np.asarray(np.minimum(terms.primary_price, terms.secondary_price))
    return terms.primary_price


def build_menu(market: Market, terms: RegularTerms, bundle: bool, depth: Array, steps: int) -> Menu:
    """Bundle or individual discounts from zero to `depth`, with a curve for each group."""
    return (_bundle_menu if bundle else _individual_menu)(market, terms, depth, steps)


def _individual_menu(market: Market, terms: RegularTerms, deepest: Array, steps: int) -> Menu:
    """Discounts on the primary product [d^P]. Segments that value it alike form one group."""
    price = terms.primary_price[:, None]
    discounts = individual_discounts(market.primary, price, deepest, steps)
    weights = market.primary.weights(market.arrivals)[:, :, None]
    sale = weights * market.primary.survival(price - discounts)
    earnings = (price - market.sale_cost[:, None] - discounts)[:, None] * sale
    sale -= sale[..., :1].copy()
    earnings -= earnings[..., :1].copy()
    return Menu(discounts, sale, earnings, market.primary.valuation_of_segment)


def _bundle_menu(market: Market, terms: RegularTerms, deepest: Array, steps: int) -> Menu:
    """Discounts on the pair [d^B], with a group for each segment."""
    primary, secondary = market.primary, market.secondary
    if secondary is None:
        return _individual_menu(market, terms, np.zeros_like(deepest), steps)
    primary_price, secondary_price = terms.primary_price[:, None], terms.secondary_price[:, None]
    first, second = list(primary.valuation_of_segment), list(secondary.valuation_of_segment)

    discounts, pays_primary, pays_secondary, triangle = bundle_chances(
        primary, secondary, primary_price, secondary_price, deepest, steps
    )

    margins = (
        primary_price - market.sale_cost[:, None],
        secondary_price - secondary.unit_cost[:, None],
    )
    owners = np.array([first, second], dtype=np.int64)
    chances = (np.ascontiguousarray(x) for x in (discounts, pays_primary, pays_secondary, triangle))
    sale, earnings = _bundle_curves(
        tuple(chances), owners, np.ascontiguousarray(market.arrivals), np.hstack(margins)
    )
    return Menu(discounts, sale, earnings, tuple(range(len(first))))


@kernel
def _bundle_curves(
    chances: tuple[Array, ...], owners: Array, arrivals: Array, margins: Array
) -> tuple[Array, Array]:
    """Each segment's added sales and revenue: what the discount wins, less what it gives away."""
    discounts, pays_primary, pays_secondary, triangle = chances
    sale, earnings = np.empty(triangle.shape), np.empty(triangle.shape)
    for row in range(len(triangle)):
        primary_margin, secondary_margin = margins[row, 0], margins[row, 1]
        for segment in range(triangle.shape[1]):
            primary = pays_primary[row, owners[0, segment]]
            secondary, share = pays_secondary[row, owners[1, segment]], arrivals[row, segment]
            has_primary, has_secondary = primary[0], secondary[0]
            for at in range(triangle.shape[2]):
                wins_both = triangle[row, segment, at]
                wins_primary = (primary[at] - has_primary) * has_secondary
                wins_secondary = (secondary[at] - has_secondary) * has_primary
                bundles = has_primary * has_secondary + wins_primary + wins_secondary + wins_both
                won = primary_margin * (wins_primary + wins_both)
                won += secondary_margin * (wins_secondary + wins_both)
                sale[row, segment, at] = share * (wins_primary + wins_both)
                earnings[row, segment, at] = share * (won - discounts[row, at] * bundles)
    return sale, earnings


def bundle_chances(
    primary: Product,
    secondary: Product,
    primary_price: Array,
    secondary_price: Array,
    deepest: Array,
    steps: int,
) -> tuple[Array, Array, Array, Array]:
    """The discounts, P(u ≤ d) and P(v ≤ d) by valuation, and the triangle by segment."""
    first, second = list(primary.valuation_of_segment), list(secondary.valuation_of_segment)
    even = _even(deepest, steps)
    pays_primary = primary.survival(primary_price - even)
    pays_secondary = secondary.survival(secondary_price - even)
    triangle = _triangle(pays_primary, pays_secondary, first, second)
    discounts = _with_kinks(even, (primary, primary_price), (secondary, secondary_price))
    if discounts is not even:
        position = discounts / np.maximum(deepest, 1e-300)[:, None] * steps
        triangle = interpolate(triangle, position[:, None])
        pays_primary = primary.survival(primary_price - discounts)
        pays_secondary = secondary.survival(secondary_price - discounts)
    return discounts, pays_primary, pays_secondary, triangle


def individual_discounts(primary: Product, price: Array, deepest: Array, steps: int) -> Array:
    """An even menu, with the kinks of the primary's valuations added."""
    return _with_kinks(_even(deepest, steps), (primary, price))


def _even(deepest: Array, steps: int) -> Array:
    return np.asarray(deepest[:, None] * np.linspace(0.0, 1.0, steps + 1))


def _with_kinks(even: Array, *priced: tuple[Product, Array]) -> Array:
    """Add the discounts that bring a price to a kink of a valuation."""
    kinks = [
        np.clip(price - kink[:, None], 0.0, even[:, -1:])
        for product, price in priced
        for valuation in product.valuations
        for kink in valuation.kinks()
    ]
    return np.sort(np.concatenate([even, *kinks], axis=1), axis=1) if kinks else even


def _triangle(
    pays_primary: Array, pays_secondary: Array, first: list[int], second: list[int]
) -> Array:
    """P(u > 0, v > 0, u + v ≤ d) by segment. Cells that the diagonal crosses count half."""
    steps = pays_primary.shape[-1] - 1
    if steps <= MOST_SUMMED_STEPS:
        chances = np.ascontiguousarray(pays_primary), np.ascontiguousarray(pays_secondary)
        return _summed_triangle(*chances, np.array([first, second], dtype=np.int64))
    at_middle = (pays_secondary[..., 1:] + pays_secondary[..., :-1]) / 2
    below_middle = at_middle - pays_secondary[..., :1]
    spectrum = np.fft.rfft(np.diff(pays_primary), 2 * steps)[:, first]
    spectrum *= np.fft.rfft(below_middle, 2 * steps)[:, second]
    triangle = np.zeros((*spectrum.shape[:-1], steps + 1))
    triangle[..., 1:] = np.fft.irfft(spectrum)[..., :steps]
    return triangle


@kernel
def _summed_triangle(pays_primary: Array, pays_secondary: Array, owners: Array) -> Array:
    """The same convolution as plain sums, which a short menu does faster than by Fourier."""
    count, _, points = pays_primary.shape
    triangle, below_middle = np.zeros((count, owners.shape[1], points)), np.zeros(points + 3)
    for row in range(count):
        for segment in range(owners.shape[1]):
            primary, secondary = (
                pays_primary[row, owners[0, segment]],
                pays_secondary[row, owners[1, segment]],
            )
            for at in range(points - 1):
                below_middle[at + 3] = (secondary[at] + secondary[at + 1]) / 2 - secondary[0]
            for start in range(0, points - 1, 4):  # four strips of u at a time, to write less often
                first, second = _strip(primary, start), _strip(primary, start + 1)
                third, fourth = _strip(primary, start + 2), _strip(primary, start + 3)
                sums = triangle[row, segment, start + 1 :]
                for at in range(len(sums)):
                    near = first * below_middle[at + 3] + second * below_middle[at + 2]
                    sums[at] += near + (third * below_middle[at + 1] + fourth * below_middle[at])
    return triangle


@kernel_part
def _strip(pays: Array, at: int) -> float:
    return float(pays[at + 1] - pays[at]) if at + 1 < len(pays) else 0.0


def interpolate(curves: Array, position: Array) -> Array:
    """Read `curves` at fractional indices along their last axis."""
    left = np.minimum(position.astype(np.intp), curves.shape[-1] - 2)
    low, high = (np.take_along_axis(curves, index, axis=-1) for index in (left, left + 1))
    return np.asarray(low + (position - left) * (high - low))
