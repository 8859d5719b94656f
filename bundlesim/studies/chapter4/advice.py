"""One pair of products: the best promotion, its baskets, and its worth under the exact model."""

import numpy as np
import pandas as pd

from bundlesim.contract.exhibits import Advice, Cell, Entry, Figure, Lines, Surface, Table
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array, select
from bundlesim.models.stockpiling.baskets import Shelf, frequency_of, shelf_at
from bundlesim.models.stockpiling.market import SEGMENTS, Rules, regular_demand
from bundlesim.models.stockpiling.repricing import Repricing, reprice
from bundlesim.models.stockpiling.retailer import STAY_REGULAR_RANGE, revenue_at
from bundlesim.studies.chapter4.solver import build_market

LATTICE_CELLS = 512
SURFACE_POINTS = 101, 50
SHOWN_PERIODS = 8


def advise(instance: Columns, settings: Settings) -> Advice:
    """Describe the closed form's optimum, and say whether the exact customer bears it out."""
    rules = Rules(**settings.assumptions)
    shelf = shelf_at(build_market(instance), instance["price_1"], instance["price_2"], rules)
    found = {name: values[0] for name, values in instance.items()}
    promotes = bool(found["promotion_frequency"] > 0)
    keys = ("bundle_price", "discount_pct", "promotion_frequency", "stay_regular_probability")
    recommendation = {"promote": promotes, **{key: found[key] for key in keys}}
    prices = (
        f"Regular prices are {found['price_1']:,.3f} and {found['price_2']:,.3f}, which bring "
        f"{found['revenue_regular']:,.4f} a customer a period."
    )
    frame, surface = _revenue_surface(shelf, rules, found)
    tables, frames = [_baskets(shelf, rules, found)], {"revenue-surface": frame}
    if not promotes:
        verdict = "Do not promote: no bundle price raises revenue, at any frequency."
        return Advice([verdict, prices], recommendation, tables, [surface], frames)

    exact = reprice(shelf, found["bundle_price"], found["stay_regular_probability"], LATTICE_CELLS)
    added = exact.revenue - exact.revenue_regular
    outcome = "is too small to tell from that error"
    if abs(added) > exact.lattice_error:
        outcome = "holds up" if added > 0 else "turns into a loss, so do not rely on this promotion"
    sentences = [
        f"Promote the pair at {found['bundle_price']:,.3f}, {found['discount_pct']:.1f}% off, in "
        f"{100 * found['promotion_frequency']:.1f}% of periods. Revenue changes by "
        f"{Cell(found['gain_pct'], unit='%')} in the closed form.",
        f"With customers who solve (4.3) exactly it changes by {Cell(exact.gain_pct, unit='%')}, "
        f"with a lattice error near {Cell(exact.lattice_error_pct)} points. The gain {outcome}.",
        prices,
    ]
    recommendation["exact"] = {
        "revenue_regular": exact.revenue_regular,
        "revenue_promotion": exact.revenue,
        "gain_pct": exact.gain_pct,
        "lattice_error_pct": exact.lattice_error_pct,
    }
    closed = [found["revenue_regular"], found["revenue_promotion"], found["gain_pct"]]
    rows: list[list[Entry]] = [
        [name, Cell(regular, 4), Cell(promotion, 4), Cell(gain, 2, "%")]
        for name, (regular, promotion, gain) in (
            ("Closed form", closed),
            ("Exact (4.3)", [exact.revenue_regular, exact.revenue, exact.gain_pct]),
        )
    ]
    header = ["Customer model", "Regular", "With promotions", "Gain"]
    tables.append(Table("Revenue", "A customer a period, in the long run", header, rows))
    frames["exact-cycle"] = cycle = _cycle(exact)
    return Advice(
        sentences, recommendation, tables, [surface, *_policy_figures(exact, cycle)], frames
    )


def _baskets(shelf: Shelf, rules: Rules, found: dict[str, float]) -> Table:
    regular = regular_demand(
        shelf.market.tastes, shelf.price_1, shelf.price_2, rules.regular_demand
    )
    rows: list[list[Entry]] = []
    for index, segment in enumerate(SEGMENTS):
        key = segment.lower()
        rates = [found[f"{key}_{name}"] for name in ("bundles", "extra_1", "extra_2")]
        rows.append(
            [
                segment,
                Cell(100 * found[f"share_{key}"], 1, "%"),
                *(Cell(amounts[index, 0], 3) for amounts in regular),
                Cell(found[f"{key}_stockpile_periods"], 0),
                *(Cell(rate, 3) for rate in rates),
            ]
        )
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
    note = "Amounts are rates a period. At a promotion she stocks up for the periods shown."
    return Table("Baskets", "At regular prices and in a promotion", header, rows, note=note)


def _revenue_surface(
    shelf: Shelf, rules: Rules, found: dict[str, float]
) -> tuple[pd.DataFrame, Figure]:
    pair, cheaper = found["price_1"] + found["price_2"], min(found["price_1"], found["price_2"])
    discounts = np.linspace(0, 100 * cheaper / pair, SURFACE_POINTS[0])
    most, least = frequency_of(np.array(STAY_REGULAR_RANGE))
    frequencies = np.linspace(least, most, SURFACE_POINTS[1])
    discount, frequency = (each.ravel() for each in np.meshgrid(discounts, frequencies))
    price, stay_regular = pair * (1 - discount / 100), (1 - 2 * frequency) / (1 - frequency)
    repeated = select(shelf, (..., np.zeros(len(price), dtype=int)))
    revenue = revenue_at(repeated, price, stay_regular, rules)
    frame = pd.DataFrame(
        {
            "bundle_price": price,
            "discount_pct": discount,
            "frequency": frequency,
            "revenue": revenue,
        }
    )
    marks = {"Best": (found["discount_pct"], found["promotion_frequency"])}
    panel = Surface(
        "",
        "Discount on the pair (%)",
        "Share of periods with a promotion",
        discounts,
        frequencies,
        revenue.reshape(len(frequencies), -1),
        "Revenue a customer a period",
        marks if found["promotion_frequency"] > 0 else {},
    )
    return frame, Figure("Revenue surface", "The closed form", [panel])


def _cycle(exact: Repricing) -> pd.DataFrame:
    """Each segment from a promotion met with no stock, through regular periods."""
    rows = []
    for segment, policy in exact.policies.items():
        trips, stock = [policy.trips(regime) for regime in (0, 1)], (0, 0)
        for period in range(SHOWN_PERIODS):
            regime = int(period == 0)
            amounts = {name: values[stock] for name, values in vars(trips[regime]).items()}
            stock = tuple(policy.carried[:, regime, stock[0], stock[1]])
            carried = {f"carried_{j + 1}": policy.levels[stock[j]] for j in (0, 1)}
            rows.append(
                {"segment": segment, "periods_since_promotion": period, **amounts, **carried}
            )
    return pd.DataFrame(rows)


def _policy_figures(exact: Repricing, cycle: pd.DataFrame) -> list[Figure]:
    purchases, paths = [], []
    for segment, policy in exact.policies.items():
        trip, levels = policy.trips(regime=1), policy.levels
        bundles: Array = np.minimum(trip.purchase_1, trip.purchase_2).T
        axes, limits = ("Stock of product 1", "Stock of product 2"), (0.0, bundles.max() or 1.0)
        purchases.append(Surface(segment, *axes, levels, levels, bundles, "Bundles", limits=limits))
        own = cycle[cycle["segment"] == segment]
        periods = own["periods_since_promotion"].to_numpy()
        series = {
            f"{label} {j}": (periods, own[f"{column}_{j}"].to_numpy())
            for label, column in (("Consumed", "consumption"), ("Carried", "carried"))
            for j in (1, 2)
        }
        paths.append(Lines(segment, "Periods since the promotion", "Units", series))
    return [
        Figure("Exact policy", "Bundles bought in a promotion", purchases, panel_size=(4.8, 3.6)),
        Figure("Exact cycle", "If no other promotion comes", paths, panel_size=(5.2, 3.0)),
    ]
