"""Checks that rows with the same prices can be pooled without counting visitors twice."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from bundlesim.errors import warn
from bundlesim.inputs.screening import Evidence
from bundlesim.studies.chapter3.price_test.arms import Arm

A_TIME = re.compile(
    "date|day|week|month|time|period|phase|wave|as.of|snapshot|datum|woche|tarih|hafta|fecha"
)
A_DAY = r"(?i)\d+[-./]\d+[-./]\d+|(week|wk|day|w)\W*\d|(mon|tue|wed|thu|fri|sat|sun)(\b|\w*day)"
A_METRIC = re.compile("metric|goal|event|kpi|step|stage|action|conversion|funnel")
NEARLY = 0.015
"""The relative tolerance within which a row counts as the sum of other rows."""
A_WHOLE = re.compile(r"\(?(all|overall|any|everyone|combined|alle|tümü)\b", re.IGNORECASE)
FEWEST_CUSTOMERS = 20
"""In rows with fewer customers, equal or rising counts can arise by chance."""
LEAST_GROWTH = 1.7
"""The factor by which an arm's counts must grow to look like running totals."""
SPLIT_LEVEL = 1e-3
HARMLESS_TILT = 0.02
"""A split may favour one arm's purchase rate over another's by this share."""


def check_pooling(evidence: Evidence, rows: Sequence[Arm]) -> None:
    """Raise `ValueError` if visitors are certainly counted twice, and warn if they may be."""
    frame = pd.DataFrame([(row.customers, row.buyers) for row in rows], columns=["seen", "bought"])
    frame["prices"] = pd.factorize(pd.Series([row.prices for row in rows]))[0]
    frame["arm"] = pd.factorize(pd.Series([(row.segment, row.prices) for row in rows]))[0]
    check = _Check(evidence, frame)
    if frame["seen"].median() >= FEWEST_CUSTOMERS:
        check.refuse_subtotal_rows()
        if (
            warning := check.repeat_warning()
            or check.running_total_warning()
            or check.overlap_warning()
        ):
            warn(f"{warning}.")
            return
    if warning := check.uneven_split_warning():
        warn(f"{warning}.")


class _Check:
    def __init__(self, evidence: Evidence, frame: pd.DataFrame) -> None:
        self._path = evidence.table.path
        self._lines = evidence.cells.lines
        self._others = evidence.others
        self._frame = frame
        self._arms = [rows for _, rows in frame.groupby("arm") if len(rows) > 1]

    def _distinguishing_column(self, key: str) -> str:
        """Return the column that distinguishes rows with the same `key` by the fewest values, if
        any.
        """
        varying = {
            name: (column.groupby(self._frame[key]).nunique().sum(), -column.nunique())
            for name, column in self._others.items()
        }
        best = max(varying, key=varying.__getitem__, default="")
        return best if best and varying[best][0] > self._frame[key].nunique() else ""

    @cached_property
    def _column_within_arms(self) -> str:
        return self._distinguishing_column("arm")

    def _column_location(self, column: str) -> str:
        return f"{self._path}, column {column}" if column else str(self._path)

    def _is_a_time(self, column: str) -> bool:
        has_dates = self._others[column].str.match(A_DAY).all()
        return bool(A_TIME.search(column.casefold()) or has_dates)

    def refuse_subtotal_rows(self) -> None:
        groups = [rows for _, rows in self._frame.groupby("prices") if len(rows) > 1]
        column = self._distinguishing_column("prices")
        wholes = [int(rows.index[int(rows["seen"].argmax())]) for rows in groups]
        labels = self._others[column].iloc[wholes].tolist() if column else []

        def is_the_sum(rows: pd.DataFrame, whole: int) -> bool:
            times = rows["seen"].sum() // rows["seen"][whole]
            is_exact = all(
                rows[count].sum() == times * rows[count][whole] for count in ("seen", "bought")
            )
            # With one breakdown, the largest part could also be half of the whole.
            return bool(is_exact and 2 < times < len(rows) - 1)

        is_named_so = labels and all(map(A_WHOLE.match, labels))
        if groups and (is_named_so or all(map(is_the_sum, groups, wholes))):
            label = f" ({labels[0]!r:.40})" if labels else ""
            raise ValueError(
                f"{self._column_location(column)}: row {self._lines[wholes[0]]}{label} holds the "
                "sum of "
                "the other rows with its prices, so visitors would count twice. For each set of "
                "prices, keep only that row"
            )

    def overlap_warning(self) -> str:
        """Return a warning if every arm has rows that add up to its other rows."""

        def overlaps(rows: pd.DataFrame) -> bool:
            counts = rows[["seen", "bought"]].to_numpy()
            total = counts.sum(axis=0)
            is_a_whole = np.isclose(2 * counts, total, rtol=NEARLY).all(axis=1).any()
            is_a_breakdown = (2 * counts.cumsum(axis=0) == total).all(axis=1).any()
            return bool(len(rows) > 2 and np.ptp(counts[:, 0]) and (is_a_whole or is_a_breakdown))

        column = self._column_within_arms
        are_periods = column and self._others[column].str.match(rf"{A_DAY}|\d+$").all()
        if are_periods or len(self._arms) < 2 or not all(map(overlaps, self._arms)):
            return ""
        return (
            f"{self._column_location(column)}: at every set of prices, some rows add up to the "
            "others. If they count the same visitors, keep only the whole or one breakdown of it"
        )

    def repeat_warning(self) -> str:
        column = self._column_within_arms
        cells = pd.concat([self._frame, *self._others.values()], axis=1)
        copies = np.flatnonzero(cells.duplicated() & (self._frame["seen"] >= FEWEST_CUSTOMERS))
        if copies.size:
            return (
                f"{self._path}, row {self._lines[copies[0]]}: it repeats an earlier row, and is "
                "added to it. Remove such rows if they are the same visitors"
            )
        if not self._arms or any(rows["seen"].nunique() > 1 for rows in self._arms):
            return ""
        is_a_quota = not (self._frame["seen"] % 10).any()
        is_a_metric = A_METRIC.search(column.casefold()) or any(
            rows["bought"].max() > LEAST_GROWTH * rows["bought"].min() for rows in self._arms
        )
        if column and self._is_a_time(column):
            return ""
        if is_a_quota and not (column and is_a_metric):
            return ""
        values = f" ({', '.join(self._others[column].unique()):.80})" if column else ""
        return (
            f"{self._column_location(column)}: rows with the same prices have the same "
            f"customers{values}, "
            "and are added up. If they are the same visitors, keep only the rows that count "
            "purchases"
        )

    def running_total_warning(self) -> str:
        column = self._column_within_arms
        if not self._arms or (column and not self._is_a_time(column)):
            return ""

        def is_running(rows: pd.DataFrame) -> bool:
            never_falls = (np.diff(rows[["seen", "bought"]], axis=0) >= 0).all()
            return bool(never_falls and rows["seen"].max() >= LEAST_GROWTH * rows["seen"].min())

        orders = [self._frame, self._frame[::-1]]
        if column:
            orders.append(self._frame.loc[self._others[column].sort_values().index])
        if not any(
            all(is_running(rows) for _, rows in order.groupby("arm") if len(rows) > 1)
            for order in orders
        ):
            return ""
        return (
            f"{self._column_location(column)}: at every set of prices the counts only grow from "
            "row to row, "
            "and they are added up. If they are running totals, keep only the largest row of each"
        )

    def uneven_split_warning(self) -> str:
        """Return a warning if some prices got more of the keener visitors (Simpson's paradox)."""
        frame = self._frame
        for name, column in self._others.items():
            is_within_arms = column.groupby(frame["arm"]).nunique().max() > 1
            if not is_within_arms and self._is_a_time(name) and column.nunique() > 1:
                return (
                    f"{self._column_location(name)}: the prices do not seem to have run at the "
                    "same time, so "
                    "a change in demand would pass for their effect. Test them side by side"
                )
            if not is_within_arms or 2 * column.nunique() > len(frame) + 1:
                continue
            seen = frame.assign(level=column).pivot_table("seen", "level", "prices", "sum", 0)
            seen = seen.loc[seen.any(axis=1), seen.any()]
            rates = frame["bought"].groupby(column.to_numpy()).sum()[seen.index] / seen.sum(axis=1)
            by_the_mix = rates @ seen / seen.sum()
            is_tilted = np.ptp(by_the_mix) > HARMLESS_TILT * by_the_mix.mean()
            if is_tilted and scipy.stats.chi2_contingency(seen).pvalue < SPLIT_LEVEL:
                return (
                    f"{self._column_location(name)}: the split of visitors between the prices "
                    "changes with "
                    f"{name}, and so does the purchase rate. Added up, that favours some prices. "
                    f"Keep only the rows of one {name}, or of those with the same split"
                )
        return ""
