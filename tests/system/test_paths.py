from pathlib import Path

import pandas as pd
import pytest

import bundlesim
from tests.support import GRIDS, cli


@pytest.fixture
def home(monkeypatch):
    Path("home").mkdir()
    monkeypatch.setenv("HOME", str(Path("home").resolve()))
    yield Path("home")
    assert not Path("~").exists()


def test_every_path_may_start_at_home(home, sketched):
    pd.DataFrame([GRIDS["chapter2"]]).to_csv(home / "pairs.csv", index=False)
    Path("configs").mkdir()
    Path("configs/mine.yaml").write_text("instances: ~/pairs.csv")
    (home / "mine.yaml").write_text("instances: pairs.csv")
    (home / "lines.csv").write_text("basket_id,product,discount\n1,a,0\n2,b,0\n3,c,0\n")
    for command, written in (
        ("run chapter2 --config configs/mine.yaml --out=~/run", "run/instances.csv"),
        ("solve chapter2 --config=~/mine.yaml --out=~/advice", "advice/index.html"),
        ("run chapter2 --config chapter2-example --out=~/example", "example/instances.csv"),
        ("report ~/example", "example/report/index.html"),
        ("update-baseline ~/example --baseline=~/own.csv", "own.csv"),
        ("check ~/example --baseline=~/own.csv", "own.csv"),
        ("segments ~/lines.csv --primary a --secondary b", "lines.csv"),
    ):
        result = cli(*command.split())
        assert result.returncode == 0, result.stderr
        assert (home / written).exists(), result.stderr
    assert bundlesim.load_run("~/run").path == (home / "run").resolve()


def test_an_unknown_users_home_is_refused(home):
    with pytest.raises(bundlesim.InputError, match="cannot find that home folder"):
        bundlesim.store_run("chapter2", "chapter2-example", out="~nobody-of-this-name/run")
