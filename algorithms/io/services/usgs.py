"""The gauges of the United States, from USGS Water Data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from . import agency
from .agency import Agency, Bounds, Flow, Gauge, Peak, Years
from .catalog import USGS
from .web import Web

_FLOW, _DAILY_MEAN = "00060", "00003"
_KM2_A_SQUARE_MILE = 1.609344**2
_ROWS_A_PAGE = 50_000
MOST_GAUGE_YEARS = 22 * _ROWS_A_PAGE / 366
"""What keeps a study within 30 calls, of the 50 an hour that are allowed without a key."""

_BOXES = (
    (-125.0, 32.4, -114.0, 49.1),
    (-114.9, 31.2, -106.0, 49.1),
    (-106.7, 28.9, -82.0, 49.4),
    (-101.0, 24.4, -79.9, 31.0),
    (-82.1, 31.0, -74.0, 45.1),
    (-75.0, 38.5, -66.8, 47.5),
    (-180.0, 51.0, -140.9, 71.5),  # Alaska
    (-141.0, 54.5, -129.9, 60.4),
    (-160.6, 18.8, -154.7, 22.3),  # Hawaii
    (-67.4, 17.6, -64.5, 18.6),  # Puerto Rico and the Virgin Islands
    (144.6, 13.2, 145.9, 15.3),  # Guam and the Northern Marianas
    (-171.0, -14.5, -169.4, -14.1),  # American Samoa
)


def _features(web: Web, collection: str, **query: object) -> Iterator[Any]:
    query.update(f="json", parameter_code=_FLOW)
    for feature in agency.records(web, USGS, f"{collection}/items", "features", **query):
        own = feature["properties"]
        is_wanted = collection == "peaks" or own["statistic_id"] == _DAILY_MEAN
        if own["parameter_code"] == _FLOW and is_wanted:
            yield feature


def _station(properties: Any) -> str:
    return str(properties["monitoring_location_id"]).removeprefix("USGS-")


def _search(web: Web, bounds: Bounds, years: Years) -> Iterator[Gauge]:
    """A feature is one series, and a site may have several."""
    found: dict[str, Gauge] = {}
    box = ",".join(map(str, bounds))
    for series in _features(
        web, "combined-metadata", bbox=box, statistic_id=_DAILY_MEAN, limit=10_000
    ):
        own = series["properties"]
        if own["site_type_code"] != "ST" or not series["geometry"]:  # Canals, springs and tides.
            continue
        longitude, latitude = series["geometry"]["coordinates"][:2]
        area_km2 = agency.area_or_nan(own.get("drainage_area")) * _KM2_A_SQUARE_MILE
        name = own.get("monitoring_location_name") or ""
        gauge = Gauge(_station(own), name, longitude, latitude, area_km2, USGS, 0.0)
        length = found.get(gauge.station_id, gauge).years
        length += agency.years_within(years, own.get("begin"), own.get("end"))
        found[gauge.station_id] = replace(gauge, years=min(length, years[1] + 1 - years[0]))
    yield from found.values()


def _rows(web: Web, collection: str, gauges: Sequence[Gauge], **query: object) -> Iterator[Any]:
    """Of all the gauges at once, as the quota counts calls. Other agencies' ids keep a prefix."""
    ids = sorted(g.station_id if "-" in g.station_id else f"USGS-{g.station_id}" for g in gauges)
    query.update(skipGeometry="true", limit=_ROWS_A_PAGE)
    for feature in _features(web, collection, monitoring_location_id=",".join(ids), **query):
        yield feature["properties"]


def _flows(web: Web, gauges: Sequence[Gauge], years: Years) -> Iterator[Flow]:
    period = f"{years[0]}-01-01/{years[1]}-12-31"
    for row in _rows(web, "daily", gauges, statistic_id=_DAILY_MEAN, time=period):
        status, series = row.get("approval_status"), row.get("time_series_id")
        yield _station(row), row["time"], row["value"], status, series


def _peaks(web: Web, gauges: Sequence[Gauge]) -> Iterator[Peak]:
    for row in _rows(web, "peaks", gauges):
        yield _station(row), row["water_year"], row["value"], " ".join(row.get("qualifier") or ())


AGENCY = Agency(USGS, _BOXES, "cfs", _search, _flows, _peaks)
