"""Water yield from monthly runoff depths, after Statistics Canada (Bemrose et al., 2009)."""

from .account import Account
from .inputs import Depths, Zone, gather
from .layout import ZoneCells
from .model import Checks, YieldModel, compared, nearest_zone
from .stability import Stability, best_year, drop_stations
from .variograms import ENOUGH_STATIONS, survey_of

__all__ = [
    "ENOUGH_STATIONS",
    "Account",
    "Checks",
    "Depths",
    "Stability",
    "YieldModel",
    "Zone",
    "ZoneCells",
    "best_year",
    "compared",
    "drop_stations",
    "gather",
    "nearest_zone",
    "survey_of",
]
