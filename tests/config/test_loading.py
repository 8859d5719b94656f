from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bundlesim
from bundlesim import InputError, InputWarning
from bundlesim.config.instances import Instances
from tests.support import config, loaded, solved

NO_CONDITIONALS = dict.fromkeys(["share_high_secondary", "high_given_high", "low_given_low"])


def grid_after(*overrides):
    return loaded("chapter3", overrides=overrides).resolved()["grid"]


@pytest.mark.parametrize(
    ("study", "count"), [("chapter2", 24_000), ("chapter3", 6075), ("chapter4", 6300)]
)
def test_shipped_configs(study, count):
    found = loaded(study)
    assert (found.reading, Instances(found).count) == ("published", count)
    assert loaded(study, found.resolved()).resolved() == found.resolved()


def test_the_reading_is_corrected_unless_named_and_an_assumption_overrides_it():
    assert loaded("chapter3", config("chapter3")).reading == "corrected"
    found = loaded("chapter3", reading="Literal", overrides=["secondary_after_stockout=yes"])
    expected = {"bundle_discount_cap": "cheaper_price", "secondary_after_stockout": True}
    expected |= {"regular_prices": "sequential"}
    assert found.settings.assumptions == expected


def test_set_replaces_what_it_would_clash_with():
    assert grid_after("grid.horizon=[5, 6]")["horizon"] == [5, 6]
    assert "load_factor" not in grid_after("inventory=4")
    half = grid_after("primary_scale_high=120")
    assert (half["primary_scale_high"], half["primary_scale_low"]) == ([120], [50, 65])
    assert "primary_shape" not in grid_after("primary_shape=null")


def test_overrides_leave_the_callers_mapping_alone():
    source = config("chapter3")
    loaded("chapter3", source, overrides={"horizon": 99})
    assert source == config("chapter3")


@pytest.mark.parametrize(
    ("study", "overrides", "message"),
    [
        ("chapter3", ["horizon"], "KEY=VALUE"),
        ("chapter3", ["horizen=20"], "did you mean horizon"),
        ("chapter3", ["horizon=20,30"], "--set horizon=20,30.*brackets"),
        ("chapter3", ["horizon=20", "grid.horizon=30"], "same key"),
        ("chapter3", ["reading.x=1"], "no keys of its own"),
        ("chapter3", ["fixed_primary_price=5", "salvage_value=5"], "Raise the price"),
        ("chapter4", ["complementarity=2"], "θ² < 4γ1γ2"),
        ("chapter4", ["valuations_1=[2, 8]"], "Swap"),
        ("chapter4", [f"share_{x}=0.3" for x in ("hh", "hl", "lh", "ll")], "sum to 1"),
        ("chapter4", ["share_hh=1"], "no value for share_hl, share_lh, share_ll"),
        (
            "chapter4",
            [f"saturation_{j}={{start: 1, stop: 2, step: 1e-4}}" for j in (1, 2)],
            "20,000,000",
        ),
        ("chapter2", ["sample.per_distribution=0"], "per_distribution.*out of range"),
        ("chapter2", ["sample.distributions.dist1.target.unit_cost=[3, 1]"], "backwards"),
        ("chapter3", ["horizon=[80, 100 120]"], "'100 120' could be one number or several"),
        ("chapter5", [], "did you mean chapter"),
    ],
)
def test_refusals(study, overrides, message):
    with pytest.raises(InputError, match=message):
        bundlesim.estimate_run(study, overrides=overrides)


def test_a_file_is_found_beside_its_config_and_crossed_with_the_grid_in_order():
    Path("own").mkdir()
    Path("own/cases.csv").write_text("name,horizon\nlong,8\nshort,4\n")
    source = config("chapter3", horizon=None, load_factor=[0.5, 1], primary_shape=[2, 3])
    Path("own/mine.yaml").write_text(f"instances: cases.csv\ngrid: {source['grid']}\n")
    rows = bundlesim.run("chapter3", "own/mine.yaml")
    assert rows.name.tolist() == ["long"] * 4 + ["short"] * 4
    assert rows.inventory.tolist() == [4, 4, 8, 8, 2, 2, 4, 4]
    assert rows.primary_shape.tolist() == [2, 3] * 4


@pytest.mark.parametrize("study", ["chapter3", "chapter4"])
def test_both_forms_of_the_shares_give_the_same_row(study):
    shares = {"share_hh": 0.35, "share_hl": 0.25, "share_lh": 0.15, "share_ll": 0.25}
    direct = solved(study, **NO_CONDITIONALS, **shares)
    assert direct.similarity[0] == 1.2
    assert direct.equals(solved(study)[direct.columns])


@pytest.mark.parametrize(
    ("segment", "message"),
    [
        ({"share": 0.9}, "sum to 0.9"),
        ({"primary": {"distribution": "normal"}}, "Write scipy.norm"),
        ({"primary": {"distribution": "gamma", "scale": 1}}, "takes scale and shape"),
        ({"primary": {"distribution": "uniform", "low": 2, "high": 1}}, "below high"),
        ({"primary": None}, "primary: this key is missing"),
    ],
)
def test_faulty_segments(segment, message):
    sound = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 1}}
    with pytest.raises(InputError, match=message):
        bundlesim.Problem(
            "chapter3", {"horizon": 3, "inventory": 1}, segments={"a": sound | segment}
        )


def test_pandas_gives_an_axis_and_instances():
    shops = pd.DataFrame({"salvage_value": [1, np.nan]}, pd.Index(["North", "East"], name="shop"))
    source = config("chapter3", horizon=pd.Series([4, 6], index=[7, 3])) | {"instances": shops}
    with pytest.warns(InputWarning, match="row 2: 'East' has no number"):
        rows = bundlesim.run("chapter3", source)
    assert rows[["shop", "salvage_value", "horizon"]].to_numpy().tolist() == [
        ["North", 1, 4],
        ["North", 1, 6],
        ["East", 0, 4],
        ["East", 0, 6],
    ]


@pytest.mark.parametrize("ends", [("20%", "80%", 30), (0.8, 0.2, -1)])
def test_a_step_beyond_its_range_is_named(ends):
    axis = dict(zip(("start", "stop", "step"), ends, strict=True))
    with pytest.warns(InputWarning, match="larger than the range"):
        loaded("chapter3", config("chapter3", load_factor=axis))
