"""Move a plan's prices to where its mean over the plausible markets is highest."""

from collections.abc import Callable, Iterator, Sequence

from bundlesim.advice.rules import PriceRules
from bundlesim.contract.advice import Plan

MOVES = (0.16, 0.08, 0.04, 0.02, 0.01)
"""As shares of a price. The top is so flat that a finer move adds under 1e-4."""
ONE_STEP = (0.0,)
"""A move to the next price on the grid."""
MIN_IMPROVEMENT = 2e-5
"""As a share of the plan's value."""


def improve_prices(
    plan: Plan,
    keys: Sequence[str],
    rules: PriceRules,
    worth: Callable[[Plan], float],
    moves: Sequence[float] = MOVES,
) -> Plan:
    """A pattern search over the prices under `keys`, of at most `plan.most_trials` plans."""
    tried = {tuple(plan.prices.values())}
    for move in moves:
        has_moved = True
        while has_moved:
            has_moved = False
            for prices in _neighbours(plan, keys, rules, move):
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


def _neighbours(
    plan: Plan, keys: Sequence[str], rules: PriceRules, move: float
) -> Iterator[dict[str, float]]:
    """All prices together, and then each alone. Each moves at least to the next on the grid."""
    prices = plan.prices
    for group in (keys, *([key] for key in keys)):
        for direction, side in ((1, -1), (-1, 0)):
            moved = {}
            for key in group:
                distance = max(move * prices[key], rules.grid.step / 2)
                moved[key] = rules.options(key, prices[key] + direction * distance)[side]
            if all(price > 0 for price in moved.values()):
                yield prices | moved
