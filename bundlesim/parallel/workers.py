"""Run tasks in this process, in local worker processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import resource_tracker
from typing import Self

from joblib import Parallel, cpu_count, delayed, parallel_config

from bundlesim.errors import InputError, WorkerCrashed
from bundlesim.parallel.cluster import map_on_cluster
from bundlesim.parallel.pool import Pool
from bundlesim.parallel.processes import Result, Task

CRASHED = (
    "a worker was killed, perhaps for lack of memory. Finished batches are kept: repeat the "
    "command to resume, with fewer --jobs if it happens again."
)
START_UP_SECONDS = 0.9
"""The time that a new worker needs to start and to import the solvers."""


@dataclass(frozen=True)
class Workers:
    """The local processes or the Dask cluster on which tasks run.

    A `jobs` of -1 uses every core. So does None, unless this process is itself a pool's worker.
    """

    jobs: int | None = None
    scheduler: str | None = None
    least_seconds: float = 2 * START_UP_SECONDS
    """Work that is estimated to take less than this runs in the calling process."""

    is_isolated: bool = False
    """Whether even a single job runs in a worker, so that a crash cannot end this process."""
    _kept: list[Pool] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        if self.jobs is not None and not (
            isinstance(self.jobs, int) and self.jobs != 0 and self.jobs >= -1
        ):
            raise InputError(f"--jobs {self.jobs}: use 1 or more, or leave it out for all cores.")

    def count(self, seconds: float) -> int:
        """Return the number of local processes to use for work of the estimated duration."""
        # In a caller's pool the cores are already shared out, and a daemon may have no children.
        is_in_a_pool = self.jobs is None and multiprocessing.parent_process() is not None
        if (
            seconds <= self.least_seconds
            or is_in_a_pool
            or multiprocessing.current_process().daemon
        ):
            return 1
        cores = int(cpu_count())
        return cores if self.jobs in (None, -1) else min(self.jobs or 1, 4 * cores)

    @contextmanager
    def kept(self) -> Iterator[Self]:
        """Keep the worker processes alive between calls of `map` inside the block."""
        if self._kept:
            yield self
            return
        self._kept.append(pool := Pool())
        has_succeeded = False
        try:
            yield self
            has_succeeded = True
        finally:
            self._kept.clear()
            pool.close(kill_workers=not has_succeeded)

    def call(self, function: Callable[[Task], Result], task: Task) -> Result:
        """Run one task on this machine: in a worker if there are any, or else in this process."""
        has_workers = self._kept and self._kept[0].is_running
        if not (self.is_isolated or has_workers) or multiprocessing.current_process().daemon:
            return function(task)
        with self.kept():
            pool = self._kept[0]
            try:
                with _blocking_sigint():
                    pool.configure(1)
                    future = pool.submit(partial(function, task))
                return future.result()
            except BrokenExecutor:
                pool.close(kill_workers=True)
                raise WorkerCrashed(CRASHED) from None

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        seconds: float,
    ) -> Generator[Result, None, None]:
        """Apply a function to each task, and yield results as they complete. Closing the generator
        stops the workers.
        """
        if self.scheduler:
            yield from map_on_cluster(self.scheduler, function, tasks)
            return
        jobs = self.count(seconds)
        if jobs == 1:
            with self.kept():
                yield from map(
                    partial(self.call, function) if self.is_isolated else function, tasks
                )
            return
        with self.kept(), ExitStack() as cleanup:
            # Whatever the caller has configured for joblib does not apply to this pool.
            with parallel_config(self._kept[0], n_jobs=jobs, verbose=0, prefer=None, require=None):
                # More tasks ahead would overfill the queue, which then fails noisily when stopped.
                parallel = Parallel(
                    return_as="generator_unordered", batch_size=1, pre_dispatch="2*n_jobs"
                )
            try:
                with _blocking_sigint():
                    results = parallel(delayed(function)(task) for task in tasks)
                    cleanup.enter_context(closing(results))
                yield from results
            except BrokenExecutor:
                self._kept[0].close(kill_workers=True)
                raise WorkerCrashed(CRASHED) from None


@contextmanager
def _blocking_sigint() -> Iterator[None]:
    """Block SIGINT for workers started in the block, and deliver it to this process afterwards.

    Otherwise a Ctrl-C during a worker's imports would make it print a traceback.
    """
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # now, as its start would end the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
