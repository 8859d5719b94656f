"""The best static and dynamic use of a menu, when only the primary product can sell out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array, floats
from bundlesim.models.compiling import kernel
from bundlesim.models.dynamic_pricing.chances import interpolate
from bundlesim.models.dynamic_pricing.dynamic import dynamic_earnings
from bundlesim.models.dynamic_pricing.frontier import Season, trace_frontier
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms
from bundlesim.models.dynamic_pricing.offers import Menu
from bundlesim.models.dynamic_pricing.static import static_earnings


class Seasons(NamedTuple):
    """The fields of `Season` for a batch."""

    horizon: Array
    stock: Array
    cells: Array
    sale: Array
    earnings: Array
    scale: Array


class Earnings(NamedTuple):
    """Revenues less T r0: (instances,)."""

    static: Array
    dynamic: Array
    static_choice: Array
    """Each group's fractional index on the menu: (instances, groups)."""


@dataclass(frozen=True)
class MenuPolicy:
    """One instance's best use of a menu. Earnings are revenues less T r0."""

    earnings: float
    discounts: Array
    """(groups, T, Y)."""
    values: Array
    """For a dynamic policy, the earnings from every state: (T + 1, Y + 1)."""


def seasons_of(market: Market, terms: RegularTerms, bundle: bool, cells: Array) -> Seasons:
    """The frontier's nodes are spread around the price of what is discounted."""
    price = terms.primary_price + terms.secondary_price if bundle else terms.primary_price
    return Seasons(
        horizon=market.horizon.astype(np.int64),
        stock=market.sellable.astype(np.int64),
        cells=cells.astype(np.int64),
        sale=floats(terms.sale, cells.shape),
        earnings=floats(terms.earnings, cells.shape),
        scale=price / 2,
    )


def menu_earnings(seasons: Seasons, menu: Menu, static: bool, dynamic: bool) -> Earnings:
    """Of the kinds of policy that are asked for. The other's are 0."""
    return _solve(seasons, menu, static, dynamic, table=np.zeros((0, 0)))[0]


def menu_policy(seasons: Seasons, menu: Menu, dynamic: bool) -> MenuPolicy:
    """The policy of a single instance."""
    horizon = int(seasons.horizon[0])
    stock = int(seasons.stock[0])
    table = np.zeros((horizon + 1, stock + 1) if dynamic else (0, 0))
    earnings, positions = _solve(seasons, menu, not dynamic, dynamic, table)
    if not dynamic:
        fixed = interpolate(menu.discounts, earnings.static_choice)[0, :, None, None]
        return MenuPolicy(float(earnings.static[0]), fixed, table)
    unit_value = np.maximum(np.diff(table[:-1]), 0.0)
    position = seasons.cells[0] * seasons.scale[0] / (seasons.scale[0] + unit_value)
    rising = np.maximum.accumulate(positions, axis=-1)
    discounts = menu.discounts[0, np.stack([steps.searchsorted(position) for steps in rising])]
    return MenuPolicy(float(earnings.dynamic[0]), discounts, table)


def _solve(
    seasons: Seasons, menu: Menu, static: bool, dynamic: bool, table: Array
) -> tuple[Earnings, Array]:
    count, groups, points = menu.sale.shape
    earnings = Earnings(np.zeros(count), np.zeros(count), np.zeros((count, groups)))
    whole = np.array([[0, points - 1]] * groups, dtype=np.int64)
    curves = np.ascontiguousarray(menu.sale), np.ascontiguousarray(menu.earnings)
    return earnings, _fill_earnings(earnings, table, seasons, *curves, whole, static, dynamic)


@kernel
def _fill_earnings(
    best: Earnings,
    table: Array,
    seasons: Seasons,
    sale: Array,
    earnings: Array,
    whole: Array,
    static: bool,
    dynamic: bool,
) -> Array:
    """Gives the positions of the last instance's frontier."""
    positions = np.zeros((0, 0))
    for row in range(len(sale)):
        season = Season(
            horizon=seasons.horizon[row],
            stock=seasons.stock[row],
            cells=seasons.cells[row],
            sale=seasons.sale[row],
            earnings=seasons.earnings[row],
            scale=seasons.scale[row],
        )
        frontier = trace_frontier(season, sale[row], earnings[row], whole)
        if static:
            chosen = best.static_choice[row]
            best.static[row] = static_earnings(
                season, sale[row], earnings[row], frontier, whole, chosen
            )
        if dynamic:
            best.dynamic[row] = dynamic_earnings(season, frontier, table)
        positions = frontier.positions
    return positions
