"""QGIS geometries to coordinates and back."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsWkbTypes,
)

from ...core import Outline
from ...core.geometry.outline import hole_flags
from ...core.support.arrays import Array, Mask
from .crs import Crs
from .gdal_errors import gdal_checked

_POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry

Polygon = list[Array]
"""A shell, then its holes."""


def polygons_of(geometry: QgsGeometry) -> tuple[list[Polygon], bool]:
    """The valid, flat, straight-edged polygons in a geometry, and whether it needed repair."""
    if geometry.isNull() or geometry.isEmpty():
        return [], False
    flat = _flattened(geometry)
    repaired = not flat.isGeosValid()
    if repaired:
        # Repairing parts that overlap as one would cut the overlap out.
        pieces = [piece.makeValid() for piece in flat.asGeometryCollection()]
        flat = pieces[0] if len(pieces) == 1 else QgsGeometry.unaryUnion(pieces)
    polygons = [list(_rings(bytes(piece.asWkb()))) for piece in _polygon_pieces(flat)]
    return [rings for rings in polygons if rings], repaired


def lines_of(geometry: QgsGeometry) -> list[Array]:
    if geometry.isNull() or geometry.isEmpty():
        return []
    pieces = _flattened(geometry).asGeometryCollection()
    return [np.frombuffer(bytes(p.asWkb()), "<f8", offset=9).reshape(-1, 2) for p in pieces]


def point_of(geometry: QgsGeometry) -> tuple[float, float]:
    """A point, or the centroid of anything else; NaN if there is nothing."""
    if geometry.isNull() or geometry.isEmpty():
        return np.nan, np.nan
    single = QgsWkbTypes.flatType(geometry.wkbType()) == QgsWkbTypes.Type.Point
    point = geometry.constGet() if single else geometry.constGet().centroid()
    return point.x(), point.y()


def point_geometry(point: Array) -> QgsGeometry:
    if not np.isfinite(point).all():
        return QgsGeometry()
    return from_wkb(struct.pack("<BIdd", 1, 1, *point))


def line_geometry(vertices: Array) -> QgsGeometry:
    return from_wkb(struct.pack("<BII", 1, 2, len(vertices)) + vertices.astype("<f8").tobytes())


def as_geometry(outline: Outline) -> QgsGeometry:
    def filled(rings: Sequence[Array]) -> list[QgsGeometry]:
        wkb = (
            struct.pack("<BIII", 1, 3, 1, len(ring)) + ring.astype("<f8").tobytes()
            for ring in rings
        )
        return [from_wkb(polygon).makeValid() for polygon in wkb]

    shapes = filled(outline.rings)
    holes = {id(shape) for shape, is_hole in zip(shapes, hole_flags(outline)) if is_hole}
    if not holes:
        return QgsGeometry.unaryUnion(shapes)
    # From the largest ring down, so that an island in a lake is put back after the lake is cut.
    shapes.sort(key=lambda shape: -shape.area())
    whole = shapes[0]
    for is_hole, run in groupby(shapes[1:], lambda shape: id(shape) in holes):
        together = QgsGeometry.unaryUnion(list(run))
        whole = whole.difference(together) if is_hole else whole.combine(together)
    return whole


def as_outline(geometry: QgsGeometry) -> Outline | None:
    """None for what has no area."""
    polygons, _ = polygons_of(geometry)
    return outline_of(polygons) if polygons and geometry.area() > 1e-6 else None


def outline_of(polygons: Sequence[Polygon]) -> Outline:
    return Outline(
        [rings[0] for rings in polygons], [ring for rings in polygons for ring in rings[1:]]
    )


def distances(geometry: QgsGeometry, points: Array) -> Array:
    engine = QgsGeometry.createGeometryEngine(geometry.constGet())
    engine.prepareGeometry()
    shapes = [point_geometry(point) for point in points]
    return np.array(
        [0.0 if engine.intersects(s.constGet()) else engine.distance(s.constGet()) for s in shapes]
    )


def cells_geometry(
    inside: Mask, window: tuple[slice, slice], placement: Sequence[float]
) -> QgsGeometry:
    """The multipolygon of the cells inside, in a window of a raster with this placement."""
    west, north = gdal.ApplyGeoTransform(placement, float(window[1].start), float(window[0].start))
    with gdal_checked():
        raster = gdal.GetDriverByName("MEM").Create("", *inside.shape[::-1], 1, gdal.GDT_Byte)
        raster.SetGeoTransform((west, *placement[1:3], north, *placement[4:]))
        band = raster.GetRasterBand(1)
        band.WriteRaster(0, 0, *inside.shape[::-1], inside.astype(np.uint8).tobytes())
        store = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
        layer = store.CreateLayer("cells")
        gdal.Polygonize(band, band, layer, -1)
        pieces = [from_wkb(bytes(feature.GetGeometryRef().ExportToWkb())) for feature in layer]
    whole = QgsGeometry.collectGeometry(pieces)
    whole = whole if whole.isGeosValid() else whole.makeValid()
    whole.convertToMultiType()
    return whole


def reprojected(
    geometry: QgsGeometry, source: Crs, target: Crs, context: QgsCoordinateTransformContext
) -> QgsGeometry:
    if source != target and source.isValid() and target.isValid():
        geometry.transform(QgsCoordinateTransform(source, target, context))
    return geometry


def from_wkb(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _flattened(geometry: QgsGeometry) -> QgsGeometry:
    flat = QgsGeometry(geometry.constGet().segmentize())
    flat.get().dropZValue()
    flat.get().dropMValue()
    return flat


def _polygon_pieces(geometry: QgsGeometry) -> Iterator[QgsGeometry]:
    for piece in geometry.asGeometryCollection():
        if piece.isMultipart():
            yield from _polygon_pieces(piece)
        elif piece.type() == _POLYGON and piece.area() > 0:
            yield piece


def _rings(wkb: bytes) -> Iterator[Array]:
    offset = 9
    for _ in range(struct.unpack_from("<I", wkb, 5)[0]):
        (count,) = struct.unpack_from("<I", wkb, offset)
        yield np.frombuffer(wkb, "<f8", 2 * count, offset + 4).reshape(-1, 2)
        offset += 4 + 16 * count
