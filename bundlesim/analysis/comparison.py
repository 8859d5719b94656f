"""Comparison of computed values with the printed ones, under a single tolerance rule."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple, get_args

from bundlesim.contract.exhibits import Cell
from bundlesim.contract.study import StudyDefinition, read_published
from bundlesim.prose import capitalised

Verdict = Literal["reproduced", "not reproduced", "used to calibrate", "not checked"]
REPRODUCED: Verdict = "reproduced"
NOT_REPRODUCED: Verdict = "not reproduced"
CALIBRATION: Verdict = "used to calibrate"
NOT_CHECKED: Verdict = "not checked"
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
CAUSES = ("a slip in print", "rounded inputs", "sampling", "a different computation", "unknown")
NUMERICAL_ERROR = 2.5e-4
TWO_DRAWS_95 = 1.96 * math.sqrt(2)
RULE = (
    "A value is reproduced when it lies within the sum of three allowances. Printed precision: "
    "half a unit of the last printed digit. Numerical error of both computations: 0.025 points "
    "for a percentage and twice that for a difference of two, 0.00025 for a frequency, which is "
    "printed as a fraction, 0.025% of a price, quantity or profit, and nothing for a count. "
    "Sampling, in chapter 2 only: the 95% bound on the difference between two independent draws, "
    "1.96 × √2 standard errors."
)


class Tally(NamedTuple):
    """The number of printed values that are reproduced, and the number that are counted."""

    reproduced: int
    counted: int

    @property
    def is_majority(self) -> bool:
        """Whether at least half are reproduced."""
        return 2 * self.reproduced >= self.counted

    def __str__(self) -> str:
        return f"{self.reproduced} of {self.counted}"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A printed value, the computed value and the verdict."""

    exhibit: str
    item: str
    printed: Decimal
    """The printed value, with its original number of digits."""
    computed: float
    tolerance: float
    verdict: Verdict
    role: str
    """One of result, design (a count or share of instances), derived and calibration."""
    note: str
    cause: str
    """One of `CAUSES` if it is not reproduced, and otherwise empty."""

    @property
    def matches_printed_digits(self) -> bool:
        """Whether it agrees to the last printed digit, with no other allowance."""
        return abs(self.computed - float(self.printed)) <= tolerance(self.printed, "count")

    @property
    def explanation(self) -> str:
        """A sentence that gives the cause of a value that is not reproduced, with any note."""
        cause = "the cause is unknown" if self.cause == "unknown" else f"we infer {self.cause}"
        return f"{capitalised(self.item)}: {cause}. {self.note}".strip()

    @property
    def is_counted(self) -> bool:
        """Whether the value is included in the totals."""
        return self.role in ("result", "design") and self.verdict != NOT_CHECKED


def compare(
    study: StudyDefinition, cells: Mapping[tuple[str, str], Cell], is_closest: bool
) -> list[Comparison]:
    """Compare each printed value with its cell in `cells`, which is keyed by (exhibit, item).

    `is_closest` says that the run has the assumptions of the published reading.
    """
    if study.published is None:
        return []
    exhibits = {exhibit for exhibit, _ in cells}
    return [
        _compare_with_print(
            row, cells.get((row["exhibit"], row["item"]), Cell(math.nan)), is_closest
        )
        for row in read_published(study.published)
        if row["exhibit"] in exhibits
    ]


def tolerance(printed: Decimal, kind: str, standard_error: float = 0.0) -> float:
    """Return the allowed difference from a printed value, as `RULE` describes it.

    >>> round(tolerance(Decimal("4.45"), "percent"), 9), tolerance(Decimal(194), "count")
    (0.03, 0.5)
    """
    scale = {"percent": 100, "difference": 200, "fraction": 1, "count": 0}
    numerical = NUMERICAL_ERROR * (abs(float(printed)) if kind == "amount" else scale[kind])
    precision = 10.0 ** int(printed.as_tuple().exponent) / 2
    return precision + numerical + TWO_DRAWS_95 * standard_error


def tally(comparisons: Iterable[Comparison]) -> Tally:
    """Count the reproduced values among those that are included in the totals."""
    verdicts = [value.verdict for value in comparisons if value.is_counted]
    return Tally(verdicts.count(REPRODUCED), len(verdicts))


def _compare_with_print(row: Mapping[str, str], cell: Cell, is_closest: bool) -> Comparison:
    printed = Decimal(row["published"])
    allowed = tolerance(printed, row["kind"], cell.standard_error)
    verdict = REPRODUCED if abs(cell.value - float(printed)) <= allowed else NOT_REPRODUCED
    verdict = {"calibration": CALIBRATION, "unchecked": NOT_CHECKED}.get(row["role"]) or verdict
    cause = ""
    if verdict == NOT_REPRODUCED and is_closest:
        cause = row["cause"] or "unknown"
    elif verdict == NOT_REPRODUCED:
        # A value with no cause is reproduced by the published reading, so this differs by design.
        cause = row["cause_otherwise"] or row["cause"] or "a different computation"
    return Comparison(
        exhibit=row["exhibit"],
        item=row["item"],
        printed=printed,
        computed=float(cell.value),
        tolerance=allowed,
        verdict=verdict,
        role=row["role"],
        note=row["note"],
        cause=cause,
    )
