"""What a new user sees first is short, plain and true."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bundlesim.studies.chapter4.replication.frequencies import is_possible
from tests.sketching import coarse_surface
from tests.support import cli

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("sketched")]


def assert_one_screen(result):
    assert result.returncode == 0, result.stderr
    lines = result.stdout.splitlines()
    assert 3 < len(lines) <= 22, result.stdout
    assert max(map(len, lines)) <= 100, result.stdout


@pytest.mark.parametrize(
    "command",
    [
        *(f"solve chapter{number} --config chapter{number}-solve" for number in (2, 3, 4)),
        "solve chapter3 --config chapter3-calendar",
        "run chapter2 --config chapter2-example",
        "run chapter3 --set horizon=20",
        "run chapter3 --config chapter3-calendar --set price_reviews=10",
        "run chapter4",
    ],
)
def test_a_command_fits_one_screen_and_verbose_has_more(command):
    with coarse_surface():
        brief, verbose = (cli(*command.split(), *flags) for flags in ([], ["--verbose"]))
    assert_one_screen(brief)
    assert len(verbose.stdout) > len(brief.stdout)
    if command.startswith("run"):
        assert_one_screen(cli("report"))


def test_the_whole_replication_fits_one_screen(reproduced):
    Path("here").symlink_to(reproduced)
    result = cli("reproduce", "--out", "here")
    assert_one_screen(result)
    assert len(result.stderr.splitlines()) <= 2
    assert "15 of 21" in result.stdout


def test_another_reading_is_a_comparison_and_no_failure():
    printed = cli("run", "chapter3", "--reading", "corrected").stdout + cli("report").stdout
    page = Path("results/report/index.html").read_text()
    assert "for comparison only" in " ".join(printed.split())
    assert "(4.45)" in page
    assert not re.search("0 of 21|not reproduced|sound model", printed + page)


def test_an_edited_grid_is_written_beside_the_old_run():
    def run(horizon, *flags):
        return cli(
            "run", "chapter3", "--config", "chapter3-solve", f"--set=horizon={horizon}", *flags
        )

    def horizons():
        return {x.parent.name: pd.read_csv(x).horizon[0] for x in Path().glob("results/*/inst*")}

    usual = "chapter3-solve-corrected"
    run(40)
    assert f"{usual} holds a run of another config, which is kept" in run(50).stderr
    run(60)
    assert f"{usual}-2: up to date" in run(50).stderr
    assert run(60, "--force").returncode == 0
    assert horizons() == {usual: 40, f"{usual}-2": 50, f"{usual}-3": 60}
    assert run(70, "--out", f"results/{usual}").returncode == 2


def test_the_advice_page_is_the_readers():
    cli("solve", "chapter3", "--config", "chapter3-calendar", "--out", "out")
    page = Path("out/index.html").read_text()
    assert "<h1>Coats and scarves: a markdown calendar</h1>" in page
    assert {"Where the gain comes from", "Sensitivity", "Details"} <= {
        *re.findall("<summary>(.*?)</summary>", page)
    }
    in_the_open = page.split("<main")[1].split("<details")[0]
    assert not re.search(
        r"[SD]/[IB]/N?T\b|Chapter|corrected", re.sub('src="[^"]*"', "", in_the_open)
    )


def test_a_mean_is_possible_only_if_some_count_rounds_to_it():
    means = np.arange(501) / 1000
    reached = np.abs(means[:, None] - 0.5 * np.arange(241) / 240).min(axis=1) <= 0.0005 + 1e-12
    assert (is_possible(means, 240, 0.5) == reached).all()
    assert not reached[86]


def test_some_printed_frequencies_are_impossible_and_none_of_ours(reproduced):
    for reading in ("published", "literal"):
        file = reproduced / f"report/chapter4-{reading}/table-4.3c.csv"
        cells = pd.read_csv(file, index_col="Cell")
        assert (cells.filter(regex="ossible|At") == "no").sum().tolist() == [5, 8, 0]
    assert cells.loc["H-, S_High"].iloc[:4].tolist() == approx([240, 0.086, 41 / 480, 42 / 480])
    assert "No largest frequency above 0.461" in file.with_suffix(".md").read_text()
