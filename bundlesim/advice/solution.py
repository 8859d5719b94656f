"""What `solve` returns."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.advice.optimum import OptimumPart, Recommendation
from bundlesim.advice.page import Page
from bundlesim.contract.deferred import Deferred
from bundlesim.reporting.output import figure_files, table_files
from bundlesim.reporting.pages.document import to_html
from bundlesim.reporting.tables.formats import frame_bytes
from bundlesim.system.activity import log
from bundlesim.system.files import OTHER_OUT_OR_FORCE
from bundlesim.system.paths import user_path
from bundlesim.system.publishing import publish
from bundlesim.system.shared_state import taking_turns


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What `solve` found."""

    study: str
    reading: str
    assumptions: Mapping[str, Any]
    status: str
    """ok, or infeasible with a `reason`."""
    reason: str
    parameters: Mapping[str, Any]
    results: Mapping[str, Any]
    """The result columns that `run` would write for this instance. None stands for no value."""
    _recommendation: Mapping[str, object] = field(repr=False)
    _plan_page: Page = field(repr=False)
    _optimum: Deferred[OptimumPart] = field(repr=False, compare=False)
    _input_files: list[Path] = field(repr=False)

    @property
    def _page(self) -> Page:
        return self._plan_page.with_optimum(self._optimum.value)

    @property
    def summary(self) -> list[str]:
        """The plan in at most five sentences."""
        return list(self._plan_page.lead)

    @property
    def notes(self) -> list[str]:
        """Every other sentence of the advice."""
        return self._page.notes

    @property
    def recommendation(self) -> dict[str, Any]:
        """The recommendation as data. The chapter's own optimum is computed if it is read."""
        return Recommendation(plain(self._recommendation), lambda: plain(self._optimum.value.keys))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by the name of its file, long ones such as `plan` included."""
        short = {
            table.stem: pd.DataFrame(table.values(), columns=list((table.source or table).header))
            for table in self._page.tables
        }
        return short | {name: table.make() for name, table in self._page.long_tables.items()}

    def to_json(self) -> str:
        """Everything but the long tables."""
        content = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        content["summary"] = self.summary
        content["notes"] = self.notes
        content["recommendation"] = self.recommendation
        content["tables"] = {
            table.stem: [
                dict(zip((table.source or table).header, row, strict=True))
                for row in table.values()
            ]
            for table in self._page.tables
        }
        return json.dumps(plain(content), indent=1)

    @taking_turns()
    def save(self, folder: str | Path, *, force: bool = False) -> None:
        """Write the page, the JSON, tables and plots. Only `force` overwrites foreign files."""
        log.info("Writing the page and its files")
        files = {"solution.json": self.to_json().encode() + b"\n"}
        for table in self._page.tables:
            files |= table_files(table.stem, table, {})
        for name, long_table in self._page.long_tables.items():
            if long_table.is_saved:
                files[f"{name}.csv"] = frame_bytes(long_table.make())
        files |= {name: text.encode() for name, text in self._page.texts.items()}
        files |= figure_files(self._page.figures)
        files["index.html"] = to_html(self._page.title, self._page.blocks(), files).encode()
        publish(
            user_path(folder),
            files,
            force=force,
            inputs=self._input_files,
            remedy=OTHER_OUT_OR_FORCE,
        )

    @taking_turns()
    def _repr_html_(self) -> str:
        """The page, for a notebook."""
        files = figure_files(self._page.figures)
        return to_html(self._page.title, self._page.blocks(), files, is_whole=False)


def plain(value: object) -> Any:
    """Built-in types only, with None for NaN."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
