"""The chapter's own optimum, which gives the keys beside `recommendation["plan"]`.

The recommended plan does not depend on it, so it is computed only when it is needed.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from bundlesim.advice.ladder import allow_unchanged_prices
from bundlesim.advice.recommendation import Record, robustness_record, step_values
from bundlesim.advice.scenarios import Scenarios, ScenarioValues, robustness_of
from bundlesim.contract.advice import ChapterOptimum, LongTable, Section, Step
from bundlesim.contract.headline import simplest_near_best


@dataclass(frozen=True, kw_only=True)
class OptimumPart:
    """What the optimum adds to the recommendation and to the page."""

    keys: Record
    details: Section = Section()
    unshown: Section = Section()
    long_tables: Mapping[str, LongTable]


def optimum_part(optimum: ChapterOptimum, scenarios: Scenarios | None) -> OptimumPart:
    """Build the optimum's steps, and test its promotion in the scenarios that the user listed."""
    today, promote = optimum.at_todays_prices
    reprice, both = optimum.at_new_prices
    ladder = allow_unchanged_prices(
        {Step.TODAY: today, Step.REPRICE: reprice, Step.PROMOTE: promote, Step.BOTH: both}
    )
    step = list(Step)[int(simplest_near_best([ladder[step].value for step in Step], today.value))]
    keys: Record = {
        **optimum.keys,
        "ladder": step_values(ladder),
        "rung": step.value,
        "on_bounds": list(optimum.on_bounds),
    }
    if scenarios:
        robustness = robustness_of(
            ScenarioValues(scenarios),
            today.plan,
            promote.plan,
            rivals=[*promote.plan.shallower(), *optimum.rivals()],
            repriced=ladder[step].plan if ladder[step].is_repriced else None,
        )
        keys["robustness"] = robustness_record(robustness)
    return OptimumPart(
        keys=keys,
        details=optimum.workings,
        unshown=optimum.unshown,
        long_tables=optimum.long_tables,
    )
