"""Each statistic of a place has one value: in the layers, the panel, the reports and a licence."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.rasters.river_models import read_river_model
from basinwise.algorithms.rivers import site_facts
from basinwise.algorithms.rivers.sites import node_of_site, site_at
from basinwise.core.ungauged.answers import duration_band
from files import points, read_layer, write_layer
from qgis.core import QgsCoordinateTransformContext

FIELDS = {name: name if name == "bfi" else f"{name}_m3s" for name in site_facts.NAMES}
NETWORKS = {
    "erie": ("great-lakes", "erie_d8_15s.tif", "erie_gauges.gpkg", "daily_flow_m3s.csv", 2007),
    "swiss": (
        "swiss-rhine",
        "d8_30s.tif",
        "basins.gpkg|layername=gauges",
        "daily_flow_m3s.csv.gz",
        2017,
    ),
}
SIX_DIGITS = 1e-5


def cells(report):
    html = re.sub(r"<style>.*?</style>", "", Path(report).read_text("utf-8"), flags=re.S)
    return unescape(re.sub(r"(<[^>]*>\s*)+", "|", html))


def is_rounding_of(text, value, mean=0):
    """To the digits that the text shows, of which trailing zeros may be none."""
    if text == "dry":
        return value <= 0.01 * mean
    whole, _, decimals = text.replace(",", "").partition(".")
    unit = (
        10.0 ** -len(decimals) if decimals else 10 ** (len(whole) - len(whole.rstrip("0") or "0"))
    )
    return abs(float(text.replace(",", "")) - value) <= 0.5001 * unit


@pytest.fixture(scope="module", params=NETWORKS)
def run(request, qgis, data, tmp_path_factory):
    """A folder with a network's results, at the ends of a small, a middling and a large reach."""
    folder = tmp_path_factory.mktemp(request.param)
    region, directions, gauges, flows, first_year = NETWORKS[request.param]
    qgis.run(
        "riverflows",
        FLOW_DIRECTION=data / region / directions,
        GAUGES=f"{data / region}/{gauges}",
        ID_FIELD="station_id",
        FLOWS=data / region / flows,
        START_YEAR=first_year,
        STREAM_AREA=100,
        OUTPUT=folder / "rivers.gpkg",
        MODEL=folder / "m.basinwise",
    )
    reaches = read_layer(str(folder / "rivers.gpkg")).dropna(subset=["next_id"])
    chosen = reaches.sort_values("area_km2").iloc[[5, len(reaches) // 2, -5]]
    ends = [line.GetPoints()[-2][:2] for line in chosen["shape"]]
    write_layer(folder / "sites.gpkg", points(ends), crs=4326, station_id=["a", "b", "c"])
    qgis.run(
        "siteflows",
        MODEL=folder / "m.basinwise",
        SITES=folder / "sites.gpkg",
        ID_FIELD="station_id",
        OUTPUT=folder / "basins.gpkg",
        OUTPUT_FLOWS=folder / "series.csv",
        REPORT=folder / "sites.html",
    )
    return folder, chosen, ends


@pytest.fixture
def sites(run, monkeypatch):
    monkeypatch.chdir(run[0])
    return read_layer("basins.gpkg")


def test_the_sites_agree_with_the_rivers(run, sites):
    reaches = run[1]
    ends = ("_m3s", "_lower", "_upper", "bfi", "reach_id", "area_km2")
    for field in (name for name in reaches if name.endswith(ends)):
        expected = pytest.approx(reaches[field].to_numpy(float), rel=1e-6, nan_ok=True)
        assert sites[field].to_numpy(float) == expected, field


def test_the_series_has_the_statistics_of_the_layer(qgis, sites):
    qgis.run("flowstatistics", FLOWS="series.csv", OUTPUT="statistics.csv")
    fields = list(FIELDS.values())
    expected = pytest.approx(sites[fields].to_numpy(float), rel=SIX_DIGITS, nan_ok=True)
    assert pd.read_csv("statistics.csv")[fields].to_numpy() == expected


def test_the_panel_and_the_report_show_the_statistics_of_the_layer(run, sites):
    placed, report = read_river_model(Path("m.basinwise")), cells("sites.html")
    for end, (_, site) in zip(run[2], sites.iterrows()):
        context = QgsCoordinateTransformContext()
        shown = site_at(placed, node_of_site(placed, np.array(end), placed.crs, context, np.nan))
        own_part = report.rpartition(f"|{site.station_id}: Flows|")[2]
        for (name, field), row in zip(FIELDS.items(), site_facts.statistic_rows(shown)):
            if pd.notna(site[field]):
                limits = [site[f"{name}_lower"], site[f"{name}_upper"]]
                for text, value in zip([row[1], *row[2].split(" to ")], [site[field], *limits]):
                    assert is_rounding_of(text, value, site.mean_m3s), row
                assert "|".join(row) in own_part
        exceedance, curve = duration_band(shown.flows, 0)
        assert np.interp(0.95, exceedance, curve[0]) == pytest.approx(site.q95_m3s)


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_a_licence_rests_on_the_statistics_of_the_layer(qgis, sites, seed):
    flows = "series.csv"
    if seed:
        given = {"MODEL": "m.basinwise", "SITES": "sites.gpkg", "ID_FIELD": "station_id"}
        flows = f"members{seed}.csv"
        qgis.run("siteflows", **given, MEMBERS=5, SEED=seed, OUTPUT="o.gpkg", OUTPUT_MEMBERS=flows)
    report = {"REPORT": "licence.html"} if seed == 1 else {}
    qgis.run("abstraction", FLOWS=flows, HEAD=10, OUTPUT="licence.csv", **report)
    qgis.run("storageyield", FLOWS=flows, OUTPUT="storage.csv")
    licence, yields = pd.read_csv("licence.csv"), pd.read_csv("storage.csv").yield_m3s
    assert licence.hands_off_m3s.tolist() == pytest.approx(sites.q95_m3s.tolist(), rel=SIX_DIGITS)
    for mean in (licence.max_take_m3s, 2 * yields[4::9]):
        assert mean.tolist() == pytest.approx(sites.mean_m3s.tolist(), rel=SIX_DIGITS)
    assert licence.stop_days.to_numpy() == pytest.approx(0.05 * 365.25, abs=0.3)
    if report:
        hands_off, capacity = re.search(
            r"\|a\|([\d,.]+)\|([\d,.]+)", cells("licence.html")
        ).groups()
        assert is_rounding_of(hands_off, sites.q95_m3s[0])
        assert is_rounding_of(capacity, sites.mean_m3s[0])


@pytest.mark.parametrize("algorithm", ["siteflows", "ungaugedflows"])
def test_a_changed_climate_keeps_todays_licence_and_says_so(qgis, sample, here, algorithm):
    weather = {
        "DEM": sample / "dem.tif",
        "DAILY_P": sample / "daily_precipitation.tif",
        "DAILY_T": sample / "daily_temperature.tif",
    }
    series = {"OUTPUT_MEMBERS": "members.csv", "MEMBERS": 3}

    def statistics(**change):
        if algorithm == "ungaugedflows":
            targets = f"{sample / 'ungauged_basins.gpkg'}|subset=fid <= 2"
            outputs = {"OUTPUT": "series.csv", "STATISTICS": "s.gpkg"}
            qgis.run(algorithm, TARGETS=targets, **weather, **change, **outputs, **series)
            return read_layer("s.gpkg")
        gauges = {"GAUGES": sample / "old_gauges.gpkg", "FLOWS": sample / "old_flows.csv"}
        by_id, model = {"ID_FIELD": "station_id"}, {"MODEL": "m.basinwise"}
        given = {"FLOW_DIRECTION": sample / "flow_direction.tif", "STREAM_AREA": 100}
        qgis.run(
            "riverflows", **given, **gauges, **weather, **change, **by_id, **model, OUTPUT="r.gpkg"
        )
        outputs = {"OUTPUT": "s.gpkg", "OUTPUT_FLOWS": "series.csv"}
        qgis.run(algorithm, **model, SITES=sample / "towns.gpkg", **by_id, **outputs, **series)
        return read_layer("s.gpkg")

    pd.DataFrame({"month": range(1, 13), "p_percent": -15}).to_csv("drier.csv", index=False)
    today, changed = statistics(), statistics(CLIMATE_CHANGE="drier.csv")
    assert (abs(changed.q95_m3s / today.q95_m3s - 1) > 0.03).all()
    for flows in ("series.csv", "members.csv"):
        qgis.run("abstraction", FLOWS=flows, HEAD=10, OUTPUT="licence.csv", REPORT="r.html")
        licence = pd.read_csv("licence.csv")
        assert licence[["hands_off_m3s", "max_take_m3s"]].to_numpy() == pytest.approx(
            today[["q95_m3s", "mean_m3s"]].to_numpy(float), rel=SIX_DIGITS
        )
        assert ((licence.stop_days > 18.3) == (changed.q95_m3s < today.q95_m3s)).all()
        assert "This is a scenario" in cells("r.html")
