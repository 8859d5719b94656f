"""One calendar for many equally likely markets, which learns from the stock that is left.

Slow sales leave much stock, so a rule of the stock alone already tells the markets apart. It is
found by policy iteration. A forward pass gives μ_t(m, k, y), the probability that market m has the
discount k in force and the stock y at review t. A backward pass then gives each review the rule
j(y) that maximises

    Σ over m, k and y of  μ_t(m, k, y) Q_t(m, max(j(y), k), y),

where Q_t is the value of that discount under the rules already chosen for later reviews. j rises
with y, so the calendar is a list of thresholds. The result is a local optimum.
"""

from typing import NamedTuple

import numpy as np
import scipy

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.calendars.recursion import Calendar

MOST_SWEEPS = 5
SETTLED = 2e-5
"""Iteration stops when a sweep raises the mean by less than this fraction."""
LEAK = 1e-4
"""The fraction of each state that delays its markdown, so that delayed states get a rule too."""
ABOVE_NOISE = 1e-13
"""This is added to each state's probability, to outweigh the rounding error of the FFT."""
TIE = 1e-9
LEAST_SALE = 1e-7


class Seasons(NamedTuple):
    """The sales and earnings of several markets under each allowed discount."""

    sale: Array
    """The probability q of a sale in a period, with shape (markets, discounts)."""
    earnings: Array
    """The earnings r - r0 of a period, with shape (markets, discounts)."""
    stretches: Array
    """The periods after each review: (markets, reviews)."""
    stock: Array
    """The opening stock of each market."""


class _Stretch(NamedTuple):
    """Demand and earnings between two reviews, with shape (markets, discounts, any)."""

    spectrum: Array
    """The Fourier transform of the distribution of demand."""
    earnings: Array
    """The expected earnings, indexed by the stock at the first of the two reviews."""


def learning_calendar(seasons: Seasons, markdowns_only: bool) -> tuple[Calendar, float]:
    """Return the calendar with the best mean revenue, and that mean less T r0."""
    count = seasons.sale.shape[1]
    stocks = int(seasons.stock.max()) + 1
    size = scipy.fft.next_fast_len(2 * stocks, real=True)
    stretches = [
        _demand_between_reviews(seasons, periods, stocks, size) for periods in seasons.stretches.T
    ]
    floor = np.arange(count)[:, None] if markdowns_only else np.zeros((count, 1), dtype=int)
    choices = np.broadcast_to(floor, (len(stretches), count, stocks))
    best = choices
    best_mean = -np.inf
    for _ in range(MOST_SWEEPS):
        reached = _forward_pass(seasons, stretches, choices, size)
        choices, value = _backward_pass(stretches, reached, floor, size)
        mean = float(value[np.arange(len(value)), 0, seasons.stock].mean())
        is_settled = mean - best_mean < SETTLED * abs(mean)
        if mean > best_mean:
            best = choices
            best_mean = mean
        if is_settled:
            break
    return Calendar(best.astype(np.int8)), best_mean


def _demand_between_reviews(seasons: Seasons, periods: Array, stocks: int, size: int) -> _Stretch:
    periods = periods[:, None, None]
    sale = seasons.sale.clip(LEAST_SALE, 1 - 1e-12)[..., None]
    units = np.arange(stocks)
    # The binomial coefficients serve every discount. `binom.pmf` would take ten times as long.
    log_factorial = scipy.special.gammaln
    ways = (
        log_factorial(periods + 1) - log_factorial(units + 1) - log_factorial(periods - units + 1)
    )
    demand = np.exp(ways + units * np.log(sale) + (periods - units) * np.log1p(-sale))
    more_than = 1 - demand.cumsum(axis=-1)
    sold = more_than.cumsum(axis=-1) - more_than
    periods_in_stock = (sold / sale).clip(0, periods)
    return _Stretch(scipy.fft.rfft(demand, size), seasons.earnings[..., None] * periods_in_stock)


def _forward_pass(
    seasons: Seasons, stretches: list[_Stretch], choices: Array, size: int
) -> list[Array]:
    """Return μ at each review, with shape (markets, discounts, stocks)."""
    count, stocks = choices.shape[1:]
    state = np.zeros((len(seasons.stock), count, stocks))
    state[np.arange(len(state)), 0, seasons.stock] = 1.0
    reached = [state]
    for stretch, chosen in zip(stretches[:-1], choices, strict=False):
        moved = LEAK * state
        for in_force in range(count):
            moved[:, chosen[in_force], np.arange(stocks)] += state[:, in_force]
        spectrum = scipy.fft.rfft(moved, size) * stretch.spectrum.conj()
        state = scipy.fft.irfft(spectrum, size)[..., :stocks].clip(0)
        reached.append(state)
    return reached


def _backward_pass(
    stretches: list[_Stretch], reached: list[Array], floor: Array, size: int
) -> tuple[Array, Array]:
    """Return the improved choices, and the value of each state at the first review."""
    value = np.zeros_like(reached[0])
    choices = []
    for stretch, state in zip(stretches[::-1], reached[::-1], strict=True):
        later = scipy.fft.irfft(scipy.fft.rfft(value, size) * stretch.spectrum, size)
        worth = stretch.earnings + later[..., : value.shape[-1]]
        weight = state + ABOVE_NOISE
        if floor.any():  # a state with a deeper discount in force keeps it
            kept = (weight * worth).sum(axis=0)
            score = (weight.cumsum(axis=1) * worth).sum(axis=0) - kept.cumsum(axis=0)
        else:
            score = (weight.sum(axis=1, keepdims=True) * worth).sum(axis=0)
        scale = (weight * np.abs(worth)).sum(axis=(0, 1))
        score -= score[0] + TIE * scale * np.arange(len(score))[:, None]
        chosen = np.maximum(_best_rising(score), floor)
        value = np.take_along_axis(worth, chosen[None], axis=1)
        choices.append(chosen)
    return np.array(choices[::-1]), value


def _best_rising(score: Array) -> Array:
    """Return the nondecreasing j(y) that maximises the sum of score[j(y), y].

    >>> _best_rising(np.array([[0, 0, 0, 0], [1, -3, 2, 1]])).tolist()
    [0, 0, 1, 1]
    """
    totals = np.pad(score.cumsum(axis=1), ((0, 0), (1, 0)))
    # The most that the stocks below each y can earn with the discounts so far, less the next one's.
    leads = []
    best = totals[0]
    for total in totals[1:]:
        leads.append(best - total)
        best = total + np.maximum.accumulate(leads[-1])
    rule = np.zeros(score.shape[1], dtype=int)
    end = score.shape[1]
    for level in range(len(leads), 0, -1):
        start = end - int(leads[level - 1][end::-1].argmax())
        rule[start:end] = level
        end = start
    return rule
