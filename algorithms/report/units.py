"""The units in which reports and the dock show amounts. Fields and the core are always metric."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_FOOT = 0.3048
_MILE_KM = 5280 * _FOOT / 1000
_ACRE_FOOT = 43_560 * _FOOT**3
# Like a locale, and apart for each thread, so that two runs at once do not mix.
_SYSTEM = ContextVar("report_units", default="metric")


@contextmanager
def shown_in(system: str) -> Iterator[None]:
    """Within this block, amounts are shown in "metric" or in "us" units."""
    before = _SYSTEM.set(system)
    try:
        yield
    finally:
        _SYSTEM.reset(before)


@dataclass(frozen=True)
class Measure:
    """A kind of amount. Called with metric values, it gives those to show."""

    metric: str
    us: str
    us_per_metric: float

    @property
    def unit(self) -> str:
        return self.us if _SYSTEM.get() == "us" else self.metric

    def __call__(self, values: Any) -> Any:
        return values * self.us_per_metric if _SYSTEM.get() == "us" else values

    def named(self, name: str) -> str:
        """The title of an axis or a column."""
        return f"{name} ({self.unit})" if self.unit else name


FLOW = Measure("m³/s", "cfs", 1 / _FOOT**3)
AREA = Measure("km²", "mi²", 1 / _MILE_KM**2)
DISTANCE = Measure("km", "mi", 1 / _MILE_KM)
HEIGHT = Measure("m", "ft", 1 / _FOOT)
DEPTH = Measure("mm", "in", 1 / 25.4)
VOLUME = Measure("million m³", "acre-feet", 1e6 / _ACRE_FOOT)
LARGE_VOLUME = Measure("km³", "million acre-feet", 1e3 / _ACRE_FOOT)
YEARLY_DEPTH = Measure("mm/year", "in/year", DEPTH.us_per_metric)


def measure_of(unit: str) -> Measure:
    """The measure of values that come with their unit. An unknown unit is shown as it is."""
    known = (FLOW, AREA, DISTANCE, HEIGHT, DEPTH, VOLUME, LARGE_VOLUME, YEARLY_DEPTH)
    return next((own for own in known if own.metric == unit), Measure(unit, unit, 1.0))
