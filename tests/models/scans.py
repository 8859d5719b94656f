"""Chapter 3's solver at many given prices, against which the search for prices is held."""

from dataclasses import replace

import numpy as np

from bundlesim.models.dynamic_pricing.regular_prices import regular_terms
from bundlesim.models.dynamic_pricing.solver import revenues_at
from bundlesim.models.dynamic_pricing.strategies import STRATEGIES
from bundlesim.studies.chapter3.run.markets import build_market
from tests.support import batch


def best_of_given_prices(source, revenue, **arguments):
    """By strategy. Prices that sell next to nothing are solved as finely as `revenue` needs."""
    market = build_market(*batch("chapter3", source, **arguments))
    terms = replace(regular_terms(market), at_stake=revenue / market.horizon)
    revenues = revenues_at(market, terms, STRATEGIES)
    return np.array([revenues[strategy].max() for strategy in STRATEGIES])
