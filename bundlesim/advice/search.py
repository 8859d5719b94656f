"""A local search for the prices that maximise a plan's mean value over the scenarios."""

from collections.abc import Callable, Iterator, Sequence

from bundlesim.advice.rules import PriceRules
from bundlesim.contract.advice import Plan

MOVES = (0.16, 0.08, 0.04, 0.02, 0.01)
"""The step sizes as fractions of a price. The optimum is flat, so finer steps add under 1e-4."""
ONE_STEP = (0.0,)
"""A move to the next price on the grid."""
MIN_IMPROVEMENT = 2e-5
"""The smallest relative gain in value for which the search moves."""


def improve_prices(
    plan: Plan,
    keys: Sequence[str],
    rules: PriceRules,
    worth: Callable[[Plan], float],
    moves: Sequence[float] = MOVES,
) -> Plan:
    """Improve the prices under `keys` by a pattern search with a limit on evaluations."""
    tried = {tuple(plan.prices.values())}
    for move in moves:
        has_moved = True
        while has_moved:
            has_moved = False
            for prices in _neighbouring_prices(plan, keys, rules, move):
                if tuple(prices.values()) in tried or len(tried) > plan.max_evaluations:
                    continue
                tried.add(tuple(prices.values()))
                trial = plan.with_prices(prices)
                enough = worth(plan) + MIN_IMPROVEMENT * abs(worth(plan))
                if trial and rules.allow(trial) and worth(trial) > enough:
                    plan = trial
                    has_moved = True
                    break
    return plan


def _neighbouring_prices(
    plan: Plan, keys: Sequence[str], rules: PriceRules, move: float
) -> Iterator[dict[str, float]]:
    """Yield the prices moved up and down by at least one step, together and then singly."""
    prices = plan.prices
    for group in (keys, *([key] for key in keys)):
        for direction, side in ((1, -1), (-1, 0)):
            moved = {}
            for key in group:
                distance = max(move * prices[key], rules.grid.step / 2)
                moved[key] = rules.options(key, prices[key] + direction * distance)[side]
            if all(price > 0 for price in moved.values()):
                yield prices | moved
