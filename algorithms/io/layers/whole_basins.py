"""Makes whole basins of gauged polygons that are only the pieces between gauges."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry

from ....core import Outline
from ....core.geometry.nesting import LinkedPieces, pieces_by_area, pieces_by_flow
from ....core.geometry.outline import areas, centroids, hole_flags
from ....core.support.arrays import Array
from ..crs import Frame
from ..geometry import as_geometry, as_outline
from ..log import Log, counted, listed
from ..names import simplified
from ..units import AREA_UNITS
from .catchments import assembled, linked_pieces, warn_of_catchments, warn_of_short_basins
from .links import LinkedCatchments
from .records import LayerRecords

_AREA_NAME = re.compile(
    r"area|fl(a|ae)che|superfic|surf|oppervl|drain|catchm|km2|sqkm|sqmi|^(ezg|aeo|da$|aire)"
)
_REMEDY = "Give the whole area upstream of each gauge, as 'Delineate basins' draws it."


@dataclass(frozen=True, eq=False)
class WholeBasins:
    """Outlines by row, and each record's drainage area.

    A piece that could not be made whole keeps its outline, and has its stated area if it has one.
    """

    outlines: dict[int, Outline]
    area_km2: Array


def drawn_areas(records: LayerRecords, outlines: dict[int, Outline], frame: Frame) -> Array:
    """The km² that each record's polygon covers on the ground; NaN where it has none."""
    area_km2 = np.full(len(records), np.nan)
    shapes = list(outlines.values())
    area_km2[list(outlines)] = areas(shapes) * frame.ground_area(centroids(shapes)) / 1e6
    return area_km2


def stated_areas(records: LayerRecords) -> dict[str, Array]:
    """The values of each field whose name suggests an area, in whatever unit."""
    fields = [name for name in records.fields.names() if _AREA_NAME.search(simplified(name))]
    return {field: records.clues(field) for field in fields}


def whole_basins(
    records: LayerRecords,
    outlines: dict[int, Outline],
    area_km2: Array,
    log: Log,
    *,
    stated: dict[str, Array],
    flows: Array | None = None,
) -> WholeBasins:
    """The gauged basins, assembled from their pieces where need be; every piece gets a warning.

    `area_km2` holds the polygons' areas, `stated` the fields that may hold drainage areas, and
    `flows` the mean flows. Each array has a value for every record. Records that were left out
    still count as land upstream.
    """
    rows = np.array(list(outlines), dtype=np.intp)
    shapes, drawn_km2 = list(outlines.values()), area_km2[rows]
    if catchments := linked_pieces(records, outlines):
        return _along_links(records, catchments, outlines, area_km2, log)
    if len(rows) < 2 or records.find("hybas_id"):  # Without links, the pieces upstream are absent.
        warn_of_catchments(records, outlines, area_km2, log)
        return WholeBasins(outlines, area_km2)
    for field, values in stated.items():
        stated_km2 = _as_drainage_km2(values[rows], drawn_km2)
        pieces = pieces_by_area(shapes, drawn_km2, stated_km2)
        if not (pieces.basins or pieces.unsettled):
            continue
        _warn_of_pieces(records, rows.tolist(), pieces, field, log)
        whole = WholeBasins(dict(outlines), area_km2.copy())
        for piece, members in pieces.basins.items():
            log.check()
            outline = _union([shapes[member] for member in members])
            whole.outlines[int(rows[piece])] = outline
            km2_per_map_area = drawn_km2[members].sum() / sum(shapes[m].area for m in members)
            whole.area_km2[rows[piece]] = outline.area * km2_per_map_area
        whole.area_km2[rows[pieces.unsettled]] = stated_km2[pieces.unsettled]
        return whole
    if flows is not None and len(too_wet := pieces_by_flow(shapes, drawn_km2, flows[rows])):
        log.warn(
            f"The polygons of '{records.name}' look like the pieces between gauges, not whole "
            f"basins: the flow of {listed(records.labels(rows[too_wet]))} is far too large for "
            f"the polygon, unless its neighbours drain into it. {_REMEDY} Or add each gauge's "
            "drainage area as area_km2, so that the basins can be assembled."
        )
    warn_of_catchments(records, outlines, area_km2, log)
    return WholeBasins(outlines, area_km2)


def _along_links(
    records: LayerRecords,
    catchments: LinkedCatchments,
    outlines: dict[int, Outline],
    area_km2: Array,
    log: Log,
) -> WholeBasins:
    """The basins of pieces whose fields say which drains to which."""
    shapes = {row: as_geometry(outline) for row, outline in outlines.items()}
    has_inflow = np.isin(catchments.nodes, catchments.links.pairs()[:, 0])
    rows = np.intersect1d(np.flatnonzero(has_inflow), list(outlines))
    whole = WholeBasins(dict(outlines), area_km2.copy())
    basins, whole.area_km2[rows] = assembled(
        catchments, shapes, area_km2, rows, lambda _: log.check()
    )
    for row, basin in zip(rows.tolist(), basins):
        log.check()
        whole.outlines[row] = as_outline(basin) or outlines[row]
    log.warn(
        f"The polygons of '{records.name}' are pieces that each drain to the next, as "
        f"{catchments.fields} show. {counted(len(rows), 'whole basin was', 'whole basins were')} "
        f"assembled from the pieces upstream: {listed(records.labels(rows))}. Their fields are "
        "taken to describe the whole basin."
    )
    warn_of_short_basins(records, whole.area_km2, "Add the catchments upstream of them.", log)
    return whole


def _as_drainage_km2(stated: Array, drawn_km2: Array) -> Array:
    """A field in km², by the unit in which headwater polygons match it; NaN if there is none."""
    best, most_matches = np.full(len(stated), np.nan), 0
    for unit in AREA_UNITS:
        ratios = (stated * unit.factor / drawn_km2)[stated > 0]
        matches = int((np.abs(ratios - 1) < 0.1).sum())
        smaller_than_polygon = (ratios < 0.8).sum()
        if matches > max(most_matches, 2 * smaller_than_polygon):
            best, most_matches = np.where(stated > 0, stated * unit.factor, np.nan), matches
    return best


def _union(pieces: Sequence[Outline]) -> Outline:
    whole = QgsGeometry.unaryUnion([as_geometry(piece) for piece in pieces])
    # Where GEOS fails to dissolve them, the pieces side by side cover the same land.
    return as_outline(whole) or _side_by_side(pieces)


def _side_by_side(pieces: Sequence[Outline]) -> Outline:
    rings = [pair for piece in pieces for pair in zip(piece.rings, hole_flags(piece))]
    shells = [ring for ring, is_hole in rings if not is_hole]
    return Outline(shells, [ring for ring, is_hole in rings if is_hole])


def _warn_of_pieces(
    records: LayerRecords, rows: list[int], pieces: LinkedPieces, field: str, log: Log
) -> None:
    def named(indices: Sequence[int]) -> str:
        return listed(records.labels(np.array(sorted(rows[index] for index in indices))))

    if pieces.basins:
        log.warn(
            f"The polygons of '{records.name}' are the pieces between gauges, as '{field}' shows. "
            f"{counted(len(pieces.basins), 'whole basin was', 'whole basins were')} assembled from "
            f"the pieces upstream: {named(list(pieces.basins))}. Their fields are taken to "
            "describe the whole basin."
        )
    if pieces.unsettled:
        log.warn(
            f"In '{records.name}', "
            f"{counted(len(pieces.unsettled), 'polygon looks', 'polygons look')} like the pieces "
            f"between gauges, not whole basins, and '{field}' does not settle which pieces lie "
            f"upstream: {named(pieces.unsettled)}. They are used as drawn, which may spoil the "
            f"estimates near them. {_REMEDY}"
        )
