"""One pair of products: the best promotion, at prices that are safe to use."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bundlesim.contract.advice import Advice
from bundlesim.contract.exhibits import Cell, Entry, Table, percent_gain
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.stockpiling.exact.paths import TOLERANCE
from bundlesim.models.stockpiling.repricing import reprice
from bundlesim.models.stockpiling.retailer import STAY_REGULAR_RANGE
from bundlesim.models.stockpiling.safety import NEAR, Tags, nearest_edge
from bundlesim.studies.chapter4.ladder import (
    Found,
    describe,
    ladder_of,
    plans_of,
    regular_prices,
    safe_tags,
)
from bundlesim.studies.chapter4.pictures import baskets_table, exact_behaviour, revenue_surface
from bundlesim.studies.chapter4.plans import Valuer
from bundlesim.studies.chapter4.solver import (
    suits_exact_customers,
)
from bundlesim.studies.chapter4.switches import AS_EXACT, is_exact

LATTICE_CELLS, ROUGH = 256, 1e-3
OFFER = ("bundle_price", "discount_pct", "promotion_frequency", "stay_regular_probability")


def advise(instance: Columns, settings: Settings) -> Advice:
    """Describe the best promotion, and what the closed form's advice is really worth."""
    valuer = Valuer(instance, settings.assumptions)
    found = {name: values[0] for name, values in instance.items()}
    measure = "profit" if found["unit_cost_1"] or found["unit_cost_2"] else "revenue"
    promotes, prices = bool(found["promotion_frequency"] > 0), (found["price_1"], found["price_2"])
    recommendation: dict[str, Any] = {"promote": promotes, **{key: found[key] for key in OFFER}}
    frame, surface = revenue_surface(valuer, found, measure)
    tables, figures, frames = [baskets_table(valuer, found)], [surface], {"revenue-surface": frame}

    tags = safe_tags(valuer, found)
    sentences = [
        f"Do not promote at these prices: no bundle price raises {measure}, at any frequency."
    ]
    if tags:
        gain = percent_gain(tags.revenue, found["revenue_regular"])
        change = (
            f"is {tags.revenue:,.4f}" if math.isnan(gain) else f"changes by {Cell(gain, unit='%')}"
        )
        sentences = [
            f"At the prices in use, promote the pair {describe(tags, found)}. "
            f"{measure.capitalize()} "
            f"{change}{' in the closed form' * (not is_exact(settings.assumptions))}.",
            _edge(valuer, found, tags, recommendation, measure),
        ]
        recommendation["prices_to_use"] = {k: v for k, v in vars(tags).items() if k != "digits"}
    sentences.append(
        f"Regular prices are {regular_prices(found, tags)}, which bring "
        f"{found['revenue_regular']:,.4f} a customer a period."
    )

    plans = _plans(valuer, found)
    if plans:
        exact = replace(
            valuer, assumptions={**valuer.assumptions, **AS_EXACT, "customers": "exact"}
        )
        sentence, table = _realised(exact, found, plans, recommendation)
        sentences.insert(len(sentences) - 1, sentence)
        tables.append(table)
        plan = next(iter(plans.values()))[:2]
        frames["exact-cycle"], drawn = exact_behaviour(
            exact.shelf(*prices), *plan, ROUGH if _is_too_costly(exact) else TOLERANCE
        )
        figures += drawn
    ladder, held = ladder_of(instance, tags, settings, measure), plans_of(found, tags, settings)
    return Advice(sentences, recommendation, tables, figures, frames, ladder, held, _bounds(found))


def _is_too_costly(valuer: Valuer) -> bool:
    return not suits_exact_customers(valuer.columns)[0]


def _bounds(found: Found) -> list[str]:
    bounds = []
    if found["bundle_price"] <= max(found["price_1"], found["price_2"]) * (1 + 1e-5):
        bounds.append(
            "The pair's price sits on the lowest that the model allows, that of the dearer "
            "product. That suggests a regular price is too high."
        )
    if found["stay_regular_probability"] in STAY_REGULAR_RANGE:
        end = "highest" if found["stay_regular_probability"] < 0.5 else "lowest"
        bounds.append(f"The frequency sits on the {end} that the model allows.")
    return bounds


def _edge(
    valuer: Valuer, found: Found, tags: Tags, recommendation: dict[str, Any], measure: str
) -> str:
    edge = nearest_edge(
        partial(valuer.promoted, stay_regular=found["stay_regular_probability"]), tags
    )
    recommendation["edge"] = None
    if edge is None:
        return f"No sudden drop in {measure} lies within {NEAR:.0%} below that price."
    distance, loss = tags.bundle_price - edge.price, 100 * (1 - edge.revenue_below / tags.revenue)
    recommendation["edge"] = {**vars(edge), "distance": distance, "loss_pct": loss}
    worse = ", which is worse than no promotion" * bool(
        edge.revenue_below < found["revenue_regular"]
    )
    digits = max(tags.digits, 1 - math.floor(math.log10(max(distance, 1e-9))))
    return (
        f"Do not round it down: it is {distance:,.{digits}f} above an edge, where customers start "
        f"to stock up in place of regular purchases. Just past it, {measure} is {loss:.2f}% "
        f"lower{worse}."
    )


def _plans(valuer: Valuer, found: Found) -> dict[str, tuple[float, float, float]]:
    """Each model's promotion, as (p_B, α, the gain that it claims). The one in force is first."""
    sources = {"Closed form": ""}
    if is_exact(valuer.assumptions):
        sources = {"Exact (4.3)": "", "Closed form": "closed_form_"}
    return {
        name: (price, found[f"{prefix}stay_regular_probability"], found[f"{prefix}gain_pct"])
        for name, prefix in sources.items()
        if not math.isnan(price := found[f"{prefix}bundle_price"])
    }


def _realised(
    exact: Valuer,
    found: Found,
    plans: Mapping[str, tuple[float, float, float]],
    recommendation: dict[str, Any],
) -> tuple[str, Table]:
    """Value each plan with exact customers. The figures also go into `recommendation`."""
    prices, own = (found["price_1"], found["price_2"]), found["revenue_regular"]
    regular = float(exact.regular(*prices)[0])
    if _is_too_costly(exact):
        lattice = reprice(exact.shelf(*prices), *plans["Closed form"][:2], LATTICE_CELLS)
        earned, error = {"Closed form": lattice.revenue}, lattice.lattice_error_pct
    else:
        earned, error = (
            {x: float(exact.promoted(*prices, *plan[:2])[0]) for x, plan in plans.items()},
            0.0,
        )
    ours = next(iter(earned.values())) if recommendation["promote"] else regular
    recommendation["exact"] = {
        "revenue_regular": regular,
        "revenue_promotion": ours,
        "gain_pct": percent_gain(ours, regular),
        "lattice_error_pct": error,
    }
    lines = {"Closed form": (own, own), "Exact (4.3)": (regular, ours)}
    sentence = "The closed form would not promote at all."
    recommendation["closed_form"] = None
    if "Closed form" in plans:
        price, stay, claimed = plans["Closed form"]
        realised = percent_gain(earned["Closed form"], regular)
        keys = "bundle_price", "stay_regular_probability", "gain_pct", "realised_gain_pct"
        recommendation["closed_form"] = dict(
            zip(keys, (price, stay, claimed, realised), strict=True)
        )
        lines["Closed form"] = own, own * (1 + claimed / 100)
        change = f"really earn {earned['Closed form']:,.4f}"
        change = change if math.isnan(realised) else f"really bring {Cell(realised, unit='%')}"
        how = "on a lattice, which is rough" if _is_too_costly(exact) else "exactly"
        sentence = f"With customers who solve (4.3) {how}, this promotion would {change}."
        if "closed_form_gain_pct" in found:
            lines["Closed form's advice, exact customers"] = regular, earned["Closed form"]
            sentence = (
                f"The closed form would ask {math.ceil(price * 1e4) / 1e4:,.4f} and claim "
                f"{Cell(claimed, unit='%')}. That would {change}."
            )
        elif earned["Closed form"] < regular:
            sentence += " That is a loss, so do not rely on it: set customers: exact."
    rows: list[list[Entry]] = [
        [name, Cell(before, 4), Cell(after, 4), Cell(percent_gain(after, before), 2, "%")]
        for name, (before, after) in lines.items()
    ]
    header = ["Customer model", "Regular", "With promotions", "Gain"]
    return sentence, Table("Revenue", "A customer a period, in the long run", header, rows)
