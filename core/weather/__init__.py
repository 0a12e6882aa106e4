"""From daily weather to runoff: the rainfall-runoff model, and the weather that drives it."""

from .daily import by_day, filled_by_month, filled_from_nearest, seem_swapped, time_of_reset
from .ensemble import LAPSE_RATE
from .runoff import usual_relief
from .stations import WeatherPlaces, from_stations
from .units import land_units

__all__ = [
    "LAPSE_RATE",
    "WeatherPlaces",
    "by_day",
    "filled_by_month",
    "filled_from_nearest",
    "from_stations",
    "land_units",
    "seem_swapped",
    "time_of_reset",
    "usual_relief",
]
