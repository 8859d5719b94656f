"""A lock for state that belongs to the whole process.

pandas, openpyxl and matplotlib temporarily change the warning filters and the plot settings, which
goes wrong when two threads overlap. Code that uses those libraries therefore holds this lock.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def global_state_lock() -> Iterator[None]:
    """Hold the process-wide lock. This can also be used as a decorator."""
    with _LOCK:
        yield
