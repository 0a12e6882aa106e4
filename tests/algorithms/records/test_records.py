"""`flowstatistics` and `fillflows` in QGIS."""

import pandas as pd
import pytest
from embedded import Refused
from files import read_layer
from required import required


def test_statistics_with_positions_curves_and_a_report(qgis, sample, here):
    table = pd.read_csv(sample / "flow_with_gaps.csv", index_col="date")[["G01", "G02", "G03"]]
    table["G02"] *= 10
    table.loc["2018":, "G02"] *= 4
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


def changed_record(sample, factor, stretch):
    table = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")
    table = table.iloc[:, :2]
    table.to_csv("clean.csv")
    table.loc[stretch, table.columns[0]] *= factor
    table.to_csv("changed.csv")


@pytest.mark.parametrize(
    ("factor", "stretch", "unit"),
    [
        (0.3048**-3, slice("2016-05-17", None), "auto"),
        (1000, slice("2014-02-03", "2015-08-20"), "m3/s"),
        (0.3048**3, slice("2016-05-17", None), "cfs"),
    ],
)
def test_a_stretch_in_another_unit_is_converted(qgis, sample, here, factor, stretch, unit):
    changed_record(sample, factor, stretch)
    qgis.run("flowstatistics", FLOWS="clean.csv", FLOW_UNIT=unit, OUTPUT="a.csv")
    run = qgis.run("flowstatistics", FLOWS="changed.csv", FLOW_UNIT=unit, OUTPUT="b.csv")
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), pd.read_csv("b.csv"))
    assert f"from {stretch.start}" in run.log


@pytest.mark.parametrize("factor", [200, 0.3048**3])
@pytest.mark.parametrize("name", ["flowstatistics", "fitstreamflow", "storageyield"])
def test_a_step_that_no_one_unit_explains_is_refused(qgis, sample, here, name, factor):
    changed_record(sample, factor, slice("2016-05-17", None))
    with pytest.raises(Refused, match=r"from 2016-05-17 .* as if the unit changed"):
        qgis.run(name, **{**required(name, sample), "FLOWS": "changed.csv"})


def test_the_right_stretch_of_a_record_mostly_in_another_unit_is_not_converted(qgis, sample, here):
    changed_record(sample, 0.3048**-3, slice("2016-05-17", None))
    with pytest.raises(Refused, match="as if the unit changed"):  # It is not l/s among cfs.
        qgis.run("flowstatistics", FLOWS="changed.csv", FLOW_UNIT="cfs", OUTPUT="o.csv")


def test_real_droughts_are_no_change_of_unit(qgis, data, here):
    flows = pd.read_csv(data / "british-columbia" / "monthly_flow.csv")
    flows[flows.station_id.isin(["08MC005", "08MC039", "08NM155"])].to_csv("f.csv", index=False)
    assert "unit changes" not in qgis.run("flowstatistics", FLOWS="f.csv", OUTPUT="o.csv").log


def test_a_winter_that_was_never_measured_is_not_simulated(qgis, sample, here):
    table = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")
    table[table.index.str[5:7] != "02"].to_csv("f.csv")
    with pytest.raises(Refused, match="of the year is measured in under two years"):
        qgis.run("fitstreamflow", **{**required("fitstreamflow", sample), "FLOWS": "f.csv"})


def test_a_part_year_has_one_mean_at_sites_and_in_their_series(qgis, sample, here):
    table = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")
    table["2012":"2020-05"].to_csv("f.csv")
    given = {**required("ungaugedflows", sample), "FLOWS": "f.csv", "OUTPUT": "series.csv"}
    qgis.run("ungaugedflows", **given)
    qgis.run("flowstatistics", FLOWS="series.csv", OUTPUT="s.csv")
    fields = ["mean_m3s", "q95_m3s"]
    expected = pytest.approx(read_layer("o.gpkg")[fields].to_numpy(float), rel=1e-5)
    assert pd.read_csv("s.csv")[fields].to_numpy() == expected
