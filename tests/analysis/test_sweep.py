"""Reports on the user's own grid."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import qmc

import bundlesim
from bundlesim.analysis.sweep.axes import axis_of
from bundlesim.analysis.sweep.effects import variance_share
from bundlesim.analysis.sweep.summary import summary_sentences
from bundlesim.api import analysis_of
from bundlesim.contract.exhibits import Cell, Table
from bundlesim.rendering.figures import fonts
from bundlesim.rendering.tables.latex import to_latex
from tests.support import ROOT, cli, config, snapshot

COSTS = {"salvage_value": [20, 0, 10], "secondary_unit_cost": [0, 15]}


def stored(study, cases=None, out="run", reading=None, **changes):
    source = config(study, **changes)
    if cases is not None:
        pd.DataFrame(cases).to_csv("cases.csv", index=False)
        source = config(study, **changes | dict.fromkeys(cases)) | {"instances": "cases.csv"}
    return bundlesim.store_run(study, source, out=out, reading=reading, jobs=1)


def axes_of(run):
    return [axis.name for axis in analysis_of(run).sweep.axes]


def ishigami(x):
    return np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])


@pytest.mark.parametrize(("is_grid", "error"), [(True, 0.002), (False, 0.02)])
def test_the_shares_of_ishigamis_function(is_grid, error):
    unit = qmc.Sobol(3, seed=0).random(2**13).T
    if is_grid:
        unit = (np.indices((40, 40, 40)).reshape(3, -1) + 0.5) / 40
    points = np.pi * (2 * unit - 1)
    axes = [axis_of("x", pd.DataFrame(x), is_grid) for x in points]
    shares = [variance_share(ishigami(points), axis.codes) for axis in axes]
    assert shares == approx([0.3139, 0.4424, 0], abs=error)
    assert all(bool(axis.bins) != is_grid for axis in axes)


@pytest.mark.slow
def test_a_grid_gets_its_tables_its_drivers_and_an_answer(sketched):
    rows = stored("chapter3", **COSTS).instances
    rows["gain"] = 100 * (rows.revenue_d_b_t / rows.revenue_s_i_nt - 1)
    folder = bundlesim.report("run").folder
    table = pd.read_csv(folder / "run/by-salvage_value.csv")
    assert table.columns[:3].tolist() == ["salvage_value", "instances", "gain_pct_s_i_t"]
    assert table.salvage_value.tolist() == [0, 10, 20]
    assert (table.instances == 2).all()
    means = rows.groupby("salvage_value").gain.mean()
    assert table.gain_pct_d_b_t.tolist() == approx(means.tolist())
    shares = pd.read_csv(folder / "run/drivers.csv", index_col=[0, 1]).variance_share
    assert shares["gain_pct_d_b_t", "salvage_value"] == approx(np.var(means) / np.var(rows.gain))
    page = (folder / "index.html").read_text("utf-8")
    assert "It moves most with" in page[: page.index("<img")]
    assert "shares are exact" in page
    assert (folder / "run/figure-3.1.csv").exists()
    assert (folder / "run/table-3.3.csv").exists()
    assert not (folder / "run/figure-3.1.png").exists()
    assert "Table 3.3:" not in page


@pytest.mark.parametrize("is_old", [False, True])
def test_derived_and_constant_columns_are_no_axes(is_old):
    cases = {"shop": list("abab"), "note": "x", "horizon": [4, 6, 8, 10], "inventory": [2, 2, 3, 3]}
    cases["high_given_high"] = [0.1, 0.1, 0.5, 0.9]
    run = stored("chapter3", cases, load_factor=None, primary_scales=[[90, 50], [100, 50]])
    if is_old:
        del run.manifest["given"]
    assert axes_of(run) == ["shop", "primary_scales", "horizon", "inventory", "high_given_high"]
    assert "overlap" in analysis_of(run).swept.drivers.data.note


@pytest.mark.slow
def test_a_run_of_0_1_0_is_reported_by_its_axes(sketched):
    shutil.copytree(ROOT / "tests/runs/format-1/named-segments", "old")
    written = {path.name for path in bundlesim.report("old").folder.glob("old/by-*.csv")}
    assert written == {"by-salvage_value.csv", "by-secondary_unit_cost.csv"}


def test_ties_go_to_the_simpler_strategy():
    """With stock for every period, a dynamic discount is a static one."""
    sweep = analysis_of(stored("chapter3", load_factor=1, **COSTS)).sweep
    assert {sweep.headline.codes[each][0] for each in sweep.rows.choice} == {"S"}


def test_a_zero_base_an_infeasible_row_and_a_constant_measure():
    only = {"share": 1, "primary": {"distribution": "uniform", "low": 0, "high": 10}}
    grid = {"horizon": 3, "inventory": 1, "fixed_primary_price": [8, 30], "salvage_value": 0}
    source = {"grid": grid, "segments": {"all": only}}
    sweep = analysis_of(bundlesim.store_run("chapter3", source)).sweep
    assert not re.search("nan|inf", " ".join(summary_sentences(sweep)))
    analysis = analysis_of(
        stored("chapter4", fixed_price_1=[0.1, 0.2, 50], fixed_price_2=[0.1, 50])
    )
    assert "1 infeasible" in analysis.left_out()[0]
    assert "overlap" in analysis.swept.drivers.data.note
    flat = analysis_of(
        stored("chapter4", out="flat", fixed_price_1=[0.1, 0.2], fixed_price_2=0.1)
    ).sweep
    assert flat.share_of(flat.lead, flat.axes[0]) == 0
    assert "0.00% in all 2 instances" in summary_sentences(flat)[0]


def test_a_thousand_labels_show_their_extremes_and_all_are_in_the_file():
    cases = {
        "shop": [f"shop {x}" for x in range(1000)],
        "target_unit_cost": np.linspace(20, 70, 1000),
    }
    analysis = analysis_of(stored("chapter2", cases))
    cost, shop = (each.data for each in analysis.swept.effects)
    assert "binned by quantiles" in cost.note
    assert len(cost.rows) == 16
    assert len(shop.rows) == 24
    assert len(shop.source.rows) == 1000
    changes = analysis.run.instances.set_index("shop").seller_change_pct
    assert (shop.rows[0][0], shop.rows[-1][0]) == (changes.idxmin(), changes.idxmax())


@pytest.mark.slow
def test_by_picks_the_grouping_and_refuses_an_unknown_column(sketched):
    stored("chapter3", high_given_high=[0.1, 0.9], **COSTS)
    before = snapshot(".")
    refused = cli("report", "run", "--by", "salvage")
    assert refused.returncode == 2
    assert "did you mean salvage_value" in refused.stderr
    assert snapshot(".") == before
    folder = bundlesim.report("run", by="Similarity").folder
    assert [path.name for path in folder.glob("run/by-*.csv")] == ["by-similarity.csv"]


@pytest.mark.slow
def test_run_prints_the_strongest_axis():
    Path("mine.yaml").write_text(json.dumps(config("chapter3", **COSTS)))
    printed = cli("run", "chapter3", "--config", "mine.yaml", "--out", "run").stdout
    strongest = analysis_of(bundlesim.load_run("run")).sweep.ranked[0].name
    assert f"By {strongest.replace('_', ' ')}:" in printed
    assert "Table 3.3" not in printed


@pytest.mark.slow
def test_only_runs_of_the_same_instances_are_set_side_by_side(sketched):
    for reading, costs in (("corrected", [20, 70]), ("published", [20, 70]), ("literal", [20, 60])):
        stored("chapter2", {"target_unit_cost": costs}, f"runs/{reading}", reading)
    (table,) = bundlesim.report("runs", jobs=1).folder.glob("*/side-by-side.csv")
    assert pd.read_csv(table).Reading.tolist() == ["corrected", "published"]


@pytest.mark.slow
def test_a_label_that_no_font_draws_is_warned_of(sketched, monkeypatch):
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
    stored("chapter2", {"shop": ["東京", "İzmir"], "target_unit_cost": [20, 70]})
    with pytest.warns(bundlesim.InputWarning, match="no installed font has 京東"):
        assert "東京" in (bundlesim.report("run").folder / "index.html").read_text("utf-8")


def test_latex_spells_accents_and_guards_other_scripts():
    latex = to_latex(Table("T", "t", ["Shop", "x"], [["Ağrı 東", Cell(1)]]), {})
    assert r"A\u{g}r{\i} \bundlesimchar{東}{6771}" in latex
    assert r"\def\bundlesimchar" in latex


def test_bins_do_not_overlap():
    axis = axis_of("cost", pd.DataFrame({"cost": np.arange(36.0)}), is_crossed=False)
    assert axis.levels == ["[0, 11]", "[12, 23]", "[24, 35]"]
    assert np.bincount(axis.codes).tolist() == [12, 12, 12]
