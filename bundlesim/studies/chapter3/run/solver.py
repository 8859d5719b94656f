"""Chapter 3's parameters, switches and result columns."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bundlesim.contract.options import PRICE_STEP
from bundlesim.contract.parameters import (
    Columns,
    ParameterRange,
    ParameterSpec,
    Schema,
    Switch,
    optional_column,
    require,
)
from bundlesim.contract.solver import Settings, Solver
from bundlesim.errors import warn
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.demand.resolution import estimated_seconds, two_stock_states
from bundlesim.models.dynamic_pricing.joint_prices.search import solve_jointly
from bundlesim.models.dynamic_pricing.market import (
    LONGEST_DYNAMIC_SEASON,
    MOST_DYNAMIC_STATES,
    Market,
)
from bundlesim.models.dynamic_pricing.regular_prices import lowest_multiple
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.models.dynamic_pricing.strategies import FIXED_STRATEGIES, STRATEGIES, Strategy
from bundlesim.studies.chapter3.run.history import history_log_likelihood
from bundlesim.studies.chapter3.run.markets import (
    FACTORS,
    SPREADS,
    build_market,
    calibrate,
    check_valuations,
    named_shares,
    observed_rates,
    option_values,
    share_columns,
    spread_ranges,
)
from bundlesim.studies.chapter3.run.options import Chapter3Options
from bundlesim.studies.chapter3.run.reviews import (
    CALENDAR_COLUMNS,
    LONGEST_SEASON,
    PRICE_REVIEWS,
    TRAFFIC,
    calendar_revenues,
    calendar_seconds,
    check_mid_season_inputs,
    check_reviews,
    listed_visitors,
    season_of_visitors,
)
from bundlesim.studies.chapter3.valuations.families import SHAPE
from bundlesim.studies.chapter3.valuations.segments import ROLES
from bundlesim.studies.shares import (
    CONDITIONAL,
    DIRECT,
    SHARE_PARAMETERS,
    derive_shares,
    rebalanced,
)

MOST_LIMITED_STOCK = 100_000
"""The limit on a stock that is below the horizon and can therefore run out."""
MOST_TWO_STOCK_STATES = {"sequential": 50_000_000, "joint": 200_000}
"""The limit on horizon × stock × secondary stock × segments."""
JOINT_COST = 110
IRREGULAR_COST = 10
"""The factors on an instance's time with joint prices, and with a SciPy or empirical valuation."""
STOCK = (("load_factor",), ("inventory",))
HORIZON = ParameterSpec("horizon", 1, LONGEST_SEASON, whole=True)
SEASON = (
    HORIZON,
    ParameterSpec("load_factor", high=1000, percent=True),
    ParameterSpec("inventory", 1, 10**9, whole=True, can_be_unlimited=True),
)
FOUR_WEIBULLS = (
    *SHARE_PARAMETERS,
    *(ParameterSpec(f"{role}_scale_{level}") for role in ROLES for level in ("high", "low")),
    replace(SHAPE, name="primary_shape", default=3),
    replace(SHAPE, name="secondary_shape", default=2),
)
RETAILER = (
    ParameterSpec("arrival_probability", high=1, default=1, percent=True),
    ParameterSpec("primary_unit_cost", low=0, default=0),
    ParameterSpec("secondary_unit_cost", low=0, default=0),
    ParameterSpec("salvage_value", low=0, default=0),
    ParameterSpec("fixed_primary_price", default=math.nan, is_decision=True),
    ParameterSpec("fixed_secondary_price", default=math.nan, is_decision=True),
    PRICE_STEP,
    ParameterSpec(
        "secondary_inventory", 1, 10**9, default=math.nan, whole=True, can_be_unlimited=True
    ),
    PRICE_REVIEWS,
)
TOO_LONG_FOR_DYNAMIC = (
    "The strategies that set a discount for each customer in turn are left out where the horizon "
    f"is over {LONGEST_DYNAMIC_SEASON:,}, or horizon × stock over {MOST_DYNAMIC_STATES:,}."
)


def revenue_column(strategy: Strategy) -> str:
    """Return the column of a strategy's revenue, such as revenue_d_b_nt."""
    return f"revenue_{strategy.suffix}"


def price_columns(strategy: Strategy) -> list[str]:
    """Return the columns of a strategy's two regular prices, such as primary_price_d_b_nt."""
    return [f"{role}_price_{strategy.suffix}" for role in ROLES]


DYNAMIC_COLUMNS = tuple(
    column
    for strategy in STRATEGIES
    if strategy.dynamic
    for column in (revenue_column(strategy), *price_columns(strategy))
)


def is_joint(settings: Settings[Chapter3Options]) -> bool:
    """Return whether the regular prices are optimised separately for each strategy."""
    return bool(settings.assumptions["regular_prices"] == "joint")


class Chapter3(Solver[Chapter3Options]):
    """The solver of chapter 3, on dynamic and targeted bundle pricing."""

    name = "chapter3"
    options = Chapter3Options
    schema = Schema(
        (*SEASON, *FOUR_WEIBULLS, *RETAILER),
        pairs={f"{role}_scales": (f"{role}_scale_high", f"{role}_scale_low") for role in ROLES},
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
        Switch(
            "regular_prices",
            "Whether regular prices are set for no discount, or together with each strategy.",
            published="sequential",
            literal="sequential",
            corrected="sequential",
            costly=("joint",),
            before="sequential",
        ),
    )
    axis_paths = (
        r"observed\.\w+|segments\..+\.(?!(values|file|column|distribution|primary|secondary)$)\w+"
    )
    derived = ("similarity", *FACTORS)
    results = (
        "primary_price",
        "secondary_price",
        "revenue_no_discount",
        *map(revenue_column, STRATEGIES),
    )

    joint_prices = tuple(column for strategy in STRATEGIES for column in price_columns(strategy))
    extra_results = (*joint_prices, *CALENDAR_COLUMNS)
    may_be_empty = (*DYNAMIC_COLUMNS, *CALENDAR_COLUMNS)

    def results_for(self, columns: Columns, settings: Settings[Chapter3Options]) -> tuple[str, ...]:
        results: tuple[str, ...] = self.results
        if is_joint(settings):
            results += self.joint_prices
        if "price_reviews" in columns:
            results += tuple(CALENDAR_COLUMNS)
        return results

    def schema_for(self, settings: Settings[Chapter3Options]) -> Schema:
        schema = self.schema
        if settings.options.segments or settings.options.price_test:
            schema = Schema((*SEASON, *RETAILER), alternatives=(STOCK,))
        if listed_visitors(settings.options):
            others = (parameter for parameter in schema.parameters if parameter != HORIZON)
            schema = replace(schema, parameters=(optional_column(HORIZON), *others))
        if not settings.options.price_test:
            among_the_options = (
                replace(parameter, default=value, is_extra=True)
                for parameter, value in option_values(settings.options).values()
            )
            schema = replace(schema, parameters=(*schema.parameters, *among_the_options))
        return schema

    def uncertain_parameters(self, settings: Settings[Chapter3Options]) -> list[ParameterSpec]:
        spreads = [] if settings.options.price_test else list(SPREADS.values())
        parameters = super().uncertain_parameters(settings)
        if listed_visitors(settings.options):  # the range of traffic replaces these two
            season = ("horizon", "arrival_probability")
            parameters = [
                TRAFFIC,
                *(parameter for parameter in parameters if parameter.name not in season),
            ]
        return parameters + spreads

    def implied_ranges(
        self, instance: Columns, settings: Settings[Chapter3Options]
    ) -> list[ParameterRange]:
        return spread_ranges(instance, settings.options)

    def has_history(self, settings: Settings[Chapter3Options]) -> bool:
        return bool(settings.options.history)

    def history_log_likelihood(
        self, scenarios: Columns, settings: Settings[Chapter3Options]
    ) -> Array:
        return history_log_likelihood(scenarios, settings)

    def with_draws(
        self, given: Columns, drawn: Columns, settings: Settings[Chapter3Options]
    ) -> Columns:
        for role, spread in SPREADS.items():
            has_sweep_figures = drawn.keys() & {spread.name, f"observed.{role}_rate"}
            is_observed = role in observed_rates(given, settings.options)
            require(
                is_observed or not has_sweep_figures,
                (),
                f"observed.{role}_rate has no value. Give one",
            )
        named = named_shares(given, settings.options)
        return rebalanced(given | named | drawn, share_columns(settings.options), drawn)

    def derive(self, columns: Columns, settings: Settings[Chapter3Options]) -> Columns:
        derived = {}
        if visitors := listed_visitors(settings.options):
            derived = season_of_visitors(columns, visitors)
        derived |= _derive_stock(columns | derived)
        if "price_reviews" in columns | derived:
            check_reviews(columns | derived, settings.options)
        if settings.options.history:
            remedy = (
                "calendar.history is for a stock that can run out. Give the units that are left"
            )
            stock = (columns | derived)["inventory"]
            require(stock < (columns | derived)["horizon"], ("inventory",), remedy)
        if settings.options.has_begun:
            check_mid_season_inputs(columns | derived)
        _check_prices(columns)
        if not settings.options.named_segments:
            for high, low in self.schema.pairs.values():
                if (columns[high] < columns[low]).any():
                    warn(f"{high} is below {low} in some instances. A pair is written [high, low].")
            derived |= derive_shares(columns)
        elif columns.keys() & share_columns(settings.options):
            derived |= named_shares(columns, settings.options)
        check_valuations(columns, settings.options)
        if any(f"observed.{role}_rate" in columns for role in ROLES) or settings.options.observed:
            derived |= calibrate(columns | derived, settings)
        if not np.isnan([columns["price_step"], columns["secondary_inventory"]]).all():
            _check_extensions(build_market(columns | derived, settings), settings)
        return derived

    def remarks(self, columns: Columns, settings: Settings[Chapter3Options]) -> list[str]:
        remarks = []
        if not build_market(columns, settings).suits_dynamic.all():
            remarks.append(TOO_LONG_FOR_DYNAMIC)
        if settings.options.fitted and settings.options.fitted.is_misfit:
            remarks.append("The model does not fit the price test, so these gains may be far off.")
        if "price_reviews" in columns and is_joint(settings):
            remarks.append("The calendars keep the sequential prices, as they are not joint.")
        if settings.options.history:
            remarks.append(
                "A run takes only the discount in force from calendar.history. Only solve uses its "
                "sales."
            )
        if "price_reviews" not in columns and settings.options.calendar:
            remarks.append("The key calendar has no effect on a run without price_reviews.")
        return remarks

    def receipts(self, settings: Settings[Chapter3Options]) -> list[str]:
        options = settings.options
        segments = (options.segments or {}).values()
        samples = [valuation for segment in segments for valuation in segment.valuations.values()]
        return [
            *dict.fromkeys(
                source.receipt
                for source in (options.price_test, *samples)
                if source and source.receipt
            )
        ]

    def seed(self, settings: Settings[Chapter3Options]) -> int | None:
        return settings.options.seed

    def cost(self, columns: Columns, settings: Settings[Chapter3Options]) -> Array:
        market = build_market(columns, settings)
        seconds = estimated_seconds(market) * (JOINT_COST if is_joint(settings) else 1)
        if any(product and product.is_irregular for product in (market.primary, market.secondary)):
            seconds *= IRREGULAR_COST
        if "price_reviews" in columns:
            seconds += calendar_seconds(market, columns["price_reviews"], settings.options)
        return seconds

    def solve(self, columns: Columns, settings: Settings[Chapter3Options]) -> Columns:
        market = build_market(columns, settings)
        sells = market.finds_buyers()
        names = self.results_for(columns, settings)
        results = {name: np.full(len(sells), np.nan) for name in names}
        for suits, wanted in ((True, STRATEGIES), (False, FIXED_STRATEGIES)):
            rows = sells & (market.suits_dynamic == suits)
            if not rows.any():
                continue
            part = select(market, rows)
            solved = _solve_market(part, wanted, settings)
            if "price_reviews" in columns:
                reviews = columns["price_reviews"][rows]
                solved |= calendar_revenues(part, reviews, solved, settings.options)
            for name, values in solved.items():
                results[name][rows] = values
        reason = "nobody values the primary product above its unit cost plus its salvage value"
        return results | {"reason": np.where(sells, "", reason)}


def _solve_market(
    market: Market, wanted: Sequence[Strategy], settings: Settings[Chapter3Options]
) -> Columns:
    solved = solve_strategies(market, wanted=wanted)
    results = {
        "primary_price": solved.primary_price,
        "secondary_price": solved.secondary_price,
        "revenue_no_discount": solved.no_discount,
    }
    for strategy, revenue in solved.by_strategy.items():
        results[revenue_column(strategy)] = revenue
    if is_joint(settings):
        for strategy, optimum in solve_jointly(market, solved).items():
            primary, secondary = price_columns(strategy)
            results[revenue_column(strategy)] = optimum.revenue
            results[primary] = optimum.prices[:, 0]
            results[secondary] = optimum.prices[:, 1]
    # An empty cell would pass for a strategy that was left out, where infinity is a failure.
    return {name: np.where(np.isnan(values), np.inf, values) for name, values in results.items()}


def _derive_stock(columns: Columns) -> Columns:
    """Compute the load factor from the stock, or the stock from the load factor."""
    horizon = columns["horizon"]
    if "inventory" in columns:
        is_unlimited = np.isnan(columns["inventory"])
        require(
            ~is_unlimited | (columns["salvage_value"] == 0),
            ("salvage_value", "inventory"),
            "goods that are restocked leave nothing to salvage. Set salvage_value to 0",
        )
        inventory = np.where(is_unlimited, horizon, columns["inventory"])
        derived = {"load_factor": (inventory / horizon).round(12)}
    else:
        inventory = np.floor(horizon * columns["load_factor"] + 0.5 + 1e-9)  # half up
        derived = {"inventory": inventory}
    season = ("horizon", "load_factor", "inventory")
    require(inventory >= 1, season, "the stock rounds to no units. Raise one of them")
    require(
        (inventory <= MOST_LIMITED_STOCK) | (inventory >= horizon),
        season,
        f"a stock that can run out may be {MOST_LIMITED_STOCK:,} units. Scale the stock and the "
        "visitors down alike",
    )
    return derived


def _check_prices(columns: Columns) -> None:
    """Check that each fixed price exceeds its cost. A price that is not given is NaN and passes."""
    sale_cost = columns["primary_unit_cost"] + columns["salvage_value"]
    require(
        ~(columns["fixed_primary_price"] <= sale_cost),
        ("fixed_primary_price", "primary_unit_cost", "salvage_value"),
        "a sale must bring more than the unit cost plus the salvage value. Raise the price",
    )
    require(
        ~(columns["fixed_secondary_price"] <= columns["secondary_unit_cost"]),
        ("fixed_secondary_price", "secondary_unit_cost"),
        "a sale must bring more than the unit cost. Raise the price",
    )


def _check_extensions(market: Market, settings: Settings[Chapter3Options]) -> None:
    """Check that the price step and the secondary product's stock are feasible for the market."""
    most = MOST_TWO_STOCK_STATES[settings.assumptions["regular_prices"]]
    condition = " with joint prices" if is_joint(settings) else ""
    require(
        two_stock_states(market) <= most,
        ("horizon", "inventory", "secondary_inventory"),
        f"horizon × stock × secondary stock × segments may be {most:,}{condition}. Scale the "
        "season down, or leave the secondary's stock unlimited",
    )
    priced = {"primary": (market.primary, market.sale_cost)}
    if market.secondary:
        priced["secondary"] = market.secondary, market.secondary.unit_cost
    for role, (product, cost) in priced.items():
        is_stepped = ~np.isnan(market.price_step) & np.isnan(product.fixed_price)
        lowest = lowest_multiple(cost, np.nan_to_num(market.price_step, nan=1))
        is_lost = product.sells_at(market.shares, cost) & ~product.sells_at(market.shares, lowest)
        require(
            ~(is_stepped & is_lost),
            ("price_step",),
            f"no multiple of it is a price at which the {role} product sells. Use a smaller one",
        )


SOLVER = Chapter3()
