"""The table of a run's parameter values, which is Table 3.2 or 4.1 on the dissertation's grids."""

from bundlesim.contract.exhibits import Table, with_readable_names
from bundlesim.contract.study import Run


def grid_table(exhibit: str, run: Run) -> Table:
    """Tabulate the values of each axis of the run's grid."""
    config = run.manifest["config"]
    rows = []
    for name, points in config["grid"].items():
        shown = points if len(points) <= 25 else [*points[:3], "...", points[-1]]
        rows.append([name, ", ".join(map(str, shown))])
    if "instances" in config:
        rows.append(["other parameters", f"from {config['instances']}"])
    return with_readable_names(
        Table(exhibit, "Parameters and their values", ["Parameter", "Values"], rows)
    )
