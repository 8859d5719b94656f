"""Segment sizes from market baskets, by (3.1)."""

import math
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.errors import InputError, nearest, suggest
from bundlesim.inputs.numbers import FALSE_WORDS, TRUE_WORDS, Numeral, read_numeral
from bundlesim.inputs.tables import Table, cell_text, distinct
from bundlesim.inputs.text import plain_name
from bundlesim.models.arrays import Array
from bundlesim.studies.shares import DIRECT, similarity
from bundlesim.system.files import writing
from bundlesim.system.shared_state import taking_turns

# What a basket holds, as bits. A discounted line sets its product's bit and the one above.
PRIMARY, SECONDARY = 1, 4
PARTITIONS = 64
MOST_NAMES_KEPT = 200_000
RECORD = np.dtype([("basket", "u8"), ("contents", "u1")])


@dataclass(frozen=True)
class SegmentEstimate:
    """Baskets by segment: H where a product was bought at its regular price, primary first."""

    counts: dict[str, int]
    neither: int
    """The baskets, all of them in LL, that hold neither product."""
    lines: int

    @property
    def shares(self) -> dict[str, float]:
        """[δ_n]"""
        return {name: count / sum(self.counts.values()) for name, count in self.counts.items()}

    @property
    def similarity(self) -> float | None:
        """Proposition 7's measure: above 1 if the valuations go together. None if undefined."""
        value = float(similarity(*np.array(list(self.counts.values()), dtype=float)))
        return None if math.isnan(value) else value

    @property
    def parameters(self) -> dict[str, float]:
        """The shares under their names in a grid."""
        return dict(zip(DIRECT, self.shares.values(), strict=True))


@taking_turns()
def estimate_segments(
    path: str | Path,
    primary: str,
    secondary: str,
    *,
    basket_column: str = "basket_id",
    product_column: str = "product",
    discount_column: str = "discount",
    blank_is_regular: bool = False,
) -> SegmentEstimate:
    """Count the baskets of a CSV, xlsx or Parquet file with a row for each basket line.

    A product is at its regular price in a basket when none of its lines there is discounted.
    Names match in any case and spacing. `blank_is_regular` reads an empty discount as none.
    """
    products = {_key(cell_text(primary)): PRIMARY, _key(cell_text(secondary)): SECONDARY}
    if len(products) == 1:
        raise InputError(f"--primary and --secondary are both {primary!r}. Name two products.")
    options = {"basket": basket_column, "product": product_column, "discount": discount_column}
    table = Table(Path(path), [plain_name(name) for name in options.values()])
    columns = [_find_column(table, option, name) for option, name in options.items()]
    if len(set(columns)) < len(columns):
        raise InputError(f"{path}: the basket, product and discount need a column each.")

    names: set[str] = set()
    bits: dict[Any, int] = {}
    remembered = lru_cache(MOST_NAMES_KEPT, typed=True)
    lines, read_discount = 0, remembered(partial(_read_discount, blank_is_regular=blank_is_regular))
    with _partitions() as partitions:
        for chunk in table.chunks(columns):
            baskets, items, discounts = chunk.columns
            basket_texts = _texts(table, chunk.lines, baskets, columns[0])
            if len(bits) > MOST_NAMES_KEPT:
                bits.clear()
            new_items = _texts(table, chunk.lines, items, columns[1], skip=bits)
            bits.update((cell, products.get(_key(text), 0)) for cell, text in new_items.items())
            if len(names) < MOST_NAMES_KEPT:
                names.update(new_items.values())
            amounts = table.numerals(chunk.lines, discounts, columns[2], read_discount)
            factors = {cell: 3 if amount.with_point else 1 for cell, amount in amounts.items()}
            hashes = pd.util.hash_array(np.array([*basket_texts.values()], dtype=object))
            records = np.empty(len(baskets), RECORD)
            records["basket"] = _looked_up(dict(zip(basket_texts, hashes, strict=True)), baskets)
            records["contents"] = _looked_up(bits, items) * _looked_up(factors, discounts)
            _spill(_merged(records), partitions)
            lines += len(baskets)
        table.decimal_mark.is_comma()  # refuses a file whose amounts are ambiguous
        merged = (_merged(np.fromfile(each, RECORD)) for each in partitions if each.exists())
        by_contents = np.sum([np.bincount(x["contents"], minlength=16) for x in merged], axis=0)

    contents = np.arange(16)
    for name, bit in ((primary, PRIMARY), (secondary, SECONDARY)):
        if not by_contents[contents & bit > 0].any():
            close = ", ".join(map(repr, nearest(cell_text(name), sorted(names), count=5, cutoff=0)))
            raise InputError(
                f"{path}, column {table.headers[columns[1]]}: there is no product {name!r}. The "
                f"nearest names are {close}."
            )
    first, second = (contents & 3 * bit == bit for bit in (PRIMARY, SECONDARY))
    segments = {"HH": first & second, "HL": first & ~second, "LH": ~first & second}
    segments["LL"] = ~first & ~second
    counts = {name: int(by_contents[holds].sum()) for name, holds in segments.items()}
    return SegmentEstimate(counts, int(by_contents[0]), lines)


def _key(product: str) -> str:
    return " ".join(product.split()).casefold()


def _find_column(table: Table, option: str, name: str) -> int:
    if plain_name(name) not in table.names:
        raise InputError(
            f"{table.path}: there is no column {name!r}; {suggest(name, table.headers)} "
            f"Name it with --{option}-column."
        )
    return table.names.index(plain_name(name))


def _texts(
    table: Table, lines: list[int], cells: list[Any], column: int, skip: Container[Any] = ()
) -> dict[Any, str]:
    texts = {cell: cell_text(cell) for cell in distinct(cells) if cell not in skip}
    for cell in (cell for cell, text in texts.items() if not text):
        place = table.place(lines[cells.index(cell)], column)
        raise InputError(f"{place}: the cell is empty. Fill it in, or remove the row.")
    return texts


def _read_discount(cell: Any, blank_is_regular: bool) -> Numeral:
    word = cell_text(cell).lower()
    if word in TRUE_WORDS or word in FALSE_WORDS or (blank_is_regular and not word):
        return read_numeral(int(word in TRUE_WORDS))
    if not word:
        raise ValueError("the cell is empty. Write 0, or pass --blank-is-regular")
    try:
        return read_numeral(cell, percent=True)
    except ValueError:
        raise ValueError(f"{cell!r:.60} is no discount. Write an amount, or yes or no") from None


def _looked_up(values: dict[Any, Any], cells: list[Any]) -> Array:
    return np.fromiter(map(values.__getitem__, cells), np.uint64, len(cells))


def _merged(records: Array) -> Array:
    """One record for each basket, in order of hash, with the union of its contents."""
    records = records[np.argsort(records["basket"])]
    baskets = records["basket"]
    starts = np.flatnonzero(np.concatenate([[True], baskets[1:] != baskets[:-1]]))
    merged: Array = records[starts]
    merged["contents"] = np.bitwise_or.reduceat(records["contents"], starts)
    return merged


@contextmanager
def _partitions() -> Iterator[list[Path]]:
    """Temporary files that split the baskets by hash, so that only one is ever in memory."""
    with writing(Path(gettempdir())), TemporaryDirectory() as folder:
        yield [Path(folder, str(number)) for number in range(PARTITIONS)]


def _spill(records: Array, partitions: list[Path]) -> None:
    edges = np.arange(1, PARTITIONS, dtype=np.uint64) * np.uint64(2**64 // PARTITIONS)
    parts = np.split(records, records["basket"].searchsorted(edges))
    for path, part in zip(partitions, parts, strict=True):
        if part.size:
            with path.open("ab") as file:
                file.write(part.tobytes())
