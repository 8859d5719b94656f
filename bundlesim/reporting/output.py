"""Exhibits as the contents of files, by relative path."""

from collections.abc import Mapping

from bundlesim.contract.exhibits import Figure, Table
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
    """PNG and PDF of each figure, keyed by stem."""
    drawn = workers.map(_draw, figures.items(), SECONDS_A_FIGURE * len(figures))
    return {path: content for files in drawn for path, content in files.items()}


def _draw(task: tuple[str, Figure]) -> dict[str, bytes]:
    load_matplotlib()
    from bundlesim.reporting.figures import render  # matplotlib would double the start-up

    stem, figure = task
    return {f"{stem}.{extension}": content for extension, content in render(figure).items()}
