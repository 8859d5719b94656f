"""Segment sizes from market baskets, by (3.1)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bundlesim.baskets.counting import Count
from bundlesim.baskets.filters import Conditions, text_of
from bundlesim.baskets.layout import (
    USUAL_BASKET,
    USUAL_DISCOUNT,
    USUAL_PRODUCT,
    Layout,
    Request,
    find_layout,
    option,
)
from bundlesim.baskets.products import SIDES, Products
from bundlesim.errors import InputError, nearest, warn
from bundlesim.studies.shares import DIRECT, similarity
from bundlesim.system.paths import user_path
from bundlesim.system.shared_state import global_state_lock

Z_95 = 1.959964
LARGE_DISCOUNTED_SHARE = 0.2
FEWEST_DISCOUNTED = 10
"""Fewer discounted baskets than this do not show that a product was promoted."""
LEAST_EXPECTED = 5
"""The usual minimum of an expected count in a test of a 2 × 2 table."""
ALL_REGULAR = "no discounts are read, so all sales count as made at the regular price"


@dataclass(frozen=True)
class SegmentEstimate:
    """The result of `estimate_segments`.

    Attributes
    ----------
    counts : dict
        The baskets in HH, HL, LH and LL. H means that a product was bought at its regular
        price, and the primary product comes first.
    shares, parameters, observed : dict
        The segment sizes, the same under their names in a grid, and each product's rate.
    similarity : float or None
        Proposition 7's measure, which is above 1 if the valuations go together.
    discounted_shares : dict
        The fraction of each product's purchases that were discounted.
    """

    counts: dict[str, int]
    neither: int
    """The baskets, all of them in LL, that hold neither product."""
    lines: int
    """The number of rows that were read, including those left out."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """The number of rows that counted as no purchase, by cause."""
    baskets_left_out: Mapping[str, int] = field(default_factory=dict)
    """The number of whole baskets left out, by cause. A line filter's baskets are not seen."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The role of each column that was read."""
    unread_columns: Mapping[str, str] = field(default_factory=dict)
    """The columns that were not read, but look as if they would change the counts."""
    notes: Sequence[str] = ()
    discounted: Mapping[str, int] = field(default_factory=dict)
    """The number of baskets in which the primary and the secondary were bought at a discount."""

    @property
    def discounted_shares(self) -> dict[str, float]:
        """The share of each product's purchases that were discounted, and so count as low."""
        counts = self.counts
        regular = {"primary": counts["HH"] + counts["HL"], "secondary": counts["HH"] + counts["LH"]}
        return {
            role: count / ((count + regular[role]) or 1) for role, count in self.discounted.items()
        }

    @property
    def has_enough_baskets(self) -> bool:
        """Whether each segment expects enough baskets, under independence, to test correlation."""
        table = np.array(list(self.counts.values())).reshape(2, 2)
        rarest = int(table.sum(axis=0).min()) * int(table.sum(axis=1).min()) / int(table.sum())
        return rarest >= LEAST_EXPECTED

    @property
    def shares(self) -> dict[str, float]:
        """The segment sizes δ_n of (3.1)."""
        return {name: count / sum(self.counts.values()) for name, count in self.counts.items()}

    @property
    def similarity(self) -> float | None:
        """Proposition 7's measure: above 1 if the valuations go together. None if undefined."""
        return _similarity(self.counts)

    @property
    def similarity_without_neither(self) -> float | None:
        """The similarity among baskets that hold a product. Selecting those pulls it down."""
        return _similarity(self.counts | {"LL": self.counts["LL"] - self.neither})

    @property
    def similarity_interval(self) -> tuple[float, float] | None:
        """A 95% interval for independent baskets, by Newcombe's (1998) hybrid score method.

        The similarity is a sum of two proportions, so their Wilson intervals add in squares.
        """
        if self.similarity is None:
            return None
        hits = np.array([self.counts["HH"], self.counts["LL"]], dtype=float)
        trials = hits + np.array([self.counts["LH"], self.counts["HL"]])
        centre = (hits + Z_95**2 / 2) / (trials + Z_95**2)
        half = Z_95 * np.sqrt(hits * (1 - hits / trials) + Z_95**2 / 4) / (trials + Z_95**2)
        below, above = (
            math.hypot(*(end - hits / trials)) for end in (centre - half, centre + half)
        )
        return self.similarity - below, self.similarity + above

    @property
    def parameters(self) -> dict[str, float]:
        """The shares under their names in a grid."""
        return dict(zip(DIRECT, self.shares.values(), strict=True))

    @property
    def observed(self) -> dict[str, float]:
        """The share of baskets with each product at its regular price, as a config names them."""
        shares = self.shares
        return {
            "primary_rate": shares["HH"] + shares["HL"],
            "secondary_rate": shares["HH"] + shares["LH"],
        }


def _similarity(counts: Mapping[str, int]) -> float | None:
    value = float(similarity(*np.array(list(counts.values()), dtype=float)))
    return None if math.isnan(value) else value


@global_state_lock()
def estimate_segments(
    path: str | Path,
    primary: str,
    secondary: str,
    *,
    basket_column: str | Sequence[str] = USUAL_BASKET,
    product_column: str = USUAL_PRODUCT,
    discount_column: str | Sequence[str] = USUAL_DISCOUNT,
    blank_is_regular: bool = False,
    quantity_column: str | None = None,
    order_discount_column: str | Sequence[str] | None = None,
    list_price_column: str | None = None,
    paid_column: str | None = None,
    product_separator: str | None = None,
    sheet: str | None = None,
    where: Conditions | None = None,
    exclude: Conditions | None = None,
) -> SegmentEstimate:
    """Estimate the four segments' sizes from a table of market baskets, by (3.1).

    A product counts as valued high in a basket if it was bought and none of its lines there was
    discounted. Names match in any case and spacing.

    Parameters
    ----------
    path : path
        A CSV, Excel or Parquet file with one row per line of a basket, or per basket.
    primary, secondary : str
        The two products.
    basket_column, product_column, discount_column : str, optional
        The columns to read. The basket and the discount may each be a list of columns.
    blank_is_regular : bool, default False
        Read an empty discount as no discount.
    quantity_column : str, optional
        A column of units, by which returns are netted out.
    order_discount_column : str or list of str, optional
        Columns of discounts on the whole order.
    list_price_column, paid_column : str, optional
        Two prices to compare in place of a column of discounts.
    product_separator : str, optional
        The delimiter between products that share a cell.
    sheet : str, optional
        The sheet of a workbook.
    where, exclude : mapping, optional
        The lines to keep and to drop, as in ``{"store": ["North", "East"]}``.

    Returns
    -------
    SegmentEstimate
        The counts, and the shares and rates that follow from them.
    """
    products = Products(text_of(primary), text_of(secondary), product_separator)
    request = Request(
        basket=_as_list(basket_column),
        product=product_column or USUAL_PRODUCT,
        discounts=_as_list(discount_column or USUAL_DISCOUNT),
        order_discounts=_as_list(order_discount_column or ()),
        quantity=quantity_column,
        list_price=list_price_column,
        paid=paid_column,
        where=where or {},
        exclude=exclude or {},
    )
    named = find_layout(user_path(path), sheet, request, products)
    table = named.table
    count = Count(named, products, blank_is_regular)
    layout = count.corrected_layout()
    # A cell such as 1.250 may have been read before a later one settled the decimal mark.
    while table.decimal_mark.must_read_again() or layout != count.layout:
        count = Count(layout, products, blank_is_regular)
        layout = count.corrected_layout()
    _refuse_if_nothing_to_count(count, products)

    notes = [] if layout.has_discounts else [ALL_REGULAR]
    if notes and not blank_is_regular:
        warn(
            f"{path}: {ALL_REGULAR}. Name a column with {option('discount_column')}, or confirm "
            "that there were no discounts with --blank-is-regular."
        )
    for message in [*_order_discount_warnings(named, layout), *count.warnings()]:
        warn(message)
    estimate = SegmentEstimate(
        counts=dict(zip(("HH", "HL", "LH", "LL"), count.segments.tolist(), strict=True)),
        neither=count.neither,
        lines=count.reader.rows + table.left_out.total(),
        left_out=dict(table.left_out + count.reader.left_out),
        baskets_left_out=dict(+count.baskets_left_out),
        columns={table.names[column]: role for column, role in layout.roles.items()},
        unread_columns=count.unread.by_header,
        notes=notes,
        discounted=dict(zip(("primary", "secondary"), count.discounted.tolist(), strict=True)),
    )
    for name, (role, share) in zip(products.names, estimate.discounted_shares.items(), strict=True):
        if share > LARGE_DISCOUNTED_SHARE and estimate.discounted[role] >= FEWEST_DISCOUNTED:
            warn(
                f"{path}: {share:.0%} of the purchases of {name} were discounted and are not "
                "counted, but the baskets of those weeks are. "
                f"So {role}_rate and the shares of its high segments are too low. Keep only the "
                "weeks without a promotion, "
                "as in --exclude week=14, with a column of your own."
            )
    return estimate


def _as_list(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _order_discount_warnings(named: Layout, layout: Layout) -> list[str]:
    table = layout.table
    return [
        f"{table.path}, column {table.headers[column]}: it is filled on each basket's first line "
        "and on no other, so it is read as a discount on the whole order. To confirm that, name it "
        f"with {option('order_discount_column')}."
        for column in layout.order_discounts
        if column not in named.order_discounts
    ]


def _refuse_if_nothing_to_count(count: Count, products: Products) -> None:
    layout = count.layout
    table = layout.table
    for product, name in zip(SIDES, products.names, strict=True):
        if product not in count.reader.held and layout.product is not None:
            message = f"{table.path}, column {table.headers[layout.product]}: there is no product "
            message += repr(name)
            if layout.filters:
                message += f" among the lines that {option('where')} and --exclude keep"
            if close := nearest(name, sorted(products.seen), 5, cutoff=0):
                message += f". The nearest names are {', '.join(map(repr, close))}"
            raise InputError(" ".join([f"{message}.", *_filter_notes(layout)]))
    if not count.segments.any():
        remedy = " ".join(_filter_notes(layout)) or "Check --quantity-column, and any filters."
        raise InputError(f"{table.path}: no line is a purchase. {remedy}")


def _filter_notes(layout: Layout) -> list[str]:
    return [
        f"In {condition.name}, {sentence}."
        for condition in layout.filters
        for sentence in condition.unmatched_value_notes()
    ]
