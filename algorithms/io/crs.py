"""The plane that a computation runs in. Its coordinates are always metres."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import qgis.core as qgs
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Crs

from ...core import Grid, InputError
from ...core.geometry.grid import bilinear, bounds_of, in_cells, with_breadth
from ...core.geometry.sphere import centre_of, ground_scales
from ...core.support.arrays import Array
from .log import Log

_AREA_TOLERANCE = 0.02
_SHAPE_TOLERANCE = 0.15


def lonlat() -> Crs:
    return Crs("EPSG:4326")


@dataclass(frozen=True)
class Frame:
    """A working CRS. One that is not valid stands for plain metres."""

    crs: Crs
    context: qgs.QgsCoordinateTransformContext
    true_to_scale: bool = True

    @cached_property
    def metres(self) -> float:
        """Metres in one unit of the CRS."""
        if not self.crs.isValid():
            return 1.0
        # QGIS takes every foot as the international one; GDAL knows the survey foot too.
        return float(osr.SpatialReference(wkt(self.crs)).GetLinearUnits())

    def into(self, points: Array, crs: Crs, layer: str) -> Array:
        """Points of a layer, in this plane."""
        return reproject(points, crs, self.crs, self.context, layer) * self.metres

    def out_of(self, points: Array, crs: Crs, layer: str) -> Array:
        """Points of this plane, in a layer's CRS."""
        return reproject(points / self.metres, self.crs, crs, self.context, layer)

    def on_the_ground(self) -> Frame:
        """The same plane, with even a slight distortion of areas taken out."""
        return replace(self, true_to_scale=not self.crs.isValid() or _is_local(self.crs))

    def ground_area(self, points: Array) -> Array:
        """The area on the ground of one square metre of the plane, at each point."""
        if self.true_to_scale:
            return np.ones(len(points))
        if len(points) <= 2000:
            return _scales(self, points).prod(axis=1)
        # The distortion changes smoothly, so it is measured on a lattice and interpolated.
        west, south, east, north = with_breadth(bounds_of(points))
        width, height = (east - west) / 40, (north - south) / 40
        lattice = Grid(west - width / 2, north + height / 2, width, height, 41, 41)
        areas = _scales(self, lattice.centres()).prod(axis=1).reshape(lattice.shape)
        return bilinear(areas, in_cells(lattice, points))


def choose_frame(
    crs: Crs,
    points: Array,
    layer: str,
    asked: Crs | None,
    context: qgs.QgsCoordinateTransformContext,
    log: Log,
) -> Frame:
    """The plane to work in for a layer with these points: the `asked` CRS, or a suitable one."""
    if asked is not None:
        frame = Frame(asked, context)
        if not _is_true_to_scale(frame, frame.into(points, crs, layer)):
            frame = Frame(asked, context, true_to_scale=False)
            log.warn(f"{_name(asked)} distorts distances here; an equal-area CRS would be better.")
        log.note(f"Working in {_name(asked)}, as asked.")
        return frame
    frame = frame_for(crs, points, context, layer)
    if frame.crs == crs:
        log.note(f"Working in the CRS of '{layer}', {_name(crs)}.")
    else:
        log.note(
            f"'{layer}' is in {_name(crs)}, which is not true to scale. Working in an equal-area "
            f"projection centred on the data: {frame.crs.toProj()}"
        )
    return frame


def frame_for(
    crs: Crs, points: Array, context: qgs.QgsCoordinateTransformContext, layer: str
) -> Frame:
    """The layer's own CRS if it is true to scale, else an equal-area one centred on the points."""
    own = Frame(crs, context)
    if not crs.isGeographic() and _is_true_to_scale(own, points * own.metres):
        return own
    if crs.isGeographic() and not plainly_degrees(points):
        raise InputError(
            f"Layer '{layer}' is said to be in degrees, but its coordinates are too large for "
            "that; assign its true CRS."
        )
    longitude, latitude = centre_of(reproject(points, crs, lonlat(), context, layer))
    centred = f"+proj=laea +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m"
    return Frame(Crs.fromProj(centred), context)


def own_plane(crs: Crs, points: Array, context: qgs.QgsCoordinateTransformContext) -> Frame:
    """A layer's own coordinates as a frame, to carry them into other CRSs; degrees stay degrees."""
    own = Frame(crs, context)
    return replace(
        own, true_to_scale=crs.isGeographic() or _is_true_to_scale(own, points * own.metres)
    )


def plainly_degrees(points: Array) -> bool:
    west, south, east, north = bounds_of(points)
    return west >= -360.01 and east <= 360.01 and south >= -90.01 and north <= 90.01


def assumed_crs(crs: Crs, points: Array, layer: str, log: Log) -> Crs:
    """The layer's CRS; without one, degrees if the coordinates plainly are, else plain metres."""
    if crs.isValid() or not len(points):
        return crs
    degrees = plainly_degrees(points)
    taken = "longitude and latitude" if degrees else "metres, in the working CRS"
    log.warn(f"'{layer}' has no CRS; its coordinates are taken as {taken}. Assign one if not so.")
    return lonlat() if degrees else crs


def reproject(
    points: Array, source: Crs, target: Crs, context: qgs.QgsCoordinateTransformContext, layer: str
) -> Array:
    if source == target or not len(points):
        return points
    if not (source.isValid() and target.isValid()):
        if source.isGeographic() or target.isGeographic():
            raise _untransformable(layer, source, target)
        return points
    if _is_local(source) and _is_local(target):
        return points
    transform = qgs.QgsCoordinateTransform(source, target, context)
    # As one line string, all the points cross into C++ and back in a single call.
    line = qgs.QgsGeometry()
    line.fromWkb(struct.pack("<BII", 1, 2, len(points)) + points.astype("<f8").tobytes())
    try:
        if transform.isValid() and not (_is_local(source) or _is_local(target)):
            line.transform(transform)
            moved = np.frombuffer(bytes(line.asWkb()), "<f8", offset=9).reshape(-1, 2)
            if np.isfinite(moved).all():
                return moved
    except qgs.QgsCsException as error:
        raise _untransformable(layer, source, target) from error
    raise _untransformable(layer, source, target)


def wkt(crs: Crs) -> str:
    return str(crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


def _untransformable(layer: str, source: Crs, target: Crs) -> InputError:
    return InputError(
        f"Layer '{layer}' cannot be brought from {_name(source)} into {_name(target)}; "
        "check that each layer has its true CRS."
    )


def _is_local(crs: Crs) -> bool:
    """An engineering CRS, which has no place on the globe."""
    return wkt(crs).startswith(("ENGCRS", "LOCAL_CS"))


def _name(crs: Crs) -> str:
    if not crs.isValid():
        return "plain metres"
    return str(crs.authid() or crs.description().replace("unknown", "") or "a custom CRS")


def _scales(frame: Frame, points: Array) -> Array:
    """At each point, the metres on the ground in a metre of the plane, along both main axes."""
    corners = (points[:, None] + [(0.0, 0.0), (100.0, 0.0), (0.0, 100.0)]).reshape(-1, 2)
    return ground_scales(frame.out_of(corners, lonlat(), "").reshape(-1, 3, 2)) / 100


def _is_true_to_scale(frame: Frame, points: Array) -> bool:
    if not frame.crs.isValid() or _is_local(frame.crs):
        return True
    if "+nadgrids=@null" in frame.crs.toProj() or frame.crs.projectionAcronym() == "webmerc":
        return False
    try:
        scales = _scales(frame, points[:: math.ceil(len(points) / 200)])
    except InputError:  # Off the globe, so the plane is all that there is to go by.
        return True
    return bool(
        np.abs(scales.prod(axis=1) - 1).max() <= _AREA_TOLERANCE
        and np.abs(scales - 1).max() <= _SHAPE_TOLERANCE
    )
