"""Tables 4.1-4.3 and their heat maps: means by complementarity and market structure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import (
    Cell,
    Entry,
    Figure,
    Findings,
    HeatMap,
    Table,
    quoted_table,
)
from bundlesim.contract.study import Run
from bundlesim.studies.chapter4.replication.claims import AVERAGE, COMPLEMENTS, SUBSTITUTES, claims
from bundlesim.studies.chapter4.replication.clusters import (
    MARKET_CLUSTERS,
    THETA_CLUSTERS,
    UNDEFINED,
    market_cluster,
    theta_cluster,
)
from bundlesim.studies.chapter4.replication.frequencies import possible_frequencies
from bundlesim.studies.chapter4.run.solver import CLOSED_FORM_COLUMNS
from bundlesim.studies.chapter4.run.switches import is_exact
from bundlesim.studies.grid_table import grid_table
from bundlesim.studies.totals import group_totals

COLUMNS = (
    *("complementarity", "similarity", "price_1", "price_2"),
    *("gain_pct", "discount_pct", "promotion_frequency", *CLOSED_FORM_COLUMNS),
)
WHOLE_TABLE = [*THETA_CLUSTERS, AVERAGE, *MARKET_CLUSTERS, AVERAGE]
NOISE_PCT = 1e-5
AXES_NOTE = (
    "Rows run from strong complements (H+) to strong substitutes (H-), and columns from very "
    "dissimilar valuations (D_High) to very similar ones (S_High)."
)


@dataclass(frozen=True)
class ClusterMean:
    """A mean: the total of a column over the total of another."""

    label: str
    digits: int
    unit: str
    per: str = "count"


MEASURES = {
    "gain": ClusterMean("Gain", 2, "%", per="has_gain"),
    "discount": ClusterMean("Discount", 1, "%"),
    "frequency": ClusterMean("Frequency", 3, ""),
    "promoting": ClusterMean("Share that promote", 1, "%"),
    "own discount": ClusterMean("Offered discount", 1, "%", per="promotes"),
    "claimed": ClusterMean("Closed form, claimed", 2, "%", per="has_gain"),
    "realised": ClusterMean("Closed form, realised", 2, "%", per="has_gain"),
}


def findings(run: Run, design: str | None) -> Findings:
    """Aggregate a chapter 4 run."""
    totals = group_totals(run, COLUMNS, _instance_measures, ["theta", "market"])
    means = _cluster_means(totals)
    gain = _cluster_table(
        "Table 4.2", "Revenue gain over regular pricing", means, ["gain"], AXES_NOTE
    )
    convention = (
        "To match the printed margins, an instance with no promotion enters the mean discount at "
        "the deepest allowed, p_B = max(p1, p2). Table 4.3b shows the discounts really offered."
    )
    exhibits: list[Table | Figure] = [
        grid_table("Table 4.1", run),
        _cluster_table(
            "Table 4.3", "Discount and frequency", means, ["discount", "frequency"], convention
        ),
        _cluster_table(
            "Table 4.3b", "The instances that promote", means, ["promoting", "own discount"], ""
        ),
        _heat_maps("Gain map", "Table 4.2 by cluster", means, ["gain"]),
        _heat_maps(
            "Discount map",
            "All instances, as in Table 4.3, and those that promote",
            means,
            ["discount", "own discount"],
        ),
        _heat_maps("Frequency map", "Tables 4.3 and 4.3b", means, ["frequency", "promoting"]),
    ]
    shown = list(MEASURES)[:-2]
    headline = {MEASURES[name].label: _mean_cell(means, name, AVERAGE, AVERAGE) for name in shown}
    promoting = int(totals["promotes"].sum())
    solved = int(totals["count"].sum())
    depth = f", at a mean discount of {headline['Offered discount']}" if promoting else ""
    notes = [
        f"The mean gain is {headline['Gain']}. {promoting:,} of {solved:,} instances promote"
        f"{depth}."
    ]
    if is_exact(run.assumptions):
        exhibits.append(_claimed_and_realised(means))
        notes.append(_closed_form_note(means, totals))
    if not design:
        is_testable = [*means["gain"].index, *means["gain"].columns] == WHOLE_TABLE
        return Findings([gain], exhibits, notes, claims(means) if is_testable else [])
    gist = (
        "No reading that we know of gives its tables: the closest on average reproduces "
        "{reproduced} of {counted} printed values. "
        f"It does give a mean gain of the same size, {headline['Gain']}, but only by barring "
        "some customers from buying at regular prices. Some of Table 4.3's frequencies cannot come "
        "from the chapter's equations, whatever the prices and valuations (Table 4.3c)."
    )
    if not is_exact(run.assumptions):
        cells = {(sums["theta"], sums["market"]): sums for sums in totals.to_dict("records")}
        sizes = {cell: int(sums["count"]) for cell, sums in cells.items()}
        ours = {cell: sums["frequency"] / sums["count"] for cell, sums in cells.items()}
        exhibits.insert(3, possible_frequencies(sizes, ours))
    notes.append(
        "No known reading reproduces Tables 4.2 and 4.3. The published reading was picked for its "
        "fit from a wide search, so its closeness says little about the original computation."
    )
    return Findings(
        summary=[gain],
        exhibits=[*exhibits, _quoted_values_table(totals, means)],
        notes=notes,
        claims=claims(means),
        headline=headline,
        gist=gist,
        is_distinct=is_exact(run.assumptions),
    )


def _closed_form_note(means: dict[str, pd.DataFrame], totals: pd.DataFrame) -> str:
    claimed, realised, best = (
        _mean_cell(means, name, AVERAGE, AVERAGE) for name in ("claimed", "realised", "gain")
    )
    advised, loses, missed = (int(totals[name].sum()) for name in ("advised", "loses", "missed"))
    return (
        f"The closed form claims a mean gain of {claimed}. With exact customers its advice earns "
        f"{realised}, against {best} for the best promotion. Of its {advised:,} promotions, "
        f"{loses:,} lose, and in {missed:,} instances it misses one that pays."
    )


def _claimed_and_realised(means: dict[str, pd.DataFrame]) -> Table:
    """Tabulate what the closed form's advice earns with exact customers."""
    note = "Gain is that of the best promotion for exact customers."
    title = "What the closed form claims, and what its advice earns with exact customers"
    return _cluster_table(
        "Claimed and realised", title, means, ["claimed", "realised", "gain"], note
    )


def _instance_measures(rows: pd.DataFrame) -> pd.DataFrame:
    prices = rows[["price_1", "price_2"]]
    promotes = rows["promotion_frequency"] > 0
    compared = {}
    if "closed_form_gain_pct" in rows:
        advised = rows["closed_form_bundle_price"].notna()
        realised = rows["closed_form_realised_gain_pct"]
        compared = {
            "claimed": rows["closed_form_gain_pct"],
            "realised": realised,
            "advised": advised.astype(int),
            "loses": (realised < -NOISE_PCT).astype(int),
            "missed": (promotes & ~advised).astype(int),
        }
    return pd.DataFrame(
        {
            **compared,
            "theta": theta_cluster(rows["complementarity"].to_numpy()),
            "market": market_cluster(rows["similarity"].to_numpy()),
            "gain": rows["gain_pct"],
            "has_gain": rows["gain_pct"].notna().astype(int),
            "discount": rows["discount_pct"].fillna(100 * prices.min(axis=1) / prices.sum(axis=1)),
            "frequency": rows["promotion_frequency"],
            "promotes": promotes.astype(int),
            "promoting": 100.0 * promotes,
            "own discount": rows["discount_pct"],
        }
    )


def _cluster_means(totals: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return each measure by θ and market cluster. The margins weight all instances equally."""
    rows = [theta for theta in THETA_CLUSTERS if theta in set(totals["theta"])]
    columns = [
        market for market in (*MARKET_CLUSTERS, UNDEFINED) if market in set(totals["market"])
    ]
    totals = pd.concat([totals, totals.assign(theta=AVERAGE)])
    sums = pd.concat([totals, totals.assign(market=AVERAGE)]).groupby(["theta", "market"]).sum()
    grids = {}
    for name, measure in MEASURES.items():
        if name in sums:
            means = (sums[name] / sums[measure.per]).unstack("market")
            grids[name] = means.reindex(index=[*rows, AVERAGE], columns=[*columns, AVERAGE])
    return grids


def _mean_cell(means: dict[str, pd.DataFrame], name: str, theta: str, market: str) -> Cell:
    measure = MEASURES[name]
    value = float(means[name][market][theta])
    return Cell(value, measure.digits, measure.unit, f"{theta}, {market}, {name}", quantity=name)


def _cluster_table(
    name: str, title: str, means: dict[str, pd.DataFrame], measures: list[str], note: str
) -> Table:
    thetas = means["gain"].index
    markets = means["gain"].columns
    is_shown = len(thetas) > 2 or len(markets) > 2  # beyond one cluster and its average
    is_stacked = len(measures) > 1
    rows: list[list[Entry]] = []
    for theta in thetas:
        for measure in measures:
            row: list[Entry] = [theta if measure == measures[0] else ""]
            if is_stacked:
                row.append(MEASURES[measure].label)
            rows.append([*row, *(_mean_cell(means, measure, theta, market) for market in markets)])
    header = ["θ", "Measure", *markets] if is_stacked else ["θ", *markets]
    return Table(
        name,
        title,
        header,
        rows,
        len(measures) if is_stacked else len(thetas) - 1,
        note=note,
        is_shown=is_shown,
    )


def _heat_maps(
    name: str, title: str, means: dict[str, pd.DataFrame], measures: list[str]
) -> Figure:
    panels = []
    for measure in measures:
        grid = means[measure].iloc[:-1, :-1]
        label = MEASURES[measure].label
        rows, columns = list(grid.index), list(grid.columns)
        texts = [
            [str(_mean_cell(means, measure, row, column)) for column in columns] for row in rows
        ]
        panels.append(
            HeatMap(
                title=label,
                x_label="Market structure",
                y_label="Complementarity θ",
                rows=rows,
                columns=columns,
                values=grid.to_numpy(float),
                texts=texts,
                colour_label=f"{label} (%)" if MEASURES[measure].unit else label,
            )
        )
    return Figure(name, title, panels, panel_size=(4.9 if len(panels) > 1 else 6.0, 3.6))


def _quoted_values_table(totals: pd.DataFrame, means: dict[str, pd.DataFrame]) -> Table:
    """Tabulate the numbers that Section 4.4 gives in its text."""
    counts = totals.groupby("market")["count"].sum()
    values = [("instances", float(counts.sum()), 0, "")]
    values += [
        (f"share in {market}", 100 * counts[market] / counts.sum(), 0, "%")
        for market in MARKET_CLUSTERS
    ]
    for name in ("gain", "discount", "frequency"):
        measure = MEASURES[name]
        by_theta = means[name][AVERAGE]
        by_market = means[name].iloc[-1]
        for kind, rows in (("substitutes", THETA_CLUSTERS[3:]), ("others", THETA_CLUSTERS[:3])):
            mean = np.mean([by_theta[row] for row in rows])
            values.append((f"{name} for {kind}", float(mean), measure.digits, measure.unit))
        if name != "gain":
            change = 100 * (by_market["S_High"] / (by_market["S_Low"] or np.nan) - 1)
            values.append((f"change in {name} from S_Low to S_High", change, 1, "%"))
    gain, discount, frequency = (means[name] for name in ("gain", "discount", "frequency"))
    more = gain["D_Low"] - gain["D_High"]
    kinds = discount[AVERAGE]
    deeper = kinds[SUBSTITUTES].mean() / kinds[list(THETA_CLUSTERS[:3])].mean()
    values += [
        ("gain from D_High to D_Low", more[AVERAGE], 2, "%"),
        ("gain from D_High to D_Low for H+", more["H+"], 1, "%"),
        ("gain for substitutes in D_Low", gain["D_Low"][SUBSTITUTES].mean(), 1, "%"),
        ("discount for complements in D_High", discount["D_High"][COMPLEMENTS].mean(), 1, "%"),
        ("frequency for complements in D_High", frequency["D_High"][COMPLEMENTS].mean(), 3, ""),
        ("frequency for complements in D_Low", frequency["D_Low"][COMPLEMENTS].mean(), 3, ""),
        ("frequency for substitutes in D_Low", frequency["D_Low"][SUBSTITUTES].mean(), 3, ""),
        ("change in discount from others to substitutes", 100 * (deeper - 1), 1, "%"),
    ]
    return quoted_table("Section 4.4", values)
