"""Timing and memory, for a function and for a whole command."""

import subprocess
import sys
import time
from contextlib import suppress
from tempfile import TemporaryDirectory

import psutil


def best_seconds(function, repeats=3):
    """The fastest of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def python(*arguments, watch_memory=False):
    """Run Python in an empty folder: (seconds, peak MB of it and its children together)."""
    with TemporaryDirectory() as folder:
        start, peak = time.perf_counter(), 0
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, **quiet)
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
        if process.wait():
            raise RuntimeError(f"this failed: python {' '.join(arguments)}")
        return time.perf_counter() - start, peak / 1e6


def bundlesim(command, watch_memory=False):
    """The same for a bundlesim command, given as words without spaces inside them."""
    return python("-m", "bundlesim", *command.split(), watch_memory=watch_memory)
