"""Plain SciPy solvers, an instance at a time, that share no code with bundlesim.

The tests check bundlesim against them, and the benchmark times it against them.
"""
