"""Deferral of Ctrl-C and SIGTERM in code where an exception would be lost or harmful."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def deferring_signals() -> Iterator[None]:
    """Postpone the handlers of SIGINT and SIGTERM until the block has finished."""
    if threading.current_thread() is not threading.main_thread():  # no handler runs there
        yield
        return
    received: list[int] = []
    handlers = {
        stop: signal.signal(stop, lambda number, _: received.append(number))
        for stop in STOP_SIGNALS
        if callable(signal.getsignal(stop))
    }
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in dict.fromkeys(received):
            signal.raise_signal(number)
