"""Chapter 3's parameters, switches and result columns."""

import math
from dataclasses import replace

import numpy as np

from bundlesim.contract.parameters import Columns, Parameter, Schema, Switch, require
from bundlesim.contract.solver import Settings, Solver
from bundlesim.errors import warn
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.market import STRATEGIES, Market, Product, Strategy
from bundlesim.models.dynamic_pricing.resolution import estimated_seconds
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.models.dynamic_pricing.valuations import Weibull
from bundlesim.studies.chapter3.options import SHAPE, Options
from bundlesim.studies.shares import CONDITIONAL, DIRECT, SHARE_PARAMETERS, derive_shares

MOST_STATES = 10**9
STOCK = (("load_factor",), ("inventory",))
SEASON = (
    Parameter("horizon", 1, 100_000, whole=True),
    Parameter("load_factor", high=1000, percent=True),
    Parameter("inventory", 1, 10**9, whole=True),
)
FOUR_WEIBULLS = (
    *SHARE_PARAMETERS,
    *(
        Parameter(f"{role}_scale_{level}")
        for role in ("primary", "secondary")
        for level in ("high", "low")
    ),
    replace(SHAPE, name="primary_shape", default=3),
    replace(SHAPE, name="secondary_shape", default=2),
)
RETAILER = (
    Parameter("arrival_probability", high=1, default=1, percent=True),
    Parameter("primary_unit_cost", low=0, default=0),
    Parameter("secondary_unit_cost", low=0, default=0),
    Parameter("salvage_value", low=0, default=0),
    Parameter("fixed_primary_price", default=math.nan),
    Parameter("fixed_secondary_price", default=math.nan),
)


def revenue_column(strategy: Strategy) -> str:
    """Such as revenue_d_b_nt."""
    return "revenue_" + strategy.label.lower().replace("/", "_")


class Chapter3(Solver):
    """Dynamic and targeted bundle pricing."""

    name = "chapter3"
    options = Options
    schema = Schema(
        (*SEASON, *FOUR_WEIBULLS, *RETAILER),
        pairs={
            f"{role}_scales": (f"{role}_scale_high", f"{role}_scale_low")
            for role in ("primary", "secondary")
        },
        alternatives=(STOCK, (CONDITIONAL, DIRECT)),
    )
    switches = (
        Switch(
            "bundle_discount_cap",
            "Whether a bundle discount may reach the primary price, or stops at the cheaper "
            "product's price as in Section 3.4.2.",
            published="primary_price",
            literal="cheaper_price",
            corrected="cheaper_price",
        ),
        Switch(
            "secondary_after_stockout",
            "Whether the secondary product keeps selling once the primary has sold out.",
            published=False,
            literal=False,
            corrected=True,
        ),
    )
    derived = ("similarity",)
    results = (
        "primary_price",
        "secondary_price",
        "revenue_no_discount",
        *map(revenue_column, STRATEGIES),
    )

    def schema_for(self, settings: Settings) -> Schema:
        if settings.options.segments:
            return Schema((*SEASON, *RETAILER), alternatives=(STOCK,))
        return self.schema

    def derive(self, columns: Columns, settings: Settings) -> Columns:
        horizon = columns["horizon"]
        if "inventory" in columns:
            inventory = columns["inventory"]
            derived = {"load_factor": (inventory / horizon).round(12)}
        else:
            inventory = np.floor(horizon * columns["load_factor"] + 0.5 + 1e-9)
            derived = {"inventory": inventory}
        season = ("horizon", "load_factor", "inventory")
        require(inventory >= 1, season, "the stock rounds to no units. Raise one of them")
        require(
            horizon * np.minimum(horizon, inventory) <= MOST_STATES,
            season,
            f"horizon × stock may be {MOST_STATES:,}. Use longer periods or larger units",
        )
        require(
            ~(
                columns["fixed_primary_price"]
                <= columns["primary_unit_cost"] + columns["salvage_value"]
            ),
            ("fixed_primary_price", "primary_unit_cost", "salvage_value"),
            "a sale must bring more than the unit cost plus the salvage value. Raise the price",
        )
        require(
            ~(columns["fixed_secondary_price"] <= columns["secondary_unit_cost"]),
            ("fixed_secondary_price", "secondary_unit_cost"),
            "a sale must bring more than the unit cost. Raise the price",
        )
        if settings.options.segments:
            return derived
        for high, low in self.schema.pairs.values():
            if (columns[high] < columns[low]).any():
                warn(f"{high} is below {low} in some instances. A pair is written [high, low].")
        return derived | derive_shares(columns)

    def cost(self, columns: Columns, settings: Settings) -> Array:
        return estimated_seconds(build_market(columns, settings))

    def solve(self, columns: Columns, settings: Settings) -> Columns:
        market = build_market(columns, settings)
        sells = market.finds_buyers()
        values = np.full((len(self.results), len(sells)), np.nan)
        if sells.any():
            solved = solve_strategies(select(market, sells))
            prices = solved.primary_price, solved.secondary_price
            values[:, sells] = [*prices, solved.no_discount, *solved.by_strategy.values()]
        reason = "nobody values the primary product above its unit cost plus its salvage value"
        return dict(zip(self.results, values, strict=True), reason=np.where(sells, "", reason))


def build_market(columns: Columns, settings: Settings) -> Market:
    """The model's view of a batch."""
    options: Options = settings.options
    count = len(columns["horizon"])

    def product(role: str, high_low_order: tuple[int, ...]) -> Product | None:
        terms = columns[f"{role}_unit_cost"], columns[f"fixed_{role}_price"]
        if not options.segments:
            scales = columns[f"{role}_scale_high"], columns[f"{role}_scale_low"]
            valuations = tuple(Weibull(scale, columns[f"{role}_shape"]) for scale in scales)
            return Product(valuations, high_low_order, *terms)
        given = [getattr(segment, role) for segment in options.segments.values()]
        kinds = list(dict.fromkeys(given))
        if kinds == [None]:
            return None
        own = tuple(kind.valuation(count) for kind in kinds)
        return Product(own, tuple(map(kinds.index, given)), *terms)

    if options.segments:
        shares = np.tile([segment.share for segment in options.segments.values()], (count, 1))
    else:
        shares = np.stack([columns[name] for name in DIRECT], axis=1)
    primary = product("primary", (0, 0, 1, 1))
    assert primary is not None  # every segment has a primary valuation
    return Market(
        horizon=columns["horizon"],
        inventory=columns["inventory"],
        shares=shares,
        primary=primary,
        secondary=product("secondary", (0, 1, 0, 1)),
        arrival_probability=columns["arrival_probability"],
        salvage_value=columns["salvage_value"],
        secondary_after_stockout=settings.assumptions["secondary_after_stockout"],
        cap_at_cheaper_price=settings.assumptions["bundle_discount_cap"] == "cheaper_price",
    )


SOLVER = Chapter3()
