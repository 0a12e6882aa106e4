"""`sitestudy`, against the algorithms whose numbers it gives."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qgis.core as qgs
from basinwise.algorithms.framework import results
from basinwise.algorithms.report.document import Heading, Listing, Picture
from basinwise.algorithms.rivers.sites import Site
from embedded import Refused
from files import read_layer
from osgeo import gdal

TURBINE = {"GROSS_HEAD": 30, "TURBINE": "francis"}


@pytest.fixture(scope="module")
def site(sample):
    town = f"{sample / 'towns.gpkg'}|subset=station_id = (SELECT min(station_id) FROM towns)"
    return {"MODEL": sample / "rivers.basinwise", "SITES": town, "ID_FIELD": "station_id"}


@pytest.fixture
def study(qgis, site, here, monkeypatch):
    """Runs a study, and gives its parts without the time that writing them takes."""

    def run(**given):
        pages = []
        monkeypatch.setattr(results, "write_papers", lambda _, page, **__: pages.append(page))
        qgis.run("sitestudy", **{**site, **given}, REPORT="r.html")
        return pages[0].parts

    return run


@pytest.fixture(scope="module")
def weathered(qgis, sample, tmp_path_factory):
    """Makes models from the weather, in a folder that has a table of two scenarios."""
    folder = tmp_path_factory.mktemp("weathered")
    rows = [(x, m, p, t) for x, p, t in (("Wet", 10, 1), ("Dry", -15, 3)) for m in range(1, 13)]
    climates = pd.DataFrame(rows, columns=["scenario", "month", "p_percent", "t_celsius"])
    climates.to_csv(folder / "both.csv", index=False)
    climates[12:].to_csv(folder / "dry.csv", index=False)
    files = {
        "DEM": "dem.tif",
        "GAUGES": "old_gauges.gpkg",
        "FLOWS": "old_flows.csv",
        "DAILY_P": "daily_precipitation.tif",
        "DAILY_T": "daily_temperature.tif",
    }
    given = {name: sample / file for name, file in files.items()}
    for name, more in (("today", {}), ("dry", {"CLIMATE_CHANGE": folder / "dry.csv"})):
        outputs = {"OUTPUT": "memory:", "MODEL": folder / f"{name}.basinwise"}
        qgis.run("riverflows", **given, **more, **outputs, ID_FIELD="station_id", STREAM_AREA=20)
    return folder


def table(parts, name, column=1):
    """The numbers in one column, by the titles of their rows."""
    rows = next(own for own in parts if isinstance(own, Listing) and own.name == name).rows
    rows = [x for x in rows if type(x[column]) is not str]
    return {row[0]: [*map(float, getattr(row[column], "numbers", [row[column]]))] for row in rows}


def headings(parts):
    return [own.title for own in parts if isinstance(own, Heading)]


def limited(row, field):
    stem = field.rpartition("_")[0]
    return pytest.approx([row[field], row[f"{stem}_lower"], row[f"{stem}_upper"]], rel=1e-5)


def chain(qgis, site, algorithm, **given):
    """The rows of `siteflows`, and of an algorithm on its members."""
    qgis.run("siteflows", **site, OUTPUT="s.gpkg", OUTPUT_FLOWS="f.csv", OUTPUT_MEMBERS="m.csv")
    qgis.run(algorithm, FLOWS="m.csv", **given, OUTPUT="a.gpkg")
    return read_layer("s.gpkg").iloc[0], read_layer("a.gpkg").iloc[0]


def test_a_turbine_has_the_numbers_of_siteflows_and_abstraction(qgis, site, study):
    parts = study(**TURBINE, FLOOD_ALLOWANCE=25)
    flows, plant = chain(qgis, site, "abstraction", **TURBINE, ANNUAL="years.gpkg")
    answers, duration = table(parts, "The answers"), table(parts, "Flow duration")
    assert answers["Mean flow (m³/s)"] == limited(flows, "mean_m3s")
    assert answers["Q95, low flow (m³/s)"] == limited(flows, "q95_m3s")
    assert answers["100-year flood (m³/s)"] == limited(flows, "flood100_m3s")
    assert answers["Water taken in a year (million m³)"] == limited(plant, "volume_mcm")
    assert answers["Stop days in a year"] == limited(plant, "stop_days")
    assert answers["Energy in a year (MWh)"] == limited(plant, "energy_mwh")
    assert np.divide(answers["Capacity factor (%)"], 100) == limited(plant, "capacity_factor")
    assert answers["Installed power (kW)"] == pytest.approx([plant.installed_kw])
    stopped = 100 * (read_layer("years.gpkg").stop_days > 0).mean()
    assert answers["It must stop in"] == pytest.approx([stopped])
    for percent in (10, 50, 95):
        assert duration[f"Q{percent}"] == limited(flows, f"q{percent}_m3s")
    for years in (2, 10, 100):
        assert table(parts, "Floods")[years] == limited(flows, f"flood{years}_m3s")
    for raised in (table(parts, "Floods", 3)[100], answers["With 25 % for climate (m³/s)"]):
        assert np.divide(raised, 1.25) == limited(flows, "flood100_m3s")
    series = pd.read_csv("f.csv", parse_dates=["date"])
    march = series.flow_m3s[series.date.dt.month == 3]
    found = [table(parts, "Flows by month", column)["Mar"][0] for column in (1, 3)]
    assert found == pytest.approx([march.mean(), march.quantile(0.05)], rel=1e-5)
    assert duration["Q1"][0] == pytest.approx(series.flow_m3s.quantile(0.99), rel=0.01)
    assert not {"The reservoir", "Scenarios of climate", "Water available"} & {*headings(parts)}


def test_a_reservoir_has_the_numbers_of_storageyield(qgis, site, study):
    flows = table(study(), "The answers")
    low = flows["Q95, low flow (m³/s)"][0]
    asked = {"YIELD": 0.3 * flows["Mean flow (m³/s)"][0], "RELIABILITY": 0.8}
    answers = table(study(**asked), "The answers")
    _, dam = chain(qgis, site, "storageyield", **asked, ENVIRONMENTAL_FLOW=low)
    assert dam.storage_mcm > 0
    assert answers["Storage needed (million m³)"] == limited(dam, "storage_mcm")
    assert answers["With that storage, short in"] == pytest.approx([100 * (1 - dam.reliability)])
    members = pd.read_csv("m.csv", parse_dates=["date"])
    least = members.groupby(["member", members.date.dt.year]).flow_m3s.min()
    short = (least < low + asked["YIELD"]).groupby("member").mean().median()
    assert answers["Without a reservoir, short in"] == pytest.approx([100 * short])


@pytest.mark.thorough
def test_a_scenario_equals_the_refitted_model(qgis, site, study, weathered):
    today = {"MODEL": weathered / "today.basinwise", "CLIMATE_CHANGE": weathered / "both.csv"}
    parts = study(**today, **TURBINE)
    refitted = {**site, "MODEL": weathered / "dry.basinwise"}
    flows, plant = chain(qgis, refitted, "abstraction", **TURBINE)
    now, wet, dry = (table(parts, "The answers", column) for column in (1, 2, 3))
    for title, value in {
        "Mean flow (m³/s)": flows.mean_m3s,
        "Q95, low flow (m³/s)": flows.q95_m3s,
        "Energy in a year (MWh)": plant.energy_mwh,
    }.items():
        assert dry[title][0] == pytest.approx(value, rel=0.01)
        assert dry[title][0] < now[title][0] < wet[title][0]
    assert dry["Installed power (kW)"] == now["Installed power (kW)"]


def test_a_form_left_at_its_defaults_asks_for_no_scheme_and_each_site_has_a_part(study, sample):
    defaults = {"HANDS_OFF_EXCEEDANCE": 95.0, "SHARE": 1, "TURBINE": "none"}
    parts = study(**defaults, SITES=sample / "towns.gpkg")
    for name in read_layer(sample / "towns.gpkg").station_id:
        assert {f"{name}: The answers", f"{name}: Water available"} <= set(headings(parts))
        mean = table(parts, f"{name}: The answers")["Mean flow (m³/s)"]
        assert table(parts, "The sites")[name] == mean


def test_a_number_from_numpy_is_read_and_a_small_demand_needs_no_reservoir(study):
    parts = study(YIELD=np.float64(1e-4), HANDS_OFF=0)
    answers = table(parts, "The answers")
    assert any("steady 0.0001 m³/s" in getattr(own, "text", "") for own in parts)
    assert answers["Storage needed (million m³)"][0] == 0
    assert answers["With that storage, short in"] == [0]


def test_the_map_has_only_the_visible_base_layers_that_show_on_it(study, sample):
    project = qgs.QgsProject.instance()
    for name, more in (("Aerial", ""), ("Hidden", ""), ("Far", "-a_ullr 0 10 10 0")):
        options = f"-b 1 -b 1 -b 1 -ot Byte -scale {more}"
        gdal.Translate(f"{name}.tif", str(sample / "dem.tif"), options=options)
        layer = project.addMapLayer(qgs.QgsRasterLayer(str(Path(f"{name}.tif").resolve()), name))
        metadata = layer.metadata()
        metadata.setRights(["© The survey"])
        layer.setMetadata(metadata)
        project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(name != "Hidden")
    project.addMapLayer(qgs.QgsRasterLayer(str(sample / "dem.tif"), "A result"))
    try:
        drawn, bare = (
            next(own for own in study(BASE_MAP=wanted) if isinstance(own, Picture))
            for wanted in (True, False)
        )
    finally:
        project.clear()
    assert drawn.caption == f"{bare.caption} Base map: Aerial (© The survey)."
    assert len(drawn.figure.axes[0].images) == len(bare.figure.axes[0].images) + 1


def test_all_four_formats_keep_the_users_text(qgis, site, here):
    files = {"REPORT": "s.html", "PDF": "s.pdf", "DOCUMENT": "s.odt", "WORKBOOK": "s.xlsx"}
    qgis.run("sitestudy", **site, PROJECT="=Mill <b>& weir", **files)
    assert "=Mill &lt;b&gt;&amp; weir" in Path("s.html").read_text("utf-8")
    assert Path("s.pdf").read_bytes().startswith(b"%PDF")
    for name in ("s.odt", "s.xlsx"):
        with zipfile.ZipFile(name) as file:
            assert any(b"=Mill &lt;b&gt;&amp;" in file.read(own) for own in file.namelist())


def test_the_first_page_has_the_terms_and_the_appendix_runs_on(qgis, site, here):
    qgis.run("sitestudy", **site, HANDS_OFF=0.1, MAX_TAKE=0.5, GROSS_HEAD=20, REPORT="s.html")
    first, _, rest = Path("s.html").read_text("utf-8").partition("The answers")
    assert "hands-off flow of 0.1 m³/s, an intake of 0.5 m³/s and a net head of 19 m." in first
    assert re.search(r'<h2 id="\w+">Appendix A', rest)
    assert "Decimal mark" not in rest


def test_the_lead_gives_the_storage_as_the_table_does(qgis, site, here):
    qgis.run("sitestudy", **site, YIELD=0.3, REPORT="s.html")
    html = Path("s.html").read_text("utf-8")
    storage = re.search(r"With (\S+ \(\S+ to \S+\)) million m³ of storage", html)[1]
    assert f">{storage}</td>" in html


def test_the_band_of_the_floods_is_drawn_whole(study, monkeypatch):
    floods = Site.floods

    def unsure(*given):
        found = floods(*given)
        return replace(found, upper=5 * found.flow)

    monkeypatch.setattr(Site, "floods", unsure)
    parts = study()
    (picture,) = (x for x in parts if isinstance(x, Picture) and "Design floods" in x.caption)
    assert picture.figure.axes[0].get_ylim()[1] > table(parts, "Floods")[500][2]


def test_the_basin_and_the_evidence_are_those_of_siteflows(qgis, site, study):
    parts = study()
    qgis.run("siteflows", **site, OUTPUT="s.gpkg")
    row, basin = read_layer("s.gpkg").iloc[0], table(parts, "The basin")
    assert basin["Area"] == pytest.approx([row.area_km2], rel=1e-5)
    depth = row.mean_m3s * 365.25 * 86.4 / row.area_km2
    assert basin["Yearly runoff"][0] == pytest.approx(depth, rel=1e-5)
    scores = [nse for (nse,) in table(parts, "Like gauges", 3).values()]
    assert np.median(scores) == pytest.approx(row.alike_nse, abs=0.005)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"YIELD": 1, "HEAD": 10}, "same water twice"),
        ({"YIELD": 1, "TURBINE": "kaplan"}, "same water twice"),
        ({"DEAD_STORAGE": 1}, "is for a reservoir"),
        ({"YIELD": 1e5}, "no storage serves it"),
    ],
)
def test_a_scheme_that_cannot_be_is_refused(study, given, words):
    with pytest.raises(Refused, match=words):
        study(**given)
