"""Cut the instances into batches of about equal cost."""

from collections.abc import Iterator

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.runs.batches import Batch, length_of, modules_of, part_of
from bundlesim.system.code import code_hash, software

BATCH_SECONDS = 0.35
"""Long beside the cost of sending and saving a batch, and short to lose to an interruption."""
code_hash(__name__)  # now, so that an edit while we run cannot pass for the loaded code


def batches_of(instances: Instances) -> Iterator[Batch]:
    """Consecutive batches. Their bounds depend on the config alone, never on the workers."""
    solver = instances.config.solver
    settings = instances.config.settings
    ours = software(*modules_of(solver))
    number = 0
    for first_row, columns in instances.chunks():
        with np.errstate(all="ignore"):
            spent = np.concatenate([[0.0], np.nan_to_num(solver.cost(columns, settings)).cumsum()])
        start = 0
        while start < length_of(columns):
            stop = int(spent.searchsorted(spent[start] + BATCH_SECONDS)) - 1
            stop = min(max(stop, start + 1), length_of(columns))
            yield Batch(
                number=number,
                first_row=first_row + start,
                solver=solver,
                settings=settings,
                columns=part_of(columns, start, stop),
                seconds=float(spent[stop] - spent[start]),
                software=ours,
            )
            number += 1
            start = stop
