"""Compiled recursions over the state (t, y, z), for a secondary product that can sell out.

A period is described by six rates: the chances that it sells the primary alone, the secondary
alone and both, its expected revenue, and then the chance of a primary sale and the revenue once
the secondary is gone. Rates add up over segments. Stock beyond t cannot be sold, and stock below
the opening stock less T - t cannot be reached, so those states are skipped.
"""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part

RATES = 6
PRIMARY, SECONDARY, BOTH, REVENUE, PRIMARY_ALONE, REVENUE_ALONE = range(RATES)
KINDS_OF_SALE = 3
"""The first three rates are the probabilities of the three kinds of sale."""
STRIDE = 8
"""A menu is first read at this stride, and then in full around each peak. A segment spans about 50
steps, so no peak is missed.
"""
SHORT_MENU = 96
"""A menu of up to this many steps is read in full."""


class Stocks(NamedTuple):
    """The size of each season, and its secondary's sales once the primary is gone: (instances,)."""

    horizon: Array
    primary: Array
    """The primary's stock Y, capped at T."""
    secondary: Array
    """The secondary's stock Z, capped at T."""
    late_sale: Array
    """The probability of a secondary sale in a period after the primary has sold out."""
    late_revenue: Array


class UnitValues(NamedTuple):
    """The value that the rest of the season loses through each kind of sale."""

    primary: float
    secondary: float
    both: float
    has_secondary: bool


@kernel_part
def _unit_values(value: Array, y: int, z: int, y_after: int, z_after: int) -> UnitValues:
    here = value[y, z]
    return UnitValues(
        primary=here - value[y_after, z],
        secondary=here - value[y, z_after],
        both=here - value[y_after, z_after],
        has_secondary=z > 0,
    )


@kernel_part
def _offer_value(menu: Array, offer: int, unit: UnitValues) -> float:
    """Return a discount's revenue, less the value of the stock that it sells."""
    if not unit.has_secondary:
        return float(menu[offer, REVENUE_ALONE] - menu[offer, PRIMARY_ALONE] * unit.primary)
    sold = menu[offer, PRIMARY] * unit.primary + menu[offer, SECONDARY] * unit.secondary
    sold += menu[offer, BOTH] * unit.both
    return float(menu[offer, REVENUE] - sold)


@kernel_part
def _add_late_period(value: Array, sale: float, revenue: float, least: int, sold: int) -> None:
    """Add one period to the states with no primary stock and z ≥ `least` ≥ 1."""
    for z in range(value.shape[1] - 1, least - 1, -1):
        unit_value = value[0, z] - value[0, z - sold]
        value[0, z] += revenue - sale * unit_value


@kernel_part
def static_season(rates: Array, stocks: Stocks, row: int) -> float:
    """Return V_T(Y, Z) for one instance, with the same rates in every period."""
    stock = stocks.primary[row]
    others = stocks.secondary[row]
    primary = rates[PRIMARY]
    secondary = rates[SECONDARY]
    both = rates[BOTH]
    revenue = rates[REVENUE]
    nothing = 1 - primary - secondary - both
    value = np.zeros((stock + 1, others + 1))
    # In place, as a state needs only those below it.
    for elapsed in range(stocks.horizon[row] - 1, -1, -1):
        least = max(others - elapsed, 1)
        for y in range(stock, max(stock - elapsed, 1) - 1, -1):
            here = value[y]
            below = value[y - 1]
            for z in range(others, least - 1, -1):
                sold = primary * below[z] + secondary * here[z - 1] + both * below[z - 1]
                here[z] = revenue + nothing * here[z] + sold
            unit_value = here[0] - below[0]
            here[0] += rates[REVENUE_ALONE] - rates[PRIMARY_ALONE] * unit_value
        _add_late_period(value, stocks.late_sale[row], stocks.late_revenue[row], least, 1)
    return float(value[stock, others])


@kernel
def static_seasons(rates: Array, stocks: Stocks) -> Array:
    """Return a season's revenue under a fixed discount, for each row of rates."""
    values = np.empty(len(rates))
    for row in range(len(rates)):
        values[row] = static_season(rates[row], stocks, row)
    return values


@kernel_part
def _best_offer(menu: Array, unit: UnitValues) -> tuple[float, int]:
    """Return the value and the index of the best discount on a menu (points, rates)."""
    last = len(menu) - 1
    stride = STRIDE if len(menu) > SHORT_MENU else 1
    best = before = -np.inf
    best_offer = 0
    here = _offer_value(menu, 0, unit)
    for start in range(0, last + stride, stride):
        offer = min(start, last)
        after = _offer_value(menu, min(offer + stride, last), unit) if offer < last else -np.inf
        if here > before and here >= after:
            for near in range(max(offer - stride + 1, 0), min(offer + stride, last + 1)):
                worth = _offer_value(menu, near, unit)
                if worth > best:
                    best = worth
                    best_offer = near
        before = here
        here = after
    return best, best_offer


@kernel
def dynamic_season(menus: Array, stocks: Stocks, row: int, policy: Array) -> float:
    """Return V_T(Y, Z) with the best discount from each group's menu in every state.

    Unless it is empty, `policy` (groups, T, Y, Z + 1) is filled with indices on the menus.
    """
    horizon = stocks.horizon[row]
    stock = stocks.primary[row]
    others = stocks.secondary[row]
    is_listed = policy.size > 0
    value = np.zeros((stock + 1, others + 1))
    for periods in range(1, horizon + 1):
        reach = horizon if is_listed else horizon - periods
        for y in range(stock, max(stock - reach, 1) - 1, -1):
            for z in range(others, max(others - reach, 0) - 1, -1):
                unit = _unit_values(value, y, z, y - 1, max(z - 1, 0))
                gain = 0.0
                for group in range(len(menus)):
                    worth, offer = _best_offer(menus[group], unit)
                    gain += worth
                    if is_listed:
                        policy[group, periods - 1, y - 1, z] = offer
                value[y, z] += gain
        _add_late_period(value, stocks.late_sale[row], stocks.late_revenue[row], 1, 1)
    return float(value[stock, others])


def evaluate_season(menus: Array, stocks: Stocks, row: int, policy: Array) -> float:
    """Return V_T(Y, Z) under a given policy of indices on the segments' menus.

    Beyond the end of one of the policy's axes, its last entry holds. A stock of T or more cannot
    sell out. Unless the policy depends on it, it is held as one unit that a sale does not use up.
    """
    horizon = int(stocks.horizon[row])
    _, _, listed_stock, listed_others = policy.shape
    primary_sold = int(stocks.primary[row] < horizon or listed_stock > 1)
    secondary_sold = int(stocks.secondary[row] < horizon or listed_others > 1)
    stock = stocks.primary[row] if primary_sold else 1
    others = stocks.secondary[row] if secondary_sold else 1
    value = np.zeros((stock + 1, others + 1))
    _follow_policy(
        value,
        menus,
        policy,
        horizon=horizon,
        primary_sold=primary_sold,
        secondary_sold=secondary_sold,
        late_sale=float(stocks.late_sale[row]),
        late_revenue=float(stocks.late_revenue[row]),
    )
    return float(value[stock, others])


@kernel
def _follow_policy(
    value: Array,
    menus: Array,
    policy: Array,
    horizon: int,
    primary_sold: int,
    secondary_sold: int,
    late_sale: float,
    late_revenue: float,
) -> None:
    """Advance `value` (Y + 1, Z + 1) from V_0 to V_T under a given policy."""
    segments, listed_periods, listed_stock, listed_others = policy.shape
    stock = value.shape[0] - 1
    others = value.shape[1] - 1
    for periods in range(1, horizon + 1):
        period = min(periods, listed_periods) - 1
        elapsed = horizon - periods
        for y in range(stock, max(stock - elapsed, 1) - 1, -1):
            listed_y = min(y, listed_stock) - 1
            for z in range(others, max(others - elapsed, 1 - secondary_sold) - 1, -1):
                listed_z = min(z, listed_others - 1)
                unit = _unit_values(value, y, z, y - primary_sold, max(z - secondary_sold, 0))
                for segment in range(segments):
                    offer = policy[segment, period, listed_y, listed_z]
                    value[y, z] += _offer_value(menus[segment], offer, unit)
        _add_late_period(value, late_sale, late_revenue, 1, secondary_sold)
