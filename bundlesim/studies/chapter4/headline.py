"""The gain from promoting, and how often to promote."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure
from bundlesim.studies.shares import SHARE_WORDS

COLUMNS = ("gain_pct", "promotion_frequency")


def _evaluate(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> pd.DataFrame:
    return rows[list(COLUMNS)].assign(**{CHOICE: (rows[COLUMNS[1]] > 0).astype("int8")})


HEADLINE = Headline(
    "The best promotion against regular prices, on average",
    (
        Measure(COLUMNS[0], "Gain", "The gain from promoting"),
        Measure(
            name=COLUMNS[1],
            label="Frequency",
            title="How often to promote",
            axis="Share of periods",
            unit="",
            digits=3,
        ),
    ),
    choices=("not to promote", "to promote"),
    codes=("no", "promote"),
    columns=COLUMNS,
    evaluate=_evaluate,
    undefined="with no revenue at regular prices, and so no percentage",
    names=SHARE_WORDS,
)
