"""The conclusions of Section 3.6 as tests."""

import pandas as pd

from bundlesim.contract.exhibits import Claim, format_numbers
from bundlesim.studies.claims import IS_FLAT, IS_NEGLIGIBLE, NEGLIGIBLE, falls, is_flat, rises


def contrasts(gains: pd.DataFrame) -> pd.DataFrame:
    """Compute the effect of each pricing instrument from the strategies' gains over S/I/NT."""
    return pd.DataFrame(
        {
            "bundle": gains["S/B/NT"],
            "dynamic": gains["D/I/NT"],
            "dynamic bundle": gains["D/B/NT"],
            "dynamic bundle interaction": gains["D/B/NT"] - gains["S/B/NT"] - gains["D/I/NT"],
            "static targeting": gains["S/I/T"],
            "static bundle targeting": gains["S/B/T"] - gains["S/B/NT"],
            "dynamic targeting": gains["D/B/T"] - gains["D/B/NT"],
            "everything": gains["D/B/T"],
        }
    )


def claims(by_load: pd.DataFrame, by_bin: pd.DataFrame) -> list[Claim]:
    """Test the chapter's conclusions on `contrasts`, sorted by load and by similarity."""
    static = by_load[["static targeting", "static bundle targeting"]]
    tests = [
        (
            "Bundle discounts gain most when stock is high",
            "S/B/NT rises with L",
            rises(by_load["bundle"]),
            format_numbers(by_load["bundle"]),
        ),
        (
            "Bundle discounts gain most when valuations are negatively correlated",
            "S/B/NT falls from each similarity bin to the next",
            falls(by_bin["bundle"]),
            format_numbers(by_bin["bundle"]),
        ),
        (
            "Dynamic discounts gain most when stock is low",
            "D/I/NT falls with L",
            falls(by_load["dynamic"]),
            format_numbers(by_load["dynamic"]),
        ),
        (
            "Correlation has no bearing on dynamic discounts",
            f"over the bins, D/I/NT's {IS_FLAT}",
            is_flat(by_bin["dynamic"]),
            format_numbers(by_bin["dynamic"]),
        ),
        (
            "Dynamic bundle discounts gain at every level of stock",
            f"D/B/NT is never {IS_NEGLIGIBLE}",
            bool((by_load["dynamic bundle"] >= NEGLIGIBLE).all()),
            format_numbers(by_load["dynamic bundle"]),
        ),
        (
            "Dynamic bundle discounts gain less under positive correlation",
            "D/B/NT falls from each bin to the next",
            falls(by_bin["dynamic bundle"]),
            format_numbers(by_bin["dynamic bundle"]),
        ),
        (
            "Static targeting has no impact",
            f"S/I/T and S/B/T - S/B/NT are {IS_NEGLIGIBLE} at every L",
            bool((static < NEGLIGIBLE).all(axis=None)),
            " and ".join(format_numbers(static[name]) for name in static),
        ),
        (
            "Dynamic targeting gains most with high stock and positive correlation",
            "D/B/T - D/B/NT rises with L and from bin to bin",
            rises(by_load["dynamic targeting"]) and rises(by_bin["dynamic targeting"]),
            f"{format_numbers(by_load['dynamic targeting'])} and "
            f"{format_numbers(by_bin['dynamic targeting'])}",
        ),
        (
            "Targeting pays mainly when it is dynamic",
            "at every L, targeting adds at least twice as much to D/B as to S/B",
            bool((by_load["dynamic targeting"] >= 2 * by_load["static bundle targeting"]).all()),
            f"{format_numbers(by_load['dynamic targeting'])} against "
            + format_numbers(by_load["static bundle targeting"]),
        ),
        (
            "The gain of D/B/T does not depend on stock",
            f"over L, its {IS_FLAT}",
            is_flat(by_load["everything"]),
            format_numbers(by_load["everything"]),
        ),
        (
            "The gain of D/B/T does not depend on correlation",
            f"over the bins, its {IS_FLAT}",
            is_flat(by_bin["everything"]),
            format_numbers(by_bin["everything"]),
        ),
    ]
    return [Claim("3.6", *test) for test in tests]
