"""Hashes that say whether earlier work can be reused."""

import hashlib
import json
from typing import Any

import numpy as np
import scipy

from bundlesim.contract.solver import Solver
from bundlesim.runs.batches import modules_of
from bundlesim.system.code import code_hash


def solver_fingerprint(solver: Solver) -> str:
    """A hash of the loaded code that decides what a run writes."""
    return code_hash(*modules_of(solver))


def solver_key(solver: Solver) -> str:
    """The fingerprint together with the libraries that can change a result's last digits."""
    return hash_of([solver_fingerprint(solver), np.__version__, scipy.__version__])


def hash_of(data: Any) -> str:
    """A hash of plain data. The order of keys counts, as it does in a grid."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
