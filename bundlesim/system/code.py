"""Hashes of the code that this process has loaded."""

import hashlib
import re
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy

from bundlesim.version import __version__

_IMPORT = re.compile(rb"^ *from (bundlesim\.[\w.]+) import", re.MULTILINE)


def code_hash(*modules: str) -> str:
    """A hash of these modules and of all in the package that they import.

    Each file is read once. Call this while the modules load, and a later edit cannot pass for the
    code that is running.
    """
    found, waiting = {}, set(modules)
    while waiting:
        name = waiting.pop()
        found[name], imported = _read(name)
        waiting |= imported - found.keys()
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


def software(*modules: str) -> str:
    """All that decides the bytes which these modules compute, in words."""
    for module in modules:
        import_module(module)
    return (
        f"bundlesim {__version__} (code {code_hash(*modules)[:12]}), NumPy {np.__version__} and "
        f"SciPy {scipy.__version__}"
    )


@cache
def library_version(name: str) -> str:
    """Of an installed library. It is read once, like the code."""
    return version(name)


@cache
def _read(module: str) -> tuple[str, set[str]]:
    source = (
        Path(str(getattr(find_spec(module), "origin", ""))).read_bytes().replace(b"\r\n", b"\n")
    )
    # A new version number alone changes no result.
    imported = {name.decode() for name in _IMPORT.findall(source)} - {"bundlesim.version"}
    return hashlib.sha256(source).hexdigest(), imported
