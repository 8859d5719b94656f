"""Which columns of a file of basket lines hold what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bundlesim.errors import InputError
from bundlesim.inputs.names import code_of, plain_name, spellings
from bundlesim.inputs.tables import Table

Conditions = Mapping[str, Any]
"""A column's name, and a value or a list of values."""


def option(name: str) -> str:
    """An option as both the command and the function spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


@dataclass(frozen=True)
class Filter:
    """Keeps, or drops, the lines that have one of some values in a column."""

    column: int
    values: set[tuple[int, str]]
    keeps: bool
    wording: str

    def passes(self, cell: Any) -> bool:
        """Whether a line with this cell is read."""
        return bool(self.values & set(enumerate(spellings(code_of(cell))))) == self.keeps


@dataclass(frozen=True)
class Layout:
    """Indices of columns. None stands for one that was not named."""

    table: Table
    basket: Sequence[int]
    product: int
    discount: int | None
    order_discount: int | None
    quantity: int | None
    prices: tuple[int, int] | None
    """The list price and the price paid."""
    filters: Sequence[Filter]

    @property
    def used(self) -> list[int]:
        """Every column that the user has given a part."""
        single = [self.product, self.discount, self.order_discount, self.quantity]
        return [*self.basket, *(self.prices or ()), *(x for x in single if x is not None)]


def find_layout(
    path: Path,
    sheet: str | None,
    baskets: Sequence[str],
    names: Mapping[str, str | None],
    where: Conditions,
    exclude: Conditions,
) -> Layout:
    """`names` holds the other columns, by the name of their option less `_column`."""
    if not baskets or bool(names["list_price"]) != bool(names["paid"]):
        raise InputError("give a --basket-column, and --list-price-column only with --paid-column.")
    expected = [plain_name(x) for x in (*baskets, *names.values(), *where, *exclude) if x]
    table = Table(path, expected, sheet, option("sheet"))

    def column(key: str, name: str) -> int:
        remedy = f"Name it with --{key.replace('_', '-')}-column."
        remedy += " Or give --list-price-column and --paid-column." * (key == "discount")
        return table.column(name, remedy)

    wanted = {key: name for key, name in names.items() if name}
    order, discount = plain_name(wanted.get("order_discount")), plain_name(wanted.get("discount"))
    is_absent = (
        "order_discount" in wanted and discount == "discount" and discount not in table.names
    )
    if "paid" in wanted or order == discount or is_absent:
        wanted.pop("discount", None)
    found = {key: column(key, name) for key, name in wanted.items()}
    filters = []
    for conditions, keeps in ((where, True), (exclude, False)):
        for name, given in conditions.items():
            values = [
                text_of(x) for x in (given if isinstance(given, list | tuple | set) else [given])
            ]
            known = {each for value in values for each in enumerate(spellings(value))}
            wording = f"{name} is {'not ' * keeps}{' or '.join(values)}"
            filters.append(Filter(table.column(name), known, keeps, wording))
    layout = Layout(
        table,
        [column("basket", name) for name in baskets],
        found["product"],
        found.get("discount"),
        found.get("order_discount"),
        found.get("quantity"),
        (found["list_price"], found["paid"]) if "paid" in found else None,
        filters,
    )
    distinct = [x for x in layout.used if x != layout.quantity or x not in (layout.prices or ())]
    if len(set(distinct)) < len(distinct):
        raise InputError(f"{path}: the basket, product and discount need a column each.")
    return layout


def text_of(argument: Any) -> str:
    """A name that the user typed, as a cell of that value would be read."""
    try:
        return code_of(argument)
    except ValueError as error:
        raise InputError(f"{error}.") from None
