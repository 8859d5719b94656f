"""A joblib backend whose workers are forks of this process, and so start with its imports."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from joblib import ParallelBackendBase
from joblib.externals.loky import ProcessPoolExecutor

from bundlesim.runs.processes import THREAD_LIMITS, follow_parent


def can_fork() -> bool:
    """Only on Linux, with no other thread whose locks a fork would copy, and BLAS held to one."""
    return (
        len(list(Path("/proc/self/task").glob("*"))) == 1
        and all(os.environ.get(name) == "1" for name in THREAD_LIMITS)
        and not multiprocessing.current_process().daemon
    )


class ForkBackend(ParallelBackendBase):  # type: ignore[misc]
    """loky's executor, which notices a killed worker, for one call of `Parallel`."""

    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
        self.parallel = parallel
        self._executor = ProcessPoolExecutor(
            n_jobs,
            context=multiprocessing.get_context("fork"),
            initializer=follow_parent,
            initargs=(os.getpid(),),
        )
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Future[Any]], None]) -> Any:
        future = self._executor.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        self._executor.shutdown(kill_workers=True)

    def terminate(self) -> None:
        self._executor.shutdown()
