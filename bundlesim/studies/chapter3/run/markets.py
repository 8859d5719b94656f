"""Construction of the model's market from a batch's columns and the config's segments."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bundlesim.contract.parameters import (
    BadInstance,
    Columns,
    ParameterRange,
    ParameterSpec,
    require,
    share,
)
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.demand.rates import factor_for, scaled
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.valuations import Stretched, Valuation, Weibull
from bundlesim.models.price_tests.mixtures import CLASSES
from bundlesim.studies.chapter3.price_test.fit import BUYERS
from bundlesim.studies.chapter3.run.options import Chapter3Options, Observed
from bundlesim.studies.chapter3.valuations.segments import ROLES, Segment
from bundlesim.studies.shares import DIRECT, SUM_TOLERANCE, rebalanced

FACTORS = tuple(f"{role}_valuation_factor" for role in ROLES)
HIGH_THEN_LOW = {"primary": (0, 0, 1, 1), "secondary": (0, 1, 0, 1)}
SPREADS = {role: ParameterSpec(f"spread.{role}", 0.1, 10, is_factor=True) for role in ROLES}
PLAUSIBLE_SPREAD = (0.5, 2.0)
"""The default range of the factor on the guessed spread of the valuations."""


def share_columns(options: Chapter3Options) -> list[str]:
    """Return the column names of the segments' shares."""
    return [f"segments.{name}.share" for name in options.named_segments] or list(DIRECT)


def option_values(options: Chapter3Options) -> dict[str, tuple[ParameterSpec, float]]:
    """Return the numeric options under `segments` and `observed`, keyed by dotted name."""
    numbers = {}
    for name, segment in options.named_segments.items():
        numbers[f"segments.{name}.share"] = share(""), segment.share
        for role, given in segment.valuations.items():
            for parameter in given.family.parameters:
                value = given.numbers[parameter.name]
                numbers[f"segments.{name}.{role}.{parameter.name}"] = parameter, value
    for key, rate in (options.observed or Observed()).model_dump().items():
        numbers[f"observed.{key}"] = share(""), math.nan if rate is None else rate
    return {name: (replace(kind, name=name), value) for name, (kind, value) in numbers.items()}


def named_shares(columns: Columns, options: Chapter3Options) -> Columns:
    """Return the named segments' shares, rescaling the fixed ones so that all sum to 1."""
    names = share_columns(options) if options.named_segments else []
    varied = [name for name in names if name in columns]
    shares = {
        name: values
        for name, values in _valuation_parameters(columns, options).items()
        if name in names
    }
    if names and varied == names:
        is_whole = np.abs(sum(shares.values()) - 1) <= SUM_TOLERANCE
        require(is_whole, tuple(names), "the shares must sum to 1. Leave one out, to take the rest")
        return shares
    try:
        return rebalanced(shares, names, varied)
    except BadInstance as error:
        raise BadInstance(error.row, tuple(varied), str(error)) from None


def check_valuations(columns: Columns, options: Chapter3Options) -> None:
    """Check the valuations whose parameters vary between instances, or raise `BadInstance`."""
    values = _valuation_parameters(columns, options)
    for name, segment in options.named_segments.items():
        for role, given in segment.valuations.items():
            keys = {number: f"segments.{name}.{role}.{number}" for number in given.numbers}
            if varied := tuple(key for key in keys.values() if key in columns):
                try:
                    given.family.check({number: values[key] for number, key in keys.items()})
                except BadInstance as error:
                    raise BadInstance(error.row, varied, str(error)) from None


def observed_rates(columns: Columns, options: Chapter3Options) -> Columns:
    """Return the observed purchase rates by role, with NaN for instances that have none."""
    values = _valuation_parameters(columns, options)
    rates = {role: values[f"observed.{role}_rate"] for role in ROLES}
    return {role: rate for role, rate in rates.items() if not np.isnan(rate).all()}


def spread_ranges(instance: Columns, options: Chapter3Options) -> list[ParameterRange]:
    """Return a range for the spread of each product whose level an observed rate fixes."""
    return [
        ParameterRange(SPREADS[role], *PLAUSIBLE_SPREAD)
        for role in observed_rates(instance, options)
    ]


def build_market(columns: Columns, settings: Settings[Chapter3Options]) -> Market:
    """Build the model's market for a batch. A column with a dotted name overrides that option."""
    options = settings.options
    horizon = columns["horizon"].astype(int)
    values = _valuation_parameters(columns, options)

    def stock(units: Array) -> Array:
        """Replace an unlimited stock by one unit per period, which cannot run out."""
        return np.where(np.isnan(units), horizon, units).astype(int)

    primary, secondary = (_build_product(role, values, columns, options) for role in ROLES)
    assert primary is not None  # every segment has a primary valuation
    arrival_probability = columns["arrival_probability"]
    audiences = None
    if fitted := options.fitted:
        arrival_probability = arrival_probability * columns.get(BUYERS, fitted.numbers[BUYERS])
        audiences = tuple(index // CLASSES for index in range(len(fitted.segments)))
    return Market(
        horizon=horizon,
        inventory=stock(columns["inventory"]),
        shares=np.stack([values[name] for name in share_columns(options)], axis=1),
        primary=primary,
        secondary=secondary,
        arrival_probability=arrival_probability,
        audience_of_segment=audiences,
        salvage_value=columns["salvage_value"],
        secondary_after_stockout=settings.assumptions["secondary_after_stockout"],
        cap_at_cheaper_price=settings.assumptions["bundle_discount_cap"] == "cheaper_price",
        secondary_inventory=stock(columns["secondary_inventory"]),
        is_limited=~np.isnan(columns["inventory"]),
        price_step=columns["price_step"],
    )


def calibrate(columns: Columns, settings: Settings[Chapter3Options]) -> Columns:
    """Compute the factor on each product's valuations that gives its observed rate."""
    market = build_market(columns, settings)
    values = _valuation_parameters(columns, settings.options)
    factors = {}
    for role, name, product in zip(ROLES, FACTORS, (market.primary, market.secondary), strict=True):
        key = f"observed.{role}_rate"
        is_given = ~np.isnan(values[key])
        if key not in columns and not is_given.any():
            continue
        factors[name] = np.ones(len(is_given))
        if product is None:
            require(~is_given, (), f"{key} needs a secondary valuation in each segment. Add them")
            continue
        price = f"fixed_{role}_price"
        has_price = ~np.isnan(product.fixed_price) | ~is_given
        require(has_price, (), f"{key} needs the price that it was seen at. Give {price}")
        if is_given.any():
            observed = select(product, is_given), market.shares[is_given], values[key][is_given]
            factors[name][is_given] = factor_for(*observed)
        is_met = ~np.isnan(factors[name])
        remedy = (
            f"no factor on the valuations gives an {key} of {values[key][is_met.argmin()]:.6g}. "
            "Give a rate between 0 and 1 that these distributions can reach"
        )
        require(is_met, (price,), remedy)
    return factors


def _valuation_parameters(columns: Columns, options: Chapter3Options) -> Columns:
    count = len(columns["salvage_value"])
    numbers = option_values(options).items()
    return {name: np.full(count, value) for name, (_, value) in numbers} | columns


def _named_valuations(
    role: str, values: Columns, columns: Columns, segments: Mapping[str, Segment]
) -> tuple[tuple[Valuation, ...], tuple[int, ...]]:
    """Return the distinct valuations of a product, and each segment's index among them."""
    distinct: dict[str, Valuation] = {}
    owners = []
    for name, segment in segments.items():
        given = segment.valuations[role]
        keys = {number: f"segments.{name}.{role}.{number}" for number in given.numbers}
        varies = any(key in columns for key in keys.values())
        identity = name if varies else given.identity
        if identity not in distinct:
            numbers = {number: values[key] for number, key in keys.items()}
            distinct[identity] = given.family.build(**numbers)
        owners.append(list(distinct).index(identity))
    return tuple(distinct.values()), tuple(owners)


def _build_product(
    role: str, values: Columns, columns: Columns, options: Chapter3Options
) -> Product | None:
    valuations: tuple[Valuation, ...]
    owners: tuple[int, ...]
    segments = options.named_segments
    if not segments:
        scales = values[f"{role}_scale_high"], values[f"{role}_scale_low"]
        valuations = tuple(Weibull(scale=scale, shape=values[f"{role}_shape"]) for scale in scales)
        owners = HIGH_THEN_LOW[role]
    elif all(role in segment.valuations for segment in segments.values()):
        valuations, owners = _named_valuations(role, values, columns, segments)
    else:
        return None
    product = Product(
        valuations=valuations,
        valuation_of_segment=owners,
        unit_cost=values[f"{role}_unit_cost"],
        fixed_price=values[f"fixed_{role}_price"],
        is_irregular=any(
            segment.valuations[role].family.is_irregular for segment in segments.values()
        ),
    )
    factor = columns.get(f"{role}_valuation_factor")
    if factor is None:
        return product
    product = scaled(product, factor)
    spread = columns.get(f"spread.{role}")
    if spread is None:
        return product
    stretched = (
        Stretched(valuation, product.fixed_price, spread) for valuation in product.valuations
    )
    return replace(product, valuations=tuple(stretched))
