"""The data of a batch of pricing problems."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, ordered_sum, sums_by
from bundlesim.models.dynamic_pricing.valuations import Valuation

NOBODY = 1e-9
"""A smaller fraction of customers than this counts as none."""
FARTHEST_TAIL = 1e-100
LONGEST_DYNAMIC_SEASON = 100_000
MOST_DYNAMIC_STATES = 10**9
"""The limit on horizon × stock, at which solving takes about twenty seconds."""


@dataclass(frozen=True)
class Product:
    """One product as the segments see it.

    Segments that value it alike share an entry of `valuations`, which is then evaluated once.
    """

    valuations: tuple[Valuation, ...]
    valuation_of_segment: tuple[int, ...]
    unit_cost: Array
    fixed_price: Array
    """A given regular price, or NaN to have it optimised."""
    price_range: tuple[Array, Array] | None = None
    """Limits on an optimised price. They lie above its cost, and on any price step."""
    is_irregular: bool = False
    """Whether some valuation's density may have several peaks, so that searches look closer."""

    def weights(self, shares: Array) -> Array:
        """Sum the segments' shares by valuation, giving shape (instances, valuations)."""
        return sums_by(self.valuation_of_segment, shares)

    def by_segment(self) -> "Product":
        """Return this product with a valuation for each segment, even where two are equal."""
        valuations = tuple(self.valuations[index] for index in self.valuation_of_segment)
        return replace(self, valuations=valuations, valuation_of_segment=(*range(len(valuations)),))

    def survival(self, price: Array) -> Array:
        """Return P(R ≥ price) for prices (instances, points): (instances, valuations, points)."""
        return np.stack([valuation.survival(price) for valuation in self.valuations], axis=1)

    def quantiles_above(self, price: Array, survivals: Array) -> Array:
        """Return quantiles of each valuation among the customers who would pay `price`."""
        quantiles = [
            valuation.price_at(np.maximum(valuation.survival(price), FARTHEST_TAIL) * survivals)
            for valuation in self.valuations
        ]
        return np.concatenate(quantiles, axis=1)

    def sells_at(self, shares: Array, price: Array) -> Array:
        """Return whether any customer would pay the price, for each instance."""
        return np.asarray(self.demand(self.weights(shares), price[:, None])[:, 0] > NOBODY)

    def demand(self, weights: Array, price: Array) -> Array:
        """Return the probability that a customer would pay `price`: (instances, points)."""
        return ordered_sum(weights[:, :, None] * self.survival(price), axis=1)


@dataclass(frozen=True)
class Market:
    """A batch of instances. Arrays have shape (instances,) unless they say otherwise."""

    horizon: Array
    """Periods [T], as integers."""
    inventory: Array
    """Opening stock of the primary product [Y], as integers."""
    shares: Array
    """Segment sizes [δ_n]: (instances, segments)."""
    primary: Product
    secondary: Product | None
    """None for a retailer with one product, whose bundle strategies then offer nothing."""
    arrival_probability: Array
    salvage_value: Array
    secondary_after_stockout: bool
    """Whether the secondary product keeps selling once the primary is gone."""
    cap_at_cheaper_price: bool
    """Whether a bundle discount stops at min(p_P, p_S), or at p_P."""
    secondary_inventory: Array
    """Units of the secondary product [Z], as integers. With T or more it never sells out."""
    is_limited: Array
    """False if the primary is restocked. `inventory` is then T, which earns the same."""
    price_step: Array
    """Optimised regular prices are multiples of this, unless it is NaN."""
    audience_of_segment: tuple[int, ...] | None = None
    """Segments that a till cannot tell apart share a number. By default it can tell each."""

    @property
    def is_scarce(self) -> Array:
        """Whether the secondary product can sell out."""
        return np.asarray((self.secondary_inventory < self.horizon) & (self.secondary is not None))

    @property
    def can_run_out(self) -> Array:
        """Whether the primary product can sell out. If not, all periods are alike."""
        return np.asarray(self.inventory < self.horizon)

    @property
    def suits_dynamic(self) -> Array:
        """Whether the season is short enough to set a discount for each customer in turn."""
        is_small = self.horizon * self.sellable.astype(float) <= MOST_DYNAMIC_STATES
        return np.asarray((self.horizon <= LONGEST_DYNAMIC_SEASON) & (is_small | ~self.can_run_out))

    @property
    def arrivals(self) -> Array:
        """The probability that a period brings a customer of each segment."""
        return np.asarray(self.shares * self.arrival_probability[:, None])

    @property
    def sale_cost(self) -> Array:
        """The opportunity cost of selling a primary unit: its cost plus its salvage value."""
        return np.asarray(self.primary.unit_cost + self.salvage_value)

    @property
    def sellable(self) -> Array:
        """The most primary units that the horizon can sell."""
        return np.asarray(np.minimum(self.inventory, self.horizon))

    def finds_buyers(self) -> Array:
        """Return whether anyone would pay more for a primary unit than its opportunity cost."""
        return self.primary.sells_at(self.shares, self.sale_cost)


@dataclass(frozen=True, kw_only=True)
class RegularTerms:
    """A period with no discount. Arrays have shape (instances,)."""

    primary_price: Array
    secondary_price: Array
    sale: Array
    """The probability q(0) of a primary sale."""
    earnings: Array
    """The earnings r(0) - r0."""
    after_stockout: Array
    """The revenue r0 of a period after the primary has sold out."""
    at_stake: Array
    """The revenue per period against which errors are measured, if these prices earn less."""
