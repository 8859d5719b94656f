"""Conversion of exhibits to file contents, keyed by relative path."""

import json
from collections.abc import Mapping
from pathlib import Path

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.errors import warn
from bundlesim.parallel.workers import Workers
from bundlesim.rendering.figures.canvas import load_matplotlib
from bundlesim.rendering.tables.formats import PrintedCells, to_csv, to_markdown
from bundlesim.rendering.tables.latex import to_latex
from bundlesim.system.activity import log
from bundlesim.system.code import code_hash, library_version
from bundlesim.system.hashing import hash_of

SECONDS_PER_FIGURE = 0.2
DRAWING_LIBRARIES = ("matplotlib", "pillow")


STAMPS = ".bundlesim-stamps"


class FigureCache:
    """A record of each figure's inputs and files, which avoids drawing it again."""

    def __init__(self, folder: Path | None = None) -> None:
        """Load the record of a report folder, or start empty if there is no readable one."""
        self._folder = folder or Path()
        self._earlier = _read_figure_records(folder / STAMPS) if folder else {}
        self._now: dict[str, dict[str, str]] = {}

    def recall(self, key: str) -> dict[str, bytes] | None:
        """Return the files that were drawn from these inputs, if all are unchanged."""
        if key not in self._earlier:
            return None
        try:
            files = {name: (self._folder / name).read_bytes() for name in self._earlier[key]}
        except OSError:
            return None
        is_intact = all(hash_of(files[name]) == self._earlier[key][name] for name in files)
        return files if is_intact else None

    def remember(self, key: str, files: Mapping[str, bytes]) -> None:
        """Record a figure's files for the next report. Entries that are not renewed are dropped."""
        self._now[key] = {name: hash_of(content) for name, content in files.items()}

    def as_file(self) -> dict[str, bytes]:
        """Return the record as a file to write with the report."""
        return {STAMPS: json.dumps(self._now, sort_keys=True).encode()}


def table_files(stem: str, table: Table, printed: PrintedCells) -> dict[str, bytes]:
    """Return a table as CSV, Markdown and LaTeX files."""
    return {
        f"{stem}.csv": to_csv(table, printed),
        f"{stem}.md": to_markdown(table, printed).encode(),
        f"{stem}.tex": to_latex(table, printed, stem).encode(),
    }


def figure_files(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """Draw a few figures, keyed by file stem, and return their PNG and PDF files."""
    return draw_figures(figures, Workers(1), FigureCache())


def draw_figures(
    figures: Mapping[str, Figure],
    workers: Workers,
    cache: FigureCache,
) -> dict[str, bytes]:
    """Return the files of every figure that is worth drawing, reusing those in the cache."""
    files: dict[str, bytes] = {}
    keys = {
        stem: _appearance_hash(stem, figure) for stem, figure in figures.items() if figure.is_filled
    }
    tasks = []
    for stem, key in keys.items():
        if kept := cache.recall(key):
            files |= kept
            cache.remember(key, kept)
        else:
            tasks.append((stem, figures[stem]))
    log.info("Drawing the figures")
    missing: set[str] = set()
    seconds = SECONDS_PER_FIGURE * len(tasks)
    for stem, drawn, characters in workers.map(_draw, tasks, seconds):
        files |= drawn
        missing |= characters
        if not characters:
            cache.remember(keys[stem], drawn)
    if missing:
        warn(
            f"no installed font has {''.join(sorted(missing)):.20}, so the figures show "
            "boxes for such characters. The tables are right. Install a font that has them, such "
            "as Noto Sans CJK."
        )
    return files


def _appearance_hash(stem: str, figure: Figure) -> str:
    """Return a hash of everything that determines a figure's appearance."""
    drawing = [code_hash("rendering"), *map(library_version, DRAWING_LIBRARIES)]
    panels = [(type(panel).__name__, vars(panel)) for panel in figure.panels]
    return hash_of([drawing, stem, figure.heading, figure.panel_size, figure.columns, panels])


def _draw(task: tuple[str, Figure]) -> tuple[str, dict[str, bytes], set[str]]:
    load_matplotlib()
    from bundlesim.rendering.figures.render import render  # matplotlib would double the start-up

    stem, figure = task
    drawing = render(figure)
    return stem, {f"{stem}.png": drawing.png, f"{stem}.pdf": drawing.pdf}, drawing.missing


def _read_figure_records(path: Path) -> dict[str, dict[str, str]]:
    try:
        stamps = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    entries = stamps.items() if isinstance(stamps, dict) else ()
    return {key: files for key, files in entries if isinstance(files, dict)}
