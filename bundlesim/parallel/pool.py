"""A joblib backend with a process pool that only bundlesim uses.

joblib's default backend has one pool for the whole program. Sharing it with a caller's own
`Parallel`, or with another thread, makes each wait for the other or stop the other's workers.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from joblib import ParallelBackendBase
from loky import ProcessPoolExecutor

from bundlesim.parallel.processes import THREAD_LIMITS, Result, initialize_worker


class Pool(ParallelBackendBase):  # type: ignore[misc]
    """A pool that starts its workers with the first task and keeps them until it is closed."""

    supports_retrieve_callback = True

    def __init__(self) -> None:
        super().__init__(nesting_level=0)
        self._executor: Any = None
        self._size = 0

    @property
    def is_running(self) -> bool:
        """Whether workers have been started and not yet stopped."""
        return self._size > 0

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: object = None, **_: object) -> int:
        if n_jobs > self._size:
            self.close(kill_workers=False)
            self._size = n_jobs
            self._executor = ProcessPoolExecutor(
                n_jobs,
                initializer=initialize_worker,
                initargs=(os.getpid(),),
                env=dict.fromkeys(THREAD_LIMITS, "1"),
            )
        return n_jobs

    def submit(self, func: Callable[[], Result], callback: Any = None) -> Future[Result]:
        future: Future[Result] = self._executor.submit(func)
        if callback:
            future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Future[Result]) -> Result:
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        self.close(kill_workers=True)

    def close(self, kill_workers: bool) -> None:
        """Stop the workers. Those that exit normally flush their output first."""
        executor, self._executor = self._executor, None
        self._size = 0
        if executor:
            executor.shutdown(kill_workers=kill_workers)
