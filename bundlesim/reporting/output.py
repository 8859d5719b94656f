"""Exhibits as the contents of files, by relative path."""

from collections.abc import Callable, Mapping

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.errors import warn
from bundlesim.parallel.workers import Workers
from bundlesim.reporting.figures.cache import FigureCache
from bundlesim.reporting.figures.canvas import load_matplotlib
from bundlesim.reporting.tables.formats import PrintedCells, to_csv, to_markdown
from bundlesim.reporting.tables.latex import to_latex
from bundlesim.system.activity import log
from bundlesim.system.code import code_hash, library_version
from bundlesim.system.hashing import hash_of

SECONDS_A_FIGURE = 0.2
DRAWING_LIBRARIES = ("matplotlib", "pillow")


def table_files(stem: str, table: Table, printed: PrintedCells) -> dict[str, bytes]:
    """CSV, Markdown and LaTeX."""
    return {
        f"{stem}.csv": to_csv(table, printed),
        f"{stem}.md": to_markdown(table, printed).encode(),
        f"{stem}.tex": to_latex(table, printed, stem).encode(),
    }


def figure_files(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """PNG and PDF of a few figures, keyed by stem."""
    return draw_figures(figures, Workers(1), FigureCache())[0]


def draw_figures(
    figures: Mapping[str, Figure],
    workers: Workers,
    cache: FigureCache,
    meanwhile: Callable[[], None] = lambda: None,
) -> tuple[dict[str, bytes], bool]:
    """The files of those that are worth drawing, and whether every character had a font.

    A figure is not drawn again if `cache` has it. `meanwhile` is called while workers draw.
    """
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
    seconds = SECONDS_A_FIGURE * len(tasks)
    for stem, drawn, characters in workers.map(_draw, tasks, seconds, meanwhile=meanwhile):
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
    return files, not missing


def _key(stem: str, figure: Figure) -> str:
    """A hash of all that decides how it looks."""
    drawing = [code_hash(__name__), *map(library_version, DRAWING_LIBRARIES)]
    panels = [(type(panel).__name__, vars(panel)) for panel in figure.panels]
    return hash_of([drawing, stem, figure.heading, figure.panel_size, figure.columns, panels])


def _draw(task: tuple[str, Figure]) -> tuple[str, dict[str, bytes], set[str]]:
    load_matplotlib()
    from bundlesim.reporting.figures.render import render  # matplotlib would double the start-up

    stem, figure = task
    drawing = render(figure)
    return stem, {f"{stem}.png": drawing.png, f"{stem}.pdf": drawing.pdf}, drawing.missing
