"""The retailer's best bundle price and promotion frequency (Section 4.3.5)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bundlesim.models.arrays import Array, as_kernel_array, select
from bundlesim.models.search import maximise
from bundlesim.models.stockpiling.baskets import Baskets, Shelf, shelf_at, shoppers_of
from bundlesim.models.stockpiling.closed_form.discount import (
    Accounts,
    ClosedFormSwitches,
    PromotionOutcomes,
    fill_offers,
)
from bundlesim.models.stockpiling.market import (
    STAY_REGULAR_RANGE,
    Rules,
    StockpilingMarket,
    frequency_of,
)
from bundlesim.models.stockpiling.price_steps import (
    best_stepped_prices,
    best_stepped_prices_and_alphas,
)
from bundlesim.models.stockpiling.regular_prices import regular_prices

STAY_REGULAR_POINTS = 25
"""Steps of 0.04 separate the peaks in α, of which there is about one for each T."""
STAY_REGULAR_STEPS = 18
"""This many golden-section steps locate α within 1e-5."""
HALVINGS = 32
"""This many bisections locate a jump within 3e-11 of the range of prices."""
ROUGH_HALVINGS = 18
"""This many bisections suffice to compare two values of α. The winner is solved again."""
SMALLEST_GAIN = 1e-9
"""A relative gain below this is rounding error, and the retailer does not promote."""
NO_GAIN = 1e-12
"""Gains below this fraction of a price count as equal, so rounding error makes no peaks."""
BEST_PRICE = np.array(np.nan)
"""Passing this in place of a bundle price requests the best one."""


@dataclass(frozen=True, kw_only=True)
class Promotion:
    """The best promotion. Where none pays, the frequency is 0 and the offer is NaN."""

    shelf: Shelf
    revenue_regular: Array
    revenue: Array
    bundle_price: Array
    """The bundle price p_B."""
    stay_regular: Array
    """The probability α_RR that a regular period follows a regular period."""
    frequency: Array
    """The long-run fraction ρ_B of periods with a promotion."""
    baskets: Baskets
    """The purchases at the best offer, whether or not that offer pays."""


def best_promotion(market: StockpilingMarket, rules: Rules) -> Promotion:
    """Maximise long-run revenue over p_B in [max(p_1, p_2), p_1 + p_2] and α."""
    shelf = shelf_at(market, *regular_prices(market, rules), rules)
    # Up to T = 2 no basket depends on α, so a promotion that pays is run as often as possible.
    stay_regular = market.least_stay_regular
    longer = np.flatnonzero(market.max_stockpile_periods > 2)
    if longer.size:
        stay_regular[longer] = _best_stay_regular(select(shelf, (..., longer)), rules)
    offers = promotion_at(shelf, BEST_PRICE, stay_regular, rules)
    regular = market.average(shelf.spend)
    least_gain = SMALLEST_GAIN * np.abs(regular)
    stepped = np.flatnonzero(~np.isnan(market.price_step) & (offers.gain > least_gain))
    if stepped.size:
        price = offers.bundle_price
        free = select((shelf, price, stay_regular), (..., stepped))
        price[stepped], stay_regular[stepped] = _best_on_price_steps(*free, rules)
        offers = promotion_at(shelf, price, stay_regular, rules)
    pays = offers.gain > least_gain
    frequency = frequency_of(stay_regular) * pays
    return Promotion(
        shelf=shelf,
        revenue_regular=regular,
        revenue=regular + frequency * offers.gain,
        bundle_price=np.where(pays, offers.bundle_price, np.nan),
        stay_regular=np.where(pays, stay_regular, np.nan),
        frequency=frequency,
        baskets=offers.baskets,
    )


def revenue_at(shelf: Shelf, bundle_price: Array, stay_regular: Array, rules: Rules) -> Array:
    """Return the long-run revenue per period, Π_B, for one offer per instance."""
    gain = promotion_at(shelf, bundle_price, stay_regular, rules).gain
    return np.asarray(shelf.market.average(shelf.spend) + frequency_of(stay_regular) * gain)


def promotion_at(
    shelf: Shelf, bundle_price: Array, stay_regular: Array, rules: Rules, halvings: int = HALVINGS
) -> PromotionOutcomes:
    """Return p_B, the revenue that each promotion adds, and what customers buy in it."""
    market = shelf.market
    by_instance = shelf.price_1.shape
    by_segment = shelf.spend.shape
    accounts = Accounts(
        share=as_kernel_array(market.shares, by_segment),
        regular_spend=as_kernel_array(shelf.spend, by_segment),
        regular_surplus=as_kernel_array(shelf.surplus, by_segment),
        bundle_price=as_kernel_array(bundle_price, by_instance),
        unit_cost_1=as_kernel_array(market.unit_cost_1, by_instance),
        unit_cost_2=as_kernel_array(market.unit_cost_2, by_instance),
        longest=as_kernel_array(market.max_stockpile_periods, by_instance),
        steepness=as_kernel_array(_revenue_slope_bound(shelf), by_instance),
    )
    habits = ClosedFormSwitches(
        is_mixed=rules.basket == "mixed",
        is_chosen=rules.stockpiling == "chosen",
        is_net=rules.accounting == "net",
    )
    baskets = Baskets(*(np.empty(by_segment) for _ in Baskets._fields))
    offers = PromotionOutcomes(
        bundle_price=np.empty(by_instance), gain=np.empty(by_instance), baskets=baskets
    )
    fill_offers(offers, shoppers_of(shelf, stay_regular), accounts, habits, halvings)
    return offers


def _best_on_price_steps(
    shelf: Shelf, price: Array, stay_regular: Array, rules: Rules
) -> tuple[Array, Array]:
    """Find the best multiple of the price step and its α, given the unrestricted optimum."""
    revenue = partial(revenue_at, rules=rules)
    labels = best_stepped_prices(revenue, shelf, stay_regular)
    longer = np.flatnonzero(shelf.market.max_stockpile_periods > 2)
    part = select(shelf, (..., longer))
    rival_labels, rival_stays = best_stepped_prices_and_alphas(revenue, part, price[longer])
    wins = revenue(part, rival_labels, rival_stays) > revenue(shelf, labels, stay_regular)[longer]
    labels[longer[wins]] = rival_labels[wins]
    stay_regular[longer[wins]] = rival_stays[wins]
    return labels, stay_regular


def _best_stay_regular(shelf: Shelf, rules: Rules) -> Array:
    def gain_of(rows: Array) -> Callable[[Array], Array]:
        def gain(stay_regular: Array) -> Array:
            repeated = select(shelf, (..., np.repeat(rows, stay_regular.shape[1])))
            best = promotion_at(repeated, BEST_PRICE, stay_regular.ravel(), rules, ROUGH_HALVINGS)
            a_period = frequency_of(stay_regular) * best.gain.reshape(stay_regular.shape)
            return np.asarray(np.maximum(a_period, NO_GAIN * shelf.price_1[rows, None]))

        return gain

    least = shelf.market.least_stay_regular
    grid = np.linspace(least, STAY_REGULAR_RANGE[1], STAY_REGULAR_POINTS, axis=1)
    return maximise(gain_of, grid, STAY_REGULAR_STEPS)[0]


def _revenue_slope_bound(shelf: Shelf) -> Array:
    """Return a bound on how fast lost volume lowers one period's revenue as p_B rises."""
    market = shelf.market
    tastes = shelf.market.tastes
    signs = np.where(tastes.complementarity < 0, -1.0, 1.0)
    volume = sum(np.abs(part) for part in tastes.linear_demand(np.ones(1), signs))
    return np.asarray(
        (shelf.price_1 + shelf.price_2 + market.unit_cost_1 + market.unit_cost_2) * volume
    )
