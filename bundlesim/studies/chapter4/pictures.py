"""The tables and figures behind the advice on one pair of products."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Figure, Lines, Surface, Table
from bundlesim.models.stockpiling.baskets import Shelf, frequency_of, shoppers_of
from bundlesim.models.stockpiling.exact.paths import paths_from
from bundlesim.models.stockpiling.market import SEGMENTS, regular_demand
from bundlesim.models.stockpiling.retailer import STAY_REGULAR_RANGE
from bundlesim.models.stockpiling.shopper import Shopper
from bundlesim.studies.chapter4.plans import Valuer
from bundlesim.studies.chapter4.switches import is_exact

SURFACE_POINTS, FEWER_POINTS = (101, 50), (26, 10)
CHEAP_STORAGE = 0.06
"""Below this holding rate, exact customers take so long to solve that the surface is coarser."""
SURFACE_TOLERANCE = 1e-3
SHOWN_PERIODS = 8
STOCK_POINTS = 65


def baskets_table(valuer: Valuer, found: Mapping[str, float]) -> Table:
    """What each segment buys."""
    shelf, rule = (
        valuer.shelf(found["price_1"], found["price_2"]),
        valuer.assumptions["regular_demand"],
    )
    regular = regular_demand(shelf.market.tastes, shelf.price_1, shelf.price_2, rule)
    is_mean = is_exact(valuer.assumptions)
    rows: list[list[Entry]] = [
        [
            segment,
            Cell(100 * found[f"share_{key}"], 1, "%"),
            *(Cell(amounts[index, 0], 3) for amounts in regular),
            Cell(found[f"{key}_stockpile_periods"], 2 * is_mean),
            *(Cell(found[f"{key}_{name}"], 3) for name in ("bundles", "extra_1", "extra_2")),
        ]
        for index, (segment, key) in enumerate((each, each.lower()) for each in SEGMENTS)
    ]
    header = [
        "Segment",
        "Share",
        "Regular 1",
        "Regular 2",
        "Periods",
        "Bundles",
        "Extra 1",
        "Extra 2",
    ]
    note = (
        "H and L are high and low valuations of the first product and of the second. Amounts are "
        f"rates a period. A promotion feeds her for the periods shown{', on average' * is_mean}."
    )
    return Table("Baskets", "At regular prices and in a promotion", header, rows, note=note)


def revenue_surface(
    valuer: Valuer, found: Mapping[str, float], measure: str
) -> tuple[pd.DataFrame, Figure]:
    """Revenue at every depth and frequency."""
    exact, prices = is_exact(valuer.assumptions), (found["price_1"], found["price_2"])
    points = FEWER_POINTS if exact and found["holding_rate"] < CHEAP_STORAGE else SURFACE_POINTS
    discounts = np.linspace(0, 100 * min(prices) / sum(prices), points[0])
    most, least = frequency_of(np.array(STAY_REGULAR_RANGE))
    frequencies = np.linspace(least, most, points[1])
    discount, frequency = (each.ravel() for each in np.meshgrid(discounts, frequencies))
    price = np.maximum(sum(prices) * (1 - discount / 100), max(prices))
    rough = replace(valuer, tolerance=SURFACE_TOLERANCE)
    revenue = rough.promoted(*prices, price, (1 - 2 * frequency) / (1 - frequency))
    columns = {"bundle_price": price, "discount_pct": discount, "frequency": frequency}
    marks = {"Best": (found["discount_pct"], found["promotion_frequency"])}
    panel = Surface(
        "",
        "Discount on the pair (%)",
        "Share of periods with a promotion",
        discounts,
        frequencies,
        revenue.reshape(len(frequencies), -1),
        f"{measure.capitalize()} a customer a period",
        marks if found["promotion_frequency"] > 0 else {},
    )
    title = "With exact customers" if exact else "The closed form"
    note = "The picture is solved coarsely, and can be off by a few tenths of a percent." * exact
    return pd.DataFrame({**columns, "revenue": revenue}), Figure(
        "Revenue surface", title, [panel], note=note
    )


def exact_behaviour(
    shelf: Shelf, bundle_price: float, stay_regular: float, tolerance: float
) -> tuple[pd.DataFrame, list[Figure]]:
    """Each segment from a promotion met with no stock, and its bundles at any stock."""
    shoppers = shoppers_of(shelf, np.array([bundle_price]), np.array([stay_regular]))[:, 0]
    cycles, purchases, paths = [], [], []
    for index in np.flatnonzero(shelf.market.shares[:, 0]).tolist():
        segment, shopper = SEGMENTS[index], Shopper(*shoppers[index])
        cycles.append(cycle := _cycle(shopper, shelf, index, tolerance).assign(segment=segment))
        series = {
            f"{label} {j}": (cycle.index.to_numpy(), cycle[f"{column}_{j}"].to_numpy())
            for label, column in (("Consumed", "consumption"), ("Carried", "carried"))
            for j in (1, 2)
        }
        paths.append(Lines(segment, "Periods since the promotion", "Units", series))
        levels = np.linspace(
            0, cycle.loc[0, ["purchase_1", "purchase_2"]].max() or 1.0, STOCK_POINTS
        )
        stock = np.array(np.meshgrid(levels, levels)).reshape(2, -1)
        wanted = paths_from(shopper, stock[1] - stock[0], tolerance=tolerance).stock[:, 0]
        bundles = (wanted - stock).min(axis=0).clip(0).reshape(STOCK_POINTS, -1)
        axes, limits = ("Stock of product 1", "Stock of product 2"), (0.0, bundles.max() or 1.0)
        purchases.append(Surface(segment, *axes, levels, levels, bundles, "Bundles", limits=limits))
    frame = pd.concat(cycles).reset_index(names="periods_since_promotion")
    return frame[["segment", *frame.columns[:-1]]], [
        Figure("Exact policy", "Bundles bought in a promotion", purchases, panel_size=(4.8, 3.6)),
        Figure("Exact cycle", "If no other promotion comes", paths, panel_size=(5.2, 3.0)),
    ]


def _cycle(shopper: Shopper, shelf: Shelf, segment: int, tolerance: float) -> pd.DataFrame:
    path = paths_from(shopper, np.zeros(1), SHOWN_PERIODS + 1, tolerance)
    consumed, stock = path.consumed[:, :SHOWN_PERIODS, 0], path.stock[:, : SHOWN_PERIODS + 1, 0]
    singles = consumed - path.draws[:, :SHOWN_PERIODS, 0]
    bundles = np.eye(1, SHOWN_PERIODS)[0] * stock[0, 0]
    spend = shopper.bundle_price * bundles + np.dot([shopper.price_1, shopper.price_2], singles)
    columns = {f"purchase_{j + 1}": singles[j] + bundles for j in (0, 1)}
    columns |= {f"consumption_{j + 1}": consumed[j] for j in (0, 1)}
    columns |= {"spend": spend, "surplus": shelf.market.tastes.utility(*consumed)[segment] - spend}
    return pd.DataFrame(columns | {f"carried_{j + 1}": stock[j, 1:] for j in (0, 1)})
