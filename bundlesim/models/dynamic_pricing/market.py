"""The data of a batch of pricing problems, and the eight strategies."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from bundlesim.models.arrays import Array, ordered_sum
from bundlesim.models.dynamic_pricing.valuations import Valuation


@dataclass(frozen=True)
class Strategy:
    """One of the eight strategies of Section 3.5."""

    dynamic: bool
    bundle: bool
    targeted: bool

    @property
    def label(self) -> str:
        """The dissertation's three-field name, such as D/B/NT."""
        return f"{'SD'[self.dynamic]}/{'IB'[self.bundle]}/{'T' if self.targeted else 'NT'}"

    def includes(self, other: "Strategy") -> bool:
        """Whether every policy of `other` is also one of this strategy."""
        freer = self.dynamic >= other.dynamic and self.targeted >= other.targeted
        return freer and self.bundle == other.bundle


STRATEGIES = tuple(
    Strategy(dynamic, bundle, targeted)
    for bundle, dynamic, targeted in product((False, True), repeat=3)
)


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

    def weights(self, shares: Array) -> Array:
        """Segment shares summed by valuation: (instances, valuations)."""
        owners = np.array(self.valuation_of_segment)
        groups = [shares[:, owners == group] for group in range(len(self.valuations))]
        return np.stack([ordered_sum(group, axis=1) for group in groups], axis=1)

    def survival(self, price: Array) -> Array:
        """P(R ≥ price) for prices (instances, points): (instances, valuations, points)."""
        return np.stack([valuation.survival(price) for valuation in self.valuations], axis=1)

    def demand(self, weights: Array, price: Array) -> Array:
        """The chance that a customer would pay `price`: (instances, points)."""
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

    @property
    def arrivals(self) -> Array:
        """The chance that a period brings a customer of each segment."""
        return np.asarray(self.shares * self.arrival_probability[:, None])

    @property
    def sale_cost(self) -> Array:
        """What selling a primary unit gives up: its cost and its salvage value."""
        return np.asarray(self.primary.unit_cost + self.salvage_value)

    @property
    def sellable(self) -> Array:
        """The most primary units that the horizon can sell."""
        return np.asarray(np.minimum(self.inventory, self.horizon))

    def finds_buyers(self) -> Array:
        """Whether anyone would pay more for a primary unit than selling it gives up."""
        demand = self.primary.demand(self.primary.weights(self.shares), self.sale_cost[:, None])
        return np.asarray(demand[:, 0] > 1e-9)


def periods_in_stock(horizon: Array, stock: Array, sale: Array) -> tuple[Array, Array]:
    """M(q) = E[min(Binomial(T, q), Y)] / q for Y ≤ T, and its rate of decline -M'(q) / M(q)."""
    sale = np.clip(sale, 1e-100, 1 - 1e-16)
    empty_at_last = scipy.special.bdtrc(stock - 1, horizon - 1, sale)
    # Demand exceeds Y if T - 1 periods reach Y, unless they do so exactly and the last sells none.
    orders = (
        scipy.special.gammaln(horizon)
        - scipy.special.gammaln(stock + 1)
        - scipy.special.gammaln(horizon - stock)
    )
    exactly = np.exp(orders + stock * np.log(sale) + (horizon - stock) * np.log1p(-sale))
    turned_away = stock * (empty_at_last - exactly) / sale
    periods = horizon * (1 - empty_at_last) + turned_away
    return periods, turned_away / (sale * periods)
