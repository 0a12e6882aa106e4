"""Whole basins from catchments that each drain to the next, and the signs of such pieces."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from qgis.core import QgsGeometry

from ....core import InputError, Outline
from ....core.support.arrays import Array, Indices
from ....core.support.progress import Progress
from ..geometry import as_geometry
from ..log import Log, counted, listed
from ..settings import Setting
from .links import LinkedCatchments, has_links, read_catchments
from .records import LayerRecords

_UPSTREAM_AREAS = ("up_area", "uparea", "totdasqkm", "upland_skm", "tot_drainage_areasqkm")
_PIECE_FIELDS = (
    ("featureid", "areasqkm"),
    ("nhdplusid", "areasqkm"),
    ("divide_id", "areasqkm"),
    ("comid", "unitarea"),
)
"""The id and the own area of the catchments that NHDPlus and MERIT-Basins publish without links."""

_SHORT = 0.8
"""A polygon with less than this share of its published upstream area lacks land."""

_REMEDY = "'Delineate basins' makes whole basins of them, given all as 'Catchments'."


def assembled(
    catchments: LinkedCatchments,
    shapes: Mapping[int, QgsGeometry],
    area_km2: Array,
    rows: Indices,
    progress: Progress,
) -> tuple[list[QgsGeometry], Array]:
    """The whole basin that ends with each of the rows, and its km². `shapes` are by row."""
    catchments.require_sound()
    rows_of = catchments.rows_by_node(list(shapes))
    outlets = catchments.nodes[rows]
    count = len(np.unique(outlets))
    whole: dict[int, tuple[QgsGeometry, float]] = {}
    for outlet, nodes, basins in catchments.links.assembly(outlets):
        progress(len(whole) / count)
        parts = [(shapes[row], area_km2[row]) for node in nodes for row in rows_of.get(node, ())]
        parts += [whole[basin] for basin in basins]
        pieces = [shape for shape, _ in parts]
        union = QgsGeometry.unaryUnion(pieces)
        if union.isEmpty():  # Where GEOS fails, the pieces side by side cover the same land.
            union = QgsGeometry.collectGeometry(pieces)
        union.convertToMultiType()
        # The basins of two branches of one river overlap, so their areas do not simply add up.
        share = union.area() / sum(piece.area() for piece in pieces)
        whole[outlet] = union, share * sum(km2 for _, km2 in parts)
    return [whole[node][0] for node in outlets], np.array([whole[node][1] for node in outlets])


def linked_pieces(records: LayerRecords, outlines: dict[int, Outline]) -> LinkedCatchments | None:
    """The layer's own links, if they join polygons that lie side by side and are not nested."""
    if len(outlines) < 2 or not has_links(records):
        return None
    try:
        catchments = read_catchments(records, None, Setting(), Setting())
    except InputError:  # Nobody asked for these fields, and they may mean something else.
        return None
    pairs = [pair for pair in catchments.links.pairs().tolist() if set(pair) <= outlines.keys()]
    sample = pairs[:: len(pairs) // 30 + 1]
    beside = 0
    for pair in sample:
        lower, upper = (as_geometry(outlines[row]) for row in pair)
        is_near = lower.distance(upper) < 0.05 * np.sqrt(upper.area())
        beside += is_near and lower.intersection(upper).area() < upper.area() / 2
    return catchments if beside > len(sample) / 2 else None


def warn_of_short_basins(records: LayerRecords, area_km2: Array, remedy: str, log: Log) -> bool:
    """Names the polygons that are far smaller than the upstream area that their maker states."""
    field = records.find(*_UPSTREAM_AREAS)
    if field is None:
        return False
    short = records.kept & (area_km2 < _SHORT * records.clues(field))
    if short[records.kept].all() and not records.find("hybas_id", "comid", "featureid"):
        return False  # The field of an unknown maker may be in another unit.
    if short.any():
        log.warn(
            f"'{records.name}' has pieces, not whole basins: "
            f"{counted(short.sum(), 'polygon covers', 'polygons cover')} far less than the stated "
            f"'{field}' ({listed(records.labels(short))}). {remedy}"
        )
    return bool(short.any())


def warn_of_catchments(
    records: LayerRecords, outlines: dict[int, Outline], area_km2: Array, log: Log
) -> None:
    """Says so if the polygons are the pieces of a network, and are used as they are drawn."""
    remedy = f"Each is used as drawn, without the land upstream. {_REMEDY}"
    if not outlines or warn_of_short_basins(records, area_km2, remedy, log):
        return
    if catchments := linked_pieces(records, outlines):
        evidence: str | None = catchments.fields
    else:
        evidence = _fields_of_pieces(records, area_km2)
    if evidence:
        log.warn(
            f"The polygons of '{records.name}' are pieces that each drain to the next, not whole "
            f"basins, as {evidence} show. {remedy}"
        )


def _fields_of_pieces(records: LayerRecords, area_km2: Array) -> str | None:
    if records.find(*_UPSTREAM_AREAS):
        return None
    for id_name, area_name in _PIECE_FIELDS:
        if (id_field := records.find(id_name)) and (field := records.find(area_name)):
            own_area_fits = np.abs(records.clues(field) - area_km2) < 0.1 * area_km2
            if own_area_fits.mean() > 0.8:
                return f"'{id_field}' and '{field}'"
    return None
