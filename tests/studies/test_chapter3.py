import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim.api import analysis_of
from tests.support import config

LOADS = ("20%", "50%", "80%")
IN_PRINT = {
    "D/I/NT": (4.45, 1.53, 0.06),
    "D/I/T": (5.01, 2.62, 1.67),
    "S/B/NT": (0.58, 1.50, 3.56),
    "D/B/NT": (5.88, 3.84, 4.22),
    "D/B/T": (6.42, 4.85, 5.91),
}
# From an independent computation, since the printed cells are below the true optimum.
STATIC_TARGETED = {"S/I/T": (0.14, 0.56, 1.27), "S/B/T": (0.93, 2.41, 5.14)}
CORRECTED = {"D/I/NT": (0.91, 0.69, 0.03), "S/B/T": (1.53, 3.04, 5.63), "D/B/T": (2.11, 3.69, 5.97)}


@pytest.mark.parametrize(
    ("reading", "expected", "points"),
    [
        ("published", IN_PRINT, 0.03),
        ("published", STATIC_TARGETED, 0.02),
        ("corrected", CORRECTED, 0.02),
    ],
)
def test_the_full_grid(reproduced, reading, expected, points):
    cells = analysis_of(bundlesim.load_run(reproduced / f"chapter3-{reading}")).cells
    for label, values in expected.items():
        ours = [cells["Table 3.3", f"L={load}, {label}"].value for load in LOADS]
        assert ours == approx(values, abs=points), label


def test_bins_and_delta_rows(reproduced):
    cells = analysis_of(bundlesim.load_run(reproduced / "chapter3-published")).cells
    shares = [cell.value for (_, item), cell in cells.items() if item.startswith("share in")]
    assert shares == approx([12, 28, 28, 20, 12])
    table = pd.read_csv(reproduced / "report/chapter3-published/table-3.5.csv")
    assert table.Strategy[:3].tolist() == ["·/·/NT", "·/·/T", "Δ"]
    assert table["D/B/·"][2] == approx(table["D/B/·"][1] - table["D/B/·"][0])
    assert table["D/B/· (printed)"][:3].tolist() == [5.88, 6.42, 0.54]


def test_a_figure_is_the_mean_gain_in_its_bin(reproduced):
    rows = bundlesim.load_run(reproduced / "chapter3-published").instances
    rows = rows.query("load_factor == 0.8 and 0.8 < similarity <= 1.2")
    expected = (100 * (rows.revenue_d_b_t - rows.revenue_d_b_nt) / rows.revenue_s_i_nt).mean()
    table = pd.read_csv(reproduced / "report/chapter3-published/figure-3.2.csv", index_col=0)
    assert table.loc["(0.8, 1.2]", "L = 80%"] == approx(expected)


def test_many_loads_are_banded_and_named_segments_need_no_bins(sketched):
    bundlesim.store_run(
        "chapter3", "chapter3-solve", overrides={"inventory": range(6, 66, 6)}, out="run"
    )
    bundlesim.report("run")
    loads = pd.read_csv("run/report/run/table-3.3.csv").L.dropna().tolist()
    assert loads == ["5–10%", "15–20%", "25–30%", "35–40%", "45–50%"]


def test_nobody_paying_the_cost_is_infeasible():
    rows = bundlesim.run("chapter3", config("chapter3", primary_unit_cost=[10, 1000]))
    assert rows.status.tolist() == ["ok", "infeasible"]


@pytest.mark.slow
def test_solve_ranks_lists_the_policy_and_simulates_it():
    problem = bundlesim.Problem.from_file("chapter3", "chapter3-solve")
    solution = bundlesim.solve(problem)
    ranked, policy = solution.tables["strategies"], solution.tables["policy"]
    assert len(ranked) == 8
    assert ranked["Expected profit"].is_monotonic_decreasing
    assert len(policy) == 120 * 30
    opening = policy.set_index(["periods_to_go", "stock"]).loc[120, 30]
    assert opening.tolist() == approx(list(solution.recommendation["opening_discounts"].values()))
    simulation = solution.recommendation["simulation"]
    expected = solution.results["revenue_d_b_t"]
    assert simulation["mean"] == approx(expected, abs=4 * simulation["standard_error"])
    assert 0 < simulation["sell_out_probability"] < 1
    assert simulation["expected_leftover"] > 0


@pytest.mark.slow
def test_solving_again_gives_the_same_simulation():
    few = {"solve.seasons": 100}
    problem = bundlesim.Problem.from_file("chapter3", "chapter3-solve", overrides=few)
    assert bundlesim.solve(problem).to_json() == bundlesim.solve(problem).to_json()


def test_solve_refuses_a_policy_that_is_too_large_before_solving():
    large = {"horizon": 10**5, "inventory": 10**4, "solve.strategy": "D/B/T"}
    with pytest.raises(bundlesim.InputError, match=r"D/B/T.*20,000,000"):
        bundlesim.Problem.from_file("chapter3", "chapter3-solve", overrides=large)


@pytest.mark.slow
def test_a_long_season_agrees_with_its_simulation(monkeypatch):
    monkeypatch.setattr("bundlesim.studies.chapter3.advice.problem.LONGEST_JOINT", 0)
    overrides = {"horizon": 2000, "inventory": 500, "solve.strategy": "d/b/nt"}
    found = bundlesim.solve(
        bundlesim.Problem.from_file("chapter3", "chapter3-solve", overrides=overrides)
    )
    simulation = found.recommendation["simulation"]
    expected = found.results["revenue_d_b_nt"]
    assert simulation["mean"] == approx(expected, abs=4 * simulation["standard_error"])
