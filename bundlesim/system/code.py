"""Hashes of the code that this process has loaded."""

import ast
import sys
import uuid
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from bundlesim.system.hashing import hash_of
from bundlesim.version import __version__

NOT_FOLLOWED = "bundlesim.version"
"""A new version number alone changes no result."""


class _Source(NamedTuple):
    digest: str
    imported: set[str]


def code_hash(*modules: str) -> str:
    """A hash of these modules, and of all that they import from bundlesim or their own package.

    Each file is read once. Call this while the modules load, and a later edit cannot pass for the
    code that is running.
    """
    digests: dict[str, str] = {}
    waiting = set(modules)
    while waiting:
        name = waiting.pop()
        source = _read(name)
        digests[name] = source.digest
        waiting |= source.imported - digests.keys()
    return hash_of(sorted(digests.items()))


def numerical_libraries() -> dict[str, str]:
    """The versions of those that can change a result's last digits."""
    return {"NumPy": np.__version__, "SciPy": scipy.__version__, "numba": library_version("numba")}


def software(*modules: str) -> str:
    """All that decides the bytes which these modules compute, in words."""
    for module in modules:
        import_module(module)
    libraries = ", ".join(f"{name} {number}" for name, number in numerical_libraries().items())
    return f"bundlesim {__version__} (code {code_hash(*modules)[:12]}) with {libraries}"


@cache
def library_version(name: str) -> str:
    """Of an installed library. It is read once, like the code."""
    return version(name)


def is_importable(module: str) -> bool:
    """Whether another process can import a loaded module by its name, as it cannot a script."""
    return module != "__main__" and getattr(sys.modules.get(module), "__spec__", None) is not None


@cache
def _read(module: str) -> _Source:
    path = _file_of(module)
    if path is None:  # as in a notebook: with no text to compare, nothing earlier can be trusted
        return _Source(uuid.uuid4().hex, set())
    text = path.read_bytes().replace(b"\r\n", b"\n")
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    followed = ("bundlesim", module.partition(".")[0])
    imported = {
        name
        for name in _imported_names(_parse_through_last_import(text), package)
        if name.partition(".")[0] in followed and _file_of(name)
    }
    return _Source(hash_of(text), imported - {NOT_FOLLOWED})


def _parse_through_last_import(text: bytes) -> ast.Module:
    """Parsing every module to its end would add a fifth to the time of a short command."""
    gap = text.find(b"\n\n\n", max(text.rfind(b"import"), 0))
    try:
        return ast.parse(text[:gap] if gap >= 0 else text)
    except SyntaxError:  # the blank lines were inside a string or a bracket
        return ast.parse(text)


def _imported_names(node: ast.AST, package: str) -> Iterator[str]:
    """At any depth. In `from a import b`, both a and a.b may be modules."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            if child.level and not package:
                continue
            parent = resolve_name("." * child.level + (child.module or ""), package)
            yield parent
            yield from (f"{parent}.{alias.name}" for alias in child.names)
        elif not isinstance(child, ast.expr):
            yield from _imported_names(child, package)


@cache
def _file_of(module: str) -> Path | None:
    """Its source file, or None if it has none or is no module."""
    parent = module.rpartition(".")[0]
    if module in sys.modules:
        origin = getattr(sys.modules[module], "__file__", None)
    elif parent and (file := _file_of(parent)) and file.stem != "__init__":
        return None
    else:
        try:
            origin = getattr(find_spec(module), "origin", None)
        except ImportError:
            return None
    return Path(origin) if origin and Path(origin).is_file() else None
