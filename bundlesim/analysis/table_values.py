"""Read the values of a user's table from a stored run, one chunk at a time."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundlesim.analysis.sweep.axes import swept_names
from bundlesim.config.tables import Grouping, UserTable
from bundlesim.contract.manifest import replications_of
from bundlesim.contract.study import Run, StudyDefinition
from bundlesim.models.arrays import Array
from bundlesim.prose import distinct_texts

NO_VALUE = "no value"
ON_THE_EDGE = 1e-12
"""A value that exceeds an edge by less than this fraction differs from it only by rounding."""


class Levels:
    """Assigns a code to each level of a row or column variable, in order of appearance."""

    def __init__(self, name: str, grouping: Grouping, choices: tuple[str | bool, ...]) -> None:
        self.name = name
        self._edges = grouping.edges
        self._choices = choices
        self._codes: dict[Any, int] = {}

    def __len__(self) -> int:
        return len(self._codes.keys() - {None})

    def codes(self, values: "pd.Series[Any]") -> Array:
        """Return the code of each value in a chunk."""
        if edges := self._edges:
            reach = edges + ON_THE_EDGE * np.abs(edges)
            clusters = reach.searchsorted(values.to_numpy(float, na_value=np.nan))
            values = pd.Series(clusters).where(values.notna().to_numpy())
        local, distinct = pd.factorize(values)
        keys = [*distinct.tolist(), None] if (local < 0).any() else distinct.tolist()
        known = [self._codes.setdefault(key, len(self._codes)) for key in keys]
        return np.array(known, dtype=np.int16)[local]

    def in_order(self, used: Array) -> dict[int, float | str]:
        """Return the `used` codes with their levels, keeping an empty cluster in between."""
        present = [key for key, code in self._codes.items() if code in used]
        by_choice = self._choices.index if self._choices and not self._edges else None
        keys = sorted((key for key in present if key is not None), key=by_choice)
        labels: list[Any] = [str(key).lower() if isinstance(key, bool) else key for key in keys]
        if self._edges and keys:
            keys = list(range(int(keys[0]), int(keys[-1]) + 1))
            edges = distinct_texts(self._edges)
            between = (f"({low}, {high}]" for low, high in pairwise(edges))
            labels = [f"up to {edges[0]}", *between, f"over {edges[-1]}"][keys[0] : keys[-1] + 1]
        levels = dict(zip(keys, labels, strict=True))
        if None in present:
            levels[None] = NO_VALUE
        return {
            self._codes.setdefault(key, len(self._codes)): level for key, level in levels.items()
        }


class TableValues(NamedTuple):
    """The values that enter a table. Each array has the shape (instances, replications)."""

    values: Array
    """NaN throughout for an instance that is left out."""
    codes: list[Array]
    """The level of each row and column variable."""
    levels: list[Levels]
    without_partner: int
    """The number of instances for which `versus` found no solved reference instance."""


def read_values(table: UserTable, run: Run, study: StudyDefinition) -> TableValues:
    """Evaluate a table's expression on every row, as a difference if the table has `versus`."""
    schema = study.solver.schema
    headline = study.headline_of(run.manifest)
    replications = replications_of(run.manifest)
    choices = {parameter.name: parameter.choices for parameter in schema.parameters}
    names = [table.spellings[grouping.name] for grouping in table.groupings]
    levels = [
        Levels(name, each, choices.get(name, ()))
        for name, each in zip(names, table.groupings, strict=True)
    ]
    used = set(table.spellings.values())
    measures = sorted(used - run.manifest["columns"].keys())
    varied = [name for name in swept_names(run, schema) if name not in run.manifest["labels"]]
    inputs = (
        [column for name in varied for column in schema.columns_of(name)] if table.versus else []
    )
    parts = []
    references = []
    for chunk in run.chunks([*used, *inputs, *(headline.columns if measures else ()), "status"]):
        is_solved = chunk["status"] == "ok"
        if measures:
            chunk = chunk.join(headline.evaluate(chunk[is_solved], run.assumptions)[measures])
        operands = {
            name: chunk[table.spellings[name]].to_numpy(float, na_value=np.nan)
            for name in table.value.names
        }
        values = np.where(is_solved, table.value(operands), np.nan)
        parts.append([values, *(each.codes(chunk[each.name]) for each in levels)])
        table.refuse_too_large([len(each) for each in levels])
        if table.versus:
            column = table.spellings[table.versus.name]
            references.append(_reference_columns(chunk.iloc[::replications], column, inputs))
    values, *codes = (
        np.concatenate(part).reshape(-1, replications) for part in zip(*parts, strict=True)
    )
    values[np.isnan(values).any(axis=1)] = np.nan
    if not table.versus:
        return TableValues(values, codes, levels, 0)
    instances = pd.concat(references)
    level = table.reference_level(instances["level"].dropna().unique().tolist())
    is_reference = instances["level"].eq(level).fillna(False).to_numpy(bool)
    keys = instances["key"].to_numpy()
    partners = pd.DataFrame(values[is_reference]).groupby(keys[is_reference]).mean()
    subtracted = partners.reindex(keys[~is_reference]).to_numpy()
    values = values[~is_reference]
    without_partner = int((np.isnan(subtracted[:, 0]) & ~np.isnan(values[:, 0])).sum())
    codes = [each[~is_reference] for each in codes]
    return TableValues(values - subtracted, codes, levels, without_partner)


def _reference_columns(rows: pd.DataFrame, column: str, inputs: list[str]) -> pd.DataFrame:
    """Return each instance's level of `column`, and a hash of its other varying parameters."""
    others = rows[[name for name in inputs if name != column]].assign(**{"": 0})
    key = pd.util.hash_pandas_object(others, index=False)
    return pd.DataFrame({"level": rows[column], "key": key})
