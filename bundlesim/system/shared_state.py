"""Python's warning filters and matplotlib's settings belong to the whole process.

pandas, openpyxl and matplotlib change them and put them back, which goes wrong when two threads
overlap. Whatever uses those libraries therefore takes turns.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def global_state_lock() -> Iterator[None]:
    """Keep bundlesim's other threads out. It also serves as a decorator."""
    with _LOCK:
        yield
