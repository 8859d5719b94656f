"""Draw a figure as PNG and PDF, with no display."""

import io
import math
import textwrap
import warnings
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib import figure as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from bundlesim.contract.exhibits import Figure
from bundlesim.reporting.canvas import our_style
from bundlesim.reporting.fonts import fonts_for
from bundlesim.reporting.panels import DRAWERS

DOTS_AN_INCH = 120


@dataclass(frozen=True)
class Drawing:
    """A figure's files, and the characters in it that no font has."""

    png: bytes
    pdf: bytes
    missing: set[str]


def render(figure: Figure) -> Drawing:
    """The same figure and fonts give the same bytes."""
    columns = figure.columns or min(len(figure.panels), 2 if len(figure.panels) in (2, 4) else 3)
    rows = math.ceil(len(figure.panels) / columns)
    (width, height) = figure.panel_size
    with our_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|constrained_layout")
        matplotlib.rcParams["font.family"], missing = fonts_for(f"{figure.heading}{figure.panels}")
        page = mpl.Figure(
            (width * columns, height * rows + 0.3), DOTS_AN_INCH, layout="constrained"
        )
        # matplotlib's own wrapping would parse dollar signs as mathematics.
        heading = textwrap.fill(figure.heading, int(10 * width * columns))
        page.suptitle(heading, x=0.01, ha="left", fontsize=11, fontweight="bold")
        for index, panel in enumerate(figure.panels, start=1):
            axes = page.add_subplot(rows, columns, index)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
            DRAWERS[type(panel)](axes, panel)
        return Drawing(*_png_and_pdf(page), missing)


def _png_and_pdf(page: mpl.Figure) -> tuple[bytes, bytes]:
    canvas = FigureCanvasAgg(page)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]
    png = io.BytesIO()
    pdf = io.BytesIO()
    pixels.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(png, "png")
    page.set_layout_engine(None)
    page.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
