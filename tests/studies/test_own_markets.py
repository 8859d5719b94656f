"""A researcher's own valuations, axes and policies."""

import json
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import InputError, Problem
from bundlesim.models.dynamic_pricing.solver import solve_strategies
from bundlesim.models.dynamic_pricing.valuations import SmoothedSample
from bundlesim.parallel.workers import Workers
from bundlesim.runs import partitioning
from bundlesim.runs.command import Command
from bundlesim.runs.runner import execute
from bundlesim.studies.chapter3.run.markets import build_market
from tests.support import batch, cli, config, loaded

SEASON = {"horizon": 12, "inventory": 4}
JAM = {"distribution": "weibull", "scale": 30, "shape": 2}
SAMPLE = [31, 40, 44, 58, 58, 61, 90, 0, 400]


def market(primary, secondary=JAM, **grid):
    others = {"share": 0.6, "primary": {"distribution": "gamma", "scale": 9, "shape": 5}}
    own = {"share": 0.4, "primary": primary, "secondary": secondary}
    return {
        "grid": SEASON | grid,
        "segments": {"Big fans": own, "rest": others | {"secondary": JAM}},
    }


def revenues(source):
    return bundlesim.run("chapter3", source, jobs=1).filter(like="revenue").to_numpy()


@pytest.mark.parametrize("keys", [{}, {"observed": {"primary_rate": 0.2}}])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"distribution": "weibull", "scale": 90, "shape": 3}, stats.weibull_min(3, scale=90)),
        (
            {"distribution": "uniform", "low": 20, "high": 120},
            {"distribution": "scipy.beta", "a": 1, "b": 1, "loc": 20, "scale": 100},
        ),
    ],
)
def test_scipy_agrees_with_the_built_in_families(ours, theirs, keys):
    grid = {"fixed_primary_price": 80} if keys else {}
    expected = revenues(market(ours, ours, **grid) | keys)
    assert revenues(market(theirs, theirs, **grid) | keys) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "valuation",
    [
        stats.norm(40, 35),
        stats.beta(2, 0.6, scale=120),
        stats.beta(0.5, 0.5, scale=100),
        stats.gamma(0.5, 40, 30),
        stats.pareto(1.5, scale=30),
        stats.dweibull(3, 70, 30),
        stats.triang(0.2, 10, 90),
        stats.exponnorm(K=2, loc=40, scale=8),
        {"distribution": "empirical", "values": SAMPLE},
        {"distribution": "empirical", "values": np.random.default_rng(0).lognormal(4, 1, 300)},
    ],
)
def test_an_odd_valuation_is_solved_to_the_usual_accuracy(valuation):
    built = build_market(*batch("chapter3", market(valuation, valuation)))
    usual, finer = (solve_strategies(built, refinement) for refinement in (1, 6))
    for strategy, revenue in usual.by_strategy.items():
        assert revenue == approx(finer.by_strategy[strategy], rel=1e-4)
    prices = np.geomspace(1, 5000, 20_000)
    sale = built.primary.demand(built.primary.weights(built.shares), prices[None])[0]
    sold = stats.binom.sf(np.arange(4)[:, None], 12, sale).sum(axis=0)
    assert np.interp(usual.primary_price, prices, prices * sold) > (prices * sold).max() * (
        1 - 1e-4
    )


def test_a_sample_is_smoothed_by_a_normal_kernel():
    smoothed = SmoothedSample(np.array(SAMPLE, dtype=float))
    assert smoothed.bandwidth == approx(0.9 * (61 - 40) / 1.34 * 9**-0.2)
    prices = np.linspace(-20, 450, 95)
    expected = stats.norm.sf(prices[:, None], SAMPLE, smoothed.bandwidth).mean(axis=1)
    assert smoothed.survival(prices) == approx(expected, abs=2e-3)
    assert smoothed.price_at(smoothed.survival(prices[2:25])) == approx(prices[2:25], abs=1e-6)


@pytest.mark.slow
def test_a_sample_from_a_file_is_recorded_and_runs_on_workers():
    Path("shop").mkdir()
    pd.DataFrame({"who": "x", "Would pay": [*SAMPLE, None]}).to_csv("shop/survey.csv", index=False)
    from_file = {"distribution": "empirical", "file": "survey.csv", "column": "would pay"}
    source = market(from_file, {"distribution": "scipy.beta", "a": 2, "b": 5, "scale": 120})
    Path("shop/mine.yaml").write_text(yaml.safe_dump(source))
    on_workers = Workers(2, least_seconds=0)
    config = loaded("chapter3", "shop/mine.yaml", overrides={"horizon": [12, 13]})
    with patch.object(partitioning, "BATCH_SECONDS", 0):
        execute(
            config,
            Path("out"),
            workers=on_workers,
            command=Command(["run"]),
            progress=bundlesim.Progress(),
            force=False,
        )
    assert bundlesim.load_run("out").manifest["timings"]["jobs"] == 2
    recorded = json.loads(Path("out/manifest.json").read_text())["config"]
    assert recorded["segments"]["Big fans"]["primary"]["values"] == sorted(SAMPLE)
    assert loaded("chapter3", recorded).resolved() == recorded
    assert revenues(recorded) == approx(
        pd.read_csv("out/instances.csv").filter(like="revenue").to_numpy()
    )

    Path("shop/survey.csv").write_text("Would pay\n1\n2\n")
    again = ["--config", "shop/mine.yaml", "--set", "horizon=[12, 13]", "--out", "out"]
    assert cli("run", "chapter3", *again).returncode == 2


@pytest.mark.parametrize(
    ("valuation", "message"),
    [
        (stats.cauchy(50, 5), "no finite mean"),
        (stats.pareto(0.9), "no finite mean"),
        (stats.beta(0.2, 0.2, scale=90), "piles customers up at a valuation of"),
        (stats.norm(50, 0.01), "too narrow"),
        (stats.beta(-1, 2), "not defined"),
        (stats.poisson(40), "discrete"),
        (stats.rv_histogram(np.histogram(SAMPLE))(), "sample of it"),
        ({"distribution": "scipy.betta"}, "did you mean scipy.beta"),
        ({"distribution": "scipy.beta", "a": 2}, "takes a and b"),
        ({"distribution": "empirical", "values": [5, 5]}, "two different values"),
        ({"distribution": "empirical", "values": [5, -1]}, "out of range"),
        ({"distribution": "empirical"}, "as values, or as file and column"),
    ],
)
def test_a_valuation_is_refused_with_its_reason(valuation, message):
    with pytest.raises(InputError, match=rf"Big fans\.primary.*{message}"):
        loaded("chapter3", market(valuation))


@pytest.mark.slow
def test_a_segments_numbers_are_axes(sketched):
    scale, share = "segments.Big fans.primary.scale", "segments.Big fans.share"
    source = market(JAM, **{scale.lower(): [60, 90]})
    stored = bundlesim.store_run("chapter3", source, overrides={share: [0.1, 0.75]}, out="out")
    rows = pd.read_csv(stored.path / "instances.csv")
    assert rows["segments.rest.share"].tolist() == approx([0.9, 0.25] * 2)
    last = market(JAM | {"scale": 90})
    last["segments"]["Big fans"]["share"], last["segments"]["rest"]["share"] = 0.75, 0.25
    assert rows.filter(like="revenue").iloc[-1].tolist() == approx(revenues(last)[0])
    bundlesim.report("out")
    assert {path.stem for path in Path("out/report").rglob("by-*.csv")} == {
        f"by-{scale}",
        f"by-{share}",
    }

    table = market(JAM) | {"instances": rows[[scale, share]]}
    assert revenues(table) == approx(rows.filter(like="revenue").to_numpy())
    with pytest.raises(InputError, match=r"primary\.b = 0\.5.*no finite mean"):
        revenues(market(stats.pareto(3), **{"segments.Big fans.primary.b": [2, 0.5]}))


@pytest.mark.parametrize("inventory", [3, 9])
def test_a_function_is_valued_exactly(inventory):
    def rule(periods, stock):
        return 5.0 * min(stock, 8) / periods

    @cache
    def value(periods, stock):
        if not (periods and stock):
            return 0
        paid = 70 - rule(periods, stock)
        sale = 1 - paid / 100
        return sale * (paid + value(periods - 1, stock - 1)) + (1 - sale) * value(
            periods - 1, stock
        )

    alone = {"all": {"share": 1, "primary": stats.uniform(0, 100)}}
    grid = {"horizon": 6, "inventory": inventory, "fixed_primary_price": 70}
    solution = bundlesim.solve(Problem("chapter3", grid, segments=alone, what_if={"mine": rule}))
    mine = solution.recommendation["what_if"]["mine"]
    assert mine["value"] == approx(value(6, inventory), rel=1e-8)
    assert mine["value"] < mine["optimum"] == approx(solution.results["revenue_d_i_nt"], rel=1e-5)
    with pytest.raises(InputError, match=r"what_if\.bad.*1 periods to go.*gives 80"):
        bundlesim.solve(Problem("chapter3", grid, segments=alone, what_if={"bad": lambda *_: 80}))


@pytest.mark.parametrize(
    ("row", "message"), [("Al,#N/A", "spreadsheet's error"), ("Cem,-", "not a valuation")]
)
def test_a_row_of_a_sample_that_is_no_valuation_is_refused(row, message):
    Path("survey.csv").write_text(f"who,pays\nAnna,31\nBo,40\n{row}\n")
    with pytest.raises(InputError, match=f"row 4.*{message}"):
        loaded(
            "chapter3",
            market({"distribution": "empirical", "file": "survey.csv", "column": "pays"}),
        )


def test_one_value_replaces_a_segments_axis():
    scale = "segments.Big fans.primary.scale"
    config = loaded("chapter3", market(JAM, **{scale: [60, 90]}), overrides=[f"{scale}=70"])
    assert config.resolved()["grid"][scale] == [70]


def test_an_observed_rate_in_an_instances_file_needs_no_block():
    priced = config("chapter3", fixed_primary_price=60)
    Path("cases.csv").write_text("shop,observed.primary_rate\na,10%\nb,\n")
    rows = bundlesim.run("chapter3", priced | {"instances": "cases.csv"})
    seen = bundlesim.run("chapter3", priced | {"observed": {"primary_rate": 0.1}})
    guessed = bundlesim.run("chapter3", priced)
    expected = [seen.revenue_d_b_t[0], guessed.revenue_d_b_t[0]]
    assert rows.revenue_d_b_t.tolist() == pytest.approx(expected)
    assert expected[0] < expected[1]


@pytest.mark.parametrize(
    "column",
    ["segments.fans.share", "calendar.markdowns_only", "solve.max_price_change", "grid.horizon"],
)
def test_a_dotted_key_that_cannot_vary_by_row_is_refused(column):
    Path("cases.csv").write_text(f"salvage_value,{column}\n0,1\n")
    with pytest.raises(bundlesim.InputError, match=f"column {column}: this key cannot vary"):
        bundlesim.run("chapter3", config("chapter3") | {"instances": "cases.csv"})
