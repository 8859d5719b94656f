"""The customer whose marginal values λ are the same at every promotion.

That is exact if no imbalance of stock outlives period 1, or if she adds singles of one product at
every promotion. Otherwise it is the customer who could trade her leftovers at λ: a close guess.
"""

from typing import NamedTuple

from bundlesim.models.compiling import kernel_part
from bundlesim.models.stockpiling.shopper import (
    INDIFFERENT,
    Cycle,
    Shopper,
    consumption,
    marginal_value_after,
    next_wait,
)

LONGEST_WAIT = 1e15
NUDGE = 1e-13
"""Trials are placed this fraction of p_B to either side of a jump in the draws."""
ROUNDING = 1e-11
MOST_STEPS = 200
"""Every third step at least halves the bracket, so this many reach the last digit."""


class RunDown(NamedTuple):
    """Sums over the periods after a promotion, each weighted by its chance of being reached."""

    value: float
    """The marginal value λ_1 of product 1 at the promotion."""
    more_1: float
    more_2: float
    draws_1: float
    draws_2: float
    periods: float
    whole_imbalance: float
    """Σ D_2 - D_1, without the weights."""
    late_imbalance: float
    """Σ |D_2 - D_1| from period 2 on."""
    stored: float
    """The most that she carries of either product."""
    last_period: int


@kernel_part
def run_down(shopper: Shopper, value: float) -> RunDown:
    """Follow her stock until she draws on it no more."""
    regular_1, regular_2 = consumption(shopper, shopper.price_1, shopper.price_2)
    more_1 = more_2 = draws_1 = draws_2 = periods = whole = late = wait = 0.0
    stored_1 = stored_2 = 0.0
    period = 0
    reached = 1.0
    while wait < LONGEST_WAIT:
        value_1 = marginal_value_after(shopper, wait, value, shopper.holding_cost_1)
        value_2 = marginal_value_after(
            shopper, wait, shopper.bundle_price - value, shopper.holding_cost_2
        )
        first, second = consumption(shopper, value_1, value_2)
        draw_1 = first if period == 0 or value_1 < INDIFFERENT * shopper.price_1 else 0.0
        draw_2 = second if period == 0 or value_2 < INDIFFERENT * shopper.price_2 else 0.0
        if period and draw_1 + draw_2 == 0:
            break
        more_1 += reached * (first - regular_1)
        more_2 += reached * (second - regular_2)
        draws_1 += reached * draw_1
        draws_2 += reached * draw_2
        periods += reached
        whole += draw_2 - draw_1
        late += abs(draw_2 - draw_1) if period > 1 else 0.0
        if period:
            stored_1 += draw_1
            stored_2 += draw_2
        wait = next_wait(shopper, wait, period)
        reached *= shopper.stay_regular if period else 1.0
        period += 1
    return RunDown(
        value=value,
        more_1=more_1,
        more_2=more_2,
        draws_1=draws_1,
        draws_2=draws_2,
        periods=periods,
        whole_imbalance=whole,
        late_imbalance=late,
        stored=max(stored_1, stored_2),
        last_period=period - 1,
    )


@kernel_part
def steady_cycle(shopper: Shopper) -> tuple[Cycle, RunDown, bool]:
    """Return the cycle, the longer run-down that brackets it, and whether it is exact.

    Raising λ_1 shifts her draws from product 1 to product 2. They must be equal in the long run,
    except at an end of λ's range, where she buys the difference singly.
    """
    low = run_down(shopper, shopper.bundle_price - shopper.price_2)
    if low.draws_2 >= low.draws_1:
        is_exact = low.whole_imbalance >= 0
        return Cycle(low.more_1, low.more_2, low.draws_1, low.periods), low, is_exact
    high = run_down(shopper, shopper.price_1)
    if high.draws_1 >= high.draws_2:
        is_exact = high.whole_imbalance <= 0
        return Cycle(high.more_1, high.more_2, high.draws_2, high.periods), high, is_exact

    nudge = NUDGE * shopper.bundle_price
    share = 0.0
    for step in range(MOST_STEPS):
        short = low.draws_1 - low.draws_2
        over = high.draws_2 - high.draws_1
        share = short / (short + over)
        is_balanced = min(short, over) <= NUDGE * (low.draws_1 + high.draws_2)
        if is_balanced or high.value - low.value < 3 * nudge:
            break
        trial = _step_between(shopper, low.value + nudge / 2, high.value - nudge / 2, nudge)
        if trial < 0:  # between two steps the draws are piecewise linear
            trial = low.value + (0.5 if step % 3 == 2 else share) * (high.value - low.value)
        between = run_down(shopper, trial)
        if between.draws_2 < between.draws_1:
            low = between
        else:
            high = between
    # At a step she is indifferent between stock and singles, and mixes the two sides to balance.
    longer = (
        high if share > 1 - ROUNDING or (share > ROUNDING and high.periods > low.periods) else low
    )
    cycle = Cycle(
        low.more_1 + share * (high.more_1 - low.more_1),
        low.more_2 + share * (high.more_2 - low.more_2),
        low.draws_1 + share * (high.draws_1 - low.draws_1),
        longer.periods,
    )
    late = low.late_imbalance + share * (high.late_imbalance - low.late_imbalance)
    return cycle, longer, late <= ROUNDING * cycle.bundles


@kernel_part
def _step_between(shopper: Shopper, low: float, high: float, nudge: float) -> float:
    """Return a λ_1 next to one at which some period starts to draw on stock, or else -1."""
    best = -1.0
    middle = (low + high) / 2
    period = 1
    wait = next_wait(shopper, 0.0, 0)
    while wait < LONGEST_WAIT:
        growth = 1 + wait * (1 - shopper.discount_factor)
        stops_1 = (INDIFFERENT * shopper.price_1 - wait * shopper.holding_cost_1) / growth
        stops_2 = (INDIFFERENT * shopper.price_2 - wait * shopper.holding_cost_2) / growth
        starts_2 = shopper.bundle_price - stops_2
        if stops_1 < low - nudge and starts_2 > high + nudge:
            break
        for trial in (stops_1 - nudge, stops_1 + nudge, starts_2 - nudge, starts_2 + nudge):
            if low < trial < high and (best < 0 or abs(trial - middle) < abs(best - middle)):
                best = trial
        wait = next_wait(shopper, wait, period)
        period += 1
    return best
