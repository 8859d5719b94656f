"""What a plan earns if the market is not quite as it was described."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from bundlesim.config.instances import Instances
from bundlesim.config.uncertain import Uncertain
from bundlesim.contract.advice import Plan
from bundlesim.contract.parameters import BadInstance, Columns
from bundlesim.models.arrays import Array
from bundlesim.models.gains import percent_gain
from bundlesim.reporting.sweep.effects import variance_share
from bundlesim.system.activity import log

BINS = 16
"""A doubt's range is cut into so many to measure its share of the variance."""
MOST_CORNERS = 10
"""With more doubts than this, their ends are checked one at a time and not in combination."""
NOISE = 1e-5
"""A smaller share of today's value is no loss."""
LITTLE = 0.2
"""A safer plan gives up at most this share of the mean gain, or `CLEARLY_PCT` if that is more."""
CLEARLY_PCT = 0.1


@dataclass(frozen=True)
class Markets:
    """Markets drawn from the ranges."""

    columns: Columns
    drawn: Columns
    places: Array
    """Each draw's place in each range, from 0 to 1: (draws, doubts)."""


@dataclass(frozen=True, kw_only=True)
class Spread:
    """One plan's gains over today's prices, in percent, across the markets."""

    plan: Plan
    gains: Array
    """NaN where today's prices earn nothing."""
    added: Array
    """The gains as amounts."""
    mean: float
    low: float
    """The 5th percentile."""
    median: float
    high: float
    """The 95th percentile."""
    share_losing: float


@dataclass(frozen=True, kw_only=True)
class Robustness:
    """A plan and its rivals, each held as it is in every market."""

    markets: Markets
    today: Array
    own: Spread
    rivals: Sequence[Spread]
    safer: Spread | None
    drivers: Mapping[str, float]
    """Each doubt's share of the variance of the gain, largest first."""
    repriced: Spread | None
    """Of the advice, if that changes the regular prices."""


def draw_markets(instances: Instances, uncertain: Uncertain) -> Markets:
    """A scrambled Sobol sample. Refuses ranges that reach a market which the model cannot take."""

    def markets_at(places: Array) -> Markets:
        doubts = uncertain.ranges.items()
        drawn = {name: doubt.at(places[:, index]) for index, (name, doubt) in enumerate(doubts)}
        try:
            return Markets(instances.varied(drawn), drawn, places)
        except BadInstance as error:
            values = ", ".join(f"{name} = {drawn[name][error.row]:.6g}" for name in drawn)
            problem = f"the ranges reach {values}, where {error}, or narrow the ranges"
            raise instances.config.document.error(("uncertain",), problem) from None

    count = len(uncertain.ranges)
    if count <= MOST_CORNERS:
        markets_at(np.array([*product((0.0, 1.0), repeat=count)]))
    else:
        markets_at(np.vstack([np.where(np.eye(count), end, 0.5) for end in (0.0, 1.0)]))
    sobol = scipy.stats.qmc.Sobol(count, seed=uncertain.seed)
    return markets_at(sobol.random_base2((uncertain.draws - 1).bit_length())[: uncertain.draws])


def robustness_of(
    markets: Markets, today: Plan, plan: Plan, rivals: Sequence[Plan], repriced: Plan | None
) -> Robustness:
    """Set each plan against today's prices in the same market."""
    log.info("Testing the doubts on %s markets", f"{len(markets.places):,}")
    base = today.value_in(markets.columns)
    own = _spread(plan, markets, base)
    has_percent = bool(np.isfinite(own.gains).any())
    others = [_spread(rival, markets, base) for rival in rivals] if has_percent else []
    outcome = own.gains if has_percent else own.added
    shares = {
        name: variance_share(outcome, (place * BINS).astype(int))
        for name, place in zip(markets.drawn, markets.places.T, strict=True)
    }
    with_new_prices = None
    if repriced and has_percent:
        with_new_prices = own if repriced is plan else _spread(repriced, markets, base)
    return Robustness(
        markets=markets,
        today=base,
        own=own,
        rivals=others,
        safer=_safer(own, others),
        drivers=dict(sorted(shares.items(), key=lambda item: -item[1])),
        repriced=with_new_prices,
    )


def _spread(plan: Plan, markets: Markets, today: Array) -> Spread:
    value = plan.value_in(markets.columns)
    gains = percent_gain(value, today)
    known = gains[np.isfinite(gains)] if np.isfinite(gains).any() else np.full(1, np.nan)
    low, median, high = np.percentile(known, [5, 50, 95]).tolist()
    return Spread(
        plan=plan,
        gains=gains,
        added=value - today,
        mean=float(known.mean()),
        low=low,
        median=median,
        high=high,
        share_losing=float(np.mean(value - today < -NOISE * np.abs(today))),
    )


def _safer(own: Spread, rivals: Sequence[Spread]) -> Spread | None:
    """The rival with the best bad case, if that is better by more than it gives up on average."""
    best = None
    best_margin = 0.0
    for rival in rivals:
        given_up = own.mean - rival.mean
        saved = rival.low - own.low
        is_cheap = given_up <= max(LITTLE * abs(own.mean), CLEARLY_PCT)
        if is_cheap and saved >= CLEARLY_PCT and saved - given_up > best_margin:
            best = rival
            best_margin = saved - given_up
    return best
