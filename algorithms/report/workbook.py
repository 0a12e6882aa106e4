"""A document's tables as an xlsx workbook, a sheet each, with their numbers unrounded.

GDAL's writer gives a column one type and no width, which a report's tables cannot do with.
"""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .document import Document, Listing, Printed
from .office import xml_text, zipped

_OPEN_XML = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_OPEN_XML}/spreadsheetml/2006/main"'
_RELATION = f"{_OPEN_XML}/officeDocument/2006/relationships"
_KIND = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_TEXT, _HEADER, _DATE, _LARGE, _MIDDLING, _SMALL = range(1, 7)  # Their places in `cellXfs`.
_WRAPPED = (
    'applyAlignment="1"><alignment horizontal="left" vertical="top" wrapText="1" indent="1"/></xf>'
)
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>'
    '<numFmt numFmtId="165" formatCode="0.0000"/></numFmts>'
    '<fonts><font><sz val="10"/><name val="Arial"/></font>'
    '<font><b/><sz val="10"/><name val="Arial"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf numFmtId="0" fontId="0"/>'
    f'<xf numFmtId="0" fontId="0" quotePrefix="1" {_WRAPPED}'
    f'<xf numFmtId="0" fontId="1" quotePrefix="1" applyFont="1" {_WRAPPED}'
    + "".join(f'<xf numFmtId="{n}" fontId="0" applyNumberFormat="1"/>' for n in (164, 3, 2, 165))
    + "</cellXfs></styleSheet>"
)
_DAY_ZERO, _FIRST_DATE = np.datetime64("1899-12-30"), np.datetime64("1900-03-01")
_LIMITS = ("lower limit", "upper limit")
_ROLES = {1: ("",), 2: _LIMITS, 3: ("", *_LIMITS)}
_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767


def as_workbook(document: Document) -> bytes:
    about = [
        *document.facts,
        *document.headline,
        *[("Summary", document.lead)] * bool(document.lead),
        *(("Warning", warning) for warning in document.warnings),
        ("Made with", document.footer),
    ]
    tables = [
        Listing("About", ["Title", document.title], about),
        *(part for part in document.parts if isinstance(part, Listing)),
        *document.series,
    ]
    sheets = {f"worksheets/sheet{n}.xml": _sheet(table) for n, table in enumerate(tables, 1)}
    names = "".join(
        f'<sheet name="{xml_text(name)}" sheetId="{n}" r:id="r{n}"/>'
        for n, name in enumerate(_sheet_names(table.name for table in tables), 1)
    )
    parts = {**dict.fromkeys(sheets, "worksheet"), "styles.xml": "styles"}
    kinds = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_KIND}.{kind}+xml"/>'
        for name, kind in {**parts, "workbook.xml": "sheet.main"}.items()
    )
    return zipped(
        {
            "[Content_Types].xml": f'<Types xmlns="{_OPEN_XML}/package/2006/content-types">'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.'
            f'relationships+xml"/>{kinds}</Types>',
            "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
            "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}"><sheets>{names}</sheets>'
            "</workbook>",
            "xl/_rels/workbook.xml.rels": _relations(parts),
            "xl/styles.xml": _STYLES,
            **{f"xl/{name}": sheet for name, sheet in sheets.items()},
        }
    )


def _relations(parts: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="r{n}" Type="{_RELATION}/{kind}" Target="{name}"/>'
        for n, (name, kind) in enumerate(parts.items(), 1)
    )
    return f'<Relationships xmlns="{_OPEN_XML}/package/2006/relationships">{links}</Relationships>'


def _sheet_names(titles: Iterable[str]) -> Iterator[str]:
    """Short, distinct in any letter case, and without the signs that Excel refuses."""
    taken = {"history"}  # Excel's own.
    for title in titles:
        words = re.sub(r"[][:*?/\\\x00-\x1f\U00010000-\U0010ffff]", " ", title).split()
        stem, number = " ".join(words).strip("' ") or "Table", 1
        name = stem[:_LONGEST_NAME].rstrip("' ")
        while name.lower() in taken:
            number += 1
            name = f"{stem[: _LONGEST_NAME - 4].rstrip()} {number}"
        taken.add(name.lower())
        yield name


def _columns(name: str, cells: Sequence[Any]) -> Iterator[list[Any]]:
    """A column beneath its name. Printed amounts become values, limits and units."""
    amounts = [cell for cell in cells if isinstance(cell, Printed) and len(cell.numbers)]
    if not amounts:
        yield [name, *cells]
        return
    numbers = [[*getattr(cell, "numbers", ())] or [cell] for cell in cells]
    units = [getattr(cell, "unit", "") for cell in cells]
    is_alike = len(set(units)) == 1
    unit = f" ({units[0]})" if is_alike and units[0] and f"({units[0]})" not in name else ""
    for place, role in enumerate(_ROLES[max(map(len, numbers))]):
        title = ", ".join(filter(None, [name + unit, role])).strip()
        yield [title, *(own[place] if place < len(own) else "" for own in numbers)]
    if not is_alike:
        yield ["Unit", *units]


def _sheet(table: Listing) -> str:
    columns = [column for own in zip(table.header, zip(*table.rows)) for column in _columns(*own)]
    widths = [_width(column) for column in columns]
    sizes = "".join(
        f'<col min="{n}" max="{n}" width="{width + 4}" customWidth="1"/>'
        for n, width in enumerate(widths, 1)
    )
    letters = [_letters(n) for n in range(len(columns))]
    rows = "".join(
        f'<row r="{n}"{_height(row, widths)}>'
        + "".join(_cell(f"{letter}{n}", value, n == 1) for letter, value in zip(letters, row))
        + "</row>"
        for n, row in enumerate(zip(*columns), 1)
    )
    return (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><sheetViews>'
        '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" '
        f'state="frozen"/></sheetView></sheetViews><cols>{sizes}</cols>'
        f'<sheetData>{rows}</sheetData><pageSetup fitToHeight="0"/></worksheet>'
    )


def _width(column: Sequence[Any]) -> int:
    longest = max((len(cell) for cell in column[1:] if isinstance(cell, str)), default=0)
    return min(max(longest, min(len(column[0]), 18), 9), 80)


def _height(row: Sequence[Any], widths: Sequence[int]) -> str:
    """Room for wrapped text, as not every program makes it on opening."""
    texts = [(cell, width) for cell, width in zip(row, widths) if isinstance(cell, str)]
    lines = max((len(textwrap.wrap(*own)) for own in texts), default=1)
    return f' ht="{min(13 * lines, 409)}" customHeight="1"' * (lines > 1)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _number_style(value: float) -> int:
    """Shows three to five digits. Counts, years and tiny amounts are left to the spreadsheet."""
    if not abs(value) >= 0.01 or float(value).is_integer():
        return 0
    return _LARGE if abs(value) >= 1000 else _MIDDLING if abs(value) >= 1 else _SMALL


def _cell(place: str, value: Any, is_header: bool) -> str:
    if isinstance(value, np.datetime64):
        if value >= _FIRST_DATE:
            days = (value - _DAY_ZERO) / np.timedelta64(1, "D")
            return f'<c r="{place}" s="{_DATE}"><v>{days:.0f}</v></c>'
        value = str(value)  # Excel has no earlier dates.
    if not isinstance(value, str):
        number = f'<c r="{place}" s="{_number_style(value)}"><v>{float(value)!r}</v></c>'
        return number * math.isfinite(value)
    # Excel reads _x0041_ as the letter A, unless its first sign is written in that way too.
    text = xml_text(re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value[:_LONGEST_TEXT]))
    return (
        f'<c r="{place}" s="{_HEADER if is_header else _TEXT}" t="inlineStr">'
        f'<is><t xml:space="preserve">{text}</t></is></c>'
    ) * bool(value)
