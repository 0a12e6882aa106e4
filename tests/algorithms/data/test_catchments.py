"""Catchments that each drain to the next, and area fields in other units."""

import json

import numpy as np
import pandas as pd
import pytest
from embedded import Refused
from osgeo import gdal, ogr


def columns(path, *names, layer=0):
    source = ogr.Open(str(path))
    rows = [[feature[name] for name in names] for feature in source.GetLayer(layer)]
    return np.array(rows, dtype=float).T


def written(path, geometries, fields):
    features = [
        {"type": "Feature", "geometry": shape, "properties": dict(zip(fields, values))}
        for shape, *values in zip(geometries, *fields.values())
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def strip(path, at=(0, 1, 2), **fields):
    """Squares of 123.1 km² along the equator, `at` these tenths of a degree."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    rings = [((corners + np.array([east, 0])) / 10).tolist() for east in at]
    return written(path, [{"type": "Polygon", "coordinates": [ring]} for ring in rings], fields)


def squares_in(qgis, **inputs):
    qgis.run("delineatebasins", OUTPUT="o.gpkg", **inputs)
    return (columns("o.gpkg", "area_km2")[0] / 123.1).round(2).tolist()


@pytest.mark.parametrize(
    ("fields", "asked"),
    [
        ({"HYBAS_ID": [7, 8, 9], "NEXT_DOWN": ["8", "9", "0"]}, {}),
        ({"LINKNO": [2, 0, 1], "DSLINKNO": [0, 1, -1]}, {}),
        ({"code": ["a", "b", "c"], "into": ["b", "c", None]}, {"NEXT_FIELD": "into"}),
    ],
)
def test_links_in_the_catchments(qgis, here, fields, asked):
    assert squares_in(qgis, CATCHMENTS=strip(here / "c.geojson", **fields), **asked) == [1, 2, 3]


TWO_RIVERS = (0, 1, 20, 21)
"""Two squares, and two more 200 km to the east."""


@pytest.mark.parametrize(
    ("fields", "squares"),
    [
        ({"id": [0, 1, 2, 3], "next_id": [1, 0, 3, 0]}, [1, 2, 1, 2]),
        ({"id": [0, 1, 2, 3], "next_id": [0, 2, 3, 0], "at": (0, 19, 20, 21)}, [1, 1, 2, 3]),
        ({"id": [1, 0, 2, 3], "next_id": [0, -1, 3, -1]}, [1, 2, 1, 2]),
        ({"id": [1, 0, 2, 3], "next_id": [0, 0, 3, 3]}, [1, 2, 1, 2]),
        ({"id": list("abcd"), "FromNode": [1, 2, 3, 4], "ToNode": [2, 3, 4, 5]}, [1, 2, 1, 2]),
        ({"id": list("abcd"), "FromNode": [1, 2, 1, 2], "ToNode": [2, 3, 2, 3]}, [1, 2, 1, 2]),
        ({"id": list("abcd"), "FromNode": [0, 1, 2, 3], "ToNode": [1, -1, 3, 0]}, [1, 2, 1, 2]),
    ],
)
def test_separate_rivers_stay_separate(qgis, here, fields, squares):
    pieces = strip(here / "c.geojson", **{"at": TWO_RIVERS, **fields})
    assert squares_in(qgis, CATCHMENTS=pieces) == squares


def test_a_table_of_links_joins_no_rivers_that_lie_apart(qgis, here):
    (here / "rivers.csv").write_text("COMID,FromNode,ToNode\n11,1,2\n12,2,3\n13,3,4\n14,4,5\n")
    pieces = strip(here / "c.geojson", TWO_RIVERS, COMID=[11, 12, 13, 14])
    assert squares_in(qgis, CATCHMENTS=pieces, FLOWLINES=here / "rivers.csv") == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"id": [1, 0, 2, 3], "next_id": [0, 0, 3, 0]}, "0 marks an outlet.* so 1 may drain"),
        ({"id": [1, 2, 1, 2], "next_id": [2, -1, 2, -1]}, "far apart share an id"),
    ],
)
def test_links_with_two_readings_are_refused(qgis, here, fields, message):
    pieces = strip(here / "c.geojson", TWO_RIVERS, **fields)
    with pytest.raises(Refused, match=message):
        squares_in(qgis, CATCHMENTS=pieces)


def test_the_parts_of_one_catchment_may_share_its_id(qgis, here):
    pieces = strip(here / "c.geojson", id=[1, 2, 1], next_id=[2, 0, 2])
    assert squares_in(qgis, CATCHMENTS=pieces) == [2, 3, 2]


def test_gauged_pieces_in_a_circle_are_not_used_as_drawn(qgis, here):
    depths = {"p_mm": [900] * 3, "pet_mm": [600] * 3, "runoff_mm": [400] * 3}
    pieces = strip(here / "c.geojson", id=[1, 2, 3], next_id=[2, 3, 1], **depths)
    with pytest.raises(Refused, match="circle"):
        qgis.run("budyko", GAUGED=pieces, TARGETS=pieces, OUTPUT="r.gpkg")


def test_links_pass_through_a_flowline_that_has_no_catchment(qgis, here):
    (here / "rivers.csv").write_text("COMID,NextDownID\n13,0\n11,20\n20,12\n12,13\n")
    pieces = strip(here / "c.geojson", COMID=[11, 12, 13])
    assert squares_in(qgis, CATCHMENTS=pieces, FLOWLINES=here / "rivers.csv") == [1, 2, 3]


def test_an_area_in_hectares_moves_an_outlet_to_its_catchment(qgis, here):
    pieces = strip(here / "c.geojson", id=[1, 2, 3], next_id=[2, 3, 0])
    point = {"type": "Point", "coordinates": [0.2005, 0.05]}
    outlets = written(here / "p.geojson", [point] * 2, {"area_ha": [24600, None]})
    assert squares_in(qgis, CATCHMENTS=pieces, OUTLETS=outlets, AREA_FIELD="area_ha") == [2, 3]
    assert squares_in(qgis, CATCHMENTS=pieces, OUTLETS=outlets) == [2, 3]


@pytest.mark.parametrize("asked", [{}, {"AREA_FIELD": "drainage_area"}])
@pytest.mark.parametrize("km2", [1, 2.59, 0.01, 0.004047, 1e-6])
def test_the_catchments_show_the_unit_of_an_area(qgis, here, km2, asked):
    pieces = strip(here / "c.geojson", id=[1, 2, 3], next_id=[2, 3, 0])
    point = {"type": "Point", "coordinates": [0.2005, 0.05]}
    outlets = written(here / "p.geojson", [point], {"drainage_area": [246 / km2]})
    assert squares_in(qgis, CATCHMENTS=pieces, OUTLETS=outlets, **asked) == [2]


def test_an_area_that_leaves_its_unit_open_is_refused(qgis, here):
    pieces = strip(here / "c.geojson", id=[1, 2, 3], next_id=[2, 3, 0])
    point = {"type": "Point", "coordinates": [0.15, 0.05]}
    outlets = written(here / "p.geojson", [point], {"size": [102]})
    with pytest.raises(Refused, match=r"square miles .* or in km².*area_sqmi"):
        squares_in(qgis, CATCHMENTS=pieces, OUTLETS=outlets, AREA_FIELD="size")


def test_the_grid_shows_that_real_gauges_state_square_miles(qgis, data, here):
    source = ogr.Open(str(data / "great-lakes/erie_gauges.gpkg"))
    gauges = list(source.GetLayer(0))
    places = [json.loads(gauge.geometry().ExportToJson()) for gauge in gauges]
    km2 = np.array([gauge["area_km2"] for gauge in gauges])

    def drawn(field, areas, **asked):
        outlets = written(here / f"{field}.geojson", places, {field: areas.tolist()})
        grid = data / "great-lakes/erie_d8_15s.tif"
        qgis.run("delineatebasins", FLOW_DIRECTION=grid, OUTLETS=outlets, OUTPUT="o.gpkg", **asked)
        return columns("o.gpkg", "area_km2")[0].tolist()

    square_miles = km2 / 1.609344**2
    assert drawn("drainage_area", square_miles) == drawn("stated_km2", km2, AREA_FIELD="stated_km2")
    with pytest.raises(Refused, match=r"square miles .* or in km²"):
        drawn("wrong_km2", square_miles, AREA_FIELD="wrong_km2")


def test_a_catchments_own_area_moves_no_outlet(qgis, here):
    pieces = strip(here / "c.geojson", id=[1, 2, 3], next_id=[2, 3, 0])
    point = {"type": "Point", "coordinates": [0.1005, 0.05]}
    outlets = written(here / "p.geojson", [point], {"AreaSqKM": [123.1]})
    assert squares_in(qgis, CATCHMENTS=pieces, OUTLETS=outlets) == [2]


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"next_id": [2, 3, 1]}, "circle"), ({}, "FLOWLINES"), ({"next_id": [7, 8, 9]}, "NEXT_FIELD")],
)
def test_bad_links_are_refused(qgis, here, fields, message):
    with pytest.raises(Refused, match=message):
        squares_in(qgis, CATCHMENTS=strip(here / "c.geojson", id=[1, 2, 3], **fields))


def test_hydrobasins_give_their_published_areas(qgis, data, here):
    pieces = data / "networks/rhine_hydrobasins.gpkg"
    run = qgis.run("delineatebasins", CATCHMENTS=pieces, OUTPUT="o.gpkg")
    drawn, published = columns("o.gpkg", "area_km2", "UP_AREA")
    assert np.mean(abs(drawn / published - 1) < 0.05) >= 0.95
    assert "pieces" not in run.log


def test_nhdplus_gives_its_published_areas(qgis, data, here):
    path = data / "networks/nhdplus_new_hope.gpkg"
    pieces, lines = (f"{path}|layername={name}" for name in ("CatchmentSP", "NHDFlowline_Network"))
    qgis.run("delineatebasins", CATCHMENTS=pieces, FLOWLINES=lines, OUTPUT="o.gpkg")
    published = dict(columns(path, "COMID", "TotDASqKM", layer="NHDFlowline_Network").T)
    ids, drawn = columns("o.gpkg", "FEATUREID", "area_km2")
    ratios = drawn / [published.get(comid, np.nan) for comid in ids]
    assert np.mean(abs(ratios - 1) < 0.05) >= 0.95


@pytest.mark.parametrize(
    "fields",
    [
        {"id": [1, 2, 3], "next_down": [2, 3, 0]},
        {"id": [1, 2, 3], "UP_AREA": [123, 246, 369]},
        {"COMID": [1, 2, 3], "unitarea": [123, 123, 123]},
    ],
)
def test_pieces_as_targets_are_named_and_whole_basins_are_not(qgis, here, fields):
    def log_of(targets):
        gauged = here / "g.csv"
        gauged.write_text(
            "p_mm,pet_mm,runoff_mm\n900,600,400\n800,700,250\n1000,500,560\n700,650,200\n950,640,420\n"
        )
        return qgis.run("budyko", GAUGED=gauged, TARGETS=targets, OUTPUT="r.gpkg").log

    climate = {"p_mm": [900] * 3, "pet_mm": [600] * 3}
    pieces = strip(here / "c.geojson", below=[2, 3, 0], **fields, **climate)
    assert "not whole basins" in log_of(pieces)
    squares_in(qgis, CATCHMENTS=pieces, NEXT_FIELD="below")
    assert "not whole basins" not in log_of(here / "o.gpkg")


def test_linked_pieces_get_the_flows_of_their_whole_basins(qgis, sample, here):
    lines = (sample / "daily_flow_m3s.csv").read_text().splitlines()
    (here / "flows.csv").write_text("\n".join(lines[:1097]))
    source = ogr.Open(str(sample / "gauged_basins.gpkg"))
    layer = source.GetLayer(0)
    west, _, south, _ = layer.GetExtent()
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    rings = [((corners + np.array([east, 0])) * 1e4 + (west, south)).tolist() for east in range(3)]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
    pieces = written(here / "c.geojson", shapes, {"id": [1, 2, 3], "next_down": [2, 3, 0]})
    crs = {
        "type": "name",
        "properties": {"name": f"EPSG:{layer.GetSpatialRef().GetAuthorityCode(None)}"},
    }
    pieces.write_text(json.dumps({**json.loads(pieces.read_text()), "crs": crs}))
    inputs = {
        "GAUGED": sample / "gauged_basins.gpkg",
        "ID_FIELD": "station_id",
        "FLOWS": "flows.csv",
    }
    run = qgis.run("ungaugedflows", **inputs, TARGETS=pieces, OUTPUT="o.csv")
    assert "2 whole basins were assembled" in run.log
    means = pd.read_csv("o.csv").groupby("station_id").flow_m3s.mean()
    assert 2 < means[3] / means[1] < 4.5


def test_unnamed_codes_of_a_tiny_grid_are_refused(qgis, here):
    grid = gdal.GetDriverByName("GTiff").Create("d.tif", 6, 6)
    grid.SetGeoTransform((0, 0.1, 0, 0.6, 0, -0.1))
    grid.SetProjection("EPSG:4326")
    grid.GetRasterBand(1).WriteArray(np.tile([8, 8, 7, 6, 6, 6], (6, 1)))
    del grid
    outlets = written(here / "p.geojson", [{"type": "Point", "coordinates": [0.25, 0.05]}], {})
    given = {"FLOW_DIRECTION": here / "d.tif", "OUTLETS": outlets, "OUTPUT": "o.gpkg"}
    with pytest.raises(Refused, match=r"read as .*taudem.*DIRECTION_CODES"):
        qgis.run("delineatebasins", **given)
    qgis.run("delineatebasins", **given, DIRECTION_CODES="taudem", SNAP=0)
    assert columns("o.gpkg", "area_km2")[0] == pytest.approx([27 * 123.1], rel=0.01)
