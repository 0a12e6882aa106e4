import json

import numpy as np
import pytest
from basinwise.core import Climate, CoupledRunoff, InputError, Outline, Overlay, TopKriging
from basinwise.core.geometry.arguments import as_outlines
from shapes import square

shapely = pytest.importorskip("shapely.geometry")

HOLED = shapely.Polygon(square(0, 0, 4), [square(1, 1, 1)])
ISLAND = shapely.Polygon([(6, 0), (9, 0), (6, 2)])
BOTH = shapely.MultiPolygon([HOLED, ISLAND])
LINE = shapely.LineString([(0, 0), (5, 0), (5, 5), (0, 0)])


def feature(geometry):
    return {"type": "Feature", "properties": {}, "geometry": geometry}


class Frame:
    """Like a GeoDataFrame: a FeatureCollection that iterates over the names of its columns."""

    def __init__(self, geometries):
        features = [feature(shapely.mapping(geometry)) for geometry in geometries]
        self.__geo_interface__ = {"type": "FeatureCollection", "features": features}

    def __iter__(self):
        return iter(["name", "geometry"])


SAME_POLYGON = {
    "holes": (HOLED, HOLED),
    "parts": (BOTH, BOTH),
    "z": (shapely.Polygon([(6, 0, 5), (9, 0, 7), (6, 2, 9)]), ISLAND),
    "some z": ({"type": "Polygon", "coordinates": [[[6, 0, 5], [9, 0], [6, 2]]]}, ISLAND),
    "ring": (ISLAND.exterior, ISLAND),
    "json": (json.loads(json.dumps(shapely.mapping(BOTH))), BOTH),
    "feature": (feature(shapely.mapping(BOTH)), BOTH),
    "feature of an object": (feature(BOTH), BOTH),
    "collection": (shapely.GeometryCollection([HOLED, ISLAND]), BOTH),
    "stray line": (shapely.GeometryCollection([LINE, BOTH]), BOTH),
}


@pytest.mark.parametrize("case", SAME_POLYGON)
def test_an_outline_measures_what_shapely_measures(case):
    given, expected = SAME_POLYGON[case]
    (outline,) = as_outlines([given])
    assert outline.area == pytest.approx(expected.area)
    assert outline.bounds == expected.bounds
    assert outline.centroid == pytest.approx(expected.centroid.coords[0])


def test_a_collection_is_a_list_and_one_polygon_is_a_list_of_one():
    def areas(given):
        return [outline.area for outline in as_outlines(given)]

    assert areas(Frame([BOTH, ISLAND])) == [18, 3]
    assert areas(Frame([BOTH, ISLAND]).__geo_interface__) == [18, 3]
    assert areas(shapely.GeometryCollection([HOLED, ISLAND])) == [15, 3]
    assert areas(Frame([])) == []
    assert areas(BOTH) == [18]
    assert areas(iter([HOLED, square(0, 0, 2), Outline([square(0, 0, 1)])])) == [15, 4, 1]


REFUSED = {
    "A Point has no area": shapely.Point(0, 0),
    "A MultiPoint has no area": shapely.MultiPoint(square(0, 0, 1)),
    "A LineString has no area": LINE,
    "A MultiLineString has no area": feature(shapely.MultiLineString([LINE])),
    "GeometryCollection is empty or has no area": shapely.GeometryCollection([LINE]),
    "is empty": shapely.Polygon(),
    "overlap": shapely.GeometryCollection([HOLED, shapely.box(2, 2, 5, 5)]),
    "no geometry": feature(None),
    "not one polygon": Frame([HOLED]),
    "no 'type'": {"coordinates": []},
    "no list of 'coordinates'": {"type": "Polygon"},
    "three or more": {"type": "Polygon", "coordinates": [[0, 0], [1, 0], [1, 1]]},
    "A ring must": "POLYGON ((0 0, 1 0, 1 1, 0 0))",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_no_polygon_is_refused_by_its_index(message):
    with pytest.raises(InputError, match=f"index 1 .*{message}"):
        as_outlines([HOLED, REFUSED[message]])


def test_overlay_shares_the_areas_that_shapely_finds():
    targets = [shapely.box(-1, -1, 1.5, 5), shapely.box(1.5, -1, 7, 5), shapely.box(7, -1, 9, 5)]
    shared = Overlay([BOTH], Frame(targets)).interpolate([BOTH.area], extensive=True)
    assert shared == pytest.approx([BOTH.intersection(target).area for target in targets])


def test_runoff_models_give_the_same_for_shapely_as_for_rings():
    rings = [(square(x, 0, 1e4), square(x + 1e3, 1e3, 4e3)) for x in np.arange(7) * 1.2e4]
    outlines = [Outline([shell], [hole]) for shell, hole in rings]
    polygons = [shapely.Polygon(shell, [hole]) for shell, hole in rings]
    runoff = [300, 350, 370, 450, 440, 500]
    climate = Climate(np.linspace(900, 1150, 6), np.full(6, 800.0))
    target_climate = Climate([1200.0], [800.0])

    def estimates(gauged, targets):
        kriged = TopKriging().fit(gauged, runoff).predict(targets)
        coupled = CoupledRunoff().fit(gauged, runoff, climate).predict(targets, target_climate)
        return np.concatenate([kriged.value, kriged.se, coupled.value, coupled.se])

    expected = estimates(outlines[:6], outlines[6:])
    assert estimates(polygons[:6], polygons[6:]) == pytest.approx(expected)
    assert estimates(Frame(polygons[:6]), Frame(polygons[6:])) == pytest.approx(expected)
