"""The chapter's own optimum: the released keys beside `recommendation.plan`.

The plan depends on nothing here, and nothing here is computed until it is read.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any

from bundlesim.advice.doubts import Markets, Valuer, robustness_of
from bundlesim.advice.ladder import with_the_choice_to_change_less
from bundlesim.advice.recommendation import Record, robustness_record, step_values
from bundlesim.contract.advice import ChapterOptimum, LongTable, Section, Step
from bundlesim.contract.headline import simplest_good


@dataclass(frozen=True, kw_only=True)
class OptimumPart:
    """What the optimum adds to the recommendation and to the page."""

    keys: Record
    details: Section = Section()
    unshown: Section = Section()
    long_tables: Mapping[str, LongTable]


def optimum_part(optimum: ChapterOptimum, doubts: Markets | None) -> OptimumPart:
    """Its ladder, and how its promotion fares under the doubts that the user listed."""
    today, promote = optimum.at_todays_prices
    reprice, both = optimum.at_new_prices
    ladder = with_the_choice_to_change_less(
        {Step.TODAY: today, Step.REPRICE: reprice, Step.PROMOTE: promote, Step.BOTH: both}
    )
    step = list(Step)[int(simplest_good([ladder[step].value for step in Step], today.value))]
    keys: Record = {
        **optimum.keys,
        "ladder": step_values(ladder),
        "rung": step.value,
        "on_bounds": list(optimum.on_bounds),
    }
    if doubts:
        robustness = robustness_of(
            Valuer(doubts),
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


def _once_complete(method: Callable[..., Any]) -> Any:
    @wraps(method)
    def call(self: "Recommendation", *arguments: object) -> object:
        return method(self._completed(), *arguments)

    return call


class Recommendation(dict[str, Any]):
    """A plain dict, except that it fetches the optimum's keys when any is first needed."""

    def __init__(self, known: Mapping[str, Any], rest: Callable[[], Mapping[str, Any]]) -> None:
        super().__init__(known)
        self._rest: Callable[[], Mapping[str, Any]] | None = rest

    def _completed(self) -> "Recommendation":
        rest, self._rest = self._rest, None
        for key, value in rest().items() if rest else ():
            super().setdefault(key, value)
        return self

    def __missing__(self, key: str) -> Any:
        if key not in self:
            raise KeyError(key)
        return self[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or dict.__contains__(self._completed(), key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __iter__(self) -> Iterator[str]:
        return dict.__iter__(self._completed())

    def __eq__(self, other: object) -> bool:
        return dict(self) == (dict(other) if isinstance(other, dict) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)

    __len__ = _once_complete(dict.__len__)
    __repr__ = _once_complete(dict.__repr__)
    __reversed__ = _once_complete(dict.__reversed__)
    __delitem__ = _once_complete(dict.__delitem__)
    copy = _once_complete(dict.copy)
    items = _once_complete(dict.items)
    keys = _once_complete(dict.keys)
    pop = _once_complete(dict.pop)
    setdefault = _once_complete(dict.setdefault)
    values = _once_complete(dict.values)
