"""One pair of products: the three cases side by side, and the best composition."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bundlesim.contract.advice import Advice, Ladder
from bundlesim.contract.exhibits import Cell, Entry, Figure, HeatMap, Table
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.studies.chapter2.ladder import Row, ladder_of, plans_of
from bundlesim.studies.chapter2.options import ROLES, Solve
from bundlesim.studies.chapter2.solver import SOLVER

SHOWN_COMPOSITIONS = 12
MAPPED_UNITS = 8
COMPARED_BUNDLES = 4


def advise(instance: Columns, settings: Settings) -> Advice:
    """Pick the seller's best bundle among those that the buyer would take."""
    limits: Solve = settings.options.solve or Solve()
    given = {name: values[0] for name, values in instance.items()}
    options = _compositions(instance, settings, limits)
    open_to_him = options[options["obstacle"] == ""].head(COMPARED_BUNDLES).to_dict("records")
    best = open_to_him[0] if open_to_him else None
    beats = best is not None and best["seller_change_pct"] > 0

    sentences = [_verdict(given, best, beats, limits)]
    earned = best["seller_profit_bundle"] if best and beats else given["seller_profit_individual"]
    if (cost := given["seller_profit_regular"] - earned) > 0:
        sentences.append(
            f"The seller earns {cost:,.2f} less than with no promotion, so offer it only if the "
            "large order is worth that much."
        )
    if given["buyer_profit_individual"] < given["buyer_profit_regular"]:
        sentences.append("The buyer earns less with the individual discount than at regular terms.")
    if (best if best and beats else given)["lot_outlasts_unit_time"]:
        sentences.append("A lot outlasts the unit time, so these profits are extrapolated.")
    if given["negative_discount"]:
        sentences.append(
            "A discount is negative: the buyer would order that much at a higher price."
        )
    if settings.assumptions["bundle_discount_on"] == "margin":
        sentences.append(
            "Taking the discount off the margin overstates the seller's bundle profit."
        )
    keys = ["target_units", "secondary_units", "bundle_discount", "seller_profit_bundle"]
    recommendation = {
        "offer": "bundle" if beats else "individual",
        "seller_gain_over_regular": -cost,
        "individual_wholesale_price": given["individual_wholesale_price"],
        "best_bundle": best and {key: best[key] for key in (*keys, "buyer_profit_bundle")},
    }
    bundles = [given, best] if best and _ratio(best) != _ratio(given) else [given]
    tables = [_side_by_side(bundles), _ranking(options)]
    chosen, repriced = (
        best if beats else None,
        _repriced(instance, settings, limits) or (given, None),
    )
    ladder = ladder_of(given, chosen, *repriced)
    if ladder.both.value > ladder.promote.value + 1e-4 * abs(ladder.promote.value):
        sentences.insert(1, _on_repricing(ladder, is_bundle_lost=beats and not repriced[1]))
    return Advice(
        sentences,
        recommendation,
        tables,
        [_map(options)],
        {"all-compositions": options},
        ladder,
        plans_of(given, chosen, open_to_him, settings),
        [*_bounds(options, chosen, limits), *_break_even(repriced[0])],
    )


def _repriced(
    instance: Columns, settings: Settings, limits: Solve
) -> tuple[Row, Row | None] | None:
    """The instance at the seller's best wholesale prices, and its bundle if one pays there."""
    free = instance | {f"{role}_fixed_wholesale_price": np.full(1, np.nan) for role in ROLES}
    optimal = replace(settings, assumptions={**settings.assumptions, "wholesale_rule": "optimal"})
    free |= SOLVER.solve(free, optimal)
    if free["reason"][0]:
        return None
    paying = _compositions(free, optimal, limits).query("obstacle == '' and seller_change_pct > 0")
    return {name: values[0] for name, values in free.items()}, next(
        iter(paying.to_dict("records")), None
    )


def _on_repricing(ladder: Ladder, is_bundle_lost: bool) -> str:
    lead = "The bundle pays only because today's prices are off. " * is_bundle_lost
    more = ladder.both.value - ladder.promote.value
    return f"{lead}Repricing earns the seller {more:,.2f} more: {ladder.both.action}."


def _bounds(options: pd.DataFrame, chosen: Row | None, limits: Solve) -> list[str]:
    found = []
    if chosen and limits.max_units in (chosen["target_units"], chosen["secondary_units"]):
        found.append(
            f"The best bundle sits on solve.max_units, {limits.max_units}. A larger one "
            "might earn more."
        )
    if chosen and options["obstacle"].iloc[0] == "over the cap":
        found.append(
            "The bundle is held back by solve.max_secondary_periods. A larger one would earn more."
        )
    return found


def _break_even(repriced: Row) -> list[str]:
    return [
        f"The best wholesale price of the {role} product sits on the buyer's break-even. At any "
        "higher price she would not stock it."
        for role in ROLES
        if repriced[f"{role}_buyer_profit_regular"] == 0
    ]


def _compositions(instance: Columns, settings: Settings, limits: Solve) -> pd.DataFrame:
    """Every composition in lowest terms, best for the seller first. 2:2 is the same as 1:1."""
    sizes = range(1, limits.max_units + 1)
    units = np.array([(a, b) for a in sizes for b in sizes if math.gcd(a, b) == 1])
    columns = {name: values.repeat(len(units)) for name, values in instance.items()}
    composition = {"target_units": units[:, 0], "secondary_units": units[:, 1]}
    frame = pd.DataFrame(composition | SOLVER.solve(columns | composition, settings))
    obstacles = {
        "buyer declines": frame["buyer_profit_bundle"] < frame["buyer_profit_regular"],
        "over the cap": frame["secondary_forward_buy_periods"]
        > (limits.max_secondary_periods or np.inf),
        "no discount": frame["bundle_discount"] < 0,
    }
    frame["obstacle"] = np.select(list(obstacles.values()), list(obstacles), "")
    ranked = frame.sort_values("seller_profit_bundle", ascending=False, kind="stable")
    return ranked.drop(columns="reason").reset_index(drop=True)


def _verdict(given: dict[str, Any], best: dict[Any, Any] | None, beats: bool, limits: Solve) -> str:
    if best and beats:
        gain = best["seller_profit_bundle"] - best["seller_profit_individual"]
        return (
            f"Offer a {_ratio(best)} bundle at {best['bundle_discount']:.2%} off. The seller "
            f"earns {gain:,.2f} more than with the individual discount, and the buyer "
            f"{best['buyer_profit_bundle'] - best['buyer_profit_regular']:,.2f} more than at "
            "regular terms."
        )
    verdict = (
        f"No bundle of up to {limits.max_units} units of each product beats the individual "
        f"discount. Offer the target product at {given['individual_wholesale_price']:,.2f} in "
        f"place of {given['target_wholesale_price']:,.2f}."
    )
    if not best:
        return f"{verdict} Every bundle is declined by the buyer or exceeds the limits."
    loss = best["seller_profit_individual"] - best["seller_profit_bundle"]
    return f"{verdict} The best, {_ratio(best)}, earns the seller {loss:,.2f} less."


def _ratio(row: Any) -> str:
    return f"{row['target_units']}:{row['secondary_units']}"


def _side_by_side(bundles: list[Any]) -> Table:
    row = bundles[0]
    lines: dict[str, list[float]] = {}
    for role in ROLES:
        wholesale, retail, lot = (
            row[f"{role}_{x}"] for x in ("wholesale_price", "retail_price", "lot")
        )
        alone = [wholesale, retail, lot]
        if role == "target":
            prices = row["individual_wholesale_price"], row["individual_retail_price"]
            alone = [*prices, lot * row["forward_buy_cycles"]]
        offers = [
            [
                wholesale * (1 - each["bundle_discount"]),
                each[f"{role}_retail_price_bundle"],
                each["bundle_quantity"] * each[f"{role}_units"],
            ]
            for each in bundles
        ]
        names = ("wholesale price", "retail price", "order")
        for name, *values in zip(names, [wholesale, retail, lot], alone, *offers, strict=True):
            lines[f"{role.capitalize()} {name}"] = values
    for party in ("seller", "buyer"):
        profits = [row[f"{party}_profit_regular"], row[f"{party}_profit_individual"]]
        lines[f"{party.capitalize()} profit"] = profits + [
            x[f"{party}_profit_bundle"] for x in bundles
        ]
    rows: list[list[Entry]] = [[name, *map(Cell, values)] for name, values in lines.items()]
    header = ["Quantity", "Regular", "Individual", *(f"Bundle {_ratio(each)}" for each in bundles)]
    return Table("Terms", "Profits cover both products over the unit time", header, rows, 3)


def _ranking(options: pd.DataFrame) -> Table:
    rows: list[list[Entry]] = [
        [
            _ratio(row),
            Cell(100 * row["bundle_discount"], unit="%"),
            *(Cell(row[f"{party}_change_pct"], 3, "%") for party in ("seller", "buyer")),
            Cell(row["secondary_forward_buy_periods"]),
            row["obstacle"],
        ]
        for row in options.head(SHOWN_COMPOSITIONS).to_dict("records")
    ]
    header = ["Bundle", "Discount", "Seller", "Buyer", "Secondary periods", "Obstacle"]
    return Table("Compositions", "Change in profit against the individual discount", header, rows)


def _map(options: pd.DataFrame) -> Figure:
    size = min(int(options["target_units"].max()), MAPPED_UNITS)
    by_ratio = {_ratio(row): row for row in options.to_dict("records")}
    units = range(1, size + 1)
    grid = [
        [by_ratio[f"{a // math.gcd(a, b)}:{b // math.gcd(a, b)}"] for a in units]
        for b in units[::-1]
    ]
    values = np.array([[cell["seller_change_pct"] for cell in row] for row in grid])
    texts = [
        [f"{x['seller_change_pct']:.3f}%\n{x['obstacle']}".strip() for x in row] for row in grid
    ]
    labels = [str(unit) for unit in units]
    axes, colour = ("Target units", "Secondary units"), "Change in seller profit (%)"
    panel = HeatMap("", *axes, labels[::-1], labels, values, texts, colour, diverging=True)
    title = "The seller's change against the individual discount"
    return Figure("Composition map", title, [panel], panel_size=(max(6.4, 1.2 * size + 2), 4.4))
