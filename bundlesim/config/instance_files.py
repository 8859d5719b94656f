"""Reading of an instances file, which has one row per instance and may have label columns."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import get_args

import numpy as np

from bundlesim.config.axes import split_pair
from bundlesim.config.loading import top_level_keys
from bundlesim.config.uncertain import OPTIONS as UNCERTAIN_OPTIONS
from bundlesim.contract.blocks import ConfigBlock
from bundlesim.contract.parameters import Columns, ParameterSpec, Schema, refuse_inexact_integer
from bundlesim.contract.solver import STATUS_COLUMNS, BaseRows, Solver
from bundlesim.errors import InputError, nearest, suggest, warn
from bundlesim.inputs.columns import Cells, Reader, read_columns
from bundlesim.inputs.names import cell_text, is_statistic, is_sum, is_total, plain_name
from bundlesim.inputs.numbers import Numeral, read_numeral
from bundlesim.inputs.tables import InMemoryTable, InputTable
from bundlesim.models.arrays import Array
from bundlesim.prose import joined

COMMON_WORDS = frozenset(
    {"primary", "secondary", "target", "high", "low", "share", "1", "2", "max"}
) | {
    *("cost", "price", "value", "unit", "units", "rate", "fixed", "factor", "order", "given"),
    *("discount", "demand", "seller", "buyer", "periods", "buy", "step", "scale", "shape"),
}
"""Words of parameter names that are too common to suggest that a label is a misspelling."""


AN_AMOUNT = re.compile("cost|salvage|price(?!_step|_reviews)")
"""The parameters whose default is a poor stand-in for a value that was left out by mistake."""
MOST_NAMED_ROWS = 10
A_BASE_CASE = re.compile(
    r"(?i)(the )?(base|default|standard|usual|today|current|control|reference|as.is|status.quo)"
)


def read_instances(
    path: Path | InMemoryTable, solver: Solver, schema: Schema, is_lenient: bool = False
) -> BaseRows:
    """Read and check every cell. If `is_lenient`, a bad cell invalidates only its own row."""
    table = InputTable(path, list(map(plain_name, schema.names)))
    inputs, labels = _classify_columns(table, solver, schema)
    is_stored = set(STATUS_COLUMNS) <= set(table.names)
    watched = [
        name for name in inputs if AN_AMOUNT.search(name) and schema[name].default is not None
    ]
    readers = {}

    chosen = {name: index for name, index in inputs.items() if schema[name].choices}
    inputs = {name: index for name, index in inputs.items() if name not in chosen}
    for name, index in inputs.items():
        parameter = schema[name]
        if name in watched:
            parameter = replace(parameter, default=math.nan)
        read: Reader = partial(_read_cell, parameter=parameter, is_stored=is_stored)
        if halves := schema.pairs.get(table.names[index]):
            read = partial(_read_half, read, halves.index(name))
        readers[name] = index, partial(_or_infinity, read) if is_lenient else read
    cells = read_columns(
        table, readers, {header: index for index, header in labels.items()} | chosen
    )
    defaults = _fill_in_defaults(table, cells, [schema[name] for name in watched], is_stored)
    choices = {
        name: _read_choices(table, index, schema[name], cells.texts.pop(name), cells.lines)
        for name, index in chosen.items()
    }
    if not choices:
        _warn_of_notes(path, cells)
    rows = cells.lines
    labelled: Columns = {
        name: texts for name, texts in cells.texts.items() if name in table.headers or any(texts)
    }
    absent = [name for name in schema.names if name not in inputs | chosen]
    if not any("." in header for header in labels.values()):
        absent = [name for name in absent if "." not in name]
    for index, header in labels.items():
        if header in labelled:
            _warn_of_similar_name(table, index, labelled[header], absent)
    columns = labelled | cells.numbers | choices
    if inputs:
        _warn_of_totals(path, rows, labelled, [columns[name] for name in inputs])
    faults = _check_ranges(table, schema, inputs, cells, is_lenient)
    return BaseRows(
        columns,
        origin=lambda row: f"{path}, row {rows[row]}",
        faults=faults,
        defaults=defaults,
        notes=_numeric_label_notes(labelled),
    )


def _fill_in_defaults(
    table: InputTable, cells: Cells, parameters: list[ParameterSpec], is_stored: bool
) -> dict[int, list[str]]:
    """Fill the empty cells of these columns, with a warning where other rows have a value.

    Return a description of what each such row lacks.
    """
    lacking = defaultdict(list)
    for parameter in parameters:
        assert parameter.default is not None
        values = cells.numbers[parameter.name]
        blank = np.flatnonzero(np.isnan(values))
        values[blank] = parameter.default
        if is_stored or not 0 < len(blank) < len(values):
            continue
        taken = "not given" if math.isnan(parameter.default) else f"{parameter.default:g}"
        if math.isnan(parameter.default) and parameter.is_decision:
            taken = "the model's own best value"
        lines = [*map(str, cells.lines[blank[:MOST_NAMED_ROWS]])]
        lines += [f"{len(blank) - len(lines):,} more"] if len(blank) > len(lines) else []
        warn(
            f"{table.path}: {parameter.name} is empty in {'rows' if lines[1:] else 'row'} "
            f"{joined(lines)}, "
            f"although other rows have it. It is taken as {taken}. Fill it in."
        )
        for row in blank.tolist():
            lacking[row].append(f"{parameter.name} is empty, and was taken as {taken}")
    return dict(lacking)


def _numeric_label_notes(labels: Columns) -> list[str]:
    names = [name for name, texts in labels.items() if any(texts) and _looks_numeric(texts)]
    if not names:
        return []
    return [
        "These columns hold numbers, but were taken as labels and affect no result: "
        f"{joined(names)}."
    ]


def _looks_numeric(texts: Array) -> bool:
    return all(re.fullmatch(r"\W*(\d[\d\W]*)?", text) for text in texts[:100])


def _check_ranges(
    table: InputTable, schema: Schema, inputs: dict[str, int], cells: Cells, is_lenient: bool
) -> dict[int, str]:
    """Refuse the first value that is out of range or, if `is_lenient`, return each row's error."""
    rows = cells.lines
    faults = {}
    for name, index in inputs.items():
        values = cells.numbers[name]
        is_good = schema[name].accepts(values)
        for row in np.flatnonzero(~is_good).tolist():
            place = table.place(rows[row], index)
            try:
                if np.isinf(values[row]):
                    raise ValueError("the cell holds no usable number. Give one")
                schema[name].check(float(values[row]))
            except ValueError as error:
                if not is_lenient:
                    raise InputError(f"{place}: {error}.") from None
                faults[row] = f"{place}: {error}"
        largest = np.nan_to_num(np.where(is_good, values, 0))
        if warning := schema[name].warning_for(largest.max()):
            warn(f"{table.place(rows[largest.argmax()], index)}: {warning}")
    return faults


def _read_choices(
    table: InputTable, column: int, parameter: ParameterSpec, texts: Array, lines: Array
) -> Array:
    """Return the index of each cell's choice. An empty cell takes the default, if there is one."""
    indices = {} if parameter.default is None else {"": parameter.default}
    for text, line in zip(texts.tolist(), lines.tolist(), strict=True):
        if text not in indices:
            try:
                indices[text] = parameter.read(text)
            except ValueError as error:
                raise InputError(f"{table.place(line, column)}: {error}") from None
    return np.array([indices[text] for text in texts], dtype=float)


def _or_infinity(read: Reader, cell: object) -> Numeral:
    try:
        return read(cell)
    except ValueError:
        return Numeral(math.inf, math.inf)


def _warn_of_notes(path: Path | InMemoryTable, cells: Cells) -> None:
    """Warn of rows without any number, which are more often notes than all-default instances."""
    labelled = (
        (row, next((texts[row] for texts in cells.texts.values() if texts[row]), ""))
        for row in np.flatnonzero(~cells.has_numbers)
    )
    notes = ((row, text) for row, text in labelled if not A_BASE_CASE.match(text))
    for row, text in islice(notes, 3):
        warn(
            f"{path}, row {cells.lines[row]}: {text!r:.60} has no number, and is solved as an "
            "instance with every default. Remove it if it is a heading or a note."
        )


def _warn_of_totals(
    path: Path | InMemoryTable, rows: Array, labels: Columns, numbers: list[Array]
) -> None:
    """Warn of a row that is labelled as a total, or a last row that sums the others."""
    last_rows = max(len(rows) - 3, 2) if len(rows) > 2 else len(rows) - 1
    found = {
        row: text
        for texts in labels.values()
        for row, text in enumerate(texts)
        if is_sum(text) or (row >= last_rows and (is_total(text) or is_statistic(text)))
    }
    table = np.nan_to_num(numbers, nan=np.nan, posinf=np.nan)
    above = table[:, :-1]
    last = table[:, -1]
    if len(rows) > 2 and not np.allclose(np.diff(table, 2), 0):  # 10, 20, 30 is no sum
        adds_up = np.isclose(last, above.sum(axis=1))
        is_mean = np.isclose(last, above.mean(axis=1), 1e-2)
        if (adds_up | is_mean).all() and (adds_up & (last != 0)).sum() > (len(rows) < 6):
            found.setdefault(len(rows) - 1, next((texts[-1] for texts in labels.values()), "it"))
    for row, text in list(found.items())[:3]:
        warn(
            f"{path}, row {rows[row]}: {text!r} is solved as an instance. Remove it if it is "
            "a row of totals."
        )


def _warn_of_similar_name(table: InputTable, index: int, texts: Array, absent: list[str]) -> None:
    """Warn if a label column's name resembles a parameter that the file lacks."""
    name = table.names[index]
    words = set(re.split(r"[\W_]+", name)) - {""}
    close = nearest(name, absent, cutoff=0.72)
    if not close and _looks_numeric(texts):
        parts = {parameter: set(parameter.split("_")) for parameter in absent}
        close = [
            parameter
            for parameter, its_words in parts.items()
            if (words & its_words) - COMMON_WORDS
            or (words and words <= its_words)
            or its_words <= words
        ]
    if close:
        warn(
            f"{table.path}, column {table.headers[index]}: this is carried as a label only; "
            f"did you mean {' or '.join(close[:3])}?"
        )


def _read_half(read: Reader, half: int, cell: object) -> Numeral:
    return read(split_pair(cell_text(cell))[half])


def _read_cell(cell: object, parameter: ParameterSpec, is_stored: bool) -> Numeral:
    if parameter.is_unlimited(cell) or (parameter.can_be_unlimited and is_stored and not cell):
        return Numeral(math.nan, math.nan)
    if parameter.default is not None and not cell_text(cell):
        return Numeral(parameter.default, parameter.default)
    refuse_inexact_integer(cell)
    return read_numeral(cell, parameter.percent)


def _check_not_a_config_key(place: str, name: str, solver: Solver, schema: Schema) -> None:
    """Refuse a column that is named after a dotted config key, and warn of a plain one."""
    switches = [switch.name for switch in solver.switches]
    inner_keys = set(_keys_within(solver.options))
    first, *rest = name.split(".")
    is_in_a_block = first in top_level_keys(solver) and bool(rest)
    known = {*inner_keys, *switches, *schema.names, *UNCERTAIN_OPTIONS}
    is_key = is_in_a_block and (len(rest) > 1 or bool(nearest(rest[0], known, cutoff=0.85)))
    if is_key or schema.name_for(f"segments.{name}") in schema.names:
        raise InputError(
            f"{place}: this key cannot vary by row in this config. Set it in the config, or give "
            f"the column a parameter's name; {suggest(name, schema.names)}"
        )
    is_setting = name in (*switches, *top_level_keys(solver)) or (
        "_" in name and name in inner_keys
    )
    if dotted := [key for key in schema.names if plain_name(key.replace(".", "_")) == name]:
        warn(f"{place}: this is carried as a label only; did you mean {dotted[0]}?")
    elif is_setting or is_in_a_block:
        warn(f"{place}: this is carried as a label only. Set {name} in the config.")


def _keys_within(annotation: object) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, ConfigBlock):
        for key, field in annotation.model_fields.items():
            yield key
            yield from _keys_within(field.annotation)
    for argument in get_args(annotation):
        yield from _keys_within(argument)


def _classify_columns(
    table: InputTable, solver: Solver, schema: Schema
) -> tuple[dict[str, int], dict[int, str]]:
    """Return the column index of each parameter, and the header of each label column."""
    outputs = {*solver.derived, *solver.results, *solver.extra_results, *STATUS_COLUMNS}.difference(
        schema.names
    )
    skipped: set[str] = set()
    if {solver.results[0], *STATUS_COLUMNS} <= set(table.names):
        warn(f"{table.path}: this is a stored run. Its results are ignored and computed again.")
        spare = (groups[:-1] for groups in schema.alternatives)
        skipped = outputs.union(*(group for groups in spare for group in groups))
    inputs: dict[str, int] = {}
    labels: dict[int, str] = {}
    for index, (header, name) in enumerate(zip(table.headers, table.names, strict=True)):
        place = f"{table.path}, column {header}"
        if name in skipped:
            continue
        if schema.name_for(header) in schema.names:
            for column in schema.columns_of(schema.name_for(header)):
                if inputs.setdefault(column, table.column(name)) != index:
                    raise InputError(f"{place}: another column also sets {column}. Keep one.")
            continue
        close = nearest(name, schema.names, cutoff=0.72)
        if name in outputs:
            hint = f" To give an input, did you mean {close[0]}?" if close else ""
            raise InputError(f"{place}: the run writes a column of this name. Rename it.{hint}")
        for argument in solver.undeclared_arguments:
            if plain_name(argument) == name:
                raise InputError(
                    f"{place}: solve has the argument {argument}, but it would not get these "
                    "values. "
                    f'Add Parameter("{argument}") to the study, or rename the column.'
                )
        _check_not_a_config_key(place, name, solver, schema)
        labels[index] = header or f"column_{index + 1}"
        if name and name in table.names[:index]:
            labels[index] += f"_{index + 1}"
    if not inputs:
        raise InputError(
            f"{table.path}: none of its columns ({', '.join(table.headers):.200}) is a parameter "
            f"of {solver.name}. Name them from: {', '.join(schema.names)}."
        )
    return inputs, labels
