"""A real Dask scheduler and workers, all started here on loopback."""

import json
import os
import socket
import sys
from pathlib import Path

import distributed
import pytest

import bundlesim
from bundlesim.parallel import cluster as cluster_module
from tests.support import SMALL_RUN, cli, config, resume, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def address():
    """Of a scheduler in this process, with no workers."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def join(start, tmp_path):
    """Start a worker for each given environment, in folders of their own."""

    def launch(address, *environments):
        workers = []
        for number, environment in enumerate(environments):
            (home := tmp_path / f"worker-{number}").mkdir()
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *LOOPBACK]
            command += ["--no-nanny", "--nthreads", 1, "--local-directory", home]
            workers.append(start(command, cwd=home, env=os.environ | environment))
        with distributed.Client(address) as client:
            client.wait_for_workers(len(workers), timeout=60)
        return workers

    return launch


def test_identical_output_also_when_a_worker_is_killed(address, join, part_way, serial_bytes):
    workers = join(address, {}, {})
    assert cli(*SMALL_RUN, "--scheduler", address, "--out", "whole").returncode == 0
    assert Path("whole/instances.csv").read_bytes() == serial_bytes

    process = part_way("--scheduler", address)
    workers[0].kill()
    assert not Path("out/manifest.json").exists()
    Path("go").touch()
    assert process.wait(timeout=120) == 0
    assert Path("out/instances.csv").read_bytes() == serial_bytes


@pytest.fixture
def scheduler(start):
    """In a process of its own, and its address."""
    info, command = Path("scheduler.json"), [sys.executable, "-m", "distributed.cli.dask_scheduler"]
    process = start([*command, *LOOPBACK, "--port", 0, "--scheduler-file", info])
    wait_until(lambda: info.exists() and info.read_text().endswith("}"))
    return process, json.loads(info.read_text())["address"]


@pytest.mark.parametrize("lost", ["last worker", "scheduler"])
def test_losing_the_cluster_stops_the_run_and_it_resumes(
    lost, request, join, part_way, serial_bytes
):
    if lost == "scheduler":
        victim, address = request.getfixturevalue("scheduler")
        join(address, {})
    else:
        address = request.getfixturevalue("address")
        (victim,) = join(address, {})
    process = part_way("--scheduler", address)
    victim.kill()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "repeat the command" in errors
    assert "Traceback" not in errors
    assert "resuming after" in resume().stderr
    assert Path("out/instances.csv").read_bytes() == serial_bytes


def test_a_worker_on_another_version(address, join):
    """One worker has each library on another version in turn."""

    def pretend(module):
        import sys
        from pathlib import Path
        from unittest.mock import patch

        from bundlesim.system import code

        patch.stopall()
        if module == "numba":  # its version is read without importing it
            Path("old/numba-1.post1.dist-info").mkdir(parents=True)
            Path("old/numba-1.post1.dist-info/METADATA").write_text("Name: numba\nVersion: 1.post1")
            sys.path.insert(0, "old")
            code.library_version.cache_clear()
        else:
            patch(f"{module}.__version__", "1.post1").start()

    join(address, {})
    for module in ("bundlesim.system.code", "numpy", "scipy", "numba"):
        with distributed.Client(address) as client:
            client.run(pretend, module)
        result = cli("run", "chapter4", "--scheduler", address, "--out", "out")
        theirs = result.stderr.partition("but this is")[0]
        name = module.partition(".")[0]
        assert result.returncode == 2
        assert f"{name} 1.post1" in theirs.lower()
        assert theirs.count("1.post1") == 1
        assert not Path("out").exists()


@pytest.mark.slow
def test_no_workers(address, monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 1)
    with pytest.raises(bundlesim.InputError, match="no worker joined"):
        bundlesim.run("chapter4", config("chapter4"), scheduler=address)


@pytest.mark.slow
def test_an_unreachable_scheduler():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        result = cli("run", "chapter4", "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}")
    assert result.returncode == 2
    assert "cannot reach a Dask scheduler" in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(Path().iterdir())


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bundlesim.InputError, match="needs the dask extra"):
        bundlesim.run("chapter4", config("chapter4"), scheduler="never contacted")


def test_another_python_is_refused_before_any_bytecode_is_sent(address, join, monkeypatch):
    join(address, {})
    get_versions = distributed.Client.get_versions

    def with_an_old_worker(client):
        versions = get_versions(client)
        for worker in versions["workers"].values():
            worker["host"]["python"] = "3.9.1.final.0"
        return versions

    monkeypatch.setattr(distributed.Client, "get_versions", with_an_old_worker)
    monkeypatch.delattr(distributed.Client, "run")
    with pytest.raises(bundlesim.InputError, match=r"the worker .* has Python 3\.9, but"):
        bundlesim.run("chapter4", config("chapter4"), scheduler=address)


def test_a_scheduler_without_bundlesim(scheduler, join):
    def hide():
        import sys

        sys.modules["bundlesim"] = None

    _, address = scheduler
    join(address, {})
    with distributed.Client(address) as client:
        client.run_on_scheduler(hide)
    with pytest.raises(bundlesim.InputError, match="the scheduler has no bundlesim"):
        bundlesim.run("chapter4", config("chapter4"), scheduler=address)
