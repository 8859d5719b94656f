import subprocess
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.support import COMMAND, cli, wait_until

LONG_RUN = ["run", "chapter3", "--set", "primary_shape=[2.5, 3, 3.5]"]


@pytest.fixture(scope="session")
def long_run():
    """The arguments of a run with enough batches to be stopped part-way."""
    return LONG_RUN


@pytest.fixture(scope="session")
def serial_bytes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    assert cli(*LONG_RUN, "--jobs", 1, "--out", folder).returncode == 0
    return (folder / "instances.csv").read_bytes()


@pytest.fixture
def start():
    """Start processes that are killed, with their children, when the test ends."""
    started = []

    def launch(command, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        started.append(psutil.Popen(list(map(str, command)), start_new_session=True, **options))
        return started[-1]

    yield launch
    for process in started:
        with suppress(psutil.Error):
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.communicate()


@pytest.fixture
def part_way(start):
    """Start the long run into `out`, and return it once it has two checkpoints."""

    def launch(*arguments):
        command = [*COMMAND, *LONG_RUN, "--out", "out", *arguments]
        process = start(command, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: len(list(Path("out/.checkpoints").glob("*.part"))) >= 2)
        return process

    return launch
