"""The tests' process is set up like the command's, before NumPy loads and starts its threads."""

from bundlesim.parallel.processes import tune_process

tune_process()
