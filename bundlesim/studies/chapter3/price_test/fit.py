"""A price test's fit, as the named segments of a market."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache

import numpy as np
import yaml
from pydantic import model_serializer, model_validator

from bundlesim.contract.blocks import ConfigBlock
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array
from bundlesim.models.price_tests.fitting import Fit, fit_test, is_misfit, refits
from bundlesim.models.price_tests.mixtures import CLASSES, Arms, Mixtures
from bundlesim.studies.chapter3.price_test.arms import (
    COLUMNS,
    ONE_PRODUCT,
    Arm,
    counts_of,
    pooled_arms,
    prices_of,
)
from bundlesim.studies.chapter3.valuations.segments import ROLES, Segment
from bundlesim.system.activity import log

BUYERS = "price_test.buyers"
"""The share of visitors who ever buy. It is a column only in the markets of the refits."""
REFITS = 60
SEED = 0
FEWEST_PAIRS = 8
HARDLY_EVER = 0.03
"""A product is an add-on if it sells alone at most this often relative to pairs."""
FIGURES = 8
"""The significant digits of the fitted market, so that a pasted copy gives the same advice."""


class PriceTest(ConfigBlock):
    """The key `price_test`. Rows with the same segment and prices are added up."""

    arms: tuple[Arm, ...]
    receipt: str

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: object) -> dict[str, object]:
        # Only here, so that a worker does not load pandas, which reading a table needs.
        from bundlesim.studies.chapter3.price_test.parsing import read_arms

        arms, receipt = read_arms(data)
        return {"arms": arms, "receipt": receipt}

    @model_serializer
    def _as_rows(self) -> list[dict[str, object]]:
        """Serialise the test's rows, so that a manifest records the data and not a path."""
        columns = list(COLUMNS if self.has_two_products else ONE_PRODUCT)
        if self.labels != [""]:
            columns.insert(0, "segment")
        return [{name: getattr(arm, name) for name in columns} for arm in self.arms]

    @property
    def has_two_products(self) -> bool:
        """Whether the test has a secondary price."""
        return self.arms[0].secondary_price > 0

    @property
    def labels(self) -> list[str]:
        """The names of the test's segments, or a single empty name if it has none."""
        return list(dict.fromkeys(arm.segment for arm in self.arms))

    @property
    def customers(self) -> int:
        """The total number of customers in the test."""
        return sum(arm.customers for arm in self.arms)

    @property
    def pooled(self) -> tuple[Arm, ...]:
        """The arms with all segments summed."""
        return pooled_arms([arm._replace(segment="") for arm in self.arms])


@dataclass(frozen=True, kw_only=True)
class Audience:
    """The customers with one segment label, whose demand is fitted separately."""

    label: str
    share: float
    """The audience's share of all visitors."""
    arms: tuple[Arm, ...]
    fit: Fit

    @cached_property
    def refits(self) -> Mixtures:
        """The fits to bootstrap resamples of the test."""
        return refits(self.fit, prices_of(self.arms), counts_of(self.arms), REFITS, SEED)

    @property
    def class_names(self) -> list[str]:
        """The names of the audience's latent classes as segments of the market."""
        return [f"{self.label} class {number + 1}".strip() for number in range(CLASSES)]


@dataclass(frozen=True)
class FittedMarket:
    """The market that is fitted to a whole price test."""

    test: PriceTest
    audiences: tuple[Audience, ...]

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood of the fit, without the multinomial constant."""
        return sum(audience.fit.log_likelihood for audience in self.audiences)

    @cached_property
    def add_on(self) -> int | None:
        """The index of a product that is bought with the other but hardly ever alone, if any."""
        *alone, both, _ = counts_of(self.test.arms).sum(axis=0).tolist()
        rarer = int(alone[1] <= alone[0])
        return rarer if both >= FEWEST_PAIRS and alone[rarer] <= HARDLY_EVER * both else None

    @property
    def is_misfit(self) -> bool:
        """Whether customers chose in some way that the model cannot describe."""
        return self.add_on is not None or is_misfit(
            deviance=sum(audience.fit.deviance for audience in self.audiences),
            freedom=sum(audience.fit.freedom for audience in self.audiences),
            buyers=sum(arm.buyers for arm in self.test.arms),
        )

    @cached_property
    def numbers(self) -> dict[str, float]:
        """The fitted market's parameters, keyed by their dotted names."""
        columns = self._mixture_columns([audience.fit.mixture for audience in self.audiences])
        return {name: float(f"{values[0]:.{FIGURES}g}") for name, values in columns.items()}

    @property
    def resampled_markets(self) -> Columns:
        """The market's parameters in each bootstrap refit, by their dotted names."""
        return self._mixture_columns([audience.refits for audience in self.audiences])

    @cached_property
    def segments(self) -> dict[str, Segment]:
        """A segment for each hidden class of each audience."""
        segments = {}
        for audience in self.audiences:
            mixture = audience.fit.mixture
            family = "weibull" if mixture.is_weibull else "lognormal"
            for name in audience.class_names:
                given: dict[str, object] = {"share": self.numbers[f"segments.{name}.share"]}
                for index, role in enumerate(ROLES[: mixture.products]):
                    keys = (field.name for field in fields(mixture.valuation(index)))
                    numbers = {key: self.numbers[f"segments.{name}.{role}.{key}"] for key in keys}
                    given[role] = {"distribution": family, **numbers}
                segments[name] = Segment.model_validate(given)
        return segments

    def probabilities(self, arms: Arms) -> Array:
        """Return a random visitor's purchase probabilities, with shape (arms, 3)."""
        parts = [
            audience.share * audience.fit.mixture.probabilities(arms)[0]
            for audience in self.audiences
        ]
        return np.asarray(np.sum(parts, axis=0))

    def as_config(self, arrival_probability: float) -> dict[str, object]:
        """Return the config keys that can replace `price_test`."""
        segments = {
            name: segment.model_dump(exclude_none=True) for name, segment in self.segments.items()
        }
        arrivals = arrival_probability * self.numbers[BUYERS]
        return {"grid": {"arrival_probability": arrivals}, "segments": segments}

    def as_yaml(self, arrival_probability: float) -> str:
        """Return the fitted market as YAML to paste into a config."""
        return (
            "# The market that was fitted to the price test. Paste it in place of price_test.\n"
            "# Those who never buy are taken out of arrival_probability. The classes are hidden:\n"
            "# no till can tell them apart, so do not target them.\n"
        ) + yaml.safe_dump(self.as_config(arrival_probability), sort_keys=False, allow_unicode=True)

    def _mixture_columns(self, mixtures: list[Mixtures]) -> Columns:
        pairs = list(zip(self.audiences, mixtures, strict=True))
        buyers = np.sum([audience.share * mixture.buyers for audience, mixture in pairs], axis=0)
        columns = {BUYERS: np.minimum(buyers, 1.0)}
        for audience, mixture in pairs:
            shares = mixture.weights * (audience.share * mixture.buyers / buyers)[:, None]
            for number, name in enumerate(audience.class_names):
                columns[f"segments.{name}.share"] = shares[:, number]
                for index, role in enumerate(ROLES[: mixture.products]):
                    for key, values in vars(mixture.valuation(index)).items():
                        columns[f"segments.{name}.{role}.{key}"] = values[number::CLASSES]
        return columns


@lru_cache(maxsize=8)
def fitted_to(test: PriceTest) -> FittedMarket:
    """Fit each audience by maximum a posteriori. The fit is deterministic."""
    log.info("Fitting the price test")
    audiences = []
    for label in test.labels:
        arms = tuple(arm for arm in test.arms if arm.segment == label)
        share = sum(arm.customers for arm in arms) / test.customers
        fit = fit_test(prices_of(arms), counts_of(arms))
        audiences.append(Audience(label=label, share=share, arms=arms, fit=fit))
    return FittedMarket(test, tuple(audiences))
