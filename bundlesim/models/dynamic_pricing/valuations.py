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
LARGEST_POWER = np.exp(EXPONENT_RANGE[1])
SCIPY_TAIL = 1e-13
"""Many of SciPy's quantile functions subtract from 1, and so have no digits beyond this."""
NARROWEST = 0.005
"""The narrowest spread that the menus can resolve, as a fraction of the typical valuation."""
CELLS_A_BANDWIDTH = 32
KERNEL_REACH = 7
"""The kernel is truncated at this many bandwidths, where it has fallen to 2e-11."""


class Valuation(Protocol):
    """The interface of a distribution of valuations."""

    def survival(self, price: Array) -> Array:
        """Return P(R ≥ price). The price may be negative."""

    def price_at(self, survival: Array) -> Array:
        """Return the price that the given fraction of customers would pay."""

    def kinks(self) -> tuple[Array, ...]:
        """Return the prices at which the density jumps. An optimum can lie exactly on one."""


def _log_ratio(price: Array, scale: Array) -> Array:
    logarithm: Array = np.log(np.maximum(price / scale[:, None], SMALLEST_RATIO))
    return logarithm


def _clipped_power(ratio: Array, shape: Array) -> Array:
    """Raise each row to its own power, within `EXPONENT_RANGE`, overwriting `ratio`."""
    exponent = np.log(ratio.clip(SMALLEST_RATIO, np.inf, out=ratio), out=ratio)
    exponent *= shape[:, None]
    return np.asarray(np.exp(exponent.clip(*EXPONENT_RANGE, out=exponent), out=exponent))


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
        # A quarter of all solving is spent here. The chapter's shapes, 2 and 3, need no logarithm.
        ratio = price / self.scale[:, None]
        ratio.clip(0.0, np.inf, out=ratio)  # in a third of the time of `np.maximum`
        is_cube = self.shape == 3
        others = np.flatnonzero(~is_cube & (self.shape != 2))
        if others.size == len(self.shape):
            power = _clipped_power(ratio, self.shape)
        else:
            power = ratio * ratio
            if is_cube.all():
                power *= ratio
            elif is_cube.any():
                np.multiply(power, ratio, out=power, where=is_cube[:, None])
            if others.size:
                power[others] = _clipped_power(ratio[others], self.shape[others])
        np.negative(power.clip(0.0, LARGEST_POWER, out=power), out=power)
        return np.asarray(np.exp(power, out=power))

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
class FromScipy:
    """A continuous distribution of `scipy.stats`."""

    name: str
    keys: tuple[str, ...]
    arguments: tuple[Array, ...]

    def survival(self, price: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(getattr(scipy.stats, self.name).sf(price, **self._by_key))

    def price_at(self, survival: Array) -> Array:
        with np.errstate(all="ignore"):
            tail = survival.clip(SCIPY_TAIL, 1 - SCIPY_TAIL)
            return np.asarray(getattr(scipy.stats, self.name).isf(tail, **self._by_key))

    def kinks(self) -> tuple[Array, ...]:
        ends = np.array(getattr(scipy.stats, self.name).support(**self._by_key))[..., 0]
        return tuple(np.where(np.isfinite(ends), ends, 0.0))

    @property
    def _by_key(self) -> dict[str, Array]:
        return {key: values[:, None] for key, values in zip(self.keys, self.arguments, strict=True)}


class SmoothedSample(Smooth):
    """Observed valuations, each spread by a normal kernel. It is the same for every instance.

    The kernel's standard deviation is Silverman's (1986) 0.9 min(sd, IQR / 1.34) n^(-1/5).
    """

    def __init__(self, values: Array) -> None:
        quartiles = np.percentile(values, [25, 75])
        spread = min(values.std(ddof=1), np.ptp(quartiles) / 1.34 or np.inf)
        self.bandwidth = max(0.9 * spread * len(values) ** -0.2, NARROWEST * values.mean())
        cell = self.bandwidth / CELLS_A_BANDWIDTH
        centres, counts = np.unique(np.rint(values / cell), return_counts=True)
        offsets = np.arange(-KERNEL_REACH * CELLS_A_BANDWIDTH, KERNEL_REACH * CELLS_A_BANDWIDTH + 1)
        kernel = np.exp(-((offsets / CELLS_A_BANDWIDTH) ** 2) / 2)
        cells, index = np.unique((centres[:, None] + offsets).ravel(), return_inverse=True)
        mass = np.bincount(index, np.outer(counts, kernel).ravel())
        above = mass[::-1].cumsum()[::-1]
        self._prices = cell * np.append(cells - 0.5, cells[-1] + 0.5)
        self._survivals = np.append(above / above[0], 0.0)

    def survival(self, price: Array) -> Array:
        return np.asarray(np.interp(price, self._prices, self._survivals))

    def price_at(self, survival: Array) -> Array:
        return np.asarray(np.interp(survival, self._survivals[::-1], self._prices[::-1]))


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
        return self.valuation.survival(self._stretch_price(price, 1 / self.spread))

    def price_at(self, survival: Array) -> Array:
        return self._stretch_price(self.valuation.price_at(survival), self.spread)

    def kinks(self) -> tuple[Array, ...]:
        return tuple(
            self._stretch_price(kink[:, None], self.spread)[:, 0] for kink in self.valuation.kinks()
        )

    def _stretch_price(self, price: Array, power: Array) -> Array:
        pivot = self.pivot[:, None]
        return np.asarray(pivot * (np.maximum(price, 0.0) / pivot) ** power[:, None])
