"""Names in any script, and plain numbers, in plots."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

# From 3.11 on, matplotlib joins and orders the letters itself.
_LAYS_OUT_SCRIPTS = tuple(map(int, matplotlib.__version__.split(".")[:2])) >= (3, 11)
_LETTER = "[\u05d0-\u05ea\u0620-\u064a\u066e-\u06d3]"
_RIGHT_TO_LEFT = re.compile(
    rf"{_LETTER}(?:{_LETTER}|(?:[^\w()]|\d)+{_LETTER}|\([^()A-Za-z]*\)| (?=\()| ?\d+)*"
)
_VOWEL_MARKS = re.compile("[\u0591-\u05bd\u064b-\u065f\u0670]")
_NUMBER_OR_SIGN = re.compile(r"\d+(?:[.,]\d+)*|.")
_LAM_ALEF_OR_SIGN = re.compile("\u0644[\u0622\u0623\u0625\u0627]|.")
_MIRRORED = str.maketrans("()[]", ")(][")


def in_drawing_order(text: str) -> str:
    """The text as matplotlib needs it to draw Arabic and Hebrew properly."""
    return text if _LAYS_OUT_SCRIPTS else left_to_right(text)


def left_to_right(text: str) -> str:
    """The text with Arabic letters joined, and with each right-to-left stretch turned round."""

    def turned(stretch: re.Match[str]) -> str:
        signs = _NUMBER_OR_SIGN.findall(_joined(stretch[0]))
        return "".join(reversed(signs)).translate(_MIRRORED)

    return _RIGHT_TO_LEFT.sub(turned, _VOWEL_MARKS.sub("", text))


def _joined(text: str) -> str:
    """Each Arabic letter in the form that its neighbours call for."""
    forms, letters = _arabic_forms(), _LAM_ALEF_OR_SIGN.findall(text)
    links = [
        ("<initial>", first) in forms and ("<final>", second) in forms
        for first, second in zip(letters, letters[1:])
    ]
    places = (("<isolated>", "<initial>"), ("<final>", "<medial>"))
    return "".join(
        forms.get((places[before][after], letter), letter)
        for letter, before, after in zip(letters, [False, *links], [*links, False])
    )


@lru_cache
def _arabic_forms() -> dict[tuple[str, str], str]:
    """Unicode's presentation forms, by their place in a word and the letters they stand for."""
    forms = {}
    for form in map(chr, (*range(0xFB50, 0xFC00), *range(0xFE80, 0xFEFD))):
        if parts := unicodedata.decomposition(form).split():
            forms[parts[0], "".join(chr(int(code, 16)) for code in parts[1:])] = form
    return forms


def make_legible(figure: Figure) -> None:
    """Gives each text a font that has its letters, and writes the axes' numbers out in full."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii() and (family := _family_with(text.get_text())):
            text.set_fontfamily(family)
    for plot in figure.axes:
        for axis in (plot.xaxis, plot.yaxis):
            if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                formatter.set_useOffset(False)
                formatter.set_powerlimits((-7, 10))


def forget_pixels(figure: Figure) -> None:
    """The canvas and each text keep the pixels of the last drawing, which are several MB."""
    FigureCanvasAgg(figure)
    for text in figure.findobj(Text):
        vars(text)["_renderer"] = None


@lru_cache(maxsize=1024)
def _family_with(text: str) -> str | None:
    """An installed font with every letter; None if the usual one will do, or there is none."""
    if _has_letters(font_manager.findfont(font_manager.FontProperties()), text):
        return None
    fonts = sorted(
        font_manager.fontManager.ttflist,
        key=lambda font: (font.style != "normal", "Mono" in font.name, font.name),
    )
    for font in fonts:
        is_placeholder = "lastresort" in font.name.lower().replace(" ", "")  # A box for any letter.
        if not is_placeholder and _has_letters(font.fname, text):
            return str(font.name)
    return None


def _has_letters(path: str, text: str) -> bool:
    with suppress(OSError, RuntimeError):  # Matplotlib's list outlives fonts that are removed.
        font = FT2Font(path)
        return all(font.get_char_index(ord(sign)) for sign in text if sign.isprintable())
    return False
