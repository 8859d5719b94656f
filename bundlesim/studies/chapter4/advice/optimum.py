"""The chapter's best promotion, and what the closed form's advice is really worth."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bundlesim.contract.advice import Candidate, ChapterOptimum, LongTable, Section
from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.models.gains import percent_gain
from bundlesim.models.stockpiling.exact.paths import TOLERANCE
from bundlesim.models.stockpiling.lattice.revenue import reprice
from bundlesim.models.stockpiling.rounding import safe_prices
from bundlesim.studies.chapter4.advice.figures import (
    baskets_table,
    exact_behaviour,
    revenue_surface,
)
from bundlesim.studies.chapter4.advice.plans import RegularPlan
from bundlesim.studies.chapter4.advice.problem import BestPromotion, PairProblem, RegularPrices
from bundlesim.studies.chapter4.advice.promotion import PromotionPlan
from bundlesim.studies.chapter4.advice.valuer import Valuer
from bundlesim.studies.chapter4.run.solver import SOLVER, suits_exact_customers
from bundlesim.studies.chapter4.run.switches import AS_EXACT, is_exact

LATTICE_CELLS = 256
ROUGH_TOLERANCE = 1e-3
"""The tolerance of a customer's curves when storage is too cheap to solve them finely."""
OFFER_KEYS = ("bundle_price", "discount_pct", "promotion_frequency", "stay_regular_probability")


class ClosedFormPromotion(NamedTuple):
    """The closed form's promotion, and the gain that the closed form predicts for it."""

    bundle_price: float
    stay_regular_probability: float
    gain_pct: float


@dataclass(frozen=True, kw_only=True)
class ExactRevenue:
    """The revenue per period from customers who solve (4.3)."""

    regular: float
    promoted: float
    """The revenue under the promotion of the model in force."""
    claim: ClosedFormPromotion | None
    with_the_claim: float
    lattice_error_pct: float


def optimum_of(problem: PairProblem) -> ChapterOptimum:
    """Return the chapter's optimum at today's prices, and at the best regular prices."""
    solved = problem.solved
    repriced = problem.best_promotion(problem.best_prices)
    today, promote = _plans_without_and_with_promotion(
        problem, solved, problem.is_given, is_repriced=False
    )

    keys: dict[str, object] = {"promote": solved.frequency > 0}
    keys |= {key: problem.instance[key][0] for key in OFFER_KEYS}
    on_bounds = []
    if isinstance(promote.plan, PromotionPlan):
        keys |= _safety_keys(promote.plan)
        on_bounds = promote.plan.on_bounds()

    surface, figure = revenue_surface(problem)
    long_tables = {"revenue-surface": LongTable(surface.copy, "Every promotion, at today's prices")}
    notes = SOLVER.remarks(problem.instance, problem.settings)
    tables = [baskets_table(problem)]
    figures = [figure]
    claim = _closed_form_promotion(problem)
    if solved.frequency > 0 or claim:
        revenues = exact_revenues(problem)
        keys |= _exact_revenue_keys(revenues)
        notes.insert(0, _closed_form_note(problem, revenues))
        tables.append(_revenue_table(problem, revenues))
        offer = (
            claim[:2]
            if claim and not solved.frequency
            else (solved.bundle_price, solved.stay_regular)
        )
        tolerance = TOLERANCE if suits_exact_customers(problem.instance)[0] else ROUGH_TOLERANCE
        cycle, drawn = exact_behaviour(
            _exact_valuer(problem).shelf(*problem.today), *offer, tolerance
        )
        long_tables["exact-cycle"] = LongTable(cycle.copy, "What customers do after that promotion")
        figures += drawn
    else:
        notes.insert(0, f"At today's prices no promotion raises {problem.measure}.")
    return ChapterOptimum(
        at_todays_prices=(today, promote),
        at_new_prices=_plans_without_and_with_promotion(
            problem, repriced, [False, False], is_repriced=True
        ),
        rivals=lambda: [today.plan],
        on_bounds=on_bounds,
        keys=keys,
        workings=Section(notes=notes, figures=figures, tables=tables),
        long_tables=long_tables,
    )


def exact_revenues(problem: PairProblem) -> ExactRevenue:
    """Value the promotions at today's prices with exact customers."""
    exact = _exact_valuer(problem)
    regular = float(exact.regular(*problem.today)[0])
    claim = _closed_form_promotion(problem)
    with_the_claim = regular
    error = 0.0
    if claim and suits_exact_customers(problem.instance)[0]:
        with_the_claim = float(exact.promoted(*problem.today, *claim[:2])[0])
    elif claim:
        lattice = reprice(exact.shelf(*problem.today), *claim[:2], LATTICE_CELLS)
        with_the_claim = lattice.revenue
        error = lattice.lattice_error_pct
    return ExactRevenue(
        regular=regular,
        promoted=problem.solved.revenue
        if is_exact(problem.settings.assumptions)
        else with_the_claim,
        claim=claim,
        with_the_claim=with_the_claim,
        lattice_error_pct=error,
    )


def _exact_valuer(problem: PairProblem) -> Valuer:
    assumptions = {**problem.settings.assumptions, **AS_EXACT, "customers": "exact"}
    return replace(problem.valuer, assumptions=assumptions)


def _closed_form_promotion(problem: PairProblem) -> ClosedFormPromotion | None:
    prefix = "closed_form_" if is_exact(problem.settings.assumptions) else ""
    claim = ClosedFormPromotion(
        *(float(problem.instance[f"{prefix}{name}"][0]) for name in ClosedFormPromotion._fields)
    )
    return None if math.isnan(claim.bundle_price) else claim


def _plans_without_and_with_promotion(
    problem: PairProblem, best: BestPromotion, is_given: list[bool], is_repriced: bool
) -> tuple[Candidate, Candidate]:
    """Return the plans with no promotion and with the best one, rounded without losing revenue."""
    plain = Candidate(
        plan=RegularPlan(problem, best.prices), value=best.revenue_regular, is_repriced=is_repriced
    )
    if not best.frequency:
        return plain, plain
    revenue = partial(problem.valuer.promoted, stay_regular=best.stay_regular)
    plan = PromotionPlan(problem, best.prices, best.bundle_price, best.frequency)
    if not problem.has_price_step:
        safe = safe_prices(revenue, (*best.prices, best.bundle_price), is_given)
        prices = RegularPrices(safe.price_1, safe.price_2)
        plan = PromotionPlan(problem, prices, safe.bundle_price, best.frequency, safe.digits)
    return plain, Candidate(plan=plan, value=best.revenue, is_repriced=is_repriced)


def _safety_keys(plan: PromotionPlan) -> dict[str, object]:
    revenue = float(plan.value_in(plan.problem.instance)[0])
    keys: dict[str, object] = {"edge": None, "prices_to_use": plan.prices | {"revenue": revenue}}
    if edge := plan.edge():
        keys["edge"] = {
            "price": edge.price,
            "revenue_below": edge.revenue_below,
            "distance": plan.bundle_price - edge.price,
            "loss_pct": -percent_gain(edge.revenue_below, revenue),
        }
    return keys


def _exact_revenue_keys(revenues: ExactRevenue) -> dict[str, object]:
    closed_form = None
    if revenues.claim:
        realised = percent_gain(revenues.with_the_claim, revenues.regular)
        closed_form = revenues.claim._asdict() | {"realised_gain_pct": realised}
    exact = {
        "revenue_regular": revenues.regular,
        "revenue_promotion": revenues.promoted,
        "gain_pct": percent_gain(revenues.promoted, revenues.regular),
        "lattice_error_pct": revenues.lattice_error_pct,
    }
    return {"exact": exact, "closed_form": closed_form}


def _closed_form_note(problem: PairProblem, revenues: ExactRevenue) -> str:
    if revenues.claim is None:
        return "At today's prices, the chapter's closed form would not promote at all."
    price = np.ceil(revenues.claim.bundle_price * 1e4) / 1e4
    sentence = (
        f"At today's prices, the chapter's closed form would promote the pair at {price:,.4f}. "
        f"With customers who solve (4.3), that takes {problem.measure} from "
        f"{revenues.regular:,.4f} "
        f"to {revenues.with_the_claim:,.4f}"
    )
    if revenues.lattice_error_pct:
        sentence += ", by a rough solution on a lattice"
    return f"{sentence}."


def _revenue_table(problem: PairProblem, revenues: ExactRevenue) -> Table:
    own = problem.solved.revenue_regular
    claimed = own * (1 + revenues.claim.gain_pct / 100) if revenues.claim else own
    lines = {"Closed form": (own, claimed), "Exact (4.3)": (revenues.regular, revenues.promoted)}
    if revenues.claim and is_exact(problem.settings.assumptions):
        lines["Closed form's advice, exact customers"] = revenues.regular, revenues.with_the_claim
    rows: list[list[Entry]] = [
        [name, Cell(before, 4), Cell(after, 4), Cell(percent_gain(after, before), 2, "%")]
        for name, (before, after) in lines.items()
    ]
    header = ["Customer model", "Regular", "With promotions", "Gain"]
    return Table("Revenue", "Per customer and period, at today's prices", header, rows)
