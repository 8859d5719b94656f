"""Exhibits as the contents of files, by relative path."""

from collections.abc import Mapping

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.errors import warn
from bundlesim.parallel.workers import Workers
from bundlesim.reporting.canvas import load_matplotlib
from bundlesim.reporting.latex import to_latex
from bundlesim.reporting.tables import PrintedCells, to_csv, to_markdown

SECONDS_A_FIGURE = 0.2


def table_files(stem: str, table: Table, printed: PrintedCells) -> dict[str, bytes]:
    """CSV, Markdown and LaTeX."""
    return {
        f"{stem}.csv": to_csv(table, printed),
        f"{stem}.md": to_markdown(table, printed).encode(),
        f"{stem}.tex": to_latex(table, printed).encode(),
    }


def figure_files(figures: Mapping[str, Figure], workers: Workers) -> dict[str, bytes]:
    """PNG and PDF of each figure that is worth drawing, keyed by stem."""
    tasks = [(stem, figure) for stem, figure in figures.items() if figure.is_filled]
    drawn = list(workers.map(_draw, tasks, SECONDS_A_FIGURE * len(tasks)))
    if missing := "".join(sorted({mark for _, marks in drawn for mark in marks})):
        warn(
            f"no installed font has {missing:.20}, so the figures show boxes for such characters. "
            "The tables are right. Install a font that has them, such as Noto Sans CJK."
        )
    return {path: content for files, _ in drawn for path, content in files.items()}


def _draw(task: tuple[str, Figure]) -> tuple[dict[str, bytes], set[str]]:
    load_matplotlib()
    from bundlesim.reporting.figures import render  # matplotlib would double the start-up

    stem, figure = task
    drawing = render(figure)
    return {f"{stem}.png": drawing.png, f"{stem}.pdf": drawing.pdf}, drawing.missing
