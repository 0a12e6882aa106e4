"""The site report of `siteflows`, against the run's own fields and series."""

import re
from datetime import date
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.core import UngaugedFlows
from basinwise.core.ungauged.answers import monthly_band
from files import read_layer
from rivers import region


@pytest.fixture
def report(qgis, sample, here):
    def run(sites, **more):
        given = {"MODEL": sample / "rivers.basinwise", "SITES": sites, "ID_FIELD": "station_id"}
        qgis.run("siteflows", **given, **more, OUTPUT="o.gpkg", REPORT="r.html")
        html = re.sub(
            r"base64,[^\"]+|<style>.*?</style>", "", Path("r.html").read_text("utf-8"), flags=re.S
        )
        return unescape(re.sub(r"(<[^>]*>\s*)+", "|", html))

    return run


def first_number(text, after):
    return float(re.search(rf"\|{after}\|([\d,.]+)", text)[1].replace(",", ""))


@pytest.mark.parametrize(
    ("units", "flow", "area", "depth"), [("metric", 1, 1, 1), ("us", 35.3147, 0.386102, 1 / 25.4)]
)
def test_one_site(report, sample, units, flow, area, depth):
    town = f"{sample / 'towns.gpkg'}|subset=station_id = (SELECT min(station_id) FROM towns)"
    text = report(town, REPORT_UNITS=units, OUTPUT_FLOWS="f.csv")
    site, series = read_layer("o.gpkg").iloc[0], pd.read_csv("f.csv", parse_dates=["date"])
    expected = {
        "Area": site.area_km2 * area,
        "Mean flow": site.mean_m3s * flow,
        "Yearly runoff": site.mean_m3s * 31_557.6 / site.area_km2 * depth,
        "Mar": series.flow_m3s[series.date.dt.month == 3].mean() * flow,
        "100": site.flood100_m3s * flow,
    }
    found = {name: first_number(text, name) for name in expected}
    assert found == pytest.approx(expected, rel=0.05)  # Some are rounded to two digits.
    for words in (f"Flows at {site.station_id}", "Mean height", "Like gauge", str(date.today())):
        assert words in text


def test_each_of_several_sites_has_its_part(report, sample):
    text = report(sample / "towns.gpkg")
    assert all(f"{name}: Floods" in text for name in read_layer("o.gpkg").station_id)


@pytest.mark.parametrize(("gauges", "own_season"), [(3, 0.3), (20, 0.15)])
def test_the_monthly_limits_hold_the_means_of_withheld_basins(gauges, own_season):
    held = []
    for seed in range(6):
        basins, _, dates, flow = region(gauges + 6, years=2, seed=seed)
        # Real basins differ in their seasons, as the region's do not.
        angle = np.arange(len(dates)) * 2 * np.pi / 365.25
        swings = np.random.default_rng(seed).normal(0, own_season, (2, len(basins)))
        flow = flow * np.exp(np.column_stack([np.cos(angle), np.sin(angle)]) @ swings)
        truth = pd.DataFrame(flow).groupby(pd.DatetimeIndex(dates).month).mean()
        model = UngaugedFlows().fit(basins[:gauges], flow[:, :gauges], dates)
        for basin in range(gauges, len(basins)):
            _, lower, upper = monthly_band(model.predict([basins[basin]]))
            held.append(truth[basin].between(lower, upper))
    assert 0.9 <= np.mean(held) <= 0.98
