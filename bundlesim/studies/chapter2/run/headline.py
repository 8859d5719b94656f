"""Chapter 2's measures: each party's change in profit from individual to bundle discount."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure

MEASURES = tuple(
    Measure(
        f"{party}_change_pct",
        f"{party.capitalize()}'s profit",
        f"The {party}'s gain from the bundle",
        "Change in profit (%)",
    )
    for party in ("seller", "buyer")
)
CHANGES = [measure.name for measure in MEASURES]


def _compute_measures(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> pd.DataFrame:
    """Compute the measures. The bundle is best if the seller gains and the buyer accepts it."""
    is_open = (rows["buyer_profit_bundle"] >= rows["buyer_profit_regular"]) & (
        rows["bundle_discount"] >= 0
    )
    is_averaged = (rows["buyer_change_pct"] > 0) | (assumptions["average_over"] == "all")
    best = is_open & (rows["seller_change_pct"] > 0)
    return rows[CHANGES].where(is_averaged, axis=0).assign(**{CHOICE: best.astype("int8")})


HEADLINE = Headline(
    title="Mean change from the individual discount to the bundle",
    measures=MEASURES,
    choices=("the individual discount", "the bundle"),
    codes=("individual", "bundle"),
    columns=(*CHANGES, "buyer_profit_bundle", "buyer_profit_regular", "bundle_discount"),
    evaluate=_compute_measures,
    undefined="where the buyer does not prefer the bundle, as average_over asks",
    names={"chapter2-example": "worked example"},
)
