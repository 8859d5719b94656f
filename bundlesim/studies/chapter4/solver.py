"""Chapter 4's parameters, switches and result columns."""

import math

import numpy as np

from bundlesim.contract.parameters import Columns, Parameter, Schema, Switch, require
from bundlesim.contract.solver import Settings, Solver
from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.market import (
    SEGMENTS,
    VALUES_1_HIGH,
    VALUES_2_HIGH,
    Market,
    Rules,
    Tastes,
)
from bundlesim.models.stockpiling.retailer import best_promotion
from bundlesim.studies.shares import CONDITIONAL, DIRECT, SHARE_PARAMETERS, derive_shares

BASKET_COLUMNS = tuple(
    f"{segment.lower()}_{name}"
    for name in ("stockpile_periods", "bundles", "extra_1", "extra_2")
    for segment in SEGMENTS
)
OFFER_COLUMNS = ("bundle_price", "discount_pct", "stay_regular_probability", *BASKET_COLUMNS)


class Chapter4(Solver):
    """Periodic bundle promotions, in the chapter's closed form."""

    name = "chapter4"
    schema = Schema(
        (
            Parameter("complementarity", -1e9),
            *SHARE_PARAMETERS,
            Parameter("valuation_1_high"),
            Parameter("valuation_1_low", low=0),
            Parameter("valuation_2_high"),
            Parameter("valuation_2_low", low=0),
            Parameter("saturation_1", default=1),
            Parameter("saturation_2", default=1),
            Parameter("holding_rate", 0, 100, default=0.1, percent=True),
            Parameter("discount_factor", 0, 0.999999, default=0.999, percent=True),
            Parameter("max_stockpile_periods", 1, 52, default=2, whole=True),
            Parameter("fixed_price_1", default=math.nan),
            Parameter("fixed_price_2", default=math.nan),
        ),
        pairs={f"valuations_{j}": (f"valuation_{j}_high", f"valuation_{j}_low") for j in (1, 2)},
        alternatives=((CONDITIONAL, DIRECT),),
    )
    switches = (
        Switch(
            "regular_prices",
            "Whether a regular price is half the mean valuation, half the high valuation, or the "
            "revenue optimum.",
            published="mean_valuation",
            literal="high_valuation",
            corrected="optimal",
        ),
        Switch(
            "regular_demand",
            "Who buys at regular prices: (4.5) clipped with LL barred, only those who value a "
            "product high, or everyone who gains by it.",
            published="closed_form",
            literal="high_only",
            corrected="exact",
        ),
        Switch(
            "basket",
            "Whether a customer may add single units to her bundles in a promotion.",
            published="bundle_only",
            literal="mixed",
            corrected="mixed",
        ),
        Switch(
            "stockpiling",
            "Whether customers always stock up for the longest time allowed, or choose by surplus.",
            published="always",
            literal="chosen",
            corrected="chosen",
        ),
        Switch(
            "accounting",
            "Whether revenue counts the whole stockpile and the regular sales that it displaces, "
            "or one period as in (4.10).",
            published="net",
            literal="per_period",
            corrected="net",
        ),
    )
    least_batch = 256  # the search over α is some 800 steps in sequence, however few the instances
    derived = ("similarity",)
    results: tuple[str, ...] = (
        "price_1",
        "price_2",
        "revenue_regular",
        "revenue_promotion",
        "gain_pct",
        "promotion_frequency",
        *OFFER_COLUMNS,
    )
    may_be_empty: tuple[str, ...] = (*OFFER_COLUMNS, "gain_pct")

    def derive(self, columns: Columns, settings: Settings) -> Columns:
        limit = 4 * columns["saturation_1"] * columns["saturation_2"]
        require(
            columns["complementarity"] ** 2 < limit * (1 - 1e-9),
            ("complementarity", "saturation_1", "saturation_2"),
            "utility is concave only if θ² < 4γ1γ2. Bring complementarity closer to 0",
        )
        for names in self.schema.pairs.values():
            is_ordered = columns[names[0]] >= columns[names[1]]
            require(is_ordered, names, "the high valuation is below the low one. Swap them")
        return derive_shares(columns)

    def cost(self, columns: Columns, settings: Settings) -> Array:
        periods = columns["max_stockpile_periods"]
        search = 4e-5 * periods if settings.assumptions["stockpiling"] == "chosen" else 3e-5
        pricing = 3e-4 * (settings.assumptions["regular_prices"] == "optimal")
        return np.asarray(2e-5 + pricing + search * np.where(periods > 2, 45, 1))

    def solve(self, columns: Columns, settings: Settings) -> Columns:
        best = best_promotion(build_market(columns), Rules(**settings.assumptions))
        shelf, baskets, regular = best.shelf, best.baskets, best.revenue_regular
        amounts = [baskets.periods, baskets.bundles, baskets.extra_1, baskets.extra_2]
        values = (
            shelf.price_1,
            shelf.price_2,
            regular,
            best.revenue,
            100 * (best.revenue / np.where(regular > 0, regular, np.nan) - 1),
            best.frequency,
            best.bundle_price,
            100 * (1 - best.bundle_price / (shelf.price_1 + shelf.price_2)),
            best.stay_regular,
            *np.where(best.frequency > 0, np.concatenate(amounts), np.nan),
        )
        reason = np.where(best.revenue > 0, "", "nobody buys, at regular prices or in a promotion")
        return dict(zip(Chapter4.results, values, strict=True), reason=reason)


def build_market(columns: Columns) -> Market:
    """The model's view of a batch."""
    tastes = Tastes(
        np.where(VALUES_1_HIGH[:, None], columns["valuation_1_high"], columns["valuation_1_low"]),
        np.where(VALUES_2_HIGH[:, None], columns["valuation_2_high"], columns["valuation_2_low"]),
        columns["saturation_1"],
        columns["saturation_2"],
        columns["complementarity"],
    )
    return Market(
        tastes,
        np.stack([columns[name] for name in DIRECT]),
        columns["holding_rate"],
        columns["discount_factor"],
        columns["max_stockpile_periods"],
        columns["fixed_price_1"],
        columns["fixed_price_2"],
    )


SOLVER = Chapter4()
