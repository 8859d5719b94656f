from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim.models.dynamic_pricing.calendars.recursion import (
    Calendar,
    DiscountLevels,
    best_calendar,
    follow_calendar,
)
from tests.support import ROOT, config

KINDS = ["revenue_calendar_i", "revenue_calendar_b"]


def run(calendar=None, reading="corrected", **changes):
    source = config("chapter3", **changes) | {"calendar": calendar}
    return bundlesim.run("chapter3", source, reading=reading, jobs=1)


@pytest.mark.parametrize("suffix", ["", "_free"])
def test_the_reference_values(suffix, monkeypatch):
    """The discounts for each customer, which the reference lacks, would take most of the time."""
    monkeypatch.setattr("bundlesim.models.dynamic_pricing.market.LONGEST_DYNAMIC_SEASON", 0)
    reference = pd.read_csv(ROOT / "tests/reference/chapter3-calendar.csv")
    reference.loc[:, :"inventory"].to_csv("cases.csv", index=False)
    calendar = {"discounts": ["10%", 0.2, 0.3, 0.5, 0.7], "markdowns_only": not suffix}
    ours = bundlesim.run("chapter3", {"instances": "cases.csv", "calendar": calendar}, jobs=1)
    for name in KINDS:
        assert ours[name].tolist() == approx(reference[name + suffix].tolist(), rel=1e-5)


def test_the_clearance_problem_of_rao_and_jelvis():
    segments = {
        str(price): {
            "share": share,
            "primary": {"distribution": "uniform", "low": price + 0.01, "high": price + 0.02},
        }
        for price, share in ((1, 0.2), (0.7, 0.2), (0.5, 0.2), (0.3, 0.4))
    }
    grid = {"horizon": 40_000, "arrival_probability": 5e-4, "inventory": 12, "price_reviews": 8}
    source = {
        "grid": grid | {"fixed_primary_price": 1},
        "segments": segments,
        "calendar": {"discounts": [0.3, 0.5, 0.7], "markdowns_only": False},
    }
    row = bundlesim.run("chapter3", source).iloc[0]
    assert row.revenue_calendar_i == approx(5.63945, rel=2e-5)
    assert row.revenue_calendar_b == approx(row.revenue_no_discount, rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_the_recursion_matches_a_tree_of_every_demand(seed):
    random = np.random.default_rng(seed)
    sale = np.sort(random.choice([0, 1e-12, 1, *random.random(5)], 3))
    levels = DiscountLevels(sale, sale * random.uniform(-1, 5, 3) + random.choice([0, 0.3]))
    stretches, stock, is_held = random.integers(0, 6, 3), int(random.integers(1, 8)), seed % 2 == 0

    @cache
    def value(review, left, in_force):
        if review == 3 or not left:
            return 0.0
        worths = []
        for level in range(in_force if is_held else 0, 3):
            periods, probability = stretches[review], sale[level]
            lasts = stats.binom.cdf(left - 1, np.arange(periods), probability).sum()
            probabilities = stats.binom.pmf(np.arange(left), periods, probability)
            later = [value(review + 1, left - sold, level) for sold in range(left)]
            worths.append(levels.earnings[level] * lasts + probabilities @ later)
        return max(worths)

    calendar, earnings = best_calendar(levels, stretches, stock, is_held)
    assert earnings == approx(value(0, stock, 0), rel=1e-9, abs=1e-12)
    assert follow_calendar(calendar, levels, stretches, stock).earnings == approx(
        earnings, 1e-9, 1e-12
    )


def test_no_fixed_schedule_beats_the_calendar_of_a_large_season():
    levels = DiscountLevels(np.array([0.01, 0.02, 0.04]), np.array([1.0, 1.5, 1.7]))
    stretches = np.array([9000, 100, 5000])
    best = best_calendar(levels, stretches, 300, markdowns_only=False)[1]
    schedules = (np.tile(np.reshape(own, (3, 1, 1)), (3, 1)) for own in product(range(3), repeat=3))
    fixed = max(
        follow_calendar(Calendar(own), levels, stretches, 300).earnings for own in schedules
    )
    assert fixed < best < 1.05 * fixed


@pytest.mark.parametrize("reading", ["literal", "corrected"])
def test_one_review_is_a_fixed_discount_and_one_a_period_a_dynamic_one(reading):
    fine = {"discounts": np.arange(1, 101) / 100, "markdowns_only": False}
    prices = {"fixed_primary_price": 90, "fixed_secondary_price": 40, "salvage_value": 9}
    rows = run(fine, reading, price_reviews=[1, 10], **prices)
    for row, timing in ((0, "s"), (1, "d")):
        for kind in "ib":
            limit = rows[f"revenue_{timing}_{kind}_nt"][row]
            assert limit * (1 - 1e-4) < rows[f"revenue_calendar_{kind}"][row] < limit * (1 + 1e-5)


def test_a_list_of_visitors_is_a_season():
    season = {"load_factor": None, "inventory": 9, "arrival_probability": 0.5}
    listed = run({"visitors": [5, 5, 5]}, horizon=None, **season)
    even = run(horizon=30, price_reviews=3, **season)
    pd.testing.assert_frame_equal(listed, even, check_dtype=False)
    late = run({"visitors": [14, 1, 0]}, horizon=None, **season)
    assert late.revenue_calendar_b[0] < even.revenue_calendar_b[0]


def test_a_million_visitors_get_fixed_discounts_and_calendars():
    season = {"horizon": 10**6, "load_factor": None, "inventory": 5000, "price_reviews": 10}
    prices = {"fixed_primary_price": 200, "arrival_probability": 0.5}
    with pytest.warns(bundlesim.InputWarning, match="for each customer in turn are left out"):
        row = run({"discounts": [0.1, 0.2, 0.3]}, **season, **prices).iloc[0]
    assert row.status == "ok"
    assert row.filter(regex="^revenue_d_").isna().all()
    assert row.revenue_no_discount < row.revenue_calendar_i < row.revenue_s_i_nt * 1.001


@pytest.mark.parametrize(
    ("calendar", "changes", "message"),
    [
        (None, {"price_reviews": 11}, "counts visitors, not days"),
        (None, {"price_reviews": 2, "secondary_inventory": 3}, "follows one stock"),
        ({"visitors": [4, 4]}, {}, "makes it 8. Remove horizon"),
        ({"visitors": [0]}, {"horizon": None}, "no visitor"),
        ({"discounts": [10, 20]}, {"price_reviews": 2}, "write 10%"),
    ],
)
def test_refusals(calendar, changes, message):
    with pytest.raises(bundlesim.InputError, match=message):
        run(calendar, **changes)


def test_the_report_of_a_sweep_leads_with_the_calendars(sketched):
    source = config("chapter3", price_reviews=[1, 2, 10], fixed_primary_price=90)
    bundlesim.store_run("chapter3", source, out="run", jobs=1)
    (answer,) = bundlesim.report("run", jobs=1).answers.values()
    assert "calendar averages" in answer
    assert "moves with price reviews" in answer
    table = pd.read_csv("run/report/run/by-price_reviews.csv")
    assert table.gain_pct_calendar_i.is_monotonic_increasing
    assert "gain_pct_calendar_b" in table
