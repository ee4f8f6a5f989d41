"""This module finds the fonts that the PDF's text needs, and says so where the machine has none for some of it."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path

import matplotlib as mpl
import typst
from matplotlib.ft2font import FT2Font

from runoff.core.notice import Notice
from runoff.errors import listed

# Matplotlib brings these. They have Latin, Greek, Cyrillic, Hebrew and Arabic.
OWN_FONTS = [Path(mpl.get_data_path(), "fonts/ttf", name) for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")]
FONT_OF_BOXES = "lastresort"  # macOS has a font of this name, which claims every character and draws a box for each
MOST_CHARACTERS_LISTED = 3  # enough to show which script is meant


def beyond_own_fonts(text: str) -> set[str]:
    """Return the visible characters of a text for which one of the machine's fonts is needed."""
    characters = {character for character in set(text) if not character.isascii() and _is_visible(character)}
    return {character for font in OWN_FONTS for character in _absent_from(font, characters)}


def without_a_font(characters: set[str], fonts: typst.Fonts) -> set[str]:
    """Return those of these characters that none of the fonts can draw."""
    usable = [font for font in fonts.fonts() if FONT_OF_BOXES not in font.family.casefold().replace(" ", "")]
    for path in dict.fromkeys(font.path for font in usable if font.path):
        if not characters:
            break
        characters = _absent_from(Path(path), characters)
    return characters


def missing_font_notice(characters: Iterable[str]) -> Notice:
    """Say what to install for characters that no font has. They are named in words, which any font can print."""
    name_by_script: dict[str, str] = {}
    for character in sorted(characters):
        name = unicodedata.name(character, f"U+{ord(character):04X}")
        name_by_script.setdefault(name.split()[0], name)
    examples = listed(list(name_by_script.values()), MOST_CHARACTERS_LISTED)
    return Notice(
        "missing_font",
        f"The PDF shows boxes for characters that no font on this machine has, such as {examples}. Install a font for "
        "their script, such as Noto Sans (on Debian and Ubuntu, fonts-noto-cjk for Chinese, Japanese and Korean, and "
        "fonts-noto-core for most others). Then `runoff run --force` makes the PDF again.",
    )


def _is_visible(character: str) -> bool:
    """Whether a character needs a glyph. Spaces do not, nor do the marks that only steer their neighbours."""
    return character.isprintable() and "VARIATION SELECTOR" not in unicodedata.name(character, "")


def _absent_from(font_file: Path, characters: set[str]) -> set[str]:
    """Return those of these characters that a font lacks. A collection of fonts is judged by its first."""
    if not characters:
        return characters
    try:
        font = FT2Font(str(font_file))
    except (OSError, RuntimeError):  # a font that cannot be read offers nothing
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}
