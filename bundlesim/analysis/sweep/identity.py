"""Identification of a run's instances by the values that it varied, for pairing runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bundlesim.models.arrays import Array
from bundlesim.system.hashing import hash_of


@dataclass(frozen=True)
class InstanceHashes:
    """Hashes of a run's varying inputs, which do not depend on the order of the columns."""

    rows: Array
    """One hash per instance."""
    columns: dict[str, int]
    """One hash per column that varies."""

    @cached_property
    def order(self) -> Array:
        """A canonical order of the instances, which depends only on their varying values."""
        return self.rows.argsort(kind="stable")

    @cached_property
    def key(self) -> str:
        """A hash that is equal for runs with the same instances in any order."""
        return hash_of([sorted(self.columns), hash_of(self.rows[self.order].tobytes())])


class InstanceHasher:
    """An accumulator that computes `InstanceHashes` one chunk at a time."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._rows: list[Array] = []
        self._firsts: dict[str, Array] = {}
        self._sums = dict.fromkeys(names, 0)
        self._varying: set[str] = set()

    def add(self, chunk: pd.DataFrame) -> None:
        """Hash the next chunk of instances, whether they were solved or not."""
        rows = np.zeros(len(chunk), dtype=np.uint64)
        for name in self._names:
            values = chunk[name].to_numpy(float if chunk[name].dtype.kind in "if" else object)
            salt = np.uint64(int(hash_of(name)[:16], 16))
            hashes = pd.util.hash_array(pd.util.hash_array(values) ^ salt)
            if (hashes != self._firsts.setdefault(name, hashes[:1].copy())).any():
                self._varying.add(name)
            self._sums[name] = (self._sums[name] + int(hashes.sum())) % 2**64
            rows += hashes
        self._rows.append(rows)

    def identity(self) -> InstanceHashes:
        """Return the hashes, without the columns that turned out to be constant."""
        rows = np.concatenate(self._rows)
        for name in self._firsts.keys() - self._varying:
            rows -= self._firsts[name]
        return InstanceHashes(rows, {name: self._sums[name] for name in sorted(self._varying)})
