"""What a download would ask, and of whom. Nothing here makes a request."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np

from ...core.geometry.grid import Bounds
from ...core.terrain.window import degree_grid, widened
from ..io.services import gauges, hydrosheds
from ..io.services.catalog import HYDROSHEDS, Service
from ..io.services.weather import WEATHER
from .study_land import GAUGE_MARGIN, MARGIN

_USUAL_YEARS = 30
_POINTS_TO_A_DEGREE = 10


@dataclass(frozen=True)
class PlannedPart:
    """The terrain, the weather or the gauges. Without `services`, nothing is downloaded."""

    part: str
    services: list[Service]
    size: str


def study_years(first: int | None = None, last: int | None = None) -> tuple[int, int]:
    """By default the last 30 whole years."""
    last = max(date.today().year - 1, first or 0) if last is None else last
    return (last + 1 - _USUAL_YEARS if first is None else first), last


def plan(
    longitude: float, latitude: float, weather: str = "power", with_gauges: bool = True
) -> list[PlannedPart]:
    """The sizes are for a small basin, as the true one is not known before the download."""
    point: Bounds = (longitude, latitude, longitude, latitude)
    agencies = gauges.services_in(widened(point, GAUGE_MARGIN)) if with_gauges else []
    bounds, years = widened(point, GAUGE_MARGIN if agencies else MARGIN), study_years()
    regions = hydrosheds.regions_in(point)
    size = f"about {hydrosheds.megabytes(regions[:1])} MB, once" if regions else ""
    parts = [PlannedPart("terrain", [HYDROSHEDS] if regions else [], size)]
    if source := WEATHER.get(weather):
        points = degree_grid(bounds, _POINTS_TO_A_DEGREE).centres()
        _, weather_bytes = source.cost(source.cells(*points.T), years)
        parts.append(PlannedPart("weather", [source.service], f"about {_mb(weather_bytes)}"))
    else:
        parts.append(PlannedPart("weather", [], ""))
    size = f"up to {_mb(gauges.download_bytes(gauges.MOST_GAUGES, years))}" if agencies else ""
    return [*parts, PlannedPart("gauges", agencies, size)]


def _mb(count: float) -> str:
    return f"{np.ceil(count / 1e6):.0f} MB"
