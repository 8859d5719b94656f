"""The figures' font, and others for labels that it cannot draw, such as Chinese ones."""

import atexit
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

from fontTools import subset, ttLib
from matplotlib import font_manager

DEFAULT_FAMILY = "DejaVu Sans"
SLIM_FAMILY = "bundlesim Sans"
COMMON_CHARACTERS = frozenset(map(chr, range(0x20, 0x180))) | set("\n–’…−≤≥αβγδθρΔ")
LAYOUT_TABLES = ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
FAMILY_NAMES = (1, 16)
"""The records of a font that hold the name of its family."""


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """Return the font families that cover the text, and the characters that no font has."""
    if set(text) <= COMMON_CHARACTERS:
        with suppress(OSError):  # with no room for a temporary file, drawing is only slower
            return [_slim_copy()], set()
    usual = font_manager.findfont(font_manager.FontProperties(family=[DEFAULT_FAMILY]))
    families = [DEFAULT_FAMILY]
    missing = {character for character in text if not character.isascii()} - _characters_of(usual)
    if not missing:
        return families, missing
    paths = font_manager.findSystemFonts()
    for path in sorted(paths, key=lambda x: ("Sans" not in x, "Regular" not in x, x)):
        if missing and missing & _characters_of(path):
            with suppress(OSError, RuntimeError):  # such as a font of bitmaps
                families.append(_register_font(path))
                missing -= _characters_of(path)
    return families, missing


def _slim_copy() -> str:
    """Register a subset of the default font with only common characters, and return its family.

    matplotlib cuts a font down anew for each PDF, which for the whole font doubles a figure's time.
    """
    path = _slim_font_file()
    if not path.exists():  # a notebook can outlive a cleaning of the temporary folder
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _write_slim_font(path)
    return SLIM_FAMILY


@cache
def _slim_font_file() -> Path:
    path = Path(mkdtemp(prefix="bundlesim-"), "slim.ttf")
    atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
    _write_slim_font(path)
    font_manager.fontManager.addfont(path)
    return path


def _write_slim_font(path: Path) -> None:
    whole = font_manager.findfont(font_manager.FontProperties(family=[DEFAULT_FAMILY]))
    options = subset.Options(drop_tables=LAYOUT_TABLES, legacy_kern=True, hinting=False)
    with ttLib.TTFont(whole, recalcTimestamp=False) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(COMMON_CHARACTERS))
        cutter.subset(font)
        for record in font["name"].names:
            if record.nameID in FAMILY_NAMES:
                record.string = SLIM_FAMILY
        font.save(path)


@cache
def _register_font(path: str) -> str:
    """Register a font that matplotlib's cache may have missed, and return its family."""
    font_manager.fontManager.addfont(path)
    return font_manager.get_font(path).family_name


@cache
def _characters_of(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()
