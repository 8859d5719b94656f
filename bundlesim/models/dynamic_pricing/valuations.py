"""Distributions of willingness to pay [R_{n,j}].

Parameters have shape (instances,); prices and probabilities have shape (instances, points).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from bundlesim.models.arrays import Array

SMALLEST_RATIO = 1e-300
EXPONENT_RANGE = (-50.0, 6.0)
"""Beyond it a Weibull's survival is 1 or below 1e-175, and underflow would be slow."""


class Valuation(Protocol):
    """What the solvers need to know of a distribution."""

    def survival(self, price: Array) -> Array:
        """P(R ≥ price), which is 1 at and below zero."""

    def price_at(self, survival: Array) -> Array:
        """The price that this share of customers would pay."""

    def kinks(self) -> tuple[Array, ...]:
        """Prices at which the density jumps. An optimum can sit exactly on one."""


def _log_ratio(price: Array, scale: Array) -> Array:
    logarithm: Array = np.log(np.maximum(price / scale[:, None], SMALLEST_RATIO))
    return logarithm


class Smooth:
    """The base of a distribution whose density has no jumps."""

    def kinks(self) -> tuple[Array, ...]:
        return ()


@dataclass(frozen=True)
class Weibull(Smooth):
    """P(R ≥ p) = exp(-(p / scale)^shape). A shape of 1 is the exponential distribution."""

    scale: Array
    shape: Array

    def survival(self, price: Array) -> Array:
        exponent = self.shape[:, None] * _log_ratio(price, self.scale)
        return np.asarray(np.exp(-np.exp(exponent.clip(*EXPONENT_RANGE))))

    def price_at(self, survival: Array) -> Array:
        power = np.exp(np.log(-np.log(survival)) / self.shape[:, None])
        return np.asarray(self.scale[:, None] * power)


@dataclass(frozen=True)
class Gamma(Smooth):
    """A gamma distribution with mean shape × scale."""

    scale: Array
    shape: Array

    def survival(self, price: Array) -> Array:
        ratio = np.maximum(price, 0.0) / self.scale[:, None]
        return np.asarray(scipy.special.gammaincc(self.shape[:, None], ratio))

    def price_at(self, survival: Array) -> Array:
        return np.asarray(
            self.scale[:, None] * scipy.special.gammainccinv(self.shape[:, None], survival)
        )


@dataclass(frozen=True)
class Lognormal(Smooth):
    """ln R is normal with mean ln(median) and standard deviation sigma."""

    median: Array
    sigma: Array

    def survival(self, price: Array) -> Array:
        return np.asarray(scipy.special.ndtr(-_log_ratio(price, self.median) / self.sigma[:, None]))

    def price_at(self, survival: Array) -> Array:
        spread = np.exp(-self.sigma[:, None] * scipy.special.ndtri(survival))
        return np.asarray(self.median[:, None] * spread)


@dataclass(frozen=True)
class Uniform:
    """Uniform on [low, high]."""

    low: Array
    high: Array

    def survival(self, price: Array) -> Array:
        share = (self.high[:, None] - price) / (self.high - self.low)[:, None]
        return np.asarray(np.clip(share, 0.0, 1.0))

    def price_at(self, survival: Array) -> Array:
        return np.asarray(self.high[:, None] - survival * (self.high - self.low)[:, None])

    def kinks(self) -> tuple[Array, ...]:
        return (self.low, self.high)


@dataclass(frozen=True)
class Scaled:
    """Another distribution, with every valuation multiplied by `factor`."""

    valuation: Valuation
    factor: Array

    def survival(self, price: Array) -> Array:
        return self.valuation.survival(price / self.factor[:, None])

    def price_at(self, survival: Array) -> Array:
        return np.asarray(self.factor[:, None] * self.valuation.price_at(survival))

    def kinks(self) -> tuple[Array, ...]:
        return tuple(self.factor * kink for kink in self.valuation.kinks())


@dataclass(frozen=True)
class Stretched:
    """Another distribution, with ln R spread `spread` times as widely around ln(pivot).

    As many customers pay the pivot as before, and the elasticity there is divided by `spread`.
    """

    valuation: Valuation
    pivot: Array
    spread: Array

    def survival(self, price: Array) -> Array:
        return self.valuation.survival(self._moved(price, 1 / self.spread))

    def price_at(self, survival: Array) -> Array:
        return self._moved(self.valuation.price_at(survival), self.spread)

    def kinks(self) -> tuple[Array, ...]:
        return tuple(
            self._moved(kink[:, None], self.spread)[:, 0] for kink in self.valuation.kinks()
        )

    def _moved(self, price: Array, power: Array) -> Array:
        pivot = self.pivot[:, None]
        return np.asarray(pivot * (np.maximum(price, 0.0) / pivot) ** power[:, None])
