"""How finely each instance's discounts and values of stock are sampled, and what that costs.

A step h on the menu loses about h² r'' / 8 a period, and a valuation whose quantiles near a price
x lie w apart bends r by about x / w². The step is set from that for a relative error below 1e-5.
It depends on the instance alone, never on its batch.
"""

from dataclasses import dataclass

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.market import Market, Product, periods_in_stock
from bundlesim.models.dynamic_pricing.offers import Menu, build_menu, deepest_discount
from bundlesim.models.dynamic_pricing.prices import RegularTerms

# Sizes come from short ladders, so that instances can be solved together.
MENU_SIZES = np.array([size * 2**power for power in range(5, 16) for size in (3, 4)])
FRONTIER_SIZES = 2 ** np.arange(9, 18)
STEPS_PER_BEND = 50.0
LEAST_STEPS = 250.0
STEPS_PER_PERIOD = 6.0
"""A long season dwells on a few values of Δ, so its errors do not average out."""
SURVEY_SPACING = 16
BEND_SURVIVALS = np.array([0.9, 0.7, 0.5, 0.3, 0.1])
BLOCK_POINTS = 2**20


@dataclass(frozen=True)
class Resolution:
    """Arrays of shape (instances,)."""

    depth: Array
    """The deepest discount worth putting on the menu."""
    steps: Array
    cells: Array
    """Of the frontier."""


def resolution_of(
    market: Market, terms: RegularTerms, bundle: bool, refinement: float = 1.0
) -> Resolution:
    """Choose the menu and the frontier. `refinement` multiplies their sizes, to measure error."""
    periods, _ = periods_in_stock(market.horizon, market.sellable, terms.sale)
    per_period = terms.after_stockout + terms.earnings * periods / market.horizon
    density = STEPS_PER_BEND / np.sqrt(np.maximum(per_period / market.arrival_probability, 1e-200))
    deepest, bend = deepest_discount(market, terms, bundle), _root_bend(market.primary)
    least = np.maximum(LEAST_STEPS, STEPS_PER_PERIOD * market.horizon)
    cells = np.maximum(density * bend * terms.primary_price, least)
    if bundle and market.secondary:
        bend = np.maximum(bend, _root_bend(market.secondary))
    steps = refinement * np.maximum(density * bend * deepest, least)
    cells = _rung(FRONTIER_SIZES, np.maximum(refinement * cells, steps) * 0.8)

    depth = np.empty(len(steps))
    for rows in blocks(market, cells // SURVEY_SPACING):
        part, part_terms = select((market, terms), rows)
        points = int(cells[rows[0]]) // SURVEY_SPACING
        survey = build_menu(part, part_terms, bundle, deepest[rows], points)
        depth[rows] = np.minimum(_last_rise(survey) + deepest[rows] / points, deepest[rows])
    return Resolution(depth, _rung(MENU_SIZES, steps * depth / np.maximum(deepest, 1e-300)), cells)


def blocks(market: Market, steps: Array, cells: Array | int = 0) -> list[Array]:
    """Rows with equal sizes and like seasons, few enough to bound the memory in use."""
    order = np.lexsort((market.sellable, market.horizon))
    kind, found = steps + cells * 2**20, []
    for each in np.unique(kind):
        rows = order[kind[order] == each]
        points = len(rows) * (int(steps[rows[0]]) * market.shares.shape[1] + int(each) // 2**20)
        found += np.array_split(rows, min(len(rows), points // BLOCK_POINTS + 1))
    return found


def estimated_seconds(market: Market) -> Array:
    """A rough time for each instance, with median valuations standing in for the prices."""
    half = np.full((len(market.horizon), 1), 0.5)
    price = np.max([each.price_at(half)[:, 0] for each in market.primary.valuations], axis=0)
    steps = 1.5 * STEPS_PER_BEND * np.sqrt(price) * _root_bend(market.primary)
    steps = _rung(MENU_SIZES, np.maximum(steps, STEPS_PER_PERIOD * market.horizon))
    states = market.sellable * (market.horizon - market.sellable + 1)
    recursion = 6e-8 * states + 1e-4 * market.horizon * np.minimum(steps / 65_536, 1.0)
    return np.asarray(5e-5 + 5e-8 * steps * market.shares.shape[1] + recursion)


def _last_rise(menu: Menu) -> Array:
    """The deepest discount at which some group's revenue has just risen.

    From one step past it, discounts sell more units for less money, which never pays.
    """
    rises = (menu.earnings[..., 1:] > menu.earnings[..., :-1]).any(axis=1)
    return np.asarray((rises * menu.discounts[:, 1:]).max(axis=1))


def _root_bend(product: Product) -> Array:
    levels = np.tile(BEND_SURVIVALS, (len(product.unit_cost), 1))
    prices = np.stack([valuation.price_at(levels) for valuation in product.valuations])
    return np.asarray((np.sqrt(prices[..., 1:]) / np.diff(prices)).max(axis=(0, 2)))


def _rung(ladder: Array, wanted: Array) -> Array:
    return np.asarray(ladder[np.minimum(ladder.searchsorted(wanted), len(ladder) - 1)])
