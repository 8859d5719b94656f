"""The cluster grids of Figures 2.1-2.6: instances by demand ratio and price ratio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Figure, HeatMap, Table

EDGE = 0.752
OUTER_EDGE = 1.504
BANDS = ("3-", "2-", "1-", "1+", "2+", "3+")
MEASURES = {
    "seller_change_pct": "seller change",
    "buyer_change_pct": "buyer change",
    "target_demand_change_pct": "target demand change",
    "secondary_demand_change_pct": "secondary demand change",
    "target_annual_share_pct": "target annual share",
    "secondary_annual_share_pct": "secondary annual share",
    "secondary_forward_buy_periods": "secondary periods",
}
SHARES = ("buyer prefers", "both gain")
AXES = "Price ratio cluster, target / secondary", "Demand ratio cluster, target / secondary"
BANDS_NOTE = (
    f"Bands of the log ratio: 1 up to {EDGE} and 2 up to {OUTER_EDGE}, with + where the target's "
    "is the larger. Band 3, if shown, lies beyond the dissertation's range."
)

Cluster = tuple[str, str]
"""A cluster's demand band and price band."""


def band(log_ratio: "pd.Series[float]") -> "pd.Categorical[str]":
    """Classify each log ratio into one of `BANDS`."""
    size = 1 + np.searchsorted([EDGE, OUTER_EDGE], log_ratio.abs())
    codes = np.where(log_ratio >= 0, 2 + size, 3 - size)
    return pd.Categorical.from_codes(codes, pd.Index(BANDS))


@dataclass(frozen=True)
class Scenario:
    """The solved rows with one t and one composition, and their statistics by cluster."""

    label: str
    rows: pd.DataFrame
    clusters: dict[Cluster, dict[str, Cell]]

    @classmethod
    def of(cls, label: str, rows: pd.DataFrame) -> "Scenario":
        """Summarise each cluster that has an instance."""
        bands = ["demand_band", "price_band"]
        groups = rows.groupby(bands, observed=True)
        averaged = rows[list(MEASURES)].where(rows["is_averaged"])
        measures = averaged.groupby([rows[name] for name in bands], observed=True)
        totals = {
            "instances": groups.size(),
            "averaged": groups["is_averaged"].sum(),
            **{name: groups[name].mean() for name in SHARES},
        }
        summary = pd.DataFrame(totals).join(measures.mean())
        summary = summary.join(measures.std().add_suffix(" std"))
        summary = summary.join(measures.median().add_suffix(" median"))
        clusters = cast("dict[Cluster, dict[str, float]]", summary.to_dict("index"))
        return cls(label, rows, {key: _cells(key, numbers) for key, numbers in clusters.items()})

    def values(self, statistic: str) -> list[float]:
        """Return one statistic for every cluster."""
        return [cells[statistic].value for cells in self.clusters.values()]


def count_cell(count: int, drawn: int) -> Cell:
    """Return a cell for a count among `drawn` draws, with its binomial standard error."""
    return Cell(count, 0, standard_error=float(np.sqrt(count * (1 - count / drawn))))


def _cells(cluster: Cluster, summary: dict[str, float]) -> dict[str, Cell]:
    name = "({},{})".format(*cluster)
    cells = {"instances": Cell(summary["instances"], 0, item=f"{name}, instances")}
    cells["averaged"] = Cell(summary["averaged"], 0)
    for label in SHARES:
        share = summary[label]
        error = 100 * np.sqrt(share * (1 - share) / summary["instances"])
        cells[label] = Cell(100 * share, 1, "%", f"{name}, {label}", error)
    for column, label in MEASURES.items():
        unit = "%" if column.endswith("pct") else ""
        mean = summary[column]
        error = float(summary[f"{column} std"] / np.sqrt(max(summary["averaged"], 1)))
        cells[label] = Cell(mean, 2, unit, f"{name}, {label}", np.nan_to_num(error))
        cells[f"{label}, median"] = Cell(summary[f"{column} median"], 2, unit)
        cells[f"{label}, 95% low"] = Cell(mean - 1.96 * error, 2, unit)
        cells[f"{label}, 95% high"] = Cell(mean + 1.96 * error, 2, unit)
    return cells


def counts_figure(scenario: Scenario) -> Figure:
    """Build Figure 2.1, the number of instances in each cluster."""
    rows = scenario.rows
    sources = rows["distribution"] if "distribution" in rows else pd.Series("", rows.index)
    names = list(sources.unique()) if 1 < sources.nunique() <= 6 else []
    table: dict[Cluster, list[int]] = {}
    for key in scenario.clusters:
        inside = sources[(rows["demand_band"] == key[0]) & (rows["price_band"] == key[1])]
        table[key] = [len(inside), *(int((inside == name).sum()) for name in names)]

    def text(key: Cluster) -> str:
        return f"{table[key][0]:,}\n{', '.join(map(str, table[key][1:]))}".strip()

    subtitle = f"All, then from {', '.join(names)}" if names else ""
    panel = _heat_map(subtitle, scenario, "instances", text, "Instances")
    lines: list[list[Entry]] = [[*key, *(Cell(n, 0) for n in row)] for key, row in table.items()]
    name, title = "Figure 2.1", "Instances by cluster"
    data = Table(name, title, ["Demand", "Price", "Instances", *names], lines)
    return Figure(name, title, [panel], data, (6.8, 4.2), note=BANDS_NOTE)


def preference_figure(scenarios: Sequence[Scenario]) -> Figure:
    """Build Figure 2.2, the share of instances in which the buyer prefers the bundle."""
    panels = []
    lines: list[list[Entry]] = []
    for scenario in scenarios:
        shares = {key: cells["buyer prefers"] for key, cells in scenario.clusters.items()}
        texts = {key: str(cell) for key, cell in shares.items()}
        label = "Buyer prefers the bundle (%)"
        panel = _heat_map(
            scenario.label, scenario, "buyer prefers", texts.__getitem__, label, (0, 100)
        )
        panels.append(panel)
        lines += [[scenario.label, *key, Cell(cell.value, 1, "%")] for key, cell in shares.items()]
    name = "Figure 2.2"
    title = "Where the buyer prefers the bundle"
    data = Table(name, title, ["Scenario", "Demand", "Price", "Buyer prefers"], lines)
    return Figure(name, title, panels, data, (4.9, 3.5))


def summary_figure(name: str, scenario: Scenario) -> Figure:
    """Build one of Figures 2.3 to 2.6, the mean effects of the bundle in each cluster."""

    def text(key: Cluster) -> str:
        cells = [scenario.clusters[key][label] for label in MEASURES.values()]
        shown = [
            str(Cell(cell.value, 2 if index < 2 else 1, cell.unit))
            for index, cell in enumerate(cells)
        ]
        return "\n".join(", ".join(shown[start : start + 2]) for start in range(0, len(shown), 2))

    note = ""
    if not scenario.rows["is_averaged"].all():
        note = "Means are over the instances where the buyer prefers the bundle. A dash means none."
    legend = (
        "Means. Row 1: change in seller, buyer profit. Row 2: change in target, secondary demand.\n"
        "Row 3: their lots against annual demand. Row 4: secondary forward-buy periods."
    )
    panel = _heat_map(legend, scenario, "seller change", text, "Change in seller profit (%)")
    header = ["Demand", "Price", *next(iter(scenario.clusters.values()))]
    lines: list[list[Entry]] = [[*key, *cells.values()] for key, cells in scenario.clusters.items()]
    title = f"Bundle against individual discount, {scenario.label}"
    size = 2.0 + 1.55 * len(panel.columns), 1.6 + 0.95 * len(panel.rows)
    return Figure(name, title, [panel], Table(name, title, header, lines), size, note=note)


def _heat_map(
    title: str,
    scenario: Scenario,
    statistic: str,
    text: Callable[[Cluster], str],
    label: str,
    limits: tuple[float, float] | None = None,
) -> HeatMap:
    clusters = scenario.clusters
    rows, columns = (
        [
            name
            for name in BANDS
            if name in BANDS[1:-1] or any(key[axis] == name for key in clusters)
        ]
        for axis in (0, 1)
    )
    keys = [[(row, column) for column in columns] for row in rows[::-1]]
    values = [
        [clusters[key][statistic].value if key in clusters else np.nan for key in row]
        for row in keys
    ]
    texts = [[text(key) if key in clusters else "none" for key in row] for row in keys]
    x_label, y_label = AXES
    return HeatMap(
        title=title,
        x_label=x_label,
        y_label=y_label,
        rows=rows[::-1],
        columns=columns,
        values=np.array(values),
        texts=texts,
        colour_label=label,
        diverging=statistic.endswith("change"),
        limits=limits,
    )
