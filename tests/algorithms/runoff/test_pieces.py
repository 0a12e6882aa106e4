"""Gauged polygons that are the pieces between gauges, and not whole basins."""

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.layers.whole_basins import whole_basins
from basinwise.algorithms.runoff import inputs
from files import box, coordinates, points, read_layer, write_layer
from osgeo import ogr

X, Y = 500_000, 5_200_000
MM_KM2_IN_M3S = 31_557.6


def strip(west, east, row=0):
    return box(X + west * 1e3, Y + row * 1e4, X + east * 1e3, Y + (row + 1) * 1e4)


# A drains into B, and B into C. The other three are headwaters beside them.
BESIDE = [strip(0, 7, 1), strip(7, 23, 1), strip(23, 30, 1)]
PIECES = [strip(0, 20), strip(20, 25), strip(25, 30), *BESIDE]
WHOLE = [strip(0, 20), strip(0, 25), strip(0, 30), *BESIDE]
AREAS = np.array([200.0, 250, 300, 70, 160, 70])
RUNOFF = np.array([400.0, 390, 370, 450, 410, 330])
FLOWS = RUNOFF * AREAS / MM_KM2_IN_M3S


def run(qgis, path, shapes, gauges=None, **columns):
    gauged = write_layer(path, shapes, id=list("ABCDEF"), **columns)
    output = f"{path.stem}_validation.gpkg"
    given = {"GAUGES": gauges} if gauges else {}
    log = qgis.run("topkriging", GAUGED=gauged, VALIDATION=output, **given).log
    return log, read_layer(output)


@pytest.mark.parametrize(
    "stated",
    [
        {"area_km2": AREAS},
        {"DRAIN_SQMI": AREAS / 2.589988},
        {"Fläche": [f"{area * 100:.0f}" for area in AREAS]},
        {"area_km2": [200.0, 50, 50, 70, 160, 70], "upstream_area": AREAS},
    ],
)
def test_assembled_pieces_give_what_whole_basins_give(qgis, here, stated):
    quiet, whole = run(qgis, here / "w.gpkg", WHOLE, runoff_mm=RUNOFF, area_km2=AREAS)
    log, assembled = run(qgis, here / "p.gpkg", PIECES, runoff_mm=RUNOFF, **stated)
    assert "pieces" not in quiet
    assert "2 whole basins were assembled from the pieces upstream: B, C" in log
    assert np.allclose(assembled.predicted, whole.predicted, rtol=1e-3)


def test_a_piece_without_runoff_is_still_land_upstream(qgis, here):
    runoff = [400.0, None, *RUNOFF[2:]]
    _, whole = run(qgis, here / "w.gpkg", WHOLE, runoff_mm=runoff)
    _, assembled = run(qgis, here / "p.gpkg", PIECES, runoff_mm=runoff, area_km2=AREAS)
    assert np.allclose(assembled.predicted, whole.predicted, rtol=1e-3)


def test_flows_are_spread_over_the_area_that_the_gauges_state(qgis, here):
    gauges = write_layer(here / "g.gpkg", None, id=list("ABCDEF"), flow=FLOWS, area_km2=AREAS)
    _, table = run(qgis, here / "p.gpkg", PIECES, gauges)
    assert np.allclose(table.observed, RUNOFF, rtol=2e-3)


def test_flows_alone_reveal_pieces(qgis, here):
    gauges = write_layer(here / "g.gpkg", None, id=list("ABCDEF"), flow=FLOWS)
    assert "the flow of B, C is far too large" in run(qgis, here / "p.gpkg", PIECES, gauges)[0]
    assert "pieces" not in run(qgis, here / "w.gpkg", WHOLE, gauges)[0]


def test_two_equal_neighbours_leave_a_piece_unsettled(qgis, here):
    shapes = [strip(0, 10), strip(10, 15), strip(15, 25), *(strip(x, x + 9, 3) for x in (0, 9, 18))]
    stated = [100.0, 150, 100, 90, 90, 90]
    log, _ = run(qgis, here / "p.gpkg", shapes, runoff_mm=RUNOFF, area_km2=stated)
    assert "does not settle which pieces lie upstream: B." in log
    assert "assembled" not in log


def test_runoffdepth_moves_a_station_to_the_centre_of_its_whole_basin(qgis, here):
    ids = list("ABCDEF")
    days = pd.date_range("2001-01-01", "2001-01-31")
    pd.DataFrame(dict(zip(ids, FLOWS)), index=days).to_csv(here / "f.csv", index_label="date")
    basins = write_layer(here / "b.gpkg", PIECES, id=ids)
    given = {"ID_FIELD": "id", "FLOWS": here / "f.csv", "BASINS": basins}
    outlets = points([(X + 1e3 * index, Y) for index in range(6)])

    stations = write_layer(here / "s.gpkg", outlets, id=ids, area_km2=AREAS)
    log = qgis.run("runoffdepth", STATIONS=stations, OUTPUT="d.gpkg", **given).log
    assert "were assembled from the pieces upstream: B, C" in log
    assert np.allclose(coordinates(read_layer("d.gpkg"))[:3, 0] - X, [10_000, 12_500, 15_000])

    stations = write_layer(here / "t.gpkg", outlets, id=ids)
    log = qgis.run("runoffdepth", STATIONS=stations, OUTPUT="e.gpkg", **given).log
    assert "the flow of B, C is far too large" in log


REAL = {
    "hesse/hesse.gpkg|layername=gauged": 27,
    "upper-austria/catchments.gpkg|layername=gauged": 22,
    "east-austria/basins.gpkg|layername=basins": 5,
    "great-lakes/basins.gpkg": 2,
}


def mean_flows(data, source, table):
    if "runoff_mm" in table:
        return table.runoff_mm * table.area_km2 / MM_KM2_IN_M3S
    if "q_summer_m3s" in table:
        return table.q_summer_m3s
    daily = pd.read_csv(data / source.split("/")[0] / "daily_flow_m3s.csv", index_col=0)
    return daily.mean()[table.station_id]


def cut_into_pieces(basins):
    pieces = []
    for basin in basins:
        piece = basin
        for other in basins:
            may_be_inside = other.Area() < 0.999 * basin.Area() and basin.Intersects(other)
            if may_be_inside and basin.Intersection(other).Buffer(0).Area() > 0.9 * other.Area():
                piece = piece.Difference(other).Buffer(0)
        pieces.append(ogr.ForceToMultiPolygon(piece))
    return pieces


@pytest.mark.parametrize(("source", "least_assembled"), REAL.items())
def test_real_basins_raise_no_alarm_and_their_pieces_do(
    qgis, data, here, monkeypatch, source, least_assembled
):
    results = []

    def recorded(*arguments, **keywords):
        results.append(whole_basins(*arguments, **keywords))
        return results[-1]

    monkeypatch.setattr(inputs, "whole_basins", recorded)
    table = read_layer(f"{data}/{source}")
    file = ogr.Open(str(data / source.partition("|")[0]))
    crs = file.GetLayer(source.partition("=")[2] or 0).GetSpatialRef().ExportToWkt()
    basins = [shape.Buffer(0) for shape in table["shape"]]
    if "great-lakes" in source:  # Its outlines follow raster cells, and are slow to cut.
        basins = [basin.SimplifyPreserveTopology(0.001).Buffer(0) for basin in basins]
    basins = [ogr.ForceToMultiPolygon(basin) for basin in basins]
    pieces = cut_into_pieces(basins)

    def log_of(name, shapes, **columns):
        same = np.ones(len(shapes))
        layer = write_layer(
            here / f"{name}.gpkg",
            [shape.ExportToWkt() for shape in shapes],
            crs,
            flow_m3s=mean_flows(data, source, table),
            runoff_mm=300 * same,
            p_mm=900 * same,
            pet_mm=700 * same,
            **columns,
        )
        return qgis.run("budyko", GAUGED=layer, OMEGA=2).log

    assert "pieces" not in log_of("whole", basins, area_km2=table.area_km2)
    assert "far too large" in log_of("flows", pieces)
    assert "were assembled" in log_of("areas", pieces, area_km2=table.area_km2)
    whole, cut, assembled = (
        np.array([outline.area for outline in result.outlines.values()]) for result in results
    )
    changed = assembled != cut
    assert changed.sum() >= least_assembled
    assert np.allclose(assembled[changed], whole[changed], rtol=0.05)
