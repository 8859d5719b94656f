"""Print every measure as a row of a Markdown table. Name parts to run only those."""

import compileall
import os
import platform
import sys
from importlib.metadata import version

import bundlesim
from benchmarks import commands, fitting, solvers

PARTS = (
    *(solvers.quantecon, solvers.scipy, solvers.joint, solvers.customers, solvers.horizon),
    *(commands.chapter4, commands.reproduce, commands.solve, commands.segments),
    *(commands.workers, commands.million, commands.start_up, fitting.price_test),
    *(commands.first_use, commands.real_sizes, commands.with_a_fit, commands.tests),
)

if __name__ == "__main__":
    # An installed package has its bytecode, but a checkout under PYTHONDONTWRITEBYTECODE has none.
    compileall.compile_dir(bundlesim.__path__[0], quiet=1)
    named = {each.__name__: each for each in PARTS}
    libraries = (f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "quantecon"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(machine, *libraries, sep=", ")
    print("\n| Measure | Times | Figure | Must | Goal |\n|---|---|--:|--:|--:|")
    for part in [named[name] for name in sys.argv[1:]] or PARTS:
        part()
