"""The result of `solve`, and its page and files."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.advice.optimum import OptimumPart
from bundlesim.advice.page import Page
from bundlesim.contract.deferred import Deferred
from bundlesim.contract.exhibits import Table
from bundlesim.contract.manifest import (
    Status,
)
from bundlesim.rendering.output import figure_files, table_files
from bundlesim.rendering.pages.document import to_html
from bundlesim.rendering.tables.formats import frame_bytes
from bundlesim.system.activity import log
from bundlesim.system.files import OTHER_OUT_OR_FORCE
from bundlesim.system.paths import user_path
from bundlesim.system.publishing import Published, publish
from bundlesim.system.shared_state import global_state_lock


@dataclass(frozen=True)
class AdviceOutput:
    """The page and the files of the advice on one market."""

    plan_page: Page
    """The page without the chapter's own optimum, which is slow to compute."""
    optimum: Deferred[OptimumPart]
    input_files: list[Path]

    @property
    def page(self) -> Page:
        """The whole page."""
        return self.plan_page.with_optimum(self.optimum.value)

    @global_state_lock()
    def save(
        self, solution: "Solution", folder: Path, force: bool, other_files: Mapping[str, bytes] = {}
    ) -> Published:
        """Write the page, the JSON file, the tables and the figures, with any `other_files`."""
        log.info("Writing the page and its files")
        page = self.page
        files = {"solution.json": solution.to_json().encode() + b"\n", **other_files}
        for table in page.tables:
            files |= table_files(table.stem, table, {})
        for name, long_table in page.long_tables.items():
            if long_table.is_saved:
                files[f"{name}.csv"] = frame_bytes(long_table.make())
        files |= {name: text.encode() for name, text in page.texts.items()}
        files |= figure_files(page.figures)
        files["index.html"] = to_html(page.title, page.blocks(), files).encode()
        return publish(
            folder, files, force=force, inputs=self.input_files, remedy=OTHER_OUT_OR_FORCE
        )


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The result of `solve`: a recommended plan, and the model results behind it.

    Attributes
    ----------
    summary, notes : list of str
        The plan in at most five sentences, and the rest of the advice.
    recommendation : dict
        The plan, its gain and its cautions as plain data.
    tables : dict of pandas.DataFrame
        Every table of the advice.
    parameters, results : mapping
        The instance's inputs, and the result columns that `run` would write for it.
    status, reason : str
        "ok", or "infeasible" with the reason.
    study, reading, assumptions
        The model that was solved, and the value of each switch.
    """

    study: str
    reading: str
    assumptions: Mapping[str, Any]
    status: Status
    """ok, or infeasible with a `reason`."""
    reason: str
    parameters: Mapping[str, Any]
    results: Mapping[str, Any]
    """The result columns that `run` would write for this instance. None stands for no value."""
    _recommendation: Mapping[str, object] = field(repr=False)
    _output: AdviceOutput = field(repr=False, compare=False)

    @property
    def summary(self) -> list[str]:
        """The plan in at most five sentences."""
        return list(self._output.plan_page.lead)

    @property
    def notes(self) -> list[str]:
        """Every other sentence of the advice."""
        return self._output.page.notes

    @property
    def recommendation(self) -> dict[str, Any]:
        """The plan and the chapter's own optimum as plain data, which docs/advice.md describes."""
        optimum = self._output.optimum.value.keys
        others = {key: optimum[key] for key in optimum if key not in self._recommendation}
        return dict(to_builtin({**self._recommendation, **others}))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table as a DataFrame, keyed by the stem of its file."""
        short = {
            stem: pd.DataFrame(table.values(), columns=list(table.header))
            for stem, table in self._short_tables.items()
        }
        return short | {name: table.make() for name, table in self._output.page.long_tables.items()}

    @property
    def _short_tables(self) -> dict[str, Table]:
        """The page's tables as their CSV files have them, keyed by the stem of the file."""
        return {table.stem: table.source or table for table in self._output.page.tables}

    def to_json(self) -> str:
        """Return the solution as JSON, without the long tables."""
        content = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        content["summary"] = self.summary
        content["notes"] = self.notes
        content["recommendation"] = self.recommendation
        content["tables"] = {
            stem: [dict(zip(table.header, row, strict=True)) for row in table.values()]
            for stem, table in self._short_tables.items()
        }
        return json.dumps(to_builtin(content), indent=1)

    def save(self, folder: str | Path, *, force: bool = False) -> None:
        """Write the page, the JSON, tables and plots. Only `force` overwrites foreign files."""
        self._output.save(self, user_path(folder), force)

    @global_state_lock()
    def _repr_html_(self) -> str:
        """Render the page for a notebook."""
        files = figure_files(self._output.page.figures)
        return to_html(self._output.page.title, self._output.page.blocks(), files, is_whole=False)


def to_builtin(value: object) -> Any:
    """Convert nested data to built-in types, with None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {key: to_builtin(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_builtin(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
