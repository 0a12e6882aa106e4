"""Where kriging extrapolates: the targets and the cells that lie beyond the samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.geostat import Extrapolation, beyond_points, beyond_range
from ...core.scores import filled
from ...core.support import Array
from ..io.rasters.grids import OutputGrid
from .samples import Samples

_MOST_CHECKED_ALONG_A_SIDE = 150


@dataclass(frozen=True, eq=False)
class BeyondCells:
    """A coarse copy of the grid: 1 where the surface is an extrapolation, NaN outside the mask."""

    marks: Array

    def summary(self) -> str:
        """A sentence for the log and the report. Empty if under 1 % of the surface is marked."""
        share = np.nansum(self.marks) / max(np.isfinite(self.marks).sum(), 1)
        if share < 0.01:
            return ""
        return (
            f"About {100 * share:.0f} % of the surface is an extrapolation beyond the gauges, and "
            "may be off by more than its standard error says."
        )


def beyond_samples(samples: Samples, points: Array) -> Extrapolation:
    """The points that lie beyond the samples in "space", or in the values of the "drift"."""
    reasons = {"space": beyond_points(samples.points, points)}
    if samples.rasters:
        reasons["drift"] = beyond_range(samples.drift, samples.drift_at(points))
    return Extrapolation(reasons)


def beyond_cells(samples: Samples, output_grid: OutputGrid) -> BeyondCells:
    grid = output_grid.grid
    stride = max(grid.shape) // _MOST_CHECKED_ALONG_A_SIDE + 1
    mask = output_grid.mask[::stride, ::stride]
    rows, columns = np.nonzero(mask)
    centres = grid.centres((rows * grid.columns + columns) * stride)
    return BeyondCells(filled(beyond_samples(samples, centres).marked.astype(float), mask))
