"""Cut the instances into batches of about equal cost."""

from collections.abc import Iterator

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.runs.batches import Batch, length_of, modules_of, part_of
from bundlesim.system.code import code_hash, software

BATCH_SECONDS = 0.35
code_hash(__name__)


def batches_of(instances: Instances) -> Iterator[Batch]:
    """Consecutive batches. Their bounds depend on the config alone, never on the workers."""
    solver, settings, number = instances.config.solver, instances.config.settings, 0
    ours = software(*modules_of(solver))
    for first_row, columns in instances.chunks():
        with np.errstate(all="ignore"):
            spent = np.concatenate([[0.0], np.nan_to_num(solver.cost(columns, settings)).cumsum()])
        start = 0
        while start < length_of(columns):
            stop = int(spent.searchsorted(spent[start] + BATCH_SECONDS)) - 1
            stop = min(max(stop, start + 1), length_of(columns))
            part, seconds = part_of(columns, start, stop), float(spent[stop] - spent[start])
            yield Batch(number, first_row + start, solver, settings, part, seconds, ours)
            number, start = number + 1, stop
