"""Replicate and apply the bundle pricing studies of Gökgür (2018).

The names below are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bundlesim.errors import BundlesimError, Infeasible, InputError, InputWarning, RunError
from bundlesim.version import __version__

if TYPE_CHECKING:
    from bundlesim.api import (
        Demand,
        Parameter,
        Problem,
        Progress,
        SegmentEstimate,
        Solution,
        StoredRun,
        Study,
        check,
        estimate_run,
        estimate_segments,
        load_run,
        multiverse,
        report,
        reproduce,
        run,
        solve,
        solve_many,
        store_run,
        update_baseline,
    )

__all__ = [
    "BundlesimError",
    "Demand",
    "Infeasible",
    "InputError",
    "InputWarning",
    "Parameter",
    "Problem",
    "Progress",
    "RunError",
    "SegmentEstimate",
    "Solution",
    "StoredRun",
    "Study",
    "__version__",
    "check",
    "estimate_run",
    "estimate_segments",
    "load_run",
    "multiverse",
    "report",
    "reproduce",
    "run",
    "solve",
    "solve_many",
    "store_run",
    "update_baseline",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'bundlesim' has no attribute {name!r}")
        # Counting baskets needs none of the solvers, whose import would add a seventh to its time.
        is_on_baskets = name in ("SegmentEstimate", "estimate_segments")
        home = "bundlesim.baskets.estimate" if is_on_baskets else "bundlesim.api"
        return getattr(import_module(home), name)

    def __dir__() -> list[str]:
        return __all__
