"""Print each measure as a row of a Markdown table. Name parts to run only those, or `all`."""

import compileall
import os
import platform
import sys
from importlib.metadata import version

import bundlesim
from benchmarks import commands, fitting, learning, solvers

USUAL = (
    *(solvers.quantecon, solvers.scipy, solvers.joint, solvers.customers, solvers.horizon),
    *(commands.chapter4, commands.reproduce, commands.solve, commands.segments),
    *(commands.first_use, commands.real_sizes, commands.assortment),
)
ON_REQUEST = (commands.workers, commands.million, fitting.price_test, learning.learning)

if __name__ == "__main__":
    # An installed package has its bytecode, but a checkout under PYTHONDONTWRITEBYTECODE has none.
    compileall.compile_dir(bundlesim.__path__[0], quiet=1)
    named = {part.__name__: part for part in (*USUAL, *ON_REQUEST)}
    wanted = list(named) if sys.argv[1:] == ["all"] else sys.argv[1:]
    libraries = (f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "quantecon"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(machine, *libraries, sep=", ")
    print("\n| Measure | Result |\n|---|---|")
    for part in [named[name] for name in wanted] or USUAL:
        part()
