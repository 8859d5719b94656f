"""The likelihood of a season's past sales, by which scenarios are weighted in mid-season."""

from collections import defaultdict

import numpy as np
import scipy

from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.demand.rates import purchase_rates
from bundlesim.studies.chapter3.run.markets import build_market
from bundlesim.studies.chapter3.run.options import Chapter3Options
from bundlesim.studies.chapter3.run.reviews import TRAFFIC

IMPLAUSIBLE = 1e-4
"""A history is refused if even the scenario that fits best gives it a smaller p-value."""


def history_log_likelihood(scenarios: Columns, settings: Settings[Chapter3Options]) -> Array:
    """Return the binomial log-likelihood of the units sold after each past review, by scenario.

    Raises `ValueError` if no scenario could plausibly have given those sales.
    """
    market = build_market(scenarios, settings)
    ticket = scenarios["fixed_primary_price"]
    arrival = scenarios["arrival_probability"]
    total = np.zeros(len(ticket))
    expected: dict[float, Array] = defaultdict(lambda: np.zeros(len(ticket)))
    observed: dict[float, int] = defaultdict(int)
    for review in settings.options.history:
        rate = purchase_rates(market, ticket * (1 - review.discount), ticket)["primary"]
        chance = (arrival * rate).clip(1e-300, 1 - 1e-12)
        periods = np.rint(review.visitors * scenarios.get(TRAFFIC.name, 1.0) / arrival)
        total += scipy.stats.binom.logpmf(review.sold, periods, chance)
        expected[review.discount] += periods * chance
        observed[review.discount] += review.sold
    # The test pools the reviews with one discount, so that mere noise between weeks cannot fail it.
    deviance = 2 * np.sum(
        [scipy.special.kl_div(observed[key], expected[key]) for key in observed], axis=0
    )
    if (
        deviance.min() > scipy.stats.chi2.isf(IMPLAUSIBLE, len(observed))
        or not np.isfinite(total).any()
    ):
        units = np.sum(list(expected.values()), axis=0)
        raise ValueError(
            "no market within the ranges could plausibly have given these sales: "
            f"{sum(observed.values()):,} units were sold, and the ranges "
            f"expect {units.min():,.0f} to {units.max():,.0f} in all. Check the history and its "
            "discounts"
        )
    return total
