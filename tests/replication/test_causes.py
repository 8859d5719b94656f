"""Each cause and inference that the report states, shown from the printed values."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

import bundlesim
from bundlesim.analysis.comparison import CAUSES
from bundlesim.config.shipped import shipped_config
from bundlesim.studies.chapter4.replication.clusters import (
    MARKET_CLUSTERS,
    THETA_CLUSTERS,
    market_cluster,
    theta_cluster,
)
from bundlesim.studies.registry import find_study
from tests.support import GRIDS, solved

PRODUCTS = ("target", "secondary")


def table(study):
    return pd.read_csv(find_study(study).published, skiprows=1)


def printed(study, exhibit):
    return table(study).query("exhibit == @exhibit").set_index("item").published


def example(**overrides):
    return bundlesim.run("chapter2", shipped_config("chapter2-example"), overrides=overrides).iloc[
        0
    ]


def test_a_value_has_a_cause_just_when_it_is_not_reproduced(reproduced):
    rows = pd.read_csv(reproduced / "report/comparison.csv")
    assert rows.cause.notna().equals(rows.verdict == "not reproduced")
    assert set(rows.cause.dropna()) <= set(CAUSES)
    for study in GRIDS:
        own = rows[rows.run.isin([f"{study}-published", f"{study}-example-published"])]
        both = table(study).merge(own, on=["exhibit", "item"], suffixes=("_listed", ""))
        assert list(both.cause_listed.fillna("")) == list(both.cause.fillna(""))


def test_the_examples_buyer_profits_are_those_of_another_bundle():
    theirs, stated, other = (
        printed("chapter2", "Section 2.4"),
        example(),
        example(composition="2:1"),
    )
    for name in PRODUCTS:
        column, value = f"{name}_buyer_profit_bundle", theirs[f"{name} buyer profit bundle"]
        assert other[column] == approx(value, abs=0.2)
        assert stated[column] > value + 150
    assert other.buyer_profit_bundle == approx(theirs["buyer profit bundle"], abs=0.3)
    assert other.bundle_discount < 0.6 * theirs["bundle discount"]


def test_the_examples_seller_profits_follow_from_its_rounded_inputs():
    theirs, ours = printed("chapter2", "Section 2.4"), example()
    demand, lot = 49000 - 3000 * theirs["target retail price"], theirs["target lot"]
    regular = {"target": (10 - 3.68) * demand - 10 * demand / (2 * lot) - 3.68 * 0.25 * lot / 2}
    demand = 30000 - 1500 * theirs["secondary retail price"]
    regular["secondary"] = (15 - 10) * demand - 2 * demand / theirs["secondary lot"]
    assert sum(regular.values()) == approx(theirs["seller profit regular"], abs=0.2)
    individual = theirs["target seller profit individual"] + regular["secondary"]
    assert individual == approx(theirs["seller profit individual"], abs=0.2)
    bundled = {}
    for name in PRODUCTS:  # the rest of the year earns the regular profit
        rest = 1 - ours[f"{name}_annual_share_pct"] / 100
        error = regular[name] - ours[f"{name}_seller_profit_regular"]
        bundled[name] = ours[f"{name}_seller_profit_bundle"] + rest * error
        assert bundled[name] == approx(theirs[f"{name} seller profit bundle"], abs=0.5)
    assert sum(bundled.values()) == approx(theirs["seller profit bundle"], abs=1)


def test_slips_contradict_the_print_itself():
    theirs = printed("chapter2", "Section 2.4")
    cheap = example(secondary_unit_cost=theirs["secondary unit cost from its wholesale price"])
    assert cheap.secondary_seller_profit_regular > 2 * theirs["secondary seller profit regular"]
    assert round(theirs["target lot"]) == theirs["target lot in the working"] - 20
    counts = printed("chapter3", "Section 3.5")
    assert bundlesim.estimate_run("chapter3").instances == counts["instances"]
    assert counts["instances in Section 3.5.4"] != counts["instances"]
    low, high = printed("chapter4", "Table 4.3")[
        [f"Average, S_{x}, discount" for x in ("Low", "High")]
    ]
    fall = printed("chapter4", "Section 4.4")["change in discount from S_Low to S_High"]
    assert (100 * (high - low) / high, 100 * (high - low) / low) == approx((fall, -23.9), abs=0.05)


@pytest.mark.parametrize("load", ["L=20%", "L=50%", "L=80%"])
def test_chapter_3s_sums_are_of_rounded_terms(load):
    gains, text = printed("chapter3", "Table 3.3"), printed("chapter3", "Section 3.5")
    parts = gains[f"{load}, D/I/NT"] + gains[f"{load}, S/B/NT"]
    parts += text[f"dynamic targeting interaction, about at {load}"]
    parts += text["dynamic bundle interaction, about"]
    assert parts == approx(text[f"sum of the parts at {load}"])


def test_whole_prices_give_chapter_3s_digits(reproduced):
    rows = pd.read_csv(reproduced / "report/comparison.csv").query(
        "study == 'chapter3' and counted"
    )
    rows = rows[~rows.item.str.contains("S/[IB]/T")]
    exact = (rows.computed.round(2) == rows.published).groupby(rows.run).agg(["sum", "size"])
    assert list(exact.loc["chapter3-published"]) == [6, 15]
    assert list(exact.loc["chapter3-whole-prices-published"]) == [14, 15]


@pytest.mark.parametrize(
    ("reading", "revenues"), [("literal", (2, 2.360)), ("corrected", (2.5, 2.551))]
)
def test_a_witness_promotes_where_chapter_4_prints_zero(reading, revenues):
    market = {"complementarity": 0.2, "high_given_high": 0, "low_given_low": 0}
    row = solved(
        "chapter4", reading, {"customers": "closed_form"}, valuations_1=[4, 2], **market
    ).iloc[0]
    assert (row.similarity, printed("chapter4", "Table 4.2")["O, D_High, gain"]) == (0, 0)
    assert (row.revenue_regular, row.revenue_promotion) == approx(revenues, abs=5e-4)
    assert reading == "corrected" or row.bundle_price == approx(3.081, abs=5e-4)


def blank_cells(reproduced, reading):
    rows = pd.read_csv(reproduced / f"chapter4-{reading}/instances.csv")
    theta, market = theta_cluster(rows.complementarity), market_cluster(rows.similarity)
    counts = pd.crosstab(theta, market).loc[list(THETA_CLUSTERS), list(MARKET_CLUSTERS)]
    return counts.to_numpy(), rows.assign(theta=theta)[
        (market == "D_High") & (rows.complementarity < 0.25)
    ]


@pytest.mark.parametrize("reading", ["published", "literal", "corrected"])
def test_instances_promote_in_each_cell_that_is_printed_as_zero(reproduced, reading):
    promoting = blank_cells(reproduced, reading)[1].groupby("theta").promotion_frequency.max()
    assert len(promoting) == 3
    assert (promoting > 0).all()


def test_the_margins_of_table_4_3_support_the_inferred_axis(reproduced):
    counts, theirs = blank_cells(reproduced, "published")[0], printed("chapter4", "Table 4.3")
    cells = [theirs.get(f"{x}, {y}, discount") for x in THETA_CLUSTERS for y in MARKET_CLUSTERS]
    row, column = np.indices(counts.shape).reshape(2, -1)
    groups = [row == at for at in range(5)] + [column == at for at in range(4)]
    names = [f"{x}, Average" for x in THETA_CLUSTERS] + [f"Average, {x}" for x in MARKET_CLUSTERS]
    margins = theirs[[f"{name}, discount" for name in names]].to_numpy()
    rounding = np.repeat([0.05, 0.005], [5, 4])
    weights = np.array([*groups, [x is None for x in cells]]) * counts.ravel()
    *means, blank = weights / weights.sum(axis=1, keepdims=True)
    limits = np.vstack([means, np.negative(means)]), np.r_[margins + rounding, rounding - margins]
    bounds = [(0, 100) if x is None else (x - 0.05, x + 0.05) for x in cells]
    forced = [sign * linprog(sign * blank, *limits, bounds=bounds).fun for sign in (1, -1)]
    assert forced == approx([40.66, 40.74], abs=0.006)
    for reading, deepest in {"published": 40.70, "literal": 41.67, "corrected": 39.00}.items():
        prices = blank_cells(reproduced, reading)[1][["price_1", "price_2"]]
        assert 100 * (prices.min(axis=1) / prices.sum(axis=1)).mean() == approx(deepest, abs=0.005)
