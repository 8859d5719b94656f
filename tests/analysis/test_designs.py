"""Sampled designs, their drivers, the user's own tables and paired runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import InputError, Parameter, Study
from bundlesim.analysis.sweep.indices import sobol_indices
from bundlesim.config.expressions import Expression
from tests.support import cli, config

pytestmark = pytest.mark.usefixtures("sketched")
FIRST = [0.3139, 0.4424, 0.0]
TOTAL = [0.5576, 0.4424, 0.2437]
"""Of Ishigami's function, in closed form."""
RANGES = {name: [-np.pi, np.pi] for name in ("x1", "x2", "x3")}


def ishigami(x1, x2, x3, a):
    return {"y": np.sin(x1) + a * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)}


ISHIGAMI = Study(
    "ishigami", [*map(Parameter, RANGES), Parameter("a", default=7)], ishigami, {"y": "Y"}, True
)


def reported(study, source, name, out="run", **options):
    bundlesim.store_run(study, source, out=out, force=True, **options)
    bundlesim.report(out)
    return pd.read_csv(f"{out}/report/{out}/{name}.csv")


def design(method, points, ranges=RANGES, **keys):
    return {"design": {"method": method, "points": points, "ranges": ranges, **keys}}


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube"])
def test_a_design_is_even_seeded_and_crossed_with_the_grid(method):
    def rows(seed):
        ranges = {"salvage_value": [0, 16], "horizon": [5, 8]}
        source = config("chapter3", horizon=None, load_factor=[0.4, 0.6])
        return bundlesim.run("chapter3", source | design(method, 16, ranges, seed=seed))

    first = rows(1)
    assert np.floor(first.salvage_value).value_counts().tolist() == [2] * 16
    assert first.horizon.value_counts().to_dict() == dict.fromkeys([5, 6, 7, 8], 8)
    assert first.equals(rows(1))
    assert not first.equals(rows(2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (design("sobol", 4, {"arrival_probability": [0.5, 2]}), "out of range"),
        (design("sobol", 2, {"fixed_primary_price": [9.99, 90]}), "a sale must bring more"),
        (design("sobol", 4, {"horizon": [5, 8]}), "the design also sets horizon"),
        (design("sobol", 4, {"primary_scales": [5, 8]}), "this is a pair"),
        (design("sobel", 4), "did you mean sobol"),
        (design("saltelli", 2**24, {"primary_shape": [2, 3]}), "a run may have"),
        (design("sobol", 4, {}), "no range"),
    ],
)
def test_a_bad_design_is_refused_before_solving(keys, message):
    with pytest.raises(InputError, match=message):
        bundlesim.estimate_run("chapter3", config("chapter3", salvage_value=10) | keys)


def test_saltellis_indices_are_those_of_ishigami():
    drivers = reported(ISHIGAMI, design("saltelli", 2048), "drivers").sort_values("axis")
    for column, truth in (("variance_share", FIRST), ("total_share", TOTAL)):
        assert drivers[column].tolist() == approx(truth, abs=0.02)
        assert (drivers[f"{column}_low"] < truth).all()
        assert (truth < drivers[f"{column}_high"]).all()


def test_the_indices_equal_scipys_and_their_intervals_cover():
    def values(seed):
        first, second = np.random.default_rng(seed).uniform(-np.pi, np.pi, (2, 3, 512))
        mixed = [np.where(row[:, None], second, first) for row in np.eye(3)]
        return np.array([ishigami(*x, 7)["y"] for x in (first, second, *mixed)])

    y = values(0)
    theirs = stats.sobol_indices(func={"f_A": y[:1], "f_B": y[1:2], "f_AB": y[2:, None]}, n=512)
    ours = np.array(
        [[each[:2] for each in sobol_indices(values(seed).T, 3, [])] for seed in range(200)]
    )
    assert approx(np.array([theirs.first_order, theirs.total_order])) == ours[0, :, :, 0].T
    truth = np.transpose([FIRST, TOTAL])
    assert ((ours[..., 1] < truth) & (truth < ours[..., 2])).mean() == approx(0.95, abs=0.025)


def test_a_grid_axis_has_its_indices_too():
    study = Study(
        "s", [Parameter("x"), Parameter("g")], lambda x, g: {"y": x + g + x * g}, {"y": "Y"}
    )
    source = design("saltelli", 512, {"x": [-1, 1]}) | {"grid": {"g": [-1, 1]}}
    drivers = reported(study, source, "drivers").set_index("axis")
    assert drivers.variance_share[["x", "g"]].tolist() == approx([0.2, 0.6], abs=0.01)
    assert drivers.total_share[["x", "g"]].tolist() == approx([0.4, 0.8], abs=0.01)


def test_binned_shares_have_no_upward_bias_and_an_id_has_none():
    shares = []
    for seed in range(12):
        cases = pd.DataFrame(np.random.default_rng(seed).uniform(-np.pi, np.pi, (200, 3)))
        cases = cases.set_axis(list(RANGES), axis=1).assign(id=range(200))
        drivers = reported(ISHIGAMI, {"instances": cases}, "drivers").set_index("axis")
        shares.append(drivers.variance_share["x3"])
    assert np.mean(shares) < 0.015
    assert "id" not in drivers.index
    for form in ("md", "tex"):
        assert "no value is repeated: id" in Path(f"run/report/run/drivers.{form}").read_text()


SWEEP = config("chapter3", salvage_value=[0, 5, 10, 15], load_factor=[0.2, 0.6])
TARGETING = {
    "value": "100 * (revenue_d_b_t / revenue_s_b_nt - 1)",
    "rows": {"salvage_value": [5, 10]},
    "columns": "load_factor",
    "statistics": ["mean", "max", "median", "count"],
}


def test_a_table_is_what_pandas_gives():
    table = reported("chapter3", SWEEP | {"tables": {"targeting": TARGETING}}, "targeting")
    rows = bundlesim.load_run("run").instances
    clusters = pd.cut(rows.salvage_value, [-1, 5, 10, 99])
    groups = rows.eval(TARGETING["value"]).groupby([clusters, rows.load_factor], observed=True)
    assert table.iloc[:, 2:].to_numpy() == approx(groups.agg(TARGETING["statistics"]).to_numpy())
    assert table.salvage_value.unique().tolist() == ["up to 5", "(5, 10]", "over 10"]
    assert "| All |" in Path("run/report/run/targeting.md").read_text()
    assert "targeting" in Path("run/report/index.html").read_text()


def test_changing_tables_solves_nothing_and_is_checked():
    def run(value):
        tables = {"mine": {"value": value, "rows": "load_factor"}}
        return bundlesim.store_run("chapter3", SWEEP | {"tables": tables}, out="run")

    started = run("gain_pct_d_b_t").manifest["timings"]
    bundlesim.update_baseline("run", baseline="mine.csv")
    assert run("2 * gain_pct_d_b_t").manifest["timings"] == started
    drifts = bundlesim.check("run", baseline="mine.csv").drifts
    assert all(drift.startswith("run: mine, ") for drift in drifts)
    assert sum("mine, load_factor=" in drift for drift in drifts) == 2


def test_a_cell_says_how_many_it_left_out():
    tables = {"logs": {"value": "log(salvage_value) > 2", "rows": "load_factor"}}
    table = reported("chapter3", SWEEP | {"tables": tables}, "logs")
    assert table["mean"].tolist() == approx([2 / 3] * 2)
    assert table.left_out.tolist() == [1, 1]
    assert "2 instances (1 at 0.2; 1 at 0.6)" in Path("run/report/run/logs.md").read_text()


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os')", "a.b()", "a[0]", "'a'", "lambda: 1", "a if b else c", "a and b"),
        *("min(a)", "log(a, 2)", "abs(x=1)", "a; b", "", "1j", "(1).real", "a @ b", "a in b"),
        *("-" * 80 + "1", "(" * 400 + "1" + ")" * 400, "1+" * 600 + "1"),
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match=r"Use numbers|may"):
        Expression(text)


def test_a_huge_power_is_only_a_missing_value():
    assert np.isnan(Expression("9 ** 9 ** 9 ** 9")({}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"value": "revenue_dbt"}, "did you mean revenue_d_b_t"),
        ({"rows": {"horizon": [3, 2]}}, "rising order"),
        ({"rows": {"horizon": list(range(300))}}, "may have 200 rows"),
        ({"columns": "salvage_value"}, "may have 50 columns"),
        ({"statistics": ["mode"]}, "unknown"),
    ],
)
def test_a_bad_table_is_refused_before_solving(change, message):
    source = config("chapter3", salvage_value=np.arange(60) / 10)
    with pytest.raises(InputError, match=message):
        bundlesim.store_run("chapter3", source | {"tables": {"mine": TARGETING | change}})
    assert not Path("results").exists()


def test_runs_are_paired_by_what_they_swept():
    first = bundlesim.store_run("chapter3", SWEEP, out="results/a").instances
    changes = {"salvage_value": [15, 10, 5, 0], "secondary_unit_cost": 6}
    second = bundlesim.store_run("chapter3", SWEEP, out="results/b", overrides=changes).instances
    bundlesim.store_run("chapter3", SWEEP, out="results/c", overrides={"load_factor": [0.2, 0.7]})
    printed = " ".join(cli("report").stdout.split())
    assert "a and c are not paired: they have different values of load_factor" in printed
    row = pd.read_csv("results/report/a/paired.csv").set_index("measure").loc["gain_pct_d_b_t"]
    before, after = (
        rows.set_index(["salvage_value", "load_factor"]).eval(
            "100 * revenue_d_b_t / revenue_s_i_nt"
        )
        for rows in (first, second)
    )
    change = after - before
    assert row.iloc[:3].tolist() == ["b", "a", 8]
    assert row.iloc[3:7].tolist() == approx(
        [*change.agg(["mean", "min", "max"]), (change > 0).mean()]
    )


def design_rows(design):
    names = list(design["ranges"])
    study = bundlesim.Study(
        "m", [*map(bundlesim.Parameter, names)], lambda **_: {"y": 0}, {"y": "Y"}, batched=True
    )
    return bundlesim.run(study, {"design": design})[names].to_numpy()


@pytest.mark.parametrize(
    ("method", "first_points"),
    [
        ("sobol", [[3.932791907, 2.177494653], [8.030308301, 1.208120307]]),
        ("latin_hypercube", [[6.183066891, 1.381192038], [3.320940145, 2.631418819]]),
        ("saltelli", [[3.932791907, 2.177494653], [6.645193052, 1.484799979]]),
    ],
)
def test_a_seed_keeps_the_points_of_release_0_4_0(method, first_points):
    """SciPy's argument `rng`, which replaces `seed`, gives other points for the same number."""
    design = {"method": method, "points": 16, "seed": 1, "ranges": {"a": [3, 9], "b": [1, 3]}}
    np.testing.assert_allclose(design_rows(design)[:2], first_points, rtol=1e-9)


def test_a_design_too_large_for_memory_is_refused():
    with pytest.raises(bundlesim.InputError, match="a design may have 67,108,864"):
        design_rows({"points": 2**24, "ranges": {f"p{i}": [0, 1] for i in range(50)}})
