"""Numerical tests of Lemma 1, Theorem 1 and Propositions 8-10 on the exact policy.

Each measures the worst breach over all states, in lattice steps. Rounding the carried stock to the
lattice alone can cause a breach of a step or two, so only one above `NOISE_STEPS` is real. A real
breach doubles when the lattice does; noise does not.
"""

import numpy as np

from bundlesim.models.arrays import Array
from bundlesim.models.stockpiling.lattice.customer import (
    ExactPolicy,
    enough_capacity,
    solve_customer,
    solve_variants,
    tastes_of,
)
from bundlesim.models.stockpiling.shopper import Shopper

NOISE_STEPS = 3.0
LESS_PATIENT = 0.9
DEARER_HOLDING = 1.5
STATEMENTS = {
    "lemma_1": "Lemma 1: the value function is concave in the two stocks",
    "theorem_1": "Theorem 1: purchases raise each stock to a level that depends only on prices",
    "theorem_1_visited": "Theorem 1, only in the states that she reaches from an empty pantry",
    "proposition_8": "Proposition 8: consumption of a product rises with its stock",
    "proposition_9_patience": "Proposition 9: the order-up-to levels rise with β",
    "proposition_9_holding": "Proposition 9: a product's order-up-to level falls with its h",
    "proposition_10_patience": "Proposition 10: consumption falls with β",
    "proposition_10_holding": "Proposition 10: consumption of a product rises with its h",
}


def violations(customer: Shopper, cells: int = 64) -> dict[str, float]:
    """Return the worst violation of each of `STATEMENTS`, in lattice steps."""
    policy = solve_customer(customer, cells, capacity=2 * enough_capacity(customer))
    variants = [
        customer._replace(discount_factor=LESS_PATIENT * customer.discount_factor),
        customer._replace(holding_cost_1=DEARER_HOLDING * customer.holding_cost_1),
        customer._replace(holding_cost_2=DEARER_HOLDING * customer.holding_cost_2),
    ]
    hasty, *with_dearer_holding = solve_variants(policy, variants)

    stock, bought, eaten = _policy_arrays(policy)
    level = bought[:, :, :1, :1]
    off_rule = np.abs(bought - np.maximum(level - stock, 0.0))
    regime, first, second = np.unravel_index(policy.visited()[0], policy.value.shape)
    inside = np.maximum(first, second) < off_rule.shape[-1]

    _, hasty_bought, hasty_eaten = _policy_arrays(hasty)
    more_stock = []
    less_eaten = []
    for product, dearer in enumerate(with_dearer_holding):
        _, dear_bought, dear_eaten = _policy_arrays(dearer)
        more_stock.append((dear_bought - bought)[product, :, 0, 0].max())
        less_eaten.append((eaten - dear_eaten)[product].max())

    falls = [np.maximum.accumulate(eaten[j], axis=j + 1) - eaten[j] for j in (0, 1)]
    worst = {
        "lemma_1": _concavity_violation(policy),
        "theorem_1": off_rule.max(),
        "theorem_1_visited": off_rule[:, regime[inside], first[inside], second[inside]].max(),
        "proposition_8": np.max(falls),
        "proposition_9_patience": (hasty_bought - bought)[:, :, 0, 0].max(),
        "proposition_9_holding": max(more_stock),
        "proposition_10_patience": (eaten - hasty_eaten).max(),
        "proposition_10_holding": max(less_eaten),
    }
    return {name: max(float(breach), 0.0) / policy.step for name, breach in worst.items()}


def _policy_arrays(policy: ExactPolicy) -> tuple[Array, Array, Array]:
    """Return stock, purchases and consumption, indexed [product, regime, stock 1, stock 2].

    The top quarter of the lattice is left out, as its edge may bind there.
    """
    trips = [policy.trips(regime) for regime in (0, 1)]
    stock = np.array(np.meshgrid(policy.levels, policy.levels, indexing="ij"))[:, None]
    bought = np.array([[trip.purchase_1, trip.purchase_2] for trip in trips]).swapaxes(0, 1)
    eaten = np.array([[trip.consumption_1, trip.consumption_2] for trip in trips]).swapaxes(0, 1)
    inner = 3 * len(policy.levels) // 4
    return stock[..., :inner, :inner], bought[..., :inner, :inner], eaten[..., :inner, :inner]


def _concavity_violation(policy: ExactPolicy, reach: int = 8) -> float:
    """Return how far V falls below a chord, as the error in quantity that costs as much."""
    value = policy.value
    size = len(policy.levels)

    def shifted(first: int, second: int) -> Array:
        rows, columns = (slice(reach + by, size - reach + by) for by in (first, second))
        return value[:, rows, columns]

    sag = max(
        ((shifted(first, second) + shifted(-first, -second)) / 2 - shifted(0, 0)).max()
        for step in (1, reach)
        for first, second in ((step, 0), (0, step), (step, step), (step, -step))
    )
    return float(np.sqrt(max(sag, 0.0) / tastes_of(policy.customer).bundle_saturation))
