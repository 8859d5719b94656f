"""Direct access to the individual tables and figures of a report."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

import pandas as pd

from bundlesim.analysis.groups import group_runs
from bundlesim.analysis.runs import Analysis
from bundlesim.contract.exhibits import Figure, Table
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, nearest, warn
from bundlesim.inputs.names import plain_name
from bundlesim.rendering.figures.canvas import load_matplotlib
from bundlesim.runs.stored import EXACT_FLOATS
from bundlesim.system.shared_state import global_state_lock

if TYPE_CHECKING:
    import matplotlib.figure

Item = TypeVar("Item")


class CsvFile(NamedTuple):
    """The content of a CSV file, and the columns that hold text even if it looks like numbers."""

    content: bytes
    text_columns: list[str]

    @classmethod
    def of(cls, content: bytes, table: Table | None) -> Self:
        """Find the text columns from the table that the content was written from."""
        table = table and (table.source or table)
        columns = zip(table.header, zip(*table.rows, strict=True), strict=False) if table else ()
        is_text = {name: all(isinstance(cell, str) for cell in cells) for name, cells in columns}
        return cls(content, [name for name in is_text if is_text[name] and name != "#"])


@dataclass(frozen=True, kw_only=True)
class Report:
    """A report that has been written.

    Attributes
    ----------
    folder : Path
        The folder of the report's files.
    page : Path
        The HTML page. It is index.html, unless the user has edited that file.
    answers : mapping
        A summary of each of the user's own runs, keyed by the run's path.
    tables : sequence
        The tables of verdicts, if the runs test printed values.
    remarks : sequence of str
        The reasons why runs of one study could not be paired.
    """

    folder: Path
    page: Path
    answers: Mapping[str, str]
    tables: Sequence[Table]
    remarks: Sequence[str]
    _csv_files: Mapping[str, CsvFile] = field(repr=False)
    _figures: Mapping[str, Figure] = field(repr=False, compare=False)

    @global_state_lock()
    def table(self, name: str) -> pd.DataFrame:
        """Return the content of one of the report's CSV files.

        Parameters
        ----------
        name : str
            The path in the report without its suffix, such as "chapter3-published/table-3.4".
        """
        file = _look_up(name, self._csv_files, "table")
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(file.content),
            dtype=dict.fromkeys(file.text_columns, str),
            keep_default_na=False,
            na_values=[""],
            **EXACT_FLOATS,
        )
        return frame

    @global_state_lock()
    def figure(self, name: str) -> "matplotlib.figure.Figure":
        """Draw one of the report's figures under the current rcParams.

        Parameters
        ----------
        name : str
            The path in the report without its suffix, such as "chapter3-published/figure-3.1".

        Returns
        -------
        matplotlib.figure.Figure
            A new figure without a heading, which can be resized, relabelled and saved.
        """
        load_matplotlib()
        from bundlesim.rendering.figures.render import editable_figure  # it imports matplotlib

        drawable = {key: each for key, each in self._figures.items() if each.is_filled}
        return editable_figure(_look_up(name, drawable, "figure"))


def _look_up(name: str, items: Mapping[str, Item], kind: str) -> Item:
    if name in items:
        return items[name]
    in_any_run = [key for key in items if key.endswith(f"/{name}")]
    similar = in_any_run[:3] or nearest(name, items, count=3, cutoff=0)
    hint = f" The nearest names are: {', '.join(similar)}." if similar else ""
    raise InputError(f"the report has no {kind} named {name!r}.{hint}")


def find_table(
    name: str, analyses: Sequence[Analysis], chapters: Sequence[StudyDefinition]
) -> tuple[Analysis, Table]:
    """Find a table by its number, its name or "<run>/<name>", and return it with its run.

    A numbered table is taken from the dissertation's grid under the published reading, if that is
    among the runs.
    """
    folder, _, stem = name.rpartition("/")
    wanted = plain_name(f"table-{stem}" if re.fullmatch(r"\d\.\d[a-z]?", stem) else stem)
    owners = [
        study
        for study in chapters
        if any(wanted.startswith(plain_name(each.name)) for each in study.numbered_exhibits)
    ]
    candidates = {
        f"{run_name}/{table.stem}": (analysis, table)
        for group in group_runs(each for each in analyses if each.study in owners or not owners)
        for run_name, analysis in group.runs.items()
        if folder in ("", run_name)
        for table in group.tables_of(analysis)
    }
    found = [key for key, (_, table) in candidates.items() if plain_name(table.stem) == wanted]
    if found:
        if len(found) > 1 and not (owners and candidates[found[0]][0].tests_printed_values):
            warn(f"several runs have this table. Showing {found[0]}, and not {found[1]}.")
        return candidates[found[0]]
    for study in owners:
        for exhibit in study.numbered_exhibits:
            if plain_name(exhibit.name) == wanted and not exhibit.is_computed:
                raise InputError(f"{exhibit.name} is not computed. {exhibit.remark}.")
        raise InputError(
            f"no stored run has the table {name}. Make one with: bundlesim run {study.name}"
        )
    similar = nearest(name, candidates, count=3, cutoff=0)
    raise InputError(
        f"no stored run has a table named {name!r}. "
        + (f"The nearest names are: {', '.join(similar)}. " if similar else "")
        + "To add one, list it under tables in a config, and repeat: "
        + "bundlesim run STUDY --config FILE"
    )
