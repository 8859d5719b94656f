"""What a customer buys and consumes in the long run under a plan."""

from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.stockpiling.exact.curves import interpolate_at, vertex_after
from bundlesim.models.stockpiling.exact.policy import (
    CONSUMED_1,
    CONSUMED_2,
    DRAW_1,
    DRAW_2,
    INCOMING,
    OUTGOING,
    solve_policy,
)
from bundlesim.models.stockpiling.exact.steady import RunDown, steady_cycle
from bundlesim.models.stockpiling.shopper import Cycle, Shopper, Shoppers, consumption, shopper_at

SPARE_PERIODS = 2
"""The periods added to the guessed horizon, so that most customers need no second try."""
MOST_LENGTHENINGS = 12
"""Each lengthening adds a half, so a horizon can grow by a factor of 130."""
MOST_CYCLES = 20_000
PATIENT_CYCLES = 100
"""After this many cycles the allowance for noise grows, as a value can oscillate for ever."""
NOTHING = 30.0
"""A draw of fewer units of the tolerance is noise."""


class Response(NamedTuple):
    """The fields of `Cycle`, weighted by the segments' shares: arrays of shape (plans,)."""

    more_1: Array
    more_2: Array
    bundles: Array
    periods: Array
    guessed_share: Array
    """The share of the segments whose cycle is only a guess."""
    guessed_bundles: Array
    """The part of `bundles` that those segments buy."""


@kernel_part
def general_cycle(shopper: Shopper, guess: RunDown, tolerance: float) -> tuple[Cycle, list[Array]]:
    """Return the cycle and the policy, lengthening the horizon until no stock outlasts it."""
    x_unit = tolerance * (guess.draws_1 + guess.draws_2) / guess.periods
    m_unit = tolerance * shopper.bundle_price
    last_period = guess.last_period + SPARE_PERIODS
    bins = int(1 / tolerance**0.5)  # merging within a bin errs by the square of its width
    for _ in range(MOST_LENGTHENINGS):
        policy = solve_policy(shopper, guess.value, last_period, x_unit, m_unit)
        cycle, drawn_at_end = _long_run(shopper, policy, x_unit, bins)
        if drawn_at_end < x_unit or len(policy) <= last_period:
            return cycle, policy
        last_period += 1 + last_period // 2
    raise ArithmeticError("the customer's stock does not run out")


@kernel_part
def _long_run(
    shopper: Shopper, policy: list[Array], x_unit: float, bins: int
) -> tuple[Cycle, float]:
    """Follow the distribution of x at promotions, from no stock, until its means settle.

    Values of x that share a bin are merged at their mean, which is exact between two vertices.
    It also gives what she still draws in the policy's last period.
    """
    regular_1, regular_2 = consumption(shopper, shopper.price_1, shopper.price_2)
    nothing = x_unit * min(NOTHING, bins / 10)
    lowest = policy[-1][0, INCOMING]
    width = max(policy[-1][-1, INCOMING] - lowest, x_unit) / bins

    # What the next promotion finds: each bin's chance, its chance times its mean x, and which
    # bins are in use.
    mass = np.zeros(bins + 1)
    moment = np.zeros(bins + 1)
    filled = np.zeros(bins + 1, np.int64)
    # What this promotion finds. The first entry is an empty pantry.
    imbalances = np.zeros(bins + 2)
    probabilities = np.zeros(bins + 2)
    probabilities[0] = 1.0
    starts = 1

    before = Cycle(np.inf, np.inf, np.inf, np.inf)
    calm_cycles = 0
    for cycles in range(MOST_CYCLES):
        more_1 = more_2 = bundles = periods = at_end = emptied = 0.0
        bins_used = 0
        for start in range(starts):
            x = imbalances[start]
            reached = probabilities[start]
            for period in range(len(policy)):
                curve = policy[len(policy) - 1 - period]
                vertex = vertex_after(curve, x)
                draw_1 = interpolate_at(curve, vertex, x, DRAW_1)
                drawn = draw_1 + interpolate_at(curve, vertex, x, DRAW_2)
                more_1 += reached * (interpolate_at(curve, vertex, x, CONSUMED_1) - regular_1)
                more_2 += reached * (interpolate_at(curve, vertex, x, CONSUMED_2) - regular_2)
                bundles += reached * draw_1
                if period and drawn < nothing:
                    break
                periods += reached
                if period == len(policy) - 1:
                    at_end += reached * drawn
                x = interpolate_at(curve, vertex, x, OUTGOING)
                if period:  # a promotion may come next, and find this imbalance
                    interrupted = reached * (1 - shopper.stay_regular)
                    slot = min(max(int((x - lowest) / width), 0), bins)
                    if mass[slot] == 0 and interrupted > 0:
                        filled[bins_used] = slot
                        bins_used += 1
                    mass[slot] += interrupted
                    moment[slot] += interrupted * x
                    reached -= interrupted
            emptied += reached

        cycle = Cycle(more_1, more_2, bundles, periods)
        change = abs(more_1 - before.more_1) + abs(more_2 - before.more_2)
        change += abs(bundles - before.bundles)
        noise = x_unit * periods * (1 + (cycles / PATIENT_CYCLES) ** 2)
        calm_cycles = calm_cycles + 1 if change < noise else 0
        if calm_cycles == 2:
            return cycle, at_end
        before = cycle
        starts = bins_used + 1
        probabilities[0] = emptied
        for index in range(bins_used):
            slot = filled[index]
            imbalances[index + 1] = moment[slot] / mass[slot]
            probabilities[index + 1] = mass[slot]
            mass[slot] = moment[slot] = 0.0
    raise ArithmeticError("the customer's long run did not settle")


@kernel
def fill_response(
    response: Response,
    shoppers: Shoppers,
    shares: Array,
    markets: Array,
    bundle_prices: Array,
    tolerance: float,
    may_guess: bool,
) -> None:
    """Evaluate each market at its bundle price. `may_guess` accepts any `steady_cycle`."""
    for plan in range(len(markets)):
        for segment in range(len(shares)):
            share = shares[segment, markets[plan]]
            if share <= 0:
                continue
            shopper = shopper_at(shoppers, segment, markets[plan], bundle_prices[plan])
            cycle, guess, is_exact = steady_cycle(shopper)
            if not is_exact and may_guess:
                response.guessed_share[plan] += share
                response.guessed_bundles[plan] += share * cycle.bundles
            elif not is_exact:
                cycle = general_cycle(shopper, guess, tolerance)[0]
            response.more_1[plan] += share * cycle.more_1
            response.more_2[plan] += share * cycle.more_2
            response.bundles[plan] += share * cycle.bundles
            response.periods[plan] += share * cycle.periods
