"""The dissertation's tables come first, and each table and figure can be had on its own."""

import re
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from pytest import approx

import bundlesim
from bundlesim import InputError, Parameter, Study
from tests.support import cli, config, snapshot

NUMBERED = [
    *(
        f"Table {number}"
        for number in ("2.1", "3.1", "3.2", "3.3", "3.4", "3.5", "4.1", "4.2", "4.3")
    ),
    *(f"Figure 2.{number}" for number in range(1, 7)),
    *(f"Figure 3.{number}" for number in range(1, 6)),
    "Figure A.1",
]


@pytest.fixture
def markdown(reproduced):
    return (reproduced / "replication/README.md").read_text("utf-8")


@pytest.fixture
def report(sketched):
    parameters = [Parameter("x"), Parameter("z")]
    study = Study("m", parameters, lambda x, z: {"y": x * z}, {"y": "From $1 to $2"})
    Path("cases.csv").write_text("sku,x\n007,1\nNA,2\n")
    tables = {"mine": {"value": "y", "rows": "sku"}}
    bundlesim.store_run(study, {"instances": "cases.csv", "grid": {"z": [0, 10]}, "tables": tables})
    return bundlesim.report(jobs=1)


def test_the_list_has_every_numbered_exhibit_and_its_links_lead_somewhere(reproduced, markdown):
    listing = markdown.split("## Tables and figures")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| \[?(\w+ \w\.\d)", listing, re.MULTILINE)) == sorted(NUMBERED)
    for target in re.findall(r"\]\((.*?)\)", listing):
        if target.startswith("#"):
            assert f'<a id="{target[1:]}">' in markdown
        else:
            assert (reproduced / "replication" / target).is_file()


def test_the_tables_come_before_the_conclusions(markdown):
    headings = re.findall("^## (.*)", markdown, re.MULTILINE)
    chapters = ["Chapter 2", "Chapter 3", "Chapter 4"]
    assert headings[:5] == ["Tables and figures", *chapters, "The dissertation's conclusions"]


def test_the_summary_tells_a_mean_from_a_maximum(reproduced, markdown):
    gains = bundlesim.load_run(reproduced / "chapter3-published").measures["gain_pct_s_i_t"]
    assert gains.max() == approx(6.31, abs=0.005)
    assert "mean gain is 1.3% at the highest stock" in markdown
    assert "largest in one instance is 6.3%" in markdown
    assert f"Computed by bundlesim {bundlesim.__version__}" in markdown


def test_the_instance_under_the_static_targeted_cells():
    market = config("chapter3", horizon=30, load_factor=0.8, low_given_low=0.5)["grid"]
    demand = bundlesim.Demand(market, reading="published")
    assert demand.prices[0] == approx(52.755, abs=1e-3)
    assert demand.optimum("S/I/NT") == approx(1443.59, abs=0.005)
    value = demand.value(lambda periods, stock, segment: 12.1 * (segment in ("LH", "LL")))
    assert value == approx(1510.27, abs=0.005)


@pytest.mark.parametrize("name", ["3.4", "table-3.4", "chapter3-published/table-3.4"])
def test_one_table_is_printed_with_its_reason_and_nothing_is_written(reproduced, name):
    before = snapshot(reproduced)
    printed = cli("report", reproduced, "--table", name).stdout
    assert "Table 3.4: Static against dynamic" in printed
    assert "(0.02)†" in printed
    assert "earns 1,510.27" in printed
    assert snapshot(reproduced) == before


def test_a_table_that_no_run_has_names_the_command():
    assert "bundlesim run chapter4" in cli("report", "--table", "4.2").stderr


def test_a_users_table_comes_first_and_can_be_printed(report):
    page = report.page.read_text("utf-8")
    assert page.index("<table>") < page.index('class="answer"')
    assert "007" in cli("report", "--table", "mine").stdout


def test_a_table_as_a_frame_keeps_text_as_text(report):
    assert report.table("m/mine").to_dict("list") == {"sku": ["007", "NA"], "mean": [5.0, 10.0]}
    with pytest.raises(InputError, match="nearest names are: m/mine"):
        report.table("m/mien")


def test_a_figures_file_has_its_band_and_a_map_has_its_cells(report):
    bands = pd.read_csv(report.folder / "m/by-z.csv")[["y_p10", "y_p90"]]
    assert bands.to_numpy().tolist() == [[0, 0], [11, 19]]
    assert sorted(report.table("m/strongest-pair")["value"]) == [0, 0, 10, 20]


def test_a_figure_follows_the_callers_style(report):
    with matplotlib.rc_context({"font.size": 17, "axes.prop_cycle": "cycler(color=['red'])"}):
        figure = report.figure("m/by-z")
        (axes,) = figure.axes
        assert matplotlib.colors.to_hex(axes.lines[0].get_color()) == "#ff0000"
    assert axes.xaxis.label.get_fontsize() == 17
    assert axes.lines[0].get_ydata().tolist() == [0, 15]
    assert not axes.title.get_parse_math()
    assert report.figure("m/by-z") is not figure
