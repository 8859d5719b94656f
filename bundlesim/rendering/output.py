"""Exhibits as the contents of files, by relative path."""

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
    """For each figure of a report, a hash of what it was made from and of each of its files."""

    def __init__(self, folder: Path | None = None) -> None:
        """With no folder, or none that can be read, nothing is remembered."""
        self._folder = folder or Path()
        self._earlier = _read(folder / STAMPS) if folder else {}
        self._now: dict[str, dict[str, str]] = {}

    def recall(self, key: str) -> dict[str, bytes] | None:
        """The files that these inputs gave, if every one is still as it was written."""
        if key not in self._earlier:
            return None
        try:
            files = {name: (self._folder / name).read_bytes() for name in self._earlier[key]}
        except OSError:
            return None
        is_intact = all(hash_of(files[name]) == self._earlier[key][name] for name in files)
        return files if is_intact else None

    def remember(self, key: str, files: Mapping[str, bytes]) -> None:
        """For the next time. What is not remembered anew is forgotten."""
        self._now[key] = {name: hash_of(content) for name, content in files.items()}

    def as_file(self) -> dict[str, bytes]:
        """To be written with the rest."""
        return {STAMPS: json.dumps(self._now, sort_keys=True).encode()}


def table_files(stem: str, table: Table, printed: PrintedCells) -> dict[str, bytes]:
    """CSV, Markdown and LaTeX."""
    return {
        f"{stem}.csv": to_csv(table, printed),
        f"{stem}.md": to_markdown(table, printed).encode(),
        f"{stem}.tex": to_latex(table, printed, stem).encode(),
    }


def figure_files(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """PNG and PDF of a few figures, keyed by stem."""
    return draw_figures(figures, Workers(1), FigureCache())


def draw_figures(
    figures: Mapping[str, Figure],
    workers: Workers,
    cache: FigureCache,
) -> dict[str, bytes]:
    """The files of those that are worth drawing. One that `cache` has is not drawn again."""
    files: dict[str, bytes] = {}
    keys = {stem: _key(stem, figure) for stem, figure in figures.items() if figure.is_filled}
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


def _key(stem: str, figure: Figure) -> str:
    """A hash of all that decides how it looks."""
    drawing = [code_hash("rendering"), *map(library_version, DRAWING_LIBRARIES)]
    panels = [(type(panel).__name__, vars(panel)) for panel in figure.panels]
    return hash_of([drawing, stem, figure.heading, figure.panel_size, figure.columns, panels])


def _draw(task: tuple[str, Figure]) -> tuple[str, dict[str, bytes], set[str]]:
    load_matplotlib()
    from bundlesim.rendering.figures.render import render  # matplotlib would double the start-up

    stem, figure = task
    drawing = render(figure)
    return stem, {f"{stem}.png": drawing.png, f"{stem}.pdf": drawing.pdf}, drawing.missing


def _read(path: Path) -> dict[str, dict[str, str]]:
    try:
        stamps = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    entries = stamps.items() if isinstance(stamps, dict) else ()
    return {key: files for key, files in entries if isinstance(files, dict)}
