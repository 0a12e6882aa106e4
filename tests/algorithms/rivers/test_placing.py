"""Points find their own rivers when the optional fields are left empty."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core import Drainage
from embedded import Refused
from files import Image, coordinates, points, read_layer, write_layer
from osgeo import gdal
from river_accuracy import NETWORKS


def through_to_sites(qgis, name, gauges=None, **fields):
    """The run of `riverflows`, and its gauges as sites."""
    given = {**NETWORKS[name], **fields}
    given["GAUGES"] = gauges or given["GAUGES"]
    run = qgis.run("riverflows", **given, OUTPUT="r.csv", MODEL="m.basinwise")
    sites = {"SITES": NETWORKS[name]["GAUGES"], "ID_FIELD": "station_id"}
    qgis.run("siteflows", MODEL="m.basinwise", **sites, OUTPUT="s.csv")
    return run, pd.read_csv("s.csv", dtype={"station_id": str}).set_index("station_id")


@pytest.mark.parametrize("name", ["swiss-rhine", "erie"])
def test_a_real_network_needs_no_optional_field(qgis, data, here, name):
    fields = {"ID_FIELD": "station_id", "AREA_FIELD": "area_km2", "STREAM_AREA": 5000}
    named = qgis.run("riverflows", **NETWORKS[name], **fields, OUTPUT="n.csv").results
    run, sites = through_to_sites(qgis, name)
    measured = pd.read_csv(NETWORKS[name]["FLOWS"], index_col=0).mean()[sites.index]
    assert run.results["NSE"] == pytest.approx(named["NSE"], abs=0.01)
    assert run.results["NSE"] >= 0.82
    assert "(AREA_FIELD) is empty, so 'area_km2' of" in run.log
    assert (sites.mean_m3s / measured).between(0.8, 1.25).mean() >= 0.95
    assert (sites.area_km2 / sites.area_km2_input).between(0.9, 1.1).all()
    if name == "erie":  # The grid draws 917 km² for the 484 of the Rouge at Detroit.
        assert sites.mean_m3s.to_numpy() == pytest.approx(measured.to_numpy(), rel=0.07)
    assert ((sites.mean_m3s < sites.flood2_m3s) & (sites.flood2_m3s < sites.flood100_m3s)).all()


def test_the_aare_is_found_by_its_mean_flow(qgis, data, here):
    source = str(data / "swiss-rhine/basins.gpkg")
    gdal.VectorTranslate("g.gpkg", source, layers=["gauges"], selectFields=["station_id"])
    run, sites = through_to_sites(qgis, "swiss-rhine", "g.gpkg", STREAM_AREA=500)
    assert run.results["NSE"] >= 0.82
    assert sites.mean_m3s["2063"] == pytest.approx(282, rel=0.1)
    assert "2063 (from 207 to 10,012 km²)" in run.log
    assert "2434 (from" in run.log
    for diverted in ("3019", "4007"):
        assert f"{diverted} (from" not in run.log


def test_eries_small_streams_keep_their_basins(qgis, data, here):
    grid = Image(data / "great-lakes/erie_d8_15s.tif")
    cells = Drainage.from_directions(grid.values, 1000, 1000).upstream_area()
    chosen = np.random.default_rng(0).permutation(np.argwhere((cells > 63) & (cells < 189)))[:200]
    west, width, _, north, _, height = grid.transform
    xy = (chosen[:, ::-1] + 0.5) * (width, height) + (west, north)
    outlets = write_layer(here / "p.gpkg", points(xy), 4326, cells=cells[tuple(chosen.T)])
    directions = NETWORKS["erie"]["FLOW_DIRECTION"]
    qgis.run("delineatebasins", FLOW_DIRECTION=directions, OUTLETS=outlets, OUTPUT="b.csv")
    basins = pd.read_csv("b.csv")
    assert (basins.area_km2 / basins.cells).to_numpy() == pytest.approx(0.159, rel=0.05)


def drained(qgis, sample, algorithm, layer, **more):
    """The km² that each point of a layer gets on the sample's rivers, and the log."""
    given = {"SITES": layer, "MODEL": sample / "rivers.basinwise", "ID_FIELD": "id"}
    if algorithm == "delineatebasins":
        given = {"OUTLETS": layer, "FLOW_DIRECTION": sample / "flow_direction.tif"}
    log = qgis.run(algorithm, **given, **more, OUTPUT="o.gpkg").log
    return [shape.Area() / 1e6 for shape in read_layer("o.gpkg")["shape"]], log


@pytest.mark.parametrize("algorithm", ["delineatebasins", "siteflows"])
@pytest.mark.parametrize(("field", "km2"), [("area_ha", 0.01), ("drain_area_va", 2.59)])
def test_an_area_with_its_unit_is_used(qgis, sample, here, algorithm, field, km2):
    gauges = read_layer(sample / "gauges.gpkg")[:8]
    beside = points(coordinates(gauges) + np.array([510, -490]))
    layer = write_layer(
        here / "p.gpkg", beside, id=gauges.station_id, **{field: gauges.area_km2 / km2}
    )
    areas, log = drained(qgis, sample, algorithm, layer)
    assert areas == pytest.approx(gauges.area_km2.tolist(), rel=0.005)
    assert f"so '{field}' of 'p' is used" in log


@pytest.mark.parametrize("algorithm", ["delineatebasins", "siteflows"])
def test_the_area_of_a_pond_is_no_drainage_area(qgis, sample, here, algorithm):
    gauges = read_layer(sample / "gauges.gpkg")[:8]
    ponds = {"id": gauges.station_id, "area_km2": np.linspace(0.1, 3, 8)}
    layer = write_layer(here / "p.gpkg", points(coordinates(gauges)), **ponds)
    areas, log = drained(qgis, sample, algorithm, layer)
    assert areas == pytest.approx(gauges.area_km2.tolist())
    assert "'area_km2' of 'p' does not hold the areas of the rivers" in log


def test_a_site_never_gets_the_flow_of_a_river_that_is_not_its_own(qgis, sample, here):
    gauge = read_layer(sample / "gauges.gpkg")[:1]
    xy, km2 = coordinates(gauge)[0], gauge.area_km2[0]
    layer = write_layer(here / "p.gpkg", points([xy, xy]), id=["a", "b"], area_km2=[km2, 900 * km2])
    areas, log = drained(qgis, sample, "siteflows", layer)
    assert areas == pytest.approx([km2])
    assert "wrong river or the grid cuts its basin (b)" in log

    grid = Image(sample / "flow_direction.tif")
    area = Drainage.from_directions(grid.values, 250, 250).upstream_area()
    brooks = np.argwhere((area > 3) & (area < 5))[::200]
    xy = (brooks[:, ::-1] + 0.5) * (250, -250) + (grid.transform[0], grid.transform[3])
    layer = write_layer(here / "q.gpkg", points(xy), id=np.arange(len(xy)))
    with pytest.raises(Refused, match="smaller than the model's rivers.*STREAM_AREA"):
        drained(qgis, sample, "siteflows", layer)
