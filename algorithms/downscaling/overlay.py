"""The exact areas that any two sets of zones share."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...core import Grid, InputError
from ...core.downscaling import Pieces, aligned_shares
from ...core.geometry import areas, coverage, overlaps
from ...core.support import Progress
from .zones import CellZones, PolygonZones, Zones


def measure_pieces(source: Zones, target: Zones, progress: Progress) -> Pieces:
    """The pieces in km²: planar if both share a CRS that is true to scale, else on the ground."""
    pieces = _pieces(source, target, progress) if len(source) and len(target) else None
    if pieces is None or not len(pieces.area):
        raise InputError(
            f"Layers '{source.name}' and '{target.name}' do not overlap; check the CRS of both."
        )
    return pieces


def _pieces(source: Zones, target: Zones, progress: Progress) -> Pieces:
    if isinstance(source, PolygonZones) and isinstance(target, PolygonZones):
        shared = overlaps(source.shapes, target.shapes, progress) / 1e6
        return Pieces(shared, areas(source.shapes) / 1e6, areas(target.shapes) / 1e6)
    on_the_ground = source.crs != target.crs
    source_km2 = source.km2(on_the_ground)
    target_km2 = target.km2(on_the_ground)
    # Polygons, or else the fewer cells, are laid over the other side's grid.
    if isinstance(target, CellZones) and (
        isinstance(source, PolygonZones) or len(source) <= len(target)
    ):
        shared = _shares(source, target, progress).multiply(target_km2)
    elif isinstance(source, CellZones):
        shared = _shares(target, source, progress).multiply(source_km2).T
    return Pieces(shared, source_km2, target_km2)


def _shares(zones: Zones, cells: CellZones, progress: Progress) -> sparse.csr_matrix:
    """The share of each cell (columns) that each zone (rows) covers."""
    raster = cells.raster
    if isinstance(zones, PolygonZones):
        zone_of_footprint, footprints = raster.footprints(zones.shapes, zones.frame)
    elif zones.crs == cells.crs and raster.is_upright and zones.raster.is_upright:
        return aligned_shares(zones.upright(), cells.upright(), cells.crs.isGeographic())
    else:
        zone_of_footprint, footprints = raster.footprints(zones.outlines(), zones.raster.plane)
    shares = coverage(footprints, Grid(0, 0, 1, 1, *raster.shape), progress).tocoo()
    cell = np.minimum(np.searchsorted(cells.numbers, shares.col), len(cells) - 1)
    kept = cells.numbers[cell] == shares.col
    zone = zone_of_footprint[shares.row[kept]]
    return sparse.csr_matrix((shares.data[kept], (zone, cell[kept])), (len(zones), len(cells)))
