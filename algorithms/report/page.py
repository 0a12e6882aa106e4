"""One self-contained HTML page. Every text is escaped here, so callers pass plain text."""

from __future__ import annotations

import base64
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from html import escape
from numbers import Integral
from typing import Any

from matplotlib.figure import Figure

from ..io.log import Log
from .lettering import make_legible
from .units import Measure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2937; background: #fff;
  max-width: 980px; margin: 2em auto; padding: 0 1em; }
h1 { margin-bottom: .4em; } h2 { margin-top: 1.8em; border-bottom: 1px solid #d1d5db; }
.lead { background: #eef5fb; border-left: 4px solid #2468ab; padding: .8em 1em; font-size: 16px; }
.warning { background: #fdf3e3; border-left: 4px solid #d98618; padding: .5em 1em; }
table { border-collapse: collapse; margin: .8em 0; }
th, td { padding: .25em .8em; border-bottom: 1px solid #e5e7eb; text-align: left;
  vertical-align: top; overflow-wrap: break-word; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.long { word-break: break-all; }
nav ol { columns: 16em; margin: .4em 0; } nav a { color: #2468ab; text-decoration: none; }
nav { margin-top: 1.2em; }
img { max-width: 100%; } figure { margin: 1em 0; } figcaption, footer { color: #4b5563; }
footer { margin-top: 3em; }
@page { margin: 16mm; }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0; }
  .lead { font-size: 11pt; }
  .lead, .warning { -webkit-print-color-adjust: exact; print-color-adjust: exact; }
  h1, h2 { page-break-after: avoid; }
  figure, tr, .lead, .warning { page-break-inside: avoid; }
  thead { display: table-header-group; }
  table { font-size: 8.5pt; } th, td { padding: .2em .45em; }
  img { max-height: 215mm; } /* With its heading and caption, it fits on Letter. */
}
"""
_SECTIONS_FOR_CONTENTS = 6
_LONGEST_UNBROKEN_WORD = 24
_MOST_DECIMALS = 12
_BELIEVED = "so they can be believed: plan with the lower and upper limits."
_SAFE = "so they err on the safe side: plan with the lower and upper limits."
_WARNED = "but read the warnings before you plan with them."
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
        self._parts: list[str | _Heading | _Picture] = []
        self._warnings: list[str] = []
        self._headline: Sequence[tuple[str, str]] = ()

    def headline(self, lines: Sequence[tuple[str, str]]) -> None:
        """Lines above the lead, each a title and its text."""
        self._headline = lines

    def warn(self, *warnings: str) -> None:
        """Warnings of the page's own, shown beneath the lead with those of the run."""
        self._warnings += filter(None, warnings)

    def section(self, title: str, *paragraphs: str) -> None:
        self._parts.append(_Heading(title))
        self.text(*paragraphs)

    def text(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """A table, unless there are no rows. Columns of numbers are aligned to the right."""
        body = list(rows)
        if not body:
            return
        is_number = [not isinstance(value, str) for value in body[0]]
        head = _table_row("th", header, is_number) * any(header)
        lines = "\n".join(_table_row("td", row, is_number) for row in body)
        self._parts.append(f"<table><thead>{head}</thead>\n{lines}</table>")

    def figure(self, figure: Figure, caption: str) -> None:
        self._parts.append(_Picture(figure, caption))

    def html(self, log: Log, settings: Sequence[tuple[str, str, str]], footer: str) -> str:
        """The whole page, closed with the records left out, the log and the settings.

        Each setting is its label in the form, its name on the command line and its value.
        """
        parts = [*self._parts, *_closing_sections(log, settings)._parts]
        html = self._document(log.warnings, parts, footer, log.check)
        if log.doubts_intervals:  # A doubt may arise after the verdict was reached.
            html = html.replace(_BELIEVED, _WARNED).replace(_SAFE, _WARNED)
        return html

    def brief_html(self, footer: str) -> str:
        """The page without the log and the settings of a run."""
        return self._document([], self._parts, footer, lambda: None)

    def _document(
        self,
        run_warnings: Sequence[str],
        parts: Sequence[str | _Heading | _Picture],
        footer: str,
        check_cancelled: Callable[[], None],
    ) -> str:
        warnings = dict.fromkeys([*self._warnings, *run_warnings])
        leads = (titled_lines(self._headline), escape(" ".join(self._lead)))
        lines = [f'<p class="lead">{text}</p>' for text in leads if text]
        lines += [f'<p class="warning">{escape(text)}</p>' for text in warnings]
        lines.append(_contents(parts))
        for place, part in enumerate(parts):
            check_cancelled()
            if isinstance(part, _Heading):
                lines.append(f'<h2 id="part{place}">{escape(part.title)}</h2>')
            else:
                lines.append(part if isinstance(part, str) else part.html())
        body = "\n".join(lines)
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head>\n<body>"
            f"<h1>{escape(self._title)}</h1>{body}<footer>{escape(footer)}</footer></body></html>\n"
        )


@dataclass(frozen=True)
class _Heading:
    title: str


@dataclass(frozen=True)
class _Picture:
    figure: Figure
    caption: str

    def html(self) -> str:
        image = io.BytesIO()
        make_legible(self.figure)
        self.figure.savefig(image, format="png", dpi=100)
        encoded, caption = base64.b64encode(image.getvalue()).decode(), escape(self.caption)
        return (
            f'<figure><img alt="{caption}" src="data:image/png;base64,{encoded}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )


def titled_lines(lines: Iterable[tuple[str, str]]) -> str:
    """As HTML, with each title in bold."""
    return "<br>".join(f"<b>{escape(title)}:</b> {escape(text)}" for title, text in lines)


def _contents(parts: Sequence[object]) -> str:
    links = [
        f'<li><a href="#part{place}">{escape(part.title)}</a></li>'
        for place, part in enumerate(parts)
        if isinstance(part, _Heading)
    ]
    if len(links) < _SECTIONS_FOR_CONTENTS:
        return ""
    return f"<nav><strong>Contents</strong><ol>{''.join(links)}</ol></nav>"


def _closing_sections(log: Log, settings: Sequence[tuple[str, str, str]]) -> Page:
    page = Page("", [])
    page.section("Records left out", "" if log.left_out else "None.")
    page.table(
        ["Layer", "Reason", "Count", "Records"],
        [
            (entry.layer, entry.reason, len(entry.records), ", ".join(entry.records))
            for entry in log.left_out
        ],
    )
    page.section("How it was made", *log.notes)
    page.table(
        ["Setting", "Name", "Value"],
        [(label, name, _setting_in_words(name, value)) for label, name, value in settings],
    )
    return page


def _setting_in_words(name: str, value: str) -> str:
    if re.fullmatch(r"-?\d(\.\d+)?e[-+]\d\d", value):
        return f"{Decimal(value):f}"
    return _METHODS_IN_WORDS.get(value, value) if name.endswith("METHOD") else value


def _table_row(tag: str, values: Sequence[Any], is_number: Sequence[bool]) -> str:
    cells = []
    for text, is_right_aligned in zip(map(shown, values), is_number):
        is_long = any(len(word) > _LONGEST_UNBROKEN_WORD for word in text.split())
        style = ' class="long"' if is_long else ' class="number"' * is_right_aligned
        cells.append(f"<{tag}{style}>{escape(text)}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>"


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


def as_known(value: float, *limits: float) -> list[str]:
    """A value and any two limits, with a digit less if the limits lie far apart."""
    is_rough = bool(limits) and limits[1] - limits[0] > abs(value) / 2
    return [shown(own, 2 if is_rough else 3) for own in (value, *limits)]


def ranged(value: float, lower: float, upper: float) -> str:
    return "{} ({} to {})".format(*as_known(value, lower, upper)) if math.isfinite(value) else "–"


def measured(measure: Measure, *values: float) -> str:
    """A metric value, alone or with its two limits, in the unit that is shown."""
    value, *limits = as_known(*map(measure, values))
    return f"{value} {measure.unit}".strip() + (f" ({' to '.join(limits)})" if limits else "")


def percent(share: float) -> str:
    """Whole per cents, and tenths below ten."""
    return f"{100 * share:.{int(0 < share < 0.0995)}f} %"


def amount(value: float, unit: str) -> str:
    return f"{shown(value)} {unit}".strip()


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
