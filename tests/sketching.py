"""Figures whose panels are built, but not laid out or painted, which is most of their cost."""

import io
import pickle
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

from PIL import Image

from bundlesim.rendering.figures import render as figures
from bundlesim.rendering.figures.render import render
from bundlesim.rendering.output import _draw
from bundlesim.system.hashing import hash_of

_sketches = {}


def coarse_surface():
    """Chapter 4's revenue surface takes most of a `solve`, and only its picture needs it."""
    return patch("bundlesim.studies.chapter4.advice.figures.SURFACE_POINTS", (5, 4))


@contextmanager
def sketching():
    def sketch(page, figure):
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


def draw_each_kind_in_full_once(kinds_drawn, task):
    """Draw one figure with each kind of panel. Workers share the folder `kinds_drawn`."""
    _, figure = task
    kind = kinds_drawn / hash_of([figure.grid, [type(panel).__name__ for panel in figure.panels]])
    is_new = not kind.exists()
    kind.touch()
    with nullcontext() if is_new else sketching():
        return _draw(task)
