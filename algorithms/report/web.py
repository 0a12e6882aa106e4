"""A document as one self-contained HTML page. Every text is escaped here."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape

from .document import SCREEN_DPI, Document, Heading, Listing, Paragraph, Part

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
  h1, h2, h3 { page-break-after: avoid; }
  figure, tr, .lead, .warning { page-break-inside: avoid; }
  .new-page { page-break-before: always; }
  thead { display: table-header-group; }
  table { font-size: 8.5pt; } th, td { padding: .2em .45em; }
  img { max-height: 215mm; } /* With its heading and caption, it fits on Letter. */
}
"""
_SECTIONS_FOR_CONTENTS = 6
_LONGEST_UNBROKEN_WORD = 24


def as_html(document: Document, check_cancelled: Callable[[], None] = lambda: None) -> str:
    lines = [f"<p>{titled_lines(document.facts)}</p>"] if document.facts else []
    leads = (titled_lines(document.headline), escape(document.lead))
    lines += [f'<p class="lead">{text}</p>' for text in leads if text]
    lines += [f'<p class="warning">{escape(text)}</p>' for text in document.warnings]
    lines.append(_contents(document.parts))
    for place, part in enumerate(document.parts):
        check_cancelled()
        lines.append(_part(part, place))
    title, body = escape(document.title), "\n".join(lines)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body>"
        f"<h1>{title}</h1>{body}<footer>{escape(document.footer)}</footer></body></html>\n"
    )


def titled_lines(lines: Iterable[tuple[str, str]]) -> str:
    """As HTML, with each title in bold."""
    return "<br>".join(f"<b>{escape(title)}:</b> {escape(text)}" for title, text in lines)


def _part(part: Part, place: int) -> str:
    if isinstance(part, Heading):
        tag, style = f"h{part.level + 1}", ' class="new-page"' * part.new_page
        return f'<{tag} id="part{place}"{style}>{escape(part.title)}</{tag}>'
    if isinstance(part, Paragraph):
        return f"<p>{escape(part.text)}</p>"
    if isinstance(part, Listing):
        head = _table_row("th", part.header, part.is_number) * any(part.header)
        lines = "\n".join(_table_row("td", row, part.is_number) for row in part.texts)
        return f"<table><thead>{head}</thead>\n{lines}</table>"
    encoded, caption = base64.b64encode(part.png).decode(), escape(part.caption)
    width = f' width="{SCREEN_DPI * part.figure.get_figwidth():.0f}"' * (part.dpi != SCREEN_DPI)
    return (
        f'<figure><img alt="{caption}" src="data:image/png;base64,{encoded}"{width}>'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _contents(parts: Sequence[Part]) -> str:
    links = [
        f'<li><a href="#part{place}">{escape(part.title)}</a></li>'
        for place, part in enumerate(parts)
        if isinstance(part, Heading) and part.level == 1
    ]
    if len(links) < _SECTIONS_FOR_CONTENTS:
        return ""
    return f"<nav><strong>Contents</strong><ol>{''.join(links)}</ol></nav>"


def _table_row(tag: str, texts: Sequence[str], is_number: Sequence[bool]) -> str:
    cells = []
    for text, is_right_aligned in zip(texts, is_number):
        is_long = any(len(word) > _LONGEST_UNBROKEN_WORD for word in text.split())
        style = ' class="long"' if is_long else ' class="number"' * is_right_aligned
        cells.append(f"<{tag}{style}>{escape(text)}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>"
