"""Hashes of bundlesim's source code, which show whether stored runs and caches are current."""

from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import scipy

from bundlesim.system.hashing import hash_ignoring_line_ends, hash_of
from bundlesim.version import __version__

PACKAGE = Path(__file__).parents[1]
AFTER_SOLVING = frozenset(
    {"advice", "analysis", "baskets", "cli", "regression", "rendering", "replication", "reports"}
)
"""Folders, at any depth, whose code cannot change what a run writes."""

# Read once and now, so that a later edit cannot pass for the code that is running.
_DIGESTS = {
    path.relative_to(PACKAGE).parts: hash_ignoring_line_ends(path)
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.is_file() and path.name != "version.py"
}


@cache
def code_hash(folder: str) -> str:
    """Return a hash of the source in one of the package's top-level folders."""
    _require_folders([folder])
    return hash_of([item for item in _DIGESTS.items() if item[0][0] == folder])


@cache
def solving_code_hash() -> str:
    """Return a hash of all the source that can affect a run's results."""
    _require_folders(AFTER_SOLVING)
    return hash_of([item for item in _DIGESTS.items() if AFTER_SOLVING.isdisjoint(item[0])])


def _require_folders(names: Iterable[str]) -> None:
    """Raise if a folder has been renamed, which would silently change what a hash covers."""
    if missing := set(names).difference(parts[0] for parts in _DIGESTS):
        raise LookupError(f"The package has no folder named {min(missing)}.")


def numerical_libraries() -> dict[str, str]:
    """Return the versions of the libraries that can change a result's last digits."""
    return {"NumPy": np.__version__, "SciPy": scipy.__version__, "numba": library_version("numba")}


def software() -> str:
    """Describe the versions of all the software that determines a run's output."""
    libraries = ", ".join(f"{name} {number}" for name, number in numerical_libraries().items())
    return f"bundlesim {__version__} (code {solving_code_hash()[:12]}) with {libraries}"


@cache
def library_version(name: str) -> str:
    """Return the version of an installed library, as it was when first requested."""
    return version(name)
