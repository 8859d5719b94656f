"""A price test's arms against the fitted market."""

import numpy as np

from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Lines, Table
from bundlesim.models.arrays import Array
from bundlesim.models.price_tests.mixtures import Arms
from bundlesim.prose import price_text
from bundlesim.studies.chapter3.price_test.arms import Arm, counts_of, prices_of
from bundlesim.studies.chapter3.price_test.fit import FittedMarket

Z_95 = 1.96
POINTS = 60
MARGIN = 1.25
"""The curves run this factor beyond the tested prices."""
MOST_CURVES = 7


def fit_figure(fitted: FittedMarket, names: tuple[str, str]) -> Figure:
    """Plot the observed and fitted demand of each product, and of the pair under each offer."""
    arms = fitted.test.pooled
    products = range(2 if fitted.test.has_two_products else 1)
    panels = [_demand_panel(fitted, product, names[product]) for product in products]
    if offers := [arm for arm in arms if arm.bundle_price]:
        panels.append(_bundle_take_up_panel(fitted, offers))
    return Figure(
        "Price test",
        "What the test groups bought, against the fitted curves",
        panels,
        panel_size=(5.4, 3.5) if panels[1:] else (6.4, 3.8),
        columns=min(len(panels), 2),
        note="The bars are 95% intervals of what was observed.",
    )


def fit_table(fitted: FittedMarket, names: tuple[str, str]) -> Table:
    """Tabulate the observed and the fitted share of each outcome in every arm."""
    arms = fitted.test.pooled
    has_two = fitted.test.has_two_products
    outcomes = [f"Only {names[0]}", f"Only {names[1]}", "Both"] if has_two else ["Bought"]
    header = [f"Price of {names[0]}", f"Price of {names[1]}", "Bundle"] if has_two else ["Price"]
    rows = []
    for arm, counts, probabilities in zip(
        arms, counts_of(arms), fitted.probabilities(prices_of(arms)), strict=True
    ):
        prices = (arm.primary_price, arm.secondary_price, arm.bundle_price)[: len(header)]
        row: list[Entry] = [price_text(price) if price else MISSING for price in prices]
        row.append(Cell(arm.customers, 0))
        for count, probability in zip(counts[: len(outcomes)], probabilities, strict=False):
            row += [Cell(100 * count / arm.customers, unit="%"), Cell(100 * probability, unit="%")]
        rows.append(row)
    header.append("Customers")
    for outcome in outcomes:
        header += [outcome, f"{outcome}, fitted"]
    return Table(
        "Test groups", "What each bought, and what the model expects", header, rows, file="arms"
    )


def _observed_rates(
    prices: list[float], buyers: list[int], arms: list[Arm]
) -> tuple[Array, Array, Array]:
    """Return prices, observed percentages and Agresti-Coull half-widths, which are never zero."""
    customers = np.array([arm.customers for arm in arms], dtype=float)
    centre = (np.array(buyers) + 2) / (customers + 4)
    error = Z_95 * np.sqrt(centre * (1 - centre) / (customers + 4))
    return np.array(prices), 100 * np.array(buyers) / customers, 100 * error


def _demand_panel(fitted: FittedMarket, product: int, name: str) -> Lines:
    """Plot one product's demand without an offer, which does not depend on the other's price."""
    tested = prices_of(fitted.test.arms)[product]
    prices = np.linspace(tested.min() / MARGIN, tested.max() * MARGIN, POINTS)
    probabilities = fitted.probabilities(Arms(prices, prices, 2 * prices))
    plain = [arm for arm in fitted.test.pooled if not arm.bundle_price]
    buyers = [(arm.primary_only, arm.secondary_only)[product] + arm.both for arm in plain]
    return Lines(
        title="With no offer",
        x_label=f"Price of {name}",
        y_label="Visitors who buy it (%)",
        series={"Fitted": (prices, 100 * (probabilities[:, product] + probabilities[:, 2]))},
        observed={"Fitted": _observed_rates([arm.prices[product] for arm in plain], buyers, plain)},
    )


def _bundle_take_up_panel(fitted: FittedMarket, offers: list[Arm]) -> Lines:
    series = {}
    observed = {}
    for regular in list(dict.fromkeys(arm.prices[:2] for arm in offers))[:MOST_CURVES]:
        its_offers = [arm for arm in offers if arm.prices[:2] == regular]
        tested = [arm.bundle_price for arm in its_offers]
        prices = np.linspace(min(tested) / MARGIN, sum(regular), POINTS)
        primary, secondary = (np.full(POINTS, price) for price in regular)
        label = " and ".join(map(price_text, regular))
        series[label] = prices, 100 * fitted.probabilities(Arms(primary, secondary, prices))[:, 2]
        observed[label] = _observed_rates(tested, [arm.both for arm in its_offers], its_offers)
    return Lines(
        title="With a bundle, by the two regular prices",
        x_label="Price of the bundle",
        y_label="Visitors who buy both (%)",
        series=series,
        observed=observed,
    )
