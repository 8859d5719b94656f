"""What each discount on a fine menu does to sales and revenue (Table 3.1).

Write u = p_P - R_P and v = p_S - R_S for a customer's shortfalls at regular prices. A bundle
discount d wins the primary sale of a customer with 0 < u ≤ d and v ≤ 0, the secondary sale of one
with 0 < v ≤ d and u ≤ 0, and both sales of one in the triangle u, v > 0, u + v ≤ d. Only the
triangle needs the integral of Table 3.1, and on an even menu that integral is a convolution.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.prices import RegularTerms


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
    discounts = _with_kinks(_even(deepest, steps), (market.primary, price))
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

    # A segment's curves are its triangle plus a weighted sum of the curves of its two valuations.
    arrivals, discount = market.arrivals[:, :, None], discounts[:, None]
    has_primary = arrivals * pays_primary[:, first, :1]
    has_secondary = arrivals * pays_secondary[:, second, :1]
    wins_primary = has_secondary * np.eye(len(primary.valuations))[first]
    wins_secondary = has_primary * np.eye(len(secondary.valuations))[second]
    weights = np.dstack(
        [wins_primary, wins_secondary, -has_primary * pays_secondary[:, second, :1]]
    )
    more_primary = pays_primary - pays_primary[..., :1]
    more_secondary = pays_secondary - pays_secondary[..., :1]
    primary_margin = (primary_price - market.sale_cost[:, None])[:, None]
    secondary_margin = (secondary_price - secondary.unit_cost[:, None])[:, None]
    won = (primary_margin - discount) * more_primary, (secondary_margin - discount) * more_secondary

    triangle *= arrivals
    sale = wins_primary @ more_primary
    sale += triangle
    triangle *= primary_margin + secondary_margin - discount
    earnings = weights @ np.concatenate([*won, discount], axis=1)
    earnings += triangle
    return Menu(discounts, sale, earnings, tuple(range(len(first))))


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
    at_middle = (pays_secondary[..., 1:] + pays_secondary[..., :-1]) / 2
    below_middle = at_middle - pays_secondary[..., :1]
    spectrum = np.fft.rfft(np.diff(pays_primary), 2 * steps)[:, first]
    spectrum *= np.fft.rfft(below_middle, 2 * steps)[:, second]
    triangle = np.zeros((*spectrum.shape[:-1], steps + 1))
    triangle[..., 1:] = np.fft.irfft(spectrum)[..., :steps]
    return triangle


def interpolate(curves: Array, position: Array) -> Array:
    """Read `curves` at fractional indices along their last axis."""
    left = np.minimum(position.astype(np.intp), curves.shape[-1] - 2)
    low, high = (np.take_along_axis(curves, index, axis=-1) for index in (left, left + 1))
    return np.asarray(low + (position - left) * (high - low))
