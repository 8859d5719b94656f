"""Text, tables and the progress bar. Nothing printed here is read as markup."""

import logging
import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from bundlesim.cli.streams import encodable
from bundlesim.contract.exhibits import Table
from bundlesim.prose import counted
from bundlesim.rendering.tables.formats import PrintedCells, full_note, numeric_columns, text_rows
from bundlesim.runs.progress import Progress
from bundlesim.system.activity import log

PROSE_WIDTH = 100
PIPED_WIDTH = 200
MOST_FAILURES_SHOWN = 20
MOST_ACTIVITIES = 2
DELAY_SECONDS = 1.2
"""The wait before an activity is shown. With Python's start-up it makes about two seconds."""
FIRST_BATCH_SECONDS = 6.0
"""Workers seldom need longer than this for their first batch, unless they are compiling."""
SLOW_START = "No batch is done yet. On their first use, the workers compile once"


def _console(most_width: int = PIPED_WIDTH) -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    is_terminal = sys.stdout and sys.stdout.isatty()
    console.width = min(console.width, most_width) if is_terminal else most_width
    return console


def print_line(text: str = "", style: str = "", wrap: bool = True) -> None:
    """Print a line, which is wrapped only on a terminal and only if `wrap` is true."""
    console = _console(PROSE_WIDTH)
    console.print(Text(encodable(text), style), soft_wrap=not (wrap and console.is_terminal))


def print_wrapped(text: str, style: str = "") -> None:
    """Print prose that is broken into lines even in a pipe, because a person will read it."""
    for line in wrap_text(text):
        print_line(line, style, wrap=False)


def wrap_text(text: str) -> list[str]:
    """Split text into the lines that `print_wrapped` would print."""
    width = _console(PROSE_WIDTH).width
    return textwrap.wrap(encodable(text), width, break_long_words=False, break_on_hyphens=False)


def show_table(table: Table, printed: PrintedCells, width: int = PIPED_WIDTH) -> None:
    """Print a table between its heading and its note."""
    prose = print_wrapped if width <= PROSE_WIDTH else print_line
    print_line()
    prose(table.heading, "bold")
    show_grid(table, printed, width)
    if note := full_note(table, printed):
        prose(note, "dim")


def show_grid(table: Table, printed: PrintedCells, width: int) -> None:
    """Print a table's header and rows alone."""
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_numeric in zip(table.flat_header, numeric_columns(table), strict=True):
        grid.add_column(
            Text(encodable(name)), justify="right" if is_numeric else "left", overflow="fold"
        )
    for row in text_rows(table, printed):
        # The space stands where other printed values have their mark, so that the digits line up.
        cells = (f"{cell} " if cell.endswith(")") else cell for cell in row)
        grid.add_row(*(Text(encodable(cell)) for cell in cells))
    _console(width).print(grid)


@contextmanager
def _with_log_handler(handler: logging.Handler) -> Iterator[None]:
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _DistinctMessages(logging.Handler):
    """A log handler that prints each distinct message once, above a progress bar."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.said:
            self.said.add(record.getMessage())
            self._console.print(f"{record.getMessage()} ...")


class Activity(logging.Handler):
    """A context manager that shows the current activity on standard error after a short delay."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._spinner = self._console.status("")
        self._timer = threading.Timer(DELAY_SECONDS, self._start_showing)
        self._is_showing = False
        self._latest = ""
        self._lines = 0

    def __enter__(self) -> None:
        self._with_log_handler = _with_log_handler(self)
        self._with_log_handler.__enter__()
        self._timer.start()

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        self._timer.join()
        self._spinner.stop()
        self._with_log_handler.__exit__(None, None, None)

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() != self._latest:
            self._latest = record.getMessage()
            self._show()

    def _start_showing(self) -> None:
        self._is_showing = True
        self._show()

    def _show(self) -> None:
        if not (self._is_showing and self._latest):
            return
        if self._console.is_terminal:
            self._spinner.update(Text(self._latest))
            self._spinner.start()
        elif self._lines < MOST_ACTIVITIES:
            self._lines += 1
            self._console.print(f"{self._latest} ...")


class ProgressBar(Progress):
    """A progress bar on standard error, or one line per run if that is not a terminal."""

    def __init__(self, lists_every_run: bool = True) -> None:
        self._lists_every_run = lists_every_run
        self._is_listing = True
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._activities = _DistinctMessages(self._console)
        self._slow_start = threading.Timer(FIRST_BATCH_SECONDS, self._explain_the_wait)
        self._failures = 0
        self._place = ""

    def __enter__(self) -> "ProgressBar":
        self._with_log_handler = _with_log_handler(self._activities)
        self._with_log_handler.__enter__()
        self._slow_start.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._slow_start.cancel()
        self._slow_start.join()
        self._with_log_handler.__exit__(None, None, None)
        self.finished()

    def _explain_the_wait(self) -> None:
        """Explain a slow first batch, as the workers' log does not reach this process."""
        if self._bar.task_ids and not self._activities.said:
            log.info(SLOW_START)

    def began_run(self, number: int, total: int) -> None:
        self._place = f"[{number}/{total}] "
        self._is_listing = self._lists_every_run or number == 1

    def stepped_aside(self, taken: Path, folder: Path) -> None:
        self._note(f"{taken} holds a run of another config, which is kept.")

    def explained(self, message: str) -> None:
        self._note(message)

    def reused(self, folder: Path) -> None:
        self._note(f"{self._place}{folder}: up to date, so nothing is solved again")

    def started(self, folder: Path, instances: int, resumed: int) -> None:
        resuming = f", resuming after {resumed:,}" if resumed else ""
        self._note(f"{self._place}{folder}: solving {counted(instances, 'instance')}{resuming}")
        name = encodable(self._place + folder.name)
        self._task = self._bar.add_task(name, total=instances, completed=resumed)
        self._bar.start()

    def _note(self, text: str) -> None:
        if self._is_listing:
            self._console.print(encodable(text))

    def advanced(self, instances: int) -> None:
        self._slow_start.cancel()
        self._bar.update(self._task, advance=instances)

    def failed(self, message: str) -> None:
        self._failures += 1
        if self._failures <= MOST_FAILURES_SHOWN:
            self._console.print(encodable(f"failed: {message}"))
        elif self._failures == MOST_FAILURES_SHOWN + 1:
            self._console.print("failed: more instances; the column reason will have them all")

    def finished(self) -> None:
        for task in self._bar.task_ids:
            self._bar.stop()
            self._bar.remove_task(task)
