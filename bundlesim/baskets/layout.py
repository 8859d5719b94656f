"""The role of each column in a file of baskets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bundlesim.baskets import vocabulary
from bundlesim.baskets.filters import Conditions, Filter, filters_of
from bundlesim.baskets.products import Products
from bundlesim.errors import InputError
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.tables import InputTable

USUAL_BASKET = "basket_id"
USUAL_PRODUCT = "product"
USUAL_DISCOUNT = "discount"


def option(name: str) -> str:
    """Return an option's name as both the command line and the Python function spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


@dataclass(frozen=True, kw_only=True)
class Request:
    """The columns as the user named them."""

    basket: Sequence[str]
    product: str
    discounts: Sequence[str]
    order_discounts: Sequence[str]
    quantity: str | None
    list_price: str | None
    paid: str | None
    where: Conditions
    exclude: Conditions

    @property
    def names(self) -> list[str]:
        """All the column names that the user gave."""
        single = [self.product, self.quantity, self.list_price, self.paid]
        several = [*self.basket, *self.discounts, *self.order_discounts, *self.where, *self.exclude]
        return [*several, *filter(None, single)]


class PriceColumns(NamedTuple):
    """The two columns that stand in for a discount."""

    listed: int
    paid: int
    units: int | None
    """A column of quantities, in case only one of the two prices is for the whole line."""
    for_one_unit: int | None = None
    """The price column that has to be multiplied by the units, if there is one."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The index of the column that plays each role."""

    table: InputTable
    basket: Sequence[int]
    """The columns that identify a basket. There are none if each row is a basket."""
    product: int | None
    product_counts: Sequence[int]
    """The two products' own columns, if the table has those in place of `product`."""
    discounts: Sequence[int]
    order_discounts: Sequence[int]
    quantity: int | None
    prices: PriceColumns | None
    filters: Sequence[Filter]

    @property
    def roles(self) -> dict[int, str]:
        """The role of every column that is read."""
        parts: dict[str, Sequence[int | None]] = {
            "basket": self.basket,
            "product": [self.product],
            "units of that product": self.product_counts,
            "discount on the line": self.discounts,
            "discount on the whole order": self.order_discounts,
            "quantity": [self.quantity],
            "filter on lines": [
                condition.column for condition in self.filters if not condition.is_of_the_order
            ],
            "filter on orders": [
                condition.column for condition in self.filters if condition.is_of_the_order
            ],
        }
        if prices := self.prices:
            for role, column in (("list price", prices.listed), ("price paid", prices.paid)):
                parts[f"{role} of a unit" if column == prices.for_one_unit else role] = [column]
            if prices.for_one_unit is not None:
                parts["units that were charged for"] = [prices.units]
        roles: dict[int, str] = {}
        for role, columns in parts.items():
            roles |= {at: role for at in columns if at is not None and at not in roles}
        return roles

    @property
    def unused(self) -> list[int]:
        """The columns that are not read."""
        roles = self.roles
        return [column for column in range(len(self.table.names)) if column not in roles]

    @property
    def has_discounts(self) -> bool:
        """Whether anything that is read can mark a sale as discounted."""
        return bool(self.discounts or self.order_discounts or self.prices)


def find_layout(path: Path, sheet: str | None, request: Request, products: Products) -> Layout:
    """Open the table, and find each column in it."""
    if not request.basket or bool(request.list_price) != bool(request.paid):
        raise InputError("give a --basket-column, and --list-price-column only with --paid-column.")
    expected = [*request.names, *products.names]
    table = InputTable(path, list(map(plain_name, expected)), sheet, option("sheet"))

    def column(key: str, name: str) -> int:
        return table.column(name, f"Name it with --{key}-column.")

    product_counts = _product_columns(table, request, products)
    is_a_basket_a_row = bool(product_counts or products.separator)
    baskets = request.basket
    if is_a_basket_a_row and list(baskets) == [USUAL_BASKET] and USUAL_BASKET not in table.names:
        baskets = ()
    order_discounts = [column("order-discount", name) for name in request.order_discounts]
    discounts = [table.column(name, _DISCOUNT_REMEDY) for name in _line_discounts(table, request)]
    quantity = column("quantity", request.quantity) if request.quantity else None
    prices = None
    if request.list_price and request.paid:
        listed = column("list-price", request.list_price)
        paid = column("paid", request.paid)
        guesses = (at for at, name in enumerate(table.names) if vocabulary.QUANTITY.search(name))
        units = next(guesses, None) if quantity in (None, listed, paid) else quantity
        prices = PriceColumns(listed, paid, None if units in (listed, paid) else units)
    layout = Layout(
        table=table,
        basket=[column("basket", name) for name in baskets],
        product=None if product_counts else column("product", request.product),
        product_counts=product_counts,
        discounts=[at for at in dict.fromkeys(discounts) if at not in order_discounts],
        order_discounts=list(dict.fromkeys(order_discounts)),
        quantity=quantity,
        prices=prices,
        filters=filters_of(table, request.where, request.exclude),
    )
    _refuse_shared_columns(layout)
    return layout


_DISCOUNT_REMEDY = "Name it with --discount-column. Or give --list-price-column and --paid-column."


def _line_discounts(table: InputTable, request: Request) -> Sequence[str]:
    """Return the discount columns. The default may be absent, unless another resembles it."""
    if list(map(plain_name, request.discounts)) != [USUAL_DISCOUNT]:
        return request.discounts
    if request.paid:
        return ()
    if USUAL_DISCOUNT in table.names:
        return request.discounts
    for header, name in zip(table.headers, table.names, strict=True):
        if vocabulary.is_discount_name(name) and "disc" in name and not request.order_discounts:
            raise InputError(
                f"{table.path}: there is no column {USUAL_DISCOUNT!r}; did you mean {header}? "
                f"{_DISCOUNT_REMEDY}"
            )
    return ()


def _product_columns(table: InputTable, request: Request, products: Products) -> list[int]:
    """Return the two products' own columns, if the table has no column of products."""
    if plain_name(request.product) in table.names:
        return []
    columns = [_columns_with(table, products, side) for side in (0, 1)]
    in_header = [
        [at for at, header in enumerate(table.headers) if products.side_of(header) == side]
        for side in (0, 1)
    ]
    if all(in_header) and not any(columns):
        return [places[0] for places in in_header]
    if len({*columns[0], *columns[1], *in_header[0], *in_header[1]}) > 1:
        raise InputError(
            f"{table.path}: this seems to have a basket a row, with a product in each cell. Join "
            "each row's products into one cell under the header product, and give the mark between "
            f"them to {option('product_separator')}. Or make a row for each product, as "
            "pandas.melt does."
        )
    return []


def _columns_with(table: InputTable, products: Products, side: int) -> set[int]:
    """Return the columns whose first cells name one of the products."""
    return {
        column
        for row in table.first_rows
        for column, cell in enumerate(row)
        if isinstance(cell, str) and not cell.isdecimal() and products.side_of(cell) == side
    }


def _refuse_shared_columns(layout: Layout) -> None:
    """Refuse a column with two roles. Only a price may also give a quantity's sign."""
    prices = layout.prices[:2] if layout.prices else ()
    columns = [*layout.basket, layout.product, *layout.discounts, *layout.order_discounts, *prices]
    if layout.quantity not in (*prices, None):
        columns.append(layout.quantity)
    for column in columns:
        if column is not None and columns.count(column) > 1:
            raise InputError(
                f"{layout.table.path}, column {layout.table.headers[column]}: it is named twice. "
                "The basket, product and discount need a column each."
            )
