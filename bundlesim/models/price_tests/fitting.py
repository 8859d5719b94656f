"""Valuations fitted to a randomised price test.

Each arm is multinomial, with the chances of `mixtures`. The fit maximises the log-likelihood plus
normal log-priors by damped Fisher scoring. The priors keep the classes of a product near each other
where the test says little.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from bundlesim.models.arrays import Array
from bundlesim.models.price_tests.mixtures import (
    CLASSES,
    Arms,
    Mixtures,
    Thresholds,
    class_probabilities,
)

SPREAD_RANGE = (0.02, 2.5)

# The priors, as standard deviations. Medians and spreads are in logarithms.
SHARED_MEDIAN = 0.7
OWN_MEDIAN = 0.5
USUAL_SPREAD = 0.4
SHARED_SPREAD = 0.6
OWN_SPREAD = 0.3
LOG_WEIGHT = 1.0
BUYERS_LOGIT = 3.0

START_OFFSETS = (0.25, 0.6)
"""How far apart the classes' log medians start. Each is tried aligned and opposed."""
NUDGE = 1e-5
MOST_STEPS = 80
SETTLED = 1e-4
"""A gain in log-likelihood that changes no advice."""
LONGEST_STEP = 1.0
LEAST_CHANCE = 1e-12

MISFIT_LEVEL = 0.01
HARMLESS_DEVIANCE = 0.002
"""The tolerated deviance per buyer. A huge test would otherwise reject any useful model."""


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The best mixture for one test."""

    mixture: Mixtures
    log_likelihood: float
    """The log-likelihood, without the multinomial constant."""
    deviance: float
    freedom: float
    """The test's degrees of freedom, less the effective number of parameters."""


class _Prior(NamedTuple):
    mean: Array
    precision: Array


def fit_test(arms: Arms, counts: Array) -> Fit:
    """Fit a mixture to `counts` (arms, 4): the three kinds of purchase, and then no purchase."""
    prior = _build_prior(arms)
    starts = _starting_vectors(arms, counts, prior)
    climbs = [
        _maximise_posterior(
            Mixtures(is_weibull=is_weibull, products=arms.products, vectors=starts), arms, counts
        )
        for is_weibull in (True, False)
    ]
    mixtures, heights = max(climbs, key=lambda climb: climb[1].max())
    best = replace(mixtures, vectors=mixtures.vectors[[heights.argmax()]])

    log_likelihood = float(_log_likelihood(best.probabilities(arms), counts)[0])
    saturated = scipy.special.xlogy(counts, counts / counts.sum(axis=1, keepdims=True)).sum()
    information = _score_and_information(best, Thresholds(arms), counts)[1][0]
    parameters = np.trace(np.linalg.solve(information + prior.precision, information))
    cells = len(counts) * (3 if arms.products == 2 else 1)
    return Fit(
        mixture=best,
        log_likelihood=log_likelihood,
        deviance=2 * (float(saturated) - log_likelihood),
        freedom=float(cells - parameters),
    )


def refits(fit: Fit, arms: Arms, counts: Array, count: int, seed: int) -> Mixtures:
    """Draw scenarios by refitting to perturbed counts and priors.

    Perturbing the prior keeps the uncertainty about prices that were not tested, as a posterior
    would.
    """
    prior = _build_prior(arms)
    random = np.random.default_rng([seed, 1])
    spread = np.linalg.cholesky(np.linalg.inv(prior.precision))
    shifts = random.standard_normal((count, len(spread))) @ spread.T
    starts = replace(fit.mixture, vectors=fit.mixture.vectors.repeat(count, axis=0))
    resampled = plausible_counts(counts, arms.products, count, seed)
    return _maximise_posterior(starts, arms, resampled, shifts)[0]


def plausible_counts(counts: Array, products: int, draws: int, seed: int) -> Array:
    """Draw counts by a Bayesian bootstrap with Jeffreys's prior, so that zeros vary too."""
    can_happen = [1, products - 1, products - 1, 1]
    weights = np.random.default_rng(seed).gamma(counts + 0.5, size=(draws, *counts.shape))
    weights *= can_happen
    return np.asarray(weights * (counts.sum(axis=-1) / weights.sum(axis=-1))[..., None])


def is_misfit(deviance: float, freedom: float, buyers: int) -> bool:
    """Return whether the model is rejected by a margin that matters for pricing."""
    freedom = max(freedom, 1.0)
    is_rejected = scipy.special.chdtrc(freedom, deviance) < MISFIT_LEVEL
    return bool(is_rejected and deviance - freedom > HARMLESS_DEVIANCE * buyers)


def _append_no_purchase(probabilities: Array) -> Array:
    nothing = 1 - probabilities.sum(axis=-1, keepdims=True)
    return np.concatenate([probabilities, nothing], axis=-1).clip(min=LEAST_CHANCE)


def _log_likelihood(probabilities: Array, counts: Array) -> Array:
    return np.asarray((counts * np.log(_append_no_purchase(probabilities))).sum(axis=(-2, -1)))


def _build_prior(arms: Arms) -> _Prior:
    def related(shared: float, own: float) -> Array:
        return shared**2 + own**2 * np.eye(CLASSES)

    means = []
    blocks = []
    for prices in arms[: arms.products]:
        means += [np.log(prices).mean()] * CLASSES + [np.log(USUAL_SPREAD)] * CLASSES
        blocks += [related(SHARED_MEDIAN, OWN_MEDIAN), related(SHARED_SPREAD, OWN_SPREAD)]
    blocks.append(related(0.0, LOG_WEIGHT))
    covariance = BUYERS_LOGIT**2 * np.eye(CLASSES * len(blocks) + 1)
    for index, block in enumerate(blocks):
        place = slice(CLASSES * index, CLASSES * (index + 1))
        covariance[place, place] = block
    return _Prior(np.array(means + [0.0] * (CLASSES + 1)), np.linalg.inv(covariance))


def _starting_vectors(arms: Arms, counts: Array, prior: _Prior) -> Array:
    most_buying = (counts[:, :3].sum(axis=1) / counts.sum(axis=1)).max()
    starts = []
    for offset in START_OFFSETS:
        for direction in (1, -1)[: arms.products]:
            start = prior.mean.copy()
            start[:CLASSES] += np.linspace(-offset, offset, CLASSES)
            if arms.products == 2:
                start[2 * CLASSES : 3 * CLASSES] += direction * np.linspace(
                    -offset, offset, CLASSES
                )
            start[-1] = scipy.special.logit(np.clip(1.2 * most_buying, 1e-9, 0.95))
            starts.append(start)
    return np.array(starts)


def _score_and_information(
    mixtures: Mixtures, thresholds: Thresholds, counts: Array
) -> tuple[Array, Array]:
    """Return the score and the Fisher information matrix of each market."""
    payers = [mixtures.payers(product, thresholds) for product in range(mixtures.products)]
    by_class = class_probabilities(payers, thresholds)
    buyers = mixtures.buyers[:, None, None, None]
    shares = mixtures.weights[:, :, None, None] * buyers
    probabilities = (shares * by_class).sum(axis=1, keepdims=True)
    slopes = []
    # A class's chances depend on its own parameters alone, so all classes are nudged at once.
    for product in range(mixtures.products):
        for median_or_spread in (0, 1):
            nudged = replace(mixtures, vectors=mixtures.vectors.copy())
            nudged.shapes[:, product, median_or_spread] += NUDGE
            nudged_payers = payers.copy()
            nudged_payers[product] = nudged.payers(product, thresholds)
            slopes.append(
                shares * (class_probabilities(nudged_payers, thresholds) - by_class) / NUDGE
            )
    slopes.append(shares * (by_class - probabilities / buyers))
    slopes.append(probabilities * (1 - buyers))
    slope = np.concatenate(slopes, axis=1)
    slope = np.concatenate([slope, -slope.sum(axis=-1, keepdims=True)], axis=-1)

    every = _append_no_purchase(probabilities)
    counts = np.broadcast_to(counts, every[:, 0].shape)[:, None]
    score = (slope * counts / every).sum(axis=(2, 3))
    scaled = slope * np.sqrt(counts.sum(axis=-1, keepdims=True) / every)
    flat = scaled.reshape(*score.shape, -1)
    return score, np.einsum("mic,mjc->mij", flat, flat)


def _maximise_posterior(
    mixtures: Mixtures, arms: Arms, counts: Array, shifts: Array | float = 0.0
) -> tuple[Mixtures, Array]:
    """Maximise each market's log-posterior locally, and return the markets and their maxima.

    Each may have its own counts, and its own shift of the prior's mean.
    """
    prior = _build_prior(arms)
    thresholds = Thresholds(arms)
    vectors = mixtures.vectors.copy()
    counts = np.broadcast_to(counts, (len(vectors), *counts.shape[-2:]))

    means = np.broadcast_to(prior.mean + shifts, vectors.shape)

    def height_of(trial: Mixtures, rows: Array) -> Array:
        away = trial.vectors - means[rows]
        penalty = np.einsum("mi,ij,mj->m", away, prior.precision, away) / 2
        return np.asarray(
            _log_likelihood(trial.probabilities_at(thresholds), counts[rows]) - penalty
        )

    rows = np.arange(len(vectors))
    heights = height_of(mixtures, rows)
    damping = np.ones(len(rows))
    for _ in range(MOST_STEPS):
        here = replace(mixtures, vectors=vectors[rows])
        score, information = _score_and_information(here, thresholds, counts[rows])
        score -= np.einsum("ij,mj->mi", prior.precision, here.vectors - means[rows])
        curvature = information + prior.precision * (1 + damping[rows, None, None])
        step = np.linalg.solve(curvature, score[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
        trial = replace(mixtures, vectors=here.vectors + step)
        trial.shapes[:, :, 1] = trial.shapes[:, :, 1].clip(*np.log(SPREAD_RANGE))

        gain = height_of(trial, rows) - heights[rows]
        is_better = gain > 0
        vectors[rows[is_better]] = trial.vectors[is_better]
        heights[rows[is_better]] += gain[is_better]
        damping[rows] *= np.where(is_better, 1 / 3, 8)
        rows = rows[~(np.abs(gain) < SETTLED)]
        if not rows.size:
            break
    return replace(mixtures, vectors=vectors), heights
