"""Whether Table 4.3's printed frequencies can come from the chapter's equations at all.

With T ≤ 2, neither a customer's basket nor her T depends on α, so (4.8)-(4.10) make revenue linear
in the frequency ρ. An instance's best ρ is then 0 or the largest that is searched, and a cell of n
instances has that largest ρ times m / n for a whole m. This is the GRIM test of Brown and Heathers
(2017).
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.contract.study import read_published
from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.market import STAY_REGULAR_RANGE, frequency_of

PUBLISHED = Path(__file__).with_name("published.csv")
ROUNDING = 0.0005 + 1e-12
"""Half of the last printed digit."""
EVERY_OTHER_PERIOD = 0.5
OUR_LARGEST = float(frequency_of(np.array(STAY_REGULAR_RANGE[0])))
SCANNED = np.linspace(0.4, EVERY_OTHER_PERIOD, 10_001)
Cluster = tuple[str, str]


def is_possible(mean: Array | float, size: Array | int, largest: Array | float) -> Array:
    """Return whether a whole number of instances at `largest` can round to this mean."""
    step = largest / size
    return np.asarray(np.abs(np.rint(mean / step) * step - mean) <= ROUNDING)


def possible_frequencies(sizes: Mapping[Cluster, int], ours: Mapping[Cluster, float]) -> Table:
    """Test each printed cell above zero, with our own cells as a control."""
    printed = {
        cell: mean for cell, mean in _printed_frequencies().items() if mean and cell in sizes
    }
    means = np.array(list(printed.values()))
    counts = np.array([sizes[cell] for cell in printed])
    own = np.array([ours[cell] for cell in printed]).round(3)
    tests = [
        is_possible(means, counts, EVERY_OTHER_PERIOD),
        is_possible(means, counts, OUR_LARGEST),
        is_possible(own, counts, OUR_LARGEST),
    ]
    rows: list[list[Entry]] = []
    for index, (cell, mean) in enumerate(printed.items()):
        step = EVERY_OTHER_PERIOD / sizes[cell]
        nearest = (Cell(step * whole(mean / step), 4) for whole in (np.floor, np.ceil))
        at_half, at_ours, control = ("yes" if test[index] else "no" for test in tests)
        figures = [Cell(sizes[cell], 0), Cell(mean, 3), *nearest]
        rows.append([", ".join(cell), *figures, at_half, at_ours, Cell(own[index], 3), control])
    fitting = SCANNED[is_possible(means, counts, SCANNED[:, None]).all(axis=1)]
    highest = np.ceil(1000 * fitting.max(initial=SCANNED[0])) / 1000
    fails = [int((~test).sum()) for test in tests]
    note = (
        "With stockpiling for at most two periods, (4.8)-(4.10) make revenue linear in the "
        "frequency. Each instance then promotes never or as often as the search allows, whatever "
        "its prices and valuations, so a cell's mean is a whole multiple of that largest frequency "
        "over its size (the GRIM test of Brown and Heathers 2017). The sizes follow from the "
        f"printed shares of the 6,300 instances. Of the {len(rows)} printed cells above zero, "
        f"{fails[0]} are impossible if the largest is {EVERY_OTHER_PERIOD}, and {fails[1]} if it "
        f"is {OUR_LARGEST:.3f} (α ≥ {STAY_REGULAR_RANGE[0]}). No largest frequency above "
        f"{highest:.3f} fits them all, and the text names no such limit. "
        f"Of our own cells, rounded alike, {fails[2] or 'none'} fail. "
        "This does not show which step differs. "
        "Arbitrary frequencies at exact ties, a search that did not converge, several misprinted "
        "last digits, or code that differs from the equations could each explain it. The printed "
        "cells do agree with their own margins."
    )
    header = ["Cell", "Instances", "Printed", "Next below", "Next above"]
    header += [
        f"Possible at {EVERY_OTHER_PERIOD}",
        f"At {OUR_LARGEST:.3f}",
        "Ours",
        "Ours possible",
    ]
    title = "Can Table 4.3's frequencies come from the equations?"
    return Table("Table 4.3c", title, header, rows, note=note)


def _printed_frequencies() -> dict[Cluster, float]:
    rows = read_published(PUBLISHED)
    cells = ((row["item"].split(", "), row) for row in rows if row["exhibit"] == "Table 4.3")
    return {
        (item[0], item[1]): float(row["published"]) for item, row in cells if item[2] == "frequency"
    }
