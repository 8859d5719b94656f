"""The customer's dynamic program (4.3), solved by policy iteration.

Only the stock carried between periods lies on a lattice. Given the change in stock, a period's
purchases and consumption are a small concave problem with a closed form, so they stay continuous,
and a customer who holds no stock is solved without error. The lattice is refined level by level,
each starting from the policy of the last. Concavity (Lemma 1) lets the improvement step climb to
the best next stock; the tests check that against a full enumeration.

States are indexed [regime, stock of 1, stock of 2], with regime 0 regular and 1 a promotion.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy

from bundlesim.models.arrays import Array
from bundlesim.models.compiling import kernel, kernel_part
from bundlesim.models.stockpiling.exact.steady import steady_cycle
from bundlesim.models.stockpiling.market import Tastes
from bundlesim.models.stockpiling.shopper import Shopper

COARSEST_CELLS = 16
SURVEY_CELLS = 32
MOST_ROUNDS = 200
REGIMES = (0, 1)
FIRST_CAPACITY = 1.25
"""The first capacity, as a multiple of the most that she would consume in a period."""
NEARLY_FULL = 0.9
"""If her stock reaches this fraction of the capacity, the capacity may be binding."""
SPARE_CELLS = 4
ROUNDING = 1e-13
"""A smaller gain, as a share of the largest value, is no improvement."""


def tastes_of(customer: Shopper) -> Tastes:
    """Return the customer's utility function, in a form that accepts arrays."""
    return Tastes(**{field.name: getattr(customer, field.name) for field in fields(Tastes)})


def _transition_matrix(customer: Shopper) -> Array:
    """Return the transition matrix (4.6) with α_BB = 0, indexed [from regime, to regime]."""
    return np.array([[customer.stay_regular, 1 - customer.stay_regular], [1.0, 0.0]])


@dataclass(frozen=True)
class Trip:
    """The best purchases and consumption of a period."""

    purchase_1: Array
    """Units bought, in bundles or singly [Q_B + Q_1]."""
    purchase_2: Array
    consumption_1: Array
    consumption_2: Array
    spend: Array
    surplus: Array
    """Utility less spend."""


@dataclass(frozen=True)
class ExactPolicy:
    """The solution of (4.3) on a lattice."""

    customer: Shopper
    levels: Array
    """The stock levels of either product: (points,)."""
    value: Array
    """V: (2, points, points)."""
    carried: Array
    """Lattice indices of the next stock of each product: (2 products, 2, points, points)."""

    @property
    def step(self) -> float:
        """The distance between stock levels."""
        return float(self.levels[1])

    def trips(self, regime: int) -> Trip:
        """Return the purchases and consumption at every stock, with shape (points, points)."""
        first, second = self.levels[self.carried[:, regime]]
        return best_trip(self.customer, regime, self.levels[:, None] - first, self.levels - second)

    def visited(self) -> tuple[Array, Array]:
        """Return the flat states that are reached from no stock, and their long-run shares."""
        successors = _successors(self.carried)
        states = np.zeros(1, dtype=np.intp)
        while len(more := np.union1d(states, successors[:, states])) > len(states):
            states = more
        # Discounting by almost 1 gives the time shares even if the chain has several classes.
        system = _linear_system(self.customer, successors, states, 1 - 1e-10)
        shares = scipy.sparse.linalg.spsolve(system.T, np.eye(1, len(states))[0])
        return states, np.asarray(shares / shares.sum())

    def long_run_spend(self, cost_1: float = 0.0, cost_2: float = 0.0) -> float:
        """Return the retailer's revenue per period from this customer, less unit costs."""
        states, shares = self.visited()
        regime, *stock = np.unravel_index(states, self.value.shape)
        used = self.step * (np.array(stock) - self.carried.reshape(2, -1)[:, states])
        trips = [best_trip(self.customer, kind, used[0], used[1]) for kind in REGIMES]
        spend = [trip.spend - cost_1 * trip.purchase_1 - cost_2 * trip.purchase_2 for trip in trips]
        return float(shares @ np.choose(regime, spend))


def solve_customer(
    customer: Shopper, cells: int = 512, capacity: float | None = None
) -> ExactPolicy:
    """Solve on a lattice of at least `cells` steps, from no stock up to `capacity`.

    By default the capacity is found on a coarse lattice, a little above the most she ever holds.
    """
    *_, finest = refinements(customer, cells, capacity)
    return finest


def refinements(
    customer: Shopper, cells: int, capacity: float | None = None
) -> Iterator[ExactPolicy]:
    """Yield the solutions on lattices that double until they have `cells` steps."""
    capacity = capacity or enough_capacity(customer)
    size = min(cells, COARSEST_CELLS)
    carried = np.zeros((2, 2, size + 1, size + 1), dtype=np.intp)
    while True:
        levels = np.linspace(0.0, capacity, size + 1)
        policy = _policy_iteration(customer, levels, _surplus_table(customer, levels), carried)
        yield policy
        if size >= cells:
            return
        size *= 2
        below = np.arange(size + 1) // 2
        above = (np.arange(size + 1) + 1) // 2
        carried = policy.carried[..., below[:, None], below]
        carried += policy.carried[..., above[:, None], above]


def solve_variants(policy: ExactPolicy, customers: Sequence[Shopper]) -> list[ExactPolicy]:
    """Solve on the same lattice for customers who differ only in β, h or α."""
    surplus = _surplus_table(policy.customer, policy.levels)
    return [
        _policy_iteration(customer, policy.levels, surplus, policy.carried)
        for customer in customers
    ]


def enough_capacity(customer: Shopper) -> float:
    """Return a stock level that the customer never reaches.

    The search starts from one period's consumption. A coarse lattice can hide that stocking up
    pays, so the answer is also held against what she would store if λ never changed.
    """
    tastes = tastes_of(customer)
    net_1 = tastes.valuation_1 - customer.price_1
    net_2 = tastes.valuation_2 - customer.price_2
    saving = customer.price_1 + customer.price_2 - customer.bundle_price
    wanted = [*tastes.demand(net_1 + saving, net_2), *tastes.demand(net_1, net_2 + saving)]
    capacity = FIRST_CAPACITY * float(np.max(wanted)) or 1.0
    _, steady, is_exact = steady_cycle(customer)
    for _ in range(MOST_ROUNDS):
        policy = solve_customer(customer, SURVEY_CELLS, capacity)
        most = int(policy.carried.reshape(2, -1)[:, policy.visited()[0]].max())
        if most < NEARLY_FULL * SURVEY_CELLS:
            enough = min(capacity, (most + SPARE_CELLS) * policy.step)
            if enough >= steady.stored:
                return enough
            return (1.1 if is_exact else 2) * steady.stored  # a guess needs more room
        capacity *= 2
    raise ArithmeticError("the customer's stock grows without bound")


def best_trip(customer: Shopper, regime: int, used_1: Array, used_2: Array) -> Trip:
    """Maximise utility less spend when stock falls by `used` (or rises, where that is negative)."""
    tastes = tastes_of(customer)
    price_1 = customer.price_1
    price_2 = customer.price_2
    least_1 = np.maximum(used_1, 0.0)
    least_2 = np.maximum(used_2, 0.0)

    def marginal_utility(first: Array, second: Array) -> tuple[Array, Array]:
        return (
            tastes.valuation_1 - 2 * tastes.saturation_1 * first + tastes.complementarity * second,
            tastes.valuation_2 - 2 * tastes.saturation_2 * second + tastes.complementarity * first,
        )

    def purchases_at(cost_1: float, cost_2: float) -> Array:
        margin_1, margin_2 = marginal_utility(least_1, least_2)
        more_1, more_2 = tastes.demand(margin_1 - cost_1, margin_2 - cost_2)
        return np.stack([least_1 - used_1 + more_1, least_2 - used_2 + more_2])

    pair_price = customer.bundle_price if regime else price_1 + price_2
    bought = purchases_at(price_1, pair_price - price_1)
    if regime:
        mostly_2 = purchases_at(pair_price - price_2, price_2)
        pairs = (sum(marginal_utility(used_1, used_2)) - pair_price) / 2 / tastes.bundle_saturation
        pairs = np.maximum(pairs, np.maximum(least_1 - used_1, least_2 - used_2))
        otherwise = np.where(mostly_2[1] > mostly_2[0], mostly_2, pairs)
        bought = np.where(bought[0] > bought[1], bought, otherwise)
    spend = price_1 * bought[0] + price_2 * bought[1]
    spend -= (price_1 + price_2 - pair_price) * np.minimum(bought[0], bought[1])
    first, second = bought[0] + used_1, bought[1] + used_2
    return Trip(
        purchase_1=bought[0],
        purchase_2=bought[1],
        consumption_1=first,
        consumption_2=second,
        spend=spend,
        surplus=tastes.utility(first, second) - spend,
    )


def _surplus_table(customer: Shopper, levels: Array) -> Array:
    """Tabulate the best surplus by [regime, fall in stock 1, fall in stock 2], centred on 0."""
    used = np.concatenate([-levels[:0:-1], levels])
    return np.array([best_trip(customer, kind, used[:, None], used).surplus for kind in REGIMES])


def _policy_iteration(
    customer: Shopper, levels: Array, surplus: Array, carried: Array
) -> ExactPolicy:
    """Run policy iteration from the policy `carried`, which is not modified."""
    middle = len(levels) - 1
    holding = customer.holding_cost_1 * levels[:, None] + customer.holding_cost_2 * levels
    regime, stock_1, stock_2 = np.ix_(REGIMES, range(len(levels)), range(len(levels)))
    carried = carried.copy()
    for _ in range(MOST_ROUNDS):
        first, second = carried
        reward = surplus[regime, middle + stock_1 - first, middle + stock_2 - second]
        value = _evaluate_policy(customer, carried, (reward - holding[first, second]).ravel())
        expected = np.einsum("ij,jkl->ikl", _transition_matrix(customer), value)
        future = customer.discount_factor * expected - holding
        if not _improve_policy(carried, surplus, future, ROUNDING * np.abs(value).max()):
            return ExactPolicy(customer, levels, value, carried)
    raise ArithmeticError("policy iteration did not settle")


@kernel
def _improve_policy(carried: Array, surplus: Array, future: Array, tolerance: float) -> bool:
    """In every state, climb from `carried` to the best next stock. True if any has changed."""
    regimes, points, _ = future.shape
    has_changed = False
    for regime in range(regimes):
        for stock_1 in range(points):
            for stock_2 in range(points):
                before = carried[0, regime, stock_1, stock_2], carried[1, regime, stock_1, stock_2]
                after = _best_next_stocks(
                    surplus[regime], future[regime], stock_1, stock_2, before, tolerance
                )
                has_changed |= after != before
                carried[0, regime, stock_1, stock_2] = after[0]
                carried[1, regime, stock_1, stock_2] = after[1]
    return has_changed


@kernel_part
def _best_next_stocks(
    surplus: Array,
    future: Array,
    stock_1: int,
    stock_2: int,
    start: tuple[int, int],
    tolerance: float,
) -> tuple[int, int]:
    """Find one state's next stocks by moving to the best neighbour while that gains."""
    points = len(future)
    # A trip that ends with the stocks (i, j) is at [used_1 - i, used_2 - j].
    used_1 = points - 1 + stock_1
    used_2 = points - 1 + stock_2
    choice = start
    while True:
        first, second = choice
        best = surplus[used_1 - first, used_2 - second] + future[first, second] + tolerance
        for i in range(max(first - 1, 0), min(first + 2, points)):
            for j in range(max(second - 1, 0), min(second + 2, points)):
                trial = surplus[used_1 - i, used_2 - j] + future[i, j]
                if trial > best:
                    best = trial
                    choice = i, j
        if choice == (first, second):
            return choice


def _successors(carried: Array) -> Array:
    """Return the flat next state for a regular and for a promotion period: (2, states)."""
    points = carried.shape[-1]
    stock = carried[0] * points + carried[1]
    promotion = np.stack([stock[0] + points * points, stock[1]])  # never two promotions in a row
    return np.stack([stock.ravel(), promotion.ravel()])


def _linear_system(
    customer: Shopper, successors: Array, states: Array, discount: float
) -> "scipy.sparse.csr_array":
    """Return I - discount × the transition matrix, on a sorted, closed set of states."""
    probabilities = _transition_matrix(customer)[states // (successors.shape[1] // 2)]
    count = len(states)
    # Each row has three terms: the state itself, and its two successors.
    entries = np.column_stack([np.ones(count), -discount * probabilities])
    columns = np.column_stack([np.arange(count), states.searchsorted(successors[:, states]).T])
    row_starts = np.arange(0, entries.size + 1, 3)
    return scipy.sparse.csr_array((entries.ravel(), columns.ravel(), row_starts), (count, count))


def _evaluate_policy(customer: Shopper, carried: Array, reward: Array) -> Array:
    """Return the exact value of a policy, for any β.

    Most states are left for good within a few periods. The linear system is solved on the small
    core that remains, and the others follow from it in reverse order of leaving.
    """
    successors = _successors(carried)
    beta = customer.discount_factor
    core = np.arange(len(reward))
    layers = []
    while True:
        is_reached = np.zeros(len(reward), dtype=bool)
        is_reached[successors.take(core, axis=1)] = True
        stays = is_reached[core]
        if stays.all():
            break
        layers.append(core[~stays])
        core = core[stays]
    value = np.empty(len(reward))
    system = _linear_system(customer, successors, core, beta)
    value[core] = scipy.sparse.linalg.spsolve(system, reward[core])
    for layer in reversed(layers):
        stay = np.where(layer < len(reward) // 2, customer.stay_regular, 1.0)
        regular, promotion = value.take(successors.take(layer, axis=1))
        value[layer] = reward[layer] + beta * (stay * regular + (1 - stay) * promotion)
    return value.reshape(carried.shape[1:])
