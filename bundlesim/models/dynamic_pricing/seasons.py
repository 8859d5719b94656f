"""Compiled recursions over the state (t, y, z), for a secondary product that can sell out.

A period is described by six rates: the chances that it sells the primary alone, the secondary
alone and both, its expected revenue, and then the chance of a primary sale and the revenue once
the secondary is gone. Rates add up over segments. Stock beyond t cannot be sold, and stock below
the opening stock less T - t cannot be reached, so those states are skipped.
"""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part

PRIMARY, SECONDARY, BOTH, REVENUE, PRIMARY_ALONE, REVENUE_ALONE = range(6)
STRIDE = 8
"""A menu is first read at every so many discounts, and then closely around each peak."""


@kernel_part
def _season(rates: Array, leftover: Array, horizon: int, stock: int, others: int) -> float:
    """V_T(Y, Z) at fixed rates. `leftover` is the secondary's chance and revenue at y = 0."""
    value = np.zeros((stock + 1, others + 1))
    primary, secondary, both, revenue = (
        rates[PRIMARY],
        rates[SECONDARY],
        rates[BOTH],
        rates[REVENUE],
    )
    nothing = 1 - primary - secondary - both
    for elapsed in range(horizon - 1, -1, -1):  # in place: a state needs only those below it
        least = max(others - elapsed, 0)
        for y in range(stock, max(stock - elapsed, 1) - 1, -1):
            here, below = value[y], value[y - 1]
            for z in range(others, max(least, 1) - 1, -1):
                sold = primary * below[z] + secondary * here[z - 1] + both * below[z - 1]
                here[z] = revenue + nothing * here[z] + sold
            here[0] += rates[REVENUE_ALONE] - rates[PRIMARY_ALONE] * (here[0] - below[0])
        for z in range(others, max(least, 1) - 1, -1):
            value[0, z] += leftover[1] - leftover[0] * (value[0, z] - value[0, z - 1])
    return float(value[stock, others])


@kernel
def static_seasons(rates: Array, leftover: Array, sizes: Array) -> Array:
    """V_T(Y, Z) for each row of rates, of `leftover`, and of sizes (T, Y, Z)."""
    values = np.empty(len(rates))
    for row in range(len(rates)):
        values[row] = _season(
            rates[row], leftover[row], sizes[row, 0], sizes[row, 1], sizes[row, 2]
        )
    return values


@kernel_part
def _worth(menu: Array, at: int, first: float, second: float, both: float, revenue: int) -> float:
    """A discount's revenue, less the value of the stock that it sells."""
    if revenue == REVENUE_ALONE:
        return float(menu[at, REVENUE_ALONE] - menu[at, PRIMARY_ALONE] * first)
    sold = menu[at, PRIMARY] * first + menu[at, SECONDARY] * second + menu[at, BOTH] * both
    return float(menu[at, REVENUE] - sold)


@kernel_part
def _best_offer(
    menu: Array, first: float, second: float, both: float, revenue: int
) -> tuple[float, int]:
    """The best discount of a menu (points, rates), given what each kind of sale gives up."""
    last, stride = len(menu) - 1, STRIDE if len(menu) > 12 * STRIDE else 1
    best, best_at = -np.inf, 0
    before, here = -np.inf, _worth(menu, 0, first, second, both, revenue)
    for start in range(0, last + stride, stride):
        at, after = min(start, last), -np.inf
        if at < last:
            after = _worth(menu, min(at + stride, last), first, second, both, revenue)
        if here > before and here >= after:
            for near in range(max(at - stride + 1, 0), min(at + stride, last + 1)):
                worth = _worth(menu, near, first, second, both, revenue)
                if worth > best:
                    best, best_at = worth, near
        before, here = here, after
    return best, best_at


@kernel
def dynamic_season(menus: Array, leftover: Array, sizes: Array, policy: Array) -> float:
    """V_T(Y, Z) with the best discount from each group's menu in every state.

    Unless it is empty, `policy` (groups, T, Y, Z + 1) is filled with indices on the menus.
    """
    horizon, stock, others, is_kept = sizes[0], sizes[1], sizes[2], policy.size > 0
    value = np.zeros((stock + 1, others + 1))
    for periods in range(1, horizon + 1):
        elapsed = horizon if is_kept else horizon - periods
        for y in range(stock, max(stock - elapsed, 1) - 1, -1):
            for z in range(others, max(others - elapsed, 0) - 1, -1):
                here, below, gain = value[y, z], max(z - 1, 0), 0.0
                first, second = here - value[y - 1, z], here - value[y, below]
                both, revenue = here - value[y - 1, below], REVENUE if z else REVENUE_ALONE
                for group in range(len(menus)):
                    best, at = _best_offer(menus[group], first, second, both, revenue)
                    gain += best
                    if is_kept:
                        policy[group, periods - 1, y - 1, z] = at
                value[y, z] += gain
        for z in range(others, 0, -1):
            value[0, z] += leftover[1] - leftover[0] * (value[0, z] - value[0, z - 1])
    return float(value[stock, others])


@kernel
def held_season(menus: Array, leftover: Array, sizes: Array, policy: Array) -> float:
    """V_T(Y, Z) under a given policy of indices on the segments' menus.

    Beyond the end of one of the policy's axes, its last entry holds. If Z ≥ T the secondary cannot
    sell out, and z is not followed. Nor is y if Y ≥ T, where the policy does not depend on it.
    """
    horizon, stock, others = sizes[0], sizes[1], sizes[2]
    takes_first = int(stock < horizon or policy.shape[2] > 1)
    takes_second = int(others < horizon or policy.shape[3] > 1)
    stock, others = stock if takes_first else 1, others if takes_second else 1
    value = np.zeros((stock + 1, others + 1))
    for periods in range(1, horizon + 1):
        offers, elapsed = policy[:, min(periods, policy.shape[1]) - 1], horizon - periods
        for y in range(stock, max(stock - elapsed, 1) - 1, -1):
            for z in range(others, max(others - elapsed, 1 - takes_second) - 1, -1):
                here, fewer, below = value[y, z], y - takes_first, max(z - takes_second, 0)
                first, second = here - value[fewer, z], here - value[y, below]
                both, revenue = here - value[fewer, below], REVENUE if z else REVENUE_ALONE
                for segment in range(len(menus)):
                    at = offers[segment, min(y, offers.shape[1]) - 1, min(z, offers.shape[2] - 1)]
                    value[y, z] += _worth(menus[segment], at, first, second, both, revenue)
        for z in range(others, 0, -1):
            value[0, z] += leftover[1] - leftover[0] * (value[0, z] - value[0, z - takes_second])
    return float(value[stock, others])
