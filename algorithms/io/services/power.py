"""NASA POWER: daily weather of the MERRA-2 cells, one cell to a request."""

from __future__ import annotations

from datetime import date
from typing import Any


def url(longitude: float, latitude: float, first: date, last: date) -> str:
    """Days are in local solar time, as those of gauges are."""
    return (
        f"point?parameters=T2M,PRECTOTCORR&community=AG&latitude={latitude:g}"
        f"&longitude={longitude:g}&start={first:%Y%m%d}&end={last:%Y%m%d}"
        "&format=JSON&time-standard=LST"
    )


def days_in(answer: Any) -> int:
    """The days with both quantities. A success may omit one."""
    return min(len(answer["properties"]["parameter"][name]) for name in ("T2M", "PRECTOTCORR"))


def elevation_m(answer: Any) -> float:
    return float(answer["geometry"]["coordinates"][2])
