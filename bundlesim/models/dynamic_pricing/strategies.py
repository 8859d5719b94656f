"""The discount strategies of Section 3.5, from which column names and report labels are derived."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.market import Market, RegularTerms


class Timing(NamedTuple):
    """When a discount may change."""

    letter: str
    adjective: str
    phrase: str
    """The words that follow "discount the pair" in a sentence."""


FIXED = Timing("S", "fixed", "all season")
DYNAMIC = Timing("D", "dynamic", "as time and stock run down")

OwnSolver = Callable[[Market, RegularTerms], tuple[Array, float]]
"""For a single instance: the best discounts, laid out as in a `Policy`, and their revenue."""


@dataclass(frozen=True)
class Strategy:
    """When a discount changes, what it comes off, and who gets it."""

    timing: Timing
    bundle: bool
    targeted: bool
    solver: OwnSolver | None = None
    """None for the eight of Section 3.5, which are solved together."""

    @property
    def dynamic(self) -> bool:
        """Whether its discount can change within a season."""
        return self.timing != FIXED

    @property
    def label(self) -> str:
        """The dissertation's three-field name, such as D/B/NT."""
        what = "B" if self.bundle else "I"
        who = "T" if self.targeted else "NT"
        return f"{self.timing.letter}/{what}/{who}"

    @property
    def suffix(self) -> str:
        """The suffix of the strategy's result columns, such as d_b_nt."""
        return self.label.lower().replace("/", "_")

    @property
    def short_name(self) -> str:
        """A name in words, such as "dynamic targeted bundle"."""
        words = [self.timing.adjective]
        if self.targeted:
            words.append("targeted")
        if self.bundle:
            words.append("bundle")
        return " ".join(words)

    @property
    def in_words(self) -> str:
        """A description, such as "a dynamic discount on the bundle, set by segment"."""
        what = "bundle" if self.bundle else "primary product"
        who = "set by segment" if self.targeted else "the same for all"
        return f"a {self.timing.adjective} discount on the {what}, {who}"

    @property
    def complexity(self) -> tuple[int, bool]:
        """A key that sorts simpler strategies first."""
        return self.dynamic + self.targeted + self.bundle, self.dynamic

    def includes(self, other: "Strategy") -> bool:
        """Return whether every policy of `other` is known to be a policy of this strategy."""
        if self.solver or other.solver:
            return self == other
        is_freer = self.dynamic >= other.dynamic and self.targeted >= other.targeted
        return is_freer and self.bundle == other.bundle


STRATEGIES = (
    Strategy(FIXED, bundle=False, targeted=False),
    Strategy(FIXED, bundle=False, targeted=True),
    Strategy(DYNAMIC, bundle=False, targeted=False),
    Strategy(DYNAMIC, bundle=False, targeted=True),
    Strategy(FIXED, bundle=True, targeted=False),
    Strategy(FIXED, bundle=True, targeted=True),
    Strategy(DYNAMIC, bundle=True, targeted=False),
    Strategy(DYNAMIC, bundle=True, targeted=True),
)
FIXED_STRATEGIES = tuple(strategy for strategy in STRATEGIES if not strategy.dynamic)
SINGLE_PRICE = Strategy(FIXED, bundle=False, targeted=False)
FIXED_BUNDLE = Strategy(FIXED, bundle=True, targeted=False)
