"""Real signals, sent to processes that the tests start."""

import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import bundlesim
from bundlesim.cli import terminal
from tests.full_disk import room_for
from tests.support import PACED, SMALL_RUN, cli, config, resume, snapshot, wait_until


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("event", "status"), [("ctrl-c", 130), ("sigkill", -9), ("worker", 1)])
def test_a_stopped_run_leaves_no_worker_and_resumes(part_way, serial_bytes, event, status):
    process = part_way("--jobs", 2)
    children = process.children(recursive=True)
    workers = [each for each in children if "LokyProcess" in " ".join(each.cmdline())]
    assert len(workers) == 2
    {
        "ctrl-c": lambda: os.killpg(process.pid, signal.SIGINT),
        "sigkill": process.kill,
        "worker": workers[0].kill,
    }[event]()
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == status
    assert "Traceback" not in errors
    wait_until(lambda: all(map(is_gone, children)))

    refused = cli("report", "out")
    assert refused.returncode == 2
    assert "repeat: bundlesim run chapter2" in refused.stderr
    last = max(Path("out/.checkpoints").glob("*.part"))
    last.write_bytes(last.read_bytes()[:-100])
    assert resume().returncode == 0
    assert Path("out/instances.csv").read_bytes() == serial_bytes
    assert json.loads(Path("out/manifest.json").read_text())["timings"]["resumed_instances"] > 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["instances.csv", "manifest.json"]


@pytest.mark.parametrize("event", ["ctrl-c", "sigterm"])
def test_a_run_stopped_while_its_workers_start_ends_quietly(start, event):
    process = start([*PACED, *SMALL_RUN, "--jobs", 2], stderr=subprocess.PIPE, text=True)
    wait_until(lambda: sum(each.cpu_times().user for each in process.children()) > 0.1)
    children = process.children(recursive=True)
    if event == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.terminate()
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    wait_until(lambda: all(map(is_gone, children)))


def test_a_long_wait_for_the_first_batch_is_explained(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "FIRST_BATCH_SECONDS", 0.2)
    with terminal.ProgressBar() as progress:
        progress.started(Path("out"), instances=10, resumed=0)
        wait_until(lambda: "the workers compile once" in capsys.readouterr().err)


def test_a_second_run_into_one_folder_is_refused(part_way, serial_bytes):
    first = part_way("--jobs", 1)
    second = cli(*SMALL_RUN, "--out", "out", "--force")
    Path("go").touch()
    assert second.returncode == 2
    assert "another run is writing" in second.stderr
    assert first.wait() == 0
    assert Path("out/instances.csv").read_bytes() == serial_bytes


@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_run_intact():
    bundlesim.store_run("chapter4", config("chapter4"), out="out")
    before = snapshot("out")
    with room_for(50_000):
        result = cli("run", "chapter4", "--out", "out", "--force")
    assert result.returncode == 1
    assert "no room to write" in result.stderr
    assert "Traceback" not in result.stderr
    assert before.items() <= snapshot("out").items()
    with pytest.warns(bundlesim.InputWarning, match="using the earlier run"):
        assert len(bundlesim.load_run("out").instances) == 1
