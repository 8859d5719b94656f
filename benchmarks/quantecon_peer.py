"""One strategy of chapter 3, D/B/NT, with QuantEcon's DiscreteDP.

The peer gets its best form: the regular prices for free, vectorised Gauss-Legendre probabilities,
and sparse state-action pairs built directly in CSR form.
"""

import warnings

import numpy as np
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

DISCOUNTS = 101
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def offers(row):
    """q and r of each discount under the published reading."""
    p, s = row["primary_price"], row["secondary_price"]
    shares = np.array([[row["share_hh"], row["share_hl"]], [row["share_lh"], row["share_ll"]]])

    def survival(role, price):
        scales = np.array([row[f"{role}_scale_high"], row[f"{role}_scale_low"]])
        return np.exp(-((np.maximum(price, 0)[..., None] / scales) ** row[f"{role}_shape"]))

    def mix(primary, secondary):
        return ((primary @ shares) * secondary).sum(axis=-1)

    discount = np.linspace(0, p, DISCOUNTS)
    width = np.minimum(discount, s)[:, None]  # beyond p_S everyone takes the secondary for free
    x = p - discount[:, None] + width * (NODES + 1) / 2
    shape = row["primary_shape"]
    pays = survival("primary", x)
    density = -shape / x[..., None] * np.log(np.maximum(pays, 1e-300)) * pays
    sliver = mix(density, survival("secondary", p + s - discount[:, None] - x)) @ WEIGHTS
    all_in, at_full = (
        survival("primary", p - discount + width[:, 0]),
        survival("primary", np.array(p)),
    )
    sale = mix(all_in, np.ones(2)) + sliver * width[:, 0] / 2
    only_primary = mix(at_full, 1 - survival("secondary", s - discount))
    only_secondary = mix(1 - survival("primary", p - discount), survival("secondary", np.array(s)))
    return sale, p * only_primary + s * only_secondary + (p + s - discount) * (sale - only_primary)


def solve(row):
    stock = int(row["inventory"])
    sale, revenue = offers(row)
    states = np.concatenate([[0], np.repeat(np.arange(1, stock + 1), DISCOUNTS)])
    actions = np.concatenate([[0], np.tile(np.arange(DISCOUNTS), stock)])
    rewards = np.concatenate([[0], np.tile(revenue, stock)])
    probabilities = np.concatenate([[1], np.tile(np.column_stack([sale, 1 - sale]).ravel(), stock)])
    columns = np.concatenate([[0], np.column_stack([states[1:] - 1, states[1:]]).ravel()])
    starts = np.concatenate([[0], np.arange(1, len(probabilities) + 1, 2)])
    moves = sparse.csr_matrix((probabilities, columns, starts), shape=(len(states), stock + 1))
    with warnings.catch_warnings(action="ignore"):  # that β = 1 rules out an infinite horizon
        program = DiscreteDP(rewards, moves, 1, states, actions)
    return {"revenue_d_b_nt": backward_induction(program, int(row["horizon"]))[0][0, stock]}
