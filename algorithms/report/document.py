"""A finished report as plain text, numbers and figures. Each format is written from this alone."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, Union

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCREEN_DPI, PRINT_DPI = 100, 160
_MOST_DECIMALS = 12


def shown(value: Any, digits: int = 3) -> str:
    """A count in full, or an amount to its significant digits, never with an exponent."""
    if isinstance(value, str):
        return value
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if not math.isfinite(value):
        return "–"
    rounded = round(float(value), _MOST_DECIMALS) + 0.0  # Adding zero turns -0.0 into 0.0.
    return f"{Decimal(f'{rounded:.{digits}g}'):,f}"


class Printed(str):
    """An amount as text, which keeps its unit and its numbers for a workbook.

    The numbers are a value, two limits, or a value and its two limits.
    """

    numbers: Sequence[float]
    unit: str

    def __new__(cls, text: str, numbers: Sequence[float] = (), unit: str = "") -> Printed:
        printed = super().__new__(cls, text)
        printed.numbers, printed.unit = numbers, unit
        return printed


@dataclass(frozen=True)
class Heading:
    title: str
    level: int = 1
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Listing:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @property
    def is_number(self) -> list[bool]:
        """For each column, whether it is aligned to the right."""
        return [not isinstance(value, str) for value in self.rows[0]]

    @cached_property
    def is_amount(self) -> list[bool]:
        """For each column, whether it holds only amounts. On paper those align to the right."""
        return [
            all(isinstance(x, Printed) or not isinstance(x, str) or x in ("", "–") for x in column)
            for column in zip(*self.rows)
        ]

    @cached_property
    def texts(self) -> list[list[str]]:
        return [[shown(value) for value in row] for row in self.rows]


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str
    dpi: int = SCREEN_DPI

    @cached_property
    def png(self) -> bytes:
        # A run without a report is spared matplotlib.
        from .lettering import forget_pixels, make_legible

        image = io.BytesIO()
        make_legible(self.figure)
        self.figure.savefig(image, format="png", dpi=self.dpi)
        forget_pixels(self.figure)
        return image.getvalue()


Part = Union[Heading, Paragraph, Listing, Picture]


@dataclass(frozen=True)
class Document:
    """`facts` and `headline` are pairs of a title and its text. Only a workbook has `series`."""

    title: str
    facts: Sequence[tuple[str, str]]
    headline: Sequence[tuple[str, str]]
    lead: str
    warnings: Sequence[str]
    parts: Sequence[Part]
    series: Sequence[Listing]
    footer: str
