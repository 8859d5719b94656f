"""The values that a figure draws, as a table with one row per value."""

from collections.abc import Iterator

import numpy as np

from bundlesim.contract.exhibits import (
    Cell,
    Curve,
    Entry,
    Figure,
    HeatMap,
    Histogram,
    Lines,
    Pairs,
    Panel,
    Table,
)

Point = tuple[str, str | float, str | float, str | float]
"""The series, the position along x, the position along y in a map, and the value."""


def plotted_values(figure: Figure) -> Table | None:
    """Tabulate what a figure draws, unless it is hidden or its table already has it all."""
    if not figure.is_filled or (figure.data and not figure.draws_more_than_data):
        return None
    rows: list[list[Entry]] = [
        [
            panel.title,
            *(part if isinstance(part, str) else Cell(float(part)) for part in point),
        ]
        for panel in figure.panels
        for point in _plotted_points(panel)
    ]
    return Table(
        f"{figure.name}, as drawn",
        figure.title,
        ["panel", "series", "x", "y", "value"],
        rows,
        key_columns=4,
        file=f"{figure.stem}-drawn" if figure.data else figure.stem,
    )


def _plotted_points(panel: Panel) -> Iterator[Point]:
    match panel:
        case Lines():
            for name, (xs, values) in panel.series.items():
                yield from ((name, x, "", y) for x, y in zip(xs, values, strict=True))
            yield from ((name, x, "", y) for name, (x, y) in panel.annotations.items())
        case HeatMap():
            for (row, column), value in np.ndenumerate(panel.values):
                label = panel.texts[row][column].replace("\n", " ")
                shown = label if panel.kinds else value
                yield panel.colour_label, panel.columns[column], panel.rows[row], shown
        case Histogram():
            counts, edges = np.histogram(panel.sample, panel.edges)
            for left, right, count in zip(edges, edges[1:], counts, strict=False):
                yield "Count from x to y", left, right, count
            yield from ((name, at, "", "") for name, at in panel.annotations.items())
        case Pairs():
            for x, y, tolerance in zip(panel.x, panel.y, panel.tolerances, strict=True):
                yield from ((panel.y_label, x, "", y), ("Tolerance", x, "", tolerance))
        case Curve():
            for rank, value in enumerate(panel.values):
                chosen = (
                    f"{switch}: {choice}"
                    for switch, choices in panel.choices.items()
                    for choice, is_taken in choices.items()
                    if is_taken[rank]
                )
                yield "; ".join(chosen), rank, "", value
            yield from ((name, rank, "", "") for name, rank in panel.annotations.items())
            if panel.printed is not None:
                yield "Printed", "", "", panel.printed
        case _:
            raise TypeError(f"A {type(panel).__name__} panel needs a table of its own.")
