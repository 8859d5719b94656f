"""Chapter 4's parameters, switches and result columns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bundlesim.contract.options import PRICE_STEP
from bundlesim.contract.parameters import (
    Columns,
    ParameterSpec,
    Schema,
    Switch,
    optional_column,
    require,
)
from bundlesim.contract.solver import Options, Settings, Solver
from bundlesim.models.arrays import Array, select
from bundlesim.models.gains import percent_gain
from bundlesim.models.stockpiling.closed_form.search import Promotion, best_promotion
from bundlesim.models.stockpiling.exact.discount import overlap
from bundlesim.models.stockpiling.exact.search import best_exact_promotion
from bundlesim.models.stockpiling.exact.valuing import exact_revenue
from bundlesim.models.stockpiling.market import (
    SEGMENTS,
    VALUES_1_HIGH,
    VALUES_2_HIGH,
    StockpilingMarket,
    Tastes,
)
from bundlesim.studies.chapter4.run.offers import OFFERS, EverydayOffer
from bundlesim.studies.chapter4.run.options import Chapter4Options
from bundlesim.studies.chapter4.run.switches import (
    CUSTOMERS,
    RULES,
    has_exact_demand,
    is_exact,
    reconcile_switches,
    rules_of,
)
from bundlesim.studies.shares import (
    CONDITIONAL,
    DIRECT,
    SHARE_PARAMETERS,
    derive_shares,
    rebalanced,
)

BASKET_COLUMNS = tuple(
    f"{segment.lower()}_{name}"
    for name in ("stockpile_periods", "bundles", "extra_1", "extra_2")
    for segment in SEGMENTS
)
OFFER_COLUMNS = ("bundle_price", "discount_pct", "stay_regular_probability", *BASKET_COLUMNS)
CLOSED_FORM_COLUMNS = tuple(
    f"closed_form_{name}"
    for name in ("bundle_price", "stay_regular_probability", "gain_pct", "realised_gain_pct")
)
STANDING_COLUMNS = tuple(name for offer in OFFERS.values() for name in offer.columns)
USUAL_STOCKPILE_PERIODS = 2
MOST_MULTIPLES = 10**6
"""The limit on price steps up to the sum of the high valuations. Each takes about 30 µs."""
LEAST_CARRYING_COST = 0.005
"""The least F + (1 - β). Below it, exact customers stock up for too long to solve."""
LOOSEST_CEILING = 300
"""How many times as long the exact search can take for near-perfect substitutes."""


class StockpilingSolver(Solver[Options]):
    """The parameters and the solver of periodic bundle promotions, under any top-level keys."""

    schema = Schema(
        (
            ParameterSpec("complementarity", -1e9),
            *SHARE_PARAMETERS,
            ParameterSpec("valuation_1_high"),
            ParameterSpec("valuation_1_low", low=0),
            ParameterSpec("valuation_2_high"),
            ParameterSpec("valuation_2_low", low=0),
            ParameterSpec("saturation_1", default=1),
            ParameterSpec("saturation_2", default=1),
            ParameterSpec("holding_rate", 0, 100, default=0.1, percent=True),
            ParameterSpec("discount_factor", 0, 0.999999, default=0.999, percent=True),
            ParameterSpec(
                "max_stockpile_periods", 1, 52, default=USUAL_STOCKPILE_PERIODS, whole=True
            ),
            ParameterSpec("fixed_price_1", default=math.nan, is_decision=True),
            ParameterSpec("fixed_price_2", default=math.nan, is_decision=True),
            ParameterSpec("unit_cost_1", low=0, default=0),
            ParameterSpec("unit_cost_2", low=0, default=0),
            optional_column(PRICE_STEP),
            optional_column(ParameterSpec("max_promotion_frequency", 0.01, 1, percent=True)),
        ),
        pairs={f"valuations_{j}": (f"valuation_{j}_high", f"valuation_{j}_low") for j in (1, 2)},
        alternatives=((CONDITIONAL, DIRECT),),
    )
    switches: tuple[Switch, ...] = (*RULES, CUSTOMERS)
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
    extra_results: tuple[str, ...] = (*CLOSED_FORM_COLUMNS, *STANDING_COLUMNS)
    may_be_empty: tuple[str, ...] = (
        *OFFER_COLUMNS,
        "gain_pct",
        *CLOSED_FORM_COLUMNS,
        "everyday_bundle_price",
    )

    def assumptions_of(self, reading: str, named: Mapping[str, Any] = {}) -> dict[str, Any]:
        assumptions = super().assumptions_of(reading, named)
        return reconcile_switches(assumptions, named) if CUSTOMERS in self.switches else assumptions

    def results_for(self, columns: Columns, settings: Settings[Options]) -> tuple[str, ...]:
        closed_form = CLOSED_FORM_COLUMNS if is_exact(settings.assumptions) else ()
        standing = (name for offer in _requested_offers(settings) for name in offer.columns)
        return (*self.results, *closed_form, *standing)

    def with_draws(self, given: Columns, drawn: Columns, settings: Settings[Options]) -> Columns:
        return rebalanced(given | drawn, DIRECT, drawn)

    def remarks(self, columns: Columns, settings: Settings[Options]) -> list[str]:
        is_set = (columns["max_stockpile_periods"] != USUAL_STOCKPILE_PERIODS).any()
        remark = "max_stockpile_periods does not bind exact customers, only the closed form."
        return [remark] if is_set and is_exact(settings.assumptions) else []

    def derive(self, columns: Columns, settings: Settings[Options]) -> Columns:
        limit = 4 * columns["saturation_1"] * columns["saturation_2"]
        require(
            columns["complementarity"] ** 2 < limit * (1 - 1e-9),
            ("complementarity", "saturation_1", "saturation_2"),
            "utility is concave only if θ² < 4γ1γ2. Bring complementarity closer to 0",
        )
        for names in self.schema.pairs.values():
            is_ordered = columns[names[0]] >= columns[names[1]]
            require(is_ordered, names, "the high valuation is below the low one. Swap them")
        if is_exact(settings.assumptions):
            require(
                suits_exact_customers(columns),
                ("holding_rate", "discount_factor"),
                "exact customers need holding_rate + (1 - discount_factor) of at least "
                f"{LEAST_CARRYING_COST}. Use longer periods, or set customers: closed_form",
            )
        require(
            _count_price_steps(columns) <= MOST_MULTIPLES,
            ("price_step",),
            "the step is under a millionth of the valuations. Use a larger one, or leave it out",
        )
        require(
            not _requested_offers(settings) or has_exact_demand(settings.assumptions),
            (),
            "offers are solved for regular_demand: exact. Use the reading corrected",
        )
        return derive_shares(columns)

    def cost(self, columns: Columns, settings: Settings[Options]) -> Array:
        """Estimate each instance's seconds. Only their ratios matter, for sizing batches."""
        has_search_over_alpha = columns["max_stockpile_periods"] > 2
        seconds = np.where(has_search_over_alpha, 4.2e-4, 4e-5)
        if settings.assumptions["regular_prices"] == "optimal":
            seconds += 3e-4
        if is_exact(settings.assumptions):
            overlap_1, overlap_2 = overlap(build_market(columns).tastes)
            looseness = np.minimum(1 / np.sqrt(1 - overlap_1 * overlap_2), LOOSEST_CEILING)
            seconds += 1e-3 * np.maximum(0.1 / carrying_cost(columns), 0.7) ** 2.5 * looseness
        return (
            seconds + 3e-4 * len(_requested_offers(settings)) + 3e-5 * _count_price_steps(columns)
        )

    def solve(self, columns: Columns, settings: Settings[Options]) -> Columns:
        rules = rules_of(settings.assumptions)
        best = best_promotion(build_market(columns), rules)
        results = {}
        if is_exact(settings.assumptions):
            results = _closed_form_results(best)
            best = best_exact_promotion(best.shelf)
        for offer in _requested_offers(settings):
            results |= offer.solve(best.shelf, rules)
        has_costs = columns["unit_cost_1"] + columns["unit_cost_2"] > 0
        cause = np.where(has_costs, "no sale makes a profit", "nobody buys")
        reason = np.where(best.revenue > 0, "", cause + ", at regular prices or in a promotion")
        return results | _promotion_results(best) | {"reason": reason}


def _requested_offers(settings: Settings) -> list[EverydayOffer]:
    options = settings.options
    names = options.offers if isinstance(options, Chapter4Options) else None
    return [OFFERS[name] for name in names or ()]


def _count_price_steps(columns: Columns) -> Array:
    """Return roughly how many prices the price step allows, or 0 if there is no step."""
    highest = columns["valuation_1_high"] + columns["valuation_2_high"]
    return np.asarray(np.nan_to_num(highest / columns.get("price_step", np.nan)))


def _promotion_results(best: Promotion) -> Columns:
    shelf = best.shelf
    promotes = best.frequency > 0
    regular = shelf.market.average(shelf.spend)
    revenue = np.where(promotes, best.revenue, regular)
    results = {
        "price_1": shelf.price_1,
        "price_2": shelf.price_2,
        "revenue_regular": regular,
        "revenue_promotion": revenue,
        "gain_pct": percent_gain(revenue, regular),
        # The way through α can leave it a hair above its cap.
        "promotion_frequency": np.minimum(best.frequency, shelf.market.max_frequency),
        "bundle_price": best.bundle_price,
        "discount_pct": 100 * (1 - best.bundle_price / (shelf.price_1 + shelf.price_2)),
        "stay_regular_probability": best.stay_regular,
    }
    baskets = best.baskets
    amounts = {
        "stockpile_periods": baskets.periods,
        "bundles": baskets.bundles,
        "extra_1": baskets.extra_1,
        "extra_2": baskets.extra_2,
    }
    for name, by_segment in amounts.items():
        for segment, amount in zip(SEGMENTS, by_segment, strict=True):
            results[f"{segment.lower()}_{name}"] = np.where(promotes, amount, np.nan)
    return results


def _closed_form_results(advised: Promotion) -> Columns:
    """Return the closed form's advice, and what it earns from exact customers."""
    realised = advised.revenue_regular.copy()
    promotes = advised.frequency > 0
    offers = select((advised.shelf, advised.bundle_price, advised.stay_regular), (..., promotes))
    realised[promotes] = exact_revenue(*offers)
    return {
        "closed_form_bundle_price": advised.bundle_price,
        "closed_form_stay_regular_probability": advised.stay_regular,
        "closed_form_gain_pct": percent_gain(advised.revenue, advised.revenue_regular),
        "closed_form_realised_gain_pct": percent_gain(realised, advised.revenue_regular),
    }


def carrying_cost(columns: Columns) -> Array:
    """Return what one period in stock costs a customer, as a fraction of the price."""
    return np.asarray(columns["holding_rate"] + 1 - columns["discount_factor"])


def suits_exact_customers(columns: Columns) -> Array:
    """Return whether storage is costly enough for the exact solver."""
    return np.asarray(carrying_cost(columns) >= LEAST_CARRYING_COST * (1 - 1e-9))


def build_market(columns: Columns) -> StockpilingMarket:
    """Build the model's `StockpilingMarket` from a batch of columns."""
    tastes = Tastes(
        np.where(VALUES_1_HIGH[:, None], columns["valuation_1_high"], columns["valuation_1_low"]),
        np.where(VALUES_2_HIGH[:, None], columns["valuation_2_high"], columns["valuation_2_low"]),
        columns["saturation_1"],
        columns["saturation_2"],
        columns["complementarity"],
    )
    unset = np.full(len(columns["holding_rate"]), np.nan)
    return StockpilingMarket(
        tastes=tastes,
        shares=np.stack([columns[name] for name in DIRECT]),
        holding_rate=columns["holding_rate"],
        discount_factor=columns["discount_factor"],
        max_stockpile_periods=columns["max_stockpile_periods"],
        fixed_price_1=columns["fixed_price_1"],
        fixed_price_2=columns["fixed_price_2"],
        unit_cost_1=columns["unit_cost_1"],
        unit_cost_2=columns["unit_cost_2"],
        price_step=columns.get("price_step", unset),
        max_frequency=np.nan_to_num(columns.get("max_promotion_frequency", unset), nan=1.0),
    )


class Chapter4(StockpilingSolver[Chapter4Options]):
    """The solver of chapter 4."""

    name = "chapter4"
    options = Chapter4Options


SOLVER = Chapter4()
