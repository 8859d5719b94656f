"""What repricing and the one-time offer each do for the seller."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bundlesim.contract.advice import Ladder, Plan, Plans, Rung
from bundlesim.contract.exhibits import price_text
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.trade_promotion.promotion import Line, seller_profit_at
from bundlesim.models.trade_promotion.regular import regular_terms
from bundlesim.studies.chapter2.options import ROLES
from bundlesim.studies.chapter2.solver import product_of

Row = Mapping[Any, Any]
"""A solved instance. As an offer, it stands for its bundle."""


def offer_in_words(row: Row, bundle: Row | None) -> str:
    """The bundle, or else the individual discount."""
    if bundle:
        ratio = f"{bundle['target_units']}:{bundle['secondary_units']}"
        return f"a {ratio} bundle at {bundle['bundle_discount']:.2%} off"
    return f"the target product once at {price_text(row['individual_wholesale_price'])}"


def ladder_of(row: Row, bundle: Row | None, repriced: Row, rebundled: Row | None) -> Ladder:
    """Each row comes with its best bundle, if that beats its individual discount."""

    def earned(row: Row, bundle: Row | None) -> float:
        return float(bundle["seller_profit_bundle"] if bundle else row["seller_profit_individual"])

    prices = "charge {} for the target and {} for the secondary".format(
        *(price_text(repriced[f"{role}_wholesale_price"]) for role in ROLES)
    )
    return Ladder(
        Rung(row["seller_profit_regular"], "keep today's wholesale prices, with no offer"),
        Rung(repriced["seller_profit_regular"], f"{prices}, with no offer"),
        Rung(earned(row, bundle), f"keep today's prices and offer {offer_in_words(row, bundle)}"),
        Rung(
            earned(repriced, rebundled),
            f"{prices}, and offer {offer_in_words(repriced, rebundled)}",
        ),
        "the seller's profit",
        note=(
            "Only the last two steps bring the large order. New prices change the size of a "
            "regular lot."
        ),
        leads=False,
    )


def plans_of(row: Row, bundle: Row | None, bundles: Sequence[Row], settings: Settings) -> Plans:
    """An offer is held at its price. How much the buyer then orders, if anything, is up to her."""
    on_margin = settings.assumptions["bundle_discount_on"] == "margin"

    def value(units: tuple[float, ...], discount: float, columns: Columns) -> Array:
        one = np.ones(len(columns["holding_rate"]))
        held = {
            f"{role}_fixed_wholesale_price": row[f"{role}_wholesale_price"] * one for role in ROLES
        }
        products = [product_of(columns | held, role) for role in ROLES]
        terms = [regular_terms(product, fixed_point=False) for product in products]
        lines = [
            Line(x, regular, count * one)
            for x, regular, count in zip(products, terms, units, strict=False)
        ]
        offered = seller_profit_at(lines, discount, on_margin and len(lines) > 1) if lines else 0.0
        return np.asarray(offered + sum(each.seller_profit for each in terms[len(lines) :]))

    def plan(bundle: Row | None) -> Plan:
        offer: tuple[tuple[float, ...], float]
        offer = (1,), 1 - row["individual_wholesale_price"] / row["target_wholesale_price"]
        if bundle:
            offer = (bundle["target_units"], bundle["secondary_units"]), bundle["bundle_discount"]
        return Plan(offer_in_words(row, bundle), partial(value, *offer))

    others = [plan(each) for each in (None, *bundles)]
    return Plans(Plan("no offer", partial(value, (), 0.0)), plan(bundle), lambda: others)
