"""Where water flows on a DEM, without a loop over cells."""

from .drainage import reaches_edge
from .outlets import snapped_outlet, usual_stream_area

__all__ = ["reaches_edge", "snapped_outlet", "usual_stream_area"]
