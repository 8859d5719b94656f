"""Menus: fine grids of discounts, with the effect of each on the primary's sales and on revenue."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, as_kernel_array, ordered_sum, sums_by
from bundlesim.models.compiling import kernel
from bundlesim.models.dynamic_pricing.demand.probabilities import (
    BundleProbabilities,
    bundle_probabilities,
    bundle_sales,
    individual_discounts,
)
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms


@dataclass(frozen=True)
class Menu:
    """Changes from regular terms, for each group of customers that can get its own discount."""

    discounts: Array
    """The discounts, increasing from zero, with shape (instances, points)."""
    sale: Array
    """The group's part of q(d) - q(0): (instances, groups, points)."""
    earnings: Array
    """The group's part of r(d) - r(0): (instances, groups, points)."""
    group_of_segment: tuple[int, ...]

    def pooled(self) -> "Menu":
        """Return this menu for the case in which every customer gets the same discount."""
        sale, earnings = (ordered_sum(part, axis=1)[:, None] for part in (self.sale, self.earnings))
        return Menu(self.discounts, sale, earnings, (0,) * len(self.group_of_segment))


def deepest_discount(market: Market, terms: RegularTerms, bundle: bool) -> Array:
    """Return the largest discount that is allowed (Section 3.4.2)."""
    if not bundle:
        return np.asarray(terms.primary_price - market.sale_cost)
    if market.cap_at_cheaper_price:
        return np.asarray(np.minimum(terms.primary_price, terms.secondary_price))
    return terms.primary_price


def build_menu(market: Market, terms: RegularTerms, bundle: bool, depth: Array, steps: int) -> Menu:
    """Build a menu of bundle or individual discounts from zero to `depth`."""
    if audiences := market.audience_of_segment:
        by_segment = replace(market, primary=market.primary.by_segment(), audience_of_segment=None)
        menu = build_menu(by_segment, terms, bundle, depth, steps)
        sale, earnings = (sums_by(audiences, part) for part in (menu.sale, menu.earnings))
        return Menu(menu.discounts, sale, earnings, audiences)
    return (_bundle_menu if bundle else _individual_menu)(market, terms, depth, steps)


def _individual_menu(market: Market, terms: RegularTerms, deepest: Array, steps: int) -> Menu:
    """Build the menu of discounts d^P, with one group for each valuation of the primary."""
    price = terms.primary_price[:, None]
    discounts = individual_discounts(market.primary, price, deepest, steps)
    weights = market.primary.weights(market.arrivals)[:, :, None]
    sale = weights * market.primary.survival(price - discounts)
    earnings = (price - market.sale_cost[:, None] - discounts)[:, None] * sale
    sale -= sale[..., :1].copy()
    earnings -= earnings[..., :1].copy()
    return Menu(discounts, sale, earnings, market.primary.valuation_of_segment)


def _bundle_menu(market: Market, terms: RegularTerms, deepest: Array, steps: int) -> Menu:
    """Build the menu of bundle discounts d^B, with one group for each segment."""
    secondary = market.secondary
    if secondary is None:
        return _individual_menu(market, terms, np.zeros_like(deepest), steps)
    prices = terms.primary_price[:, None], terms.secondary_price[:, None]
    probabilities = bundle_probabilities(market.primary, secondary, *prices, deepest, steps)
    sale = np.empty(probabilities.triangle.shape)
    earnings = np.empty(probabilities.triangle.shape)
    _fill_bundle_curves(
        sale,
        earnings,
        probabilities,
        arrivals=as_kernel_array(market.arrivals, market.shares.shape),
        primary_margin=terms.primary_price - market.sale_cost,
        secondary_margin=terms.secondary_price - secondary.unit_cost,
    )
    return Menu(probabilities.discounts, sale, earnings, tuple(range(market.shares.shape[1])))


@kernel
def _fill_bundle_curves(
    sale: Array,
    earnings: Array,
    probabilities: BundleProbabilities,
    arrivals: Array,
    primary_margin: Array,
    secondary_margin: Array,
) -> None:
    """Fill in the change that each discount makes to each segment's sales and revenue."""
    count, segments, points = sale.shape
    for row in range(count):
        discounts = probabilities.discounts[row]
        for segment in range(segments):
            primary = probabilities.pays_primary[row, probabilities.primary_of_segment[segment]]
            secondary = probabilities.pays_secondary[
                row, probabilities.secondary_of_segment[segment]
            ]
            triangle = probabilities.triangle[row, segment]
            share = arrivals[row, segment]
            for point in range(points):
                more_primary, more_secondary, pairs = bundle_sales(
                    primary[0], secondary[0], primary[point], secondary[point], triangle[point]
                )
                won = primary_margin[row] * more_primary + secondary_margin[row] * more_secondary
                sale[row, segment, point] = share * more_primary
                earnings[row, segment, point] = share * (won - discounts[point] * pairs)
