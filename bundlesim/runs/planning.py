"""Validation of a run's instances and tables before anything is solved."""

from typing import NamedTuple

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.contract.manifest import ColumnType, RunLayout
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import warn
from bundlesim.runs.batch_solving import column_type
from bundlesim.runs.partitioning import batches_of


class PlannedBatch(NamedTuple):
    """The rows of a batch, and the estimated time to solve them."""

    rows: range
    seconds: float


def plan_batches(instances: Instances) -> list[PlannedBatch]:
    """Validate every instance, and return the rows and the estimated seconds of each batch."""
    plan = []
    remarks = set()
    for batch in batches_of(instances):
        rows = range(batch.first_row, batch.first_row + batch.size)
        plan.append(PlannedBatch(rows, batch.seconds))
        remarks.update(batch.solver.remarks(batch.columns, batch.settings))
    if not instances.config.is_shipped:  # its comments explain what it sets
        for remark in sorted(remarks):
            warn(remark)
    return plan


def check_tables(
    instances: Instances, study: StudyDefinition | None, stored: dict[str, ColumnType] | None = None
) -> None:
    """Raise unless the config's `tables` fit the run's columns, or else `stored`."""
    config = instances.config
    if not (config.tables and study):
        return
    first = instances.rows(np.zeros(1, dtype=int))
    results: dict[str, ColumnType] = dict.fromkeys(
        config.solver.results_for(first, config.settings), "float"
    )
    columns = stored or {name: column_type(values) for name, values in first.items()} | results
    layout = RunLayout(config=config.resolved(), columns=columns)
    headline = study.headline_of(layout)
    for table in config.tables:
        table.fitted_to(layout, headline).check_levels(part for _, part in instances.chunks())
