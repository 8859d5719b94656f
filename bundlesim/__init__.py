"""Replicate and apply the bundle pricing studies of Gökgür (2018).

The names below are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bundlesim.errors import BundlesimError, InputError, InputWarning, RunError
from bundlesim.version import __version__

if TYPE_CHECKING:
    from bundlesim.api import (
        check,
        estimate_run,
        load_run,
        report,
        reproduce,
        run,
        store_run,
        update_baseline,
    )
    from bundlesim.baskets import SegmentEstimate, estimate_segments
    from bundlesim.problems import Problem, Solution, solve
    from bundlesim.runs.progress import Progress
    from bundlesim.runs.stored import StoredRun

__all__ = [
    "BundlesimError",
    "InputError",
    "InputWarning",
    "Problem",
    "Progress",
    "RunError",
    "SegmentEstimate",
    "Solution",
    "StoredRun",
    "__version__",
    "check",
    "estimate_run",
    "estimate_segments",
    "load_run",
    "report",
    "reproduce",
    "run",
    "solve",
    "store_run",
    "update_baseline",
]

_HOMES = {
    **dict.fromkeys(["SegmentEstimate", "estimate_segments"], "baskets"),
    **dict.fromkeys(["Problem", "Solution", "solve"], "problems"),
    "Progress": "runs.progress",
    "StoredRun": "runs.stored",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'bundlesim' has no attribute {name!r}")
        return getattr(import_module(f"bundlesim.{_HOMES.get(name, 'api')}"), name)

    def __dir__() -> list[str]:
        return __all__
