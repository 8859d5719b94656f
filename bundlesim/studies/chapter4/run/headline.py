"""The gain from promoting and how often to promote, or which kind of offer is best."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure, simplest_near_best
from bundlesim.contract.manifest import (
    RunLayout,
)
from bundlesim.models.gains import percent_gain
from bundlesim.studies.shares import SHARE_WORDS

COLUMNS = ("gain_pct", "promotion_frequency")


class Kind(NamedTuple):
    """A kind of offer that a retailer can make."""

    code: str
    words: str


SIMPLEST_FIRST = {
    "regular": Kind("none", "no offer"),
    "everyday_bundle": Kind("everyday", "an everyday bundle"),
    "reprice": Kind("reprice", "new regular prices"),
    "pure_bundle": Kind("pure", "a pure bundle"),
    "mixed_bundle": Kind("mixed", "a mixed bundle"),
    "promotion": Kind("promotion", "a promotion"),
}


def _compute_measures(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> pd.DataFrame:
    return rows[list(COLUMNS)].assign(**{CHOICE: (rows[COLUMNS[1]] > 0).astype("int8")})


HEADLINE = Headline(
    title="The best promotion against regular prices, on average",
    measures=(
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
    evaluate=_compute_measures,
    undefined="with no revenue at regular prices, and so no percentage",
    names=SHARE_WORDS,
)


def headline_for(manifest: RunLayout) -> Headline:
    """Return a run's headline, which compares the kinds of offer if `offers` was given."""
    solved = manifest["columns"]
    kinds = {name: kind for name, kind in SIMPLEST_FIRST.items() if f"revenue_{name}" in solved}
    if kinds.keys() == {"regular", "promotion"}:
        return HEADLINE
    columns = [f"revenue_{name}" for name in kinds]
    gains = {
        f"revenue_{name}": Measure(
            f"gain_pct_{name}", kind.code.capitalize(), f"The gain from {kind.words}", is_rival=True
        )
        for name, kind in kinds.items()
        if name != "regular"
    }

    def evaluate(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> pd.DataFrame:
        regular = rows["revenue_regular"].to_numpy()
        values = {
            gain.name: percent_gain(rows[column].to_numpy(), regular)
            for column, gain in gains.items()
        }
        values[CHOICE] = simplest_near_best(rows[columns].to_numpy(), today=regular).astype("int8")
        return pd.DataFrame(values, rows.index)

    return replace(
        HEADLINE,
        title="Mean gain of each kind of offer over the regular prices in use",
        measures=tuple(gains.values()),
        choices=tuple(kind.words for kind in kinds.values()),
        codes=tuple(kind.code for kind in kinds.values()),
        columns=tuple(columns),
        evaluate=evaluate,
    )
