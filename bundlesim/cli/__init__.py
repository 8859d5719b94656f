"""The command line. It imports the numerical stack only once a command needs it."""

import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from bundlesim.cli.commands import app
from bundlesim.errors import BundlesimError, InputError, InputWarning
from bundlesim.runs.processes import trim_overheads

INTERRUPTED = 130


def main() -> None:
    """Run a command, and turn bundlesim's errors into a message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    sys.stdout, sys.stderr = _Unbreakable(sys.stdout), _Unbreakable(sys.stderr)
    trim_overheads()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _show_warnings_once()
    try:
        app(prog_name="bundlesim")
    except BundlesimError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print("Interrupted. Repeat the command to resume a run.", file=sys.stderr)
        raise


class _Unbreakable:
    """A stream that goes quiet when its reader, such as `head`, leaves. The work goes on."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream or Path(os.devnull).open("w")  # noqa: SIM115

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


def _show_warnings_once() -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show
