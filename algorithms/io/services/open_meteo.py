"""Open-Meteo: daily weather of the ERA5 cells, one cell to a request."""

from __future__ import annotations

from datetime import date
from typing import Any

_NAMES = ("precipitation_sum", "temperature_2m_mean")


def url(longitude: float, latitude: float, first: date, last: date) -> str:
    """One model, since the default changes in 2017. The cell's own height, since we lapse later."""
    return (
        f"archive?latitude={latitude:g}&longitude={longitude:g}&start_date={first}&end_date={last}"
        f"&daily={','.join(_NAMES)}&timezone=auto&models=era5&elevation=nan&cell_selection=nearest"
    )


def days_in(answer: Any) -> int:
    return min(len(answer["daily"][name]) for name in ("time", *_NAMES))


def elevation_m(answer: Any) -> float:
    return float(answer["elevation"])


def most_free_cells(days: int) -> int:
    """What a day's 10,000 free calls give. A call is two weeks of ten variables."""
    return int(10_000 / max(1.0, days / 14 * len(_NAMES) / 10))
