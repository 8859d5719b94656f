"""Run tasks on a Dask cluster that has been checked first."""

import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from bundlesim.errors import InputError, RunError, WorkerCrashed
from bundlesim.system.code import software
from bundlesim.system.shared_state import global_state_lock

CONNECT_SECONDS = 5
WORKER_SECONDS = 15
POLL_SECONDS = 1
TASKS_PER_THREAD = 2
"""Each thread has one running task and one waiting. Further tasks are created on demand."""

Task = TypeVar("Task")
Result = TypeVar("Result")


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each error that this module reports itself."""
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


def map_on_cluster(
    address: str, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Iterator[Result]:
    """Apply a function to each task on a Dask cluster, and yield results as they complete."""
    try:
        import distributed  # an optional extra
    except ImportError:
        raise InputError(
            '--scheduler needs the dask extra. Run: pip install "dask[distributed]"'
        ) from None
    with _without_dask_logs(), _connect(distributed, address) as client:
        _check_cluster(client, address)
        try:
            # As a partial, a task is sent whole. Dask would look inside an argument for futures.
            yield from _submit_and_collect(client, (partial(function, task) for task in tasks))
        except distributed.KilledWorker:
            raise WorkerCrashed(
                f"the workers at {address} keep dying on one batch, perhaps for lack of memory."
            ) from None
        except (CancelledError, OSError):
            raise RunError(
                f"the cluster at {address} has lost its scheduler or all its workers. Finished "
                "batches are kept: repeat the command to resume."
            ) from None


def _submit_and_collect(client: Any, calls: Iterator[Callable[[], Result]]) -> Iterator[Result]:
    """Submit the calls and yield their results. Unlike Dask, give up when no worker is left."""
    executor = client.get_executor(pure=False)
    running: set[Future[Result]] = set()
    last_seen_worker = time.monotonic()
    while True:
        threads = sum(client.nthreads().values()) if client.status == "running" else 0
        if threads:
            last_seen_worker = time.monotonic()
        elif time.monotonic() - last_seen_worker > WORKER_SECONDS:
            raise ConnectionError("no worker is left")
        room = TASKS_PER_THREAD * max(threads, 1) - len(running)
        if client.status == "running":
            running.update(executor.submit(call) for call in islice(calls, max(room, 0)))
        elif not running:
            raise ConnectionError("the scheduler is gone")
        if not running:
            return
        finished, running = wait(running, POLL_SECONDS, FIRST_COMPLETED)
        for future in finished:
            yield future.result()


def _connect(distributed: Any, address: str) -> Any:
    try:
        with global_state_lock(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # `_check_cluster` names them
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot reach a Dask scheduler there ({error}). Check the "
            "address, such as tcp://127.0.0.1:8786, and that the scheduler is running."
        ) from None


def _check_cluster(client: Any, address: str) -> None:
    """Refuse a cluster that has no worker, another Python, or other code than this process."""

    def installed() -> str:
        # Nested, so that it travels by value and runs where bundlesim is missing or different.
        try:
            from bundlesim.system.code import software as theirs

            return theirs()
        except ImportError:
            return "no bundlesim, or one that cannot be imported"

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"--scheduler {address}: no worker joined within {WORKER_SECONDS} s. Start one with: "
            f"dask worker {address}"
        ) from None
    # Python comes first, because the bytecode of `installed` would crash another version.
    versions = client.get_versions()
    pythons = {worker: _python_version(each) for worker, each in versions["workers"].items()}
    _refuse_mismatch(
        address,
        _python_version(versions["client"]),
        _python_version(versions["scheduler"]),
        pythons,
    )
    on_workers = client.run(installed, on_error="return")
    _refuse_mismatch(address, software(), client.run_on_scheduler(installed), on_workers)


def _python_version(versions: Mapping[str, Any]) -> str:
    major, minor, *_ = versions["host"]["python"].split(".")
    return f"Python {major}.{minor}"


def _refuse_mismatch(
    address: str, ours: str, on_scheduler: str, on_workers: Mapping[str, str]
) -> None:
    found = {f"the worker {worker}": theirs for worker, theirs in on_workers.items()}
    for member, theirs in (found | {"the scheduler": on_scheduler}).items():
        if theirs != ours:
            raise InputError(
                f"--scheduler {address}: {member} has {theirs}, but this is {ours}. Install the "
                "same versions on the scheduler and on every worker, and restart them."
            )
