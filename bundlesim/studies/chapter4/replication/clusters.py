"""The clusters of Section 4.4."""

import numpy as np

from bundlesim.models.arrays import Array

THETA_CLUSTERS = ("H+", "M+", "O", "M-", "H-")
MARKET_CLUSTERS = ("D_High", "D_Low", "S_Low", "S_High")
UNDEFINED = "Undefined"


def theta_cluster(complementarity: Array) -> Array:
    """Return each θ's cluster. The edges lie midway between the chapter's groups of θ."""
    above = [complementarity > edge for edge in (0.65, 0.25, -0.25, -0.65)]
    return np.select(above, THETA_CLUSTERS[:-1], THETA_CLUSTERS[-1])


def market_cluster(similarity: Array) -> Array:
    """Cluster by ≤ 0.5, (0.5, 1], (1, 1.5) and ≥ 1.5, which alone give the printed shares."""
    inside = [similarity <= 0.5, similarity <= 1, similarity < 1.5, similarity >= 1.5]
    return np.select(inside, MARKET_CLUSTERS, UNDEFINED)
