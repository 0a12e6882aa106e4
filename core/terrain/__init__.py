"""Where water flows on a DEM or a grid of directions, without a loop over cells."""

from .catchments import CatchmentLinks
from .directions import Directions, read_directions
from .drainage import directed_drainage, esri_directions, reaches_edge
from .outlets import (
    AREA_TOLERANCE,
    Snapping,
    Surroundings,
    are_local_areas,
    cells_draining,
    on_wrong_river,
    usual_river_area,
    usual_snapping_radius,
    usual_stream_area,
)

__all__ = [
    "AREA_TOLERANCE",
    "CatchmentLinks",
    "Directions",
    "Snapping",
    "Surroundings",
    "are_local_areas",
    "cells_draining",
    "directed_drainage",
    "esri_directions",
    "on_wrong_river",
    "reaches_edge",
    "read_directions",
    "usual_river_area",
    "usual_snapping_radius",
    "usual_stream_area",
]
