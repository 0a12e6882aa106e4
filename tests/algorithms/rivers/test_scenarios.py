"""`siteflows` tries climates on a saved model, with no new fit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from embedded import ROOT, Refused
from files import points, read_layer, write_layer, write_raster
from rivers import daily_weather, terrain

DATES, RAIN, WARMTH = daily_weather(2)
CHANGES = {"Dry <2050>": (-20, 2), "wet": (15, 0)}
MONTHS = range(1, 13)


def at(*cells):
    return points([(4e5 + 3000 * (c + 0.5), 5.2e6 - 3000 * (r + 0.5)) for r, c in cells])


def changes(*names):
    rows = [(name, month, *CHANGES[name]) for month in MONTHS for name in names]
    table = pd.DataFrame(rows, columns=["Scenario", "month", "p_percent", "t_celsius"])
    table.to_csv("c.csv", index=False)
    return "c.csv"


@pytest.fixture
def fit(qgis, here):
    """A take at the mouth limits the water that is available above it."""
    given = {
        name: write_raster(
            f"{name}.tif",
            values[:, None, None] * [[1], [0.8]],
            (4e5, 1e5, 0, 5.2e6, 0, -5e4),
            dates=DATES,
        )
        for name, values in (("DAILY_P", RAIN), ("DAILY_T", WARMTH))
    }
    given["DEM"] = write_raster("dem.tif", terrain(30).filled_dem, (4e5, 3000, 0, 5.2e6, 0, -3000))
    take = {"influence_id": ["town"], "kind": ["abstraction"], "flow_m3s": [20.0]}
    given["INFLUENCES"] = write_layer(here / "w.gpkg", at((28, 15)), **take)
    outputs = {"OUTPUT": "r.gpkg", "MODEL": "m.basinwise"}
    return lambda **more: qgis.run("riverflows", **given, STREAM_AREA=200, **outputs, **more)


@pytest.fixture
def sites(qgis, here):
    layer = write_layer(here / "p.gpkg", at((6, 15), (-90, 0), (12, 15)), id=["a", "far", "b"])

    def run(**given):
        given = {"MODEL": "m.basinwise", "SITES": layer, "ID_FIELD": "id", **given}
        qgis.run("siteflows", OUTPUT="s.gpkg", RELIABILITY=50, **given)
        return read_layer("s.gpkg")

    return run


def test_each_scenario_is_that_of_a_refitted_model(fit, sites, qgis):
    fit()
    outputs = {"OUTPUT_FLOWS": "s.csv", "OUTPUT_MEMBERS": "m.csv", "REPORT": "s.html"}
    found = sites(CLIMATE_CHANGE=changes(*CHANGES), MEMBERS=3, **outputs)
    assert list(zip(found.scenario, found.id)) == [(x, site) for x in CHANGES for site in "ab"]
    assert list(found.station_id) == [f"{site} ({x})" for x in CHANGES for site in "ab"]
    means = pd.read_csv("s.csv").groupby("station_id", sort=False).flow_m3s.mean()
    assert means.to_dict() == pytest.approx(dict(zip(found.station_id, found.mean_m3s)), rel=1e-3)
    assert set(pd.read_csv("m.csv").station_id) == set(found.station_id)
    report = Path("s.html").read_text("utf-8")
    assert "a (Dry &lt;2050&gt;)" in report
    told = [float(text) for text in re.findall(r"Mean flow is ([\d.]+) m³/s", report)]
    assert told == pytest.approx(list(found.mean_m3s), rel=0.05)  # They have two digits.
    for name in CHANGES:
        fit(CLIMATE_CHANGE=changes(name))
        wanted = sites().select_dtypes("number")
        own = found[found.scenario == name][wanted.columns]
        np.testing.assert_allclose(own.to_numpy(float), wanted.to_numpy(float), rtol=0.01)
    assert list(sites(CLIMATE_CHANGE=changes("wet")).station_id) == ["a", "b"]


def test_a_table_that_leaves_the_scenarios_open_is_refused(fit, sites):
    with pytest.raises(Refused, match="2 scenarios, and a fit takes one"):
        fit(CLIMATE_CHANGE=changes(*CHANGES))
    fit()
    table = pd.read_csv("c.csv")
    for number, (wrong, words) in enumerate(
        [
            (table[:-1], "scenario 'wet'.*December"),
            (table.replace("wet", ""), "name it in every row"),
            (table.replace(15, 0.9), "scenario 'wet'.*in percent"),
            (table.assign(Scenario=range(24)), "the limit is 12"),
        ]
    ):
        wrong.to_csv(f"{number}.csv", index=False)
        with pytest.raises(Refused, match=words):
            sites(CLIMATE_CHANGE=f"{number}.csv")


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_without_its_weather_is_refused_with_the_remedy(sites, version, here):
    name = ROOT / f"tests/fixtures/river_model_{version}"
    site = write_layer(here / "own.gpkg", points([pd.read_json(f"{name}.json").site]), id=["a"])
    with pytest.raises(Refused, match=r"holds no weather.*again, with daily precipitation"):
        sites(MODEL=f"{name}.basinwise", SITES=site, CLIMATE_CHANGE=changes("wet"))
