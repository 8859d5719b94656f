"""Chapter 2's parameters, switches and result columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bundlesim.contract.parameters import Columns, ParameterSpec, Schema, Switch
from bundlesim.contract.solver import BaseRows, Settings, Solver
from bundlesim.models.arrays import Array, join, select
from bundlesim.models.gains import percent_gain
from bundlesim.models.trade_promotion.promotion import Line, LineOutcome, one_time_offer
from bundlesim.models.trade_promotion.regular import (
    BREAK_EVEN,
    WholesaleProduct,
    WholesaleTerms,
    regular_terms,
)
from bundlesim.studies.chapter2.run.options import DRAWN, FIXED_PRICE, ROLES, Chapter2Options
from bundlesim.studies.chapter2.run.sampling import draw_pairs

PER_PRODUCT = (
    "wholesale_price",
    "retail_price",
    "demand",
    "lot",
    "lot_multiplier",
    "seller_profit_regular",
    "buyer_profit_regular",
    "retail_price_bundle",
    "seller_profit_bundle",
    "buyer_profit_bundle",
    "demand_change_pct",
    "annual_share_pct",
)


class Chapter2(Solver[Chapter2Options]):
    """The solver of chapter 2, on trade promotions between a seller and a buyer."""

    name = "chapter2"
    options = Chapter2Options
    schema = Schema(
        (
            *(
                replace(parameter, name=f"{role}_{parameter.name}")
                for role in ROLES
                for parameter in (*DRAWN, FIXED_PRICE)
            ),
            ParameterSpec("holding_rate", high=100, percent=True),
            ParameterSpec("forward_buy_cycles", 1, 1000, is_decision=True),
            ParameterSpec("target_units", 1, 1000, default=1, whole=True, is_decision=True),
            ParameterSpec("secondary_units", 1, 1000, default=1, whole=True, is_decision=True),
        ),
        pairs={"composition": ("target_units", "secondary_units")},
    )
    switches = (
        Switch(
            "wholesale_rule",
            "Whether the regular wholesale price solves (2.9) and (2.11) jointly, or maximises "
            "(2.4) through the buyer's response.",
            published="fixed_point",
            literal="optimal",
            corrected="optimal",
        ),
        Switch(
            "bundle_discount_on",
            "Whether the bundle discount costs the seller a share of his price, as (2.24) says, "
            "or only of his margin.",
            published="margin",
            literal="price",
            corrected="price",
        ),
        Switch(
            "average_over",
            "Whether means take all instances, or those where the buyer prefers the bundle.",
            published="all",
            literal="buyer_prefers",
            corrected="all",
            is_for_reports=True,
        ),
    )
    results = (
        *(f"{role}_{name}" for role in ROLES for name in PER_PRODUCT),
        "individual_wholesale_price",
        "individual_retail_price",
        "bundle_discount",
        "bundle_quantity",
        "secondary_forward_buy_periods",
        *(
            f"{party}_profit_{case}"
            for party in ("seller", "buyer")
            for case in ("regular", "individual", "bundle")
        ),
        "seller_profit_bundle_as_printed",
        "seller_change_pct",
        "buyer_change_pct",
        "log_demand_ratio",
        "log_price_ratio",
        "negative_discount",
        "lot_outlasts_unit_time",
    )
    may_be_empty = ("buyer_change_pct",)

    def sample(self, grid: Columns, settings: Settings[Chapter2Options]) -> BaseRows | None:
        options = settings.options
        if options.sample is None:
            return None
        if len(grid.get("holding_rate", ())) not in range(1, 101):
            raise ValueError("pairs are screened at each holding_rate. Give the grid 1 to 100")
        return draw_pairs(options.sample, options.seed, grid["holding_rate"])

    def seed(self, settings: Settings[Chapter2Options]) -> int | None:
        return settings.options.seed

    def draws_sample(self, settings: Settings[Chapter2Options]) -> bool:
        return settings.options.sample is not None

    def cost(self, columns: Columns, settings: Settings[Chapter2Options]) -> Array:
        return np.full(len(columns["holding_rate"]), 5e-5)

    def solve(self, columns: Columns, settings: Settings[Chapter2Options]) -> Columns:
        fixed_point = settings.assumptions["wholesale_rule"] == "fixed_point"
        products = [product_of(columns, role) for role in ROLES]
        terms = _shared_terms(products, fixed_point)
        obstacles = {}
        for role, regular in zip(ROLES, terms, strict=True):
            unprofitable = f"cannot make a profit on the {role} product"
            obstacles[f"the buyer {unprofitable}"] = ~(regular.buyer_profit >= 0)
            obstacles[f"the seller {unprofitable}"] = ~(regular.seller_profit > 0)
        reason = np.select(list(obstacles.values()), list(obstacles), "")
        on_margin = settings.assumptions["bundle_discount_on"] == "margin"
        return {**_offer_columns(columns, products, terms, on_margin), "reason": reason}


def product_of(columns: Columns, role: str) -> WholesaleProduct:
    """Build the model's `WholesaleProduct` for the target or the secondary product."""
    of_the_role = {
        parameter.name: columns[f"{role}_{parameter.name}"] for parameter in (*DRAWN, FIXED_PRICE)
    }
    return WholesaleProduct(holding_rate=columns["holding_rate"], **of_the_role)


def _shared_terms(products: list[WholesaleProduct], fixed_point: bool) -> list[WholesaleTerms]:
    """Compute both products' regular terms, only once for consecutive rows with equal inputs."""
    both = join(*products)
    values = np.nan_to_num(list(vars(both).values()), nan=-1.0)
    is_new = np.concatenate([[True], (values[:, 1:] != values[:, :-1]).any(axis=0)])
    distinct = regular_terms(select(both, is_new), fixed_point)
    stretches = np.split(is_new.cumsum() - 1, len(products))
    return [select(distinct, stretch) for stretch in stretches]


def _offer_columns(
    columns: Columns, products: list[WholesaleProduct], terms: list[WholesaleTerms], on_margin: bool
) -> Columns:
    target, secondary = terms
    wanted = columns["forward_buy_cycles"] * target.lot
    bundles = wanted / columns["target_units"]
    quantities = wanted, bundles * columns["secondary_units"]
    lines = [Line(*parts) for parts in zip(products, terms, quantities, strict=True)]
    individual = one_time_offer(lines[:1])
    bundle = one_time_offer(lines, on_margin)
    alone = individual.lines[0]

    results: Columns = {}
    for role, line, outcome in zip(ROLES, lines, bundle.lines, strict=True):
        regular = line.regular
        annual_demand = regular.demand + outcome.duration * (outcome.demand - regular.demand)
        of_the_role = {
            "wholesale_price": regular.wholesale_price,
            "retail_price": regular.retail_price,
            "demand": regular.demand,
            "lot": regular.lot,
            "lot_multiplier": regular.lot_multiplier,
            "seller_profit_regular": regular.seller_profit,
            "buyer_profit_regular": regular.buyer_profit,
            "retail_price_bundle": outcome.retail_price,
            "seller_profit_bundle": outcome.seller_profit,
            "buyer_profit_bundle": outcome.buyer_profit,
            "demand_change_pct": percent_gain(outcome.demand, regular.demand),
            "annual_share_pct": 100 * line.quantity / annual_demand,
        }
        results |= {f"{role}_{name}": values for name, values in of_the_role.items()}
    cases: dict[str, Sequence[WholesaleTerms | LineOutcome]]
    cases = {"regular": terms, "individual": (alone, secondary), "bundle": bundle.lines}
    for case, (first, second) in cases.items():
        results[f"seller_profit_{case}"] = first.seller_profit + second.seller_profit
        results[f"buyer_profit_{case}"] = first.buyer_profit + second.buyer_profit
    for party in ("seller", "buyer"):
        # A profit can be negative here, so the change is taken against its size.
        before = results[f"{party}_profit_individual"]
        change = results[f"{party}_profit_bundle"] - before
        results[f"{party}_change_pct"] = 100 * change / abs(before)
    # A buyer who breaks even on both products, and is given no discount, has no percentage.
    has_profit = np.abs(results["buyer_profit_individual"]) > BREAK_EVEN * target.seller_profit
    results["buyer_change_pct"][~has_profit] = np.nan
    unit_costs = sum(line.product.unit_cost * line.quantity for line in lines)
    as_printed = results["seller_profit_bundle"] - on_margin * bundle.discount * unit_costs
    durations = [outcome.duration for outcome in (alone, *bundle.lines)]
    return results | {
        "individual_wholesale_price": alone.wholesale_price,
        "individual_retail_price": alone.retail_price,
        "bundle_discount": bundle.discount,
        "bundle_quantity": bundles,
        "secondary_forward_buy_periods": quantities[1] / secondary.lot,
        "seller_profit_bundle_as_printed": as_printed,
        "log_demand_ratio": np.log(target.demand / secondary.demand),
        "log_price_ratio": np.log(target.retail_price / secondary.retail_price),
        "negative_discount": np.minimum(individual.discount, bundle.discount) < -1e-9,
        "lot_outlasts_unit_time": np.max(durations, axis=0) > 1,
    }


SOLVER = Chapter2()
