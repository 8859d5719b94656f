"""Chapter 4's switches, and which of them go together."""

from collections.abc import Mapping
from typing import Any

from bundlesim.contract.parameters import Switch
from bundlesim.models.stockpiling.market import Rules

RULES = (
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
CUSTOMERS = Switch(
    "customers",
    "Whether the promotion is chosen and valued for the chapter's closed form, or for customers "
    "who solve (4.3).",
    published="closed_form",
    literal="closed_form",
    corrected="exact",
    before="closed_form",
)
AS_EXACT = {switch.name: switch.corrected for switch in RULES[1:]}
"""The switches that only the closed form has, with the values that describe exact customers."""


def reconcile_switches(assumptions: dict[str, Any], named: Mapping[str, Any]) -> dict[str, Any]:
    """Reconcile the switches: changing a closed-form switch selects the closed form."""
    changed = [name for name, value in AS_EXACT.items() if named.get(name, value) != value]
    if changed and named.get("customers") == "exact":
        raise ValueError(
            f"{changed[0]}: {named[changed[0]]} belongs to the closed form, and does not go with "
            "customers: exact. Keep one"
        )
    if changed:
        return assumptions | {"customers": "closed_form"}
    return assumptions | AS_EXACT if assumptions["customers"] == "exact" else assumptions


def rules_of(assumptions: Mapping[str, Any]) -> Rules:
    """Return the closed form's switches."""
    return Rules(**{switch.name: assumptions[switch.name] for switch in RULES})


def is_exact(assumptions: Mapping[str, Any]) -> bool:
    """Return whether customers solve (4.3)."""
    return assumptions.get("customers") == "exact"


def has_exact_demand(assumptions: Mapping[str, Any]) -> bool:
    """Return whether regular demand is everyone's optimum, as everyday bundles assume."""
    return bool(assumptions["regular_demand"] == "exact")
