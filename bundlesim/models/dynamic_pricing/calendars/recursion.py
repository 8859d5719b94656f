"""Markdown calendars: a discount from a short list, set at a few reviews and held until the next.

Between two reviews, n periods apart, the discount k sells a primary unit with the chance q_k in
each period, so demand D is binomial(n, q_k). A stock of y lasts M(y) = E[min(D, y)] / q_k periods.
With values taken net of T r0, as elsewhere in this package,

    V_i(y, k_0) = max over allowed k of  (r_k - r0) M(y) + E[V_{i+1}(max(y - D, 0), k)].

The work grows with the reviews, the stock and the list, but not with the horizon.
See Bitran and Mondschein (1997), Periodic pricing of seasonal products in retailing.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from bundlesim.models.arrays import Array

WIDEST_DEVIATION = 9.0
SPARE_UNITS = 14
"""Demand is truncated this many standard deviations plus units from its mean. The probability
beyond is under 1e-15.
"""
UNREACHED = 1e-14
"""States with a smaller probability than this are dropped."""
TIE = 1e-11
"""A deeper discount is chosen only if it earns this fraction more than a shallower one."""
SAME_VALUE = 1e-6
"""A calendar is simplified to thresholds if that loses less than this fraction of its value."""


class DiscountLevels(NamedTuple):
    """The outcome of one period with stock under each discount, in increasing order."""

    sale: Array
    """The probability q_k of a sale."""
    earnings: Array
    """The earnings r_k - r0."""


@dataclass(frozen=True)
class Calendar:
    """A rule that sets the discount at each review."""

    choices: Array
    """The index of the next discount at [review, index of the one in force, stock].

    Beyond the largest stock, its entry holds.
    """

    def thresholds(self) -> "Calendar":
        """Return the nearest calendar whose discount rises with the stock and never falls."""
        from_none = np.maximum.accumulate(self.choices[:, :1], axis=2)
        in_force = np.arange(self.choices.shape[1], dtype=self.choices.dtype)[:, None]
        return replace(self, choices=np.maximum(from_none, in_force))

    def rising(self) -> "Calendar":
        """Return the nearest calendar whose discount rises with the stock, and may fall later."""
        return replace(self, choices=np.maximum.accumulate(self.choices, axis=2))


@dataclass(frozen=True)
class CalendarPath:
    """The distribution of the stock and the discounts over a season, under a calendar."""

    earnings: float
    """Revenue less T r0."""
    stock: Array
    """The probability of each stock at each review and at the end: (reviews + 1, Y + 1)."""
    in_use: Array
    """The probability that each discount is chosen with stock left: (reviews, levels)."""


class ReviewDemand(NamedTuple):
    """The distribution of demand between two reviews."""

    least: int
    probabilities: Array
    """The probabilities of a demand of `least` units, `least` + 1, and so on."""
    sale: float

    def periods_in_stock(self, stock: Array) -> Array:
        """Return M(y), the expected number of periods that each stock y lasts."""
        at_least = self.probabilities[::-1].cumsum()[::-1]
        sold_beyond_least = np.concatenate([[0.0], at_least[1:].cumsum()])
        beyond = np.clip(stock - self.least, 0, len(sold_beyond_least) - 1)
        return np.asarray((np.minimum(stock, self.least) + sold_beyond_least[beyond]) / self.sale)


def demand_of(periods: int, sale: float) -> ReviewDemand:
    """Return the binomial distribution of demand, without its far tails."""
    sale = min(max(sale, 1e-100), 1 - 1e-16)
    reach = WIDEST_DEVIATION * math.sqrt(periods * sale * (1 - sale)) + SPARE_UNITS
    least = max(int(periods * sale - reach), 0)
    units = np.arange(least, min(int(periods * sale + reach), periods) + 1)
    probabilities = scipy.stats.binom.pmf(units, periods, sale)
    return ReviewDemand(least, probabilities / probabilities.sum(), sale)


def periods_per_review(horizon: int, reviews: int, traffic: tuple[float, ...] = ()) -> Array:
    """Split the horizon between the reviews, evenly or in proportion to `traffic`."""
    starts = np.arange(reviews + 1) * horizon // reviews
    if traffic:
        starts = np.rint(horizon * np.cumsum([0.0, *traffic]) / sum(traffic)).astype(int)
    return np.diff(starts)


def best_calendar(
    levels: DiscountLevels, stretches: Array, stock: int, markdowns_only: bool
) -> tuple[Calendar, float]:
    """Return the optimal calendar and its revenue less T r0. Ties go to the smaller discount."""
    count = len(levels.sale)
    stocks = np.arange(stock + 1)

    @cache
    def stretch(periods: int, level: int) -> tuple[ReviewDemand, Array]:
        demand = demand_of(periods, float(levels.sale[level]))
        return demand, levels.earnings[level] * demand.periods_in_stock(stocks)

    choices = np.empty((len(stretches), count, stock + 1), dtype=np.int8)
    value = np.zeros((count, stock + 1))
    for review in reversed(range(len(stretches))):
        best = np.full(stock + 1, -np.inf)
        choice = np.zeros(stock + 1, dtype=np.int8)
        for level in reversed(range(count)):
            demand, earned = stretch(int(stretches[review]), level)
            worth = earned + _expected_after(value[level], demand)
            is_better = worth >= best - TIE * np.abs(worth)
            best = np.where(is_better, worth, best)
            choice[is_better] = level
            value[level] = best
            choices[review, level] = choice
        if not markdowns_only:
            value[:] = best
            choices[review] = choice
    choices[..., 0] = choices[..., 1]  # with nothing left the choice does not matter
    return Calendar(choices), float(value[0, stock])


def _expected_after(value: Array, demand: ReviewDemand) -> Array:
    """Return E[V(max(y - D, 0))] for each y, where V(0) = 0."""
    expected = np.zeros(len(value))
    left = len(value) - demand.least
    if left > 0:
        expected[demand.least :] = np.convolve(value[:left], demand.probabilities[:left])[:left]
    return expected


def follow_calendar(
    calendar: Calendar, levels: DiscountLevels, stretches: Array, stock: int
) -> CalendarPath:
    """Carry any calendar forward through a season, which need not be the one it was made for."""
    reviews, count, listed = calendar.choices.shape
    by_stock = np.zeros((reviews + 1, stock + 1))
    by_stock[0, stock] = 1.0
    in_use = np.zeros((reviews, count))
    earnings = 0.0
    # The states that are reached with stock left, and their chances.
    in_force = np.zeros(1, dtype=np.intp)
    left = np.array([stock])
    probability = np.ones(1)
    for review, periods in enumerate(stretches.tolist()):
        chosen = calendar.choices[review, in_force, np.minimum(left, listed - 1)]
        parts = [(in_force[:0], left[:0], probability[:0])]
        for level in np.unique(chosen).tolist():
            is_chosen = chosen == level
            demand = demand_of(periods, float(levels.sale[level]))
            in_use[review, level] = probability[is_chosen].sum()
            earnings += levels.earnings[level] * (
                probability[is_chosen] @ demand.periods_in_stock(left[is_chosen])
            )
            after, probability_after = _stock_after_demand(
                left[is_chosen], probability[is_chosen], demand
            )
            parts.append((np.full(len(after), level), after, probability_after))
        in_force, left, probability = map(np.concatenate, zip(*parts, strict=True))
        by_stock[review + 1] = np.bincount(left, probability, minlength=stock + 1)
        by_stock[review + 1, 0] = max(1 - probability.sum(), 0.0)
    return CalendarPath(float(earnings), by_stock, in_use)


def _stock_after_demand(
    stock: Array, probability: Array, demand: ReviewDemand
) -> tuple[Array, Array]:
    """Return the positive stocks that demand can leave, and their probabilities."""
    most = int(stock.max())
    spread = np.convolve(np.bincount(most - stock, probability), demand.probabilities)
    after = most - demand.least - np.arange(len(spread))
    is_kept = (after > 0) & (spread > UNREACHED)
    return after[is_kept], spread[is_kept]
