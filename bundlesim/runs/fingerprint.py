"""Hashes that say whether earlier work can be reused."""

import hashlib
import json
from typing import Any

from bundlesim.config.instances import Instances
from bundlesim.contract.solver import Solver
from bundlesim.runs.batches import modules_of
from bundlesim.runs.planning import batches_of
from bundlesim.system.code import code_hash, numerical_libraries


def solver_fingerprint(solver: Solver) -> str:
    """A hash of the loaded code that decides what a run writes."""
    return code_hash(batches_of.__module__, type(solver).__module__, *modules_of(solver))


def solver_key(solver: Solver) -> str:
    """The fingerprint together with the libraries that can change a result's last digits."""
    return hash_of([solver_fingerprint(solver), numerical_libraries()])


def config_keys(instances: Instances) -> list[str]:
    """A hash of the config and its instances, and then the one that 0.1.0 gave the same config."""
    config, digest = instances.config, instances.digest()
    resolved, later = config.resolved(), [each for each in config.solver.switches if each.before]
    keys, values = [hash_of([resolved, digest])], resolved["assumptions"]
    if all(values.pop(x.name) in (x.before, getattr(x, config.reading)) for x in later):
        keys.append(hash_of([resolved, digest]))
    return keys


def hash_of(data: Any) -> str:
    """A hash of plain data. The order of keys counts, as it does in a grid."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
