"""Points of a layer, placed on the rivers of a terrain."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ....core import InputError
from ....core.rivers.placing import PlacedGauges
from ....core.support.arrays import Array
from ....core.terrain.outlets import (
    AREA_TOLERANCE,
    Snapping,
    Surroundings,
    are_local_areas,
    on_wrong_river,
    usual_snapping_radius,
)
from ..log import Log, listed
from ..rasters.dem import Terrain
from ..settings import Setting
from .records import LayerRecords
from .stated_areas import Measured, area_fields, areas_in_km2, usual_area_field


def place_outlets(
    outlets: LayerRecords, terrain: Terrain, area_field: Setting, radius: float | None, log: Log
) -> tuple[PlacedGauges, Array]:
    """Every record on a stream, and its stated km². One outside the terrain is left out.

    The `radius` is in metres.
    """
    raster = terrain.raster
    radius = usual_snapping_radius(terrain.cell_km2) if radius is None else radius
    snapping = Snapping(terrain.drainage.upstream_area(), terrain.widths, terrain.heights, radius)
    points, rows = outlets.points(raster.plane), outlets.rows
    positions, cells = np.full((len(outlets), 2), np.nan), np.full((len(outlets), 2), -1)
    positions[rows] = raster.pixels(points[rows], raster.plane)
    stated_km2 = areas_on_grid(outlets, area_field, map(snapping.around, positions[rows]), log)
    cells[rows] = snapping.outlets(positions[rows], stated_km2[rows])
    if (cells < 0).all():
        raise InputError(
            f"No outlet of '{outlets.name}' lies on '{raster.name}'; check the CRS of both."
        )
    outlets.leave_out(cells[:, 0] < 0, f"it lies outside '{raster.name}'")
    return PlacedGauges(snapping, positions, cells, stated_km2 > 0), stated_km2


def areas_on_grid(
    outlets: LayerRecords, asked: Setting, places: Iterable[Surroundings], log: Log
) -> Array:
    """`drainage_areas` for records on a grid. `places` are the surroundings of the kept ones."""
    if not asked.value and not area_fields(outlets):  # Many sites are spared the search.
        return np.full(len(outlets), np.nan)
    rows, around = outlets.rows, list(places)
    measured = {row: near.km2[near.is_channel | near.is_under] for row, near in zip(rows, around)}
    return drainage_areas(
        outlets, asked, measured, lambda km2: are_local_areas(around, km2[rows]), log
    )


def drainage_areas(
    outlets: LayerRecords,
    asked: Setting,
    measured: Measured,
    are_local: Callable[[Array], bool],
    log: Log,
) -> Array:
    """Each record's stated km², or NaN. A field that was not asked for must hold drainage areas.

    `are_local` says whether some km² are too small for the rivers at the records.
    """
    unknown = np.full(len(outlets), np.nan)
    field = outlets.named(asked.value) if asked.value else usual_area_field(outlets, measured)
    if field is None:
        return unknown
    stated = areas_in_km2(outlets, field, measured, log, is_chosen=bool(asked.value))
    if not asked.value and (outlets.has_polygons or are_local(stated)):
        log.note(
            f"'{field}' of '{outlets.name}' does not hold the areas of the rivers there, and is "
            f"not used; {asked.name} overrides that."
        )
        return unknown
    outlets.tell_of_default(asked, field)
    return stated


def leave_out_wrong_rivers(outlets: LayerRecords, drawn_km2: Array, stated_km2: Array) -> None:
    """The areas are those of every record."""
    outlets.leave_out(
        on_wrong_river(drawn_km2, stated_km2),
        "its basin is under half or over twice its stated area, so it snapped to the wrong river "
        "or the grid cuts its basin",
    )


def warn_of_missed_areas(
    outlets: LayerRecords, drawn_km2: Array, stated_km2: Array, log: Log
) -> None:
    """Names the basins that miss their stated area. The areas are those of the kept records."""
    missed = np.abs(drawn_km2 - stated_km2) > AREA_TOLERANCE * stated_km2
    if missed.any():
        outlets.doubt(outlets.rows[missed], "its basin misses its stated area by over 10 %")
        labels = outlets.labels(outlets.rows[missed])
        misses = [
            f"{label} ({drawn:,.1f} km² for {stated:,.1f})"
            for label, drawn, stated in zip(labels, drawn_km2[missed], stated_km2[missed])
        ]
        log.warn(
            f"These basins miss their stated area by over 10 %: {listed(misses, 30)}. Move the "
            "points onto their rivers, or raise SNAP."
        )


def warn_of_cut_basins(labels: list[str], grid: str, log: Log) -> None:
    if labels:
        log.doubt(
            f"The basin of {listed(labels)} reaches the edge of '{grid}', and may go on beyond it."
        )
