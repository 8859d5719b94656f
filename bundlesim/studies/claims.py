"""The numerical tests that correspond to the words of the dissertation's conclusions.

The two thresholds come from the dissertation's own usage. It calls gains of up to 0.17 points
negligible, and it calls 4.85% to 6.42%, a range of 27% of their mean, independent of the stock.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bundlesim.contract.exhibits import Theorem, TheoremOutcome

NEGLIGIBLE = 0.25
FLAT = 1 / 3
IS_NEGLIGIBLE = f"below {NEGLIGIBLE} points"
IS_FLAT = "range is under a third of the mean"


def rises(values: Any) -> bool:
    """Return whether the values are strictly increasing."""
    return bool((np.diff(np.asarray(values)) > 0).all())


def falls(values: Any) -> bool:
    """Return whether the values are strictly decreasing."""
    return rises(-np.asarray(values))


def is_flat(values: Any) -> bool:
    """Return whether the range of the values is small compared with their mean."""
    return bool(np.ptp(np.asarray(values)) < FLAT * abs(np.mean(np.asarray(values))))


def theorem_verdict(name: str, statement: str, holds: Sequence[bool], cases: str) -> Theorem:
    """Summarise the tests of a formal statement. `cases` describes the entries of `holds`."""
    if not holds:
        return Theorem(name, statement, TheoremOutcome.NOT_TESTED, "")
    if all(holds):
        return Theorem(
            name, statement, TheoremOutcome.HELD, f"It held on all {len(holds):,} {cases}."
        )
    evidence = f"It fails on {len(holds) - sum(holds):,} of {len(holds):,} {cases}."
    return Theorem(name, statement, TheoremOutcome.COUNTEREXAMPLE, evidence)
