import numpy as np
import pytest
from pytest import approx

import bundlesim
from bundlesim.contract.parameters import READINGS
from bundlesim.models.trade_promotion.promotion import Line, deal_at
from bundlesim.models.trade_promotion.regular import WholesaleProduct, buyer_lot, regular_terms
from oracles import trade_promotion as oracle
from tests.support import against_reference, solved


def product(*values):
    return WholesaleProduct(*np.array([[*values, np.nan]]).T)


@pytest.mark.parametrize("reading", READINGS)
def test_reference_values(reading):
    ours, reference = against_reference("chapter2", reading, "target_wholesale_price")
    np.testing.assert_allclose(ours[reference.columns], reference, rtol=1e-6)


def test_optima_match_direct_maximisation_of_2_1_2_4_2_12_and_2_19():
    rows = bundlesim.run("chapter2", reading="literal", overrides={"sample.per_distribution": 2})
    for row in rows.iloc[::5].to_dict("records"):
        direct = oracle.solve(row)
        assert {name: row[name] for name in direct} == approx(direct, rel=1e-5)


def test_the_promotional_lot_is_the_buyers_best_order():
    row = solved("chapter2").iloc[0]
    terms = oracle.regular([row[f"target_{name}"] for name in oracle.NAMES], row.holding_rate)
    cut = 1 - row.individual_wholesale_price / row.target_wholesale_price
    best, _ = oracle.argmax(
        lambda q: oracle.buyer_with_lot(terms, q, cut, row.holding_rate)[0], 1, 5000
    )
    assert best == approx(3 * row.target_lot, rel=1e-4)


def test_the_buyers_lot_is_the_largest_root_of_the_cubic():
    lot = buyer_lot(product(49000, 3000, 3.68, 10, 10, 0.25), np.array([10.0]))
    assert lot[0] == approx(np.roots([2.5, 0, -10 * 19000, 3000 * 100]).max())


@pytest.mark.parametrize("fixed_point", [True, False])
def test_the_multiplier_has_no_cap(fixed_point):
    item = product(1e6, 1000, 5, 20000, 0.05, 0.2)
    terms = regular_terms(item, fixed_point)
    n = np.arange(1, 50_000)
    profit = (terms.wholesale_price - 5) * terms.demand - 5 * 0.2 * (n - 1) * terms.lot / 2
    profit -= 20000 * terms.demand / (n * terms.lot)
    assert terms.lot_multiplier[0] > 5000
    assert terms.seller_profit[0] == approx(profit.max(), rel=1e-9)


def test_the_examples_wholesale_prices_come_from_the_fixed_point():
    for item, fixed, optimal in (
        (product(49000, 3000, 3.68, 10, 10, 0.25), 10.0, 9.9809),
        (product(30000, 1500, 10, 2, 2, 0.25), 15.0, 14.9789),
    ):
        assert regular_terms(item, True).wholesale_price[0] == approx(fixed, abs=0.005)
        assert regular_terms(item, False).wholesale_price[0] == approx(optimal, abs=5e-5)


def test_the_worked_example_of_section_2_4():
    margin, price = (
        bundlesim.run("chapter2", "chapter2-example", reading=reading).iloc[0]
        for reading in ("published", "literal")
    )
    expected = {
        "target_retail_price": 13.18486,
        "target_lot": 274.888,
        "target_buyer_profit_regular": 29395.12,
        "target_seller_profit_regular": 59396.88,
        "secondary_retail_price": 17.5159,
        "secondary_buyer_profit_regular": 9138.21,
        "secondary_seller_profit_regular": 18512.83,
        "individual_wholesale_price": 9.8001,
        "individual_retail_price": 13.1346,
        "seller_profit_individual": 59313.16 + 18512.83,
        "buyer_profit_individual": 29529.22 + 9138.21,
        "target_retail_price_bundle": 13.1362,
        "secondary_retail_price_bundle": 17.2866,
        "seller_profit_bundle": 59229.85 + 18759.22,
        "seller_profit_bundle_as_printed": 59059.65 + 18296.73,
        "buyer_profit_bundle": 29782.84 + 9376.56,
    }
    assert margin[list(expected)].to_dict() == approx(expected, rel=5e-6)
    assert margin.bundle_discount == approx(0.04353, abs=5e-6)
    assert price.seller_profit_bundle == approx(margin.seller_profit_bundle_as_printed)


def test_the_rows_of_section_2_5_2():
    row = solved("chapter2", composition=[2, 1]).iloc[0]
    demand = row.secondary_demand_intercept - 200 * row.secondary_retail_price_bundle
    lot = 3 * row.target_lot / 2
    annual = row.secondary_demand + lot / demand * (demand - row.secondary_demand)
    assert row.secondary_demand_change_pct == approx(100 * (demand / row.secondary_demand - 1))
    assert row.secondary_annual_share_pct == approx(100 * lot / annual)
    assert row.secondary_forward_buy_periods == approx(lot / row.secondary_lot)


def test_one_regular_lot_needs_no_discount():
    row = solved("chapter2", forward_buy_cycles=1).iloc[0]
    assert row.individual_wholesale_price == approx(row.target_wholesale_price, rel=1e-10)
    assert not row.negative_discount


@pytest.mark.parametrize(("discount", "accepts"), [(0.05, True), (-0.05, False)])
def test_the_buyer_declines_an_offer_that_earns_her_less_than_regular_terms(discount, accepts):
    item = product(49000, 3000, 3.68, 10, 10, 0.25)
    terms = regular_terms(item, fixed_point=False)
    (trade,) = deal_at([Line(item, terms, np.ones(1))], discount, discount_on_margin=False)
    assert (trade.duration[0] > 0) == accepts
    assert trade.buyer_profit[0] >= terms.buyer_profit[0]
    assert (trade.order[0] == terms.lot[0]) != accepts
