"""Set up the processes that are bundlesim's own: the command line and its workers."""

import atexit
import gc
import os
import signal
import threading
import time
from typing import TypeVar

THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
LARGE_BLOCK = 30_000_000
"""In bytes, just under the 32 MiB up to which glibc adapts."""
OBJECTS_A_SWEEP = 500_000
"""More than the imports create. Sweeping those for garbage would add a tenth to every start."""

Task = TypeVar("Task")
Result = TypeVar("Result")


def trim_overheads() -> None:
    """Skip BLAS threads, which no solver needs, and the garbage sweeps of start-up and exit."""
    for name in THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    _keep_freed_memory()
    gc.set_threshold(OBJECTS_A_SWEEP)
    atexit.register(gc.freeze)


def _keep_freed_memory() -> None:
    """Spare the solvers a page fault on every new array: a sixth of a run with joint prices.

    glibc returns freed memory to the system until it has seen one larger block freed. See the
    dynamic mmap threshold in mallopt(3). The block is never touched, and elsewhere it does nothing.
    """
    bytes(LARGE_BLOCK)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone, even if it was killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    trim_overheads()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
