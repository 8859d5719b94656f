"""Table 3.1: who buys what at each discount on a fine menu.

Write u = p_P - R_P and v = p_S - R_S for a customer's shortfalls at regular prices. A bundle
discount d wins the primary sale of a customer with 0 < u ≤ d and v ≤ 0, the secondary sale of one
with 0 < v ≤ d and u ≤ 0, and both sales of one in the triangle u, v > 0, u + v ≤ d. Only the
triangle needs the integral of Table 3.1, and on an even menu that integral is a convolution.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.dynamic_pricing.market import Product

MOST_SUMMED_STEPS = 384
"""A menu with more steps than this is convolved faster by FFT."""
STRIPS_AT_ONCE = 4
"""Reading and writing each sum once for four strips saves a fifth of all solving."""
TINY = 1e-300

Probability = TypeVar("Probability", float, Array)


class BundleProbabilities(NamedTuple):
    """The probabilities of Table 3.1 along a menu of bundle discounts d."""

    discounts: Array
    """The discounts, with shape (instances, points)."""
    pays_primary: Array
    """P(u ≤ d): (instances, valuations, points)."""
    pays_secondary: Array
    """P(v ≤ d), with the same shape."""
    triangle: Array
    """P(u > 0, v > 0, u + v ≤ d), with shape (instances, segments, points)."""
    primary_of_segment: Array
    """Each segment's index among the valuations."""
    secondary_of_segment: Array


def bundle_probabilities(
    primary: Product,
    secondary: Product,
    primary_price: Array,
    secondary_price: Array,
    deepest: Array,
    steps: int,
) -> BundleProbabilities:
    """Compute them for discounts up to `deepest`, off prices of shape (instances, 1)."""
    first = np.array(primary.valuation_of_segment, dtype=np.int64)
    second = np.array(secondary.valuation_of_segment, dtype=np.int64)
    even = _even_discounts(deepest, steps)
    pays_primary = primary.survival(primary_price - even)
    pays_secondary = secondary.survival(secondary_price - even)
    triangle = _triangle_probability(pays_primary, pays_secondary, first, second)
    discounts = _with_kinks(even, (primary, primary_price), (secondary, secondary_price))
    if discounts is not even:
        position = discounts / np.maximum(deepest, TINY)[:, None] * steps
        triangle = interpolate(triangle, position[:, None])
        pays_primary = primary.survival(primary_price - discounts)
        pays_secondary = secondary.survival(secondary_price - discounts)
    return BundleProbabilities(
        discounts=np.ascontiguousarray(discounts),
        pays_primary=np.ascontiguousarray(pays_primary),
        pays_secondary=np.ascontiguousarray(pays_secondary),
        triangle=np.ascontiguousarray(triangle),
        primary_of_segment=first,
        secondary_of_segment=second,
    )


@kernel_part
def bundle_sales(
    has_primary: Probability,
    has_secondary: Probability,
    pays_primary: Probability,
    pays_secondary: Probability,
    triangle: Probability,
) -> tuple[Probability, Probability, Probability]:
    """Return the added primary sales, the added secondary sales and the pairs sold.

    The first two arguments are the probabilities of a sale with no discount.
    """
    wins_primary = (pays_primary - has_primary) * has_secondary
    wins_secondary = (pays_secondary - has_secondary) * has_primary
    pairs = has_primary * has_secondary + wins_primary + wins_secondary + triangle
    return wins_primary + triangle, wins_secondary + triangle, pairs


def individual_discounts(primary: Product, price: Array, deepest: Array, steps: int) -> Array:
    """Return an even grid of discounts, with the kinks of the valuations added."""
    return _with_kinks(_even_discounts(deepest, steps), (primary, price))


def interpolate(curves: Array, position: Array) -> Array:
    """Read `curves` at fractional indices along their last axis."""
    points = curves.shape[-1]
    left = np.minimum(position.astype(np.intp), points - 2)
    first_of_curve = np.arange(0, curves.size, points).reshape(*curves.shape[:-1], 1)
    low = curves.take(first_of_curve + left)
    high = curves.take(first_of_curve + left + 1)
    return np.asarray(low + (position - left) * (high - low))


def _even_discounts(deepest: Array, steps: int) -> Array:
    return np.asarray(deepest[:, None] * np.linspace(0.0, 1.0, steps + 1))


def _with_kinks(even: Array, *priced: tuple[Product, Array]) -> Array:
    """Add the discounts that bring a price to a kink of a valuation."""
    kinks = [
        np.clip(price - kink[:, None], 0.0, even[:, -1:])
        for product, price in priced
        for valuation in product.valuations
        for kink in valuation.kinks()
    ]
    return np.sort(np.concatenate([even, *kinks], axis=1), axis=1) if kinks else even


def _triangle_probability(
    pays_primary: Array, pays_secondary: Array, first: Array, second: Array
) -> Array:
    """Return P(u > 0, v > 0, u + v ≤ d) by segment. Cells on the diagonal count half."""
    steps = pays_primary.shape[-1] - 1
    strips = np.diff(pays_primary)
    below_middle = (pays_secondary[..., :-1] + pays_secondary[..., 1:]) / 2
    below_middle -= pays_secondary[..., :1]
    triangle = np.zeros((len(strips), len(first), steps + 1))
    if steps <= MOST_SUMMED_STEPS:
        padding = np.zeros((len(strips), 1, STRIPS_AT_ONCE - 1))
        strips = np.concatenate([strips, padding.repeat(strips.shape[1], axis=1)], axis=-1)
        heights = np.concatenate([padding.repeat(below_middle.shape[1], axis=1), below_middle], -1)
        _add_strips(triangle, strips, heights, first, second)
        return triangle
    spectrum = np.fft.rfft(strips, 2 * steps)[:, first]
    spectrum *= np.fft.rfft(below_middle, 2 * steps)[:, second]
    triangle[..., 1:] = np.fft.irfft(spectrum)[..., :steps]
    return triangle


@kernel
def _add_strips(
    triangle: Array, strips: Array, heights: Array, first: Array, second: Array
) -> None:
    """Convolve by direct summation. Zeros pad the strips' end and the heights' start."""
    count, segments, points = triangle.shape
    for row in range(count):
        for segment in range(segments):
            height = heights[row, second[segment]]
            for start in range(0, points - 1, STRIPS_AT_ONCE):
                probability = strips[row, first[segment], start:]
                a, b, c, d = probability[0], probability[1], probability[2], probability[3]
                sums = triangle[row, segment, start + 1 :]
                for i in range(len(sums)):
                    sums[i] += (
                        a * height[i + 3] + b * height[i + 2] + c * height[i + 1] + d * height[i]
                    )
