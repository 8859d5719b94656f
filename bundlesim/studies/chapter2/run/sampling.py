"""The product pairs of Section 2.5.1."""

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from bundlesim.contract.solver import BaseRows
from bundlesim.models.arrays import Array
from bundlesim.models.trade_promotion.regular import WholesaleProduct, regular_terms
from bundlesim.studies.chapter2.run.options import DRAWN, ROLES, PairDistribution, Sample

MOST_DRAWS_PER_ROUND = 2048
DRAWS_PER_PAIR = 32
"""The draws per wanted pair in a round. The size of a round does not affect the sample."""
HOPELESS_AFTER = 20_000
LEAST_ACCEPTANCE = 0.001
CAUSES = ("accepted", "unprofitable", "price_ratio", "demand_ratio")


def draw_pairs(sample: Sample, seed: int, holding_rates: Array) -> BaseRows:
    """Draw product pairs by rejection sampling, with a separate random stream per distribution."""
    return _draw_pairs(sample.model_dump_json(), seed, tuple(np.unique(holding_rates).tolist()))


@lru_cache(maxsize=1)  # a replication asks for the same sample under every reading
def _draw_pairs(sample_json: str, seed: int, holding_rates: tuple[float, ...]) -> BaseRows:
    sample = Sample.model_validate_json(sample_json)
    streams = np.random.SeedSequence(seed).spawn(len(sample.distributions))
    drawn = []
    counts = {}
    for (name, distribution), stream in zip(sample.distributions.items(), streams, strict=True):
        random = np.random.default_rng(stream)
        pairs, counts[name] = _draw_accepted_pairs(
            name, distribution, sample, random, holding_rates
        )
        drawn.append(pairs)
    pairs = np.concatenate(drawn)
    names = np.repeat(np.array(list(sample.distributions), dtype=object), sample.per_distribution)
    copies = 2 if sample.mirror else 1
    columns = {
        "distribution": np.tile(names, copies),
        "pair": np.arange(1, copies * len(pairs) + 1),
        "mirrored": np.arange(copies * len(pairs)) >= len(pairs),
    }
    pairs = np.concatenate([pairs, pairs[:, ::-1]][:copies])
    for side, role in enumerate(ROLES):
        for index, parameter in enumerate(DRAWN):
            columns[f"{role}_{parameter.name}"] = pairs[:, side, index].copy()
    return BaseRows(columns, sampling=counts)


def _draw_accepted_pairs(
    name: str,
    distribution: PairDistribution,
    sample: Sample,
    random: np.random.Generator,
    holding_rates: tuple[float, ...],
) -> tuple[Array, dict[str, int]]:
    """Return the accepted pairs (count, 2, parameters), and the number of draws by outcome."""
    ranges = [[getattr(getattr(distribution, role), p.name) for p in DRAWN] for role in ROLES]
    low, high = np.moveaxis(np.array(ranges), -1, 0)
    kept = []
    counts = Counter(dict.fromkeys(CAUSES, 0))
    while (wanted := sample.per_distribution - counts["accepted"]) > 0:
        size = min(DRAWS_PER_PAIR * wanted + counts.total(), MOST_DRAWS_PER_ROUND)
        draws = low + (high - low) * random.random((size, *low.shape))
        cause = _classify_draws(draws, sample, holding_rates)
        used = np.cumsum(cause == 0).searchsorted(wanted) + 1
        kept.append(draws[:used][cause[:used] == 0])
        counts.update(CAUSES[index] for index in cause[:used])
        if counts.total() >= HOPELESS_AFTER and counts["accepted"] < (
            LEAST_ACCEPTANCE * counts.total()
        ):
            outcomes = ", ".join(f"{cause} {count:,}" for cause, count in counts.items())
            raise ValueError(
                f"{name} is almost never accepted ({outcomes}). Change its ranges, or raise "
                "max_log_ratio"
            )
    return np.concatenate(kept), {"drawn": counts.total(), **counts}


def _classify_draws(draws: Array, sample: Sample, holding_rates: tuple[float, ...]) -> Array:
    """Return each draw's outcome as an index into `CAUSES`.

    A pair must pass under both wholesale rules and at every holding rate of the grid, so that the
    same pairs serve every reading and scenario.
    """
    cause = np.zeros(len(draws), dtype=int)
    for rate in holding_rates:
        for fixed_point in (True, False):
            rows = np.flatnonzero(cause == 0)
            products = WholesaleProduct(
                holding_rate=np.full(2 * len(rows), rate),
                fixed_wholesale_price=np.full(2 * len(rows), math.nan),
                **{
                    parameter.name: draws[rows, :, index].ravel()
                    for index, parameter in enumerate(DRAWN)
                },
            )
            terms = regular_terms(products, fixed_point)
            unprofitable = ~terms.is_profitable.reshape(-1, 2).all(axis=1)
            outside = [
                np.abs(np.log(level[::2] / level[1::2])) > sample.max_log_ratio
                for level in (terms.retail_price, terms.demand)
            ]
            rejected = [unprofitable & sample.reject_unprofitable, *outside]
            cause[rows] = np.select(rejected, [1, 2, 3])
    return cause
