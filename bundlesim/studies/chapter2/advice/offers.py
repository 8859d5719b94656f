"""Every one-time offer that the seller could make from given wholesale prices."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.studies.chapter2.run.options import ROLES, Chapter2Options, TradeSolveOptions
from bundlesim.studies.chapter2.run.solver import SOLVER

OVER_THE_CAP = "over the cap"


class Wholesale(NamedTuple):
    """The regular wholesale prices [w]."""

    target: float
    secondary: float

    @classmethod
    def of(cls, solved: Columns) -> "Wholesale":
        """Read the wholesale prices of a solved instance."""
        return cls(*(float(solved[f"{role}_wholesale_price"][0]) for role in ROLES))

    def fixed_in(self, markets: Columns) -> Columns:
        """Return a copy of the markets with these wholesale prices fixed."""
        count = len(markets["holding_rate"])
        prices = zip(ROLES, self, strict=True)
        return markets | {
            f"{role}_fixed_wholesale_price": np.full(count, price) for role, price in prices
        }


class TradeOffer(NamedTuple):
    """A discount on a number of units of the target product and, in a bundle, of the secondary."""

    units: tuple[int, ...]
    discount: float
    seller_profit: float


@dataclass(frozen=True)
class TradeOffers:
    """The offers that induce the buyer to place the desired large order."""

    wholesale: Wholesale
    seller_profit_regular: float
    individual: TradeOffer
    bundles: list[TradeOffer]
    """The bundles that the buyer accepts and the limits allow, best for the seller first."""
    compositions: pd.DataFrame
    """One solved row per composition in the same order, with a column `obstacle`."""

    @property
    def best(self) -> TradeOffer:
        """The seller's choice. The individual discount wins a tie."""
        return max([self.individual, *self.bundles[:1]], key=lambda offer: offer.seller_profit)


def offers_from(instance: Columns, settings: Settings[Chapter2Options]) -> TradeOffers:
    """Evaluate the individual discount and every bundle composition in lowest terms."""
    limits = settings.options.solve or TradeSolveOptions()
    sizes = range(1, limits.max_units + 1)
    pairs = [(first, second) for first in sizes for second in sizes if math.gcd(first, second) == 1]
    units = dict(zip(("target_units", "secondary_units"), np.array(pairs).T, strict=True))
    columns = {name: values.repeat(len(pairs)) for name, values in instance.items()}
    solved = SOLVER.solve(columns | units, settings)

    frame = pd.DataFrame(units | solved).drop(columns="reason")
    most_periods = limits.max_secondary_periods or np.inf
    obstacles = {
        "buyer declines": frame["buyer_profit_bundle"] < frame["buyer_profit_regular"],
        OVER_THE_CAP: frame["secondary_forward_buy_periods"] > most_periods,
        "no discount": frame["bundle_discount"] < 0,
    }
    frame["obstacle"] = np.select(list(obstacles.values()), list(obstacles), "")
    frame = frame.sort_values("seller_profit_bundle", ascending=False, kind="stable")

    wholesale = Wholesale.of(solved)
    cut = 1 - float(solved["individual_wholesale_price"][0]) / wholesale.target
    return TradeOffers(
        wholesale=wholesale,
        seller_profit_regular=float(solved["seller_profit_regular"][0]),
        individual=TradeOffer((1,), cut, float(solved["seller_profit_individual"][0])),
        bundles=[
            TradeOffer(
                (row["target_units"], row["secondary_units"]),
                row["bundle_discount"],
                row["seller_profit_bundle"],
            )
            for row in frame[frame["obstacle"] == ""].to_dict("records")
        ],
        compositions=frame.reset_index(drop=True),
    )
