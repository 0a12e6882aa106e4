"""The gauges of every agency: find them, choose some, and get their flows and peaks."""

from __future__ import annotations

import csv
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np

from ....core import InputError
from ....core.flows.records import year_of
from ....core.support.arrays import Array
from ....core.support.progress import part
from ..log import Log, listed
from ..series.quantities import FLOW, PEAK, Quantity
from ..series.reader import read_series
from ..series.station_series import StationSeries
from ..settings import TableOptions
from ..sources import Source
from ..tables.columns import Columns, texts
from . import canada, england, france, usgs
from .agency import Agency, Bounds, Flow, Years
from .agency import Gauge as Gauge
from .catalog import USGS, Service
from .web import ServiceError, Web

AGENCIES = (usgs.AGENCY, canada.AGENCY, france.AGENCY, england.AGENCY)
MOST_GAUGES = 36

_REGULATED = "6"  # Of the USGS's codes. Under 5 the degree is unknown, and C is a town.
_KM_A_DEGREE = 111.2
_BYTES_A_DAY = 450  # As in the recorded answers.
_Item = TypeVar("_Item")


def services_in(bounds: Bounds) -> list[Service]:
    """Those that a search would ask."""
    return [agency.service for agency in AGENCIES if agency.covers(bounds)]


def download_bytes(count: int, years: Years) -> int:
    """Roughly, for so many gauges."""
    return count * (years[1] + 1 - years[0]) * 365 * _BYTES_A_DAY


def search(web: Web, bounds: Bounds, years: Years) -> list[Gauge]:
    """The gauges within the bounds that may have daily flows in the period."""
    west, south, east, north = bounds
    box = (
        max(math.floor(west * 100) / 100, -180),
        max(math.floor(south * 100) / 100, -90),
        min(math.ceil(east * 100) / 100, 180),
        min(math.ceil(north * 100) / 100, 90),
    )
    return [
        gauge
        for agency in AGENCIES
        if agency.covers(bounds)
        for gauge in _understood(agency, agency.search(web, box, years))
        if gauge.years > 0
        if west <= gauge.longitude <= east and south <= gauge.latitude <= north
    ]


def choose(
    found: Sequence[Gauge],
    place: tuple[float, float],
    area_km2: float,
    on_river: Collection[str] = (),
) -> list[Gauge]:
    """The gauges that tell most of a basin at a longitude and latitude, the best first.

    A gauge is worth more if it is near, on the same river, of a like size and long in use, and less
    beside one that is already chosen. The weights are judged, and fitted to nothing.
    """
    found = sorted(found, key=lambda gauge: gauge.station_id)
    places = np.array([(gauge.longitude, gauge.latitude) for gauge in found]).reshape(-1, 2)
    reach_km = max(math.sqrt(area_km2), 20.0)
    unlike = np.abs(np.log(np.array([gauge.area_km2 for gauge in found]) / max(area_km2, 1.0)))
    worth = np.sqrt(np.minimum([gauge.years for gauge in found], 20))
    worth /= 1 + _km_from(place, places) / reach_km
    worth /= 1 + np.nan_to_num(unlike, nan=4.0) / 4  # Many without an area gauge a lake or a canal.
    worth *= [4 if gauge.station_id in on_river else 1 for gauge in found]
    chosen: list[Gauge] = []
    usgs_years = usgs.MOST_GAUGE_YEARS
    while len(chosen) < MOST_GAUGES and worth.any():
        best = int(worth.argmax())
        worth[best], gauge = 0, found[best]
        cost = gauge.years * (gauge.service == USGS)
        if cost <= usgs_years:
            usgs_years -= cost
            chosen.append(gauge)
            worth *= 1 - 0.5 * np.exp(-4 * _km_from(places[best], places) / reach_km)
    return chosen


def _km_from(place: Sequence[float] | Array, places: Array) -> Array:
    east, north = (places - place).T
    return np.asarray(np.hypot(east * math.cos(math.radians(place[1])), north) * _KM_A_DEGREE)


def flows(web: Web, gauges: Sequence[Gauge], years: Years, log: Log) -> Columns:
    """station_id, date and flow_m3s, or no columns. A gauge that has only levels has no rows."""
    tables = []
    for agency, own_web, own in _by_agency(web, gauges):
        header = ("station_id", "date", f"flow ({agency.unit})", "flag", "time_series_id")
        rows = _with_numbered_series(agency.flows(own_web, own, years))
        if series := _read(agency, FLOW, header, rows, log):
            ids = texts(series.stations)[series.station]
            tables.append({"station_id": ids, "date": series.day, "flow_m3s": series.value})
    measured = {station for table in tables for station in table["station_id"]}
    if lacking := [gauge.station_id for gauge in gauges if gauge.station_id not in measured]:
        log.note(f"These gauges have no flows of {years[0]} to {years[1]}: {listed(lacking)}.")
    return _joined(tables)


def peaks(web: Web, gauges: Sequence[Gauge], log: Log) -> Columns:
    """station_id, water_year, peak_m3s and codes of all years on record, or no columns."""
    tables = []
    for agency, own_web, own in _by_agency(web, gauges):
        header = ("station_id", "water_year", f"peak flow ({agency.unit})", "codes")
        if series := _read(agency, PEAK, header, agency.peaks(own_web, own), log):
            codes, code_of_row = series.flags
            tables.append(
                {
                    "station_id": texts(series.stations)[series.station],
                    "water_year": year_of(series.day),
                    "peak_m3s": series.value,
                    "codes": texts(codes)[code_of_row],
                }
            )
    return _joined(tables)


def regulated(gauges: Sequence[Gauge], peaks: Columns, years: Years) -> Array:
    """1 where most peaks of the period are coded as regulated. No code vouches for the others."""
    marks = np.full(len(gauges), np.nan)
    if peaks:
        is_coded = np.array([_REGULATED in (codes or "") for codes in peaks["codes"]])
        in_period = (years[0] <= peaks["water_year"]) & (peaks["water_year"] <= years[1])
        for number, gauge in enumerate(gauges):
            own = in_period & (peaks["station_id"] == gauge.station_id)
            if 2 * is_coded[own].sum() > own.sum():
                marks[number] = 1
    return marks


def _by_agency(web: Web, gauges: Sequence[Gauge]) -> Iterator[tuple[Agency, Web, list[Gauge]]]:
    done = 0
    for agency in AGENCIES:
        if own := [gauge for gauge in gauges if gauge.service == agency.service]:
            step = part(web.progress, done / len(gauges), (done + len(own)) / len(gauges))
            yield agency, web.during(step), own
            done += len(own)


def _with_numbered_series(rows: Iterable[Flow]) -> Iterator[Flow]:
    """The reader looks for words in a series' name, and might find some in a random id."""
    numbers: dict[object, int] = {}
    for station, date, value, flag, series in rows:
        yield station, date, value, flag, numbers.setdefault((station, series), len(numbers))


def _understood(agency: Agency, items: Iterable[_Item]) -> Iterator[_Item]:
    try:
        yield from items
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"its answer is not laid out as expected ({error!r:.80})"
        remedy = "Look for an update of Basinwise, or use your own files."
        raise ServiceError(agency.service, cause, remedy) from None


def _read(
    agency: Agency, quantity: Quantity, header: Sequence[str], rows: Iterable[Any], log: Log
) -> StationSeries | None:
    """The rows that have a value, by way of a file, as all pages might not fit in memory."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"{agency.service.name}.csv")
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(header)
            start = file.tell()
            writer.writerows(row for row in _understood(agency, rows) if row[2] is not None)
            if file.tell() == start:
                return None
        return read_series(Source(path.name, path=path), quantity, TableOptions(), log)


def _joined(tables: Sequence[Columns]) -> Columns:
    names = tables[0] if tables else ()
    return {name: np.concatenate([table[name] for table in tables]) for name in names}
