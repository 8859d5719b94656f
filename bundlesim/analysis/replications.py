"""Means over replications, and confidence intervals of a mean.

An instance that lacks a value in any replication is left out altogether. Averaging its remaining
replications would bias the mean and break the pairing by common random numbers.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bundlesim.models.arrays import Array

CONFIDENCE = 0.95
LEFT_OUT = "An instance is left out altogether if any of its replications has no value."


def instance_means(chunk: pd.DataFrame, measures: Sequence[str], replications: int) -> pd.DataFrame:
    """Reduce a chunk to one row per instance, with each of the measures averaged."""
    if replications == 1:
        return chunk
    statuses = chunk["status"].to_numpy(object).reshape(-1, replications)
    first_unsolved = (statuses != "ok").argmax(axis=1)
    means = {
        name: chunk[name].to_numpy().reshape(-1, replications).mean(axis=1) for name in measures
    }
    rows = chunk.iloc[::replications].assign(
        status=statuses[np.arange(len(statuses)), first_unsolved], **means
    )
    return rows.set_axis(rows.index // replications)


def half_width(standard_error: ArrayLike, observations: ArrayLike) -> Array:
    """Return the half-width of the 95% Student-t interval of a mean, or NaN for one observation.

    >>> float(half_width(1.0, 10).round(3))
    2.262
    """
    freedom = np.asarray(observations, dtype=float) - 1
    return np.asarray(scipy.stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * np.asarray(standard_error))


def observations_note(replications: int) -> str:
    """Say what the observations behind a standard error or an interval are."""
    if replications > 1:
        return f"The observations are the means within each of {replications:,} replications."
    return "The observations are the instances, which is valid only if they are a random sample."
