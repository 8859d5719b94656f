"""The tables and figures behind the advice on one pair of products."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Figure, Lines, Surface, Table
from bundlesim.models.stockpiling.baskets import Shelf, segments_of
from bundlesim.models.stockpiling.exact.paths import paths_from
from bundlesim.models.stockpiling.lattice.customer import tastes_of
from bundlesim.models.stockpiling.market import (
    SEGMENTS,
    STAY_REGULAR_RANGE,
    frequency_of,
    regular_demand,
    stay_regular_of,
)
from bundlesim.models.stockpiling.shopper import Shopper
from bundlesim.studies.chapter4.advice.problem import PairProblem
from bundlesim.studies.chapter4.run.switches import is_exact

SURFACE_POINTS = (101, 50)
FEWER_POINTS = (26, 10)
CHEAP_STORAGE = 0.06
"""Below this holding rate, exact customers take so long to solve that the surface is coarser."""
SURFACE_TOLERANCE = 1e-3
SHOWN_PERIODS = 8
STOCK_POINTS = 65


def baskets_table(problem: PairProblem) -> Table:
    """Tabulate what each segment buys at today's prices, and in the best promotion."""
    shelf = problem.valuer.shelf(*problem.today)
    rule = problem.settings.assumptions["regular_demand"]
    regular = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, rule)
    is_mean = is_exact(problem.settings.assumptions)
    rows: list[list[Entry]] = []
    for index, segment in enumerate(SEGMENTS):
        key = segment.lower()
        amounts = (
            problem.instance[f"{key}_{name}"][0] for name in ("bundles", "extra_1", "extra_2")
        )
        rows.append(
            [
                segment,
                Cell(100 * problem.instance[f"share_{key}"][0], 1, "%"),
                *(Cell(product[index, 0], 3) for product in regular),
                Cell(problem.instance[f"{key}_stockpile_periods"][0], 2 if is_mean else 0),
                *(Cell(amount, 3) for amount in amounts),
            ]
        )
    header = ["Segment", "Share", "Regular 1", "Regular 2", "Periods"]
    header += ["Bundles", "Extra 1", "Extra 2"]
    note = (
        "H and L are high and low valuations of the first product and of the second. Amounts are "
        "rates a period. A promotion feeds her for the periods shown"
    )
    note += ", on average." if is_mean else "."
    title = "At today's prices, and in the best promotion from them"
    return Table("Baskets", title, header, rows, note=note)


def revenue_surface(problem: PairProblem) -> tuple[pd.DataFrame, Figure]:
    """Tabulate and plot revenue against the depth and frequency of a promotion."""
    prices = problem.today
    has_exact_customers = is_exact(problem.settings.assumptions)
    is_slow = has_exact_customers and problem.instance["holding_rate"][0] < CHEAP_STORAGE
    depth_points, frequency_points = FEWER_POINTS if is_slow else SURFACE_POINTS
    discounts = np.linspace(0, 100 * min(prices) / sum(prices), depth_points)
    most, least = frequency_of(np.array(STAY_REGULAR_RANGE))
    frequencies = np.linspace(least, most, frequency_points)
    discount, frequency = (grid.ravel() for grid in np.meshgrid(discounts, frequencies))
    price = np.maximum(sum(prices) * (1 - discount / 100), max(prices))
    rough = replace(problem.valuer, tolerance=SURFACE_TOLERANCE)
    revenue = rough.promoted(*prices, price, stay_regular_of(frequency))

    annotations = {}
    if problem.solved.frequency > 0:
        annotations["Best"] = float(problem.instance["discount_pct"][0]), problem.solved.frequency
    panel = Surface(
        title="",
        x_label="Discount on the pair (%)",
        y_label="Share of periods with a promotion",
        x=discounts,
        y=frequencies,
        values=revenue.reshape(len(frequencies), -1),
        colour_label=f"{problem.measure.capitalize()} per customer and period",
        annotations=annotations,
    )
    title = "Promotions from today's prices"
    note = "By the chapter's closed form."
    if has_exact_customers:
        note = "The picture is solved coarsely, and can be off by a few tenths of a percent."
    columns = {"bundle_price": price, "discount_pct": discount, "frequency": frequency}
    frame = pd.DataFrame(columns | {"revenue": revenue})
    return frame, Figure("Revenue surface", title, [panel], note=note)


def exact_behaviour(
    shelf: Shelf, bundle_price: float, stay_regular: float, tolerance: float
) -> tuple[pd.DataFrame, list[Figure]]:
    """Tabulate and plot each segment's cycle from no stock, and its bundles at any stock."""
    cycles = []
    purchases = []
    paths = []
    for segment, shopper in segments_of(shelf, bundle_price, stay_regular).items():
        cycle = _cycle_table(shopper, tolerance)
        cycles.append(cycle.assign(segment=segment))
        series = {
            f"{label} {j}": (cycle.index.to_numpy(), cycle[f"{column}_{j}"].to_numpy())
            for label, column in (("Consumed", "consumption"), ("Carried", "carried"))
            for j in (1, 2)
        }
        paths.append(Lines(segment, "Periods since the promotion", "Units", series))
        most_bought = cycle.loc[0, ["purchase_1", "purchase_2"]].max()
        purchases.append(_bundles_by_stock(segment, shopper, most_bought or 1.0, tolerance))
    frame = pd.concat(cycles).reset_index(names="periods_since_promotion")
    return frame[["segment", *frame.columns[:-1]]], [
        Figure("Exact policy", "Bundles bought in a promotion", purchases, panel_size=(4.8, 3.6)),
        Figure("Exact cycle", "If no other promotion comes", paths, panel_size=(5.2, 3.0)),
    ]


def _bundles_by_stock(segment: str, shopper: Shopper, most: float, tolerance: float) -> Surface:
    levels = np.linspace(0, most, STOCK_POINTS)
    stock = np.array(np.meshgrid(levels, levels)).reshape(2, -1)
    wanted = paths_from(shopper, stock[1] - stock[0], tolerance=tolerance).stock[:, 0]
    bundles = (wanted - stock).min(axis=0).clip(0).reshape(STOCK_POINTS, -1)
    return Surface(
        title=segment,
        x_label="Stock of product 1",
        y_label="Stock of product 2",
        x=levels,
        y=levels,
        values=bundles,
        colour_label="Bundles",
        limits=(0.0, bundles.max() or 1.0),
    )


def _cycle_table(shopper: Shopper, tolerance: float) -> pd.DataFrame:
    path = paths_from(shopper, np.zeros(1), SHOWN_PERIODS + 1, tolerance)
    consumed = path.consumed[:, :SHOWN_PERIODS, 0]
    stock = path.stock[:, : SHOWN_PERIODS + 1, 0]
    singles = consumed - path.draws[:, :SHOWN_PERIODS, 0]
    bundles = np.zeros(SHOWN_PERIODS)
    bundles[0] = stock[0, 0]
    spend = shopper.bundle_price * bundles + np.dot([shopper.price_1, shopper.price_2], singles)
    return pd.DataFrame(
        {
            "purchase_1": singles[0] + bundles,
            "purchase_2": singles[1] + bundles,
            "consumption_1": consumed[0],
            "consumption_2": consumed[1],
            "spend": spend,
            "surplus": tastes_of(shopper).utility(*consumed) - spend,
            "carried_1": stock[0, 1:],
            "carried_2": stock[1, 1:],
        }
    )
