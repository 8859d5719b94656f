"""Figures that are drawn, but not laid out or encoded, which is three quarters of their cost."""

import io
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

from PIL import Image

from bundlesim.reporting import figures
from bundlesim.reporting.output import _draw

IN_FULL = ("", "chapter2-published", "chapter3-published", "chapter4-published")


def coarse_surface():
    """Chapter 4's revenue surface takes most of a `solve`, and only its picture needs it."""
    return patch("bundlesim.studies.chapter4.pictures.SURFACE_POINTS", (5, 4))


@contextmanager
def sketching():
    def sketch(page, figure):
        page.draw_without_rendering()
        blank = io.BytesIO()
        Image.new("1", page.canvas.get_width_height()).save(blank, "png")
        return blank.getvalue(), b"sketch"

    with patch.object(figures, "_png_and_pdf", sketch), coarse_surface():
        yield


def draw_one_reading_in_full(task):
    """The other readings of a replication have the same figures with other numbers."""
    folder = task[0].rpartition("/")[0]
    with nullcontext() if folder in IN_FULL else sketching():
        return _draw(task)
