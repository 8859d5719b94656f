"""Signs that a file means something other than it was read as. Each names the option to use."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.inputs.names import EXACT_DIGITS, cell_text
from bundlesim.inputs.numbers import TRUE_WORDS, read_numeral
from bundlesim.inputs.sheets import distinct_among
from bundlesim.models.arrays import Array
from bundlesim.segments.layout import Layout, option
from bundlesim.segments.lines import NO_PRODUCT, NOISE, OTHER, Lines
from bundlesim.segments.tally import MARKS


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(^|[\W_])({pattern})(id|no|nr|num|number|name|code|s)?($|[\W_\d])")


QUANTITY = _words(
    "qty|qnty|quantit\\w+|units|count|pcs|pieces|menge|anzahl|adet|miktar|cantidad|aantal"
)
AMOUNT = _words("price|amount|total|sales|value|revenue|paid|net|gross|betrag|preis|tutar|fiyat")
REDUCTION = re.compile("disc|rabat|coupon|promo|saving|rebate|margin|profit|round|indirim")
RETURN = re.compile(
    r"(returns?|returned|refund(s|ed)?|void(ed)?|cancell?(ed|ation)|credit[ "
    r"_]note|retoure|storno|iade)"
)
WHOLE_ORDER = re.compile("(order|basket|cart|invoice|receipt)_?(level_)?disc")
PLACE = _words(
    "store|shop|branch|outlet|site|location|till|register|terminal|pos|lane|filiale|kasse|mağaza|şube|kasa|tienda|magasin"
)
DAY = _words("date|day|datetime|timestamp|datum|tarih|fecha|year")
FIRST_LINES_BY_CHANCE = 10
"""So many discounts, all on the first of several lines, are no chance even if the rest hold 0."""
MIXED_BY_CHANCE = 0.002
"""The share of baskets that may span two days, as some do at midnight."""
WATCHED_IDS = 50
NO_MARK = np.iinfo(np.uint32).max


class Suspicions:
    """Watches the lines of one file, including columns that the user did not name."""

    def __init__(self, layout: Layout) -> None:
        self._layout, names = layout, layout.table.names
        self._unused = [x for x in range(len(names)) if x not in layout.used]
        dated = [
            x
            for x in self._unused
            if DAY.search(names[x]) and not re.search("ship|deliv|exp|due|updat|return", names[x])
        ]
        self._marks = [
            *[x for x in self._unused if PLACE.search(names[x])][: MARKS - 1],
            *dated[:1],
        ]
        self._found: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._last_basket, self._last_ids = np.zeros(1, dtype=np.uint64), list[str]()
        self._is_last_alone = False

    def watch(self, lines: Lines) -> None:
        """Look at a chunk's lines, and put the marks of their baskets into its records."""
        baskets = lines.records["basket"]
        is_first = np.diff(baskets, prepend=self._last_basket) != 0
        self._last_basket = baskets[-1:]
        self._watch_returns(lines)
        self._watch_discounts(lines, is_first)
        # Within a run of one basket's lines, the first and the last stand for the rest.
        ends = np.flatnonzero(is_first | np.append(is_first[1:], True))
        lines.records["least"] = NO_MARK
        for slot, column in enumerate(self._marks):
            distinct, index = lines.chunk.distinct(column, lines.at[ends].tolist())
            if DAY.search(self._layout.table.names[column]):
                days = (
                    x.partition(":")[0].rstrip("0123456789") if ":" in x else x
                    for x in map(str, distinct)
                )
                distinct, day = distinct_among(list(days))  # without the hour, and what follows it
                index = day[index]
            texts = [cell_text(cell).casefold() for cell in distinct]
            marks = pd.util.hash_array(np.array(texts, dtype=object), categorize=False).astype(
                np.uint32
            )
            is_filled = np.array([bool(text) for text in texts])[index]
            for name in ("least", "most"):
                lines.records[name][ends[is_filled], slot] = marks[index][is_filled]
        sample = lines.at[is_first][-WATCHED_IDS:].tolist()
        ids = list(map(cell_text, lines.chunk.cells(self._layout.basket[-1], sample)))
        long = [x for x in ids if len(x) > EXACT_DIGITS and x.isdecimal()]
        self._counts.update(
            long=len(long), padded=sum(not x[EXACT_DIGITS:].strip("0") for x in long)
        )
        self._last_ids = [*self._last_ids, *ids][-WATCHED_IDS:]
        self._is_last_alone = bool(is_first[-1] and lines.product[-1] >= OTHER)

    def watch_baskets(self, baskets: Array) -> None:
        """Count the whole baskets in which a marked column changes."""
        self._counts["baskets"] += len(baskets)
        for slot in range(len(self._marks)):
            self._counts[f"mixed {slot}"] += int(
                (baskets["least"][:, slot] < baskets["most"][:, slot]).sum()
            )

    def warnings(self) -> Iterator[str]:
        """What was found, once the whole file is read."""
        layout, counts, table = self._layout, self._counts, self._layout.table
        yield from self._found.values()
        basket = f"{table.path}, column {table.headers[layout.basket[-1]]}"
        for slot, column in enumerate(self._marks):
            allowed = MIXED_BY_CHANCE * counts["baskets"] * bool(DAY.search(table.names[column]))
            if (mixed := counts[f"mixed {slot}"]) > allowed:
                yield (
                    f"{basket}: {mixed:,} of its numbers occur with more than one "
                    f"{table.headers[column]}, and each is counted as one basket. If the "
                    f"numbers start again, give both columns to {option('basket_column')}."
                )
        if counts["long"] == counts["padded"] >= 4:
            yield (
                f"{basket}: every number is zero after its {EXACT_DIGITS}th digit, as if a "
                "spreadsheet had rounded it. Different baskets may be merged. Export the column "
                "again as text."
            )
        *others, last = self._last_ids or [""]
        if (
            len(others) > 2
            and self._is_last_alone
            and all(map(str.isdecimal, others))
            and not last.isdecimal()
        ):
            yield (
                f"{basket}: the last row, {last!r:.60}, is counted as a basket. If it is none, "
                f"use {option('exclude')}."
            )
        if layout.discount is not None and counts["on no product"] > counts["on goods"] / 10:
            yield self._whole_order(layout.discount, "discounts stand on lines with no product")
        is_shaped = counts["first discounted"] and not (
            counts["later filled"] or counts["first blank"]
        )
        if (
            layout.discount is not None
            and not counts["later discounted"]
            and (
                is_shaped
                or counts["first discounted"]
                >= (FIRST_LINES_BY_CHANCE if counts["later filled"] else 3)
            )
        ):
            yield self._whole_order(
                layout.discount, "a discount stands only on a basket's first line"
            )

    def _whole_order(self, column: int, sign: str) -> str:
        table = self._layout.table
        return (
            f"{table.path}, column {table.headers[column]}: {sign}, and the basket's other "
            "lines count as undiscounted. If it belongs to the whole order, use "
            f"{option('order_discount_column')}."
        )

    def _watch_discounts(self, lines: Lines, is_first: Array) -> None:
        layout, is_blank, is_discounted = (
            self._layout,
            np.isnan(lines.discount),
            np.abs(lines.discount) > NOISE,
        )
        heads = is_first & ~np.append(is_first[1:], True)
        self._counts["first discounted"] += int((heads & is_discounted).sum())
        self._counts["first blank"] += int((is_first & is_blank).sum())
        self._counts["later discounted"] += int((~is_first & is_discounted).sum())
        self._counts["later filled"] += int((~is_first & ~is_blank).sum())
        if layout.order_discount is not None:
            return
        self._counts["on no product"] += int((is_discounted & (lines.product == NO_PRODUCT)).sum())
        self._counts["on goods"] += int((is_discounted & (lines.product <= OTHER)).sum())
        for column in (x for x in self._unused if WHOLE_ORDER.search(layout.table.names[x])):
            if any(abs(_number(cell)) > NOISE for cell in lines.chunk.distinct(column)[0]):
                self._found["order"] = self._whole_order(column, "this discount is not read")

    def _watch_returns(self, lines: Lines) -> None:
        """Only the lines of the two products can change a segment."""
        layout = self._layout
        own = lines.at[(lines.product < OTHER) & (lines.records["units"].sum(axis=1) > 0)].tolist()
        for column in self._unused if own and "returns" not in self._found else ():
            name, (cells, index) = layout.table.names[column], lines.chunk.distinct(column, own)
            is_amount = AMOUNT.search(name) and not REDUCTION.search(name)
            is_quantity, is_flag = (
                QUANTITY.search(name) and layout.quantity is None,
                RETURN.search(name),
            )
            for at, cell in enumerate(cells):
                text, remedy = cell_text(cell).casefold(), ""
                if RETURN.fullmatch(text) or (
                    is_flag and (text in TRUE_WORDS or abs(_number(cell)) > 0)
                ):
                    remedy = (
                        f"Leave such lines out with {option('exclude')}, or give "
                        f"{option('quantity_column')}"
                    )
                elif not is_flag and (
                    (is_quantity and _number(cell) <= 0) or (is_amount and _number(cell) < 0)
                ):
                    remedy = f"To net returns out, give this column to {option('quantity_column')}"
                if remedy:
                    place = layout.table.place(
                        lines.chunk.lines[own[np.argmax(index == at)]], column
                    )
                    self._found["returns"] = (
                        f"{place}: {cell_text(cell)!r:.40} looks like no purchase, but is "
                        f"counted as one. {remedy}."
                    )
                    return


def _number(cell: Any) -> float:
    with suppress(ValueError):
        return read_numeral(cell, percent=True).with_point
    return np.nan
