"""What the PDF and the ODT share: the sheet, the type, and the sizes of figures and columns.

All lengths are in points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from .document import Heading, Listing, Paragraph, Part, Picture

FONT = "Arial"
MARGIN = 54.0
CELL_PADDING = 4.0
RULE = "#d1d5db"
MOST_ROWS_UNSPLIT = 20
_MEASURED_AT = 100
_WIDEST_WORD = 130.0
_LINE = 110  # letters


@dataclass(frozen=True)
class Paper:
    width: float
    height: float

    @property
    def room(self) -> float:
        """The width between the margins."""
        return self.width - 2 * MARGIN


PAPERS = {"A4": Paper(595.0, 842.0), "Letter": Paper(612.0, 792.0)}


@dataclass(frozen=True)
class Type:
    """How a kind of text is set."""

    size: float
    is_bold: bool = False
    colour: str = "#1f2937"
    fill: str = ""
    above: float = 0.0
    below: float = 0.0

    def font(self, scale: float) -> QFont:
        font = QFont(FONT)
        font.setStyleHint(QFont.StyleHint.SansSerif)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        font.setPixelSize(round(self.size * scale))
        font.setBold(self.is_bold)
        return font

    def width(self, text: str) -> float:
        metrics = QFontMetricsF(self.font(_MEASURED_AT / self.size))
        return float(metrics.horizontalAdvance(text)) * self.size / _MEASURED_AT


TITLE = Type(20, True, "#0f2560", below=8)
HEADINGS = {1: Type(13, True, "#2468ab", above=14, below=4), 2: Type(10.5, True, above=8, below=3)}
BODY = Type(9.5, below=5)
LEAD = Type(9.5, fill="#eef5fb", above=3, below=5)
WARNING = Type(9, fill="#fdf3e3", below=4)
CAPTION = Type(8.5, colour="#4b5563", above=2, below=9)
CELL = Type(8.5)
HEADER = Type(8.5, True, fill="#f3f4f6")
FOOTER = Type(8, colour="#4b5563")


def leads_on(parts: Sequence[Part], place: int) -> bool:
    """Whether a paragraph introduces a table, or is too short to end a page beneath its heading."""
    before, part, after = [None, *parts, None][place : place + 3]
    if not isinstance(part, Paragraph) or after is None or isinstance(after, Heading):
        return False
    return isinstance(after, Listing) or (isinstance(before, Heading) and len(part.text) < _LINE)


def picture_size(picture: Picture, paper: Paper) -> tuple[float, float]:
    """All figures shrink alike, so that their letters match, and leave room for a heading."""
    width, height = 72 * picture.figure.get_size_inches()
    scale = min(0.75, paper.room / width, 0.72 * paper.height / height)
    return scale * width, scale * height


def column_widths(table: Listing, paper: Paper) -> list[float]:
    """Where room is short, headers wrap first, then the longest cells, and words break last."""
    words, cells, whole = [], [], []
    for name, column in zip(table.header, zip(*table.texts)):
        word = max(
            kind.width(max(text.split(), key=len, default=""))
            for kind, text in [(HEADER, name), *((CELL, text) for text in column)]
        )
        words.append(min(word, _WIDEST_WORD))
        cells.append(max(words[-1], min(max(map(CELL.width, column)), paper.room)))
        whole.append(max(cells[-1], HEADER.width(name)))
    short = np.maximum(words, np.minimum(cells, _WIDEST_WORD))
    steps = np.array([np.zeros(len(words)), words, short, cells, whole]) + 2 * CELL_PADDING + 1.5
    return [float(np.interp(paper.room, steps.sum(axis=1), column)) for column in steps.T]
