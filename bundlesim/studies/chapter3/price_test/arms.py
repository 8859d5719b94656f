"""The rows of a price test: what visitors bought at several sets of prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.price_tests.mixtures import Arms

ONE_PRODUCT = ("primary_price", "customers", "primary_only")
PRICES = ("primary_price", "secondary_price", "bundle_price")
PURCHASES = ("primary_only", "secondary_only", "both")
COLUMNS = (*PRICES, "customers", *PURCHASES)


class Arm(NamedTuple):
    """One set of prices, for one segment or for everyone. A price of 0 stands for none."""

    segment: str
    primary_price: float
    secondary_price: float
    bundle_price: float
    customers: int
    primary_only: int
    secondary_only: int
    both: int

    @property
    def prices(self) -> tuple[float, float, float]:
        """The primary price, the secondary price, and the price of both with any bundle offer."""
        apart = self.primary_price + self.secondary_price
        return self.primary_price, self.secondary_price, self.bundle_price or apart

    @property
    def buyers(self) -> int:
        """The number of customers who bought anything."""
        return self.primary_only + self.secondary_only + self.both


def prices_of(arms: Sequence[Arm]) -> Arms:
    """Return the arms' prices in the form that the fit takes."""
    return Arms(*np.array([arm.prices for arm in arms]).T)


def counts_of(arms: Sequence[Arm]) -> Array:
    """Return the counts of each outcome, (arms, 4), ending with no purchase."""
    return np.array(
        [
            (arm.primary_only, arm.secondary_only, arm.both, arm.customers - arm.buyers)
            for arm in arms
        ]
    )


def pooled_arms(arms: Sequence[Arm]) -> tuple[Arm, ...]:
    """Sum the rows with equal segment and prices, and sort them for a repeatable fit."""
    totals: dict[tuple[str, float, float, float], Array] = {}
    for arm in arms:
        key = (arm.segment, arm.primary_price, arm.secondary_price, arm.bundle_price)
        totals[key] = totals.get(key, 0) + np.array(arm[len(key) :])
    return tuple(Arm(*key, *totals[key].tolist()) for key in sorted(totals) if totals[key].any())
