"""The panel and every report begin with what the estimate is good for, and agree on it."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.rasters.river_models import read_river_model
from basinwise.algorithms.rivers.headline import known
from basinwise.algorithms.rivers.site_facts import verdict
from basinwise.algorithms.rivers.site_report import site_html
from basinwise.algorithms.rivers.sites import site_at
from basinwise.core.ungauged.grades import Remedy
from basinwise.ui.river_panel import SiteView
from files import polygon, write_layer, write_raster
from rivers import daily_weather, square, terrain


def plain(html):
    return unescape(re.sub(r"(<[^>]*>\s*)+", "|", html))


def top_of(html):
    return re.search(r'<p class="lead">(.*?)</p>', html)[1]


def test_a_dry_limit_is_named_and_a_small_known_flow_is_not():
    assert known(0.1, 0.00002, 0.56, 0.4) == ("0.1", "dry to 0.56")
    assert known(0, 0, 0.56, 0.4) == ("dry", "dry to 0.56")
    assert known(0, 0, 1e-11, 0.4) == ("dry", "dry")
    assert known(0.002, 0.0019, 0.0021, 0.4) == ("0.002", "0.0019 to 0.0021")
    assert known(0.6, 0, 1) == ("0.6", "0 to 1")  # An index is no flow.
    assert known(np.nan, np.nan, np.nan, 0.4) == ("–", "")


def test_the_panel_and_the_site_report_agree(qgis, sample):
    placed = read_river_model(sample / "rivers.basinwise")
    site, view = site_at(placed, int(placed.rivers.gauge_nodes[0])), SiteView()
    view.show_site(site)
    assert view.verdict.text() == top_of(site_html(site))
    assert "Good for design:|mean flow, low flows, daily flows" in plain(view.verdict.text())
    assert "visits" not in view.verdict.text()


@pytest.mark.parametrize("algorithm", ["riverflows", "ungaugedflows"])
def test_weather_alone_is_not_for_design_and_says_what_would_help(qgis, here, algorithm):
    dates, rain, warmth = daily_weather(5)
    given = {
        name: write_raster(
            f"{name}.tif",
            np.tile(values[:, None, None], (1, 3, 3)),
            (4e5, 3e4, 0, 5.2e6, 0, -3e4),
            dates=dates,
        )
        for name, values in (("DAILY_P", rain / 2), ("DAILY_T", warmth))
    }
    if algorithm == "riverflows":
        placement = (4e5, 1000, 0, 5.2e6, 0, -1000)
        given["DEM"] = write_raster("dem.tif", terrain().filled_dem, placement)
        given["MODEL"] = "m.basinwise"
    else:
        basins = [polygon(square(x, 5.15e6, 50)) for x in (4.2e5, 4.5e5)]
        given["TARGETS"] = write_layer(here / "t.gpkg", basins, station_id=["a", "b"])
    qgis.run(algorithm, **given, OUTPUT="o.gpkg", REPORT="r.html")
    html = Path("r.html").read_text("utf-8")
    top = plain(top_of(html))
    assert "design" not in top
    assert "Only an upper limit:|low flows (a dry river is not ruled out)" in top
    assert "most:|twelve visits in the dry season, a longer record, a gauge nearby" in top
    assert "|Low flows|0 %|0 %|0 %|100 %|" in plain(html)
    if algorithm == "ungaugedflows":
        assert "(dry to " in html
        return
    placed = read_river_model(Path("m.basinwise"))
    site = site_html(site_at(placed, int(placed.rivers.reaches.rivers[0])))
    for text in (html, site):
        assert re.search(r"An order of magnitude:\|[^|]*floods", plain(top_of(text)))
        assert re.search(r"From \d years of modelled runoff\.", text)
    assert "dry to " in site
    assert "kriged" not in site


@pytest.mark.parametrize("has_peaks", [False, True])
def test_peaks_are_named_only_to_those_who_lack_them(qgis, sample, here, has_peaks):
    peaks = pd.read_csv(sample / "annual_peaks.csv")
    peaks[peaks.index % 5 > 0].to_csv("peaks.csv", index=False)  # Daily maxima fill the gaps.
    qgis.run(
        "riverflows",
        FLOW_DIRECTION=sample / "flow_direction.tif",
        GAUGES=f"{sample / 'gauges.gpkg'}|subset=fid <= 3",
        ID_FIELD="station_id",
        FLOWS=sample / "daily_flow_m3s.csv",
        **({"PEAKS": "peaks.csv"} if has_peaks else {}),
        STREAM_AREA=200,
        OUTPUT="o.gpkg",
        MODEL="m.basinwise",
    )
    placed = read_river_model(Path("m.basinwise"))
    remedies = verdict(site_at(placed, int(placed.rivers.reaches.rivers[-1]))).remedies
    assert (Remedy.PEAKS in remedies) != has_peaks
