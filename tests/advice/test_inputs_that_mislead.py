"""Advice names the inputs that it had to fill in, leave out or doubt."""

from pathlib import Path

import pytest

import bundlesim
from bundlesim import InputError, InputWarning, Problem
from tests.support import cli

KEEN = {"keen": {"share": 1, "primary": {"distribution": "weibull", "scale": 7, "shape": 2}}}
SHOP = {"segments": KEEN, "grid": {"horizon": 40, "inventory": "unlimited"}, "instances": "t.csv"}
TABLE = "sku,fixed_primary_price,primary_unit_cost,Add-on fee\nfull,4,2,1.50\nblank,4,,2.25\n"


def test_a_blank_cost_is_named_in_a_run_and_cautioned_in_a_plan():
    Path("t.csv").write_text(TABLE)
    message = "primary_unit_cost is empty in row 3, although other rows have it. It is taken as 0"
    with pytest.warns(InputWarning, match=message):
        assert bundlesim.run("chapter3", SHOP).primary_unit_cost.tolist() == [2, 0]
    with pytest.warns(InputWarning, match=message):
        plans = bundlesim.solve_many("chapter3", SHOP, jobs=1, out="out").set_index("sku")
    assert plans.cautions.str.contains("missing_input").to_dict() == {"full": False, "blank": True}
    assert "affect no result: Add-on fee" in Path("out/index.html").read_text("utf-8")


def test_an_assortment_has_the_range_of_each_market_alone_and_a_total():
    Path("t.csv").write_text("sku,fixed_primary_price\na,3\nb,3.5\n")
    keys = {"uncertain": {"segments.keen.primary.scale": [5, 9], "draws": 32}}
    keys["solve"] = {"max_price_change": "10%"}
    plan = (
        bundlesim.solve_many("chapter3", SHOP | keys, jobs=1, out="out").set_index("sku").loc["a"]
    )
    market = SHOP["grid"] | {"fixed_primary_price": 3}
    alone = bundlesim.solve(Problem("chapter3", market, segments=KEEN, **keys)).recommendation
    assert plan.gain_pct_5 == alone["plan"]["robustness"]["gain_pct_5"]
    assert plan.gain_pct_95 == alone["plan"]["robustness"]["gain_pct_95"]
    assert (plan.today_primary_price, plan.primary_price) == (3, 3.3)
    page = Path("out/index.html").read_text("utf-8")
    assert "3.00 → 3.30" in page
    assert "the total goes from" in page
    assert "Read the cautions" not in page


@pytest.mark.parametrize(("ending", "likely"), [(9, "0.09 or 0.99"), (99, "0.99")])
def test_an_ending_that_leaves_no_price_nearby_is_refused(ending, likely):
    market = SHOP["grid"] | {"fixed_primary_price": 5.4}
    with pytest.raises(InputError, match=f"price_ending of {ending} .* write {likely}"):
        bundlesim.solve(Problem("chapter3", market, segments=KEEN, solve={"price_ending": ending}))


def test_a_base_of_nearly_zero_has_no_percentage():
    solution = bundlesim.solve(
        Problem("chapter3", SHOP["grid"] | {"fixed_primary_price": 28}, segments=KEEN)
    )
    assert solution.recommendation["plan"]["gain_pct"] is None


def test_bounds_that_were_given_as_prices_are_named():
    primary = {"distribution": "scipy.truncnorm", "a": 50, "b": 150, "loc": 100, "scale": 20}
    with pytest.raises(InputError, match="may have been given as prices"):
        Problem("chapter3", SHOP["grid"], segments={"all": {"share": 1, "primary": primary}})


def segments_of(lines):
    Path("b.csv").write_text(
        "basket_id,product,discount\n" + "".join(f"{line}\n" for line in lines)
    )
    return cli("segments", "b.csv", "--primary", "A", "--secondary", "B")


def test_a_promoted_product_gets_a_warning_and_keeps_its_counts():
    lines = [f"{basket},B,0" for basket in range(100)]
    lines += [f"{basket},A,{int(basket >= 10)}" for basket in range(40)]
    result = segments_of(lines)
    assert "75% of the purchases of A were discounted" in result.stderr
    assert "75% of the primary's and 0% of the secondary's" in result.stdout
    assert "primary_rate: 10%" in result.stdout


def test_one_joint_basket_gives_no_verdict():
    result = segments_of(["0,A,0", "0,B,0", *(f"{basket},milk,0" for basket in range(1, 500))])
    assert "Too few baskets" in result.stdout
    assert "correlated" not in result.stdout
