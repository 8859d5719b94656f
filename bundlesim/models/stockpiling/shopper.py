"""One customer under one plan, as plain numbers for the compiled code."""

from typing import NamedTuple

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel_part

INDIFFERENT = 1 - 1e-12
"""Stock that is worth this share of the regular price, or more, is not kept for that period."""
LEAST_PATIENCE = 1e-30
"""This replaces β = 0 in divisions by β."""


class Shopper(NamedTuple):
    """The parameters of one customer's problem, (4.2) and (4.3)."""

    valuation_1: float
    valuation_2: float
    saturation_1: float
    saturation_2: float
    complementarity: float
    price_1: float
    price_2: float
    bundle_price: float
    holding_cost_1: float
    holding_cost_2: float
    discount_factor: float
    stay_regular: float


class Shoppers(NamedTuple):
    """Every segment of several markets, each with its α. Most arrays have shape (markets,)."""

    valuation_1: Array
    """The valuations a_{n,1}, with shape (segments, markets)."""
    valuation_2: Array
    """The valuations a_{n,2}, with the same shape."""
    saturation_1: Array
    saturation_2: Array
    complementarity: Array
    price_1: Array
    price_2: Array
    holding_rate: Array
    discount_factor: Array
    stay_regular: Array


class Cycle(NamedTuple):
    """Long-run means from one promotion to the next."""

    more_1: float
    """Consumption of product 1 beyond that at regular prices."""
    more_2: float
    bundles: float
    periods: float
    """The promotion, and each later period that draws on its stock."""


@kernel_part
def shopper_at(shoppers: Shoppers, segment: int, market: int, bundle_price: float) -> Shopper:
    """Return the customer of one segment and market, at a given bundle price."""
    return Shopper(
        valuation_1=shoppers.valuation_1[segment, market],
        valuation_2=shoppers.valuation_2[segment, market],
        saturation_1=shoppers.saturation_1[market],
        saturation_2=shoppers.saturation_2[market],
        complementarity=shoppers.complementarity[market],
        price_1=shoppers.price_1[market],
        price_2=shoppers.price_2[market],
        bundle_price=bundle_price,
        holding_cost_1=shoppers.holding_rate[market] * shoppers.price_1[market],
        holding_cost_2=shoppers.holding_rate[market] * shoppers.price_2[market],
        discount_factor=shoppers.discount_factor[market],
        stay_regular=shoppers.stay_regular[market],
    )


@kernel_part
def consumption(shopper: Shopper, value_1: float, value_2: float) -> tuple[float, float]:
    """Return the demand when a unit costs the lesser of its marginal value and its price."""
    net_1 = shopper.valuation_1 - min(value_1, shopper.price_1)
    net_2 = shopper.valuation_2 - min(value_2, shopper.price_2)
    return demand(shopper, net_1, net_2)


@kernel_part
def demand(shopper: Shopper, net_1: float, net_2: float) -> tuple[float, float]:
    """Return `Tastes.demand` for one customer."""
    curvature_1 = 2 * shopper.saturation_1
    curvature_2 = 2 * shopper.saturation_2
    theta = shopper.complementarity
    # (4.5), times its determinant
    first = curvature_2 * net_1 + theta * net_2
    second = curvature_1 * net_2 + theta * net_1
    if first > 0 and second > 0:
        determinant = curvature_1 * curvature_2 - theta * theta
        return first / determinant, second / determinant
    if net_1 > 0 and second <= 0:
        return net_1 / curvature_1, 0.0
    return 0.0, max(net_2, 0.0) / curvature_2


@kernel_part
def next_wait(shopper: Shopper, wait: float, period: int) -> float:
    """Return k_(t+1) from k_t, where μ_t = λ + k_t (h + (1 - β) λ) for a constant λ; k_0 = 0."""
    stays = shopper.stay_regular if period else 1.0
    return (wait + 1) / (max(shopper.discount_factor, LEAST_PATIENCE) * stays)


@kernel_part
def marginal_value_after(shopper: Shopper, wait: float, value: float, holding_cost: float) -> float:
    """Return the marginal value μ_t for a given k_t, of one product or of the pair."""
    return value + wait * (holding_cost + (1 - shopper.discount_factor) * value)
