"""Find fonts for the characters that the figures' own font lacks, such as Chinese ones."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

MAIN_FONT = "DejaVu Sans"
PLACEHOLDER_FONT = "lastresort"  # it has a box for every character


@cache
def lacking_from(font: str, characters: frozenset[str]) -> frozenset[str]:
    """`font` is a file."""
    try:
        face = FT2Font(font)
    except (OSError, RuntimeError):
        return characters
    return frozenset(char for char in characters if not face.get_char_index(ord(char)))


@cache
def fallback_fonts(characters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """The names of installed fonts that have what MAIN_FONT lacks, and what none of them has."""
    main = font_manager.findfont(font_manager.FontProperties(family=[MAIN_FONT]))
    lacking, names = lacking_from(main, characters), []
    for fonts in _installed_fonts():
        while lacking and fonts:
            best = min(fonts, key=lambda font: len(lacking_from(font.fname, lacking)))
            if lacking_from(best.fname, lacking) == lacking:
                break
            lacking = lacking_from(best.fname, lacking)
            names.append(best.name)
        if not lacking:
            break
    return tuple(names), lacking


def _installed_fonts() -> Iterator[list[font_manager.FontEntry]]:
    """First the fonts in matplotlib's cache, and then those too that were installed since."""
    yield _known_fonts()
    known = {os.path.realpath(font.fname) for font in font_manager.fontManager.ttflist}
    for file in sorted(font_manager.findSystemFonts()):
        if os.path.realpath(file) not in known:
            with suppress(OSError, RuntimeError):  # damaged, or of bitmaps only
                font_manager.fontManager.addfont(file)
    yield _known_fonts()


def _known_fonts() -> list[font_manager.FontEntry]:
    """Plain ones come first, to win a tie."""
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if PLACEHOLDER_FONT not in font.name.lower().replace(" ", "")
    ]
    return sorted(
        fonts,
        key=lambda font: (
            font.style != "normal",
            font.weight not in (400, "normal"),
            "Serif" in font.name or "Mono" in font.name,
            font.name,
        ),
    )
