"""Each strategy's gain over S/I/NT, and which strategy is best."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure, simplest_near_best
from bundlesim.contract.manifest import (
    RunLayout,
)
from bundlesim.models.dynamic_pricing.strategies import (
    FIXED_BUNDLE,
    SINGLE_PRICE,
    STRATEGIES,
    Strategy,
)
from bundlesim.models.gains import percent_gain
from bundlesim.studies.chapter3.run.solver import revenue_column
from bundlesim.studies.shares import SHARE_WORDS


def _gain_measure(strategy: Strategy) -> Measure:
    return Measure(
        f"gain_pct_{strategy.suffix}",
        strategy.short_name.capitalize(),
        f"The gain from a {strategy.short_name} discount",
        is_rival=True,
    )


UNTARGETED = Measure("untargeted", "", "What the best untargeted strategy gives up", "Loss (%)")
REVIEWED = Measure(
    "reviewed",
    "",
    "What the best offer that a shop can run gives up against the best strategy",
    "Loss (%)",
)
CALENDAR = Measure("gain_pct_calendar_i", "Calendar", "The gain from a calendar", is_rival=True)
BUNDLE_CALENDAR = Measure(
    "gain_pct_calendar_b", "Bundle calendar", "The gain from a bundle calendar", is_rival=True
)


def _build_headline(strategies: Sequence[Strategy]) -> Headline:
    """Build the measures and choices for the given strategies, of which S/I/NT must be first."""
    simplest_first = sorted(strategies, key=lambda strategy: strategy.complexity)
    gains = {strategy: _gain_measure(strategy) for strategy in strategies[1:]}

    def evaluate(rows: pd.DataFrame, assumptions: Mapping[str, object]) -> pd.DataFrame:
        revenue = rows[[revenue_column(strategy) for strategy in simplest_first]].to_numpy()
        revenue = np.nan_to_num(revenue, nan=-np.inf)  # a strategy that was left out
        best = revenue.max(axis=1)
        values = {
            gain.name: percent_gain(rows[revenue_column(strategy)].to_numpy(), revenue[:, 0])
            for strategy, gain in gains.items()
        }
        untargeted = revenue[:, [not strategy.targeted for strategy in simplest_first]].max(axis=1)
        values[UNTARGETED.name] = -percent_gain(untargeted, best)
        values[CHOICE] = simplest_near_best(revenue, today=revenue[:, 0]).astype(np.int8)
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


def _with_calendars(strategies: Headline, has_bundles: bool) -> Headline:
    """Add the calendars as measures, and limit the choices to calendars and fixed offers."""
    offers = {revenue_column(SINGLE_PRICE): ("S/I/NT", "one fixed price for all")}
    calendars = {"revenue_calendar_i": CALENDAR}
    if has_bundles:
        offers[revenue_column(FIXED_BUNDLE)] = ("S/B/NT", "a fixed bundle discount")
        calendars["revenue_calendar_b"] = BUNDLE_CALENDAR
    for column, gain in calendars.items():
        offers[column] = (gain.label.lower().replace(" ", "\n"), f"a {gain.label.lower()}")
    columns = tuple(dict.fromkeys([*strategies.columns, *calendars]))

    def evaluate(rows: pd.DataFrame, assumptions: Mapping[str, object]) -> pd.DataFrame:
        values = strategies.evaluate(rows, assumptions)
        base = rows[revenue_column(SINGLE_PRICE)].to_numpy()
        for column, gain in calendars.items():
            values[gain.name] = percent_gain(rows[column].to_numpy(), base)
        revenue = rows[list(offers)].fillna(-np.inf).to_numpy()
        best = rows[list(columns)].max(axis=1).to_numpy()
        values[REVIEWED.name] = -percent_gain(revenue.max(axis=1), best)
        values[CHOICE] = simplest_near_best(revenue, today=base).astype(np.int8)
        return values

    compared = (replace(measure, can_lead=False) for measure in strategies.measures)
    return replace(
        strategies,
        measures=(*calendars.values(), *compared),
        codes=tuple(code for code, _ in offers.values()),
        choices=tuple(words for _, words in offers.values()),
        columns=columns,
        evaluate=evaluate,
        forgone=REVIEWED,
    )


def has_calendars(manifest: RunLayout) -> bool:
    """Return whether a run has price reviews."""
    return "revenue_calendar_i" in manifest["columns"]


def has_one_product(manifest: RunLayout) -> bool:
    """Return whether a run's market has no secondary product, and therefore no bundles."""
    config = manifest["config"]
    if "price_test" in config:
        return "secondary_price" not in config["price_test"][0]
    return any("secondary" not in segment for segment in config.get("segments", {}).values())


def strategies_of(manifest: RunLayout) -> list[Strategy]:
    """Return the strategies that a run solved."""
    return [kind for kind in STRATEGIES if revenue_column(kind) in manifest["columns"]]


def headline_for(manifest: RunLayout) -> Headline:
    """Return the measures and choices for the strategies that apply to a run's market."""
    has_bundles = not has_one_product(manifest)
    solved = strategies_of(manifest)
    headline = _build_headline([kind for kind in solved if has_bundles or not kind.bundle])
    return _with_calendars(headline, has_bundles) if has_calendars(manifest) else headline


HEADLINE = _build_headline(STRATEGIES)
