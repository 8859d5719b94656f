"""No command loses a file of the user's, or leaves half of its own."""

import os
from pathlib import Path

import pytest

import bundlesim
from bundlesim import InputError, InputWarning, RunError
from bundlesim.system import publishing
from bundlesim.system.publishing import LISTING, publish
from tests.full_disk import room_for
from tests.support import cli, config, snapshot

OUT = Path("out")
FILLED = "primary_price,customers,primary_only\n50,2000,1000\n70,2000,640\n90,2000,300\n"


def contents():
    files = (path for path in OUT.rglob("*.*") if path.name != LISTING)
    return {path.relative_to(OUT).as_posix(): path.read_text() for path in files}


@pytest.mark.slow
def test_a_filled_in_price_test_survives_further_advice(sketched):
    guess = ["solve", "chapter3", "--config", "chapter3-solve", "--out", OUT]
    assert cli(*guess).returncode == 0
    (OUT / "price-test.csv").write_text(FILLED)
    Path("tested.yaml").write_text(
        "grid: {horizon: 9, inventory: 3}\nprice_test: out/price-test.csv"
    )
    for command in (guess, [*guess, "--force"], [*guess[:3], "tested.yaml", *guess[4:]]):
        result = cli(*command)
        assert result.returncode == 0
        assert "price-test.csv" in result.stderr
        assert (OUT / "price-test.csv").read_text() == FILLED


def test_edited_files_and_inputs_stay_and_untouched_ones_go():
    publish(OUT, dict.fromkeys(["edited.csv", "stale.csv", "read.csv", "noted.csv"], b"old"))
    (OUT / "edited.csv").write_text("mine")
    (OUT / "noted.csv").write_text("mine")
    with pytest.warns(InputWarning) as caught:
        publish(OUT, {"edited.csv": b"new"}, inputs=[OUT / "read.csv"])
    kept = {"edited.csv": "mine", "noted.csv": "mine", "read.csv": "old"}
    assert contents() == kept | {"edited.new.csv": "new"}
    assert len(caught) == len(kept)


def test_a_listing_without_checksums_loses_nothing():
    OUT.mkdir()
    for name, text in {"a.csv": "old", "b.csv": "mine", LISTING: "a.csv\nb.csv\n"}.items():
        (OUT / name).write_text(text)
        os.utime(OUT / name, (1, 3 if text == "mine" else 2))
    publish(OUT, {"a.csv": b"new", "b.csv": b"new"})
    expected = {"a.csv": "new", "b.csv": "mine", "b.new.csv": "new", "earlier-files/a.csv": "old"}
    assert contents() == expected


def test_a_write_that_fails_half_way_changes_nothing(monkeypatch):
    publish(OUT, {"solution.json": b"old", "index.html": b"old"})
    before = snapshot(OUT)
    new = {"solution.json": b"new", "index.html": bytes(9000)}
    with room_for(5000), pytest.raises(RunError, match="no room"):
        publish(OUT, new)
    assert snapshot(OUT) == before
    move = publishing.move_over

    def unless_held_open(source, target, held):
        if held.name == "index.html":
            raise RunError("held open")
        move(source, target)

    monkeypatch.setattr(publishing, "move_over", unless_held_open)
    with pytest.raises(RunError, match="held open"):
        publish(OUT, new)
    assert snapshot(OUT) == before


def test_an_unwritable_report_names_no_option_that_it_lacks(sketched):
    bundlesim.store_run("chapter4", config("chapter4"), out=OUT)
    (OUT / "report").touch()
    with pytest.raises(InputError, match="cannot write there") as refusal:
        bundlesim.report(OUT)
    assert "--out" not in str(refusal.value)


def test_converted_line_ends_are_not_an_edit(recwarn):
    publish(OUT, {"a.csv": b"x\n1\n"})
    run = bundlesim.store_run("chapter4", config("chapter4"), out="run")
    for path in (*OUT.iterdir(), *run.path.iterdir()):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    publish(OUT, {"a.csv": b"x\n2\n"})
    bundlesim.store_run("chapter4", config("chapter4"), out="run", force=True)
    assert contents() == {"a.csv": "x\n2\n"}
    assert [str(warning.message) for warning in recwarn] == []


def test_pages_name_the_new_version_of_an_edited_file():
    page = '<a href="run/a.csv">run/a.csv</a>, not run/a.csv.gz'
    files = {"index.html": page.encode(), "run/a.md": b"See a.csv.", "run/a.csv": b"old"}
    publish(OUT, files)
    (OUT / "run/a.csv").write_text("mine")
    publish(OUT, files | {"run/a.csv": b"new"})
    assert contents()["index.html"] == '<a href="run/a.new.csv">run/a.new.csv</a>, not run/a.csv.gz'
    assert contents()["run/a.md"] == "See a.new.csv."


@pytest.mark.parametrize(
    ("command", "page"),
    [
        (["report", "out"], "out/report/index"),
        (["solve", "chapter2", "--config", "chapter2-solve", "--out", "out"], "out/index"),
    ],
)
def test_a_command_names_the_new_page_beside_an_edited_one(sketched, command, page):
    bundlesim.store_run("chapter4", config("chapter4"), out=OUT)
    cli(*command)
    Path(f"{page}.html").write_text("mine")
    assert f"{page}.new.html" in cli(*command).stdout


@pytest.mark.parametrize("listing", [LISTING, f"{LISTING}-plans"])
def test_the_plans_of_an_earlier_solve_do_not_stay_behind(sketched, listing):
    Path("one.csv").write_text("sku,holding_rate\na,0.2\n")
    command = ["solve", "chapter2", "--config", "chapter2-solve", "--out", OUT]
    cli(*command, "--set", "instances=one.csv", "--set", "holding_rate=null")
    assert (OUT / "plans.csv").exists()
    (OUT / LISTING).rename(OUT / listing)
    cli(*command)
    assert not (OUT / "plans.csv").exists()


def test_what_a_killed_command_left_behind_is_removed():
    dead = 2**22 + 1
    busy = f".staging-{os.getppid()}-abcd1234"
    for name in (".staging-abcd1234", f".staging-{dead}-abcd1234", busy):
        (OUT / name).mkdir(parents=True)
    (OUT / f".a.csv.{dead}.7.tmp").touch()
    publish(OUT, {"a.csv": b"new"})
    assert {path.name for path in OUT.iterdir()} == {"a.csv", LISTING, busy}
