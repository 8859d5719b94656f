import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bundlesim
from bundlesim.analysis.groups import RunGroup
from bundlesim.api import analysis_of
from bundlesim.replication.verdicts import first_screen, verdict_table
from bundlesim.studies.registry import find_study
from tests.support import GRIDS, ROOT, cli, config, snapshot


@pytest.fixture
def comparison(reproduced):
    return pd.read_csv(reproduced / "report/comparison.csv")


def test_every_printed_value_is_compared_under_every_reading(comparison):
    for study in GRIDS:
        printed = pd.read_csv(find_study(study).published, skiprows=1)
        rows = comparison[~comparison.run.str.contains("whole-prices")].query("study == @study")
        assert (rows.groupby("reading").size() == len(printed)).all()
    assert (
        comparison[comparison.computed.isna()].verdict.isin(["not checked", "not reproduced"]).all()
    )
    assert comparison.query("reading == 'published'").computed.isna().sum() == 1  # permanent bundle


def test_verdicts_follow_from_the_tolerances(comparison):
    judged = comparison[comparison.verdict.str.endswith("reproduced")]
    is_close = (judged.computed - judged.published).abs() <= judged.tolerance
    assert is_close.equals(judged.verdict == "reproduced")
    assert not comparison.query("verdict == 'used to calibrate'").counted.any()


def test_repeats_and_delta_rows_are_not_counted(comparison):
    rows = comparison.query("run == 'chapter3-published' and counted")
    assert set(rows.exhibit) == {"Table 3.3"}
    assert len(rows) == 21
    failing = rows.query("verdict != 'reproduced'").item
    assert len(failing) == 6
    assert failing.str.contains("S/[IB]/T").all()


def test_claims(reproduced):
    holds = pd.read_csv(reproduced / "report/claims.csv").set_index(["claim", "reading"]).holds
    effective = holds["A bundle can be the more effective promotion"]
    assert effective.to_dict() == {"published": True, "literal": False, "corrected": False}
    assert not holds["Static targeting has no impact"].any()
    assert holds["Dynamic discounts gain most when stock is low"].all()


def test_each_assumption_is_changed_on_its_own(reproduced):
    for study in map(find_study, GRIDS):
        table = pd.read_csv(reproduced / f"report/effects-{study.name}.csv", index_col=0)
        changed = table[table.index.str.contains("+", regex=False)]
        singles = sum(len(switch.choices) - 1 for switch in study.solver.switches)
        assert len(changed) == singles + len(study.also_replicated)
        assert (changed != table.loc["published"]).any(axis=1).all()


def test_the_page_is_self_contained_and_its_index_names_real_files(reproduced):
    page = (reproduced / "report/index.html").read_text("utf-8")
    assert not re.search(r'src="(?!data:)|<script|<link|@import', page)
    links = re.findall(r'href="([^#"][^"]*)"', page)
    assert len(links) > 50
    assert all((reproduced / "report" / link).is_file() for link in links)
    sections = re.findall("<h2[^>]*>([^<]+)", page)
    assert sections[:4] == ["Tables and figures", "Chapter 2", "Chapter 3", "Chapter 4"]
    assert sections[-1] == "Method"
    first_screen = re.sub("<[^>]*>", "", page[page.index("<h1") : page.index("<h2")])
    assert "not reproduced" in first_screen
    assert not re.search("_|literal|published", first_screen)
    listed = re.findall(r">(chapter[\w-]+/[\w.-]+?)(\.(?:csv|png)(?:, \.\w+)+)<", page)
    assert len(listed) > 30
    for stem, kinds in listed:
        assert all((reproduced / f"report/{stem}{kind}").exists() for kind in kinds.split(", "))


def test_the_committed_markdown_is_current(reproduced):
    ours = (reproduced / "replication/README.md").read_text("utf-8")
    assert ours == (ROOT / "results/replication/README.md").read_text("utf-8")


def test_a_second_call_solves_nothing_and_changes_nothing(reproduced, monkeypatch):
    before = snapshot(reproduced)
    monkeypatch.setattr("bundlesim.runs.runner.solve_batches", None)
    bundlesim.reproduce(reproduced)
    assert snapshot(reproduced) == before


@pytest.mark.parametrize("study", GRIDS)
def test_report_does_not_solve_the_run_again(reproduced, sketched, monkeypatch, study):
    """It may solve the small sample on which a chapter's theorems are tested."""
    shutil.copytree(reproduced / f"{study}-published", "run")
    solver, solved = type(find_study(study).solver), []
    solve = solver.solve

    def counting(self, columns, settings):
        solved.append(len(next(iter(columns.values()))))
        return solve(self, columns, settings)

    monkeypatch.setattr(solver, "solve", counting)
    assert (bundlesim.report("run", jobs=1).folder / "index.html").exists()
    assert sum(solved) < len(bundlesim.load_run("run").instances) / 5


@pytest.mark.parametrize("study", GRIDS)
def test_printed_values_appear_only_on_the_dissertations_grid(sketched, study):
    bundlesim.store_run(study, config(study))
    folder = bundlesim.report().folder
    assert pd.read_csv(folder / "comparison.csv").empty
    assert "Printed values" not in (folder / "index.html").read_text("utf-8")


def test_the_grid_is_recognised_in_any_order_and_with_defaults_left_out():
    same = {"share_high_secondary": [0.7, 0.3, 0.5], "saturation_1": None}
    assert (
        analysis_of(bundlesim.store_run("chapter4", overrides=same, out="same")).design
        == "chapter4"
    )
    assert (
        analysis_of(
            bundlesim.store_run("chapter4", overrides={"saturation_1": 2}, out="other")
        ).design
        is None
    )


def test_nothing_to_report():
    Path("empty").mkdir()
    with pytest.raises(bundlesim.InputError, match="no run here"):
        bundlesim.report("empty")


@pytest.mark.parametrize(("reading", "is_fair"), [("published", True), ("corrected", False)])
def test_only_the_closest_reading_passes_for_a_verdict(reproduced, reading, is_fair):
    family = RunGroup(
        {reading: analysis_of(bundlesim.load_run(reproduced / f"chapter3-{reading}"))}, []
    )
    *_, paragraph = first_screen([family])
    for text in (paragraph.text, verdict_table([family]).note):
        assert ("A fair count needs" not in text) == is_fair


def test_the_terminal_gives_the_verdicts(reproduced):
    assert "not reproduced" in cli("reproduce", "--out", reproduced).stdout


def test_every_theorem_has_a_verdict(reproduced):
    rows = pd.read_csv(reproduced / "report/theorems.csv")
    names = rows.Name.str.partition(" (")[0]
    assert {*names} == {"Lemma 1", "Theorem 1", *(f"Proposition {n}" for n in range(1, 11))}
    assert [*zip(names, rows.Verdict, strict=True)].count(("Proposition 10", "held")) == 1
    assert dict(
        zip(names[rows.Verdict != "held"], rows.Verdict[rows.Verdict != "held"], strict=True)
    ) == {
        "Proposition 4": "misprinted",
        "Theorem 1": "counterexample",
        "Proposition 10": "counterexample",
    }
    assert "surplus of 58.625, and (5, 5.5) gives 58.75" in " ".join(rows.Evidence)


def test_the_closest_reading_is_the_closest_and_the_counts_agree(reproduced):
    text = (reproduced / "replication/README.md").read_text("utf-8")
    distances = re.findall(
        r"\| (?:Section|Table) [\d.]+ \| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \|", text
    )
    assert [np.argmin(np.array(row, float)) for row in distances[:3]] == [0, 0, 0]
    assert "| 15 of 21 |" in text
    assert "| 6 of 21 counted |" in text
    for link in re.findall(r"\]\((\.\./.*?)\)", text):
        assert (ROOT / "results/replication" / link).exists()
