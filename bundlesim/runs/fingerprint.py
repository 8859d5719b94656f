"""Hashes that say whether earlier work can be reused."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

SOLVER_PACKAGES = ("config", "models", "runs", "studies")
PRESENTATION = ("exhibits", "advice", "claims")


@cache
def solver_fingerprint() -> str:
    """A hash of the code that decides what a run writes."""
    root, digest = Path(__file__).parent.parent, hashlib.sha256()
    paths = (path for package in SOLVER_PACKAGES for path in (root / package).rglob("*.py"))
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        if not Path(name).stem.endswith(PRESENTATION):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def solver_key() -> str:
    """The fingerprint together with the libraries that can change a result's last digits."""
    return hash_of([solver_fingerprint(), np.__version__, scipy.__version__])


def hash_of(data: Any) -> str:
    """A hash of plain data. The order of keys counts, as it does in a grid."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
