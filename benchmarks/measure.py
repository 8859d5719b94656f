"""Timing and memory, for a function and for a whole command."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

RELEASE = "17b124a"


def best_seconds(function, repeats=3):
    """The fastest of several calls, and the last result."""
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
    """The same for a bundlesim command, given as words without spaces inside them."""
    return python("-m", "bundlesim", *command.split(), **options)


def best_of_rounds(*commands, rounds=3, **options):
    """The best seconds of each bundlesim command, run in turn."""
    times = [[bundlesim(command, **options)[0] for command in commands] for _ in range(rounds)]
    return [min(of_a_command) for of_a_command in zip(*times, strict=True)]


@contextmanager
def release():
    """A folder in which `python -m bundlesim` runs release 0.2.0."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[1])
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)
        yield folder


def row(name, result, ratio, must, goal=None, at_most=False):
    """Print a row of the Markdown table."""

    def verdict(bar):
        is_met = bar is not None and (ratio <= bar if at_most else ratio >= bar)
        return "" if bar is None else f"{'≤ ' * at_most}{bar:,g} {'✓' if is_met else '✗'}"

    print(f"| {name} | {result} | {ratio:,.{0 if ratio > 100 else 2}f} ", end="")
    print(f"| {verdict(must)} | {verdict(goal)} |", flush=True)


def limit(name, seconds, other, must, goal=None):
    """A row for a ratio of two times that must stay small."""
    times = (f"{1e3 * x:.3g} ms" if other < 0.1 else f"{x:.1f} s" for x in (seconds, other))
    row(name, " against ".join(times), seconds / other, must, goal, at_most=True)
