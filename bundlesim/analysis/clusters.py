"""Summarise and lay out one of the tables that a config defines under `tables`."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.analysis.replications import LEFT_OUT, half_width, observations_note
from bundlesim.analysis.table_values import TableValues, read_values
from bundlesim.config.tables import UserTable
from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.contract.headline import Headline, digits_for
from bundlesim.contract.study import Run, StudyDefinition
from bundlesim.prose import capitalised, counted, joined, level_texts

ALL = -1
"""The code of a margin."""
MOST_NAMED_CELLS = 12

Statistics = dict[str, Cell]
Cells = dict[tuple[int, ...], Statistics]
"""The statistics of each cell, keyed by the code of each row and column variable."""


def cluster_table(table: UserTable, run: Run, study: StudyDefinition) -> Table:
    """Build a user's table with margins. Its CSV file has one row per cell, without margins."""
    headline = study.headline_of(run.manifest)
    table = table.fitted_to(run.manifest, headline)
    data = read_values(table, run, study)
    cells = _cell_statistics(table, data)
    levels = [
        each.in_order(np.unique(codes)) for each, codes in zip(data.levels, data.codes, strict=True)
    ]
    labels = [dict(zip(each, level_texts([*each.values()]), strict=True)) for each in levels]
    columns = [
        column
        for name in table.statistics
        for column in (("ci_low", "ci_high") if name == "ci" else (name,))
    ]
    columns += ["left_out"] if np.isnan(data.values).any() else []
    source_rows: list[list[Entry]] = []
    left_out = {}
    for codes in product(*levels):
        keys = [each[code] for each, code in zip(levels, codes, strict=True)]
        named = [key if isinstance(key, str) else Cell(key) for key in keys]
        source_rows.append([*named, *(cells[codes][name] for name in columns)])
        if count := int(cells[codes]["left_out"].value):
            left_out[" and ".join(each[code] for each, code in zip(labels, codes, strict=True))] = (
                count
            )
    names = [each.name for each in data.levels]
    words = [headline.words(name) for name in names]
    return replace(
        _laid_out(table, cells, labels, words),
        title=table.caption or _default_title(table, headline, words),
        source=Table(table.name, "", [*names, *columns], source_rows, key_columns=len(names)),
        note=" ".join(_table_notes(table, data, left_out)),
    )


def _cell_statistics(table: UserTable, data: TableValues) -> Cells:
    """Compute the statistics of every cell and margin.

    With replications, the observations are the cell's means within each replication, because rows
    that share random numbers are not independent.
    """
    replications = data.values.shape[1]
    values = pd.Series(data.values.ravel())
    functions = sorted({"mean", "std", "count", *table.statistics} - {"se", "ci"})
    margin = np.full(len(values), ALL, dtype=np.int16)
    split = len(table.rows)
    codes = [each.ravel() for each in data.codes]
    replication = [np.tile(np.arange(replications, dtype=np.int32), len(data.values))]
    found: dict[Any, dict[Any, float]] = {}
    for rows in (codes[:split], [margin] * split):
        for columns in (codes[split:], [margin]) if table.columns else ([],):
            keys = [*rows, *columns]
            groups: Any = values.groupby(keys)
            missing = np.ceil((groups.size() - groups.count()) / replications)
            if replications > 1:
                means = values.groupby([*keys, *replication]).mean()
                groups = means.groupby(level=list(range(len(keys))))
            frame = groups.agg(functions).assign(left_out=missing)
            frame["se"] = frame["std"] / np.sqrt(frame["count"])
            frame["ci"] = (
                half_width(frame["se"], frame["count"]) if "ci" in table.statistics else np.nan
            )
            found |= frame.to_dict("index")
    digits = digits_for(data.values.mean(axis=1)) if table.digits is None else table.digits

    def statistics(numbers: dict[Any, float]) -> Statistics:
        def cell(value: float) -> Cell:
            return Cell(value, digits, has_any_scale=table.digits is None)

        each = {name: cell(numbers.get(name, math.nan)) for name in (*functions, "se", "ci")}
        mean, reach = each["mean"].value, each["ci"].value
        each |= {name: Cell(int(numbers.get(name, 0)), 0) for name in ("count", "left_out")}
        return each | {"ci_low": cell(mean - reach), "ci_high": cell(mean + reach)}

    cells = {
        key if isinstance(key, tuple) else (key,): statistics(each) for key, each in found.items()
    }
    return defaultdict(lambda: statistics({}), cells)


def _laid_out(
    table: UserTable, cells: Cells, labels: list[dict[int, str]], words: list[str]
) -> Table:
    """Arrange the cells for display, with a mean and its interval in one cell."""
    has_interval = "ci" in table.statistics
    shown = list(dict.fromkeys("mean" if name == "ci" else name for name in table.statistics))

    def entry(codes: tuple[int, ...], statistic: str) -> Cell:
        cell = cells[codes][statistic]
        is_mean = has_interval and statistic == "mean"
        return replace(cell, half_width=cells[codes]["ci"].value) if is_mean else cell

    split = len(table.rows)
    across = {**labels[-1], ALL: "All"} if table.columns else {}
    is_stacked = bool(across) and len(shown) > 1
    rows: list[list[Entry]] = []
    above: tuple[int, ...] = ()
    for codes in (*product(*labels[:split]), (ALL,) * split):
        # A label is left out where it repeats the one above.
        texts = [
            "" if codes[: index + 1] == above[: index + 1] else labels[index].get(code, "All")
            for index, code in enumerate(codes)
        ]
        above = codes
        if not across:
            rows.append([*texts, *(entry(codes, statistic) for statistic in shown)])
            continue
        for statistic in shown:
            numbers = (entry((*codes, column), statistic) for column in across)
            rows.append([*texts, *([statistic] if is_stacked else []), *numbers])
            texts = [""] * split
    leading = [*words[:split], *(["statistic"] if is_stacked else [])]
    inner_rows = math.prod(map(len, labels[1:split])) * (len(shown) if is_stacked else 1)
    return Table(
        table.name,
        "",
        [*leading, *(across.values() if across else shown)],
        rows,
        group_size=inner_rows if inner_rows > 1 else 0,
        spanner=(words[-1], len(leading)) if across else None,
        is_captioned=True,
        file=table.name,
    )


def _default_title(table: UserTable, headline: Headline, words: list[str]) -> str:
    titles = {measure.name: capitalised(measure.title) for measure in headline.measures}
    subject = titles.get(table.spellings.get(table.value.text, ""), table.value.text)
    if table.versus:
        subject += f": difference from {headline.words(table.versus.name)} = {table.versus.level}"
    return f"{subject}, by {joined(words)}"


def _table_notes(table: UserTable, data: TableValues, left_out: dict[str, int]) -> list[str]:
    replications = data.values.shape[1]
    notes = []
    if table.versus:
        notes.append(
            f"Each value is the difference from the instance with {table.versus.name} = "
            f"{table.versus.level} that is otherwise the same."
        )
    if "ci" in table.statistics:
        notes.append("± gives the 95% Student-t interval of the mean.")
    elif table.columns and len(table.statistics) == 1:
        notes.append(f"Each cell is the {table.statistics[0]}.")
    if replications > 1 or {"se", "ci"} & set(table.statistics):
        notes.append(observations_note(replications))
    if left_out:
        total = f"Left out for having no value: {counted(sum(left_out.values()), 'instance')}"
        places = "; ".join(f"{count:,} at {cell}" for cell, count in left_out.items())
        is_short = len(left_out) <= MOST_NAMED_CELLS
        notes.append(
            f"{total} ({places})."
            if is_short
            else f"{total}. The file {table.name}.csv counts them by cell."
        )
        notes += [LEFT_OUT] if replications > 1 else []
    if data.without_partner:
        notes.append(f"Of these, {data.without_partner:,} had no solved partner to compare with.")
    return notes
