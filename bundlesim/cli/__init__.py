"""The command line. It imports the numerical stack only once a command needs it."""

import signal
import sys
import threading
import warnings
from typing import Any

from bundlesim.cli.commands import app
from bundlesim.cli.streams import prepare_streams
from bundlesim.errors import BundlesimError, InputError, InputWarning, RunError, printable
from bundlesim.parallel.processes import tune_process

INTERRUPTED = 130
REPEAT_SECONDS = 0.01


def main() -> None:
    """Run a command, and turn bundlesim's errors into a message and an exit status."""
    prepare_streams()
    tune_process()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = _repeat_a_lost_interrupt
    _show_warnings_once()
    try:
        app(prog_name="bundlesim")
    except BundlesimError as error:
        advice = _advice_on_force() if isinstance(error, RunError) else ""
        print(printable(f"error: {error}{advice}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print(
                f"Interrupted. Repeat the command to resume a run.{_advice_on_force()}",
                file=sys.stderr,
            )
        raise


def _advice_on_force() -> str:
    is_forced_run = "--force" in sys.argv and "solve" not in sys.argv[:2]
    return " Leave out --force, which would start afresh." if is_forced_run else ""


def _repeat_a_lost_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """Raise an interrupt again if Python dropped it in a finaliser or a callback from C."""
    if unraisable.exc_type is KeyboardInterrupt:
        threading.Timer(REPEAT_SECONDS, signal.raise_signal, [signal.SIGTERM]).start()
    else:
        sys.__unraisablehook__(unraisable)


def _show_warnings_once() -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(printable(f"warning: {message}"), file=sys.stderr)

    warnings.simplefilter("always", InputWarning)
    warnings.filterwarnings("ignore", module="joblib|loky")  # on tasks left undone by an interrupt
    warnings.showwarning = show
