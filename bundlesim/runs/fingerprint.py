"""Hashes that say whether earlier work can be reused."""

from bundlesim.config.instances import Instances
from bundlesim.contract.solver import Solver
from bundlesim.runs.batches import modules_of
from bundlesim.runs.batching import batches_of
from bundlesim.system.code import code_hash, numerical_libraries
from bundlesim.system.hashing import hash_of


def solver_fingerprint(solver: Solver) -> str:
    """A hash of the loaded code that decides what a run writes."""
    return code_hash(batches_of.__module__, type(solver).__module__, *modules_of(solver))


def solver_key(solver: Solver) -> str:
    """The fingerprint together with the libraries that can change a result's last digits."""
    return hash_of([solver_fingerprint(solver), numerical_libraries()])


def config_keys(instances: Instances) -> list[str]:
    """A hash of the config and its instances, and then the one that 0.1.0 gave the same config."""
    config = instances.config
    rows = instances.digest()
    resolved = config.resolved()
    keys = [hash_of([resolved, rows])]
    later_switches = [switch for switch in config.solver.switches if switch.before]
    later_values = {switch: resolved["assumptions"].pop(switch.name) for switch in later_switches}
    if all(
        value in (switch.before, getattr(switch, config.reading))
        for switch, value in later_values.items()
    ):
        keys.append(hash_of([resolved, rows]))
    return keys
