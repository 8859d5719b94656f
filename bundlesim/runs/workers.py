"""Run tasks in this process, in local worker processes, or on a Dask cluster, through joblib."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from typing import Any, TypeVar

from bundlesim.errors import InputError, RunError
from bundlesim.runs.processes import follow_parent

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
            # More tasks ahead would overfill loky's queue, and it then fails noisily when stopped.
            parallel = Parallel(
                return_as="generator_unordered", batch_size=1, pre_dispatch="2*n_jobs"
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

        from bundlesim.runs.forking import ForkBackend, can_fork

        backend: AbstractContextManager[Any]
        # Forks start at once but serve one call. Fresh workers stay for the work that follows.
        if not self.are_worth_starting and can_fork():
            backend = parallel_config(ForkBackend(), n_jobs=jobs)
            return backend
        self.are_worth_starting = True
        backend = parallel_config(
            "loky",
            n_jobs=jobs,
            inner_max_num_threads=1,
            max_nbytes=None,
            initializer=follow_parent,
            initargs=(os.getpid(),),
        )
        return backend
