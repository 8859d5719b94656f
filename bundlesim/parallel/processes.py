"""Set-up of the processes that bundlesim owns: the command line and its workers."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
LARGE_BLOCK = 30_000_000
"""A size in bytes, just under the 32 MiB up to which glibc adapts its mmap threshold."""


SHUTDOWN_SECONDS = 10
"""The time that a worker has to exit by itself after its last task."""

Task = TypeVar("Task")
Result = TypeVar("Result")


def tune_process() -> None:
    """Turn off BLAS threads, which no solver needs, and keep freed memory for reuse."""
    for name in THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    _keep_freed_memory()


@contextmanager
def fast_imports() -> Iterator[None]:
    """Suspend garbage collection during start-up imports, which saves a tenth of their time.

    The objects that exist afterwards are exempt from later collections, which run as usual.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _keep_freed_memory() -> None:
    """Avoid a page fault on every new array, which costs a sixth of a run with joint prices.

    glibc returns freed memory to the system until it has seen one larger block freed. See the
    dynamic mmap threshold in mallopt(3). The block is never touched, and elsewhere it does nothing.
    """
    bytes(LARGE_BLOCK)


def initialize_worker(parent: int) -> None:
    """Set up a worker, which leaves Ctrl-C to its parent and never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    tune_process()
    threading.Thread(target=_exit_when_abandoned, args=[parent], daemon=True).start()


def _exit_when_abandoned(parent: int) -> None:
    """Exit if the parent was killed, or if a thread of the user's holds up a normal shutdown."""
    while threading.main_thread().is_alive():
        if os.name == "posix" and os.getppid() != parent:
            os._exit(1)
        time.sleep(0.2)
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(SHUTDOWN_SECONDS)
    os._exit(0)
