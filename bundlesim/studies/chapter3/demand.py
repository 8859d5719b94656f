"""Chapter 3's customers, for a model of the user's own."""

import copy
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bundlesim.config.instances import Instances
from bundlesim.config.loading import load_config
from bundlesim.contract.parameters import UNLIMITED, read_choice
from bundlesim.errors import InputError
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing import recursions
from bundlesim.models.dynamic_pricing.demand.menus import deepest_discount
from bundlesim.models.dynamic_pricing.demand.outcomes import period_sales
from bundlesim.models.dynamic_pricing.policy import (
    Policy,
    discounts_by_rule,
    evaluate_policy,
    stock_levels,
)
from bundlesim.models.dynamic_pricing.regular_prices import regular_terms, terms_at
from bundlesim.models.dynamic_pricing.solver import revenues_at
from bundlesim.models.dynamic_pricing.strategies import DYNAMIC, STRATEGIES, Strategy
from bundlesim.studies.chapter3.run.markets import build_market
from bundlesim.studies.chapter3.run.solver import SOLVER

MENU_STEPS = 4096
"""The size of the discount grid, on which interpolation is accurate to about 1e-7 of a price."""
MOST_RULE_CALLS = 20_000_000


class Period(NamedTuple):
    """Each segment's contribution to one period, as arrays of shape (segments, discounts)."""

    sale: Array
    """The probability of selling a primary unit [q(d)]."""
    profit: Array
    """The expected profit from both products, net of their unit costs [r(d)]."""


class Demand:
    """Chapter 3's demand model for one market, for use in models of your own.

    Parameters
    ----------
    parameters : mapping
        The keys of a config's grid. The stock is unlimited unless one is given, and a value of
        None or NaN counts as not given.
    **keys
        The config's other keys, such as `segments`.

    Examples
    --------
    >>> anyone = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 10}}
    >>> demand = Demand({"horizon": 2, "fixed_primary_price": 8}, segments={"anyone": anyone})
    >>> demand.period([0, 3]).profit.round(3).tolist()
    [[1.6, 2.5]]
    >>> round(demand.value(lambda periods, stock, segment: 3 if periods == 1 else 0), 3)
    4.1
    """

    def __init__(self, parameters: Mapping[str, Any], **keys: Any) -> None:
        grid = {
            name: value
            for name, value in parameters.items()
            if not (value is None or (isinstance(value, float) and math.isnan(value)))
        }
        if not grid.keys() & {"inventory", "load_factor"}:
            grid["inventory"] = UNLIMITED
        config = load_config(SOLVER, {"grid": grid, **keys})
        instances = Instances(config)
        if instances.count != 1:
            raise InputError("Demand is for one instance. Give each parameter a single value.")
        self._market = build_market(instances.rows(np.zeros(1, dtype=int)), config.settings)
        if not self._market.finds_buyers()[0]:
            raise InputError("nobody values the primary product above its cost.")
        self._segments = config.settings.options.segment_names
        with np.errstate(all="ignore"):
            self._terms = regular_terms(self._market)

    @property
    def prices(self) -> tuple[float, float]:
        """The regular prices [p_P, p_S]: as given, or else the best with no discount."""
        return float(self._terms.primary_price[0]), float(self._terms.secondary_price[0])

    @property
    def shares(self) -> dict[str, float]:
        """Each segment's share of the customers [δ_n], in the order of `period`'s rows."""
        return dict(zip(self._segments, self._market.shares[0].tolist(), strict=True))

    @property
    def sold_out_profit(self) -> float:
        """The expected profit of a period in which the primary product is sold out [r0]."""
        return float(self._terms.after_stockout[0])

    def at_prices(self, primary: float, secondary: float | None = None) -> Self:
        """Return the demand of the same customers at other regular prices."""
        prices = primary, self.prices[1] if secondary is None else secondary
        if not all(0 <= price < math.inf for price in prices):
            raise InputError(f"{prices} are not valid prices. Give amounts of 0 or more.")
        other = copy.copy(self)
        other._terms = terms_at(self._market, *(np.array([price], float) for price in prices))
        return other

    def deepest_discount(self, *, bundle: bool = False) -> float:
        """Return the largest discount allowed on the primary product or the bundle."""
        return max(float(deepest_discount(self._market, self._terms, bundle)[0]), 0.0)

    def period(self, discounts: ArrayLike, *, bundle: bool = False) -> Period:
        """Return the sale probability and the profit of one period with both products in stock.

        `discounts` are amounts: one list for all customers, or one row per segment. With `bundle`
        they apply to the pair, and otherwise to the primary product.
        """
        amounts = np.atleast_2d(np.asarray(discounts, dtype=float))
        if amounts.ndim > 2 or len(amounts) not in (1, len(self._segments)) or not amounts.size:
            raise InputError("give a list of discounts, or such a list for each segment.")
        if not ((amounts >= 0) & (amounts <= self._largest_rule_discount(bundle))).all():
            raise InputError(
                f"give discounts from 0 to {self._largest_rule_discount(bundle):.10g}."
            )
        amounts = np.broadcast_to(amounts, (len(self._segments), amounts.shape[1]))
        with np.errstate(all="ignore"):
            sales = period_sales(self._market, *self.prices, bundle, amounts, MENU_STEPS)
        sale = sales.probabilities[..., [recursions.PRIMARY, recursions.BOTH]].sum(axis=-1)
        margin = (sales.probabilities * sales.margins).sum(axis=-1)
        return Period(sale.T, (margin + sale * self._market.salvage_value[0]).T)

    def value(self, rule: Callable[[int, float, str], float], *, bundle: bool = False) -> float:
        """Return the season's expected profit with the discount `rule(periods_to_go, stock,
        segment)`.
        """
        market = self._market
        if float(market.horizon[0]) * stock_levels(market) * len(self._segments) > MOST_RULE_CALLS:
            raise InputError(f"horizon × stock × segments may be {MOST_RULE_CALLS:,} for a rule.")

        def rule_for(segment: str, periods: int, stock: float) -> float:
            return rule(periods, stock, segment)

        discounts = [
            discounts_by_rule(
                market, partial(rule_for, segment), self._largest_rule_discount(bundle)
            )
            for segment in self._segments
        ]
        strategy = Strategy(DYNAMIC, bundle=bundle, targeted=True)
        policy = Policy(strategy, *self.prices, np.stack(discounts)[..., None], math.nan)
        with np.errstate(all="ignore"):
            return float(evaluate_policy(market, policy)[0])

    def optimum(self, strategy: str) -> float:
        """Return the season's expected profit under the best discounts of a strategy, such as
        D/B/NT.
        """
        by_label = {known.label: known for known in STRATEGIES}
        try:
            wanted = by_label[read_choice(strategy, list(by_label))]
        except ValueError as error:
            raise InputError(str(error)) from None
        if wanted.dynamic and not self._market.suits_dynamic[0]:
            raise InputError("this season is too long for a dynamic strategy. Scale it down.")
        with np.errstate(all="ignore"):
            return float(revenues_at(self._market, self._terms, [wanted])[wanted][0])

    def _largest_rule_discount(self, bundle: bool) -> float:
        """Return the largest discount that a user's rule may give, which can sell below cost."""
        return self.deepest_discount(bundle=True) if bundle else self.prices[0]
