"""Group totals of a stored run, gathered a chunk at a time so that its size does not matter."""

from collections.abc import Callable, Sequence

import pandas as pd

from bundlesim.contract.study import Run


def group_totals(
    run: Run,
    columns: Sequence[str],
    measure: Callable[[pd.DataFrame], pd.DataFrame],
    keys: list[str],
) -> pd.DataFrame:
    """Apply `measure` to the solved rows and sum by `keys`, adding a column `count`."""
    total = None
    for chunk in run.chunks([*columns, "status"]):
        measured = measure(chunk[chunk["status"] == "ok"]).assign(count=1)
        if not measured.empty:
            total = pd.concat([total, measured]).groupby(keys, as_index=False).sum()
    return measured if total is None else total
