"""The tables and the figure that set one pair's offers side by side."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Figure, HeatMap, Table
from bundlesim.studies.chapter2.run.options import ROLES

SHOWN_COMPOSITIONS = 12
MAPPED_UNITS = 8

Row = Mapping[Hashable, Any]
"""One solved instance, keyed by column name."""


def ratio_of(row: Row) -> str:
    """Format a bundle's composition, such as 2:1."""
    return f"{row['target_units']}:{row['secondary_units']}"


def terms_table(bundles: Sequence[Row]) -> Table:
    """Tabulate prices, orders and profits under regular terms, the discount and each bundle."""
    pair = bundles[0]
    lines: dict[str, list[float]] = {}
    for role in ROLES:
        wholesale = pair[f"{role}_wholesale_price"]
        regular = [wholesale, pair[f"{role}_retail_price"], pair[f"{role}_lot"]]
        individual = regular
        if role == "target":
            order = pair["target_lot"] * pair["forward_buy_cycles"]
            individual = [
                pair["individual_wholesale_price"],
                pair["individual_retail_price"],
                order,
            ]
        offers = [
            [
                wholesale * (1 - bundle["bundle_discount"]),
                bundle[f"{role}_retail_price_bundle"],
                bundle["bundle_quantity"] * bundle[f"{role}_units"],
            ]
            for bundle in bundles
        ]
        names = ("wholesale price", "retail price", "order")
        for name, *values in zip(names, regular, individual, *offers, strict=True):
            lines[f"{role.capitalize()} {name}"] = values
    for party in ("seller", "buyer"):
        profits = [pair[f"{party}_profit_regular"], pair[f"{party}_profit_individual"]]
        profits += [bundle[f"{party}_profit_bundle"] for bundle in bundles]
        lines[f"{party.capitalize()} profit"] = profits
    rows: list[list[Entry]] = [[name, *map(Cell, values)] for name, values in lines.items()]
    header = ["Quantity", "Regular", "Individual", *(f"Bundle {ratio_of(row)}" for row in bundles)]
    title = "At today's prices. Profits cover both products over the unit time"
    return Table("Terms", title, header, rows, group_size=3)


def compositions_table(compositions: pd.DataFrame) -> Table:
    """Tabulate the compositions that are best for the seller."""
    rows: list[list[Entry]] = [
        [
            ratio_of(row),
            Cell(100 * row["bundle_discount"], unit="%"),
            *(Cell(row[f"{party}_change_pct"], 3, "%") for party in ("seller", "buyer")),
            Cell(row["secondary_forward_buy_periods"]),
            row["obstacle"],
        ]
        for row in compositions.head(SHOWN_COMPOSITIONS).to_dict("records")
    ]
    header = ["Bundle", "Discount", "Seller", "Buyer", "Secondary periods", "Obstacle"]
    title = "Change in profit against the individual discount, at today's prices"
    return Table("Compositions", title, header, rows)


def composition_map(compositions: pd.DataFrame) -> Figure:
    """Plot the change in the seller's profit for each number of units of the two products."""
    size = min(int(compositions["target_units"].max()), MAPPED_UNITS)
    by_ratio = {ratio_of(row): row for row in compositions.to_dict("records")}

    def bundle_of(target: int, secondary: int) -> Row:
        common = math.gcd(target, secondary)
        return by_ratio[f"{target // common}:{secondary // common}"]

    units = range(1, size + 1)
    grid = [[bundle_of(target, secondary) for target in units] for secondary in units[::-1]]
    labels = [str(unit) for unit in units]
    panel = HeatMap(
        title="",
        x_label="Target units",
        y_label="Secondary units",
        rows=labels[::-1],
        columns=labels,
        values=np.array([[cell["seller_change_pct"] for cell in row] for row in grid]),
        texts=[
            [f"{cell['seller_change_pct']:.3f}%\n{cell['obstacle']}".strip() for cell in row]
            for row in grid
        ],
        colour_label="Change in supplier profit (%)",
        diverging=True,
    )
    title = "The supplier's change against the individual discount, at today's prices"
    return Figure("Composition map", title, [panel], panel_size=(max(6.4, 1.2 * size + 2), 4.4))
