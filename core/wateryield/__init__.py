"""Water yield from monthly runoff depths, after Statistics Canada (Bemrose et al., 2009)."""

from .account import Account, Surface
from .inputs import Depths, Zone, gather
from .layout import ZoneCells, cells_of_pieces
from .model import YieldModel
from .stability import Stability, best_year, drop_stations
from .validation import Predictions, left_out_predictions, withheld_predictions
from .variograms import station_survey

__all__ = [
    "Account",
    "Depths",
    "Predictions",
    "Stability",
    "Surface",
    "YieldModel",
    "Zone",
    "ZoneCells",
    "best_year",
    "cells_of_pieces",
    "drop_stations",
    "gather",
    "left_out_predictions",
    "station_survey",
    "withheld_predictions",
]
