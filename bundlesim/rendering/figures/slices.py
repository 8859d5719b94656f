"""A figure's PNG cut into its panels, which a narrow screen can then stack."""

import io

from PIL import Image

from bundlesim.contract.exhibits import Figure

DOTS_PER_INCH = 120


def panels_of(figure: Figure, png: bytes) -> list[bytes]:
    """Cut a figure's PNG into one image per panel, in reading order and without the heading."""
    rows, columns = figure.grid
    width, height = (round(inches * DOTS_PER_INCH) for inches in figure.panel_size)
    pictures = []
    with Image.open(io.BytesIO(png)) as whole:
        for index in range(len(figure.panels)):
            row, column = divmod(index, columns)
            left = column * width
            top = whole.height - (rows - row) * height
            right = min(left + width, whole.width)
            pictures.append(io.BytesIO())
            whole.crop((left, top, right, top + height)).save(pictures[-1], "png")
    return [picture.getvalue() for picture in pictures]
