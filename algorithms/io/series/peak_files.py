"""Agencies' peak files that are no tables: WATSTORE, the NRFA's .AM, and HYDAT."""

from __future__ import annotations

import re
from pathlib import Path

from ....core import InputError
from ..databases import can_read_directly, is_database, read_only
from ..log import Log
from ..settings import TableOptions
from ..tables.cells import month_number
from ..tables.units import FLOW_UNITS
from .hydat import is_hydat
from .peak_rows import PeakRow

_WATSTORE_PEAK = re.compile(r"^3(.{15})(\d{4})([ \d]{2})[ \d]{2}([ \d.]{7})(.{0,12})", re.M)
_AM_SECTION = re.compile(r"^\[([^\]]+)\][^\n]*\n(.*?)^\[end\]", re.M | re.S | re.I)
_AM_PEAK = re.compile(
    r"^\s*(?:\d+ +([A-Za-z]{3})\w* +(\d{4})|(\d{4})-(\d\d)-\d\d)[^,]*, *(-?[\d.]+)", re.M
)


def agency_peaks(path: Path, options: TableOptions, log: Log) -> list[PeakRow] | None:
    """None if the file is none of these."""
    if is_database(path):
        return _hydat(path, options, log) if can_read_directly(path) and is_hydat(path) else None
    with path.open("rb") as file:
        head = file.read(2000).decode("latin-1")
    if "[station number]" in head.lower():
        log.note(f"'{path.name}' is read as the NRFA's annual maxima, in m³/s.")
        return _nrfa(path, log)
    if re.search(r"^[ZHNY]\d{8}", head, re.M) and _WATSTORE_PEAK.search(head):
        log.note(f"'{path.name}' is read as WATSTORE peaks, in cfs.")
        cards = _WATSTORE_PEAK.findall(path.read_text("latin-1"))
        return [
            PeakRow(
                station.strip(),
                int(year),
                int(month.strip() or 0),
                float(cfs) * FLOW_UNITS["cfs"].factor,
                codes.strip(),
            )
            for station, year, month, cfs, codes in cards
            if cfs.strip()
        ]
    return None


def _nrfa(path: Path, log: Log) -> list[PeakRow]:
    """Its water years are named after their start in October."""
    sections = {name.lower(): text for name, text in _AM_SECTION.findall(path.read_text("latin-1"))}
    if "am values" not in sections:
        raise InputError(f"'{path.name}' has no [AM Values]; give the station's .AM file.")
    station = sections.get("station number", path.stem).strip()
    spans = re.findall(r"(\d{4}) *, *(\d{4})", sections.get("am rejected", ""))
    rows, rejected = [], []
    for name, year, iso_year, iso_month, peak in _AM_PEAK.findall(sections["am values"]):
        month = int(iso_month or month_number(name))
        start = int(year or iso_year) - (month < 10)
        if any(int(first) <= start <= int(last) for first, last in spans):
            rejected.append(f"{station} {start}/{(start + 1) % 100:02d}")
        elif float(peak) >= 0:
            rows.append(PeakRow(station, start + 1, 0, float(peak)))
    log.leave_out(path.name, rejected, "the archive rejects the year", is_expected=True)
    return rows


def _hydat(path: Path, options: TableOptions, log: Log) -> list[PeakRow]:
    log.note(
        f"'{path.name}' is read as HYDAT's instantaneous peaks of each calendar year, in m³/s."
    )
    with read_only(path) as database:
        if not database.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'ANNUAL_INSTANT_PEAKS'"
        ).fetchall():
            raise InputError(
                f"'{path.name}' has no peaks; give the whole HYDAT, or give this as FLOWS."
            )
        found = database.execute(
            "SELECT STATION_NUMBER, YEAR, PEAK FROM ANNUAL_INSTANT_PEAKS "
            "WHERE DATA_TYPE = 'Q' AND PEAK_CODE = 'H' AND PEAK IS NOT NULL"
        ).fetchall()
    wanted = options.wanted_stations()
    return [
        PeakRow(station, year, 0, float(f"{peak:.7g}"))
        for station, year, peak in found
        if station.startswith(wanted)
    ]
