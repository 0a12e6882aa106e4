"""Polygons in any form that a caller may give, as outlines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Union

from numpy.typing import ArrayLike

from ..support.errors import InputError
from . import geojson
from .outline import Outline
from .overlap import overlapping

OutlineLike = Union[Outline, geojson.GeoJsonLike, ArrayLike]

OutlinesLike = Union[Iterable[OutlineLike], geojson.GeoJsonLike]
"""Several polygons: a list, or a GeoJSON collection such as a GeoDataFrame."""


def as_outlines(outlines: OutlinesLike) -> list[Outline]:
    """An outline for each polygon of a list, or for each member of a GeoJSON collection.

    A bare ring stands for the polygon inside the ring. A single Polygon, MultiPolygon or
    Feature counts as a list of one.
    """
    polygons: Any = geojson.members(outlines) if geojson.is_geojson(outlines) else outlines
    converted = []
    for index, polygon in enumerate(polygons):
        try:
            converted.append(_as_outline(polygon))
        except InputError as error:
            raise InputError(f"The polygon at index {index} cannot be used. {error}") from error
    return converted


def _as_outline(polygon: Any) -> Outline:
    if isinstance(polygon, Outline):
        return polygon
    if not geojson.is_geojson(polygon):
        return Outline([polygon])
    parts = geojson.polygon_parts(polygon)
    if geojson.is_geometry_collection(polygon):
        _refuse_overlap(parts)
    shells = [rings[0] for rings in parts]
    holes = [hole for rings in parts for hole in rings[1:]]
    return Outline(shells, holes)


def _refuse_overlap(parts: Sequence[geojson.Rings]) -> None:
    """The members of a valid GeometryCollection may overlap, and would then count twice."""
    if len(overlapping([Outline(rings[:1], rings[1:]) for rings in parts])):
        raise InputError("The polygons of the GeometryCollection overlap; dissolve them first.")
