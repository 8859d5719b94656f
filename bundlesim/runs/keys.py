"""The hashes that identify a run's config and the code that solves it."""

from bundlesim.config.instances import Instances
from bundlesim.contract.solver import Solver
from bundlesim.system.code import numerical_libraries, solving_code_hash
from bundlesim.system.hashing import hash_of
from bundlesim.system.sources import Sources


def solver_fingerprint(solver: Solver, sources: Sources) -> str:
    """Return a hash of the code and the declared data that determine a run's results."""
    if solver.is_user_defined:
        return hash_of(
            [
                solving_code_hash(),
                solver.fingerprint,
                solver.declaration,
                sorted(set(sources.values())),
            ]
        )
    return solving_code_hash()


def solver_key(solver: Solver) -> str:
    """Return a hash of the solver's code and of the numerical libraries' versions."""
    return hash_of([solver_fingerprint(solver, {}), numerical_libraries()])


def config_keys(instances: Instances) -> list[str]:
    """Return the hash of the config and its instances, followed by the hash that 0.1.0 used."""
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
