"""Replications, categorical parameters, differences and confidence intervals."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bundlesim
from bundlesim import Infeasible, InputError, Parameter, Study
from bundlesim.api import analysis_of
from bundlesim.rendering.tables.formats import text_rows
from bundlesim.rendering.tables.latex import to_latex
from bundlesim.runs import partitioning
from tests.support import ROOT, cli

POLICIES = ["no", "007", "rush"]
GRID = {"policy": POLICIES, "size": [1, 2]}


def solve(policy, size, rng):
    common, own = rng.normal(size=2)
    bonus = POLICIES.index(policy)
    return {"profit": 10 * size + 5 * common + bonus * (size + own), "common": common}


def study_of(function=solve):
    parameters = [Parameter("policy", choices=POLICIES), Parameter("size")]
    return Study("shop", parameters, function, {"profit": "Net profit"})


def table_of(keys, study=None, **config):
    config = {"grid": GRID, "tables": {"t": {"value": "profit"} | keys}} | config
    run = bundlesim.store_run(study or study_of(), config, out="out", force=True)
    return analysis_of(run).user_tables[0]


def test_every_instance_gets_the_replications_own_random_numbers():
    rows = bundlesim.run(study_of(), {"grid": GRID, "replications": {"count": 3, "seed": 7}})
    draws = [np.random.default_rng(seed).normal() for seed in np.random.SeedSequence(7).spawn(3)]
    assert rows.replication.tolist() == [1, 2, 3] * 6
    assert rows.common.tolist() == draws * 6
    assert rows.policy.unique().tolist() == POLICIES


@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_workers(monkeypatch):
    config = {"grid": GRID, "replications": 5}
    serial = bundlesim.store_run(study_of(), config, out="a", jobs=1)
    monkeypatch.setattr("bundlesim.studies.user_defined.solver.WRITING_SECONDS", 0.1)
    monkeypatch.setattr(partitioning, "BATCH_SECONDS", 0.3)
    parallel = bundlesim.store_run(study_of(), config, out="b", jobs=2)
    assert parallel.manifest["timings"]["jobs"] == 2
    assert parallel.manifest["instances_sha256"] == serial.manifest["instances_sha256"]


def test_the_replication_is_no_axis_and_summaries_use_instance_means(sketched):
    run = bundlesim.store_run(study_of(), {"grid": GRID, "replications": 20})
    report = bundlesim.report(jobs=1)
    assert sorted(report.table("shop/drivers")["axis"]) == ["policy", "size"]
    means = run.instances.groupby(["policy", "size"]).profit.mean()
    assert report.table("shop/overall")["max"][0] == approx(means.max())
    assert report.table("shop/by-policy")["policy"].tolist() == POLICIES


@pytest.mark.parametrize(
    "source",
    [
        "grid: {policy: [no, 007], size: 1}",
        "instances: cases.csv",
        "design: {points: 2, ranges: {policy: [no, 007], size: [1, 2]}}",
    ],
)
def test_a_choice_survives_yaml_and_csv(source):
    Path("cases.csv").write_text("policy,size\nno,1\n007,1\n")
    Path("c.yaml").write_text(source)
    assert sorted(bundlesim.run(study_of(), "c.yaml").policy) == ["007", "no"]


def test_true_and_false_are_choices_too(sketched):
    flag = Parameter("flag", choices=[True, False], default=False)
    study = Study("m", [flag], lambda flag: {"y": float(flag is True)}, {"y": "Y"})
    assert bundlesim.run(study).y.tolist() == [0]
    bundlesim.store_run(study, overrides=["flag=[yes, false]"])
    assert bundlesim.report(jobs=1).table("m/by-flag")["y"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"grid": {"policy": "rsuh", "size": 1}}, "did you mean rush"),
        ({"replications": 10**7}, "6 instances times 10,000,000 replications"),
        (
            {"tables": {"t": {"value": "profit", "rows": "size", "versus": {"size": 3}}}},
            "nearest value is 2",
        ),
        (
            {"tables": {"t": {"value": "profit", "rows": "size", "versus": {"profit": 3}}}},
            "is a result",
        ),
        (
            {"design": {"points": 2, "ranges": {"size": {"low": 0, "high": 1, "scale": "log"}}}},
            "positive",
        ),
    ],
)
def test_bad_input_is_refused(config, message):
    with pytest.raises(InputError, match=message):
        bundlesim.run(study_of(), {"grid": GRID} | config)


def test_a_chapter_has_no_replications_and_a_batch_no_generator():
    assert "not random" in cli("run", "chapter3", "--set", "replications=3").stderr
    with pytest.raises(InputError, match="batched solve cannot take rng"):
        Study("m", [Parameter("x")], lambda x, rng: {}, {"y": "Y"}, batched=True)


def test_an_infeasible_replication_leaves_out_its_instance_and_fails_no_check():
    def unstable(policy, size, rng):
        results = solve(policy, size, rng)
        if policy == "no" and size == 2 and results["common"] > 0:
            raise Infeasible("the queue is unstable")
        return results

    keys = {"rows": "size", "versus": {"policy": "no"}}
    table = table_of(keys, study_of(unstable), replications=10)
    assert text_rows(table, {})[1] == ["2", "–"]
    assert "Of these, 2 had no solved partner" in table.note
    assert "the queue is unstable" in bundlesim.load_run("out").instances.reason.tolist()
    bundlesim.update_baseline("out", baseline="b.csv")
    assert bundlesim.check("out", baseline="b.csv", strict=True).passed


def test_the_interval_of_a_difference_is_that_of_a_paired_t_test():
    keys = {"rows": "policy", "versus": {"policy": "no"}, "statistics": ["mean", "se", "ci"]}
    table = table_of(keys, replications=12)
    means = bundlesim.load_run("out").instances.pivot_table("profit", "replication", "policy")
    expected = stats.ttest_rel(means["rush"], means["no"]).confidence_interval()
    assert table.source.header == ["policy", "mean", "se", "ci_low", "ci_high"]
    assert [row[0] for row in table.source.rows] == ["007", "rush"]
    assert table.source.values()[1][3:] == approx(list(expected))


@pytest.mark.slow
@pytest.mark.parametrize("versus", [None, {"policy": "no"}])
def test_intervals_cover_about_95_percent_under_common_random_numbers(versus):
    keys = {"rows": "policy", "statistics": "ci", "versus": versus}
    truth = 3 if versus else 18
    covered = 0
    for seed in range(200):
        _, low, high = table_of(keys, replications={"count": 5, "seed": seed}).source.values()[-1]
        covered += low < truth < high
    assert 181 <= covered <= 198  # the middle 99.5% of a binomial count


def test_paired_runs_get_the_interval_of_their_replications(sketched):
    config = {"grid": GRID, "replications": 8}
    first = bundlesim.store_run(study_of(), config, out="out/a").instances
    noisy = study_of(lambda policy, size, rng: {"profit": size * rng.normal()})
    second = bundlesim.store_run(noisy, config, out="out/b").instances
    differences = (second.profit - first.profit).groupby(first.replication).mean()
    paired = bundlesim.report("out", jobs=1).table("a/paired").iloc[0]
    expected = stats.ttest_1samp(differences, 0).confidence_interval()
    assert [paired.ci_low, paired.ci_high] == approx(list(expected))


def test_each_cell_stands_under_its_own_headers():
    study = Study(
        "m",
        [*map(Parameter, "abc")],
        lambda a, b, c: {"profit": 100 * a + 10 * b + c},
        {"profit": "Net profit"},
    )
    keys = {"rows": ["a", "b"], "columns": "c", "digits": 0}
    table = table_of(keys, study, grid={"a": [1, 2], "b": [3, 4], "c": [5, 7]})
    assert table.title == "Net profit, by a, b and c"
    assert table.flat_header == ["a", "b", "c: 5", "c: 7", "c: All"]
    assert text_rows(table, {}) == [
        ["1", "3", "135", "137", "136"],
        ["", "4", "145", "147", "146"],
        ["2", "3", "235", "237", "236"],
        ["", "4", "245", "247", "246"],
        ["All", "All", "190", "192", "191"],
    ]
    assert r" &  & \multicolumn{3}{c}{c} \\" in to_latex(table, {})


def test_a_caption_and_an_interval_are_shown_as_given():
    study = Study(
        "m", [Parameter("x"), Parameter("z")], lambda x, z: {"profit": z}, {"profit": "P"}
    )
    keys = {"rows": "x", "statistics": ["mean", "ci"], "caption": "Rush & lose", "digits": 1}
    table = table_of(keys, study, grid={"x": 1, "z": [1, 2, 3]})
    assert text_rows(table, {})[0] == ["1", "2.0 ± 2.5"]
    assert "The observations are the instances" in table.note
    assert r"\caption{Rush \& lose}" in to_latex(table, {})


def test_a_log_scale_spreads_the_points_over_the_decades():
    ranges = {"size": {"low": 1e-4, "high": 1, "scale": "log"}}
    config = {"grid": {"policy": "no"}, "design": {"points": 64, "ranges": ranges}}
    decades = np.floor(np.log10(bundlesim.run(study_of(), config)["size"]))
    assert decades.value_counts().tolist() == [16] * 4


@pytest.mark.parametrize(("threshold", "is_dominated"), [(1.65, True), (0, False)])
def test_an_index_that_a_few_points_dominate_is_flagged(threshold, is_dominated):
    gain = lambda a, b: {"y": np.maximum(a + b - threshold, 0)}  # noqa: E731
    study = Study("m", [*map(Parameter, "ab")], gain, {"y": "Y"}, batched=True)
    design = {"method": "saltelli", "points": 256, "ranges": {"a": [0, 1], "b": [0, 1]}}
    drivers = analysis_of(bundlesim.store_run(study, {"design": design})).swept.drivers
    assert ("A few points dominate" in drivers.data.note) == is_dominated
    assert drivers.panels[1].title == "Y: total index"


@pytest.mark.slow
def test_the_examples_intervals_cover_the_exact_values():
    file = ROOT / "examples/season_rules.py"
    example = runpy.run_path(str(file))
    run = bundlesim.store_run(file, file.with_suffix(".yaml"))

    def exact(rule, inventory):
        discount = partial(example["discount"], rule)
        demand = example["demand_for"](int(inventory))
        return demand.value(lambda periods, stock, segment: discount(periods, stock), bundle=True)

    for inventory, rule, _, low, high in analysis_of(run).user_tables[0].source.values():
        assert low <= exact(rule, inventory) - exact("never", inventory) <= high
