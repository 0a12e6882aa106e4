"""The first tutorial through the algorithms: it gives its printed figures, and no warning."""

import pandas as pd
import pytest
from qgis.core import QgsProcessingFeedback


class Warnings(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.shown = []

    def pushWarning(self, message):
        self.shown.append(message)


def test_the_tutorial_gives_its_figures_and_no_warning(qgis, sample, here):
    def run(algorithm, **given):
        warnings = Warnings()
        qgis.run(algorithm, warnings, **given)
        assert warnings.shown == [], algorithm

    def risks(**more):
        towns = {"DEMAND": "sites.gpkg", "INTAKES": "sites.gpkg", "PRIORITY_FIELD": "priority"}
        outputs = {"OUTPUT": "periods.csv", "SUMMARY": "risk.csv"}
        run("shortagerisk", FLOWS="long.csv", **towns, **by_id, **outputs, **more)
        return pd.read_csv("risk.csv", index_col="station_id").risk

    by_id = {"ID_FIELD": "station_id"}
    region = {
        "GAUGES": sample / "gauges.gpkg",
        "FLOWS": sample / "daily_flow_m3s.csv",
        "DEM": sample / "dem.tif",
        "P_RASTER": sample / "precipitation.tif",
        "PET_RASTER": sample / "pet.tif",
        **by_id,
    }
    run("riverflows", **region, MODEL="my.basinwise", OUTPUT="rivers.gpkg", REPORT="rivers.html")
    outputs = {"OUTPUT": "sites.gpkg", "OUTPUT_MEMBERS": "members.csv", "REPORT": "sites.html"}
    run("siteflows", MODEL="my.basinwise", SITES=sample / "towns.gpkg", **by_id, **outputs)
    run("fitstreamflow", FLOWS="members.csv", STATIONS="sites.gpkg", **by_id, OUTPUT="towns.json")
    run("simulatestreamflow", MODEL="towns.json", OUTPUT="long.csv")
    run("storageyield", FLOWS="long.csv", OUTPUT="storage.csv")
    run("abstraction", FLOWS="members.csv", OUTPUT="licence.csv")
    without, dammed = risks(), risks(RESERVOIRS=sample / "reservoirs.csv")
    stops = pd.read_csv("licence.csv")[["stop_days", "stop_lower", "stop_upper"]].mean()
    works = {"INFLUENCES": sample / "works.gpkg", "INFLUENCE_TABLE": sample / "work_rates.csv"}
    run("riverflows", **region, **works, MODEL="used.basinwise", OUTPUT="used.gpkg")
    run("siteflows", MODEL="used.basinwise", SITES=sample / "towns.gpkg", **by_id, OUTPUT="u.csv")
    at_canal = pd.read_csv("u.csv", index_col="station_id").q95_change_percent["T03"]

    assert without[["T04", "T01"]].tolist() == pytest.approx([0.2, 0.3], abs=0.03)
    assert dammed["T02"] < 0.005
    assert (without - dammed)[["T03", "T04"]].tolist() == pytest.approx([0.02, 0.005], abs=0.004)
    assert dammed["T01"] == pytest.approx(without["T01"], abs=0.005)
    assert stops.tolist() == pytest.approx([18, 11, 30], abs=1)
    assert at_canal == pytest.approx(-75, abs=4)
