"""What repricing and promoting each add for one pair of products."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bundlesim.contract.advice import Ladder, Plan, Plans, Rung
from bundlesim.contract.exhibits import price_text
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.safety import Revenue, Tags, nearest_edge, price_tags
from bundlesim.studies.chapter4.plans import Valuer
from bundlesim.studies.chapter4.solver import SOLVER, USUAL_STOCKPILE_PERIODS
from bundlesim.studies.chapter4.switches import is_exact

Found = Mapping[str, float]
SHALLOWER = (0.97, 0.9, 0.75, 0.5)


def safe_tags(valuer: Valuer, found: Found) -> Tags | None:
    """The prices of a solved instance as they are to be printed, if it promotes."""
    if not found["promotion_frequency"] > 0:
        return None
    is_given = [not math.isnan(found[f"fixed_price_{j}"]) for j in (1, 2)]
    prices = float(found["price_1"]), float(found["price_2"]), float(found["bundle_price"])
    return price_tags(_revenue(valuer, found), prices, is_given)


def _revenue(valuer: Valuer, found: Found) -> Revenue:
    return partial(valuer.promoted, stay_regular=found["stay_regular_probability"])


def describe(tags: Tags, found: Found) -> str:
    """How deep and how often. The discount is rounded down, which is the safe side."""
    off = math.floor(1000 * (1 - tags.bundle_price / (tags.price_1 + tags.price_2)) + 1e-9) / 10
    stay = found["stay_regular_probability"]
    when = "about every other period" if stay < 0.05 else f"at random, with α = {stay:.4g}"
    return (
        f"at {price_text(tags.bundle_price, tags.digits)}, {off:.1f}% off, in "
        f"{found['promotion_frequency']:.1%} of periods ({when})"
    )


def regular_prices(found: Found, tags: Tags | None) -> str:
    """Both, with as many digits as the promotion needs."""
    prices = (tags.price_1, tags.price_2) if tags else (found["price_1"], found["price_2"])
    return " and ".join(price_text(price, tags.digits if tags else 4) for price in prices)


def ladder_of(instance: Columns, tags: Tags | None, settings: Settings, measure: str) -> Ladder:
    """The last step promotes from the prices that are best with no promotion."""
    free = instance | dict.fromkeys(("fixed_price_1", "fixed_price_2"), np.full(1, np.nan))
    if is_exact(settings.assumptions):  # the closed form beside them is not needed, and is slow
        free["max_stockpile_periods"] = np.full(1, USUAL_STOCKPILE_PERIODS)
    optimal = replace(settings, assumptions={**settings.assumptions, "regular_prices": "optimal"})
    free |= SOLVER.solve(free, optimal)
    found, best = ({name: values[0] for name, values in each.items()} for each in (instance, free))
    new_tags = safe_tags(Valuer(free, optimal.assumptions), best)
    today = promote = Rung(found["revenue_regular"], "keep today's prices, and do not promote")
    reprice = both = Rung(
        best["revenue_regular"],
        f"charge {regular_prices(best, None)}, and do not promote",
        plans_of(best, None, settings).today.value,
    )
    if tags:
        promote = Rung(
            found["revenue_promotion"],
            f"keep today's prices and promote the pair {describe(tags, found)}",
        )
    if new_tags:
        action = (
            f"charge {regular_prices(best, new_tags)}, and promote the pair "
            f"{describe(new_tags, best)}"
        )
        both = Rung(
            best["revenue_promotion"], action, plans_of(best, new_tags, settings).promote.value
        )
    if tags and math.isnan(found["fixed_price_1"] + found["fixed_price_2"]):
        action = (
            f"charge {regular_prices(found, tags)}, and promote the pair {describe(tags, found)}"
        )
        promote = replace(promote, action=action)  # "today's" are computed, so spell them out
    if new_tags and (
        edge := nearest_edge(_revenue(Valuer(free, optimal.assumptions), best), new_tags)
    ):
        loss = 100 * (1 - edge.revenue_below / new_tags.revenue)
        both = replace(both, action=f"{both.action}, but no lower, as that costs {loss:.2f}%")
    note = (
        "The last step starts from the best prices for no promotion. Higher ones with a "
        "promotion may earn more."
    )
    return Ladder(today, reprice, promote, both, f"{measure} a customer a period", 4, note)


def plans_of(found: Found, tags: Tags | None, settings: Settings) -> Plans:
    """The promotion at its printed prices, and shallower ones beside it."""
    prices = (tags.price_1, tags.price_2) if tags else (found["price_1"], found["price_2"])
    today = Plan(
        "no promotion", lambda columns: Valuer(columns, settings.assumptions).regular(*prices)
    )
    if tags is None:
        return Plans(today, today)

    def value(price: float, columns: Columns) -> Array:
        valuer = Valuer(columns, settings.assumptions, tolerance=1e-5)
        return valuer.promoted(*prices, price, found["stay_regular_probability"])

    def plan(price: float) -> Plan:
        return Plan(f"the pair at {price_text(price, tags.digits)}", partial(value, price))

    discount = sum(prices) - tags.bundle_price
    others = [plan(round(sum(prices) - share * discount, tags.digits)) for share in SHALLOWER]
    return Plans(today, plan(tags.bundle_price), lambda: [*others, today])
