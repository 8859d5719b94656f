"""Loading and styling of matplotlib, isolated from the user's own settings."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from bundlesim.system.shared_state import global_state_lock

OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(OKABE_ITO)})",
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3
    "text.hinting": "no_hinting",  # as in the PDF, and quicker
    "text.parse_math": False,
}


@global_state_lock()
def load_matplotlib() -> None:
    """Import matplotlib, even if MPLBACKEND names a backend that is not installed."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        is_first = "matplotlib" not in sys.modules
        matplotlib = import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend and is_first:  # the caller's own plots still get it
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


@contextmanager
def our_style() -> Iterator[None]:
    """Apply matplotlib's defaults and bundlesim's style for the duration of the block."""
    with global_state_lock(), import_module("matplotlib.style").context(["default", STYLE]):
        yield
