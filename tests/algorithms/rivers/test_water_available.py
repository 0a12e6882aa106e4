"""The water available that `siteflows` gives, against its own series and fields."""

from pathlib import Path

import pandas as pd
import pytest
from files import read_layer


def test_the_fields_and_the_report_agree_with_the_series(qgis, sample, here):
    given = {"MODEL": sample / "rivers.basinwise", "ID_FIELD": "station_id", "OUTPUT": "o.gpkg"}
    qgis.run("siteflows", **given, SITES=sample / "towns.gpkg", OUTPUT_FLOWS="f.csv")
    sites = read_layer("o.gpkg").set_index("station_id")
    q90 = pd.read_csv("f.csv").groupby("station_id").flow_m3s.quantile(0.1)
    room = (q90[sites.index] - sites.available_above_m3s).clip(lower=0)
    is_own = sites.limited_by == "this site"
    assert is_own.any()
    assert sites.available_m3s[is_own].tolist() == pytest.approx(room[is_own].tolist(), abs=2e-3)
    assert (sites.available_m3s[~is_own] < room[~is_own]).all()
    natural_q95 = sites.get("natural_q95_m3s", sites.q95_m3s)
    assert sites.available_above_m3s.tolist() == pytest.approx(natural_q95.tolist())

    town = f"{sample / 'towns.gpkg'}|subset=station_id = '{sites.q50_m3s.idxmax()}'"
    qgis.run("siteflows", **given, SITES=town, RELIABILITY=50, HANDS_OFF=0, REPORT="r.html")
    site = read_layer("o.gpkg").iloc[0]
    assert (site.available_m3s, site.limited_by) == (pytest.approx(site.q50_m3s), "this site")
    assert "50 % of the time above a hands-off flow of 0 m³/s" in Path("r.html").read_text("utf-8")
