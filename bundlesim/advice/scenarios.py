"""The scenarios of an uncertain market, and the distribution of a plan's gain across them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.advice.gains import meaningful_gain
from bundlesim.analysis.sweep.effects import variance_share
from bundlesim.config.instances import Instances
from bundlesim.config.ranges import corners, sobol_places, values_at
from bundlesim.config.uncertain import Uncertain
from bundlesim.contract.advice import Plan
from bundlesim.contract.parameters import BadInstance, Columns
from bundlesim.models.arrays import Array

BINS = 16
"""The number of bins into which a range is cut to estimate its share of the variance."""
NOISE = 1e-5
"""A loss below this fraction of today's value is treated as numerical noise."""
LITTLE = 0.2
"""A safer plan may give up this fraction of the mean gain, or `MIN_DIFFERENCE_PCT` if larger."""
MIN_DIFFERENCE_PCT = 0.1
Z_90 = 1.645
MODEL_ERROR_PCT = 1.0
"""The error, in points of gain, that refits miss because they share one distribution family."""


@dataclass(frozen=True)
class Scenarios:
    """Equally likely markets: drawn from the ranges, refitted to the data, or both."""

    columns: Columns
    drawn: Columns
    places: Array
    """The position of each draw in each range, from 0 to 1, with shape (draws, ranges)."""
    are_refits: bool = False
    are_updated: bool = False
    """Whether they were resampled by the likelihood of past sales."""

    def __len__(self) -> int:
        return len(self.places)


class ScenarioValues:
    """A cache of each plan's values in a set of scenarios."""

    def __init__(self, markets: Scenarios) -> None:
        self.markets = markets
        self._values: dict[Plan, Array] = {}

    def values(self, plan: Plan) -> Array:
        """Return the plan's value in each scenario."""
        if plan not in self._values:
            self._values[plan] = plan.value_in(self.markets.columns)
        return self._values[plan]


@dataclass(frozen=True, kw_only=True)
class GainDistribution:
    """The distribution of one plan's percent gain over today's prices across the scenarios."""

    plan: Plan
    gains: Array
    """The gain in each scenario, which is NaN where today's prices earn nothing."""
    added: Array
    """The gain in each scenario as an amount."""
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

    markets: Scenarios
    today: Array
    own: GainDistribution
    rivals: Sequence[GainDistribution]
    safer: GainDistribution | None
    drivers: Mapping[str, float]
    """Each uncertain parameter's share of the variance of the gain, largest first."""
    repriced: GainDistribution | None
    """The gains of the recommended plan, if it changes the regular prices."""

    @property
    def expected_gain_pct(self) -> float:
        """The percent by which the plan's mean value exceeds the mean value of today's prices."""
        return self.expected_gain_of(self.own)

    def expected_gain_of(self, spread: GainDistribution) -> float:
        """Return the percent by which any plan's mean value exceeds that of today's prices."""
        return meaningful_gain(float((self.today + spread.added).mean()), float(self.today.mean()))

    def interval_around(self, gain_pct: float) -> tuple[float, float]:
        """Return a 90% interval of the gain from the refits, widened for model error."""
        if not self.own.added.any():
            return 0.0, 0.0
        reach = np.maximum([gain_pct - self.own.low, self.own.high - gain_pct], 0.0)
        below, above = np.hypot(reach, Z_90 * MODEL_ERROR_PCT).tolist()
        return max(gain_pct - below, min(self.own.low, -100.0)), gain_pct + above


def with_refits(markets: Scenarios | None, instance: Columns, refits: Columns) -> Scenarios | None:
    """Assign the refits to the scenarios in turn. With no scenarios, each refit is one."""
    if not refits:
        return markets
    count = len(next(iter(refits.values())))
    if markets is None:
        repeated = {name: values.repeat(count) for name, values in instance.items()}
        markets = Scenarios(repeated, {}, np.empty((count, 0)))
    in_turn = {name: values[np.arange(len(markets)) % count] for name, values in refits.items()}
    return replace(markets, columns=markets.columns | in_turn, are_refits=True)


def draw_scenarios(instances: Instances, uncertain: Uncertain) -> Scenarios:
    """Draw scenarios by a scrambled Sobol sample, and refuse ranges that leave the model."""

    def markets_at(places: Array) -> Scenarios:
        drawn = values_at(uncertain.ranges, places)
        try:
            return Scenarios(instances.varied(drawn), drawn, places)
        except BadInstance as error:
            values = ", ".join(f"{name} = {drawn[name][error.row]:.6g}" for name in drawn)
            problem = f"the ranges reach {values}, where {error}, or narrow the ranges"
            raise instances.config.document.error(("uncertain",), problem) from None

    count = len(uncertain.ranges)
    markets_at(corners(count))
    return markets_at(sobol_places(count, uncertain.draws, uncertain.seed))


def resampled(scenarios: Scenarios, log_likelihood: Array, count: int, seed: int) -> Scenarios:
    """Draw `count` scenarios in proportion to their likelihood, by systematic resampling."""
    random = np.random.default_rng(seed)
    cumulative = np.exp(log_likelihood - log_likelihood.max()).cumsum()
    positions = (np.arange(count) + random.random()) / count * cumulative[-1]
    rows = random.permutation(cumulative.searchsorted(positions))
    return Scenarios(
        {name: values[rows] for name, values in scenarios.columns.items()},
        {name: values[rows] for name, values in scenarios.drawn.items()},
        scenarios.places[rows],
        are_updated=True,
    )


def robustness_of(
    valuer: ScenarioValues, today: Plan, plan: Plan, rivals: Sequence[Plan], repriced: Plan | None
) -> Robustness:
    """Compare a plan and its rivals with today's prices in each scenario."""
    markets = valuer.markets
    base = valuer.values(today)
    own = _gain_distribution(plan, valuer, base)
    has_percent = bool(np.isfinite(own.gains).any())
    others = [_gain_distribution(rival, valuer, base) for rival in rivals] if has_percent else []
    outcome = own.gains if has_percent else own.added
    shares = {
        name: variance_share(outcome, (place * BINS).astype(int))
        for name, place in zip(markets.drawn, markets.places.T, strict=True)
    }
    with_new_prices = None
    if repriced and has_percent:
        with_new_prices = own if repriced is plan else _gain_distribution(repriced, valuer, base)
    return Robustness(
        markets=markets,
        today=base,
        own=own,
        rivals=others,
        safer=_safer_rival(own, others),
        drivers=dict(sorted(shares.items(), key=lambda item: -item[1])),
        repriced=with_new_prices,
    )


def _gain_distribution(plan: Plan, valuer: ScenarioValues, today: Array) -> GainDistribution:
    value = valuer.values(plan)
    gains = meaningful_gain(value, today)
    known = gains[np.isfinite(gains)] if np.isfinite(gains).any() else np.full(1, np.nan)
    low, median, high = np.percentile(known, [5, 50, 95]).tolist()
    return GainDistribution(
        plan=plan,
        gains=gains,
        added=value - today,
        mean=float(known.mean()),
        low=low,
        median=median,
        high=high,
        share_losing=float(np.mean(value - today < -NOISE * np.abs(today))),
    )


def _safer_rival(
    own: GainDistribution, rivals: Sequence[GainDistribution]
) -> GainDistribution | None:
    """Return a rival whose 5th percentile improves by more than its mean falls, if any."""
    best = None
    best_margin = 0.0
    for rival in rivals:
        given_up = own.mean - rival.mean
        saved = rival.low - own.low
        is_cheap = given_up <= max(LITTLE * abs(own.mean), MIN_DIFFERENCE_PCT)
        if is_cheap and saved >= MIN_DIFFERENCE_PCT and saved - given_up > best_margin:
            best = rival
            best_margin = saved - given_up
    return best
