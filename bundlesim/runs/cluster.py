"""joblib's Dask backend, on a cluster that has been checked first."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config

from bundlesim.errors import InputError, RunError
from bundlesim.runs.fingerprint import solver_fingerprint
from bundlesim.version import __version__

CONNECT_SECONDS = 5
WORKER_SECONDS = 15


@contextmanager
def dask_backend(address: str) -> Iterator[None]:
    """Send joblib's tasks to the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs the dask extra. Run: pip install "dask[distributed]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot reach a Dask scheduler there ({error}). Check the "
            "address, such as tcp://127.0.0.1:8786, and that the scheduler is running."
        ) from None
    with client:
        _check_workers(client, address)
        try:
            with parallel_config("dask", client=client, n_jobs=-1):
                yield
        except (CancelledError, ConnectionError, distributed.KilledWorker) as error:
            raise RunError(
                f"the cluster at {address} failed ({type(error).__name__}). Finished batches are "
                "kept: repeat the command to resume."
            ) from None


def _check_workers(client: Any, address: str) -> None:
    def installed() -> str:
        # Nested, so that it travels by value and runs where bundlesim is missing or different.
        try:
            from bundlesim.runs.fingerprint import solver_fingerprint as theirs
            from bundlesim.version import __version__ as version
        except ImportError:
            return "no usable bundlesim"
        return f"bundlesim {version} (solver {theirs()[:12]})"

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"--scheduler {address}: no worker joined within {WORKER_SECONDS} s. Start one with: "
            f"dask worker {address}"
        ) from None
    ours = f"bundlesim {__version__} (solver {solver_fingerprint()[:12]})"
    for worker, theirs in client.run(installed, on_error="return").items():
        if theirs != ours:
            raise InputError(
                f"--scheduler {address}: the worker {worker} has {theirs}, but this is {ours}. "
                "Install the same version on every worker, and restart them."
            )
