"""A document as a PDF.

Qt's own page breaks cut figures and strand headings, so the text is set here in strips of one
line, and the strips are dealt to pages.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, zip_longest

from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import (
    QColor,
    QImage,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextLayout,
    QTextOption,
)

from . import paper as kit
from .document import Document, Heading, Listing, Paragraph, Part
from .paper import CELL_PADDING, MARGIN, Paper, Type

_DOTS = 10  # To a point. Qt's fonts come in whole dots.
_LEADING = 1.35
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


@dataclass(frozen=True)
class _Cell:
    text: str
    kind: Type
    left: float
    width: float
    align: Qt.AlignmentFlag = _LEFT


@dataclass
class _Strip:
    """A line, a gap or a figure. If it `holds`, no page ends after it unless that page is full."""

    height: float
    holds: bool = True
    cells: Sequence[_Cell] = ()
    fill: str = ""
    width: float = 0.0
    png: bytes = b""
    new_page: bool = False
    header: list[_Strip] = field(default_factory=list)


def as_pdf(document: Document, paper: Paper, check_cancelled: Callable[[], None]) -> bytes:
    strips = list(_opening(document, paper))
    for place, part in enumerate(document.parts):
        check_cancelled()
        strips += _strips_of(part, paper)
        if kit.leads_on(document.parts, place):
            strips[-1].holds = True
    pages = _pages(strips, paper.height - 2 * MARGIN)
    file = QBuffer()  # Qt would not tell of a full disk.
    file.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(file)
    writer.setPageSize(QPageSize(QSizeF(paper.width, paper.height), QPageSize.Unit.Point))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(72 * _DOTS)
    writer.setTitle(document.title)
    writer.setCreator(document.footer)
    painter = QPainter(writer)
    try:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for number, page in enumerate(pages, 1):
            if number > 1:
                writer.newPage()
            for strip, top in zip(page, accumulate([MARGIN, *(own.height for own in page)])):
                _draw(painter, strip, top)
            footer = _footer(document, paper, f"Page {number} of {len(pages)}")
            _draw(painter, footer, paper.height - 0.75 * MARGIN)
    finally:
        painter.end()
    return bytes(file.data())


def _opening(document: Document, paper: Paper) -> Iterator[_Strip]:
    yield from _paragraph(document.title, kit.TITLE, paper)
    for lines, kind in ((document.facts, kit.BODY), (document.headline, kit.LEAD)):
        if not lines:
            continue
        bold, inset = replace(kind, is_bold=True), 2 * CELL_PADDING * bool(kind.fill)
        tab = inset + min(max(bold.width(title) for title, _ in lines), paper.room / 3) + 10
        edge = _Strip(3, fill=kind.fill, width=paper.room)
        yield edge
        for title, text in lines:
            left = _Cell(title, bold, inset, tab - inset - 8)
            yield from _row([left, _Cell(text, kind, tab, paper.room - tab - inset)], paper.room, 1)
        yield from (edge, _Strip(kind.below, holds=False))
    if document.lead:
        yield from _paragraph(document.lead, kit.LEAD, paper)
    for warning in document.warnings:
        yield from _paragraph(warning, kit.WARNING, paper)


def _strips_of(part: Part, paper: Paper) -> list[_Strip]:
    if isinstance(part, Heading):
        strips = _paragraph(part.title, kit.HEADINGS[part.level], paper)
        strips[0].new_page = part.new_page
        return [replace(strip, holds=True) for strip in strips]
    if isinstance(part, Paragraph):
        return _paragraph(part.text, kit.BODY, paper)
    if isinstance(part, Listing):
        return _table(part, paper)
    width, height = kit.picture_size(part, paper)
    return [
        _Strip(height, width=width, png=part.png),
        *_paragraph(part.caption, kit.CAPTION, paper),
    ]


def _paragraph(text: str, kind: Type, paper: Paper) -> list[_Strip]:
    inset = 2 * CELL_PADDING * bool(kind.fill)
    lines = _row([_Cell(text, kind, inset, paper.room - 2 * inset)], paper.room, inset / 2)
    return [_Strip(kind.above), *lines, _Strip(kind.below, holds=False)]


def _table(table: Listing, paper: Paper) -> list[_Strip]:
    """A short table stays whole. A long one repeats its header, and leaves no row or two alone."""
    widths = kit.column_widths(table, paper)
    columns = list(zip(accumulate([0.0, *widths]), widths, table.is_amount))

    def row(texts: Sequence[str], kind: Type) -> list[_Strip]:
        cells = [
            _Cell(text, kind, left + CELL_PADDING, width - 2 * CELL_PADDING, (_LEFT, _RIGHT)[right])
            for text, (left, width, right) in zip(texts, columns)
        ]
        return [*_row(cells, sum(widths), 1.5), _Strip(0.5, fill=kit.RULE, width=sum(widths))]

    header = row(table.header, kit.HEADER) if any(table.header) else []
    strips, count = [_Strip(2), *header], len(table.rows)
    for number, texts in enumerate(table.texts, 1):
        strips += [replace(strip, header=header) for strip in row(texts, kit.CELL)]
        strips[-1].holds = count <= kit.MOST_ROWS_UNSPLIT or not 3 <= number <= count - 3
    return [*strips, _Strip(9, holds=False)]


def _row(cells: Sequence[_Cell], width: float, padding: float) -> list[_Strip]:
    """Cells side by side, each wrapped. Only a long text may be split, away from its ends."""
    kind = cells[0].kind
    lines = list(zip_longest(*map(_wrapped, cells), fillvalue=""))
    strips = [
        _Strip(
            _LEADING * kind.size,
            holds=not 3 <= number <= len(lines) - 3,
            cells=[replace(cell, text=text) for cell, text in zip(cells, line)],
            fill=kind.fill,
            width=width,
        )
        for number, line in enumerate(lines, 1)
    ]
    edge = _Strip(padding, fill=kind.fill, width=width)
    return [edge, *strips, edge]


def _wrapped(cell: _Cell) -> list[str]:
    text = " ".join(cell.text.split())
    layout, option = QTextLayout(text, cell.kind.font(_DOTS)), QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    option.setUseDesignMetrics(True)
    layout.setTextOption(option)
    layout.beginLayout()
    units, lines = text.encode("utf-16-le", "replace"), []  # Qt counts in UTF-16.
    while (line := layout.createLine()).isValid():
        line.setLineWidth(cell.width * _DOTS)
        start, end = 2 * line.textStart(), 2 * (line.textStart() + line.textLength())
        lines.append(units[start:end].decode("utf-16-le", "replace").strip())
    layout.endLayout()
    return lines


def _pages(strips: Sequence[_Strip], room: float) -> list[list[_Strip]]:
    pages: list[list[_Strip]] = [[]]
    free = room
    for group in _held_together(strips):
        height = sum(strip.height for strip in group)
        for place, strip in enumerate(group):
            needed = height if place == 0 and height <= room else strip.height
            is_gap = not (strip.cells or strip.png) and place > 0
            if pages[-1] and (strip.new_page or (needed > free and not is_gap)):
                pages.append(list(strip.header))
                free = room - sum(own.height for own in strip.header)
            pages[-1].append(strip)
            free -= strip.height
    return pages


def _held_together(strips: Sequence[_Strip]) -> Iterator[Sequence[_Strip]]:
    start = 0
    for end, strip in enumerate(strips, 1):
        if not strip.holds or end == len(strips):
            yield strips[start:end]
            start = end


def _footer(document: Document, paper: Paper, number: str) -> _Strip:
    name = _Cell(document.title, kit.FOOTER, 0, 0.5 * paper.room)
    first, *more = _wrapped(name) or [""]
    right = _Cell(f"{document.footer}  ·  {number}", kit.FOOTER, 0, paper.room, _RIGHT)
    return _Strip(12, cells=[replace(name, text=first + "…" * bool(more)), right])


def _draw(painter: QPainter, strip: _Strip, top: float) -> None:
    def box(left: float, width: float, overlap: float = 0.0) -> QRectF:
        return QRectF(*(_DOTS * own for own in (MARGIN + left, top, width, strip.height + overlap)))

    if strip.fill:  # Without an overlap, viewers show seams between the lines.
        painter.fillRect(box(0, strip.width, 0.5 * (strip.fill != kit.RULE)), QColor(strip.fill))
    if strip.png:
        image = QImage.fromData(strip.png).convertToFormat(QImage.Format.Format_RGB32)
        painter.drawImage(box(0, strip.width), image)
    for cell in strip.cells:
        option = QTextOption(cell.align | Qt.AlignmentFlag.AlignVCenter)
        option.setWrapMode(QTextOption.WrapMode.NoWrap)
        painter.setFont(cell.kind.font(_DOTS))
        painter.setPen(QColor(cell.kind.colour))
        painter.drawText(box(cell.left, cell.width), cell.text, option)
