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


@pytest.mark.parametrize("lost", ["last worker", "scheduler"])
def test_losing_the_cluster_stops_the_run_and_it_resumes(lost, start, join, part_way, serial_bytes):
    info, command = Path("scheduler.json"), [sys.executable, "-m", "distributed.cli.dask_scheduler"]
    scheduler = start([*command, *LOOPBACK, "--port", 0, "--scheduler-file", info])
    wait_until(lambda: info.exists() and info.read_text().endswith("}"))
    address = json.loads(info.read_text())["address"]
    workers = join(address, {})
    process = part_way("--scheduler", address)
    (scheduler if lost == "scheduler" else workers[0]).kill()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "repeat the command" in errors and "Traceback" not in errors
    assert "resuming after" in resume().stderr
    assert Path("out/instances.csv").read_bytes() == serial_bytes


@pytest.mark.parametrize("module", ["bundlesim.version", "numpy", "scipy", "numba"])
def test_a_worker_on_another_version(address, join, tmp_path, module):
    Path("old").mkdir()
    if module == "numba":  # its version is read without importing it
        Path("old/numba-1.post1.dist-info").mkdir()
        Path("old/numba-1.post1.dist-info/METADATA").write_text("Name: numba\nVersion: 1.post1")
    else:
        code = f"import {module}; {module}.__version__ += '.post1'"
        Path("old/sitecustomize.py").write_text(code)
    join(address, {"PYTHONPATH": str(tmp_path / "old")})
    result = cli("run", "chapter4", "--scheduler", address, "--out", "out")
    assert result.returncode == 2 and ".post1" in result.stderr.partition("but this is")[0]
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
    assert result.returncode == 2 and "cannot reach a Dask scheduler" in result.stderr
    assert "Traceback" not in result.stderr and not list(Path().iterdir())


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bundlesim.InputError, match="needs the dask extra"):
        bundlesim.run("chapter4", config("chapter4"), scheduler="never contacted")
