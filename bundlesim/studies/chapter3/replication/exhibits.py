"""Tables 3.3-3.5 and Figures 3.1-3.5: mean gains over S/I/NT, by load and by correlation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import (
    Cell,
    Entry,
    Figure,
    Findings,
    Lines,
    Table,
    format_numbers,
    quoted_table,
)
from bundlesim.contract.study import Run
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES
from bundlesim.models.gains import percent_gain
from bundlesim.studies.chapter3.replication.claims import claims, contrasts
from bundlesim.studies.chapter3.run.headline import (
    BUNDLE_CALENDAR,
    CALENDAR,
    has_calendars,
    has_one_product,
)
from bundlesim.studies.chapter3.run.solver import revenue_column
from bundlesim.studies.grid_table import grid_table
from bundlesim.studies.totals import group_totals

BASE = "S/I/NT"
CHAPTER_STRATEGIES = [strategy for strategy in STRATEGIES if not strategy.solver]
LABELS = [strategy.label for strategy in CHAPTER_STRATEGIES]
BIN_EDGES = (0.4, 0.8, 1.2, 1.6)
BINS = ("[0, 0.4]", "(0.4, 0.8]", "(0.8, 1.2]", "(1.2, 1.6]", "(1.6, 2]")
MOST_LOADS = 7
STRATEGY_NOTE = (
    "Mean gain over S/I/NT at the load L = stock / horizon. A strategy is Static or Dynamic / "
    "Individual or Bundle / Targeted or Non-Targeted."
)
# name, title, the field of a strategy that the rows switch, and the column patterns
TABLES = (
    ("Table 3.3", "Individual against bundle discounts", ("I", "B"), "S/·/NT S/·/T D/·/NT D/·/T"),
    ("Table 3.4", "Static against dynamic discounts", ("S", "D"), "·/I/NT ·/I/T ·/B/NT ·/B/T"),
    ("Table 3.5", "Non-targeted against targeted", ("NT", "T"), "S/I/· S/B/· D/I/· D/B/·"),
)
FIGURES = {
    "bundle": ("Figure 3.1", "Bundle discounts", "S/B/NT - S/I/NT"),
    "dynamic targeting": ("Figure 3.2", "Targeting a dynamic bundle", "D/B/T - D/B/NT"),
    "dynamic": ("Figure 3.3", "Dynamic discounts", "D/I/NT - S/I/NT"),
    "dynamic bundle interaction": (
        "Figure 3.4",
        "The interaction of dynamic and bundle discounts",
        "(D/B/NT - S/B/NT) - (D/I/NT - S/I/NT)",
    ),
    "everything": ("Figure 3.5", "Dynamic, targeted bundle discounts", "D/B/T - S/I/NT"),
}


def findings(run: Run, design: str | None) -> Findings:
    """Aggregate a chapter 3 run."""
    strategy_findings = _strategy_findings(run, design)
    if not has_calendars(run.manifest):
        return strategy_findings
    return replace(strategy_findings, summary=[_calendar_table(run), *strategy_findings.summary])


def _calendar_table(run: Run) -> Table:
    base = revenue_column(STRATEGIES[0])
    calendars = {"revenue_calendar_i": CALENDAR.label}
    if not has_one_product(run.manifest):
        calendars["revenue_calendar_b"] = BUNDLE_CALENDAR.label

    def gains(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[rows[base] > 0]
        by_kind = {
            name: percent_gain(rows[name].to_numpy(), rows[base].to_numpy()) for name in calendars
        }
        return rows[["price_reviews"]].assign(**by_kind)

    totals = group_totals(run, ["price_reviews", base, *calendars], gains, ["price_reviews"])
    rows: list[list[Entry]] = [
        [
            f"{row['price_reviews']:g}",
            *(Cell(row[name] / row["count"], unit="%") for name in calendars),
        ]
        for _, row in totals.iterrows()
    ]
    note = "A calendar can trail S/I/NT, whose one discount need not be on the list."
    header = ["Reviews", *calendars.values()]
    return Table("Calendars", f"Mean gain over {BASE}", header, rows, note=note)


def _strategy_findings(run: Run, design: str | None) -> Findings:
    columns = ["load_factor", "similarity", *map(revenue_column, CHAPTER_STRATEGIES)]
    totals = group_totals(run, columns, _gain_columns, ["load", "bin"])
    if totals.empty:
        return Findings([], [])
    totals["load"] = _load_labels(totals["load"])
    by_load = _group_means(totals, ["load"])
    binned = totals[totals["bin"] >= 0]
    first, *others = (_gain_table(*layout, by_load) for layout in TABLES)
    if has_one_product(run.manifest):
        first, *others = (replace(table, is_shown=False) for table in (first, *others))
        return Findings([_one_product_table(by_load)], [first, *others])
    exhibits: list[Table | Figure] = [*others]
    notes = []
    if binned.empty:
        notes.append(
            "Figures 3.1-3.5 need the similarity of the four H/L segments, and are left out."
        )
    else:
        effects = contrasts(_group_means(binned, ["load", "bin"]))
        exhibits += [_effect_figure(*FIGURES[name], effects[name]) for name in FIGURES]
    is_testable = len(by_load) > 1 and binned["bin"].nunique() > 1
    tested = (
        claims(contrasts(by_load), contrasts(_group_means(binned, ["bin"]))) if is_testable else []
    )
    if not design:
        return Findings([first], exhibits, notes, tested)

    notes.append(
        f"At the three loads, static targeting gains {format_numbers(by_load['S/I/T'], unit='%')} "
        "(S/I/T) "
        f"and adds {format_numbers(by_load['S/B/T'] - by_load['S/B/NT'])} points to a static "
        "bundle; the "
        "chapter finds it negligible. Dynamic pricing alone gains "
        f"{by_load['D/I/NT'].iloc[0]:.2f}% at the lowest load."
    )
    largest = max(_gain_columns(chunk)["S/I/T"].max() for chunk in run.chunks(columns))
    gist = (
        "We reproduce {reproduced} of its {counted} printed gains: all but those of fixed "
        "discounts by segment, which it finds negligible. On the primary product alone, their "
        f"mean gain is {by_load['S/I/T'].iloc[-1]:.1f}% at the highest stock, and their largest in "
        f"one instance is {largest:.1f}%."
    )
    headline = {
        f"{label}, L={load}": Cell(by_load[label][load], unit="%")
        for label, load in (
            ("D/I/NT", "20%"),
            ("D/B/T", "20%"),
            ("S/B/NT", "80%"),
            ("S/I/T", "80%"),
        )
    }
    return Findings(
        summary=[first],
        exhibits=[grid_table("Table 3.2", run), *exhibits, _quoted_values_table(totals, by_load)],
        notes=notes,
        claims=tested,
        headline=headline,
        gist=gist,
    )


def _gain_columns(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows[revenue_column(STRATEGIES[0])] > 0]  # a base of zero has no percentage
    base = rows[revenue_column(STRATEGIES[0])]
    gains = {
        strategy.label: percent_gain(rows[revenue_column(strategy)].to_numpy(), base.to_numpy())
        for strategy in CHAPTER_STRATEGIES
    }
    similarity = rows["similarity"] if "similarity" in rows else base * np.nan
    bins = np.where(similarity.isna(), -1, np.searchsorted(BIN_EDGES, similarity))
    solved = {f"{label} solved": np.isfinite(gain).astype(int) for label, gain in gains.items()}
    return pd.DataFrame({"load": rows["load_factor"].round(4), "bin": bins, **gains, **solved})


def _load_labels(loads: "pd.Series[float]") -> "pd.Series[str]":
    """Label each load as a percentage, or as a band of loads if there are too many to show."""
    distinct = np.unique(loads)
    bands = np.array_split(distinct, len(distinct) if len(distinct) <= MOST_LOADS else 5)
    labels = {
        load: "–".join(dict.fromkeys(f"{100 * end:g}" for end in band[[0, -1]])) + "%"
        for band in bands
        for load in band
    }
    return loads.map(labels)


def _group_means(totals: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    counts = [f"{label} solved" for label in LABELS]
    sums = totals.groupby(keys, sort=keys == ["bin"])[[*LABELS, *counts]].sum()
    return sums[LABELS] / sums[counts].set_axis(LABELS, axis=1)


def _gain_table(
    name: str, title: str, choices: tuple[str, str], patterns: str, by_load: pd.DataFrame
) -> Table:
    columns = patterns.split()
    rows: list[list[Entry]] = []
    for load, gains in by_load.iterrows():
        for choice in choices:
            fields = [choice if part == "·" else "·" for part in columns[0].split("/")]
            labels = [column.replace("·", choice) for column in columns]
            cells: list[Entry] = [
                "Base case"
                if label == BASE
                else Cell(gains[label], 2, "%", f"L={load}, {label}", quantity=label)
                for label in labels
            ]
            heading = str(load) if choice == choices[0] else ""
            rows.append([heading, "/".join(fields), *cells])
        rows.append(["", "Δ"])
        for column in columns:
            before, after = (gains[column.replace("·", choice)] for choice in choices)
            rows[-1].append(Cell(after - before, 2, "%", f"L={load}, Δ {column}"))
    return Table(
        name,
        title,
        ["L", "Strategy", *columns],
        rows,
        group_size=3,
        note=STRATEGY_NOTE,
        is_shown=len(by_load) > 1,
    )


def _one_product_table(by_load: pd.DataFrame) -> Table:
    """Tabulate the gains of the strategies without bundles, for a market with one product."""
    labels = [strategy.label for strategy in CHAPTER_STRATEGIES[1:] if not strategy.bundle]
    rows: list[list[Entry]] = [
        [str(load), *(Cell(gains[label], unit="%") for label in labels)]
        for load, gains in by_load.iterrows()
    ]
    return Table("Discounts", f"Mean gain over {BASE}", ["L", *labels], rows, note=STRATEGY_NOTE)


def _effect_figure(name: str, title: str, formula: str, effect: "pd.Series[float]") -> Figure:
    loads = list(dict.fromkeys(effect.index.get_level_values("load")))
    grid = effect.unstack("load").sort_index()[loads]
    bins = [BINS[index] for index in grid.index]
    series = {f"L = {load}": (bins, grid[load].to_numpy()) for load in loads}
    rows: list[list[Entry]] = [
        [label, *(Cell(row[load], item=f"L={load}, {label}") for load in loads)]
        for label, (_, row) in zip(bins, grid.iterrows(), strict=True)
    ]
    x_label = "Similarity of the valuations (below 1: negatively correlated)"
    panel = Lines(formula, x_label, "Mean gain (points)", series)
    return Figure(name, title, [panel], Table(name, title, ["Similarity", *series], rows))


def _quoted_values_table(totals: pd.DataFrame, by_load: pd.DataFrame) -> Table:
    """Tabulate the numbers that Section 3.5 quotes in its text."""
    counts = totals.groupby("bin")["count"].sum()
    low, high = by_load.iloc[0], by_load.iloc[-1]
    values = [
        ("instances", counts.sum(), 0, ""),
        *(
            (f"share in {name}", 100 * count / counts.sum(), 0, "%")
            for name, count in zip(BINS, counts, strict=True)
        ),
        ("S/B/T over all loads", by_load["S/B/T"].mean(), 2, "%"),
        ("dynamic part of the D/B/T gain at L=20%", 100 * low["D/I/NT"] / low["D/B/T"], 0, "%"),
        ("bundle part of the D/B/T gain at L=80%", 100 * high["S/B/NT"] / high["D/B/T"], 0, "%"),
    ]
    interactions = contrasts(by_load)["dynamic bundle interaction"].items()
    values += [
        (f"dynamic bundle interaction at L={load}", value, 2, "%") for load, value in interactions
    ]
    values.append(("instances in Section 3.5.4", counts.sum(), 0, ""))
    values.append(("dynamic over bundle gain at L=20%", low["D/I/NT"] / low["S/B/NT"], 1, ""))
    by_time = {
        kind: by_load[f"D/{kind}"] - by_load[f"S/{kind}"] for kind in ("I/NT", "I/T", "B/NT", "B/T")
    }
    targeted = [by_time[f"{kind}/T"] - by_time[f"{kind}/NT"] for kind in "IB"]
    bundled = [by_time[f"B/{kind}"] - by_time[f"I/{kind}"] for kind in ("NT", "T")]
    terms = {
        "dynamic targeting interaction, individual": targeted[0],
        "dynamic targeting interaction, bundle": targeted[1],
        "dynamic targeting interaction, about": (targeted[0] + targeted[1]) / 2,
        "dynamic bundle interaction, targeted": bundled[1],
        "sum of the parts": by_load["S/B/NT"] + by_load["D/I/T"] + bundled[0],
    }
    values += [
        (f"{name} at L={load}", value, 2, "%")
        for name, term in terms.items()
        for load, value in term.items()
    ]
    values.append(("dynamic bundle interaction, about", np.mean(bundled), 2, "%"))
    return quoted_table("Section 3.5", values)
