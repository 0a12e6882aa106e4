"""`riverflows`, `siteflows` and flow directions in QGIS."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from basinwise.core.synthetic.region import SampleRegion
from cases import recoded
from embedded import Refused
from files import Image, coordinates, points, read_layer, write_layer, write_raster
from headless import ROOT
from osgeo import gdal
from river_accuracy import withheld_from_erie


@pytest.fixture(scope="module")
def short_flows(sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("flows") / "flows.csv"
    pd.read_csv(sample / "daily_flow_m3s.csv")[:1096].to_csv(path, index=False)
    return path


def adds_up(reaches):
    inflow = reaches.groupby("next_id").mean_m3s.sum()
    return (reaches.set_index("reach_id").mean_m3s[inflow.index] >= inflow).all()


def test_eries_areas_in_every_scheme_of_codes(qgis, data, here):
    grid = Image(data / "great-lakes/erie_d8_15s.tif")
    given = {"OUTLETS": data / "great-lakes/erie_gauges.gpkg", "AREA_FIELD": "area_km2"}
    areas = []
    for scheme, name in (
        ("esri", "ESRI"),
        ("whitebox", "Whitebox"),
        ("grass", "GRASS"),
        ("saga", "SAGA"),
    ):
        codes = np.nan_to_num(recoded(grid.values, scheme), nan=255)
        path = write_raster(
            here / f"{scheme}.tif", codes, grid.transform, 4326, 255, kind=gdal.GDT_Byte
        )
        run = qgis.run("delineatebasins", FLOW_DIRECTION=path, **given, OUTPUT="b.csv")
        assert f"is read as {name}" in run.log
        assert "missing-value" not in run.log
        areas.append(pd.read_csv("b.csv"))
    assert all(table.equals(areas[0]) for table in areas)
    assert (abs(areas[0].area_km2_2 / areas[0].area_km2 - 1) <= 0.1).sum() >= 42


def test_erie_with_each_fifth_of_its_gauges_withheld(qgis, data, here):
    """Every gauge drains over 200 km², so only the last fold needs to draw the brooks."""
    folds = enumerate([100, 100, 100, 100, 5])
    withheld = pd.concat(withheld_from_erie(qgis, fold, 5, km2) for fold, km2 in folds)
    reaches = read_layer("r.gpkg")
    assert len(reaches) > 3000
    assert adds_up(reaches)
    assert (reaches.q95_m3s <= reaches.q50_m3s).all()
    assert withheld.network.median() >= withheld.basins.median() - 0.03
    assert withheld.held.mean() >= 0.85


def test_no_swiss_stream_dries_up_for_a_gauge_that_loses_water(qgis, data, here):
    swiss = data / "swiss-rhine"
    terrain = {"FLOW_DIRECTION": swiss / "d8_30s.tif", "DEM": swiss / "dem_30s.tif"}
    gauges = {
        "GAUGES": f"{swiss}/basins.gpkg|layername=gauges",
        "FLOWS": swiss / "daily_flow_m3s.csv.gz",
    }
    fields = {"ID_FIELD": "station_id", "AREA_FIELD": "area_km2", "START_YEAR": 2011}
    found = qgis.run("riverflows", **terrain, **gauges, **fields, OUTPUT="r.gpkg").results
    reaches = read_layer("r.gpkg")
    assert found["NSE"] >= 0.82
    assert (31_557.6 * reaches.mean_m3s / reaches.area_km2).min() >= 100
    assert (reaches.q95_upper / reaches.q95_lower).median() <= 12
    assert reaches.extrapolated.fillna("").str.contains("size|space|elevation").mean() < 0.1


def test_mountains_reaches_gauges_and_sites_agree(qgis, sample, short_flows, here):
    given = {"DEM": sample / "dem.tif", "GAUGES": sample / "gauges.gpkg", "ID_FIELD": "station_id"}
    climate = {"P_RASTER": sample / "precipitation.tif", "PET_RASTER": sample / "pet.tif"}
    outputs = {"OUTPUT": "r.gpkg", "MODEL": "m.basinwise", "REPORT": "r.html"}
    qgis.run("riverflows", **given, **climate, FLOWS=short_flows, STREAM_AREA=20, **outputs)
    reaches = read_layer("r.gpkg").set_index("reach_id", drop=False)
    assert adds_up(reaches.reset_index(drop=True))
    for reach in reaches.dropna(subset=["next_id"]).itertuples():
        assert reach.shape.GetPoints()[-1] == reaches["shape"][reach.next_id].GetPoints()[0]

    qgis.run(
        "siteflows",
        MODEL="m.basinwise",
        SITES=given["GAUGES"],
        ID_FIELD="station_id",
        OUTPUT="s.gpkg",
    )
    sites, observed = read_layer("s.gpkg"), pd.read_csv(short_flows, index_col=0).mean()
    assert np.median(abs(sites.mean_m3s.to_numpy() / observed - 1)) < 0.01
    assert [shape.Area() / 1e6 for shape in sites["shape"]] == pytest.approx(sites.area_km2_input)
    for name in ("area_km2", "mean_m3s", "q95_m3s", "q95_upper", "bfi"):
        assert sites[name].to_numpy() == pytest.approx(reaches[name][sites.reach_id].to_numpy())


def test_the_samples_true_runoff_lies_in_the_intervals(qgis, sample, here):
    truth = read_layer(sample / "ungauged_basins.gpkg")
    outlets = write_layer(
        here / "o.gpkg", points(SampleRegion(1).ungauged.outlets), id=truth.basin_id
    )
    qgis.run(
        "siteflows",
        MODEL=sample / "rivers.basinwise",
        SITES=outlets,
        ID_FIELD="id",
        OUTPUT="s.gpkg",
    )
    sites, flow = read_layer("s.gpkg"), truth.true_mm * truth.area_km2 / 31_557.6
    assert np.median(abs(sites.mean_m3s / flow - 1)) < 0.04
    assert flow.between(sites.mean_lower, sites.mean_upper).mean() >= 0.85


def test_one_bad_gauge_does_not_stop_the_rest(qgis, sample, short_flows, here):
    gauges = read_layer(sample / "gauges.gpkg")[:12]
    xy, km2 = coordinates(gauges), gauges.area_km2.to_numpy().copy()
    xy[0], xy[1], km2[1], km2[3] = (0, 0), xy[2], km2[2], 40_000
    layer = write_layer(here / "g.gpkg", points(xy), station_id=gauges.station_id, km2=km2)
    given = {
        "ID_FIELD": "station_id",
        "AREA_FIELD": "km2",
        "STREAM_AREA": 300,
        "VALIDATION": "v.csv",
    }
    grid = {"FLOW_DIRECTION": sample / "flow_direction.tif"}
    log = qgis.run(
        "riverflows", **grid, GAUGES=layer, FLOWS=short_flows, **given, OUTPUT="r.gpkg"
    ).log
    for words in (
        "outside 'flow_direction' (G01)",
        "merged with it: G03 (with G02, but its flows are",
        "wrong river",
        "touch the edge",
    ):
        assert words in log
    assert len(pd.read_csv("v.csv")) == 10
    assert read_layer("r.gpkg").area_km2.min() >= 300


def test_one_bad_site_does_not_stop_the_rest(qgis, sample, here):
    town = coordinates(read_layer(sample / "towns.gpkg"))[0]
    dem = Image(sample / "dem.tif")
    row, column = np.unravel_index(dem.values.argmax(), dem.values.shape)
    summit = dem.transform[0] + 250 * (column + 0.5), dem.transform[3] - 250 * (row + 0.5)
    sites = write_layer(here / "p.gpkg", [*points([town, (0, 0), summit]), None], id=list("abcd"))
    given = {"MODEL": sample / "rivers.basinwise", "ID_FIELD": "id", "SNAP": 200}
    log = qgis.run("siteflows", **given, SITES=sites, OUTPUT="s.gpkg").log
    assert read_layer("s.gpkg").station_id.tolist() == ["a"]
    assert "off the grid of 'rivers.basinwise' (b)" in log
    assert "far from any river: none lies within 'Snapping distance (m)' (SNAP), 200 m (c)" in log


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old))


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("cut", "damaged"),
        ("flipped", "damaged"),
        ("swapped", "damaged"),
        ("later", "update the plugin"),
    ],
)
def test_a_damaged_or_later_model_is_refused(qgis, sample, here, how, message):
    source, path = sample / "rivers.basinwise", here / "m.basinwise"
    raw = source.read_bytes()
    path.write_bytes(raw[:99_999] if how == "cut" else raw[:99_999] + b"x" + raw[100_000:])
    if how == "swapped":
        rewritten(
            source, path, lambda name, old: old.read({"mean.npy": "missing.npy"}.get(name, name))
        )
    if how == "later":
        header = json.dumps({"format": "basinwise-river-model", "format_version": 99})
        rewritten(
            source, path, lambda name, old: header if name == "model.json" else old.read(name)
        )
    with pytest.raises(Refused, match=f"m.basinwise.*{message}"):
        qgis.run(
            "siteflows",
            MODEL=path,
            SITES=sample / "towns.gpkg",
            ID_FIELD="station_id",
            OUTPUT="o.gpkg",
        )


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_saved_model_always_gives_its_flows(qgis, here, version):
    """Each was made from a few gauges, on a grid of 1 km cells. The third has a scenario."""
    expected = json.loads((ROOT / f"tests/fixtures/river_model_{version}.json").read_text())
    site = write_layer(here / "p.gpkg", points([expected.pop("site")]), id=["a"])
    model = ROOT / f"tests/fixtures/river_model_{version}.basinwise"
    qgis.run("siteflows", MODEL=model, SITES=site, ID_FIELD="id", OUTPUT="s.gpkg")
    assert read_layer("s.gpkg").iloc[0][list(expected)].to_dict() == pytest.approx(
        expected, rel=1e-4
    )


def test_a_closed_basin_keeps_its_water(qgis, here):
    codes = np.array([[2, 4, 8, 1], [1, -1, 16, 1], [128, 64, 32, 1]])
    grid = write_raster(here / "d.tif", codes, (5e5, 1000, 0, 5e6, 0, -1000))
    sink = write_layer(here / "p.gpkg", points([(501_500, 4_998_500)]), id=["a"])
    qgis.run(
        "delineatebasins",
        FLOW_DIRECTION=grid,
        DIRECTION_CODES="esri",
        OUTLETS=sink,
        SNAP=0,
        OUTPUT="b.gpkg",
    )
    assert read_layer("b.gpkg").area_km2.tolist() == pytest.approx([9], rel=1e-3)


def test_terrain_is_needed(qgis, sample):
    with pytest.raises(Refused, match="DEM.* or .*FLOW_DIRECTION"):
        qgis.run("delineatebasins", OUTLETS=sample / "gauges.gpkg", OUTPUT="memory:")


def test_warnings_name_a_gauge_by_the_chosen_id_field(qgis, sample, short_flows, here):
    gauges = read_layer(sample / "gauges.gpkg")[:5]
    areas = gauges.area_km2 * [1, 1, 1e4, 1, 1]
    layer = write_layer(
        here / "g.gpkg", points(coordinates(gauges)), code=gauges.station_id, km2=areas
    )
    given = {"GAUGES": layer, "ID_FIELD": "code", "AREA_FIELD": "km2", "FLOWS": short_flows}
    log = qgis.run("riverflows", DEM=sample / "dem.tif", **given, OUTPUT="r.csv").log
    (warning,) = [line for line in log.splitlines() if "wrong river" in line]
    assert gauges.station_id[2] in warning
    assert "feature 3" not in log


def test_the_log_counts_the_reaches_that_are_marked(qgis, sample, short_flows, here):
    given = {"GAUGES": sample / "gauges.gpkg", "ID_FIELD": "station_id", "FLOWS": short_flows}
    run = qgis.run("riverflows", DEM=sample / "dem.tif", **given, STREAM_AREA=2, OUTPUT="r.csv")
    marks = pd.read_csv("r.csv").extrapolated
    assert 0 < marks.count() < len(marks)
    assert f"{marks.count():,} of {len(marks):,} reaches touch the edge" in run.log


def test_earlier_flows_are_replaced_and_the_users_fields_kept(qgis, sample, here):
    given = {"MODEL": sample / "rivers.basinwise", "ID_FIELD": "station_id", "OUTPUT": "b.gpkg"}
    places = coordinates(read_layer(sample / "towns.gpkg"))[:1]
    marks = {name: [-1.0] for name in ["reach_id", "mean_m3s", "mean_lower", "q95_upper"]}
    words = {name: ["mine"] for name in ["station_id", "extrapolated", "flow_type", "owner"]}
    write_layer(here / "kept.gpkg", points(places), **marks, **words)
    qgis.run("siteflows", SITES="kept.gpkg", **given)
    (site,) = read_layer("b.gpkg").to_dict("records")
    assert not [name for name in site if name.endswith(("_input", "_2"))]
    assert (site["station_id"], site["owner"], site["flow_type"]) == ("mine", "mine", "natural")
    assert 0 < site["mean_lower"] < site["mean_m3s"]
