"""Fonts for labels that matplotlib's own font cannot draw, such as Chinese ones."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager

OWN = "DejaVu Sans"


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """The families that draw the text, in order of preference, and the marks that none has."""
    own = font_manager.findfont(font_manager.FontProperties(family=[OWN]))
    families = [OWN]
    missing = {mark for mark in text if not mark.isascii()} - _marks(own)
    if not missing:
        return families, missing
    paths = font_manager.findSystemFonts()
    for path in sorted(paths, key=lambda x: ("Sans" not in x, "Regular" not in x, x)):
        if missing and missing & _marks(path):
            with suppress(OSError, RuntimeError):  # such as a font of bitmaps
                families.append(_registered(path))
                missing -= _marks(path)
    return families, missing


@cache
def _registered(path: str) -> str:
    """matplotlib's own list misses any font that was installed after its first use."""
    font_manager.fontManager.addfont(path)
    return font_manager.get_font(path).family_name


@cache
def _marks(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()
