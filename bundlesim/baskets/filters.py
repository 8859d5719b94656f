"""The filters `where` and `exclude`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from bundlesim.errors import InputError, nearest
from bundlesim.inputs.names import identifier_of, spellings
from bundlesim.inputs.tables import InputTable

Conditions = Mapping[str, object]
"""A column's name, and a value or a list of values."""
MOST_FILTERS = 8
"""The limit on filters, because a basket's record has one bit for each."""
MOST_VALUES_KEPT = 1000
_DATE_OF_A_TIME = re.compile(r"\d{4}-\d\d-\d\d(?=[ T]\d)")


@dataclass(kw_only=True)
class Filter:
    """A filter that keeps, or drops, the lines with given values in a column."""

    name: str
    column: int
    values: list[str]
    keeps: bool
    is_of_the_order: bool = False
    """Whether the column is filled once for an order, and holds for all its lines."""
    seen: set[str] = field(default_factory=set)
    """A sample of the column's values, for suggestions in messages."""
    has_blanks: bool = False

    def __post_init__(self) -> None:
        self._by_spelling = {
            spelling: value for value in self.values for spelling in enumerate(spellings(value))
        }
        self._unmatched = set(self._by_spelling.values())

    @property
    def wording(self) -> str:
        """The reason to report for a line that this filter leaves out."""
        values = " or ".join(value or "empty" for value in self.values)
        return f"{self.name} is not {values}" if self.keeps else f"{self.name} is {values}"

    def passes(self, cell: object) -> bool:
        """Return whether a line with this cell is kept. A date matches every time of that day."""
        text = identifier_of(cell)
        self.has_blanks |= not text
        if text and len(self.seen) < MOST_VALUES_KEPT:
            self.seen.add(text)
        forms = [*enumerate(spellings(text))]
        if date := _DATE_OF_A_TIME.match(text):
            forms.append((0, date[0]))
        matched = {self._by_spelling[form] for form in forms if form in self._by_spelling}
        self._unmatched -= matched
        return bool(matched) == self.keeps

    def unmatched_value_notes(self) -> list[str]:
        """Return a sentence for each value that no line has."""
        close = {value: nearest(value, self.seen, 3, cutoff=0) for value in self._unmatched}
        return [
            f"no line has {value!r}, so that value {'keeps' if self.keeps else 'drops'} nothing. "
            f"The nearest are {', '.join(map(repr, close[value])) or 'empty'}"
            for value in sorted(close)
        ]


def filters_of(table: InputTable, where: Conditions, exclude: Conditions) -> list[Filter]:
    """Build the filters, merging the conditions that name the same column."""
    values: dict[tuple[int, bool], list[str]] = {}
    names: dict[int, str] = {}
    for conditions, keeps in ((where, True), (exclude, False)):
        for name, given in conditions.items():
            column = table.column(name)
            names.setdefault(column, name)
            listed = given.tolist() if hasattr(given, "tolist") else given
            several = listed if isinstance(listed, list | tuple | set) else [listed]
            values.setdefault((column, keeps), []).extend(map(text_of, several))
    if len(values) > MOST_FILTERS:
        raise InputError(f"--where and --exclude may name {MOST_FILTERS} columns. Name fewer.")
    return [
        Filter(name=names[column], column=column, values=texts, keeps=keeps)
        for (column, keeps), texts in values.items()
    ]


def text_of(argument: object) -> str:
    """Normalise a name that the user typed, in the same way as a cell."""
    try:
        return identifier_of(argument)
    except ValueError as error:
        raise InputError(f"{error}.") from None
