"""Each strategy's gain over S/I/NT, and which strategy is best."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure
from bundlesim.models.dynamic_pricing.market import STRATEGIES, Strategy
from bundlesim.studies.chapter3.solver import revenue_column
from bundlesim.studies.shares import SHARE_WORDS

ACCURACY = 1e-5
"""Revenues closer than this, relative to their size, are a tie."""


def complexity(strategy: Strategy) -> tuple[int, bool]:
    """Sorts the simpler strategy first."""
    return strategy.dynamic + strategy.targeted + strategy.bundle, strategy.dynamic


def short_name(strategy: Strategy) -> str:
    """Such as "dynamic targeted bundle"."""
    words = ["dynamic" if strategy.dynamic else "fixed", *["targeted"] * strategy.targeted]
    return " ".join(words + ["bundle"] * strategy.bundle)


SIMPLEST_FIRST = sorted(STRATEGIES, key=complexity)
GAINS = {
    each: Measure(
        revenue_column(each).replace("revenue", "gain_pct"),
        short_name(each).capitalize(),
        f"The gain from a {short_name(each)} discount",
        is_rival=True,
    )
    for each in STRATEGIES[1:]
}
UNTARGETED = Measure("untargeted", "", "What the best untargeted strategy gives up", "Loss (%)")


def _evaluate(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> pd.DataFrame:
    revenue = rows[[revenue_column(each) for each in SIMPLEST_FIRST]].to_numpy()
    best, base = revenue.max(axis=1), np.where(revenue[:, 0] > 0, revenue[:, 0], np.nan)
    values = {x.name: 100 * (rows[revenue_column(each)] / base - 1) for each, x in GAINS.items()}
    untargeted = revenue[:, [not each.targeted for each in SIMPLEST_FIRST]].max(axis=1)
    lost = 100 * (1 - untargeted / np.where(best > 0, best, np.nan))
    choice = (revenue >= (best - ACCURACY * np.abs(best))[:, None]).argmax(axis=1).astype("int8")
    return pd.DataFrame(values).assign(**{UNTARGETED.name: lost, CHOICE: choice})


HEADLINE = Headline(
    "Mean gain of each kind of discount over one fixed price for all",
    tuple(GAINS.values()),
    choices=(
        "one fixed price for all",
        *(f"a {short_name(x)} discount" for x in SIMPLEST_FIRST[1:]),
    ),
    codes=tuple(each.label for each in SIMPLEST_FIRST),
    columns=tuple(map(revenue_column, STRATEGIES)),
    evaluate=_evaluate,
    undefined="with no revenue at one fixed price, and so no percentage",
    forgone=UNTARGETED,
    names=SHARE_WORDS | {"chapter3-whole-prices": "whole-number prices"},
)
