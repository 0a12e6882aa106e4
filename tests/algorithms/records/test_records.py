"""`flowstatistics` and `fillflows` in QGIS."""

import pandas as pd
import pytest
from embedded import Refused
from files import read_layer


def test_statistics_with_positions_curves_and_a_report(qgis, sample, here):
    table = pd.read_csv(sample / "flow_with_gaps.csv", index_col="date")[["G01", "G02", "G03"]]
    table.loc["2018":, "G02"] *= 35.3
    table["<b>=new"] = table.G01.where(table.index.str[5:7].isin(["06", "07"]))
    table.to_csv("f.csv")
    given = {"DURATION": "d.csv", "MONTHLY": "m.csv", "REPORT": "r.html", "OUTPUT": "o.gpkg"}
    given.update(FLOWS="f.csv", STATIONS=sample / "gauges.gpkg")
    with pytest.raises(Refused, match=r"G02 .* states no unit"):
        qgis.run("flowstatistics", **given)
    run = qgis.run("flowstatistics", **given, FLOW_UNIT="m3/s")
    found = read_layer("o.gpkg").set_index("station_id")
    assert found.mean_m3s["G01"] == pytest.approx(table.G01.mean(), rel=0.02)
    assert found["shape"]["G01"].Equals(read_layer(sample / "gauges.gpkg")["shape"][0])
    assert pd.isna(found.q710_m3s["G01"])
    assert found.note["<b>=new"] == "the record misses some months of the year"
    assert "G02: The flow from 2018-01-01 to 2020-12-31" in run.log
    curve = pd.read_csv("d.csv").query("station_id == 'G01'").set_index("exceedance").flow_m3s
    assert curve[0.95] == pytest.approx(found.q95_m3s["G01"])
    assert len(pd.read_csv("m.csv")) == 4 * 12
    page = (here / "r.html").read_text()
    assert (page.count("<img"), "<b>=new" in page) == (4, False)


def test_years_outside_the_record_are_refused(qgis, sample, here):
    with pytest.raises(Refused, match="runs from 2011 to 2020"):
        qgis.run(
            "flowstatistics", FLOWS=sample / "flow_with_gaps.csv", END_YEAR=2000, OUTPUT="o.csv"
        )


def test_filled_flows_keep_observations_and_read_as_flows(qgis, sample, here):
    given = {"FLOWS": sample / "flow_with_gaps.csv", "START_YEAR": 2015, "REPORT": "r.html"}
    qgis.run("fillflows", **given, OUTPUT="o.csv")
    observed = pd.read_csv(sample / "flow_with_gaps.csv", index_col="date")["2015":]
    filled = pd.read_csv("o.csv").pivot(index="date", columns="station_id")
    assert (filled.filled == observed.isna()).all(axis=None)
    assert filled.flow_m3s.where(filled.filled == 0).equals(observed)
    qgis.run("flowstatistics", FLOWS="o.csv", OUTPUT="s.csv")
    assert pd.read_csv("s.csv").mean_m3s.to_numpy() == pytest.approx(filled.flow_m3s.mean())


def test_withheld_years_of_the_great_lakes(qgis, data, here):
    flows = data / "great-lakes/daily_flow_m3s.csv"
    found = qgis.run("fillflows", FLOWS=flows, START_YEAR=2017, OUTPUT="o.csv").results
    assert found["NSE"] >= 0.87
    assert 0.90 <= found["COVERAGE"] <= 0.98
