"""The key `design`: instances sampled evenly from ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
import scipy
from pydantic import BeforeValidator

from bundlesim.config.axes import MOST_INSTANCES
from bundlesim.config.ranges import read_ranges, sobol_places, values_at
from bundlesim.contract.blocks import SEED, ConfigBlock, number, validate
from bundlesim.contract.parameters import ParameterRange, ParameterSpec, Schema, read_choice
from bundlesim.contract.solver import BaseRows
from bundlesim.errors import warn
from bundlesim.inputs.documents import Document
from bundlesim.models.arrays import Array

MOST_VALUES = 2**26
"""The limit on a design's rows times its ranges. A design is held in memory, unlike a grid."""
METHODS = ("sobol", "latin_hypercube", "saltelli")


class _DesignKeys(ConfigBlock):
    method: Annotated[str, BeforeValidator(partial(read_choice, choices=METHODS))] = "sobol"
    points: Annotated[int, number(ParameterSpec("points", 2, MOST_INSTANCES, whole=True))]
    seed: Annotated[int, number(SEED)] = 0
    ranges: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Design:
    """A space-filling sample of parameter ranges.

    Under `saltelli`, each point gives a row of matrix A, a row of B, and for each range a row of A
    with that range's value taken from B.
    """

    method: str
    points: int
    seed: int
    ranges: Mapping[str, ParameterRange]

    @property
    def count(self) -> int:
        """The number of rows that the design generates."""
        return self.points * (len(self.ranges) + 2 if self.method == "saltelli" else 1)

    def plain(self) -> dict[str, Any]:
        """Return the design in the form in which a config gives it."""
        return vars(self) | {"ranges": {name: each.plain() for name, each in self.ranges.items()}}

    def rows(self, place: str) -> BaseRows:
        """Generate the design's rows. `place` locates the ranges in error messages."""
        sampling = {"method": self.method, "points": self.points, "seed": self.seed}
        return BaseRows(values_at(self.ranges, self._unit_sample()), lambda row: place, sampling)

    def _unit_sample(self) -> Array:
        count = len(self.ranges)
        if self.method == "latin_hypercube":
            return scipy.stats.qmc.LatinHypercube(count, seed=self.seed).random(self.points)
        if self.method == "sobol":
            return sobol_places(count, self.points, self.seed)
        first, second = np.hsplit(sobol_places(2 * count, self.points, self.seed)[:, :, None], 2)
        is_from_second = np.column_stack([np.zeros(count), np.ones(count), np.eye(count)])
        return np.where(is_from_second, second, first).transpose(0, 2, 1).reshape(-1, count)


def read_design(block: object, schema: Schema, document: Document) -> Design | None:
    """Parse the config key `design`, or return None if it is absent."""
    if block is None:
        return None
    keys = validate(_DesignKeys, block, document, ("design",))
    under = ("design", "ranges")
    for key in keys.ranges:
        if halves := schema.pairs.get(schema.name_for(key)):
            problem = f"this is a pair. Give a range for {' or '.join(halves)}"
            raise document.error((*under, key), problem)
    ranges = read_ranges(keys.ranges, schema.parameters, document, under)
    if not ranges:
        raise document.error(under, "there is no range. Add one, as `name: [low, high]`")
    for name, each in ranges.items():
        if warning := each.parameter.warning_for(each.high):
            warn(f"{document.place(*under, name)}: {warning}")
    design = Design(method=keys.method, points=keys.points, seed=keys.seed, ranges=ranges)
    if (size := design.count * len(ranges)) > MOST_VALUES:
        raise document.error(
            ("design", "points"),
            f"{design.count:,} instances times {len(ranges)} ranges make {size:,} values, and a "
            f"design may have {MOST_VALUES:,}. Use fewer points or ranges",
        )
    if keys.method != "latin_hypercube" and keys.points.bit_count() > 1:
        warn(
            f"{document.place('design', 'points')}: a Sobol sample is most even with a power of 2 "
            f"as its points, such as {2 ** keys.points.bit_length()}."
        )
    return design
