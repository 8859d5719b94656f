import gc
import signal
import subprocess
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest
from hypothesis import HealthCheck, settings

from tests.sketching import draw_each_kind_in_full_once, sketching
from tests.support import PACED, SMALL_RUN, cli, wait_until

collect_ignore_glob = ["release/script_*.py"]  # looking for doctests in them would run them

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"reproduced", "start"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """pytest and Hypothesis ask for full sweeps of garbage, which need not visit the imports."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sketched():
    """For a test that looks at no picture."""
    with sketching():
        yield


@pytest.fixture(scope="session")
def reproduced(tmp_path_factory):
    """Return the folder of a full replication, made from nothing."""
    folder = tmp_path_factory.mktemp("reproduced")
    draw = partial(draw_each_kind_in_full_once, tmp_path_factory.mktemp("kinds"))
    with patch("bundlesim.rendering.output._draw", draw):
        result = cli("reproduce", "--out", folder)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture(scope="session")
def serial_bytes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    assert cli(*SMALL_RUN, "--jobs", 1, "--out", folder).returncode == 0
    return (folder / "instances.csv").read_bytes()


@pytest.fixture
def start():
    """Start processes that are killed, with their children, when the test ends."""
    started = []
    # A suite started in the background would pass on that it ignores Ctrl-C.
    on_ctrl_c = signal.signal(signal.SIGINT, signal.default_int_handler)

    def launch(command, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        started.append(psutil.Popen(list(map(str, command)), start_new_session=True, **options))
        return started[-1]

    yield launch
    signal.signal(signal.SIGINT, on_ctrl_c)
    for process in started:
        with suppress(psutil.Error):
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.communicate()


@pytest.fixture
def part_way(start):
    """Start the small run into `out`. It waits part-way, until `go` exists."""

    def launch(*arguments):
        command = [*PACED, *SMALL_RUN, "--out", "out", *arguments]
        process = start(command, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: len(list(Path("out/.checkpoints").glob("*.part"))) >= 2)
        return process

    return launch
