"""What the services of gauges share: their interface, and the gauges and rows that they give."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from .catalog import Service
from .web import ServiceError, Web

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""
Years = tuple[int, int]
"""The first and the last."""
Flow = tuple[str, str, Any, Any, Any]
"""A station's id, the date, the value in the agency's unit, a flag, and the series at the site."""
Peak = tuple[str, Any, Any, str]
"""A station's id, the water year, the value in the agency's unit, and the USGS's codes."""

_WHOLE_YEAR = 0.9
"""The share of its steps that a year needs for its highest flow to count as its peak. Judged."""


@dataclass(frozen=True)
class Gauge:
    """`area_km2` is NaN if unknown. `years` is the length of record to expect within the period."""

    station_id: str
    name: str
    longitude: float
    latitude: float
    area_km2: float
    service: Service
    years: float


@dataclass(frozen=True)
class Agency:
    """A service of gauges, which has none outside its `boxes`."""

    service: Service
    boxes: Sequence[Bounds]
    unit: str
    search: Callable[[Web, Bounds, Years], Iterable[Gauge]]
    flows: Callable[[Web, Sequence[Gauge], Years], Iterable[Flow]]
    peaks: Callable[[Web, Sequence[Gauge]], Iterable[Peak]]

    def covers(self, bounds: Bounds) -> bool:
        west, south, east, north = bounds
        return any(
            west <= e and w <= east and south <= n and s <= north for w, s, e, n in self.boxes
        )


def records(web: Web, service: Service, path: str, key: str, **query: object) -> Iterator[Any]:
    """What all the pages list under `key`, which must be as many as the first page announces."""
    url = f"{path}?{urlencode(query, safe=',/')}"
    files, totals, count = [], [], 0
    for file, page in web.pages(service, url, _next, lambda page: isinstance(page[key], list)):
        files.append(file)
        totals.append(page.get("numberMatched") or page.get("count") or 0)
        count += len(page[key])
        yield from page[key]
    if count < totals[0]:
        for file in files:
            file.unlink(missing_ok=True)
        raise ServiceError(
            service, f"it sent {count:,} of the {totals[0]:,} rows that it announced"
        )


def _next(page: Any) -> str | None:
    links = (link["href"] for link in page.get("links") or () if link.get("rel") == "next")
    return next(links, page.get("next"))


def in_turn(web: Web, gauges: Sequence[Gauge]) -> Iterator[tuple[Web, str]]:
    """Each gauge's id, for a service that is asked gauge by gauge."""
    for number, gauge in enumerate(gauges):
        web.progress(number / len(gauges))
        yield web.during(lambda _: None), gauge.station_id


def area_or_nan(stated: Any) -> float:
    """Agencies write 0 as well as null for an area that they do not know."""
    return float(stated) if stated and float(stated) > 0 else math.nan


def years_within(years: Years, opened: str | None, closed: str | None) -> float:
    """How much of the period lies between two ISO dates. One that is not known sets no limit."""

    def year_of(date: str) -> float:
        return int(date[:4]) + (int(date[5:7]) - 0.5) / 12

    start = max(years[0], year_of(opened)) if opened else years[0]
    end = min(years[1] + 1, year_of(closed)) if closed else years[1] + 1
    return max(end - start, 0.0)


def yearly_peaks(highest: Iterable[Flow], steps_a_year: int) -> Iterator[Peak]:
    """From the highest flows of days or months, the peak of each whole year from October."""
    by_year: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    for station, date, value, *_ in highest:
        if value is not None:
            by_year[station, int(date[:4]) + (int(date[5:7]) >= 10)][date] = float(value)
    for (station, year), values in by_year.items():
        if len(values) >= _WHOLE_YEAR * steps_a_year:
            yield station, year, max(values.values()), ""
