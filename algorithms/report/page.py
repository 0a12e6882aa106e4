"""A report as it is put together, and its numbers in words. Callers pass plain text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ..io.log import Log
from .document import PRINT_DPI, Document, Heading, Listing, Paragraph, Part, Picture
from .document import Printed as Printed
from .document import shown as shown
from .units import Measure
from .web import as_html
from .web import titled_lines as titled_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Settings = Sequence[tuple[str, str, str]]
"""Each setting's label in the form, its name on the command line and its value."""

_BELIEVED = "so they can be believed: plan with the lower and upper limits."
_SAFE = "so they err on the safe side: plan with the lower and upper limits."
_WARNED = "but read the warnings before you plan with them."
_YES_OR_NO = {"True": "yes", "False": "no", "true": "yes", "false": "no"}
_METHODS_IN_WORDS = {
    "reml": "restricted maximum likelihood",
    "wls": "weighted least squares",
    "b17c": "Bulletin 17C",
    "gev": "generalised extreme value",
    "glo": "generalised logistic",
}


class Page:
    """A report: a title, a lead that gives the verdict, and sections in the order of adding."""

    def __init__(self, title: str, lead: Sequence[str]) -> None:
        self._title, self._lead = title, lead
        self.parts: list[Part] = []
        self._series: list[Listing] = []
        self._warnings: list[str] = []
        self._facts: Sequence[tuple[str, str]] = ()
        self._headline: Sequence[tuple[str, str]] = ()
        self._appendices = 0

    def title_block(self, lines: Sequence[tuple[str, str]]) -> None:
        """Lines beneath the title, such as the author. Those without a text are dropped."""
        self._facts = [(title, text) for title, text in lines if text]

    def headline(self, lines: Sequence[tuple[str, str]]) -> None:
        """Lines above the lead, each a title and its text."""
        self._headline = lines

    def warn(self, *warnings: str) -> None:
        """Warnings of the page's own, shown beneath the lead with those of the run."""
        self._warnings += filter(None, warnings)

    def section(self, title: str, *paragraphs: str, new_page: bool = False) -> None:
        self.parts.append(Heading(title, new_page=new_page))
        self.text(*paragraphs)

    def subsection(self, title: str, *paragraphs: str) -> None:
        self.parts.append(Heading(title, level=2))
        self.text(*paragraphs)

    def appendix(self, title: str, *paragraphs: str) -> None:
        """A lettered section."""
        letter = chr(ord("A") + self._appendices)
        self.section(f"Appendix {letter}: {title}", *paragraphs)
        self._appendices += 1

    def text(self, *paragraphs: str) -> None:
        self.parts += [Paragraph(paragraph) for paragraph in paragraphs if paragraph]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], name: str = "") -> None:
        """A table, unless there are no rows. Its sheet has this name, or that of its section."""
        if body := list(rows):
            above = (part.title for part in reversed(self.parts) if isinstance(part, Heading))
            self.parts.append(Listing(name or next(above, self._title), header, body))

    def series(self, name: str, header: Sequence[str], columns: Iterable[Iterable[Any]]) -> None:
        """A table that is too long to print, for the workbook alone."""
        if rows := list(zip(*columns)):
            self._series.append(Listing(name, header, rows))

    def figure(self, figure: Figure, caption: str) -> None:
        self.parts.append(Picture(figure, caption))

    def html(self, log: Log, settings: Settings, footer: str) -> str:
        """The whole page, closed with the records left out, the log and the settings."""
        end = Page("", [])
        end.section("Records left out", "" if log.left_out else "None.")
        _add_left_out(end, log)
        end.section("How it was made", *log.notes)
        end.table(
            ["Setting", "Name", "Value"],
            [(label, name, _setting_in_words(name, value)) for label, name, value in settings],
        )
        return as_html(self._of_run(log, end, footer), log.check)

    def brief_html(self, footer: str) -> str:
        """The page without the log and the settings of a run."""
        return as_html(self._document(footer))

    def for_print(self, log: Log, settings: Settings, footer: str) -> Document:
        """The page for a reader who has no QGIS, with the log and the settings as an appendix."""
        end = Page("", [])
        end._appendices = self._appendices
        end.appendix("How it was made", *map(without_names, log.notes))
        end.table(
            ["Setting", "Value"],
            [
                (label, _YES_OR_NO.get(value, _setting_in_words(name, value)))
                for label, name, value in settings
            ],
            "Settings",
        )
        if log.left_out:
            end.subsection("Records left out")
            _add_left_out(end, log)
        document = self._of_run(log, end, footer)
        parts = [
            replace(part, dpi=PRINT_DPI) if isinstance(part, Picture) else part
            for part in document.parts
        ]
        return replace(document, parts=parts, warnings=list(map(without_names, document.warnings)))

    def _document(self, footer: str, warnings: Sequence[str] = ()) -> Document:
        warnings = list(dict.fromkeys([*self._warnings, *warnings]))
        top = self._title, self._facts, self._headline, " ".join(self._lead), warnings
        return Document(*top, self.parts, self._series, footer)

    def _of_run(self, log: Log, end: Page, footer: str) -> Document:
        document = replace(self._document(footer, log.warnings), parts=self.parts + end.parts)
        # A doubt may arise after the verdict was reached.
        return _doubted(document) if log.doubts_intervals else document


def _doubted(item: Any) -> Any:
    """A document, or any piece of it, with each verdict of trust taken back."""
    if type(item) is str:
        return item.replace(_BELIEVED, _WARNED).replace(_SAFE, _WARNED)
    if isinstance(item, (list, tuple)):
        return [_doubted(own) for own in item]
    if isinstance(item, (Document, Heading, Paragraph, Listing, Picture)):
        return type(item)(*(_doubted(getattr(item, own.name)) for own in fields(item)))
    return item


def without_names(message: str) -> str:
    """Without the command line's name that follows each label of the form."""
    return re.sub(r"(?<=') \([A-Z][A-Z_]+\)", "", message)


def _add_left_out(page: Page, log: Log) -> None:
    page.table(
        ["Layer", "Reason", "Count", "Records"],
        [
            (entry.layer, entry.reason, len(entry.records), ", ".join(entry.records))
            for entry in log.left_out
        ],
    )


def _setting_in_words(name: str, value: str) -> str:
    if re.fullmatch(r"-?\d(\.\d+)?e[-+]\d\d", value):
        return f"{Decimal(value):f}"
    return _METHODS_IN_WORDS.get(value, value) if name.endswith("METHOD") else value


def as_known(value: float, *limits: float) -> list[str]:
    """A value and any two limits, with a digit less if the limits lie far apart."""
    is_rough = bool(limits) and limits[1] - limits[0] > abs(value) / 2
    return [shown(own, 2 if is_rough else 3) for own in (value, *limits)]


def ranged(value: float, lower: float, upper: float) -> str:
    text = "{} ({} to {})".format(*as_known(value, lower, upper)) if math.isfinite(value) else "–"
    return Printed(text, (value, lower, upper))


def measured(measure: Measure, *values: float) -> str:
    """A metric value, alone or with its two limits, in the unit that is shown."""
    numbers = [measure(value) for value in values]
    value, *limits = as_known(*numbers)
    text = f"{value} {measure.unit}".strip() + (f" ({' to '.join(limits)})" if limits else "")
    return Printed(text, numbers, measure.unit)


def percent(share: float) -> str:
    """Whole per cents, and tenths below ten."""
    return Printed(f"{100 * share:.{int(0 < share < 0.0995)}f} %", [100 * share], "%")


def amount(value: float, unit: str) -> str:
    return Printed(f"{shown(value)} {unit}".strip(), [value], unit)


def trust(coverage: float, count: int) -> str:
    """Whether 95 % intervals with this coverage can be believed, allowing for chance."""
    chance = max(2 * math.sqrt(0.95 * 0.05 / count), 0.03)
    held = f"The 95 % intervals held {100 * coverage:.0f} % of the observations"
    if count < 10:
        return f"{held}, but there are too few places to judge them by: allow a wider margin."
    if coverage < 0.95 - chance:
        return f"{held}, so they are too narrow: allow a wider margin."
    if coverage > 0.95 + chance:
        return f"{held}, {_SAFE}"
    return f"{held}, {_BELIEVED}"
