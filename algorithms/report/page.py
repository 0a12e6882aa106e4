"""One self-contained HTML page. Every text is escaped here, so callers pass plain text."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from matplotlib.figure import Figure

from ..io.log import Log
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
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
img { max-width: 100%; } figure { margin: 1em 0; } figcaption, footer { color: #4b5563; }
footer { margin-top: 3em; }
"""


class Page:
    """A report: a title, a lead that gives the verdict, and sections in the order of adding."""

    def __init__(self, title: str, lead: Sequence[str]) -> None:
        self._title, self._lead = title, lead
        self._parts: list[str | _Picture] = []

    def section(self, title: str, *paragraphs: str) -> None:
        self._parts.append(f"<h2>{escape(title)}</h2>")
        self.text(*paragraphs)

    def text(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """A table, unless there are no rows. Columns of numbers are aligned to the right."""
        body = list(rows)
        if not body:
            return
        classes = ["" if isinstance(value, str) else ' class="number"' for value in body[0]]
        lines = [
            _table_row("th", header, classes),
            *(_table_row("td", row, classes) for row in body),
        ]
        self._parts.append("<table>" + "\n".join(lines) + "</table>")

    def figure(self, figure: Figure, caption: str) -> None:
        self._parts.append(_Picture(figure, caption))

    def html(self, log: Log, settings: Sequence[tuple[str, str, str]], footer: str) -> str:
        """The whole page, closed with the records left out, the log and the settings.

        Each setting is its label in the form, its name on the command line and its value.
        """
        closing = _closing_sections(log, settings)
        parts = []
        for part in [*self._parts, *closing._parts]:
            log.check()
            parts.append(part if isinstance(part, str) else part.html())
        warnings = "".join(f'<p class="warning">{escape(text)}</p>' for text in log.warnings)
        return self._document(warnings, parts, footer)

    def brief_html(self, footer: str) -> str:
        """The page without the log and the settings of a run."""
        parts = [part if isinstance(part, str) else part.html() for part in self._parts]
        return self._document("", parts, footer)

    def _document(self, warnings: str, parts: Sequence[str], footer: str) -> str:
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head>\n<body>"
            f'<h1>{escape(self._title)}</h1><p class="lead">{escape(" ".join(self._lead))}</p>'
            + warnings
            + "\n".join(parts)
            + f"<footer>{escape(footer)}</footer></body></html>\n"
        )


@dataclass(frozen=True)
class _Picture:
    figure: Figure
    caption: str

    def html(self) -> str:
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=100)
        encoded, caption = base64.b64encode(image.getvalue()).decode(), escape(self.caption)
        return (
            f'<figure><img alt="{caption}" src="data:image/png;base64,{encoded}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )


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
    page.table(["Setting", "Name", "Value"], settings)
    return page


def _table_row(tag: str, values: Sequence[Any], classes: Sequence[str]) -> str:
    cells = (
        f"<{tag}{style}>{escape(shown(value))}</{tag}>" for value, style in zip(values, classes)
    )
    return f"<tr>{''.join(cells)}</tr>"


def shown(value: Any) -> str:
    """A number to about three significant digits, and whole from a hundred up."""
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "–"
    if isinstance(value, int) or 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.1f}" if 100 <= abs(value) < 1000 else f"{value:.3g}"


def ranged(value: float, lower: float, upper: float) -> str:
    return f"{shown(value)} ({shown(lower)} to {shown(upper)})" if math.isfinite(value) else "–"


def measured(measure: Measure, *values: float) -> str:
    """A metric value, alone or with its two limits, in the unit that is shown."""
    value, *limits = (shown(measure(own)) for own in values)
    return f"{value} {measure.unit}" + (f" ({' to '.join(limits)})" if limits else "")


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
        return f"{held}, so they err on the safe side: plan with the lower and upper limits."
    return f"{held}, so they can be believed: plan with the lower and upper limits."
