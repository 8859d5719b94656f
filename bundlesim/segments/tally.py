"""Merge lines into baskets, in any order and in bounded memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.system.files import writing

PARTITIONS = 64
HELD_RECORDS = 500_000
MARKS = 3
RECORD = np.dtype(
    [
        ("basket", "u8"),  # a hash of its key
        ("flags", "u1"),
        ("units", "f8", 2),  # of the primary and of the secondary product, less returns
        ("least", "u4", MARKS),  # hashes of columns that should not change within a basket
        ("most", "u4", MARKS),
    ]
)
PURCHASE, ORDER_DISCOUNT = 1, 2
DISCOUNTED = np.array([4, 8], dtype=np.uint8)
"""The flags of a discounted line of the primary and of the secondary product."""


def merged(records: Array, is_grouped: bool = False) -> Array:
    """One record for each basket. `is_grouped` merges only neighbours, which needs no sorting."""
    records = records if is_grouped else records[np.argsort(records["basket"], kind="stable")]
    starts = np.flatnonzero(np.diff(records["basket"], prepend=~records["basket"][:1]))
    result: Array = records[starts]
    joins = {"flags": np.bitwise_or, "units": np.add, "least": np.minimum, "most": np.maximum}
    for name, join in joins.items():
        result[name] = join.reduceat(records[name], starts)
    return result


class Tally:
    """Holds records until there are many, and then spills them to files by their hash."""

    def __init__(self, folder: Path) -> None:
        self._paths = [folder / str(number) for number in range(PARTITIONS)]
        self._held: list[Array] = []

    def add(self, records: Array) -> None:
        """Take the records of some lines or baskets."""
        self._held.append(records)
        if sum(map(len, self._held)) > HELD_RECORDS:
            self._spill()

    def baskets(self) -> Iterator[Array]:
        """Every basket once, a part at a time."""
        if self._held and not any(path.exists() for path in self._paths):
            yield merged(np.concatenate(self._held))
            return
        self._spill()
        yield from (merged(np.fromfile(path, RECORD)) for path in self._paths if path.exists())

    def _spill(self) -> None:
        if not self._held:
            return
        records, self._held = merged(np.concatenate(self._held)), []
        edges = np.arange(1, PARTITIONS, dtype=np.uint64) * np.uint64(2**64 // PARTITIONS)
        for path, part in zip(
            self._paths, np.split(records, records["basket"].searchsorted(edges)), strict=True
        ):
            if part.size:
                with writing(path.parent), path.open("ab") as file:
                    file.write(part.tobytes())


@contextmanager
def tallying() -> Iterator[Tally]:
    """A tally whose files are removed afterwards."""
    with writing(Path(gettempdir())), TemporaryDirectory() as folder:
        yield Tally(Path(folder))
