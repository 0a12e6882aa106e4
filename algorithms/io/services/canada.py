"""The gauges of the Water Survey of Canada, from MSC GeoMet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from . import agency
from .agency import Agency, Bounds, Flow, Gauge, Peak, Years
from .catalog import CANADA
from .web import Web

_BOXES = (
    (-141.1, 48.2, -61.0, 83.2),
    (-61.0, 46.5, -52.5, 60.0),
    (-93.0, 47.9, -84.0, 48.2),
    (-84.8, 41.6, -74.0, 48.2),
    (-74.0, 44.9, -59.6, 48.2),
    (-67.0, 43.3, -59.6, 44.9),
)
_SHARE_IF_CLOSED = 0.1
"""The list has no dates, and most of its closed stations closed long ago. Judged."""


def _features(web: Web, collection: str, **query: object) -> Iterator[Any]:
    path = f"hydrometric-{collection}/items"
    return agency.records(web, CANADA, path, "features", f="json", limit=10_000, **query)


def _search(web: Web, bounds: Bounds, years: Years) -> Iterator[Gauge]:
    for station in _features(web, "stations", bbox=",".join(map(str, bounds))):
        own = station["properties"]
        longitude, latitude = station["geometry"]["coordinates"][:2]
        share = _SHARE_IF_CLOSED if own.get("STATUS_EN") == "Discontinued" else 1.0
        area_km2, length = (
            agency.area_or_nan(own.get("DRAINAGE_AREA_GROSS")),
            years[1] + 1 - years[0],
        )
        name = own.get("STATION_NAME") or ""
        yield Gauge(
            own["STATION_NUMBER"], name, longitude, latitude, area_km2, CANADA, share * length
        )


def _rows(web: Web, collection: str, gauges: Sequence[Gauge], **query: object) -> Iterator[Any]:
    for quiet, station in agency.in_turn(web, gauges):
        for feature in _features(quiet, collection, STATION_NUMBER=station, **query):
            yield feature["properties"]


def _as_measured(value: float | None) -> str | None:
    """The service widens 32-bit numbers, so that 19.3 comes as 19.299999237."""
    return None if value is None else f"{value:.6g}"


def _flows(web: Web, gauges: Sequence[Gauge], years: Years) -> Iterator[Flow]:
    period = f"{years[0]}-01-01/{years[1]}-12-31"
    for row in _rows(web, "daily-mean", gauges, datetime=period, sortby="DATE"):
        flow, symbol = _as_measured(row["DISCHARGE"]), row.get("DISCHARGE_SYMBOL_EN")
        yield row["STATION_NUMBER"], row["DATE"], flow, symbol, ""


def _peaks(web: Web, gauges: Sequence[Gauge]) -> Iterator[Peak]:
    """Of calendar years. The same collection holds each year's lowest flow, and levels."""
    wanted = {"DATA_TYPE_EN": "Discharge", "PEAK_CODE_EN": "Maximum"}
    for row in _rows(web, "annual-peaks", gauges, **wanted):
        if row["DATE"] and all(row[field] == word for field, word in wanted.items()):
            codes = "ESTIMATED" if row.get("SYMBOL_EN") == "Estimated" else ""
            yield row["STATION_NUMBER"], row["DATE"][:4], _as_measured(row["PEAK"]), codes


AGENCY = Agency(CANADA, _BOXES, "m3/s", _search, _flows, _peaks)
