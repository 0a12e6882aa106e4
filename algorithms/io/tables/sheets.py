"""The sheets of a workbook as tables."""

from __future__ import annotations

import re
import zipfile
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

from osgeo import gdal

from ....core import InputError
from ..gdal_errors import gdal_checked, gdal_option
from ..log import Log
from .header import HEAD_ROWS, HeaderFinder, add_header, names_in
from .table import Table, blocks_of_rows, table_of_blocks

_DAYS_TO_1904 = 1462
_AS_TEXT = {
    f"OGR_{kind}_{key}": value
    for kind in ("XLSX", "ODS", "XLS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_GDAL_DATE = re.compile(r"(\d{4})/(\d\d)/(\d\d)( [\d:.]+)?")


def read_sheets(path: Path, only: str, find_header: HeaderFinder, log: Log) -> list[Table]:
    """A table for each sheet that has a header, or for the sheet called `only`."""
    sheets = _cells(path, only)
    from_1904 = _counts_from_1904(path)
    if from_1904:
        log.note(f"'{path.name}' counts its dates from 1904.")
        _correct_dates(sheets, path)
    tables = []
    for name, rows in sheets.items():
        head = [[cell.strip() for cell in row] for row in rows[:HEAD_ROWS]]
        header = find_header(head)
        if header is not None:
            names = names_in(header, head)
            blocks = blocks_of_rows(rows[header.first_data :], len(names), log.check)
            table = table_of_blocks(name if len(sheets) > 1 else path.name, names, blocks)
            add_header(table, header, head)
            over = rows[: header.first_data if header.row is None else header.row]
            table.above = ["\t".join(filter(None, row)) for row in over]
            table.kind, table.serial_shift = "a spreadsheet", _DAYS_TO_1904 * from_1904
            table.file_name, table.sheet = path.name, name
            tables.append(table)
    if not tables:
        raise InputError(f"'{path.name}' has no sheet with a row of column names; add one.")
    return tables


def _cells(path: Path, only: str) -> dict[str, list[list[str]]]:
    """The rows that are not empty, by sheet. GDAL comes with QGIS, and openpyxl may not."""
    try:
        with gdal_checked(), ExitStack() as options:
            for option, value in _AS_TEXT.items():
                options.enter_context(gdal_option(option, value))
            book = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            sheets = {}
            for sheet in map(book.GetLayer, range(book.GetLayerCount())):
                if only.casefold() in ("", sheet.GetName().casefold()):
                    rows = (
                        [r.GetFieldAsString(n) for n in range(r.GetFieldCount())] for r in sheet
                    )
                    sheets[sheet.GetName()] = list(filter(any, rows))
            return sheets
    except OSError:
        raise InputError(
            f"'{path.name}' cannot be read as a spreadsheet; save it again as xlsx or CSV."
        ) from None


def _counts_from_1904(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as book:
        settings = book.read("xl/workbook.xml") if "xl/workbook.xml" in book.namelist() else b""
    return bool(re.search(rb"date1904=[\"'](?:1|true)", settings))


def _correct_dates(sheets: dict[str, list[list[str]]], path: Path) -> None:
    """GDAL counts every date cell of an xlsx file from 1900. Dates typed as text are right."""
    with zipfile.ZipFile(path) as book:
        parts = [book.read(name) for name in book.namelist() if name.endswith(".xml")]
    typed = {text.decode() for xml in parts for text in re.findall(rb">(\d{4}/\d\d/\d\d)", xml)}
    for row in (row for rows in sheets.values() for row in rows):
        for place, cell in enumerate(row):
            found = _GDAL_DATE.fullmatch(cell)
            if found and cell[:10] not in typed:
                day = date(*map(int, found.groups()[:3])) + timedelta(_DAYS_TO_1904)
                row[place] = f"{day}{found[4] or ''}"
