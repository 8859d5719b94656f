"""joblib's Dask backend, on a cluster that has been checked first."""

import logging
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from joblib import parallel_config

from bundlesim.errors import InputError, RunError
from bundlesim.system.code import software

CONNECT_SECONDS = 5
WORKER_SECONDS = 15


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in a sentence."""
    names = ("distributed", "distributed.client", "tornado", "tornado.application")
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL)
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def dask_backend(address: str, modules: Sequence[str]) -> Iterator[None]:
    """Send joblib's tasks to the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs the dask extra. Run: pip install "dask[distributed]"'
        ) from None
    with _without_dask_logs(), _connect(distributed, address) as client:
        _check_workers(client, address, modules)
        is_over = threading.Event()
        threading.Thread(target=_cancel_if_deserted, args=(client, is_over), daemon=True).start()
        try:
            with parallel_config("dask", client=client, n_jobs=-1) as config:
                # Told of a single thread, joblib would solve everything in this process.
                threads = max(2, sum(client.nthreads().values()))
                config["backend"].effective_n_jobs = lambda n_jobs: threads
                yield
        except (CancelledError, ConnectionError, distributed.KilledWorker):
            raise RunError(
                f"the cluster at {address} has lost its scheduler or all its workers. Finished "
                "batches are kept: repeat the command to resume."
            ) from None
        finally:
            is_over.set()


def _connect(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot reach a Dask scheduler there ({error}). Check the "
            "address, such as tcp://127.0.0.1:8786, and that the scheduler is running."
        ) from None


def _cancel_if_deserted(client: Any, is_over: threading.Event) -> None:
    """Dask would wait for ever for a new worker. Cancelling the tasks ends that wait."""
    deserted = 0
    with suppress(Exception):  # the run itself reports a lost scheduler
        while not is_over.wait(1):
            deserted = 0 if client.nthreads() else deserted + 1
            if deserted >= WORKER_SECONDS:
                for state in list(client.futures.values()):
                    client.loop.add_callback(state.cancel)


def _check_workers(client: Any, address: str, modules: Sequence[str]) -> None:
    def installed() -> str:
        # Nested, so that it travels by value and runs where bundlesim is missing or different.
        try:
            from bundlesim.system.code import software as theirs

            return theirs(*modules)
        except ImportError:
            return "another bundlesim, or none"

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"--scheduler {address}: no worker joined within {WORKER_SECONDS} s. Start one with: "
            f"dask worker {address}"
        ) from None
    ours = software(*modules)
    for worker, theirs in client.run(installed, on_error="return").items():
        if theirs != ours:
            raise InputError(
                f"--scheduler {address}: the worker {worker} has {theirs}, but this is {ours}. "
                "Install the same versions on every worker, and restart them."
            )
