"""Chapter 2's summary, Table 2.1, Figure A.1, and the values that its text quotes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import (
    Cell,
    Entry,
    Figure,
    Findings,
    Lines,
    Table,
    quoted_table,
    with_readable_names,
)
from bundlesim.contract.manifest import (
    Manifest,
)
from bundlesim.contract.study import Run
from bundlesim.studies.chapter2.replication.claims import claims
from bundlesim.studies.chapter2.replication.cluster_exhibits import (
    EDGE,
    MEASURES,
    OUTER_EDGE,
    Scenario,
    band,
    count_cell,
    counts_figure,
    preference_figure,
    summary_figure,
)
from bundlesim.studies.chapter2.run.options import DRAWN, ROLES

SCENARIO = ["holding_rate", "forward_buy_cycles", "target_units", "secondary_units"]
FLAGS = {
    "negative_discount": "need a negative discount",
    "lot_outlasts_unit_time": "have a lot that outlasts the unit time",
    "buyer_breaks_even": "have a wholesale price that sits on the buyer's break-even",
}
CROSSING = [
    "status",
    *SCENARIO,
    *(
        f"target_{name}"
        for name in ("demand_intercept", "demand_slope", "buyer_profit_regular", "lot")
    ),
    *(f"individual_{kind}_price" for kind in ("retail", "wholesale")),
]
"""The columns behind Figure A.1."""
MOST_SCENARIOS = 12
FIGURES = {"t=2, 1:1": "2.3", "t=2, 2:1": "2.4", "t=3, 1:1": "2.5", "t=3, 2:1": "2.6"}
QUOTED = (
    ("t=2, 1:1", "2+", "1-", "secondary demand change"),
    ("t=2, 2:1", "2+", "1-", "secondary demand change"),
    ("t=2, 1:1", "1+", "1-", "seller change"),
    ("t=2, 2:1", "1+", "1-", "seller change"),
    ("t=2, 1:1", "1+", "1-", "secondary periods"),
    ("t=2, 2:1", "1+", "1-", "secondary periods"),
    ("t=2, 1:1", "2-", "1+", "seller change"),
    ("t=2, 1:1", "2-", "1+", "buyer change"),
    ("t=2, 1:1", "2-", "1+", "secondary periods"),
    ("t=3, 2:1", "2-", "1+", "secondary periods"),
    ("t=2, 1:1", "2-", "1+", "buyer prefers"),
)


def findings(run: Run, design: str | None) -> Findings:
    """Aggregate a chapter 2 run."""
    if design == "chapter2-example":
        return _worked_example(next(run.chunks()).iloc[0])
    rows, first = _solved_rows(run)
    scenarios = _split_into_scenarios(rows)
    summary = _summary_table(scenarios)
    notes = _summary_notes(rows, run.assumptions)

    exhibits: list[Table | Figure] = [*_sample_tables(run.manifest)]
    pairs = rows.drop_duplicates("pair") if "pair" in rows else rows
    exhibits += [counts_figure(Scenario.of("", pairs)), preference_figure(scenarios)]
    for number, each in enumerate(scenarios, start=1):
        name = f"Figure {FIGURES[each.label]}" if each.label in FIGURES else f"Scenario {number}"
        exhibits.append(summary_figure(name, each))
    exhibits.append(_crossing_figure(first))
    by_label = {scenario.label: scenario for scenario in scenarios}
    if not design:
        quadrants = rows.groupby(
            [rows[name].astype(str).str[1] for name in ("demand_band", "price_band")]
        )
        is_testable = list(by_label) == list(FIGURES) and quadrants.ngroups == 4
        return Findings([summary], exhibits, notes, claims(by_label) if is_testable else [])
    averaged = rows[rows["is_averaged"]]
    headline = {
        "Seller gains": Cell(100 * (rows["seller_change_pct"] > 0).mean(), 1, "%"),
        "Median seller change": Cell(averaged["seller_change_pct"].median(), 2, "%"),
        "Seller, (1+,1-), t=2, 1:1": by_label["t=2, 1:1"].clusters["1+", "1-"]["seller change"],
        "Periods, (2-,1+), t=3, 2:1": by_label["t=3, 2:1"].clusters["2-", "1+"][
            "secondary periods"
        ],
    }
    gist = (
        "We reproduce {reproduced} of the {counted} results that Section 2.5 quotes in its text, "
        "but only by taking the bundle discount off the seller's margin. "
        "With the chapter's own profit equation he earns less from the bundle than from the "
        f"individual discount in {rows['loses_as_printed'].mean():.0%} of cases. "
        "The cells of its figures were not available to compare."
    )
    tables = [summary, _quoted_values_table(by_label, pairs)]
    return Findings(
        summary=tables,
        exhibits=exhibits,
        notes=notes,
        claims=claims(by_label),
        headline=headline,
        gist=gist,
    )


def _solved_rows(run: Run) -> tuple[pd.DataFrame, "pd.Series[Any]"]:
    """Return the solved rows with their clusters, and the first of them for Figure A.1."""
    profits = ["seller_profit_individual", "seller_profit_bundle_as_printed"]
    ratios = ["log_demand_ratio", "log_price_ratio"]
    drawn = ["distribution", "pair"] if run.manifest["sampling"] else []
    buyers = [f"{role}_buyer_profit_regular" for role in ROLES]
    used_up = list({*profits, *ratios, *buyers, *CROSSING}.difference(SCENARIO))
    parts = []
    firsts = []
    for chunk in run.chunks([*CROSSING, *MEASURES, *FLAGS, *drawn, *used_up]):
        rows = chunk[chunk["status"] == "ok"]
        firsts.append(rows[CROSSING].head(1))
        prefers = rows["buyer_change_pct"] > 0
        added = {
            "demand_band": band(rows[ratios[0]]),
            "price_band": band(rows[ratios[1]]),
            "buyer prefers": prefers,
            "both gain": prefers & (rows["seller_change_pct"] > 0),
            "loses_as_printed": rows[profits[1]] < rows[profits[0]],
            "buyer_breaks_even": (rows[buyers] == 0).any(axis=1),
            "is_averaged": prefers | (run.assumptions["average_over"] == "all"),
        }
        parts.append(rows.drop(columns=used_up).assign(**added))
    return pd.concat(parts), pd.concat(firsts).iloc[0]


def _split_into_scenarios(rows: pd.DataFrame) -> list[Scenario]:
    groups = rows.groupby(SCENARIO)
    if groups.ngroups > MOST_SCENARIOS:
        return [Scenario.of("all scenarios", rows)]
    scenarios = []
    for (rate, cycles, target, secondary), group in groups:
        label = f"t={cycles:g}, {target}:{secondary}"
        if rows["holding_rate"].nunique() > 1:
            label = f"F={rate:g}, {label}"
        scenarios.append(Scenario.of(label, group))
    return scenarios


def _summary_table(scenarios: list[Scenario]) -> Table:
    lines: list[list[Entry]] = []
    for scenario in scenarios:
        rows = scenario.rows
        averaged = scenario.rows[scenario.rows["is_averaged"]]
        seller = averaged["seller_change_pct"]
        buyer = averaged["buyer_change_pct"]
        values = {
            "Buyer gains": 100 * rows["buyer prefers"].mean(),
            "Seller gains": 100 * (rows["seller_change_pct"] > 0).mean(),
            "Both gain": 100 * rows["both gain"].mean(),
            "Seller mean": seller.mean(),
            "Seller median": seller.median() if len(seller) else np.nan,
            "Buyer mean": buyer.mean(),
        }
        cells = [
            Cell(value, 1 if "gain" in name else 2, "%", f"{scenario.label}, {name}")
            for name, value in values.items()
        ]
        lines.append([scenario.label, Cell(len(rows), 0), *cells])
    note = (
        "The share of instances in which a party earns more with the bundle, then the change in "
        "its profit. Seller profits can be near zero, so their mean change has a heavy tail."
    )
    header = ["Scenario", "Instances", *values]
    return Table("Summary", "Bundle against individual discount", header, lines, note=note)


def _summary_notes(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> list[str]:
    loses = rows["loses_as_printed"]
    ending = ", against the chapter's conclusion." if loses.mean() > 0.5 else "."
    notes = [
        "With (2.24) as printed, the seller earns less from the bundle than from the individual "
        f"discount in {loses.sum():,} of {len(rows):,} cases ({100 * loses.mean():.1f}%){ending}"
    ]
    if assumptions["bundle_discount_on"] == "margin":
        notes.append(
            "The seller's gains shown here take the discount off his margin, not his price, which "
            "overstates his profit. That the original computation did so is an inference from its "
            "numbers."
        )
    counts = [f"{rows[flag].sum():,} {text}" for flag, text in FLAGS.items() if rows[flag].any()]
    if counts:
        notes.append(f"Flagged and kept: {'; '.join(counts)}.")
    return notes


def _sample_tables(manifest: Manifest) -> list[Table]:
    if not manifest["sampling"]:
        return []
    distributions = manifest["config"]["sample"]["distributions"]

    def bounds(low: float, high: float) -> str:
        return f"{low:g}" if low == high else f"[{low:g}, {high:g}]"

    ranges: list[list[Entry]] = [
        [
            f"{role}_{parameter.name}",
            *(bounds(*ranges[role][parameter.name]) for ranges in distributions.values()),
        ]
        for parameter in DRAWN
        for role in ROLES
    ]
    causes = next(iter(manifest["sampling"].values()))
    draws: list[list[Entry]] = [
        [name, *(Cell(count, 0, item=f"{name}, {cause}") for cause, count in counts.items())]
        for name, counts in manifest["sampling"].items()
    ]
    return [
        with_readable_names(
            Table("Table 2.1", "Uniform distributions", ["Parameter", *distributions], ranges)
        ),
        with_readable_names(
            Table("Sampling", "Draws, and rejections by cause", ["Distribution", *causes], draws)
        ),
    ]


def _crossing_figure(row: "pd.Series[Any]") -> Figure:
    """Build Figure A.1, which shows conditions (2.17) and (2.18) for one instance."""
    intercept = row["target_demand_intercept"]
    slope = row["target_demand_slope"]
    profit = row["target_buyer_profit_regular"]
    holding = row["holding_rate"] * row["forward_buy_cycles"] * row["target_lot"]
    reach = np.sqrt(intercept**2 - 4 * slope * profit)
    retail = (intercept + reach * np.linspace(-1, 1, 301)) / (2 * slope)
    demand = intercept - slope * retail
    offered = (retail * demand - profit) / (demand + holding)
    wholesale = np.linspace(0, 1.25 * offered.max(), len(retail))
    response = (intercept - np.sqrt(slope * (holding * wholesale / 2 + profit))) / slope
    series = {"Seller's w, (2.17)": (retail, offered), "Buyer's p, (2.18)": (response, wholesale)}
    annotations = {"Solution": (row["individual_retail_price"], row["individual_wholesale_price"])}
    name = "Figure A.1"
    title = "The individual discount in the first instance"
    points = np.column_stack([retail, offered, response, wholesale])[::10]
    header = ["p in (2.17)", "w from (2.17)", "p from (2.18)", "w in (2.18)"]
    data = Table(name, title, header, [[Cell(value, 3) for value in point] for point in points])
    return Figure(
        name,
        title,
        [Lines("", "Retail price", "Wholesale price", series, annotations)],
        data,
        draws_more_than_data=True,
    )


def _quoted_values_table(scenarios: dict[str, Scenario], pairs: pd.DataFrame) -> Table:
    inside = pairs[(pairs["demand_band"] == "1+") & (pairs["price_band"] == "2+")]
    drawn = len(pairs) // 2
    names = pairs["distribution"].unique()  # a mirror is no new draw
    cells = {"instances": Cell(len(pairs), 0)}
    cells["ratio at the inner edge"] = Cell(np.exp(EDGE))
    cells["ratio at the outer edge"] = Cell(np.exp(OUTER_EDGE))
    cells |= {"(1+,2+), instances": count_cell(len(inside), drawn)}
    for name in names:
        count = int((inside["distribution"] == name).sum())
        cells[f"(1+,2+), from {name}"] = count_cell(count, drawn // len(names))
    for label, demand, price, statistic in QUOTED:
        cell = scenarios[label].clusters[demand, price][statistic]
        cells[f"{label}, ({demand},{price}), {statistic}"] = cell
    values = [
        (item, cell.value, cell.digits, cell.unit, cell.standard_error)
        for item, cell in cells.items()
    ]
    return quoted_table("Section 2.5", values)


def _worked_example(row: "pd.Series[Any]") -> Findings:
    values: dict[str, float] = {}
    for role in ROLES:
        names = ["retail_price", "lot", "lot_multiplier", "retail_price_bundle"]
        names += [
            f"{party}_profit_{case}"
            for case in ("regular", "bundle")
            for party in ("buyer", "seller")
        ]
        values |= {f"{role}_{name}": row[f"{role}_{name}"] for name in names}
    names = ["individual_wholesale_price", "individual_retail_price", "bundle_quantity"]
    values |= {name: row[name] for name in (*names, "bundle_discount")}
    for party in ("buyer", "seller"):
        alone = row[f"{party}_profit_individual"] - row[f"secondary_{party}_profit_regular"]
        values[f"target_{party}_profit_individual"] = alone
        values |= {
            f"{party}_profit_{case}": row[f"{party}_profit_{case}"]
            for case in ("individual", "bundle")
        }
    values["target_lot_in_the_working"] = row["target_lot"]
    two_years = values["target_buyer_profit_individual"] + row["target_buyer_profit_regular"]
    values["buyer_profit_over_two_years_in_Arcelus_and_Srinivasan"] = two_years
    values["seller_profit_in_Arcelus_and_Srinivasan"] = values["target_seller_profit_individual"]
    for role in ROLES:
        # (2.11) is 2 w = A / γ + (s / n - S) / Q + c. It gives either of w and c from the other.
        rest = row[f"{role}_seller_order_cost"] / row[f"{role}_lot_multiplier"]
        rest = (rest - row[f"{role}_buyer_order_cost"]) / row[f"{role}_lot"]
        rest += row[f"{role}_demand_intercept"] / row[f"{role}_demand_slope"]
        values[f"{role}_unit_cost_from_its_wholesale_price"] = (
            2 * row[f"{role}_wholesale_price"] - rest
        )
        values[f"{role}_wholesale_price_from_its_cost"] = (rest + row[f"{role}_unit_cost"]) / 2
    values["seller_profit_regular"] = row["seller_profit_regular"]
    values["seller_profit_bundle_as_printed"] = row["seller_profit_bundle_as_printed"]

    def digits(name: str) -> int:
        return 0 if "multiplier" in name else 4 if "price" in name or "discount" in name else 2

    quoted = [(name.replace("_", " "), value, digits(name), "") for name, value in values.items()]
    note = (
        "In the worked example the seller earns {seller_profit_individual:,.0f} with the "
        "individual discount and {seller_profit_bundle:,.0f} with the bundle. With (2.24) as "
        "printed, the bundle earns him {seller_profit_bundle_as_printed:,.0f}."
    )
    table = quoted_table("Section 2.4", quoted)
    return Findings([table], [_crossing_figure(row)], [note.format(**values)])
