"""The config key `tables`, with which users define their own summary tables."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import pandas as pd
from pydantic import BeforeValidator

from bundlesim.config.expressions import Expression
from bundlesim.contract.blocks import ConfigBlock, validate
from bundlesim.contract.headline import Headline
from bundlesim.contract.parameters import Columns, read_choice
from bundlesim.errors import InputError, suggest
from bundlesim.inputs.documents import Document
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.numbers import read_number

STATISTICS = ("mean", "min", "max", "median", "std", "count")
MOST_TABLES = 50
MOST_LEVELS = {"rows": 200, "columns": 50}
TAKEN = re.compile(
    r"(by|table|figure|section)_.*|drivers|overall|instances|paired|side_by_side|summary|sampling"
    r"|best_choice|strongest_pair|given_up|claimed_and_realised|closed_form_against_exact"
)
"""The file names that the report itself uses."""


class Grouping(NamedTuple):
    """A table's rows or its columns: a column's values, or its clusters between `edges`."""

    name: str
    edges: tuple[float, ...] = ()


def _side(value: object) -> Grouping:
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


def _statistics(value: object) -> tuple[str, ...]:
    listed = value if isinstance(value, list | tuple) and value else [value]
    return tuple(dict.fromkeys(read_choice(name, STATISTICS) for name in listed))


class _Keys(ConfigBlock):
    value: Annotated[Any, BeforeValidator(lambda text: Expression(str(text)))]
    rows: Annotated[Any, BeforeValidator(_side)]
    columns: Annotated[Any, BeforeValidator(_side)] = None
    statistics: Annotated[tuple[str, ...], BeforeValidator(_statistics)] = STATISTICS[:1]


@dataclass(frozen=True, kw_only=True)
class UserTable:
    """One entry of `tables`."""

    name: str
    value: Expression
    sides: Mapping[str, Grouping]
    """Under `rows`, and `columns` if it has them."""
    statistics: tuple[str, ...]
    document: Document
    spellings: Mapping[str, str] = field(default_factory=dict)
    """The run's column or measure for each name that it uses."""

    def plain(self) -> dict[str, Any]:
        """Return the table's definition in the form in which a config gives it."""
        sides = {
            key: {side.name: [*side.edges]} if side.edges else side.name
            for key, side in self.sides.items()
        }
        return {"value": self.value.text, **sides, "statistics": list(self.statistics)}

    def fitted_to(self, columns: Mapping[str, str], headline: Headline) -> Self:
        """Refuses a name that the run lacks. `columns` has the kind of each."""
        kinds = {measure.name: "float" for measure in headline.measures} | dict(columns)
        known = {plain_name(name): name for name in kinds}
        uses = [("value", name, True) for name in self.value.names]
        uses += [(key, side.name, bool(side.edges)) for key, side in self.sides.items()]
        spellings = {}
        for key, name, needs_numbers in uses:
            if plain_name(name) not in known:
                raise self._error(key, f"the run has no column {name}; {suggest(name, kinds)}")
            spellings[name] = known[plain_name(name)]
            if needs_numbers and kinds[spellings[name]] == "text":
                raise self._error(key, f"{name} is text. It can only name rows or columns, uncut")
        return replace(self, spellings=spellings)

    def refuse_too_large(self, chunks: Iterable[Columns]) -> None:
        """As far as the instances' parameters and labels show it."""
        seen: dict[str, set[object]] = {
            key: set() for key, side in self.sides.items() if not side.edges
        }
        for chunk in chunks if seen else ():
            for key, values in seen.items():
                values.update(pd.Series(chunk.get(self.spellings[self.sides[key].name])).dropna())
                self.refuse_levels(key, len(values))

    def refuse_levels(self, key: str, count: int) -> None:
        """The limit on the rows, or on the columns."""
        if count > MOST_LEVELS[key]:
            raise self._error(
                key,
                f"a table may have {MOST_LEVELS[key]} {key}. Cut it into fewer clusters, as in "
                f"{{{self.sides[key].name}: [1, 2, 5]}}, and repeat bundlesim run",
            )

    def _error(self, key: str, problem: str) -> InputError:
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
        keys = validate(_Keys, entry, document, place)
        sides = {key: side for key in MOST_LEVELS if (side := getattr(keys, key))}
        table = tables[plain_name(name)] = UserTable(
            name=str(name),
            value=keys.value,
            sides=sides,
            statistics=keys.statistics,
            document=document,
        )
        for key, side in sides.items():
            table.refuse_levels(key, len(side.edges) + 1)
    return tuple(tables.values())
