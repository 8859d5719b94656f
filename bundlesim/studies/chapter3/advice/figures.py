"""A policy as a table and as a figure."""

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Figure, Panel, Surface
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.policy import Policy
from bundlesim.studies.chapter3.advice.problem import SeasonProblem, states_of

MOST_PANELS = 12
MOST_PIXELS = 600
"""The limit on the states drawn along an axis. A longer season is subsampled."""


def opening_discounts(problem: SeasonProblem, policy: Policy) -> dict[str, float]:
    """Return each segment's discount in the first period."""
    opening = policy.discounts[:, -1, -1, -1]
    return {name: float(opening[segment]) for name, segment in problem.audiences.items()}


def policy_frame(problem: SeasonProblem, policy: Policy, is_brief: bool = False) -> pd.DataFrame:
    """Tabulate a policy with one row per state, or only the opening state if `is_brief`."""
    if not is_brief:
        discounts = _discounts_by_state(problem.market, policy)
        periods, stock, others = np.indices(discounts.shape[1:])[:, ::-1].reshape(3, -1)
    else:  # the opening state stands for all
        discounts = policy.discounts
        periods, stock, others = np.array(states_of(problem.market))[:, None] - 1
    columns = {"periods_to_go": periods + 1}
    if problem.market.is_limited[0]:
        columns["stock"] = stock + 1
    if problem.market.is_scarce[0]:
        columns["secondary_stock"] = others
    for name, segment in problem.audiences.items():
        columns[f"discount_{name}"] = discounts[segment, ::-1].ravel().round(6)
    return pd.DataFrame(columns)


def policy_figure(
    name: str, problem: SeasonProblem, policy: Policy, prices_in_words: str
) -> Figure:
    """Plot each segment's discount by time and stock, and by both stocks if there are two."""
    discounts = _discounts_by_state(problem.market, policy)
    periods, stock, others = (np.arange(size) for size in discounts.shape[1:])
    halfway = len(periods) // 2
    is_scarce = problem.market.is_scarce[0]

    def surface(title: str, x_label: str, across: Array, values: Array) -> Surface:
        up = len(stock) // MOST_PIXELS + 1
        right = len(across) // MOST_PIXELS + 1
        return Surface(
            title=title,
            x_label=x_label,
            y_label=f"Stock of {problem.names[0]}",
            x=across[::right],
            y=stock[::up] + 1,
            values=values[::up, ::right],
            colour_label="Amount off",
            limits=(0.0, float(policy.discounts.max()) or 1.0),
        )

    groups = problem.audiences if policy.strategy.targeted else {"All customers": 0}
    panels: list[Panel] = []
    for group, segment in groups.items():
        own = discounts[segment]
        title = f"{group}, full stock of {problem.names[1]}" if is_scarce else group
        panels.append(surface(title, "Periods to go", periods + 1, own[:, :, -1].T))
        if is_scarce:
            title = f"{group}, {halfway + 1} periods to go"
            panels.append(surface(title, f"Stock of {problem.names[1]}", others, own[halfway]))
    what = "the pair" if policy.strategy.bundle else problem.names[0]
    return Figure(
        name,
        f"Discounts on {what}, at {prices_in_words}",
        panels[:MOST_PANELS],
        panel_size=(4.2, 3.4) if len(panels) > 1 else (6.4, 3.8),
        columns=2 if is_scarce else 0,
    )


def _discounts_by_state(market: Market, policy: Policy) -> Array:
    """Return the discounts with shape (segments, T, Y, Z + 1), and none on a sold-out bundle."""
    discounts = np.broadcast_to(policy.discounts, (len(policy.discounts), *states_of(market)))
    if market.is_scarce[0] and policy.strategy.bundle:
        return np.asarray(discounts * (np.arange(discounts.shape[-1]) > 0))
    return discounts
