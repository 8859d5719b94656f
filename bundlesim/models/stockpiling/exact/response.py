"""What a customer buys and consumes in the long run under a plan."""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.stockpiling.exact.curves import read_before, vertex_after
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
from bundlesim.models.stockpiling.shopper import Cycle, Shopper, consumption, shopper_from

GUESS = 1.0
"""The tolerance that accepts `steady_cycle` even where it is not exact."""
MOST_CYCLES = 20_000
NOTHING = 30.0
"""A draw of fewer units of the tolerance is noise."""


@kernel_part
def general_cycle(shopper: Shopper, guess: RunDown, tolerance: float) -> tuple[Cycle, list[Array]]:
    """Her cycle and her policy, on a horizon lengthened until no stock is left at its end."""
    x_unit = tolerance * (guess.draws_1 + guess.draws_2) / guess.periods
    m_unit, last_period = tolerance * shopper.bundle_price, guess.last_period + 2
    for _ in range(12):
        policy = solve_policy(shopper, guess.value, last_period, x_unit, m_unit)
        cycle, drawn_at_end = _long_run(shopper, policy, x_unit, int(1 / tolerance**0.5))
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
    """
    regular_1, regular_2 = consumption(shopper, shopper.price_1, shopper.price_2)
    nothing = x_unit * min(NOTHING, bins / 10)
    lowest, highest = policy[-1][0, INCOMING], policy[-1][-1, INCOMING]
    width = max(highest - lowest, x_unit) / bins
    mass, moment, filled = np.zeros(bins + 1), np.zeros(bins + 1), np.empty(bins + 1, np.int64)
    starts, count = np.zeros((bins + 2, 2)), 1
    starts[0, 1] = 1.0
    before, calm = Cycle(np.inf, np.inf, np.inf, np.inf), 0
    for cycles in range(MOST_CYCLES):
        more_1 = more_2 = bundles = periods = at_end = emptied = 0.0
        used = 0
        for start in range(count):
            x, reached = starts[start, 0], starts[start, 1]
            for period in range(len(policy)):
                curve = policy[len(policy) - 1 - period]
                at = vertex_after(curve, x)
                draw_1 = read_before(curve, at, x, DRAW_1)
                drawn = draw_1 + read_before(curve, at, x, DRAW_2)
                more_1 += reached * (read_before(curve, at, x, CONSUMED_1) - regular_1)
                more_2 += reached * (read_before(curve, at, x, CONSUMED_2) - regular_2)
                bundles += reached * draw_1
                if period and drawn < nothing:
                    break
                periods += reached
                at_end += reached * drawn if period == len(policy) - 1 else 0.0
                x = read_before(curve, at, x, OUTGOING)
                if period:  # a promotion may come next, and find this imbalance
                    found = reached * (1 - shopper.stay_regular)
                    slot = min(max(int((x - lowest) / width), 0), bins)
                    if mass[slot] == 0 and found > 0:
                        filled[used], used = slot, used + 1
                    mass[slot] += found
                    moment[slot] += found * x
                    reached -= found
            emptied += reached
        cycle = Cycle(more_1, more_2, bundles, periods)
        change = abs(more_1 - before.more_1) + abs(more_2 - before.more_2)
        noise = x_unit * periods * (1 + (cycles / 100) ** 2)  # a value can flit between two bins
        calm = calm + 1 if change + abs(bundles - before.bundles) < noise else 0
        if calm == 2:
            return cycle, at_end
        before, count = cycle, used + 1
        starts[0, 0], starts[0, 1] = 0.0, emptied
        for index in range(used):
            slot = filled[index]
            starts[index + 1, 0], starts[index + 1, 1] = moment[slot] / mass[slot], mass[slot]
            mass[slot] = moment[slot] = 0.0
    raise ArithmeticError("the customer's long run did not settle")


@kernel
def cycles_of(shoppers: Array, tolerance: float) -> Array:
    """A `Cycle` for each row, which holds the fields of a `Shopper`, and then 1 for a guess."""
    cycles = np.empty((len(shoppers), 5))
    for row in range(len(shoppers)):
        shopper = shopper_from(shoppers[row])
        cycle, guess, is_exact = steady_cycle(shopper)
        if not is_exact and tolerance < GUESS:
            cycle = general_cycle(shopper, guess, tolerance)[0]
        for field in range(4):
            cycles[row, field] = cycle[field]
        cycles[row, 4] = not is_exact and tolerance >= GUESS
    return cycles
