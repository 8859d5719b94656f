"""Loops over single numbers, written as plain Python and compiled by numba on first use.

numba loads only then, so a command that runs no kernel does not pay for it. The machine code is
kept beside the module, or in the user's cache if that is read-only, or else not at all.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from bundlesim.system.code import code_hash
from bundlesim.system.shared_state import taking_turns

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_waiting: list[Callable[..., Any]] = []


def kernel_part(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a kernel call this function. Called from Python, it stays Python."""
    _waiting.append(function)
    return function


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile this function, with the parts that it calls, when it is first called."""
    key = code_hash(function.__module__)[:16]
    compiled: list[Callable[..., Result]] = []

    @wraps(function)
    def call(*arguments: Arguments.args, **keys: Arguments.kwargs) -> Result:
        if compiled:
            return compiled[0](*arguments)
        with taking_turns():  # compiling changes the warning filters for a while
            dispatcher = _dispatcher(function, key)
            result: Result = dispatcher(*arguments)
            compiled.append(dispatcher)
            return result

    return call


def _dispatcher(function: Callable[..., Any], key: str) -> Any:
    import numba  # a third of a second, which only a kernel's user should pay

    while _waiting:
        numba.extending.register_jitable(error_model="numpy")(_waiting.pop())
    # numba would notice an edit to one file only. The name brings in all code that is loaded.
    function.__qualname__ = f"{function.__name__}_{key}"
    try:
        return numba.njit(function, error_model="numpy", cache=True)
    except RuntimeError:  # nowhere to keep it
        return numba.njit(function, error_model="numpy")
