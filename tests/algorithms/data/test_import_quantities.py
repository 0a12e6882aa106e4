"""Imported peaks and weather give what their downloads give."""

import pandas as pd
import pytest
from embedded import Refused


@pytest.mark.parametrize(
    "download",
    [
        "floods/usgs_peaks.rdb",
        "floods/usgs_04176500_watstore.txt",
        "floods/nrfa_37017.AM",
        "floods/bulletin17c_peaks.csv",
    ],
)
def test_imported_peaks_read_back_whole(qgis, data, here, download):
    qgis.run("importflows", INPUT=data / download, QUANTITY="peak", OUTPUT="once.csv")
    qgis.run("importflows", INPUT=here / "once.csv", QUANTITY="peak", OUTPUT="twice.csv")
    pd.testing.assert_frame_equal(pd.read_csv("twice.csv"), pd.read_csv("once.csv"), rtol=1e-12)


def test_imported_peaks_give_the_floods_of_their_download(qgis, data, here):
    download = data / "floods/usgs_peaks.rdb"
    qgis.run("importflows", INPUT=download, QUANTITY="peak", OUTPUT="peaks.gpkg")
    qgis.run("floodfrequency", PEAKS=download, OUTPUT="direct.csv")
    qgis.run("floodfrequency", PEAKS="peaks.gpkg", OUTPUT="imported.csv")
    pd.testing.assert_frame_equal(pd.read_csv("imported.csv"), pd.read_csv("direct.csv"))


def test_a_formats_fixed_unit_cannot_be_overruled(qgis, data, here):
    given = {"INPUT": data / "floods/nrfa_37017.AM", "QUANTITY": "peak", "OUTPUT": "o.csv"}
    with pytest.raises(Refused, match=r"fixed unit.*TRUE_UNIT"):
        qgis.run("importflows", **given, TRUE_UNIT="cfs")


def test_a_range_keeps_its_bounds(qgis, here):
    rows = "a,1900,,,300,500\na,1901,,,400,\na,1950,100,,,\n"
    (here / "p.csv").write_text("station_id,water_year,peak_m3s,codes,lower_m3s,upper_m3s\n" + rows)
    qgis.run("importflows", INPUT=here / "p.csv", QUANTITY="peak", OUTPUT="o.csv")
    given = pd.read_csv("p.csv")
    pd.testing.assert_frame_equal(pd.read_csv("o.csv")[given.columns], given)


def test_imported_weather_gives_the_flows_of_its_download(qgis, data, here):
    cases = data.parent / "cases/weather"
    download = cases / "nasa_power.csv"
    qgis.run("importflows", INPUT=download, QUANTITY="precipitation", OUTPUT="p.csv")
    qgis.run("importflows", INPUT=download, QUANTITY="temperature", OUTPUT="t.gpkg")
    assert 365.25 * pd.read_csv("p.csv").precipitation_mm.mean() == pytest.approx(728, abs=2)

    def flows(rain, temperature):
        places = {"TARGETS": cases / "site.geojson", "WEATHER_STATIONS": cases / "stations.geojson"}
        qgis.run("ungaugedflows", **places, P_TABLE=rain, T_TABLE=temperature, OUTPUT="q.csv")
        return pd.read_csv("q.csv").flow_m3s.to_numpy()

    assert flows("p.csv", "t.gpkg") == pytest.approx(flows(download, download), rel=1e-4)
