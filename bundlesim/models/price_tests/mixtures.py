"""Markets of hidden classes, and what their visitors buy at given sets of prices.

Visitors fall into three hidden classes, each with independent valuations, or else never buy. With
prices p and s, a bundle price b (p + s if there is no offer) and cdfs F and G, a class buys

    the primary only    (1 - F(p)) G(b - p),
    the secondary only  (1 - G(s)) F(b - s),
    both                (1 - F(p)) (1 - G(b - p)) + ∫ (1 - G(b - v)) dF(v)  from b - s to p.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.valuations import Lognormal, Weibull

CLASSES = 3
WEIBULL_SPREAD = 1.2
"""A Weibull's spread is this over its shape, which makes it comparable with a lognormal's sigma."""
CELLS = 24
"""The number of cells in the midpoint rule, whose relative error is then under 1e-3."""


class Arms(NamedTuple):
    """The prices in each arm of a test. With one product, the second price is 0."""

    primary_price: Array
    secondary_price: Array
    pair_price: Array

    @property
    def products(self) -> int:
        """The number of products, which is 1 or 2."""
        return 2 if self.secondary_price.any() else 1


class Payers(NamedTuple):
    """For one product, the share of each class that would pay each of its `Thresholds`."""

    alone: Array
    """The fraction who would pay the product's own price: (markets × classes, arms)."""
    beside: Array
    """The fraction who would pay what the product adds to the other's price in a bundle."""
    in_between: Array
    """The points of the integral: (markets × classes, offers, points)."""


@dataclass(frozen=True)
class Thresholds:
    """The valuations at which a customer's choice changes, in each of some arms."""

    arms: Arms

    @cached_property
    def offers(self) -> Array:
        """The arms in which the pair costs less than its parts."""
        primary, secondary, pair = self.arms
        return np.flatnonzero(pair < primary + secondary)

    @cached_property
    def by_product(self) -> tuple[Array, Array]:
        """The thresholds of each product as one row, in the order of the fields of `Payers`.

        The points of the integral are the cell edges for the primary, and b - v at the cell
        midpoints for the secondary.
        """
        primary, secondary, pair = self.arms
        edges = np.linspace(np.maximum(pair - secondary, 0), primary, CELLS + 1).T[self.offers]
        needed = pair[self.offers, None] - (edges[:, 1:] + edges[:, :-1]) / 2
        return (
            np.concatenate([primary, pair - secondary, edges.ravel()])[None],
            np.concatenate([secondary, pair - primary, needed.ravel()])[None],
        )


@dataclass(frozen=True, kw_only=True)
class Mixtures:
    """Several markets of one family. `vectors` holds what the properties unpack, a row each."""

    is_weibull: bool
    products: int
    vectors: Array

    @property
    def shapes(self) -> Array:
        """The log medians and the log spreads, with shape (markets, products, 2, classes)."""
        return self.vectors[:, : -CLASSES - 1].reshape(-1, self.products, 2, CLASSES)

    @property
    def weights(self) -> Array:
        """The share of each class among those who ever buy, with shape (markets, classes)."""
        return np.asarray(scipy.special.softmax(self.vectors[:, -CLASSES - 1 : -1], axis=1))

    @property
    def buyers(self) -> Array:
        """The share who ever buy: (markets,)."""
        return np.asarray(scipy.special.expit(self.vectors[:, -1]))

    def valuation(self, product: int) -> Weibull | Lognormal:
        """Return a product's valuations by market and class, with the class varying fastest."""
        median, spread = np.exp(self.shapes[:, product].swapaxes(0, 1).reshape(2, -1))
        if not self.is_weibull:
            return Lognormal(median=median, sigma=spread)
        shape = WEIBULL_SPREAD / spread
        return Weibull(scale=median / np.log(2) ** (1 / shape), shape=shape)

    def payers(self, product: int, thresholds: Thresholds) -> Payers:
        """Return the fractions who would pay each threshold. `product` is 0 for the primary."""
        arms = len(thresholds.arms.primary_price)
        shares = self.valuation(product).survival(thresholds.by_product[product])
        points = CELLS if product else CELLS + 1
        return Payers(
            alone=shares[:, :arms],
            beside=shares[:, arms : 2 * arms],
            in_between=shares[:, 2 * arms :].reshape(len(shares), len(thresholds.offers), points),
        )

    def probabilities(self, arms: Arms) -> Array:
        """Return a visitor's purchase probabilities, with shape (markets, arms, 3)."""
        return self.probabilities_at(Thresholds(arms))

    def probabilities_at(self, thresholds: Thresholds) -> Array:
        """Return the purchase probabilities at thresholds that were computed in advance."""
        payers = [self.payers(product, thresholds) for product in range(self.products)]
        shares = self.weights * self.buyers[:, None]
        by_class = class_probabilities(payers, thresholds)
        return np.asarray((shares[:, :, None, None] * by_class).sum(axis=1))


def class_probabilities(payers: list[Payers], thresholds: Thresholds) -> Array:
    """Return P(primary only), P(secondary only) and P(both): (markets, classes, arms, 3)."""
    first = payers[0]
    probabilities = np.zeros((*first.alone.shape, 3))
    probabilities[..., 0] = first.alone
    if len(payers) == 2:
        second = payers[1]
        probabilities[..., 0] *= 1 - second.beside
        probabilities[..., 1] = second.alone * (1 - first.beside)
        probabilities[..., 2] = first.alone * second.beside
        in_cell = first.in_between[..., :-1] - first.in_between[..., 1:]
        probabilities[:, thresholds.offers, 2] += (in_cell * second.in_between).sum(axis=-1)
    return probabilities.reshape(-1, CLASSES, *probabilities.shape[1:])
