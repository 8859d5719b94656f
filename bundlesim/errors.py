"""The exceptions and warnings of bundlesim, and helpers for their messages."""

import difflib
import re
import warnings
from collections.abc import Iterable


class BundlesimError(Exception):
    """The base of every error that bundlesim raises on purpose."""


class InputError(BundlesimError, ValueError):
    """A config, table, argument or folder cannot be used. The message gives the remedy."""


class RunError(BundlesimError):
    """Valid work could not be finished, for example because a worker died or the disk is full."""


class WorkerCrashed(RunError):
    """A worker process ended while it was running a task."""


class Infeasible(BundlesimError):
    """Raised by a user's `solve` for an instance that has no solution.

    The row gets the status "infeasible" with the message as its reason. Unlike a failure, this does
    not affect the exit status or the regression check.
    """


class InputWarning(UserWarning):
    """Input that is valid, but may not be what was meant."""


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


def nearest(name: str, known: Iterable[str], count: int = 1, cutoff: float = 0.6) -> list[str]:
    """Return up to `count` known names that are most similar to `name`, ignoring case."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, count, cutoff)
    return [by_folded[name] for name in close]


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a hint for an unknown name: the most similar known name, or else all of them."""
    names = list(known)
    close = nearest(name, names)
    return f"did you mean {close[0]}?" if close else f"use one of: {', '.join(names)}."


def printable(text: str) -> str:
    r"""Return the text with its control characters escaped, so that none acts on a terminal.

    >>> print(printable("\x1b[31mred\r"))
    \x1b[31mred\r
    """
    return re.sub(
        "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda x: ascii(x[0])[1:-1], text
    )
