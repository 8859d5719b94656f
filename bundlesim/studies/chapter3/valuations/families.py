"""The families of valuations that a config can name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import scipy

from bundlesim.contract.parameters import LARGEST, BadInstance, Columns, ParameterSpec
from bundlesim.errors import nearest
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.valuations import (
    NARROWEST,
    FromScipy,
    Gamma,
    Lognormal,
    Scaled,
    SmoothedSample,
    Uniform,
    Valuation,
    Weibull,
)

ONE_VALUE = 1e-7
"""The relative accuracy to which the searches locate a price."""
FEW_CUSTOMERS = 0.005
NARROW_BESIDE = 15
"""A spread of 1 is implausibly narrow beside valuations of this size."""
EMPIRICAL = "empirical"
SCIPY = "scipy."
CHECKED_SURVIVALS = np.array(
    [1 - 1e-4, 0.999, *np.linspace(0.99, 0.01, 99), 1e-3, 1e-4, 1e-6, 1e-9]
)


@dataclass(frozen=True)
class Family:
    """A distribution, which is built from its parameters by their names."""

    build: Callable[..., Valuation]
    parameters: tuple[ParameterSpec, ...]
    problem_with: Callable[..., str] | None = None
    """A function that says why some parameters do not go together, or else returns ""."""
    is_irregular: bool = False
    """Whether its density may have several peaks."""

    def check(self, numbers: Columns) -> None:
        """Raise `BadInstance` for the first instance of a batch whose parameters do not go
        together.
        """
        if not self.problem_with:
            return
        distinct, firsts = np.unique(
            np.column_stack([*numbers.values()]), axis=0, return_index=True
        )
        for values, row in zip(distinct.tolist(), firsts.tolist(), strict=True):
            if problem := self.problem_with(**dict(zip(numbers, values, strict=True))):
                raise BadInstance(row, (), problem)


def _problem_with_uniform(low: float, high: float) -> str:
    return "" if low <= 0.999 * high else "low is not clearly below high. Move one"


SHAPE = ParameterSpec("shape", 0.3, 200)
SCALE = ParameterSpec("scale", default=1.0)
FAMILIES = {
    "weibull": Family(Weibull, (ParameterSpec("scale"), SHAPE)),
    "gamma": Family(Gamma, (ParameterSpec("scale"), SHAPE)),
    "lognormal": Family(
        Lognormal, (ParameterSpec("median"), ParameterSpec("sigma", NARROWEST, 2.5))
    ),
    "uniform": Family(
        Uniform, (ParameterSpec("low", low=0.0), ParameterSpec("high")), _problem_with_uniform
    ),
}


def family_of(name: str, sample: tuple[float, ...] = ()) -> Family:
    """Return the family of a name, or raise `ValueError` if SciPy does not have it."""
    if name == EMPIRICAL:
        return _family_of_a_sample(sample)
    return _scipy_family(name.removeprefix(SCIPY)) if name.startswith(SCIPY) else FAMILIES[name]


def likely_mistake(name: str, numbers: Mapping[str, float]) -> str:
    """Return a warning if the parameters are valid but were evidently meant another way."""
    loc = numbers.get("loc", 0.0)
    scale = numbers.get("scale", 1.0)
    if name == "scipy.truncnorm" and 0 <= numbers["a"] < loc < numbers["b"]:
        low, high = ((numbers[end] - loc) / scale for end in "ab")
        return (
            f"{name}: a and b count standard deviations from loc, so nobody values the product "
            f"below {loc + numbers['a'] * scale:.6g}. If they were meant as prices, write "
            f"a: {low:.6g} and b: {'.inf' if numbers['b'] == LARGEST else f'{high:.6g}'}."
        )
    if name == "scipy.lognorm" and loc and scale == 1:
        return (
            f"{name}: loc shifts the valuations, and scale is their median. If {loc:.6g} is the "
            "median, give it as scale, and if it is the mean of the logarithms, give exp(it)."
        )
    if name.startswith(SCIPY) and loc > NARROW_BESIDE and scale == 1:
        return f"{name}: scale is 1, so all valuations lie close to loc, {loc:.6g}. Give a scale."
    if name == "weibull" and numbers["shape"] > NARROW_BESIDE * 2 > scale * 4:
        return f"{name}: a shape of {numbers['shape']:g} leaves no spread. Is it the scale?"
    return ""


@lru_cache(maxsize=256)
def _family_of_a_sample(sample: tuple[float, ...]) -> Family:
    smoothed = SmoothedSample(np.array(sample))
    return Family(lambda scale: Scaled(smoothed, scale), (SCALE,), is_irregular=True)


@cache
def _scipy_family(name: str) -> Family:
    distribution = getattr(scipy.stats, name, None)
    if isinstance(distribution, scipy.stats.rv_discrete):
        raise ValueError(f"scipy.{name} is discrete. Name a continuous one, or give a sample")
    if not isinstance(distribution, scipy.stats.rv_continuous):
        known = (
            key
            for key, member in vars(scipy.stats).items()
            if isinstance(member, scipy.stats.rv_continuous)
        )
        close = nearest(name, known, cutoff=0)[0]
        raise ValueError(f"scipy.stats has no continuous {name!r}; did you mean scipy.{close}?")
    shapes = [
        ParameterSpec(key, -LARGEST)
        for key in (distribution.shapes or "").replace(",", " ").split()
    ]
    parameters = (*shapes, ParameterSpec("loc", -LARGEST, default=0.0), SCALE)

    def build(**numbers: Array) -> Valuation:
        return FromScipy(name, tuple(numbers), tuple(numbers.values()))

    problem_with = lru_cache(maxsize=4096)(partial(_problem_with_scipy, distribution))
    return Family(build, parameters, problem_with, is_irregular=True)


def _problem_with_scipy(distribution: Any, /, **numbers: float) -> str:
    """Return why the solver cannot handle a distribution accurately, or else ""."""
    name = f"scipy.{distribution.name}"
    with np.errstate(all="ignore"):
        if np.isnan(distribution.support(**numbers)).any():
            return f"{name} is not defined for these arguments. See its page in SciPy's manual"
        mean = distribution.mean(**numbers)
        prices = distribution.isf(CHECKED_SURVIVALS, **numbers)
        lower, upper = distribution.isf([0.75, 0.25], **numbers)
    takings = prices * CHECKED_SURVIVALS
    if not np.isfinite(mean) or takings[-1] >= takings[-2] > 0:
        return (
            f"this {name} has no finite mean, so revenue can go on rising with the price. Give it "
            "a thinner tail"
        )
    if not np.isfinite(prices).all() or (np.diff(prices) < 0).any():
        return f"SciPy cannot work out the tails of this {name}. Use another distribution"
    if upper - lower < NARROWEST * abs(upper):
        remedy = "Check that scale is the spread of the prices, and loc their location"
        if numbers.keys() & {"a", "b"} and distribution.name.startswith("trunc"):
            remedy = (
                "Its bounds a and b may have been given as prices, but SciPy measures them in "
                "units "
                "of scale from loc. Give (price - loc) / scale for each"
            )
        return (
            f"this {name} is too narrow: its quartiles, {lower:.6g} and {upper:.6g}, must "
            f"differ by {NARROWEST:.1%}. {remedy}"
        )
    is_pile = np.diff(prices) <= ONE_VALUE * np.abs(prices[1:])
    is_pile &= -np.diff(CHECKED_SURVIVALS) > FEW_CUSTOMERS
    if is_pile.any():
        return (
            f"this {name} piles customers up at a valuation of {prices[is_pile.argmax()]:.4g}, "
            "so that revenue jumps there. Give it a density that stays finite"
        )
    return ""
