"""The key `price_test`: a table of what visitors bought at several sets of prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import model_serializer, model_validator

from bundlesim.contract.blocks import Block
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
        """The last is what the pair costs, with or without an offer."""
        apart = self.primary_price + self.secondary_price
        return self.primary_price, self.secondary_price, self.bundle_price or apart

    @property
    def buyers(self) -> int:
        """Of anything."""
        return self.primary_only + self.secondary_only + self.both


class PriceTest(Block):
    """Rows with the same segment and prices are added up."""

    arms: tuple[Arm, ...]

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: object) -> dict[str, object]:
        # Only here, so that a worker does not load pandas, which reading a table needs.
        from bundlesim.studies.chapter3.price_test.reading import read_arms

        return {"arms": read_arms(data)}

    @model_serializer
    def _as_rows(self) -> list[dict[str, object]]:
        """A manifest records the test itself, not where it was."""
        columns = list(COLUMNS if self.has_two_products else ONE_PRODUCT)
        if self.labels != [""]:
            columns.insert(0, "segment")
        return [{name: getattr(arm, name) for name in columns} for arm in self.arms]

    @property
    def has_two_products(self) -> bool:
        """False if it has no secondary price."""
        return self.arms[0].secondary_price > 0

    @property
    def labels(self) -> list[str]:
        """Of its segments, or one that is empty."""
        return list(dict.fromkeys(arm.segment for arm in self.arms))

    @property
    def customers(self) -> int:
        """In all."""
        return sum(arm.customers for arm in self.arms)

    @property
    def pooled(self) -> tuple[Arm, ...]:
        """With the segments added up."""
        return added_up([arm._replace(segment="") for arm in self.arms])


def prices_of(arms: Sequence[Arm]) -> Arms:
    """As the fit takes them."""
    return Arms(*np.array([arm.prices for arm in arms]).T)


def counts_of(arms: Sequence[Arm]) -> Array:
    """Of each outcome in each arm: (arms, 4), with those who bought nothing last."""
    return np.array(
        [
            (arm.primary_only, arm.secondary_only, arm.both, arm.customers - arm.buyers)
            for arm in arms
        ]
    )


def added_up(arms: Sequence[Arm]) -> tuple[Arm, ...]:
    """In a fixed order, so that the order of the rows cannot change the fit."""
    totals: dict[tuple[str, float, float, float], Array] = {}
    for arm in arms:
        key = (arm.segment, arm.primary_price, arm.secondary_price, arm.bundle_price)
        totals[key] = totals.get(key, 0) + np.array(arm[len(key) :])
    return tuple(Arm(*key, *totals[key].tolist()) for key in sorted(totals) if totals[key].any())
