import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import bundlesim
from bundlesim import InputError
from bundlesim.cli.commands import app
from bundlesim.config.instances import Instances
from bundlesim.parallel.workers import Workers
from bundlesim.runs import partitioning, runner
from bundlesim.studies.registry import find_study
from bundlesim.system.csv_text import csv_columns
from bundlesim.system.hashing import hash_of
from tests.support import cli, config, loaded, python, snapshot

SEVERAL = config("chapter4", complementarity=[0, 0.1, 0.2, 0.3])


class Events(bundlesim.Progress):
    def __init__(self, stop_after=None):
        self.log, self.stop_after = [], stop_after

    def reused(self, folder):
        self.log.append("reused")

    def started(self, folder, instances, resumed):
        self.log.append(f"resumed {resumed}")

    def advanced(self, instances):
        self.log.append("advanced")
        if self.log.count("advanced") == self.stop_after:
            raise KeyboardInterrupt

    def failed(self, message):
        self.log.append(message)


def store(source=SEVERAL, stop_after=None, **arguments):
    events = Events(stop_after)
    bundlesim.store_run("chapter4", source, out="out", jobs=1, progress=events, **arguments)
    return events.log


@pytest.fixture
def tiny_batches(monkeypatch):
    monkeypatch.setattr(partitioning, "BATCH_SECONDS", 1e-9)


@pytest.mark.parametrize("seconds", [2**-12, 2**-9, 0.3, 40])
def test_batches_cover_every_instance_and_are_short_to_lose(monkeypatch, seconds):
    found = loaded("chapter4", config("chapter4", complementarity=list(np.linspace(0, 1, 2000))))
    monkeypatch.setattr(type(found.solver), "cost", lambda *_: np.full(2000, seconds))
    batches = list(partitioning.batches_of(Instances(found)))
    solved = np.concatenate([batch.columns["complementarity"] for batch in batches])
    assert solved.tolist() == np.linspace(0, 1, 2000).tolist()
    assert all(batch.size == 1 or batch.seconds < 5 for batch in batches)


def test_floats_round_trip_and_the_manifest_is_complete():
    found, run = loaded("chapter4", SEVERAL), bundlesim.store_run("chapter4", SEVERAL)
    direct = found.solver.solve(next(Instances(found).chunks())[1], found.settings)
    assert run.path == Path("results/chapter4-corrected")
    assert run.instances.revenue_promotion.tolist() == direct["revenue_promotion"].tolist()
    assert run.manifest["format_version"] == 1
    assert run.manifest["config"] == found.resolved()
    assert run.manifest["counts"] == {"ok": 4, "infeasible": 0, "failed": 0}
    assert run.manifest["versions"]["numpy"] == np.__version__


def test_numbers_are_written_as_python_writes_them():
    random = np.random.default_rng(0)
    spread = random.standard_normal(20_000) * 10 ** random.uniform(-8, 20, 20_000)
    numbers = np.concatenate([spread, spread.round(2) + 0.0, 10.0 ** np.arange(-8, 20), [np.inf]])
    columns = [numbers, numbers[::-1], np.arange(len(numbers)), numbers > 0, np.abs(numbers)]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    lines = csv_columns(columns).decode().splitlines()
    assert lines == [",".join(map(repr, row)) for row in rows]


def test_empty_cells_a_negative_zero_and_text_that_looks_like_json():
    numbers, texts = np.array([np.nan, -0.0]), np.array(["null", "],["], dtype=object)
    columns = [numbers, np.array([1e-7, np.nan]), texts, numbers]
    assert csv_columns(columns) == b',1e-07,null,\n0.0,,"],[",0.0\n'
    assert csv_columns(column[:0] for column in columns) == b""


def test_a_long_horizon_gets_a_batch_of_its_own():
    Path("cases.csv").write_text("horizon\n" + "20\n" * 50 + "20000\n" + "20\n" * 50)
    source = config("chapter3", horizon=None) | {"instances": "cases.csv"}
    batches = partitioning.batches_of(Instances(loaded("chapter3", source)))
    assert [20000] in [batch.columns["horizon"].tolist() for batch in batches]


def test_a_small_run_starts_no_workers():
    assert bundlesim.store_run("chapter4", SEVERAL, jobs=2).manifest["timings"]["jobs"] == 1


def test_a_current_run_is_reused_and_an_edited_one_is_not():
    store()
    assert store() == ["reused"]
    whole = Path("out/instances.csv").read_bytes()
    Path("out/instances.csv").write_bytes(whole[:-30])
    with pytest.warns(bundlesim.InputWarning, match="kept as instances.edited-1.csv"):
        assert store()[0] == "resumed 0"
        assert Path("out/instances.csv").read_bytes() == whole
    assert Path("out/instances.edited-1.csv").read_bytes() == whole[:-30]


def test_a_run_never_replaces_the_table_that_it_reads():
    store()
    before = snapshot("out")
    with pytest.raises(InputError, match="is an input of this run"):
        store({"instances": "out/instances.csv"}, force=True)
    assert snapshot("out") == before


def test_a_run_names_the_keys_that_it_leaves_unused():
    keys = {"uncertain": {"holding_rate": [0.1, 0.2]}, "solve": {"max_price_change": 0}}
    with pytest.warns(bundlesim.InputWarning, match="uncertain and solve are not used"):
        store(SEVERAL | keys)


@pytest.mark.usefixtures("tiny_batches")
@pytest.mark.parametrize(("code_changes", "resumed"), [(False, 2), (True, 0)])
def test_checkpoints_are_reused_only_by_the_same_code(monkeypatch, code_changes, resumed):
    with pytest.raises(KeyboardInterrupt):
        store(stop_after=2)
    if code_changes:
        monkeypatch.setattr(runner, "solver_key", lambda solver: "other code")
    assert store() == [f"resumed {resumed}", *["advanced"] * (4 - resumed)]


@pytest.mark.usefixtures("tiny_batches")
def test_batches_are_joined_in_order_however_they_arrive(monkeypatch):
    in_order = bundlesim.store_run("chapter4", SEVERAL, out="in-order")

    def backwards(self, function, tasks, *_):
        yield from map(function, list(tasks)[::-1])

    monkeypatch.setattr(Workers, "map", backwards)
    store()
    assert hash_of(Path("out/instances.csv")) == in_order.manifest["instances_sha256"]


@pytest.mark.usefixtures("tiny_batches")
def test_a_checkpoint_deleted_under_way_gives_no_short_table():
    class Deleting(bundlesim.Progress):
        def finished(self):
            min(Path("out/.checkpoints").glob("*.part")).unlink()

    with pytest.raises(bundlesim.RunError, match="has vanished"):
        bundlesim.store_run("chapter4", SEVERAL, out="out", progress=Deleting())
    assert store()[0] == "resumed 3"
    assert len(bundlesim.load_run("out").instances) == 4


def test_a_changed_instances_file_is_another_config():
    source = config("chapter4", complementarity=None) | {"instances": "cases.csv"}
    Path("cases.csv").write_text("complementarity\n0.1\n")
    store(source)
    Path("cases.csv").write_text("complementarity\n0.2\n")
    with pytest.raises(InputError, match="another config"):
        store(source)


@pytest.mark.usefixtures("tiny_batches")
def test_force_replaces_only_the_runs_files_and_only_once_the_new_run_is_whole():
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes.txt.*--out.*--force"):
        store()
    store(config("chapter4"), force=True)
    before = snapshot("out")
    with pytest.raises(InputError, match=r"another config.*--out.*--force"):
        store()
    assert snapshot("out") == before
    with pytest.raises(KeyboardInterrupt):
        store(force=True, stop_after=3)
    assert before.items() <= snapshot("out").items()
    assert store()[0] == "resumed 3"
    assert len(bundlesim.load_run("out").instances) == 4
    assert Path("out/notes.txt").read_text() == "mine"


def test_not_even_force_replaces_someones_own_instances_file():
    Path("out").mkdir()
    Path("out/instances.csv").write_text("mine")
    with pytest.raises(InputError, match="not even --force"):
        store(force=True)
    assert snapshot("out") == {Path("out/instances.csv"): hash_of(b"mine")}


def test_a_stop_between_the_two_final_moves_is_unfinished_and_recovers(monkeypatch):
    move = Path.replace

    def stop_before_the_manifest(source, target):
        if Path(target) == Path("out/manifest.json"):
            raise KeyboardInterrupt
        return move(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stop_before_the_manifest)
        store()
    with pytest.raises(InputError, match="unfinished"):
        bundlesim.load_run("out")
    assert store() == ["resumed 4"]


def test_an_unwritable_folder():
    Path("file").write_text("")
    result = cli("run", "chapter4", "--out", "file/below")
    assert result.returncode == 2
    assert "cannot write there" in result.stderr


@pytest.mark.parametrize("fault", ["raises", "gives nan"])
def test_a_failure_names_its_instance_and_the_others_go_on(monkeypatch, capsys, fault):
    study = find_study("chapter4").solver
    solve = study.solve

    def faulty(columns, settings):
        is_hit = columns["complementarity"] == 0.2
        if fault == "raises" and is_hit.any():
            raise ZeroDivisionError("boom")
        results = solve(columns, settings)
        return results | {"price_1": np.where(is_hit, np.nan, results["price_1"])}

    monkeypatch.setattr(study, "solve", faulty)
    Path("mine.yaml").write_text(json.dumps(SEVERAL))
    status = app(
        ["run", "chapter4", "--config", "mine.yaml", "--out", "out"], standalone_mode=False
    )
    assert status == 1
    assert "failed: instance 3 (complementarity=0.2," in capsys.readouterr().err
    assert bundlesim.load_run("out").instances.status.tolist() == ["ok", "ok", "failed", "ok"]


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        (
            "manifest.json",
            lambda x: x.replace('"format_version": 1', '"format_version": 2'),
            "Upgrade",
        ),
        ("manifest.json", lambda x: x[:50], "damaged"),
        ("instances.csv", lambda x: "".join(x.splitlines(True)[:3]), "has 2 rows, not 4"),
        ("instances.csv", lambda x: x.replace("gain_pct", "gain"), "damaged"),
    ],
)
def test_a_newer_or_damaged_run(name, damage, message):
    store()
    Path("out", name).write_text(damage(Path("out", name).read_text()))
    with pytest.raises(InputError, match=message):
        bundlesim.report("out")


def test_a_worker_loads_no_library_that_it_does_not_need():
    code = "import sys, bundlesim.runs.batch_solving, bundlesim.studies.chapter3.run.solver"
    found = python(f"{code}; print(*sys.modules)").stdout.split()
    assert "numpy" in found
    assert not {"pandas", "scipy.special", "matplotlib"} & set(found)


@pytest.mark.parametrize("name", ["chapter4-corrected-20261225", "chapter4-corrected-2"])
@pytest.mark.parametrize("is_renamed", [True, False])
def test_a_run_that_the_user_named_is_never_taken_for_a_default_folder(name, is_renamed):
    kept = Path("results", name)
    if is_renamed:
        bundlesim.store_run("chapter4", SEVERAL).path.rename(kept)
    else:
        bundlesim.store_run("chapter4", SEVERAL, out=kept)
    before = snapshot(kept)
    run = bundlesim.store_run("chapter4", SEVERAL, force=True)
    assert run.path == Path("results/chapter4-corrected")
    assert snapshot(kept) == before


def test_a_numbered_folder_is_reused_also_after_a_run_that_named_it():
    bundlesim.store_run("chapter4", config("chapter4"))
    numbered = bundlesim.store_run("chapter4", SEVERAL).path
    assert numbered.name == "chapter4-corrected-2"
    bundlesim.store_run("chapter4", SEVERAL, out=numbered, force=True)
    assert bundlesim.store_run("chapter4", SEVERAL).path == numbered


@pytest.mark.usefixtures("tiny_batches")
def test_force_discards_checkpoints():
    with pytest.raises(KeyboardInterrupt):
        store(stop_after=2)
    assert store(force=True)[0] == "resumed 0"


@pytest.mark.usefixtures("tiny_batches")
def test_a_forced_run_is_resumed_by_a_command_without_force():
    Path("mine.yaml").write_text(json.dumps(SEVERAL))
    store("mine.yaml")
    with pytest.raises(KeyboardInterrupt):
        store("mine.yaml", force=True, stop_after=2)
    with pytest.warns(bundlesim.InputWarning, match="--config mine.yaml --out out$"):
        bundlesim.load_run("out")
    assert store("mine.yaml")[0] == "resumed 2"


@pytest.mark.usefixtures("tiny_batches")
@pytest.mark.parametrize("is_interrupted", [True, False])
def test_failed_instances_are_solved_again(monkeypatch, is_interrupted):
    solver = find_study("chapter4").solver
    solve = solver.solve

    def faulty(columns, settings):
        if (columns["complementarity"] == 0).any():
            raise ZeroDivisionError("boom")
        return solve(columns, settings)

    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(solver, "solve", faulty)
        store(stop_after=2 if is_interrupted else None)
    assert store()[0] == f"resumed {int(is_interrupted)}"
    assert bundlesim.load_run("out").instances.status.tolist() == ["ok"] * 4


@pytest.mark.usefixtures("tiny_batches")
def test_checkpoints_of_older_code_do_not_outlive_a_second_interruption(monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        store(stop_after=3)
    monkeypatch.setattr(runner, "solver_key", lambda solver: "other code")
    with pytest.raises(KeyboardInterrupt):
        store(stop_after=1)
    assert store()[0] == "resumed 1"
