"""Agencies' files that are no tables: HYDAT, WATSTORE and the NRFA's annual maxima."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....core import InputError
from ....core.flows.records import period_start
from ....core.support.arrays import Array
from ..databases import can_read_directly, is_database, read_only
from ..log import Log
from ..settings import TableOptions
from ..tables.cells import month_number
from ..tables.dates import days_of
from ..units import FLOW_UNITS
from .quantities import FLOW, PEAK, Quantity
from .readings import Piece, Readings, rows_of
from .sites import StationSite

_WATSTORE_PEAK = re.compile(r"^3(.{15})(\d{4})([ \d]{2})[ \d]{2}([ \d.]{7})(.{0,12})", re.M)
_AM_SECTION = re.compile(r"^\[([^\]]+)\][^\n]*\n(.*?)^\[end\]", re.M | re.S | re.I)
_AM_PEAK = re.compile(
    r"^\s*(?:\d+ +([A-Za-z]{3})\w* +(\d{4})|(\d{4})-(\d\d)-\d\d)[^,]*, *(-?[\d.]+)", re.M
)

_Peak = tuple[str, int, int, float, str]
"""A station, a year, a month that is 1 for a water year, m³/s, and the USGS's codes."""


def read_agency_file(
    path: Path, quantity: Quantity, options: TableOptions, log: Log
) -> tuple[Readings, list[StationSite]] | None:
    """None if the file is none of these."""
    if is_database(path):
        if quantity.is_weather or not (can_read_directly(path) and _has_table(path, "DLY_FLOWS")):
            return None
        read = _hydat_flows if quantity is FLOW else _hydat_peaks
        return read(path, options, log), _hydat_sites(path, options)
    if quantity is not PEAK:
        return None
    with path.open("rb") as file:
        head = file.read(2000).decode("latin-1")
    if "[station number]" in head.lower():
        return _nrfa(path, log), []
    if re.search(r"^[ZHNY]\d{8}", head, re.M) and _WATSTORE_PEAK.search(head):
        return _watstore(path, log), []
    return None


def _peaks(path: Path, peaks: Sequence[_Peak]) -> Readings:
    if not peaks:
        raise InputError(f"'{path.name}' has no peak with a year; choose another file.")
    stations, years, months, flows, codes = zip(*peaks)
    days, each = days_of(np.array(years), np.array(months)), np.arange(len(peaks))
    rows = rows_of([Piece((list(stations), each), days, np.array(flows), (list(codes), each))])
    return Readings(rows, FLOW_UNITS["m3/s"], "year")


def _watstore(path: Path, log: Log) -> Readings:
    log.note(f"'{path.name}' is read as WATSTORE peaks, in cfs.")
    cards, factor = _WATSTORE_PEAK.findall(path.read_text("latin-1")), FLOW_UNITS["cfs"].factor
    peaks = [
        (
            station.strip(),
            int(year),
            int(month.strip() or 0) or 1,
            float(cfs) * factor,
            codes.strip(),
        )
        for station, year, month, cfs, codes in cards
        if cfs.strip()
    ]
    return _peaks(path, peaks)


def _nrfa(path: Path, log: Log) -> Readings:
    """Its water years are named after their start in October."""
    log.note(f"'{path.name}' is read as the NRFA's annual maxima, in m³/s.")
    sections = {name.lower(): text for name, text in _AM_SECTION.findall(path.read_text("latin-1"))}
    if "am values" not in sections:
        raise InputError(f"'{path.name}' has no [AM Values]; give the station's .AM file.")
    station = sections.get("station number", path.stem).strip()
    spans = re.findall(r"(\d{4}) *, *(\d{4})", sections.get("am rejected", ""))
    peaks, rejected = [], []
    for name, year, iso_year, iso_month, peak in _AM_PEAK.findall(sections["am values"]):
        month = int(iso_month or month_number(name))
        start = int(year or iso_year) - (month < 10)
        if any(int(first) <= start <= int(last) for first, last in spans):
            rejected.append(f"{station} {start}/{(start + 1) % 100:02d}")
        elif float(peak) >= 0:
            peaks.append((station, start + 1, 1, float(peak), ""))
    log.leave_out(path.name, rejected, "the archive rejects the year", is_expected=True)
    return _peaks(path, peaks)


def _has_table(path: Path, name: str) -> bool:
    with read_only(path) as database:
        return bool(
            database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchall()
        )


def _hydat_peaks(path: Path, options: TableOptions, log: Log) -> Readings:
    log.note(
        f"'{path.name}' is read as HYDAT's instantaneous peaks of each calendar year, in m³/s."
    )
    if not _has_table(path, "ANNUAL_INSTANT_PEAKS"):
        raise InputError(
            f"'{path.name}' has no peaks; give the whole HYDAT, or give this as FLOWS."
        )
    with read_only(path) as database:
        found = database.execute(
            "SELECT STATION_NUMBER, YEAR, PEAK FROM ANNUAL_INSTANT_PEAKS "
            "WHERE DATA_TYPE = 'Q' AND PEAK_CODE = 'H' AND PEAK IS NOT NULL"
        ).fetchall()
    wanted = [row for row in found if row[0].startswith(options.wanted_stations())]
    return _peaks(path, [(name, year, 1, float(f"{peak:.7g}"), "") for name, year, peak in wanted])


def _hydat_flows(path: Path, options: TableOptions, log: Log) -> Readings:
    """HYDAT has a row for each station and month, with a flow and a symbol for each day."""
    log.note(f"'{path.name}' is read as a HYDAT database: daily flows in m³/s.")
    wanted = options.wanted_stations()
    days = [f"{kind}{day}" for kind in ("FLOW", "FLOW_SYMBOL") for day in range(1, 32)]
    query = " ".join(
        ["SELECT STATION_NUMBER, YEAR * 12 + MONTH - 1,", ", ".join(days), "FROM DLY_FLOWS"]
    )
    stations: dict[str, int] = {}
    flags: dict[str, int] = {}
    parts = []
    with read_only(path) as database:
        cursor = database.execute(query)
        while batch := cursor.fetchmany(5000):
            log.check()
            rows = np.array([row for row in batch if row[0].startswith(wanted)], object).reshape(
                -1, 64
            )
            month, flow = rows[:, 1].astype(np.intp), rows[:, 2:33].astype(float)
            day = period_start(month, "month")[:, None] + np.arange(31, dtype="m8[D]")
            kept = np.isfinite(flow) & (day < period_start(month + 1, "month")[:, None])
            station = np.array(
                [stations.setdefault(name, len(stations)) for name in rows[:, 0]], "i4"
            )
            flag = np.array(
                [flags.setdefault(text or "", len(flags)) for text in rows[:, 33:][kept]], "i4"
            )
            parts.append(
                (np.repeat(station, kept.sum(axis=1)), day[kept], _as_published(flow[kept]), flag)
            )
    if not stations:
        raise InputError(
            f"'{path.name}' has no daily flows for these stations; check "
            f"{options.only_stations.name or 'the file'}."
        )
    station, day, flow, flag = map(np.concatenate, zip(*parts))
    readings = rows_of([Piece((list(stations), station), day, flow, (list(flags), flag))])
    return Readings(readings, FLOW_UNITS["m3/s"])


def _hydat_sites(path: Path, options: TableOptions) -> list[StationSite]:
    with read_only(path) as database:
        described = database.execute(
            "SELECT STATION_NUMBER, STATION_NAME, LONGITUDE, LATITUDE, DRAINAGE_AREA_GROSS, "
            "(SELECT MAX(REGULATED) FROM STN_REGULATION r WHERE r.STATION_NUMBER = "
            "s.STATION_NUMBER) "
            "FROM STATIONS s ORDER BY 1"
        ).fetchall()
    sites = []
    for number, name, *place, regulated in described:
        if number.startswith(options.wanted_stations()):
            longitude, latitude, area_km2 = _as_published(np.array(place, float), 7).tolist()
            sites.append(StationSite(number, name or "", longitude, latitude, area_km2, regulated))
    return sites


def _as_published(values: Array, digits: int = 6) -> Array:
    """HYDAT stores single precision, so that 4.64 reads as 4.639999866."""
    size = np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1)))
    scale = 10 ** np.clip(digits - 1 - size, 0, 15)
    return np.round(values * scale) / scale
