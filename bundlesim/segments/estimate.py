"""Segment sizes from market baskets, by (3.1)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bundlesim.errors import InputError, nearest, warn
from bundlesim.inputs.names import spellings
from bundlesim.models.arrays import Array
from bundlesim.segments.layout import Conditions, find_layout, option, text_of
from bundlesim.segments.lines import CAUSES, LineReader
from bundlesim.segments.suspicions import Suspicions
from bundlesim.segments.tally import DISCOUNTED, ORDER_DISCOUNT, PURCHASE, merged, tallying
from bundlesim.studies.shares import DIRECT, similarity
from bundlesim.system.paths import user_path
from bundlesim.system.shared_state import taking_turns

Z_95 = 1.959964
LEAST_UNITS = 1e-9
WARNINGS = {
    "total": "looks like a row of totals. Such rows are left out: {count:,} in all",
    "basket": "names no basket. Such lines are left out: {count:,} in all",
    "product": "hides which product was bought. Such lines are left out, {count:,} in all, "
    "so their baskets may be in the wrong segment",
    "dearer": (
        "is far above the list price. The two prices must both be for a unit, or both for the line"
    ),
}


@dataclass(frozen=True)
class SegmentEstimate:
    """Baskets by segment: H where a product was bought at its regular price, primary first."""

    counts: dict[str, int]
    neither: int
    """The baskets, all of them in LL, that hold neither product."""
    lines: int
    """The rows that were read, including those left out."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """How many rows counted as no purchase, by cause."""

    @property
    def shares(self) -> dict[str, float]:
        """[δ_n]"""
        return {name: count / sum(self.counts.values()) for name, count in self.counts.items()}

    @property
    def similarity(self) -> float | None:
        """Proposition 7's measure: above 1 if the valuations go together. None if undefined."""
        return _similarity(self.counts)

    @property
    def similarity_without_neither(self) -> float | None:
        """The same among the baskets that hold a product. Selecting those pulls it down."""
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


@taking_turns()
def estimate_segments(
    path: str | Path,
    primary: str,
    secondary: str,
    *,
    basket_column: str | Sequence[str] = "basket_id",
    product_column: str = "product",
    discount_column: str = "discount",
    blank_is_regular: bool = False,
    quantity_column: str | None = None,
    order_discount_column: str | None = None,
    list_price_column: str | None = None,
    paid_column: str | None = None,
    sheet: str | None = None,
    where: Conditions | None = None,
    exclude: Conditions | None = None,
) -> SegmentEstimate:
    """Count the baskets of a table with a row for each basket line.

    A product is at its regular price in a basket when none of its lines there is discounted.
    Names match in any case and spacing. `blank_is_regular` reads an empty discount as none.
    `where` keeps, and `exclude` drops, the lines with a value, as in {"store": ["North", "East"]}.
    """
    products = text_of(primary), text_of(secondary)
    if not all(products) or any(a == b for a, b in zip(*map(spellings, products), strict=True)):
        raise InputError(
            f"--primary and --secondary are {primary!r} and {secondary!r}. Name two products."
        )
    names = {"product": product_column or "product", "discount": discount_column or "discount"}
    others = {"quantity": quantity_column, "order_discount": order_discount_column}
    others |= {"list_price": list_price_column, "paid": paid_column}
    keys = [basket_column] if isinstance(basket_column, str) else basket_column
    layout = find_layout(
        user_path(path), sheet, keys, {**names, **others}, where or {}, exclude or {}
    )
    table = layout.table

    while True:
        reader, suspicions = LineReader(layout, products, blank_is_regular), Suspicions(layout)
        segments = _count(reader, suspicions)
        # A cell such as 1.250 may have been read before a later one settled the decimal mark.
        if not table.decimal_mark.must_read_again():
            break
        table.left_out.clear()

    for side, name in enumerate((primary, secondary)):
        if side not in reader.seen:
            close = ", ".join(map(repr, nearest(products[side], sorted(reader.names), 5, cutoff=0)))
            kept = f" among the lines that {option('where')} and --exclude keep" * bool(
                layout.filters
            )
            raise InputError(
                (
                    f"{path}, column {table.headers[layout.product]}: there is no product "
                    f"{name!r}{kept}."
                )
                + f" The nearest names are {close}." * bool(close)
            )
    if not segments[:4].any():
        raise InputError(f"{path}: no line is a purchase. Check --quantity-column.")
    for cause, first in reader.first.items():
        warn(f"{first} {WARNINGS[cause].format(count=reader.left_out[CAUSES.get(cause, '')])}.")
    for message in suspicions.warnings():
        warn(message)
    counts = dict(zip(("HH", "HL", "LH", "LL"), segments[:4].tolist(), strict=True))
    lines = reader.rows + table.left_out.total()
    return SegmentEstimate(counts, int(segments[4]), lines, dict(table.left_out + reader.left_out))


def _count(reader: LineReader, suspicions: Suspicions) -> Array:
    """The baskets in HH, HL, LH and LL, and then those with neither product."""
    segments = np.zeros(5, dtype=int)
    with tallying() as tally:
        for chunk in reader.layout.table.chunks():
            if len((lines := reader.read(chunk)).at):
                suspicions.watch(lines)
                tally.add(merged(lines.records, is_grouped=True))
        for baskets in tally.baskets():
            suspicions.watch_baskets(baskets)
            baskets = baskets[baskets["flags"] & PURCHASE > 0]
            holds = baskets["units"] > LEAST_UNITS
            is_low = ~holds | (baskets["flags"][:, None] & (DISCOUNTED | ORDER_DISCOUNT) > 0)
            segments[:4] += np.bincount(2 * is_low[:, 0] + is_low[:, 1], minlength=4)
            segments[4] += (~holds.any(axis=1)).sum()
    return segments
