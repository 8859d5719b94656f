"""Merge lines into baskets, in any order and in bounded memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.system.files import translate_write_errors

PARTITIONS = 64
HELD_RECORDS = 500_000
JOINS: dict[str, np.ufunc] = {
    "lines": np.add,
    "filled": np.add,
    "units": np.add,
    "flags": np.bitwise_or,
    "judged": np.bitwise_or,
    "failed": np.bitwise_or,
    "flagged": np.bitwise_or,
    "least": np.minimum,
    "most": np.maximum,
}
"""The operation that combines each field of a basket's lines."""


def record_type(**fields: Any) -> np.dtype[np.void]:
    """Return a record type with a basket's hash and some of the fields in `JOINS`."""
    return np.dtype([("basket", "u8"), *fields.items()])


def merged(records: Array, is_grouped: bool = False) -> Array:
    """Merge the records of each basket. `is_grouped` merges only neighbours, without sorting."""
    if not is_grouped:
        records = records.take(np.argsort(records["basket"], kind="stable"))
    starts = np.flatnonzero(np.diff(records["basket"], prepend=~records["basket"][:1]))
    result: Array = records.take(starts)
    if len(result) < len(records):
        for name in JOINS.keys() & set(records.dtype.names or ()):
            result[name] = JOINS[name].reduceat(records[name], starts)
    return result


class BasketTally:
    """A store of records that spills them to files, partitioned by hash, when they are many."""

    def __init__(self, folder: Path, kind: np.dtype[np.void]) -> None:
        self._paths = [folder / str(number) for number in range(PARTITIONS)]
        self._kind = kind
        self._held: list[Array] = []

    def add(self, records: Array) -> None:
        """Take the records of some lines."""
        self._held.append(merged(records, is_grouped=True))
        if sum(map(len, self._held)) > HELD_RECORDS:
            self._spill_to_disk()

    def baskets(self) -> Iterator[Array]:
        """Yield every basket once, one partition at a time."""
        if self._held and not any(path.exists() for path in self._paths):
            yield merged(np.concatenate(self._held))
            return
        self._spill_to_disk()
        yield from (merged(np.fromfile(path, self._kind)) for path in self._paths if path.exists())

    def _spill_to_disk(self) -> None:
        if not self._held:
            return
        records = merged(np.concatenate(self._held))
        self._held = []
        edges = np.arange(1, PARTITIONS, dtype=np.uint64) * np.uint64(2**64 // PARTITIONS)
        parts = np.split(records, records["basket"].searchsorted(edges))
        for path, part in zip(self._paths, parts, strict=True):
            if part.size:
                with translate_write_errors(path.parent), path.open("ab") as file:
                    file.write(part.tobytes())


@contextmanager
def tallying(kind: np.dtype[np.void]) -> Iterator[BasketTally]:
    """Provide a tally whose files are removed afterwards."""
    with translate_write_errors(Path(gettempdir())), TemporaryDirectory() as folder:
        yield BasketTally(Path(folder), kind)
