"""Reading polygons from GeoJSON mappings, and from objects that have `__geo_interface__`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, Union

from numpy.typing import ArrayLike

from ..support.errors import InputError


class HasGeoInterface(Protocol):
    """An object that describes itself as GeoJSON, as those of shapely and geopandas do."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]:
        """The object as a GeoJSON mapping."""


GeoJsonLike = Union[HasGeoInterface, Mapping[str, Any]]

Rings = Sequence[ArrayLike]
"""One part of a polygon: the shell, and then any holes."""

_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")


def is_geojson(candidate: object) -> bool:
    """Whether `candidate` is a mapping, or has `__geo_interface__`."""
    return isinstance(candidate, Mapping) or hasattr(candidate, "__geo_interface__")


def members(shape: Any) -> list[Any]:
    """The features or geometries of a collection. Any other shape is a list of one."""
    mapping = _as_mapping(shape)
    if mapping["type"] == "FeatureCollection":
        return _listed(mapping, "features")
    if mapping["type"] == "GeometryCollection":
        return _listed(mapping, "geometries")
    return [mapping]


def polygon_parts(shape: Any) -> list[Rings]:
    """The parts of one geometry or feature, each as a shell followed by the shell's holes."""
    geometry = _geometry_of(shape)
    if geometry["type"] in _WITHOUT_AREA:
        raise InputError(f"A {geometry['type']} has no area; give a polygon in its place.")
    parts = [rings for rings in _parts_of(geometry) if len(rings)]
    if not parts:
        raise InputError(f"The {geometry['type']} is empty or has no area; leave it out.")
    return parts


def is_geometry_collection(shape: Any) -> bool:
    """Whether the geometry, or the feature's geometry, is a GeometryCollection."""
    return bool(_geometry_of(shape)["type"] == "GeometryCollection")


def _parts_of(geometry: Mapping[str, Any]) -> list[Rings]:
    kind = geometry["type"]
    if kind == "Polygon":
        return [_listed(geometry, "coordinates")]
    if kind == "MultiPolygon":
        return [_as_list(part, "coordinates") for part in _listed(geometry, "coordinates")]
    if kind == "LinearRing":
        return [[_listed(geometry, "coordinates")]]
    if kind == "GeometryCollection":
        return [part for member in members(geometry) for part in _parts_of(_as_mapping(member))]
    if kind in _WITHOUT_AREA:
        # Clipping or repairing a polygon leaves stray points and lines in a collection.
        return []
    raise InputError(f"A '{kind}' is not one polygon; give a Polygon or a MultiPolygon.")


def _geometry_of(shape: Any) -> Mapping[str, Any]:
    mapping = _as_mapping(shape)
    if mapping["type"] != "Feature":
        return mapping
    if mapping.get("geometry") is None:
        raise InputError("The feature has no geometry; leave it out.")
    return _as_mapping(mapping["geometry"])


def _as_mapping(shape: Any) -> Mapping[str, Any]:
    mapping = getattr(shape, "__geo_interface__", shape)
    if not isinstance(mapping, Mapping) or "type" not in mapping:
        raise InputError("The GeoJSON has no 'type'; give a geometry, a feature or a collection.")
    return mapping


def _listed(mapping: Mapping[str, Any], key: str) -> list[Any]:
    return _as_list(mapping.get(key), key)


def _as_list(value: Any, key: str) -> list[Any]:
    try:
        return list(value)
    except TypeError as error:
        raise InputError(f"The GeoJSON has no list of '{key}'; check its structure.") from error
