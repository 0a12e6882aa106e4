"""The gauges of England, from the Environment Agency."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from . import agency
from .agency import Agency, Bounds, Flow, Gauge, Peak, Years
from .catalog import ENGLAND
from .web import Web

_BOXES = ((-5.8, 49.9, 0.0, 51.3), (0.0, 50.7, 1.5, 51.3), (-3.8, 51.3, 1.8, 55.9))
_STATIONS_A_PAGE = 500


def _items(web: Web, path: str, **query: object) -> list[Any]:
    return list(agency.records(web, ENGLAND, path, "items", **query))


def _search(web: Web, bounds: Bounds, years: Years) -> Iterator[Gauge]:
    """Pages have no links, so a full one may have a next."""
    query: dict[str, object] = {"observedProperty": "waterFlow", "_limit": _STATIONS_A_PAGE}
    query.update(zip(("mineq-long", "mineq-lat", "maxeq-long", "maxeq-lat"), bounds))
    seen: set[str] = set()
    for offset in count(0, _STATIONS_A_PAGE):
        items, known = _items(web, "stations.json", **query, _offset=offset), len(seen)
        for item in items:  # Any field may list several values.
            own = {key: v[0] if isinstance(v, list) else v for key, v in item.items() if v != []}
            station = own.get("notation") or own["stationGuid"]
            if station not in seen and "lat" in own:
                length = agency.years_within(years, own.get("dateOpened"), own.get("dateClosed"))
                place = float(own["long"]), float(own["lat"])
                area_km2 = agency.area_or_nan(own.get("catchmentArea"))
                yield Gauge(station, own.get("label", ""), *place, area_km2, ENGLAND, length)
            seen.add(station)
        if len(items) < _STATIONS_A_PAGE or len(seen) == known:
            return


def _series(web: Web, gauges: Sequence[Gauge], kind: str, dates: dict[str, str]) -> Iterator[Flow]:
    for quiet, station in agency.in_turn(web, gauges):
        measures = [item["notation"] for item in _items(quiet, "measures", station=station)]
        for measure in [name for name in measures if f"-flow-{kind}-86400-m3s-" in name]:
            for row in _items(quiet, f"measures/{measure}/readings", **dates, _limit=2_000_000):
                yield station, row["date"], row.get("value"), row.get("quality"), measure


def _flows(web: Web, gauges: Sequence[Gauge], years: Years) -> Iterator[Flow]:
    dates = {"mineq-date": f"{years[0]}-01-01", "maxeq-date": f"{years[1]}-12-31"}
    return _series(web, gauges, "m", dates)


def _peaks(web: Web, gauges: Sequence[Gauge]) -> Iterator[Peak]:
    return agency.yearly_peaks(_series(web, gauges, "max", {}), 365)


AGENCY = Agency(ENGLAND, _BOXES, "m3/s", _search, _flows, _peaks)
