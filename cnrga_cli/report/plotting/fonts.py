"""Fonts for the names in a figure that Matplotlib's own font cannot write, such as Japanese ones."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from cnrga_cli.errors import warn


def cover(figure: Figure) -> None:
    """Give each such text an installed font that has its characters, or else say that there is none."""
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        usual = _characters_of(str(font_manager.findfont(text.get_fontproperties())))
        missing = frozenset(ord(character) for character in text.get_text() if not character.isspace()) - usual
        if missing and (family := _family_with(missing)):
            text.set_fontfamily([*text.get_fontfamily(), family])


@cache
def _characters_of(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(font_manager.get_font(path).get_charmap())
    return frozenset()


@cache
def _family_with(characters: frozenset[int]) -> str | None:
    # Matplotlib's own list misses the fonts that were installed after it was first used.
    for path in sorted(font_manager.findSystemFonts()):
        if characters <= _characters_of(path):
            with suppress(OSError, RuntimeError, NotImplementedError):  # as for a font of pictures
                font_manager.fontManager.addfont(path)
                return font_manager.get_font(path).family_name
    shown = "".join(map(chr, sorted(characters)))
    warn(f"No installed font has {shown!r}, so figures show boxes there. Install one that has, such as Noto Sans CJK.")
    return None
