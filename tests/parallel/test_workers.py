"""Local worker processes, as a study of the user's own meets them."""

import gc
from pathlib import Path

import pytest

from tests.support import spawn

STUDY = """
import gc, multiprocessing, threading, time
from bundlesim import Parameter, Study

def solve(x):
    time.sleep(0.1)
    {body}
    return {{"y": x}}

study = Study("m", [Parameter("x")], solve, {{"y": "Y"}})
"""
RUN = ("run", "m.py", "--set", "x={start: 1, stop: 24, step: 1}", "--jobs", 2)
pytestmark = pytest.mark.slow


def printed_lines(body):
    Path("m.py").write_text(STUDY.format(body=body))
    result = spawn(*RUN, environment={"PYTHONUNBUFFERED": ""})
    assert result.returncode == 0, result.stderr
    return set(result.stdout.splitlines())


def test_buffered_output_survives_a_successful_run():
    assert printed_lines("print('solved', x)") >= {f"solved {x}.0" for x in range(1, 25)}


def test_a_thread_that_a_worker_leaves_running_does_not_hang_the_command():
    body = "multiprocessing.parent_process() and "
    body += "[threading.Thread(target=time.sleep, args=[1000]).start(), print('left a thread')]"
    assert "left a thread" in printed_lines(body)


def test_garbage_is_collected_as_usual_while_solving():
    lines = printed_lines("print('gc', gc.isenabled(), gc.get_threshold()[0])")
    assert {line for line in lines if line.startswith("gc")} == {f"gc True {gc.get_threshold()[0]}"}
