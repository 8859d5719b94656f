"""The config key `tables`, with which users define their own summary tables."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import pandas as pd
from pydantic import BeforeValidator, Field

from bundlesim.config.expressions import Expression
from bundlesim.contract.blocks import ConfigBlock, number, validate
from bundlesim.contract.headline import Headline
from bundlesim.contract.manifest import RunLayout
from bundlesim.contract.parameters import Columns, ParameterSpec, read_choice, read_level
from bundlesim.contract.solver import REPLICATION
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.documents import Document
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.numbers import read_number

STATISTICS = ("mean", "min", "max", "median", "std", "count", "se", "ci")
MOST_TABLES = 50
MOST_ROW_VARIABLES = 6
MOST_LEVELS = {"rows": 200, "columns": 50}
TAKEN = re.compile(
    r"(by|table|figure|section)_.*|drivers|overall|instances|paired|side_by_side|summary|sampling"
    r"|best_choice|strongest_pair|given_up|claimed_and_realised|closed_form_against_exact"
)
"""The file names that the report itself uses."""


class Grouping(NamedTuple):
    """A variable of a table's rows or columns, which is cut into clusters if it has `edges`."""

    name: str
    edges: tuple[float, ...] = ()

    def plain(self) -> object:
        """Return the grouping in the form in which a config gives it."""
        return {self.name: [*self.edges]} if self.edges else self.name


def _read_grouping(value: object) -> Grouping:
    if isinstance(value, str):
        return Grouping(value)
    if not (isinstance(value, Mapping) and len(value) == 1):
        raise ValueError("name one column, or cut one as in {similarity: [0.5, 1, 1.5]}")
    ((name, listed),) = value.items()
    listed = listed if isinstance(listed, list | tuple) else [listed]
    edges = tuple(read_number(edge, percent=True) for edge in listed)
    if not edges or any(low >= high for low, high in pairwise(edges)):
        raise ValueError(f"give the edges of {name} in rising order, each once")
    return Grouping(str(name), edges)


def _read_groupings(value: object) -> tuple[Grouping, ...]:
    listed = value if isinstance(value, list | tuple) and value else [value]
    if len(listed) > MOST_ROW_VARIABLES:
        raise ValueError(f"a table may have {MOST_ROW_VARIABLES} row variables. Use fewer")
    return tuple(map(_read_grouping, listed))


def _read_statistics(value: object) -> tuple[str, ...]:
    listed = value if isinstance(value, list | tuple) and value else [value]
    return tuple(dict.fromkeys(read_choice(name, STATISTICS) for name in listed))


class Reference(NamedTuple):
    """The column and the level against which a table's values are differences."""

    name: str
    level: str


def _read_reference(value: object) -> Reference:
    if not (isinstance(value, Mapping) and len(value) == 1):
        raise ValueError("name one parameter and its reference level, as in {policy: lose}")
    ((name, level),) = value.items()
    return Reference(str(name), str(level))


class _TableKeys(ConfigBlock):
    value: Annotated[Any, BeforeValidator(lambda text: Expression(str(text)))]
    rows: Annotated[Any, BeforeValidator(_read_groupings)]
    columns: Annotated[Any, BeforeValidator(_read_grouping)] = None
    statistics: Annotated[tuple[str, ...], BeforeValidator(_read_statistics)] = STATISTICS[:1]
    versus: Annotated[Any, BeforeValidator(_read_reference)] = None
    caption: Annotated[str, Field(max_length=1000)] = ""
    digits: Annotated[int | None, number(ParameterSpec("digits", 0, 15, whole=True))] = None


@dataclass(frozen=True, kw_only=True)
class UserTable:
    """One entry of `tables`."""

    name: str
    value: Expression
    rows: tuple[Grouping, ...]
    columns: Grouping | None
    statistics: tuple[str, ...]
    versus: Reference | None
    caption: str
    digits: int | None
    document: Document
    spellings: Mapping[str, str] = field(default_factory=dict)
    """The run's column or measure for each name that the table uses."""

    @property
    def groupings(self) -> tuple[Grouping, ...]:
        """The row variables, followed by the column variable if there is one."""
        return (*self.rows, self.columns) if self.columns else self.rows

    def plain(self) -> dict[str, Any]:
        """Return the table's definition in the form in which a config gives it."""
        rows = [grouping.plain() for grouping in self.rows]
        keys = {
            "value": self.value.text,
            "rows": rows if len(rows) > 1 else rows[0],
            "columns": self.columns and self.columns.plain(),
            "statistics": list(self.statistics),
            "versus": self.versus and {self.versus.name: self.versus.level},
            "caption": self.caption or None,
            "digits": self.digits,
        }
        return {key: value for key, value in keys.items() if value is not None}

    def fitted_to(self, layout: RunLayout, headline: Headline) -> Self:
        """Return a copy with the run's spelling of each name, and refuse a name that it lacks."""
        kinds = {measure.name: "float" for measure in headline.measures} | dict(layout["columns"])
        if "replications" in layout["config"]:
            del kinds[REPLICATION]  # a table is computed over the replications, never by them
        known = {plain_name(name): name for name in kinds}
        uses = [("value", name, True) for name in self.value.names]
        uses += [("rows", each.name, bool(each.edges)) for each in self.rows]
        uses += [("columns", self.columns.name, bool(self.columns.edges))] if self.columns else []
        uses += [("versus", self.versus.name, False)] if self.versus else []
        spellings = {}
        for key, name, needs_numbers in uses:
            if plain_name(name) not in known:
                raise self.error(key, f"the run has no column {name}; {suggest(name, kinds)}")
            spellings[name] = known[plain_name(name)]
            if needs_numbers and kinds[spellings[name]] == "text":
                raise self.error(key, f"{name} is text. It can only name rows or columns, uncut")
        return replace(self, spellings=spellings)

    def check_levels(self, chunks: Iterable[Columns]) -> None:
        """Refuse too many rows or columns, or an absent reference level, judging by the inputs."""
        names = [each.name for each in self.groupings if not each.edges]
        seen: dict[str, set[object]] = {name: set() for name in names}
        references: set[object] = set()
        for chunk in chunks if seen or self.versus else ():
            for name, values in seen.items():
                values.update(pd.Series(chunk.get(self.spellings[name])).dropna())
            self.refuse_too_large(
                [
                    len(each.edges) + 1 if each.edges else len(seen[each.name])
                    for each in self.groupings
                ]
            )
            if self.versus:
                references.update(
                    pd.Series(chunk.get(self.spellings[self.versus.name]))
                    .dropna()
                    .unique()
                    .tolist()
                )
        if self.versus:
            self.reference_level(references)

    def reference_level(self, levels: Collection[Any]) -> str | float:
        """Return the level that `versus` names among the distinct values of its column."""
        assert self.versus is not None
        name, level = self.versus
        try:
            if not levels:
                raise ValueError(f"{name} is a result. Name a parameter or a label")
            if isinstance(next(iter(levels)), str | bool):
                return read_level(level, sorted(levels))
            if (value := read_number(level, percent=True)) in levels:
                return value
            closest = min(levels, key=lambda other: abs(other - value))
            raise ValueError(
                f"no instance has {name} = {level}. The nearest value is {closest:.15g}"
            )
        except ValueError as error:
            raise self.error("versus", str(error)) from None

    def refuse_too_large(self, counts: Sequence[int]) -> None:
        """Raise if the numbers of levels of the `groupings` make too many rows or columns."""
        sizes = {
            "rows": math.prod(counts[: len(self.rows)]),
            "columns": sum(counts[len(self.rows) :]),
        }
        for (key, size), grouping in zip(
            sizes.items(), (self.rows[0], self.groupings[-1]), strict=True
        ):
            if size > MOST_LEVELS[key]:
                raise self.error(
                    key,
                    f"a table may have {MOST_LEVELS[key]} {key}. Cut it into fewer clusters, as in "
                    f"{{{grouping.name}: [1, 2, 5]}}, and repeat bundlesim run",
                )

    def error(self, key: str, problem: str) -> InputError:
        """Return an error that locates one of the table's keys."""
        return self.document.error(("tables", self.name, key), problem)


def read_tables(block: Mapping[str, Any], document: Document) -> tuple[UserTable, ...]:
    """Parse the key `tables` of a config or a manifest."""
    if len(block) > MOST_TABLES:
        raise document.error(("tables",), f"a config may have {MOST_TABLES} tables. Remove some")
    tables: dict[str, UserTable] = {}
    for name, entry in block.items():
        place = ("tables", name)
        if not re.fullmatch(r"\w[\w -]{0,59}", str(name)):
            raise document.error(place, "name it with up to 60 letters, digits, spaces and dashes")
        if TAKEN.fullmatch(plain_name(name)) or plain_name(name) in tables:
            raise document.error(place, "the report has another file of this name. Rename it")
        keys = validate(_TableKeys, entry, document, place)
        table = tables[plain_name(name)] = UserTable(
            name=str(name), document=document, **dict(keys)
        )
        table.refuse_too_large([len(each.edges) + 1 for each in table.groupings])
    return tuple(tables.values())
