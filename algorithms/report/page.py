"""One self-contained HTML page. Every text is escaped here, so callers pass plain text."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from ..framework.about import version
from ..framework.job import Job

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
    def __init__(self, job: Job, title: str, lead: Sequence[str]) -> None:
        self._job, self._title, self._lead = job, title, lead
        self._parts: list[str] = []

    def section(self, title: str, *paragraphs: str) -> None:
        self._parts.append(f"<h2>{escape(title)}</h2>")
        self.text(*paragraphs)

    def text(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        body = list(rows)
        if not body:
            return
        kinds = [' class="number"' * (not isinstance(value, str)) for value in body[0]]
        lines = ["".join(f"<th{k}>{escape(name)}</th>" for k, name in zip(kinds, header))]
        lines += [
            "".join(f"<td{k}>{escape(shown(x))}</td>" for k, x in zip(kinds, r)) for r in body
        ]
        self._parts.append("<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>")

    def figure(self, figure: Figure, caption: str) -> None:
        self._job.check()
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        data, text = base64.b64encode(image.getvalue()).decode(), escape(caption)
        self._parts.append(
            f'<figure><img alt="{text}" src="data:image/png;base64,{data}">'
            f"<figcaption>{text}</figcaption></figure>"
        )

    def write(self) -> None:
        """Closes the page with the records left out, the log and the settings."""
        job = self._job
        self.section("Records left out", "" if job.left_out else "None.")
        self.table(
            ["Layer", "Reason", "Count", "Records"],
            [(e.layer, e.reason, len(e.records), ", ".join(e.records)) for e in job.left_out],
        )
        self.section("How it was made", *job.notes)
        labels = {
            name: job.algorithm.parameterDefinition(name).description() for name in job.settings()
        }
        self.table(
            ["Setting", "Name", "Value"], [(labels[k], k, v) for k, v in job.settings().items()]
        )
        warnings = "".join(f'<p class="warning">{escape(text)}</p>' for text in job.warnings)
        page = (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head>\n<body>"
            f'<h1>{escape(self._title)}</h1><p class="lead">{escape(" ".join(self._lead))}</p>'
            + warnings
            + "\n".join(self._parts)
            + f"<footer>Basinwise {version()}, basinwise:{job.algorithm.name()}</footer>"
            + "</body></html>\n"
        )
        job.outputs.stage("REPORT").write_text(page, encoding="utf-8")


def shown(value: Any) -> str:
    """A number to about three significant digits, and whole from a hundred up."""
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "–"
    if isinstance(value, int) or 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.1f}" if 100 <= abs(value) < 1000 else f"{value:.3g}"


def amount(value: float, unit: str) -> str:
    return f"{shown(value)} {unit}".strip()


def trust(coverage: float, count: int) -> str:
    """Whether 95 % intervals with this coverage can be believed, allowing for chance."""
    chance = max(2 * math.sqrt(0.95 * 0.05 / count), 0.03)
    held = f"The 95 % intervals held {100 * coverage:.0f} % of the observations"
    if count < 10:
        return f"{held}, but {count} are too few to judge them by: allow a wider margin."
    if coverage < 0.95 - chance:
        return f"{held}, so they are too narrow: allow a wider margin."
    if coverage > 0.95 + chance:
        return f"{held}, so they err on the safe side: plan with the lower and upper limits."
    return f"{held}, so they can be believed: plan with the lower and upper limits."
