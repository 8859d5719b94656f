"""A baseline file: the accepted table values of some runs."""

import csv
import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from bundlesim.analysis.comparison import VERDICTS
from bundlesim.errors import InputError
from bundlesim.inputs.text import translate_read_errors
from bundlesim.rendering.tables.formats import csv_bytes
from bundlesim.system.files import translate_write_errors, write_atomically

BASELINE = Path(__file__).with_name("baseline.csv")
IS_IN_A_CHECKOUT = (Path(__file__).parents[2] / "pyproject.toml").exists()
COLUMNS = ("design", "reading", "exhibit", "item", "value", "verdict", "folder")
"""Before release 0.4.0 there was no `folder`."""
CONFLICT_MARKS = ("<<<<<<<", "=======", ">>>>>>>", "|||||||")
REMEDY = "Correct the file, or delete it and record it again with: bundlesim update-baseline"


class RunKey(NamedTuple):
    """The identity of a run in a baseline. The project's own baseline has no folder names."""

    design: str
    reading: str
    folder: str

    def __str__(self) -> str:
        return self.folder or f"{self.design} under {self.reading}"


class Accepted(NamedTuple):
    """A table value, and how it compared with print if it has a printed counterpart."""

    value: float
    verdict: str


Values = dict[tuple[str, str], Accepted]
"""The accepted values of a run, keyed by (exhibit, item)."""


def write_baseline(path: Path, baseline: Mapping[RunKey, Values]) -> None:
    """Write a baseline sorted by run, to nine digits, so that a change gives a short diff."""
    rows = [
        (run.design, run.reading, *key, float(f"{value:.9g}"), verdict, run.folder)
        for run in sorted(baseline)
        for key, (value, verdict) in baseline[run].items()
    ]
    with translate_write_errors(path.parent, "name another file with --baseline"):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, [csv_bytes([COLUMNS, *rows])])


def read_baseline(path: Path) -> dict[RunKey, Values]:
    """Read a baseline, and refuse a damaged file, which would guard less than it appears to."""
    with translate_read_errors(path):
        text = path.read_bytes().decode("utf-8-sig")
    rows = csv.reader(io.StringIO(text, newline=""), strict=True)
    baseline: dict[RunKey, Values] = {}
    header: list[str] = []
    try:
        for row in filter(any, rows):
            if len(row) == 1 and row[0].startswith(CONFLICT_MARKS):
                raise ValueError("this is a merge conflict marker")
            if header:
                last = _add_row(baseline, row, len(header))
            elif tuple(row) in (COLUMNS, COLUMNS[:-1]):
                header = row
            else:
                raise InputError(
                    f"{path} is not a baseline, whose header is {','.join(COLUMNS)}. Name another "
                    "file, and write it with: bundlesim update-baseline"
                )
        if baseline and not text.endswith(("\n", "\r")) and len(baseline[last]) == 1:
            raise ValueError("the last row is cut short")
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {rows.line_num}: {error}. {REMEDY}") from None
    return baseline


def _add_row(baseline: dict[RunKey, Values], row: list[str], width: int) -> RunKey:
    if len(row) != width:
        raise ValueError(f"the row has {len(row)} cells, not {width}")
    design, reading_name, exhibit, item, number, verdict, *folder = row
    try:
        value = float(number or "nan")
    except ValueError:
        value = math.inf
    if number and not math.isfinite(value):
        raise ValueError(f"the value {number!r:.40} is not a finite number")
    if verdict not in ("", *VERDICTS):
        raise ValueError(f"{verdict!r:.40} is not a verdict")
    run = RunKey(design, reading_name, "".join(folder))
    values = baseline.setdefault(run, {})
    if (exhibit, item) in values:
        raise ValueError(f"{exhibit}, {item} is there a second time for {run}")
    values[exhibit, item] = Accepted(value, verdict)
    return run
