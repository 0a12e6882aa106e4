"""What is wrong with a model reaches its sites: their layer, their log and their report."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.rasters.river_models import read_river_model
from basinwise.algorithms.rivers.messages import model_doubts
from basinwise.algorithms.rivers.site_facts import cautions
from basinwise.algorithms.rivers.sites import site_at
from embedded import Refused
from files import points, polygon, read_layer, write_layer, write_raster
from rivers import daily_weather, square, terrain, weather

LAND, CELL = terrain(), 3000
PLACEMENT = (4e5, CELL, 0, 5.2e6, 0, -CELL)
GAUGES = [(r, c) for r in (9, 27, 45) for c in (25, 35)] + [(r, 30) for r in (17, 35, 59)]
NAMES = [f"G{number}" for number in range(9)]
DAYS, RISE_AND_FALL = weather(9)
FLOW = RISE_AND_FALL * [0.09 * LAND.upstream_area()[cell] for cell in GAUGES]
LONG_FLOW = np.vstack([FLOW, 1.2 * FLOW, 0.9 * FLOW])  # Enough years for floods.
KM2 = 9 * LAND.upstream_area()
DATES, RAIN, WARMTH = daily_weather(2)


def at(cells):
    return points([(4e5 + CELL * (c + 0.5), 5.2e6 - CELL * (r + 0.5)) for r, c in cells])


def table(name, dates, columns):
    pd.DataFrame({"date": dates.astype(str), **columns}).to_csv(name, index=False)
    return name


def gauged(flow, cells=GAUGES, **fields):
    layer = write_layer(Path("g.gpkg").resolve(), at(cells), station_id=NAMES, **fields)
    flows = table("q.csv", DAYS[0] + np.arange(len(flow)), dict(zip(NAMES, flow.T)))
    return {"GAUGES": layer, "ID_FIELD": "station_id", "FLOWS": flows}


@pytest.fixture
def study(qgis, here):
    """Fits a model, and gives some sites' layer, and the text of their log and their report."""
    dem = write_raster(here / "dem.tif", LAND.filled_dem, PLACEMENT)

    def run(cells, areas=None, **given):
        qgis.run(
            "riverflows", DEM=dem, STREAM_AREA=200, **given, OUTPUT="r.gpkg", MODEL="m.basinwise"
        )
        fields = {"id": list("abc")[: len(cells)], **({"area_km2": areas} if areas else {})}
        sites = write_layer(here / "p.gpkg", at(cells), **fields)
        outputs = {"OUTPUT": "s.gpkg", "OUTPUT_FLOWS": "s.csv", "REPORT": "s.html", "SNAP": 0}
        log = qgis.run("siteflows", MODEL="m.basinwise", SITES=sites, ID_FIELD="id", **outputs).log
        html = re.sub(r"base64,[^\"]+", "", Path("s.html").read_text("utf-8"))
        return read_layer("s.gpkg"), log, unescape(re.sub(r"(<[^>]*>\s*)+", "|", html))

    return run


def northern(name, values):
    """Covers the northern third of the terrain."""
    bands = np.tile(values[:, None, None], (1, 2, 7))
    return write_raster(name, bands, (4e5, 3e4, 0, 5.2e6, 0, -3e4), dates=DATES)


def test_a_site_outside_the_weather_is_marked_and_less_sure(study):
    rain = np.where(abs(np.arange(730) - 300) < 5, np.nan, RAIN)
    pd.DataFrame({"month": range(1, 13), "t_celsius": 2}).to_csv("c.csv", index=False)
    given = {"DAILY_P": northern("p.tif", rain), "DAILY_T": northern("t.tif", WARMTH)}
    sites, log, report = study([(9, 25), (45, 25)], **given, CLIMATE_CHANGE="c.csv")
    assert ["weather" in (marks or "") for marks in sites.extrapolated] == [False, True]
    inside, outside = sites.mean_upper / sites.mean_lower
    assert outside > 2 * inside
    assert set(sites.climate) == {"changed"}
    assert read_layer("r.gpkg").extrapolated.str.contains("weather").mean() > 0.4
    for words in ("the weather does not cover the basin", "missing on 9 dates", "scenario"):
        assert words in log
        assert words in report


def test_a_basin_far_from_the_stations_is_marked_and_a_long_gap_takes_a_neighbours(qgis, here):
    squares = [polygon(square(x, 5.1e6, 50)) for x in (5e5, 5.1e5, 5.8e5)]
    stations = [polygon(square(x, 5.1e6, 50)) for x in (5e5, 5.1e5)]
    given = {
        "TARGETS": write_layer(here / "t.gpkg", squares, station_id=["a", "b", "far"]),
        "WEATHER_STATIONS": write_layer(here / "w.gpkg", stations, station_id=["a", "b"]),
        "P_TABLE": table(
            "p.csv", DATES, {"a": RAIN, "b": np.where(DATES[200] > DATES, np.nan, RAIN)}
        ),
        "T_TABLE": table("t.csv", DATES, {"a": WARMTH, "b": WARMTH}),
    }
    qgis.run("ungaugedflows", **given, STATISTICS="s.gpkg")
    found = read_layer("s.gpkg")
    assert found.extrapolated.fillna("").tolist() == ["", "", "weather"]
    assert found.mean_upper[2] > 1.2 * found.mean_upper[0]
    assert found.mean_m3s[1] == pytest.approx(found.mean_m3s[0], rel=0.002)


def test_the_report_names_a_like_gauge_that_was_set_aside_and_its_weights_add_up(study):
    _, _, report = study([(21, 26)], **gauged(FLOW * np.where(np.arange(9) == 5, 0.2, 1)))
    assert "|G5|misfit|" in report
    assert report.split("Contents")[0].count("edge of") <= 1
    assert "Set aside, to speak for their own river alone: G5 (its mean flow is" in report
    donors = report.split("Centres apart")[1].split("Each gauge was")[0]
    assert sum(map(int, re.findall(r"\|(-?\d+) ?%", donors))) == 100


def test_a_zero_in_the_field_regulated_stands(study):
    flow = FLOW * np.where(np.arange(9) == 5, 0.2, 1)
    sites, _, report = study([GAUGES[5]], **gauged(flow, regulated=[0] * 9))
    assert "|G5|natural|" in report
    assert "given less weight: G5 (its mean flow is" in report
    assert sites.flow_type[0] == "natural"
    assert sites.mean_m3s[0] == pytest.approx(flow[:, 5].mean(), rel=0.01)


def test_the_nearest_gauge_that_beats_the_model_is_told_of(study):
    # Neighbours rise and fall as one, and unlike the other gauges.
    flow = FLOW.mean(axis=0) * np.hstack(
        [weather(1, seed=n)[1] for n in (1, 1, 2, 2, 3, 3, 1, 2, 2)]
    )
    sites, _, report = study([(21, 26)], **gauged(flow))
    assert sites.nearest_nse[0] > sites.alike_nse[0]
    assert f"did better than this model, with an NSE of {sites.nearest_nse[0]:.2f}" in report


def test_gauges_that_contradict_each_other_mark_their_own_river(study):
    cells = [*GAUGES[:8], (47, 30)]
    # A short record below a long one has a seventh more water, from a third more land.
    flow = np.column_stack([FLOW[:, :8], np.where(DAYS[100] > DAYS, 1.14 * FLOW[:, 7], np.nan)])
    sites, _, report = study([cells[8], (45, 25)], **gauged(flow, cells))
    assert ["conflict" in (marks or "") for marks in sites.extrapolated] == [True, False]
    apart = sites.mean_m3s[0] / (1.14 * flow[:, 7].mean()) - 1
    assert f"G8, the model's mean flow differs from the record's by {apart:+.0%}" in report


def test_without_a_natural_gauge_no_dam_is_claimed_on_the_sites_own_river(study):
    sites, log, report = study([(51, 26)], **gauged(FLOW, regulated=[1] * 9))
    assert sites.flow_type[0] == "influenced"
    assert "No gauge is natural" in log
    assert "No gauge is natural" in report
    assert "The flows follow the gauge" not in report


def test_a_site_gets_the_flows_of_its_stated_area(study):
    km2, larger = np.array([KM2[cell] for cell in GAUGES]), np.arange(9) == 0
    flow, stated = LONG_FLOW * (1 + 0.5 * larger), km2 * (1 + 0.5 * larger)
    areas = [stated[0], np.nan, 1.05 * km2[1]]
    sites, _, report = study(
        [GAUGES[0], GAUGES[0], GAUGES[1]], areas, **gauged(flow, area_km2=stated), SNAP=0
    )
    expected = flow.mean(axis=0)[[0, 0, 1]] / [1, 1.5, 1]
    assert sites.area_km2.tolist() == pytest.approx([stated[0], km2[0], km2[1]])
    assert sites.mean_m3s.tolist() == pytest.approx(expected, rel=0.01)
    series = pd.read_csv("s.csv").groupby("station_id").flow_m3s.mean()
    assert series.tolist() == pytest.approx(sites.mean_m3s.tolist(), rel=1e-4)
    assert sites.flood100_m3s[0] == pytest.approx(sites.flood100_m3s[1])
    assert report.count("|Area of the outline on the grid|") == 1
    assert report.count("b: The flows are for the basin on the grid, but the gauge G0") == 1
    assert "c: The flows are for" not in report


def test_an_ungauged_sites_floods_grow_with_its_stated_area(study):
    km2 = KM2[21, 26]
    sites, _, _ = study([(21, 26)] * 2, [km2, 1.5 * km2], **gauged(LONG_FLOW))
    assert sites.mean_m3s[1] == pytest.approx(1.5 * sites.mean_m3s[0])
    assert 1.2 < sites.flood2_m3s[1] / sites.flood2_m3s[0] < 1.55


def test_floods_have_marks_of_their_own(study):
    regulated = [1] + [0] * 8
    sites, _, report = study([GAUGES[0], GAUGES[3]], **gauged(LONG_FLOW, regulated=regulated))
    assert sites.flood_influenced_by.fillna("").tolist() == ["G0", ""]
    assert sites.flood_extrapolated.isna().all()
    assert "a: The floods follow the regulated or unusual gauge G0" in report


def test_flows_in_the_wrong_unit_are_told_of_at_the_site(study):
    flow = 200 * FLOW[:, :2]  # More such gauges are refused, whatever the unit.
    with pytest.raises(Refused, match="states no unit"):
        study([(21, 26)], **gauged(flow))
    _, log, report = study([(21, 26)], **gauged(flow), FLOW_UNIT="m3/s")
    for text in (log, report):
        assert "are more than a basin of that area yields" in text


@pytest.mark.parametrize("a_tenth_less", [0.9, -0.1, 90])
def test_a_change_of_precipitation_as_a_share_is_refused(study, a_tenth_less):
    pd.DataFrame({"month": range(1, 13), "p_percent": a_tenth_less}).to_csv("c.csv", index=False)
    given = {"DAILY_P": northern("p.tif", RAIN), "DAILY_T": northern("t.tif", WARMTH)}
    with pytest.raises(Refused, match="-10 for a tenth less"):
        study([(9, 25)], **given, CLIMATE_CHANGE="c.csv")


def test_a_scenario_of_an_earlier_format_asks_for_a_new_fit(study):
    pd.DataFrame({"month": range(1, 13), "t_celsius": 2}).to_csv("c.csv", index=False)
    given = {"DAILY_P": northern("p.tif", RAIN), "DAILY_T": northern("t.tif", WARMTH)}
    study([(9, 25)], **given, CLIMATE_CHANGE="c.csv")
    placed = read_river_model(Path("m.basinwise"))
    assert "earlier version" not in " ".join(model_doubts(placed))
    placed.model.rivers = replace(placed.rivers, change=np.empty(0))
    assert "run 'Flows on every river' again" in " ".join(model_doubts(placed))


@pytest.mark.parametrize("has_areas", [False, True])
def test_a_site_that_leans_on_cut_basins_is_told_so(study, has_areas):
    areas = {"area_km2": [1.2 * KM2[cell] for cell in GAUGES]} if has_areas else {}
    study([(21, 26)], **gauged(FLOW, **areas), SNAP=0)
    placed = read_river_model(Path("m.basinwise"))
    network = placed.rivers.network
    node = int(network.labels[21, 26])
    network.is_cut[node] = False  # Every basin of this terrain reaches its edge.
    said = " ".join(cautions(site_at(placed, node)))
    assert ("whose land may go on beyond the edge" in said) != has_areas
