"""Where water flows on a DEM, without a loop over cells."""

from .drainage import reaches_edge
from .outlets import snapped_outlets, usual_snapping_radius
from .streams import cells_draining, usual_stream_area

__all__ = [
    "cells_draining",
    "reaches_edge",
    "snapped_outlets",
    "usual_snapping_radius",
    "usual_stream_area",
]
