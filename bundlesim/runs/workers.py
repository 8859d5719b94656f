"""Run tasks in this process, in local worker processes, or on a Dask cluster, through joblib."""

import atexit
import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from typing import Any, TypeVar

from bundlesim.errors import InputError, RunError

START_UP_SECONDS = 0.9
"""What it costs to start a worker and import the solvers there."""

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass
class Workers:
    """Where tasks run. `jobs` of None or -1 means every core."""

    jobs: int | None = None
    scheduler: str | None = None
    are_worth_starting: bool = False
    """Whether even a little work goes to workers: they are running, or much more work follows."""

    def __post_init__(self) -> None:
        if self.jobs is not None and not (
            isinstance(self.jobs, int) and self.jobs != 0 and self.jobs >= -1
        ):
            raise InputError(f"--jobs {self.jobs}: use 1 or more, or leave it out for all cores.")

    def count(self, seconds: float) -> int:
        """How many local processes to use. Work too small to repay their start gets one."""
        least = 0.0 if self.are_worth_starting else 2 * START_UP_SECONDS
        if self.jobs == 1 or seconds <= least:
            return 1
        from joblib import cpu_count

        cores = int(cpu_count())
        return cores if self.jobs in (None, -1) else min(self.jobs or 1, 4 * cores)

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], seconds: float
    ) -> Generator[Result, None, None]:
        """Results in order of completion. Closing the generator stops the workers."""
        jobs = self.count(seconds)
        if jobs == 1 and not self.scheduler:
            yield from map(function, tasks)
            return
        from joblib import Parallel, delayed

        with warnings.catch_warnings(), self._backend(jobs):
            # joblib remarks on unfinished tasks after an interrupt, which the user already knows.
            warnings.filterwarnings("ignore", module="joblib")
            parallel = Parallel(
                return_as="generator_unordered", batch_size=1, pre_dispatch="3*n_jobs"
            )
            try:
                with closing(parallel(delayed(function)(task) for task in tasks)) as results:
                    yield from results
            except BrokenExecutor:
                raise RunError(
                    "a worker was killed, perhaps for lack of memory. Finished batches are kept: "
                    "repeat the command to resume, with fewer --jobs if it happens again."
                ) from None

    def _backend(self, jobs: int) -> AbstractContextManager[Any]:
        if self.scheduler:
            from bundlesim.runs.cluster import dask_backend

            return dask_backend(self.scheduler)
        from joblib import parallel_config

        self.are_worth_starting = True
        backend: AbstractContextManager[Any] = parallel_config(
            "loky",
            n_jobs=jobs,
            inner_max_num_threads=1,
            max_nbytes=None,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
        return backend


def collect_garbage_rarely() -> None:
    """For a process of our own: skip the sweeps that slow its imports and its exit."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone, even if it was killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_rarely()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
