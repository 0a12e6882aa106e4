"""A layer of basins, with their outlines and areas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core import Outline
from ....core.support.arrays import Array
from ..crs import Frame
from ..log import Log
from .records import LayerRecords
from .stated_areas import field_km2, field_of_areas
from .whole_basins import drawn_areas


@dataclass(frozen=True, eq=False)
class BasinLayer:
    """A layer of basins while it is being read, when records may still be left out.

    `outlines` are by row and lie in the working plane, `frame`. A table has neither.
    `area_km2` has a value for every record, and is NaN where the area is not known.
    """

    records: LayerRecords
    frame: Frame | None
    outlines: dict[int, Outline]
    area_km2: Array

    def kept_outlines(self) -> list[Outline]:
        if self.frame is None:
            return []
        return [self.outlines[row] for row in self.records.rows]


def basin_layer(records: LayerRecords, frame: Frame | None, log: Log) -> BasinLayer:
    """The records with their outlines and areas. A table's areas come from its area field."""
    if frame is None:
        field = field_of_areas(records)
        area_km2 = field_km2(records, field, log) if field else np.full(len(records), np.nan)
        return BasinLayer(records, None, {}, area_km2)
    outlines = records.outlines(frame)
    return BasinLayer(records, frame, outlines, drawn_areas(records, outlines, frame))
