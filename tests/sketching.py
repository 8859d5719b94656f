"""Figures that are drawn, but not laid out or encoded, which is three quarters of their cost."""

import io
import pickle
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

from PIL import Image

from bundlesim.reporting import figures
from bundlesim.reporting.figures import render
from bundlesim.reporting.output import _draw
from bundlesim.system.hashing import hash_of

_sketches = {}
_kinds_drawn = set()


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

    def render_once(figure):
        key = hash_of(pickle.dumps(figure))
        if key not in _sketches:
            _sketches[key] = render(figure)
        return _sketches[key]

    with (
        patch.object(figures, "_png_and_pdf", sketch),
        patch.object(figures, "render", render_once),
        coarse_surface(),
    ):
        yield


def draw_each_kind_in_full_once(task):
    """In each process. The other figures of a replication have the same kinds of panel."""
    _, figure = task
    kind = figure.grid, *map(type, figure.panels)
    is_new = kind not in _kinds_drawn
    _kinds_drawn.add(kind)
    with nullcontext() if is_new else sketching():
        return _draw(task)
