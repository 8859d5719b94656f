import shutil
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest

import bundlesim
from bundlesim.rendering import output
from tests.sketching import sketching
from tests.support import config, snapshot

SOURCE = config("chapter4", complementarity=[0, 0.5, 1], fixed_price_1=[3, 4])


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("reported")), sketching():
        bundlesim.store_run("chapter4", SOURCE, reading="literal", out="run", jobs=1)
        bundlesim.report("run", jobs=1)
        return Path("run").absolute()


@pytest.fixture
def drawn(reported, sketched, monkeypatch):
    """Return the figures that are drawn after a first report."""
    shutil.copytree(reported, "run")
    stems, draw = [], output._draw
    monkeypatch.setattr(output, "_draw", lambda task: stems.append(task[0]) or draw(task))
    return stems


def test_only_a_damaged_figure_is_drawn_again(drawn, monkeypatch):
    before = snapshot("run")
    bundlesim.report("run", jobs=1)
    assert drawn == []
    min(Path("run/report").rglob("*.png")).write_bytes(b"")
    bundlesim.report("run", jobs=1)
    assert len(drawn) == 1
    assert snapshot("run") == before


@pytest.mark.parametrize("change", ["run", "option", "drawing code"])
@pytest.mark.slow
def test_nothing_stale_is_kept(drawn, monkeypatch, change):
    page = Path("run/report/index.html").read_bytes()
    if change == "run":
        rows = pd.read_csv("run/instances.csv")
        rows.assign(gain_pct=2 * rows.gain_pct).to_csv("run/instances.csv", index=False)
    if change == "drawing code":
        monkeypatch.setattr(output, "code_hash", lambda name: "new")
    bundlesim.report("run", jobs=1, by="price_1" if change == "option" else None)
    assert drawn
    assert (Path("run/report/index.html").read_bytes() == page) == (change == "drawing code")
