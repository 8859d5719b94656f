"""Exhibits as the contents of files, by relative path."""

import json
from collections.abc import Mapping

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.errors import warn
from bundlesim.parallel.workers import Workers
from bundlesim.reporting.canvas import load_matplotlib
from bundlesim.reporting.latex import to_latex
from bundlesim.reporting.stamps import Stamps, digest
from bundlesim.reporting.tables import PrintedCells, to_csv, to_markdown
from bundlesim.system.code import code_hash, library_version

SECONDS_A_FIGURE = 0.2
DRAWING_LIBRARIES = ("matplotlib", "pillow")


def table_files(stem: str, table: Table, printed: PrintedCells) -> dict[str, bytes]:
    """CSV, Markdown and LaTeX."""
    return {
        f"{stem}.csv": to_csv(table, printed),
        f"{stem}.md": to_markdown(table, printed).encode(),
        f"{stem}.tex": to_latex(table, printed).encode(),
    }


def _keys(figures: Mapping[str, Figure]) -> dict[str, str]:
    """For each figure that is worth drawing, a hash of all that decides how it looks."""
    drawing = " ".join([code_hash(__name__), *map(library_version, DRAWING_LIBRARIES)]).encode()
    return {stem: digest(drawing + _content(x)) for stem, x in figures.items() if x.is_filled}


def _content(figure: Figure) -> bytes:
    panels = [(type(panel).__name__, vars(panel)) for panel in figure.panels]
    parts = figure.heading, figure.panel_size, figure.columns, panels
    return json.dumps(
        parts, default=lambda x: x.tolist() if hasattr(x, "tolist") else list(x)
    ).encode()


def figure_files(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """PNG and PDF of a few figures, keyed by stem."""
    return draw_figures(figures, Workers(1), None)[0]


def draw_figures(
    figures: Mapping[str, Figure], workers: Workers, earlier: Stamps | None
) -> tuple[dict[str, bytes], dict[str, str]]:
    """The files, of which any that `earlier` holds unchanged is reused, and each figure's key.

    A figure that lacked a font has an empty key, so that it is drawn again.
    """
    files: dict[str, bytes] = {}
    keys, tasks = _keys(figures), []
    for stem, key in keys.items():
        names = f"{stem}.png", f"{stem}.pdf"
        is_same = earlier is not None and earlier.figures.get(stem) == key
        kept = {x: content for x in names if earlier and is_same and (content := earlier.intact(x))}
        files |= kept
        tasks += [(stem, figures[stem])] * (len(kept) < len(names))
    missing: set[str] = set()
    for stem, drawn, marks in workers.map(_draw, tasks, SECONDS_A_FIGURE * len(tasks)):
        files, missing = files | drawn, missing | marks
        keys[stem] = "" if marks else keys[stem]
    if missing:
        warn(
            f"no installed font has {''.join(sorted(missing)):.20}, so the figures show "
            "boxes for such characters. The tables are right. Install a font that has them, such "
            "as Noto Sans CJK."
        )
    return files, keys


def _draw(task: tuple[str, Figure]) -> tuple[str, dict[str, bytes], set[str]]:
    load_matplotlib()
    from bundlesim.reporting.figures import render  # matplotlib would double the start-up

    stem, figure = task
    drawing = render(figure)
    return stem, {f"{stem}.png": drawing.png, f"{stem}.pdf": drawing.pdf}, drawing.missing
