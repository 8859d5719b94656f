"""Timing and memory, for a function and for a whole command."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from tempfile import TemporaryDirectory

import psutil


def best_seconds(function, repeats=3):
    """Return the time of the fastest of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def python(*arguments, watch_memory=False, folder=None, is_first=False):
    """Run Python, by default in an empty folder: (seconds, peak MB with its children).

    `is_first` gives it no compiled code, as after an install.
    """
    with TemporaryDirectory() as empty:
        start, peak = time.perf_counter(), 0
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        cache = {"NUMBA_CACHE_DIR": f"{empty}/compiled"} if is_first else {}
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder or empty, env=os.environ | cache, **quiet
        )
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
        if process.wait():
            raise RuntimeError(f"this failed: python {' '.join(arguments)}")
        return time.perf_counter() - start, peak / 1e6


def bundlesim(command, **options):
    """Time a bundlesim command, given as words without spaces inside them."""
    return python("-m", "bundlesim", *command.split(), **options)


def best_of_rounds(*commands, rounds=2, **options):
    """Return the best time in seconds of each bundlesim command, run in turn."""
    times = [[bundlesim(command, **options)[0] for command in commands] for _ in range(rounds)]
    return [min(of_a_command) for of_a_command in zip(*times, strict=True)]


def row(name, result):
    """Print a row of the Markdown table."""
    print(f"| {name} | {result} |", flush=True)


def times(name, *seconds):
    """Print a row of times, in the order that its name gives."""
    row(
        name,
        ", ".join(f"{1e3 * time:.3g} ms" if time < 0.5 else f"{time:.1f} s" for time in seconds),
    )
