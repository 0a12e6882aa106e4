"""A DEM or a grid of flow directions, with the drainage that follows from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core import Drainage, InputError
from ....core.geometry.sphere import metres_per_degree
from ....core.support.arrays import Array
from ....core.support.progress import Progress
from ....core.terrain.directions import Directions, read_directions
from ....core.terrain.drainage import directed_drainage
from ..log import Log, blaming, counted, listed
from ..settings import Setting
from ..units import metres_in
from .grids import check_size
from .raster import Raster

_SCHEME_NAMES = {
    "esri": "ESRI (HydroSHEDS, MERIT)",
    "whitebox": "Whitebox",
    "taudem": "TauDEM",
    "grass": "GRASS",
    "pcraster": "PCRaster",
    "saga": "SAGA",
    "invest": "InVEST",
    "agnps": "AGNPS",
    "richdem": "RichDEM",
    "saga-channels": "SAGA's channel",
}
_MANY_SINKS = 0.01


@dataclass(frozen=True, eq=False)
class Terrain:
    """A raster and its drainage. `widths` and `heights` are each row's cell sizes, in metres."""

    raster: Raster
    widths: Array
    heights: Array
    drainage: Drainage

    @property
    def cell_km2(self) -> float:
        return float(np.mean(self.widths * self.heights)) / 1e6


def terrain_from_dem(raster: Raster, progress: Progress) -> Terrain:
    widths, heights = _cell_sizes(raster)
    elevation = raster.read()
    elevation *= metres_in(raster.unit, raster.name)
    with blaming(raster.name):
        drainage = Drainage(elevation, widths, heights, progress=progress)
    return Terrain(raster, widths, heights, drainage)


def terrain_from_directions(raster: Raster, codes: Setting, log: Log) -> Terrain:
    """`codes` names the scheme, or is empty or `auto` to have it recognised."""
    widths, heights = _cell_sizes(raster)
    if not raster.is_upright:
        raise InputError(f"'{raster.name}' is rotated, so its codes point nowhere; use a DEM.")
    flipped = raster.placement[5] > 0, raster.placement[1] < 0
    with blaming(raster.name):
        directions = read_directions(raster.read(), codes.value or "auto", flipped, codes.name)
    _describe(directions, raster, codes, log)
    return Terrain(raster, widths, heights, directed_drainage(directions, widths, heights))


def _named(scheme: str) -> str:
    return _SCHEME_NAMES.get(scheme, f"'{scheme}' (clockwise from east)")


def _describe(directions: Directions, raster: Raster, codes: Setting, log: Log) -> None:
    name = raster.name
    log.note(
        f"'{name}' is read as {_named(directions.scheme)} flow directions; {codes.name} "
        "overrides that."
    )
    if directions.strange:
        log.warn(
            f"In '{name}', {counted(directions.strange, 'cell holds', 'cells hold')} no direction; "
            "water ends there."
        )
    if directions.sinks > _MANY_SINKS:
        is_named = codes.value not in ("", "auto")
        remedy = f"Check {codes.name}, or give" if is_named else "Fill the depressions, or give"
        log.warn(
            f"Water ends at about {directions.sinks:.0%} of the cells of '{name}', so its basins "
            f"may be far too small. {remedy} the DEM itself."
        )
    if len(directions.loops):
        places = raster.located(directions.loops[:, ::-1] + 0.5)
        log.warn(
            f"The directions of '{name}' run in {counted(len(places), 'loop')}, at "
            f"{listed([f'({x:.7g}, {y:.7g})' for x, y in places])}. Water ends there, and is "
            "missing from the rivers below; correct those cells."
        )


def _cell_sizes(raster: Raster) -> tuple[Array, Array]:
    """Also checks that the raster can be routed."""
    check_size(raster)
    raster.require_one_map()
    _, xx, xy, _, yx, yy = raster.placement
    rows, columns = raster.shape
    middles = raster.located(np.column_stack([np.full(rows, columns / 2), np.arange(rows) + 0.5]))
    if raster.crs.isGeographic():
        east, north = metres_per_degree(np.clip(middles[:, 1], -89.99, 89.99))
    else:
        metres = raster.plane.metres
        east = north = metres * np.sqrt(raster.plane.ground_area(middles * metres))
    return np.hypot(xx * east, yx * north), np.hypot(xy * east, yy * north)
