"""Each strategy's gain over S/I/NT, and which strategy is best."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure
from bundlesim.contract.study import Run
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES, Strategy
from bundlesim.models.gains import percent_gain
from bundlesim.studies.chapter3.solver import revenue_column
from bundlesim.studies.shares import SHARE_WORDS

ACCURACY = 1e-5
"""Revenues closer than this, relative to their size, are a tie."""


def _gain_of(strategy: Strategy) -> Measure:
    return Measure(
        f"gain_pct_{strategy.suffix}",
        strategy.short_name.capitalize(),
        f"The gain from a {strategy.short_name} discount",
        is_rival=True,
    )


UNTARGETED = Measure("untargeted", "", "What the best untargeted strategy gives up", "Loss (%)")


def _headline(strategies: Sequence[Strategy]) -> Headline:
    """Of some strategies, S/I/NT first."""
    simplest_first = sorted(strategies, key=lambda strategy: strategy.complexity)
    gains = {strategy: _gain_of(strategy) for strategy in strategies[1:]}

    def evaluate(rows: pd.DataFrame, assumptions: Mapping[str, object]) -> pd.DataFrame:
        revenue = rows[[revenue_column(strategy) for strategy in simplest_first]].to_numpy()
        best = revenue.max(axis=1)
        values = {
            gain.name: percent_gain(rows[revenue_column(strategy)].to_numpy(), revenue[:, 0])
            for strategy, gain in gains.items()
        }
        untargeted = revenue[:, [not strategy.targeted for strategy in simplest_first]].max(axis=1)
        values[UNTARGETED.name] = -percent_gain(untargeted, best)
        is_best = revenue >= (best - ACCURACY * np.abs(best))[:, None]
        values[CHOICE] = is_best.argmax(axis=1).astype("int8")
        return pd.DataFrame(values, rows.index)

    discounts = (f"a {strategy.short_name} discount" for strategy in simplest_first[1:])
    return Headline(
        title="Mean gain of each kind of discount over one fixed price for all",
        measures=tuple(gains.values()),
        choices=("one fixed price for all", *discounts),
        codes=tuple(strategy.label for strategy in simplest_first),
        columns=tuple(map(revenue_column, strategies)),
        evaluate=evaluate,
        undefined="with no revenue at one fixed price, and so no percentage",
        forgone=UNTARGETED,
        names=SHARE_WORDS | {"chapter3-whole-prices": "whole-number prices"},
    )


def has_one_product(run: Run) -> bool:
    """Whether its segments value no secondary product, so that it has no bundles."""
    segments = run.manifest["config"].get("segments", {})
    return any("secondary" not in segment for segment in segments.values())


def strategies_of(run: Run) -> list[Strategy]:
    """Those that it solved."""
    return [kind for kind in STRATEGIES if revenue_column(kind) in run.manifest["columns"]]


def headline_for(run: Run) -> Headline:
    """With only the strategies that the run's market has."""
    has_bundles = not has_one_product(run)
    return _headline([kind for kind in strategies_of(run) if has_bundles or not kind.bundle])


HEADLINE = _headline(STRATEGIES)
