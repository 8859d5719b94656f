"""A policy as a table and as a figure."""

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Figure, Panel, Surface
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.models.dynamic_pricing.policy import Policy

MOST_PANELS = 12


def every_state(market: Market, policy: Policy) -> Array:
    """The discounts (segments, T, Y, Z + 1), with an axis of one for a stock that is unlimited."""
    stock = market.sellable[0] if market.is_limited[0] else 1
    others = market.secondary_inventory[0] + 1 if market.is_scarce[0] else 1
    discounts = np.broadcast_to(
        policy.discounts, (len(policy.discounts), market.horizon[0], stock, others)
    )
    if market.is_scarce[0] and policy.strategy.bundle:
        return np.asarray(discounts * (np.arange(others) > 0))
    return discounts


def policy_frame(market: Market, discounts: Array, segments: list[str]) -> pd.DataFrame:
    """A row for each state, from the first period on."""
    periods, stock, others = np.indices(discounts.shape[1:])[:, ::-1].reshape(3, -1)
    states = {"periods_to_go": periods + 1}
    states |= {"stock": stock + 1} if market.is_limited[0] else {}
    states |= {"secondary_stock": others} if market.is_scarce[0] else {}
    rows = discounts[:, ::-1].reshape(len(segments), -1).round(6)
    return pd.DataFrame(
        states | {f"discount_{x}": row for x, row in zip(segments, rows, strict=True)}
    )


def policy_figure(market: Market, policy: Policy, discounts: Array, segments: list[str]) -> Figure:
    """Each segment's discount by time and stock, and with two stocks also by both at mid-season."""
    names = segments if policy.strategy.targeted else ["All customers"]
    periods, stock, others = (np.arange(size) for size in discounts.shape[1:])
    limits, half = (0.0, float(discounts.max()) or 1.0), len(periods) // 2
    panels: list[Panel] = []
    for name, own in zip(names, discounts, strict=False):
        views = [(name, "Periods to go", "Stock", periods + 1, stock + 1, own[:, :, -1].T)]
        if market.is_scarce[0]:
            views = [(f"{name}, full secondary stock", *views[0][1:])]
            title = f"{name}, {half + 1} periods to go"
            views.append((title, "Secondary stock", "Stock", others, stock + 1, own[half]))
        panels += [Surface(*view, "Discount", limits=limits) for view in views]
    size = (4.2, 3.4) if len(panels) > 1 else (6.4, 4.2)
    title, columns = f"Discounts under {policy.strategy.label}", 2 if market.is_scarce[0] else 0
    return Figure("Policy", title, panels[:MOST_PANELS], panel_size=size, columns=columns)
