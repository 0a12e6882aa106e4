import pytest
from cases import delaware_simulation
from embedded import Refused
from files import box, points, read_layer, write_layer
from flow_statistics import assert_kept, compare_flows, simulated_means, ten_day_means

X, Y = 500_000, 5_200_000


def test_delaware_is_kept(cli, data, here):
    delaware_simulation(cli, REPORT="r.html", BLOCKS=100)
    assert_kept(
        compare_flows(
            ten_day_means(data / "delaware/daily_flow_m3s.csv"), simulated_means("flows.gpkg")
        )
    )


def test_delaware_pooled_has_the_figures_of_a_direct_solution(qgis, data, here):
    found = delaware_simulation(qgis, METHOD="pooled", REPORT="r.html", BLOCKS=100)
    assert found["SKEW"] == pytest.approx(2.07, abs=0.01)
    assert (found["SPACE_RANGE_KM"], found["TIME_RANGE"]) == pytest.approx((450, 1.5), rel=0.1)
    flow = simulated_means("flows.gpkg")
    assert (found["NEGATIVE_SHARE"], (flow == 0).mean()) == pytest.approx((0.057, 0.057), abs=0.004)
    kept = compare_flows(ten_day_means(data / "delaware/daily_flow_m3s.csv"), flow)
    assert kept["annual_least"] == pytest.approx(0.72, abs=0.04)
    assert "It fails to keep" in (here / "r.html").read_text()


def test_the_26_gauges_with_gaps_run(qgis, data, here):
    delaware_simulation(
        qgis, "daily_flow_cfs_with_gaps.csv", 300, FLOW_UNIT="cfs", REPORT="r.html", BLOCKS=20
    )
    flow = simulated_means("flows.gpkg")
    assert flow.shape == (300, 36, 25)
    assert flow[..., 0].mean() == pytest.approx(
        ten_day_means(data / "delaware/daily_flow_m3s.csv")[..., 0].mean(), rel=0.05
    )
    assert "01427207" in (here / "r.html").read_text()


@pytest.fixture
def district(here):
    """A flow of 1 m³/s at 007 and 2 at 008, in two simulated years."""
    rows = [
        f"{name},{year},{period},{flow}"
        for name, flow in (("007", 1), ("008", 2))
        for year in (3, 4)
        for period in range(1, 37)
    ]
    (here / "f.csv").write_text("\n".join(["station_id,year,period,flow_m3s", *rows]))
    shapes = [box(X + n * 1e3, Y, X + (n + 1) * 1e3, Y + 1e3) for n in range(2)]
    layer = write_layer(
        here / "d.gpkg",
        shapes,
        id=["01", "02"],
        rank=[1, 2],
        demand_mcm=[2.0, 1.0],
        river=[7, 8],
        minus=[1.0, -1.0],
        bad=["007", "9"],
    )
    return {
        "FLOWS": here / "f.csv",
        "DEMAND": layer,
        "ID_FIELD": "id",
        "PRIORITY_FIELD": "rank",
        "OUTPUT": "o.gpkg",
    }


def shortages(period, scenario="baseline"):
    table = read_layer("o.gpkg")
    assert table.subdivision_id.unique().tolist() == ["01", "02"]
    return table[(table.period == period) & (table.scenario == scenario)].mean_shortage.tolist()


def test_volumes_intakes_and_environmental_flow(qgis, district):
    qgis.run("shortagerisk", **district)
    assert shortages(1) == pytest.approx([1 - (2.592 - 0.7) / 2, 0.3])
    assert shortages(6) == pytest.approx([0.3, 1 - (2.0736 - 1.4)])
    assert shortages(3) == pytest.approx([0, 1 - (2.8512 - 2)])
    qgis.run(
        "shortagerisk", **district, INTAKE_FIELD="river", ENVIRONMENTAL_FLOW=0.5, INTAKE_SHARE=0.5
    )
    assert shortages(1) == pytest.approx([1 - 0.216 / 2, 1 - 0.648])


def test_a_demand_table_a_reservoir_and_wells(qgis, district, here):
    (here / "t.csv").write_text(
        "Demand by period\n\nsubdivision_id;period;demand_mcm\n1;2;5,0\n2;2;2,0\n"
    )
    wells = write_layer(
        here / "w.gpkg",
        points([(X + 500, Y + 500), (X + 9000, Y), (X + 1500, Y + 500)]),
        rate_mcm=[0.5, 0.1, 0.2],
    )
    qgis.run(
        "shortagerisk",
        **district,
        DEMAND_TABLE=here / "t.csv",
        RESERVOIR_CAPACITY=2,
        WELLS=wells,
        SUMMARY="s.gpkg",
        ECDF="e.gpkg",
        REPORT="r.html",
    )
    assert shortages(2) == pytest.approx([0.3, 1 - 1.092 / 2])
    assert shortages(2, "wells") == pytest.approx([0.2, 1 - 1.392 / 2])
    assert shortages(1) == [0, 0]
    assert read_layer("o.gpkg").query("period == 2").p_exceed.tolist() == [0, 0, 1, 1]
    assert read_layer("s.gpkg")[["risk", "reliability", "vulnerability_wells"]].values[
        0
    ] == pytest.approx([1, 0, 0.2])
    ecdf = read_layer("e.gpkg").query(
        "subdivision_id == '01' and scenario == 'wells' and period == 2"
    )
    assert ecdf.probability.tolist() == [0] * 4 + [1] * 17


def test_refusals_name_the_record(qgis, district, here):
    (here / "t.csv").write_text("subdivision_id,period,demand_mcm\n01,37,1\n")
    for options, message in (
        ({"DEMAND_FIELD": "minus"}, "demand of 02 in 'd' is negative"),
        ({"INTAKE_FIELD": "bad"}, "intake '9' of 02"),
        ({"DEMAND_TABLE": here / "t.csv"}, "demand for 01 in period 37"),
    ):
        with pytest.raises(Refused, match=message):
            qgis.run("shortagerisk", **district, **options)


def test_the_sample_district_from_record_to_risk(qgis, sample, here):
    record = sample / "daily_flow_m3s.csv"
    qgis.run(
        "fitstreamflow",
        FLOWS=record,
        STATIONS=sample / "intakes.gpkg",
        ID_FIELD="station_id",
        OUTPUT="m.json",
    )
    qgis.run("simulatestreamflow", MODEL=here / "m.json", YEARS=400, OUTPUT="f.csv")
    given = {
        "DEMAND": sample / "subdivisions.gpkg",
        "ID_FIELD": "subdivision_id",
        "PRIORITY_FIELD": "priority",
        "INTAKE_FIELD": "intake",
        "WELLS": sample / "wells.gpkg",
        "OUTPUT": "o.gpkg",
    }
    observed, simulated = (
        qgis.run("shortagerisk", FLOWS=flows, **given).results for flows in (record, here / "f.csv")
    )
    assert simulated["RISK"] == pytest.approx(observed["RISK"], abs=0.02)
    assert 0 < simulated["RISK_WELLS"] < simulated["RISK"]
    assert len(read_layer("o.gpkg")) == 22 * 2 * 36


def test_records_that_never_overlap_are_named(qgis, here):
    rows = [
        f"{name},{first + year},{month},{2 + (7 * year + month) % 5}"
        for name, first in (("a", 1950), ("b", 1990))
        for year in range(10)
        for month in range(1, 13)
    ]
    (here / "f.csv").write_text("\n".join(["station_id,year,month,flow_m3s", *rows]))
    stations = write_layer(here / "s.gpkg", points([(X, Y), (X + 9e4, Y)]), id=["a", "b"])
    run = qgis.run(
        "fitstreamflow", FLOWS="f.csv", STATIONS=stations, ID_FIELD="id", OUTPUT="m.json"
    )
    assert "a and b never overlap, so their correlation is taken from their distance" in run.log
