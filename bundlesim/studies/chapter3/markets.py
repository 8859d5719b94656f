"""From a batch's columns and the config's named segments to the model's market."""

from dataclasses import replace

import numpy as np

from bundlesim.contract.parameters import Columns, Doubt, Parameter, require, share
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.market import Market, Product
from bundlesim.models.dynamic_pricing.rates import factor_for, scaled
from bundlesim.models.dynamic_pricing.valuations import Stretched, Weibull
from bundlesim.studies.chapter3.options import DISTRIBUTION_PARAMETERS, FAMILIES, Options
from bundlesim.studies.shares import DIRECT

ROLES = ("primary", "secondary")
FACTORS = tuple(f"{role}_valuation_factor" for role in ROLES)
HIGH_THEN_LOW = {"primary": (0, 0, 1, 1), "secondary": (0, 1, 0, 1)}
PLAUSIBLE_SPREAD = (0.5, 2.0)
"""As a factor on the spread that was guessed."""


def share_columns(options: Options) -> list[str]:
    """The names of the segments' sizes. A named segment's is a column only while it is doubted."""
    return [f"segments.{name}.share" for name in options.segments or ()] or list(DIRECT)


def option_values(options: Options) -> dict[str, tuple[Parameter, float]]:
    """The numbers under `segments` and `observed`, by their dotted names."""
    found = {}
    for name, segment in (options.segments or {}).items():
        found[f"segments.{name}.share"] = share(""), segment.share
        for role in ROLES:
            for key, value in (
                getattr(segment, role).numbers.items() if getattr(segment, role) else ()
            ):
                found[f"segments.{name}.{role}.{key}"] = DISTRIBUTION_PARAMETERS[key], value
    for key, rate in (
        options.observed.model_dump(exclude_none=True).items() if options.observed else ()
    ):
        found[f"observed.{key}"] = share(""), rate
    return {name: (replace(kind, name=name), value) for name, (kind, value) in found.items()}


def spread_doubts(options: Options) -> list[Doubt]:
    """An observed rate fixes the level of a product's valuations, but not their spread."""
    return [
        Doubt(Parameter(f"spread.{role}", 0.1, 10, is_factor=True), *PLAUSIBLE_SPREAD)
        for role in ROLES
        if getattr(options.observed, f"{role}_rate", None) is not None
    ]


def build_market(columns: Columns, settings: Settings) -> Market:
    """The model's view of a batch. A column with a dotted name overrides that option."""
    options: Options = settings.options
    horizon = columns["horizon"].astype(int)
    values = _values(columns, options)

    def stock(units: Array) -> Array:
        """A unit for every period is as good as an unlimited stock."""
        return np.where(np.isnan(units), horizon, units).astype(int)

    primary, secondary = (_product(role, values, columns, options) for role in ROLES)
    assert primary is not None  # every segment has a primary valuation
    return Market(
        horizon=horizon,
        inventory=stock(columns["inventory"]),
        shares=np.stack([values[name] for name in share_columns(options)], axis=1),
        primary=primary,
        secondary=secondary,
        arrival_probability=columns["arrival_probability"],
        salvage_value=columns["salvage_value"],
        secondary_after_stockout=settings.assumptions["secondary_after_stockout"],
        cap_at_cheaper_price=settings.assumptions["bundle_discount_cap"] == "cheaper_price",
        secondary_inventory=stock(columns["secondary_inventory"]),
        is_limited=~np.isnan(columns["inventory"]),
        price_step=columns["price_step"],
    )


def calibrate(columns: Columns, settings: Settings) -> Columns:
    """The factor on each product's valuations that meets its observed rate."""
    market, values, factors = (
        build_market(columns, settings),
        _values(columns, settings.options),
        {},
    )
    for role, name, product in zip(ROLES, FACTORS, (market.primary, market.secondary), strict=True):
        if (rate := values.get(f"observed.{role}_rate")) is None:
            continue
        key, price = f"observed.{role}_rate", f"fixed_{role}_price"
        require(
            product is not None, (), f"{key} needs a secondary valuation in each segment. Add them"
        )
        assert product is not None
        require(
            ~np.isnan(product.fixed_price),
            (),
            f"{key} needs the price that it was seen at. Give {price}",
        )
        factors[name] = factor_for(product, market.shares, rate)
        require(
            ~np.isnan(factors[name]),
            (price,),
            f"no factor on the valuations gives an {key} of "
            f"{rate[np.isnan(factors[name]).argmax()]:.6g}. "
            "Give a rate between 0 and 1 that these distributions can reach",
        )
    return factors


def _values(columns: Columns, options: Options) -> Columns:
    count = len(columns["horizon"])
    return {name: np.full(count, x) for name, (_, x) in option_values(options).items()} | columns


def _product(role: str, values: Columns, columns: Columns, options: Options) -> Product | None:
    terms = values[f"{role}_unit_cost"], values[f"fixed_{role}_price"]
    if not options.segments:
        scales = values[f"{role}_scale_high"], values[f"{role}_scale_low"]
        valuations = tuple(Weibull(scale, values[f"{role}_shape"]) for scale in scales)
        product = Product(valuations, HIGH_THEN_LOW[role], *terms)
    else:
        kinds, owners = {}, []
        for name, segment in options.segments.items():
            if (given := getattr(segment, role)) is None:
                return None
            keys = [f"segments.{name}.{role}.{key}" for key in given.numbers]
            if given.distribution == "uniform":
                require(
                    values[keys[0]] <= 0.999 * values[keys[1]],
                    (),
                    "low is not below high. Move one",
                )
            kind = name if columns.keys() & keys else given  # equal valuations are evaluated once
            kinds[kind] = FAMILIES[given.distribution](*(values[key] for key in keys))
            owners.append(list(kinds).index(kind))
        product = Product(tuple(kinds.values()), tuple(owners), *terms)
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
