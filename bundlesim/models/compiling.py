"""Loops over single numbers, written as plain Python and compiled by numba on first use.

numba loads only then, so a command that runs no kernel does not pay for it. The machine code is
kept beside the module, or in the user's cache if that is read-only, or else not at all. That cache
is a convenience: no fault in it stops a kernel.

This module alone leans on what numba does not document: that a function's `__qualname__` names its
cache files, `stats.cache_path`, and `compile` with a tuple of types. Tests watch all three.
"""

import inspect
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from filelock import FileLock

from bundlesim.system.activity import log
from bundlesim.system.code import code_hash
from bundlesim.system.shared_state import global_state_lock
from bundlesim.system.signals import deferring_signals

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

LONGEST_WAIT = 60
"""The seconds to wait for another process that is compiling the same kernel."""

_unregistered_parts: list[Callable[..., Any]] = []


def kernel_part(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a kernel call this function. Called from Python, it stays Python."""
    _unregistered_parts.append(function)
    return function


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile this function, with the parts that it calls, when it is first called."""
    return _Kernel(function)


class _Kernel(Generic[Arguments, Result]):
    def __init__(self, function: Callable[Arguments, Result]) -> None:
        # numba would notice an edit to one file only. The name brings in all the models.
        function.__qualname__ = f"{function.__name__}_{code_hash('models')[:16]}"
        self._function = function
        self._signature = inspect.signature(function)
        self._compiled: Any = None
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Arguments.args, **keys: Arguments.kwargs) -> Result:
        if keys or len(arguments) != self._function.__code__.co_argcount:
            bound = self._signature.bind(*arguments, **keys)
            bound.apply_defaults()
            return self._call_with(bound.args)
        return self._call_with(arguments)

    def _call_with(self, arguments: tuple[object, ...]) -> Result:
        def call() -> Result:
            # Any call may compile, and llvmlite's callbacks would swallow a KeyboardInterrupt.
            with deferring_signals():
                result: Result = self._compiled(*arguments)
            return result

        try:
            if self._compiled is None:
                # Compiling changes the warning filters for a while.
                with global_state_lock(), _logging_compilation():
                    self._compiled = _compile(self._function, is_cached=True)
                    _load_or_compile(self._compiled, arguments)
            return call()
        except (ArithmeticError, MemoryError):  # all that a kernel itself raises
            raise
        except Exception:
            with global_state_lock():
                return self._retry_without_cache(call)

    def _retry_without_cache(self, call: Callable[[], Result]) -> Result:
        """Recover from a damaged cache. An error with another cause is raised again."""
        with suppress(Exception):  # code that could not be saved is still in memory
            return call()
        with suppress(Exception):  # this empties the cache's index, so that it is written afresh
            with deferring_signals():
                self._compiled.recompile()
            return call()
        self._compiled = _compile(self._function, is_cached=False)
        return call()


def _load_or_compile(compiled: Any, arguments: tuple[object, ...]) -> None:
    """Load a kernel from the cache, or compile it in one process at a time.

    Once it is cached the processes must not queue, because numba takes half a second to start.
    """
    import numba  # as in `_compile`

    signature = tuple(map(numba.typeof, arguments))
    cache = Path(compiled.stats.cache_path)
    done = cache / f"{compiled.py_func.__qualname__}-{numba.__version__}.done"
    if done.exists():
        with deferring_signals():
            compiled.compile(signature)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "flock not supported")  # its stand-in serves as well
        with (
            FileLock(cache / f"{compiled.py_func.__name__}.lock", timeout=LONGEST_WAIT),
            deferring_signals(),
        ):
            compiled.compile(signature)
            done.touch()


def _logging_compilation() -> AbstractContextManager[object]:
    """Log each compilation. Loading from the cache is not logged."""
    from numba.core import event  # as in `_compile`

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            log.info("Compiling, once")

        def on_end(self, _: object) -> None:
            """Do nothing, because the next message replaces this one."""

    listening: AbstractContextManager[object] = event.install_listener("numba:compile", Announcer())
    return listening


def _compile(function: Callable[..., Any], is_cached: bool) -> Any:
    import numba  # a third of a second, which only a kernel's user should pay

    while _unregistered_parts:
        numba.extending.register_jitable(error_model="numpy")(_unregistered_parts.pop())
    return numba.njit(function, error_model="numpy", cache=is_cached)
