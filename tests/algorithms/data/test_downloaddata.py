"""From a point to a river model, against a server on loopback."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import replay_gauges
import replay_terrain as terrain
from basinwise.algorithms.data import study_land
from basinwise.algorithms.data.study_plan import plan
from basinwise.algorithms.io.services import weather
from basinwise.algorithms.io.services.catalog import CANADA, HYDROSHEDS, POWER, USGS
from basinwise.core import Drainage
from embedded import Refused
from files import Image, read_layer
from qgis.core import QgsProcessingFeedback
from replay import Reply
from replay_gauges import serve_erie
from replay_terrain import FREMONT, SEA, serve_region, serve_tile, valley
from replay_weather import serve_weather

YEARS = {"START_YEAR": 2010, "END_YEAR": 2014}
TERRAIN_ALONE = {"WEATHER": "none", "WITH_GAUGES": False}
SANDUSKY_KM2 = 3240  # The USGS gives 1,251 square miles.
ISLAND = (20.002, -10.1)


def download(qgis, place, feedback=None, **settings):
    point = {"POINT": f"{place[0]},{place[1]} [EPSG:4326]"} if place else {}
    return qgis.run("downloaddata", feedback, **{"OUTPUT": "study", **point, **settings})


def site_at(qgis, results, **outputs):
    point = {"type": "Point", "coordinates": [results["OUTLET_X"], results["OUTLET_Y"]]}
    site = {"type": "Feature", "properties": {"station_id": "site"}, "geometry": point}
    Path("site.geojson").write_text(json.dumps(site))
    given = {"MODEL": "m.basinwise", "SITES": "site.geojson", "ID_FIELD": "station_id"}
    qgis.run("siteflows", **given, OUTPUT="site.gpkg", **outputs)
    return read_layer("site.gpkg").iloc[0]


def fit(qgis, **settings):
    given = {"STUDY": "study", "STREAM_AREA": 200, "OUTPUT": "r.gpkg", "MODEL": "m.basinwise"}
    return qgis.run("riverflows", **{**given, **settings})


@pytest.fixture
def erie(replay, data, here):
    terrain.serve_erie_terrain(replay, data)
    serve_weather(replay, data)
    serve_erie(replay, data, withheld=["04198000"])
    return replay


@pytest.fixture
def island(replay, here):
    terrain.serve_island(replay)
    return replay


def test_the_sandusky_without_its_gauge(qgis, erie, data):
    results = download(qgis, FREMONT, **YEARS).results
    assert results["AREA_KM2"] == pytest.approx(SANDUSKY_KM2, rel=0.1)
    assert 0 < len(erie.asked(USGS.base)) <= 30
    assert not any("04198000" in name for name in read_layer("study/gauges.gpkg").station_id)

    fit(qgis, REPORT="rivers.html")
    site_at(qgis, results, OUTPUT_FLOWS="q.csv", REPORT="site.html")
    estimated = pd.read_csv("q.csv", index_col="date").flow_m3s
    observed = pd.read_csv(data / "great-lakes/daily_flow_m3s.csv", index_col="date")["04198000"]
    observed = observed[estimated.index]
    assert observed.count() == 1826
    assert 1 - ((estimated - observed) ** 2).mean() / observed.var(ddof=0) >= 0.7
    for report in ("rivers.html", "site.html"):
        page = Path(report).read_text()
        assert all(own.credit in page and own.licence in page for own in (HYDROSHEDS, POWER, USGS))

    erie.requests.clear()
    download(qgis, FREMONT, **YEARS)
    assert not erie.requests


def serve_coded_peaks(replay, data, coded):
    """The Sandusky's gauges, each with a code for 2001 to 2009 and one for 2010 to 2014."""
    gauges, flows, _ = replay_gauges.erie(data)
    rows = [
        (station, f"{year}-03-01", year, flows[station].max() + year % 7, codes[year >= 2010])
        for station, codes in coded.items()
        for year in range(2001, 2015)
    ]
    peaks = pd.DataFrame(rows, columns=["station_id", "date", "water_year", "peak_m3s", "codes"])
    replay_gauges.serve_usgs(replay, gauges.loc[list(coded)], flows, peaks)
    replay_gauges.serve_canada(replay, gauges[:0], flows)


def test_peaks_that_are_regulated_in_the_period_mark_their_gauge(qgis, erie, data):
    coded = {"04197100": ("", "6"), "04196800": ("6", ""), "04198000": ("C", "C")}
    serve_coded_peaks(erie, data, coded)
    download(qgis, FREMONT, **YEARS)
    marks = read_layer("study/gauges.gpkg").set_index("station_id").regulated
    assert len(marks) == 3
    assert marks.dropna().to_dict() == {"04197100": 1}
    assert "are regulated, and speak for their own river alone: 04197100." in fit(qgis).log


def test_a_study_whose_gauges_are_all_regulated_is_fitted(qgis, erie, data):
    serve_coded_peaks(erie, data, {"04197100": ("6", "6"), "04196800": ("6", "6")})
    results = download(qgis, FREMONT, **YEARS).results
    fit(qgis)
    site = site_at(qgis, results)
    assert site.mean_lower < site.mean_m3s < site.mean_upper


def test_the_heights_of_the_weather_cells_reach_the_model(qgis, island):
    """Cells that are as warm 1,000 m higher leave the valley warmer, and so drier."""
    mean_m3s = []
    for height in (550.0, 1550.0):
        shutil.rmtree(island.cache)
        terrain.serve_made_up_weather(island, height)
        results = download(qgis, ISLAND, **YEARS).results
        fit(qgis)
        mean_m3s.append(site_at(qgis, results).mean_m3s)
    assert mean_m3s[1] < 0.95 * mean_m3s[0]


def test_south_of_the_equator_without_a_gauge(qgis, replay, data, here):
    shift = (20.0, -83.0)
    terrain.serve_erie_terrain(replay, data, shift, "sa")
    serve_weather(replay, data, shift)
    run = download(qgis, tuple(np.add(FREMONT, shift)), **YEARS)
    assert "No gauge can be downloaded here" in run.log
    assert {request.host for request in replay.requests} == {HYDROSHEDS.host, POWER.host}
    fit(qgis)
    site = site_at(qgis, run.results)
    assert site.area_km2 == pytest.approx(SANDUSKY_KM2, rel=0.1)
    assert site.mean_lower < site.mean_m3s < site.mean_upper


def test_every_cell_that_is_kept_has_its_whole_basin(qgis, erie, data):
    """The Maumee, among others, enters the window from outside."""
    download(qgis, FREMONT, **TERRAIN_ALONE)
    study, (codes, _, west, north) = Image("study/flow_direction.tif"), terrain.erie_terrain(data)
    top, left = round((north - study.transform[3]) * 240), round((study.transform[0] - west) * 240)
    kept = np.squeeze(study.values)
    true, found = (
        Drainage.from_directions(own, 1000, 1000, "esri").upstream_area()
        for own in (np.where(codes == SEA, np.nan, codes), kept)
    )
    rows, columns = np.nonzero(np.isfinite(kept))
    np.testing.assert_array_equal(found[rows, columns], true[rows + top, columns + left])
    on_window = true[top : top + kept.shape[0], left : left + kept.shape[1]]
    assert np.nanmax(on_window) > 2 * np.nanmax(found)


def test_a_site_on_a_cut_river_does_not_move_to_a_tributary(qgis, erie):
    download(qgis, FREMONT, **YEARS, WITH_GAUGES=False)
    fit(qgis)
    with pytest.raises(Refused, match="far from any river"):
        site_at(qgis, {"OUTLET_X": -83.7127, "OUTLET_Y": 41.5001})  # The Maumee at Waterville.


def test_a_click_a_kilometre_beside_the_river(qgis, erie):
    results = download(qgis, (FREMONT[0] + 0.012, FREMONT[1]), **TERRAIN_ALONE).results
    assert results["AREA_KM2"] == pytest.approx(SANDUSKY_KM2, rel=0.1)


def test_a_river_beside_the_clicked_brook_is_whole_too(qgis, replay, here):
    serve_region(replay, "af", *valley(500, 61), 20, -8)
    results = download(qgis, (20.119, -10), **TERRAIN_ALONE).results
    assert results["AREA_KM2"] < 10
    assert Image("study/flow_direction.tif").transform[3] > -8


def test_a_point_in_another_crs_and_an_extent(qgis, island):
    point = download(qgis, None, POINT="2226612,-1130195 [EPSG:3857]", **TERRAIN_ALONE).results
    assert (point["OUTLET_X"], point["OUTLET_Y"]) == pytest.approx(ISLAND, abs=0.005)
    extent = "19.99,20.01,-10.2,-10.1 [EPSG:4326]"
    results = download(qgis, None, EXTENT=extent, **TERRAIN_ALONE).results
    assert results["AREA_KM2"] == pytest.approx(60 * 61 * 0.4569 * 0.4609, rel=0.002)


def test_a_basin_across_two_regions(qgis, replay, here):
    """The boxes of both hold the point, and the first that is tried has no value there."""
    codes, heights = valley(400, 61)
    north = np.arange(400)[:, None] < 150
    for region, own in (("eu", north), ("af", ~north)):
        serve_region(
            replay, region, np.where(own, codes, SEA), np.where(own, heights, 32767), 30, 33
        )
    results = download(qgis, (30.127, 31.335), **TERRAIN_ALONE).results
    assert results["AREA_KM2"] == pytest.approx(400 * 61 * 0.3930 * 0.4620, rel=0.005)
    assert np.isfinite(Image("study/dem.tif").values).sum() == 400 * 61

    shutil.rmtree(replay.cache)
    replay.route(terrain.directions_url("eu"), Reply(status=404))
    with pytest.raises(Refused, match="HydroSHEDS .* 404"):
        download(qgis, (30.127, 31.335), **TERRAIN_ALONE)


@pytest.mark.parametrize(
    ("region", "longitude", "latitude", "tiles"),
    [
        ("af", 30, 0, "n00e020 n00e030 s10e020 s10e030"),
        ("sa", -70, -10, "s10w080 s10w070 s20w080 s20w070"),
    ],
)
def test_a_small_basin_where_four_tiles_meet(
    qgis, replay, here, region, longitude, latitude, tiles
):
    west, north = longitude - 10 / 240, latitude + 10 / 240
    serve_region(replay, region, *valley(20, 20), west, north)
    fine, place = valley(100, 100)[0], (longitude + 0.0004, latitude - 0.0412)
    for name, (top, left) in zip(tiles.split(), [(0, 0), (0, 50), (50, 0), (50, 50)]):
        part = fine[top : top + 50, left : left + 50]
        serve_tile(replay, region, name, part, west + left / 1200, north - top / 1200)
    whole = download(qgis, place, **TERRAIN_ALONE)
    assert "cells of 3 s" in whole.log
    assert np.isfinite(Image("study/flow_direction.tif").values).sum() == 100 * 100

    shutil.rmtree(replay.cache)
    tile = f"{HYDROSHEDS.base}hydrosheds-v1-dir/{region}_dir_3s/{tiles[:7]}_dir.zip"
    replay.route(tile, Reply(status=404))
    coarse = download(qgis, place, **TERRAIN_ALONE)
    assert "cells of 15 s" in coarse.log
    assert coarse.results["AREA_KM2"] == pytest.approx(whole.results["AREA_KM2"], rel=1e-3)
    replay.requests.clear()
    download(qgis, place, **TERRAIN_ALONE)
    assert not replay.requests


def test_real_directions_of_3_s_reach_a_model(qgis, replay, data, here):
    real = Image(data / "services/hydrosheds/dir_3s_fort_worth.tif")
    codes, (west, _, _, north, _, _) = np.squeeze(real.values), real.transform
    serve_tile(replay, "na", "n30w100", codes, west, north)
    serve_region(replay, "na", *valley(70, 72), west, north)
    terrain.serve_made_up_weather(replay)
    km2 = Drainage.from_directions(codes, 78.2, 92.4, "esri").upstream_area()
    row, column = 150 + np.argwhere((km2[150:250, 150:250] > 10) & (km2[150:250, 150:250] < 20))[0]
    place = west + (column + 0.5) / 1200, north - (row + 0.5) / 1200
    run = download(qgis, place, **YEARS, WITH_GAUGES=False)
    assert "cells of 3 s" in run.log
    fit(qgis, STREAM_AREA=5)
    assert site_at(qgis, run.results).area_km2 == pytest.approx(km2[row, column], rel=0.005)


@pytest.mark.parametrize("place", [(20.0, -10.14), (0.0, -20.0), (-150.0, 0.0)])
def test_a_point_at_sea(qgis, island, here, place):
    with pytest.raises(Refused, match="lies at sea"):
        download(qgis, place)
    assert {request.url for request in island.requests} <= {terrain.directions_url("af")}
    assert not list(here.iterdir())


def test_limits_come_before_the_large_downloads(qgis, erie, monkeypatch):
    monkeypatch.setattr(weather, "_MOST_CELLS", 1)
    with pytest.raises(Refused, match="the limit is 1;"):
        download(qgis, FREMONT)
    monkeypatch.setattr(study_land, "MOST_CELLS", 40_000)
    with pytest.raises(Refused, match="40,000 cells .* farther upstream"):
        download(qgis, FREMONT)
    assert [request.url for request in erie.requests] == [terrain.directions_url("na")]


def test_a_tight_quota_keeps_the_basin_and_the_best_gauges(qgis, erie, monkeypatch):
    monkeypatch.setattr(weather, "_MOST_CELLS", 7)
    run = download(qgis, FREMONT, **YEARS)
    assert "holds only the basins of the site" in run.log
    assert len(erie.asked(POWER.base)) <= 7
    assert len(read_layer("study/gauges.gpkg"))


def test_failed_gauges_say_how_to_go_on(qgis, erie, here):
    erie.fail(USGS.base, Reply(status=503), times=99)
    with pytest.raises(Refused, match=r"USGS.*go on without gauges, switch off .*WITH_GAUGES"):
        download(qgis, FREMONT, **YEARS)
    assert not list(here.iterdir())
    download(qgis, FREMONT, **YEARS, WITH_GAUGES=False)
    assert len(erie.asked(terrain.directions_url("na"))) == 1


def test_a_stopped_run_goes_on_where_it_was(qgis, erie, here):
    feedback, settings = QgsProcessingFeedback(), {**YEARS, "WITH_GAUGES": False}
    feedback.progressChanged.connect(lambda done: done > 80 and feedback.cancel())
    with pytest.raises(Refused):
        download(qgis, FREMONT, feedback, **settings)
    before = len(erie.asked(POWER.base))
    assert not list(here.iterdir())
    download(qgis, FREMONT, **settings)
    urls = [request.url for request in erie.requests]
    assert 0 < before < len(erie.asked(POWER.base))
    assert len(urls) - len(set(urls)) <= 1  # The one that was under way.


def test_an_archive_of_something_else_is_not_kept(qgis, island):
    url = terrain.directions_url("af")
    island.fail(url, terrain.archive(url, np.full((60, 61), 77), 19.875, -9.875))
    with pytest.raises(Refused, match="hyd_af_dir_15s.zip does not hold the expected grid"):
        download(qgis, ISLAND, **TERRAIN_ALONE)
    download(qgis, ISLAND, **TERRAIN_ALONE)


def test_the_users_files_stay(qgis, island, here):
    folder = here / "study"
    folder.mkdir()
    for name in ("notes.txt", "flows.csv"):
        (folder / name).write_text("mine")
    with pytest.raises(Refused, match=r"would overwrite 'flows\.csv'"):
        download(qgis, ISLAND)
    assert not island.requests
    (folder / "flows.csv").rename(folder / "my_flows.csv")
    download(qgis, ISLAND, **YEARS)
    fit(qgis, OUTPUT=folder / "rivers.gpkg")
    download(qgis, ISLAND, **TERRAIN_ALONE)
    assert [(folder / name).read_text() for name in ("notes.txt", "my_flows.csv")] == ["mine"] * 2
    with pytest.raises(Refused, match="Give"):  # The earlier weather is no part of this study.
        fit(qgis)


def test_own_inputs_take_the_place_of_the_studys(qgis, island, here):
    download(qgis, ISLAND, **YEARS)
    shutil.copy("study/dem.tif", "mine.tif")
    log = fit(qgis, DEM="mine.tif").log
    assert POWER.credit in log
    assert HYDROSHEDS.credit not in log
    Path("study/temperature.csv").unlink()
    with pytest.raises(Refused, match=r"has lost temperature\.csv"):
        fit(qgis)
    with pytest.raises(Refused, match="is no study"):
        fit(qgis, STUDY=here)


def test_a_study_of_the_first_format_opens(qgis, island):
    download(qgis, ISLAND, **YEARS)
    shutil.copy(Path(__file__).parents[2] / "fixtures/study_1.json", "study/study.json")
    assert "NASA POWER, downloaded on 2027-01-02" in fit(qgis).log


def test_the_plan_asks_nothing(qgis, replay):
    erie, kenya = plan(*FREMONT), plan(36.8, -1.3, "none")
    assert [part.services for part in erie] == [[HYDROSHEDS], [POWER], [USGS, CANADA]]
    assert [(part.services, part.size) for part in kenya] == [
        ([HYDROSHEDS], "about 227 MB, once"),
        ([], ""),
        ([], ""),
    ]
    assert not replay.requests
