"""Draw a figure as PNG and PDF, with no display.

Each panel keeps to a cell of its own, with all its labels, so that a page can show them apart.
"""

import io
import textwrap
import warnings
from dataclasses import dataclass, replace
from typing import cast

import matplotlib
import numpy as np
from matplotlib import figure as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from PIL import Image

from bundlesim.contract.exhibits import Figure
from bundlesim.rendering.figures.canvas import our_style
from bundlesim.rendering.figures.fonts import DEFAULT_FAMILY, SLIM_FAMILY, fonts_for
from bundlesim.rendering.figures.panels import draw_panel
from bundlesim.rendering.figures.slices import DOTS_PER_INCH

HEADING_LINE = 0.2
PADDING = 0.1
USUAL_MARGINS = (0.7, 0.55, 0.15, 0.3)
"""The left, bottom, right and top margins. These and the two sizes above are in inches."""
PAPER_WIDTH = 9.0
"""The widest PDF of several panels, in inches. At a page's width its text is then about 7 pt."""
LEAST_PLOT = 0.25
"""The share of its cell that a plot keeps, however long its labels."""


@dataclass(frozen=True)
class Drawing:
    """A figure's files, and the characters in it that no font has."""

    png: bytes
    pdf: bytes
    missing: set[str]


def render(figure: Figure) -> Drawing:
    """Draw a figure. Its bytes depend on nothing but the figure and the fonts."""
    rows, columns = figure.grid
    width, height = figure.panel_size
    # matplotlib's own wrapping would parse dollar signs as mathematics.
    heading = textwrap.wrap(figure.heading, int(10 * width * columns))
    size = width * columns, height * rows + HEADING_LINE * len(heading) + PADDING
    with our_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        families, missing = fonts_for(f"{figure.heading}{figure.panels}")
        matplotlib.rcParams["font.family"] = families
        page = mpl.Figure(size, DOTS_PER_INCH)
        FigureCanvasAgg(page)
        corner = PADDING / size[0], 1 - PADDING / 2 / size[1]
        with_bold = [DEFAULT_FAMILY if family == SLIM_FAMILY else family for family in families]
        page.text(*corner, "\n".join(heading), va="top", size=11, weight="bold", family=with_bold)
        for index, panel in enumerate(figure.panels):
            axes = page.add_axes(_panel_position(figure, index, np.array(USUAL_MARGINS), size))

            axes.spines[:].set_in_layout(False)  # the ticks' labels reach further
            draw_panel(axes, panel)
        return Drawing(*_png_and_pdf(page, figure), missing)


def editable_figure(figure: Figure) -> mpl.Figure:
    """Draw a figure under the caller's rcParams, with a layout that adapts to later changes."""
    rows, columns = figure.grid
    width, height = figure.panel_size
    page = mpl.Figure((width * columns, height * rows), layout="constrained")
    for index, panel in enumerate(figure.panels):
        draw_panel(page.add_subplot(rows, columns, index + 1), panel)
    for text in page.findobj(Text):
        if "$" in text.get_text():  # the user's labels are not mathematics
            text.set_parse_math(False)
    return page


def _panel_position(
    figure: Figure, index: int, margins: np.ndarray, size: tuple[float, float]
) -> tuple[float, float, float, float]:
    """Return a panel's left, bottom, width and height as fractions of the page."""
    rows, columns = figure.grid
    row, column = divmod(index, columns)
    cell = np.array(figure.panel_size)
    corner = cell * (column, rows - 1 - row) + margins[:2]
    extent = np.maximum(cell - margins[:2] - margins[2:], LEAST_PLOT * cell)
    left, bottom = corner / size
    width, height = extent / size
    return left, bottom, width, height


def _label_margins(axes: Axes) -> np.ndarray:
    """Return the space that an axes' labels take on each side, in inches."""
    whole = axes.get_tightbbox(for_layout_only=True) or axes.bbox
    beyond = np.subtract(whole.extents, axes.bbox.extents) * (-1, -1, 1, 1)
    return np.asarray(beyond / DOTS_PER_INCH + PADDING)


def _lay_out(page: mpl.Figure, figure: Figure) -> None:
    """Position the panels so that their labels fit, with equal vertical margins in each row."""
    margins = np.array([_label_margins(axes) for axes in page.axes])
    columns = figure.grid[1]
    for start in range(0, len(margins), columns):
        vertical = margins[start : start + columns, 1::2]
        vertical[:] = vertical.max(axis=0)
    width, height = page.get_size_inches()
    for index, axes in enumerate(page.axes):
        axes.set_position(_panel_position(figure, index, margins[index], (width, height)))
        cell = (index % columns + np.array([0, 1])) * figure.panel_size[0] * DOTS_PER_INCH
        for label in (axes.title, axes.xaxis.label):
            _keep_within(label, axes, *cell)


def _keep_within(label: Text, axes: Axes, left: float, right: float) -> None:
    """Shrink and shift a label that is centred on a narrow plot, if it would leave its cell."""
    room = right - left - PADDING * DOTS_PER_INCH
    width = label.get_window_extent().width
    if width > room:
        label.set_fontsize(float(label.get_fontsize()) * room / width)
        width = room
    middle = (axes.bbox.x0 + axes.bbox.x1) / 2
    leeway = (room - width) / 2
    centre = np.clip(middle, (left + right) / 2 - leeway, (left + right) / 2 + leeway)
    label.set_x(0.5 + (centre - middle) / axes.bbox.width)


def _png_and_pdf(page: mpl.Figure, figure: Figure) -> tuple[bytes, bytes]:
    """Encode the page in both formats. The PDF omits the heading, for use in a paper."""
    _lay_out(page, figure)
    canvas = cast("FigureCanvasAgg", page.canvas)  # it remembers the sizes of the labels
    canvas.draw()  # type: ignore[no-untyped-call]
    png = _encode_png(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]

    page.texts[0].remove()
    width, height = figure.panel_size
    if len(figure.panels) > 1 and width * figure.grid[1] > PAPER_WIDTH:
        width = min(width, PAPER_WIDTH / 2)
        figure = replace(figure, columns=int(PAPER_WIDTH // width), panel_size=(width, height))
        page.set_size_inches(width * figure.grid[1], height * figure.grid[0])
        _lay_out(page, figure)
    rows, columns = figure.grid
    panels = Bbox.from_bounds(0, 0, columns * figure.panel_size[0], rows * figure.panel_size[1])
    pdf = io.BytesIO()
    page.savefig(pdf, format="pdf", bbox_inches=panels, metadata={"CreationDate": None})
    return png, pdf.getvalue()


def _encode_png(rgba: np.ndarray) -> bytes:
    """Encode an image as a 256-colour PNG, quantising only one pixel per run of equal colour."""
    pixels = rgba.reshape(-1, 4)
    colours = pixels.view(np.uint32)[:, 0]
    starts = np.flatnonzero(np.concatenate([[True], colours[1:] != colours[:-1]]))
    runs = Image.fromarray(pixels[None, starts, :3])
    runs = runs.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    indices = np.asarray(runs)[0].repeat(np.diff(starts, append=len(pixels)))
    picture = Image.fromarray(indices.reshape(rgba.shape[:2]))
    picture.putpalette(runs.getpalette() or [])
    png = io.BytesIO()
    picture.save(png, "png")
    return png.getvalue()
