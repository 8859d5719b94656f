"""The best static and dynamic use of a menu, when only the primary product can sell out."""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel
from bundlesim.models.dynamic_pricing.dynamic import dynamic_earnings
from bundlesim.models.dynamic_pricing.frontier import Season, trace_frontier
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms
from bundlesim.models.dynamic_pricing.offers import Menu, interpolate
from bundlesim.models.dynamic_pricing.static import static_earnings

Found = tuple[Array, Array, Array]


@dataclass(frozen=True)
class MenuPolicy:
    """One instance's best use of a menu. Earnings are revenues less T r0."""

    earnings: float
    discounts: Array
    """(groups, T, Y)."""
    values: Array
    """For a dynamic policy, the earnings from every state: (T + 1, Y + 1)."""


def menu_earnings(
    market: Market, terms: RegularTerms, menu: Menu, bundle: bool, cells: Array, wanted: set[bool]
) -> Array:
    """(instances, 2): static, then dynamic. `wanted` holds the `Strategy.dynamic` to solve."""
    return _solve(market, terms, menu, bundle, cells, wanted, np.zeros((0, 0)))[0]


def menu_policy(
    market: Market, terms: RegularTerms, menu: Menu, bundle: bool, cells: Array, dynamic: bool
) -> MenuPolicy:
    """The policy of a single instance."""
    horizon, stock = int(market.horizon[0]), int(market.sellable[0])
    table = np.zeros((horizon + 1, stock + 1) if dynamic else (0, 0))
    earnings, chosen, positions = _solve(market, terms, menu, bundle, cells, {dynamic}, table)
    if dynamic:
        scale = _scale(terms, bundle)[0]
        position = cells[0] * scale / (scale + np.maximum(np.diff(table[:-1]), 0.0))
        rising = np.maximum.accumulate(positions, axis=-1)
        discounts = menu.discounts[0, np.stack([steps.searchsorted(position) for steps in rising])]
    else:
        fixed = interpolate(menu.discounts, chosen)[0, :, None, None]
        discounts = np.broadcast_to(fixed, (len(fixed), horizon, stock))
    return MenuPolicy(float(earnings[0, int(dynamic)]), discounts, table)


def _scale(terms: RegularTerms, bundle: bool) -> Array:
    """The frontier's nodes are spread around the price of what is discounted."""
    return np.asarray((terms.primary_price + bundle * terms.secondary_price) / 2)


def _solve(
    market: Market,
    terms: RegularTerms,
    menu: Menu,
    bundle: bool,
    cells: Array,
    wanted: set[bool],
    table: Array,
) -> Found:
    sizes = np.column_stack([market.horizon, market.sellable, cells]).astype(np.int64)
    regular = np.column_stack([terms.sale, terms.earnings, _scale(terms, bundle)])
    sale, earnings = np.ascontiguousarray(menu.sale), np.ascontiguousarray(menu.earnings)
    return _solve_menus(sale, earnings, sizes, regular, False in wanted, True in wanted, table)


@kernel
def _solve_menus(
    sale: Array,
    earnings: Array,
    sizes: Array,
    regular: Array,
    static: bool,
    dynamic: bool,
    table: Array,
) -> Found:
    """The earnings, the static discounts as indices, and the last instance's step positions."""
    count, groups, points = sale.shape
    found, chosen, positions = np.zeros((count, 2)), np.zeros((count, groups)), np.zeros((0, 0))
    whole = np.zeros((groups, 2), np.int64)
    for group in range(groups):
        whole[group, 1] = points - 1
    for row in range(count):
        horizon, stock, cells = sizes[row]
        season = Season(horizon, stock, cells, regular[row, 0], regular[row, 1], regular[row, 2])
        frontier = trace_frontier(season, sale[row], earnings[row], whole)
        if static:
            found[row, 0] = static_earnings(
                season, sale[row], earnings[row], frontier, whole, chosen[row]
            )
        if dynamic:
            found[row, 1] = dynamic_earnings(season, frontier.offers, table)
        positions = frontier.positions
    return found, chosen, positions
