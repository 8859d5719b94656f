"""The conclusions of Section 2.6, and two statements of Section 2.5.1, as tests."""

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Claim, format_numbers
from bundlesim.studies.chapter2.replication.cluster_exhibits import MEASURES, Scenario
from bundlesim.studies.claims import IS_NEGLIGIBLE, NEGLIGIBLE


def claims(scenarios: dict[str, Scenario]) -> list[Claim]:
    """Test the chapter's conclusions on scenarios in the order of Figures 2.3 to 2.6."""
    every = list(scenarios.values())

    def of_clusters(statistic: str) -> "pd.Series[float]":
        return pd.Series(np.concatenate([scenario.values(statistic) for scenario in every]))

    def quadrant_means(demand: str, price: str, column: str) -> list[float]:
        means = []
        for rows in (scenario.rows for scenario in every):
            inside = rows["demand_band"].isin([f"1{demand}", f"2{demand}"])
            inside &= rows["price_band"].isin([f"1{price}", f"2{price}"])
            is_share = rows[column].dtype == bool
            means.append(rows[column][inside & (rows["is_averaged"] | is_share)].mean())
        return means

    both = of_clusters("both gain")
    prefers = of_clusters("buyer prefers")
    medians = [pd.Series(scenario.values("seller change, median")).dropna() for scenario in every]
    spreads = [median.max() - median.min() for median in medians]
    slow_gains = 100 * np.array(quadrant_means("-", "+", "both gain"))
    slow = np.array(quadrant_means("-", "+", "secondary_forward_buy_periods"))
    fast = np.array(quadrant_means("+", "-", "secondary_forward_buy_periods"))
    cycles = np.array([scenario.rows["forward_buy_cycles"].iloc[0] for scenario in every])
    widths = pd.concat(
        (of_clusters(f"{label}, 95% high") / of_clusters(label) - 1).abs().dropna()
        for label in MEASURES.values()
    )
    conclusions = [
        (
            "A bundle can be the more effective promotion",
            "both parties gain in most instances of at least one cluster",
            bool((both > 50).any()),
            f"{(both > 50).sum()} of {len(both)} clusters and scenarios; at best {both.max():.0f}%",
        ),
        (
            "Its effect depends on the products and the composition",
            f"in some scenario the span of the median seller changes is not {IS_NEGLIGIBLE}",
            max(spreads) >= NEGLIGIBLE,
            f"spans {format_numbers(spreads)}",
        ),
        (
            "It is effective for a slow, expensive target",
            "there both parties gain in most instances of at least one scenario",
            bool((slow_gains > 50).any()),
            format_numbers(slow_gains, 0, "%"),
        ),
        (
            "For such a target it need not shift much secondary stock",
            "at 2:1 the secondary's mean forward-buy is under t periods",
            bool((slow < cycles)[1::2].all()),
            f"periods {format_numbers(slow, 1)}",
        ),
        (
            "For a fast target it shifts much secondary stock, unless the composition offsets that",
            "for a fast, cheap target the mean is over t periods at 1:1, and lower at 2:1",
            bool((fast > cycles)[::2].all() and (fast[1::2] < fast[::2]).all()),
            f"periods {format_numbers(fast, 1)}",
        ),
    ]
    statements = [
        (
            "The buyer prefers the bundle in most clusters",
            "she does so in most instances of most clusters",
            bool((prefers > 50).mean() > 0.5),
            f"{(prefers > 50).sum()} of {len(prefers)} clusters and scenarios",
        ),
        (
            "The 95% intervals lie within 1% of the cluster means",
            "all of them do",
            bool((widths <= 0.01).all()),
            f"{(widths <= 0.01).sum()} of {len(widths)} do",
        ),
    ]
    return [
        *(Claim("2.6", *test) for test in conclusions),
        *(Claim("2.5.1", *test) for test in statements),
    ]
