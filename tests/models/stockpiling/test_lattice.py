import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from bundlesim.models.stockpiling.closed_form.search import best_promotion, revenue_at
from bundlesim.models.stockpiling.lattice.customer import best_trip, solve_customer, tastes_of
from bundlesim.models.stockpiling.lattice.propositions import NOISE_STEPS, violations
from bundlesim.models.stockpiling.lattice.revenue import reprice
from bundlesim.models.stockpiling.shopper import Shopper
from bundlesim.studies.chapter4.run.solver import SOLVER, build_market
from bundlesim.studies.chapter4.run.switches import rules_of
from tests.support import CLOSED_FORM, batch, config

RULES = rules_of(SOLVER.assumptions_of("corrected"))


def customer(first=8.0, second=4.0, theta=0.3, **changes):
    numbers = np.array([first, second, 1, 1, theta, 3, 2, 4, 0.3, 0.2, 0.999, 0.6])
    return Shopper(*numbers)._replace(**changes)


def both_revenues(price, stay, cells=256, **changes):
    source = config("chapter4", fixed_price_1=3, fixed_price_2=3, **changes)
    source["assumptions"] = CLOSED_FORM
    shelf = best_promotion(build_market(batch("chapter4", source)[0]), RULES).shelf
    return revenue_at(shelf, np.array([price]), np.array([stay]), RULES)[0], reprice(
        shelf, price, stay, cells
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_trip_matches_direct_maximisation(seed):
    random = np.random.default_rng(seed)
    shopper, used = customer(theta=random.uniform(-1.5, 1.5)), random.uniform(-2, 3, 2)

    def eaten(bought):
        return used + bought[0] + bought[1:]

    found = minimize(
        lambda bought: np.array([4, 3, 2]) @ bought - tastes_of(shopper).utility(*eaten(bought)),
        np.full(3, 2.0),
        bounds=[(0, None)] * 3,
        constraints={"type": "ineq", "fun": eaten},
        tol=1e-13,
    )
    assert best_trip(shopper, 1, *used).surplus == approx(-found.fun, abs=1e-6)


@pytest.mark.parametrize("theta", [-1.0, 0.0, 1.0])
def test_policy_iteration_matches_value_iteration_over_every_choice(theta):
    shopper = customer(theta=theta, discount_factor=0.95)
    policy = solve_customer(shopper, cells=16, capacity=6.0)
    stock = np.array(np.meshgrid(policy.levels, policy.levels, indexing="ij")).reshape(2, -1)
    used = stock[:, :, None] - stock[:, None]
    rewards = np.array([best_trip(shopper, each, *used).surplus for each in (0, 1)])
    rewards -= 0.3 * stock[0] + 0.2 * stock[1]
    value = np.zeros((2, stock.shape[1]))
    for _ in range(500):
        value = (rewards + 0.95 * (np.array([[0.6, 0.4], [1, 0]]) @ value)[:, None]).max(axis=2)
    assert policy.value.reshape(2, -1) == approx(value, rel=1e-8)


def test_long_run_spend_matches_a_simulated_chain():
    policy = solve_customer(customer(), cells=64)
    spend = [policy.trips(regime).spend.tolist() for regime in (0, 1)]
    carried, regime, first, second, total = policy.carried.tolist(), 0, 0, 0, 0.0
    for draw in np.random.default_rng(0).random(200_000).tolist():
        total += spend[regime][first][second]
        first, second = (each[regime][first][second] for each in carried)
        regime = int(not regime and draw > 0.6)
    assert total / 200_000 == approx(policy.long_run_spend(), rel=1e-3)


@pytest.mark.parametrize(
    ("price", "changes"),
    [(6.0, {}), (4.0, {"holding_rate": 5}), (4.0, {"discount_factor": 0})],
    ids=["no discount", "dear storage", "myopia"],
)
def test_the_two_models_agree_when_nobody_stockpiles(price, changes):
    closed_form, exact = both_revenues(price, 0.4, cells=32, **changes)
    assert exact.revenue == approx(closed_form, rel=1e-8)


def test_the_two_models_agree_when_free_storage_bridges_one_regular_period():
    """With alternating periods and no cost of waiting, even consumption is optimal."""
    alike = {
        "valuations_1": [8, 6],
        "valuations_2": [8, 6],
        "low_given_low": 1,
        "high_given_high": 1,
    }
    closed_form, exact = both_revenues(
        4.0, 1e-6, holding_rate=1e-4, discount_factor=0.9999, **alike
    )
    assert closed_form < 0.95 * exact.revenue_regular
    assert exact.revenue == approx(closed_form, rel=2e-3)


@pytest.mark.slow
def test_the_discretisation_error_is_small_and_the_value_converges_from_below():
    policies = [solve_customer(customer(), cells, capacity=6.0) for cells in (32, 128, 512)]
    values = [each.value[1, 0, 0] for each in policies]
    assert values == sorted(values)
    assert values[1] == approx(values[2], rel=1e-4)
    assert policies[1].long_run_spend() == approx(policies[2].long_run_spend(), rel=2e-3)


def test_every_statement_holds_for_independent_products_with_no_discount():
    assert max(violations(customer(theta=0.0, bundle_price=5.0)).values()) <= NOISE_STEPS


def test_theorem_1_fails_for_a_customer_who_needs_only_one_product():
    """A second product is cheap only in a bundle, so with enough of the first she stocks less."""
    policy = solve_customer(customer(4.0, 8.0, theta=0.0, price_2=3.0), cells=128, capacity=10.0)
    trip = policy.trips(regime=1)
    assert trip.purchase_2[-1, 0] < trip.purchase_2[0, 0] - 10 * policy.step


def test_real_breaches_grow_with_the_lattice_and_the_rest_is_noise():
    shopper = customer(4.0, 4.0, theta=0.0, price_1=1.4, price_2=1.3, bundle_price=2.5)
    shopper = shopper._replace(holding_cost_1=0.14, holding_cost_2=0.13, stay_regular=0.75)
    coarse, fine = violations(shopper, cells=64), violations(shopper, cells=128)
    broken = {name for name, steps in fine.items() if steps > NOISE_STEPS}
    assert broken - {"theorem_1_visited", "proposition_10_patience"} == {"theorem_1"}
    assert fine["theorem_1"] == approx(2 * coarse["theorem_1"], rel=0.2)


@pytest.mark.slow
def test_the_capacity_holds_all_that_she_stores_when_storage_is_cheap():
    terms = {"price_1": 1.32, "price_2": 1.22, "bundle_price": 1.4, "stay_regular": 0.95}
    shopper = customer(8.0, 2.0, 0.225, holding_cost_1=0.0132, holding_cost_2=0.0122, **terms)
    policy = solve_customer(shopper, cells=256)
    assert policy.levels[-1] > 41
    assert policy.long_run_spend() == approx(4.846, abs=0.02)
