"""Lemma 1, Theorem 1 and Propositions 8 to 10, tested on customers who solve (4.3)."""

from dataclasses import replace
from functools import cache

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.config.loading import load_config
from bundlesim.contract.exhibits import Theorem, TheoremOutcome
from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.baskets import shelf_at, shoppers_of
from bundlesim.models.stockpiling.exact.paths import paths_from
from bundlesim.models.stockpiling.lattice.customer import tastes_of
from bundlesim.models.stockpiling.lattice.propositions import NOISE_STEPS, STATEMENTS, violations
from bundlesim.models.stockpiling.regular_prices import regular_prices
from bundlesim.models.stockpiling.shopper import Shopper, shopper_at
from bundlesim.studies.chapter4.run.solver import SOLVER, build_market
from bundlesim.studies.chapter4.run.switches import rules_of
from bundlesim.studies.claims import theorem_verdict

SAMPLE = 18
SEED = 2018
LATTICE_CELLS = 32
DISCOUNT = 0.4
"""The discount as a fraction of the cheaper price. It is enough to make customers stock up."""
STAY_REGULAR = 0.75
SAMPLED = f"customers drawn from Table 4.1 (all states of a {LATTICE_CELLS}-step lattice checked)"
CLEARLY = 1e-2
"""A margin of a hundred times the error of the amounts and surpluses in the examples."""
EXAMPLE = Shopper(
    valuation_1=20.0,
    valuation_2=18.0,
    saturation_1=1.0,
    saturation_2=1.0,
    complementarity=0.0,
    price_1=10.0,
    price_2=10.0,
    bundle_price=17.0,
    holding_cost_1=1.0,
    holding_cost_2=1.0,
    discount_factor=0.8,
    stay_regular=0.5,
)
EXAMPLE_STOCK = 0.5
MORE_PATIENT = 0.9
THE_EXAMPLE = (
    f"Take a = ({EXAMPLE.valuation_1:g}, {EXAMPLE.valuation_2:g}), γ = h = 1, θ = 0, "
    f"p = {EXAMPLE.price_1:g}, p_B = {EXAMPLE.bundle_price:g} and β = {EXAMPLE.discount_factor:g}."
)


@cache
def theorems() -> list[Theorem]:
    """Test each statement. A small counterexample, where there is one, is given as evidence."""
    breaches = [violations(customer, LATTICE_CELLS) for customer in _sample_customers()]
    examples = {
        "theorem_1": _theorem_1_counterexample(),
        "proposition_10_patience": _patience_counterexample(),
    }
    verdicts = []
    for key, text in STATEMENTS.items():
        name, is_printed, statement = text.partition(": ")
        if not is_printed:
            continue
        holds = [breach[key] <= NOISE_STEPS for breach in breaches]
        verdict = theorem_verdict(name, statement[0].upper() + statement[1:], holds, SAMPLED)
        if example := examples.get(key):
            evidence = example if all(holds) else f"{example} {verdict.evidence}"
            verdict = replace(verdict, outcome=TheoremOutcome.COUNTEREXAMPLE, evidence=evidence)
        verdicts.append(verdict)
    return verdicts


def _sample_customers() -> list[Shopper]:
    """Return customers of HH, HL and LH in turn, each from a different random instance."""
    config = load_config(SOLVER, reading="corrected")
    instances = Instances(config)
    drawn = np.random.default_rng(SEED).choice(instances.count, SAMPLE, replace=False)
    market = build_market(instances.rows(drawn))
    rules = rules_of(config.settings.assumptions)
    first, second = regular_prices(market, rules)
    offer = first + second - DISCOUNT * np.minimum(first, second)
    shoppers = shoppers_of(shelf_at(market, first, second, rules), np.array(STAY_REGULAR))
    return [shopper_at(shoppers, row % 3, row, offer[row]) for row in range(SAMPLE)]


def _consumption_and_stock(customer: Shopper, stock_2: float) -> tuple[Array, Array]:
    """Return what a customer consumes at a promotion, and the stock that she carries on."""
    path = paths_from(customer, np.array([stock_2]), periods=2)
    return path.consumed[:, 0, 0], path.stock[:, 1, 0]


def _format_amounts(amounts: Array) -> str:
    return f"({amounts[0]:.3g}, {amounts[1]:.3g})"


def _theorem_1_counterexample() -> str:
    """Describe a counterexample to Theorem 1, or return "" if the example is not one."""

    def surplus(consumed: Array) -> float:
        bundles = consumed[1] - EXAMPLE_STOCK
        paid = EXAMPLE.bundle_price * bundles + EXAMPLE.price_1 * (consumed[0] - bundles)
        return float(tastes_of(EXAMPLE).utility(*consumed) - paid)

    levels, carried = _consumption_and_stock(EXAMPLE, 0.0)
    chosen, carried_then = _consumption_and_stock(EXAMPLE, EXAMPLE_STOCK)
    if max(*carried, *carried_then) > CLEARLY or surplus(chosen) < surplus(levels) + CLEARLY:
        return ""
    return (
        f"{THE_EXAMPLE} With no stock she buys up to {_format_amounts(levels)}. With "
        f"{EXAMPLE_STOCK} of "
        f"product 2, those levels give a surplus of {surplus(levels):.5g}, and "
        f"{_format_amounts(chosen)} "
        f"gives {surplus(chosen):.5g}. Neither carries stock."
    )


def _patience_counterexample() -> str:
    """Describe how a more patient customer consumes more, or return "" if she does not."""
    hasty, _ = _consumption_and_stock(EXAMPLE, 0.0)
    patient, _ = _consumption_and_stock(EXAMPLE._replace(discount_factor=MORE_PATIENT), 0.0)
    if (patient < hasty + CLEARLY).all():
        return ""
    return (
        f"The customer of Theorem 1, with no stock, consumes {_format_amounts(hasty)} at a "
        "promotion. "
        f"With β = {MORE_PATIENT} she consumes {_format_amounts(patient)}."
    )
