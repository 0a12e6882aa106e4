"""Members, licences and real schemes in QGIS."""

import numpy as np
import pandas as pd
import pytest
from embedded import Refused
from files import read_layer

USERS = {"DEMAND": "u.csv", "ID_FIELD": "id", "PRIORITY_FIELD": "priority", "OUTPUT": "o.csv"}


def csv(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def daily(flow, name="f.csv"):
    dates = pd.date_range("2001-01-01", periods=len(flow))
    return csv(name, station_id="a", date=dates, flow_m3s=flow)


def by_month(name, **columns):
    return csv(name, month=range(1, 13), **columns)


def test_the_licence_of_the_methods(qgis, here):
    flows = daily(np.repeat([1, 3, 10], [73, 73, 219]))
    outputs = {"OUTPUT": "o.csv", "MONTHLY": "m.csv", "ANNUAL": "a.csv", "OUTPUT_FLOWS": "l.csv"}
    qgis.run(
        "abstraction", FLOWS=flows, HANDS_OFF=2, MAX_TAKE=4, HEAD=10, **outputs, REPORT="r.html"
    )
    found = pd.read_csv("o.csv").iloc[0]
    assert found[
        ["stop_days", "volume_mcm", "energy_mwh", "longest_stop_days"]
    ].tolist() == pytest.approx([73, 81.99, 1787.46, 73], rel=1e-4)
    assert pd.read_csv("m.csv").stop_days.sum() == pd.read_csv("a.csv").stop_days[0] == 73
    assert pd.read_csv("l.csv").flow_m3s.unique().tolist() == [1, 2, 6]


def test_a_drier_summer(qgis, here):
    csv("u.csv", id=["a"], priority=1, demand_m3s=0.6)
    change = by_month("c.csv", factor=[1] * 6 + [0.5] * 3 + [1] * 3)
    given = {"FLOWS": daily(np.ones(730)), "FLOW_CHANGE": change}
    found = qgis.run("shortagerisk", **given, **USERS, DEMAND_UNIT="m3/s", STEP="month").results
    assert found["RISK"] == 0.25
    qgis.run("storageyield", **given, YIELD=0.6, RELIABILITY=1, OUTPUT="s.csv")
    assert pd.read_csv("s.csv").storage_mcm[0] == pytest.approx(0.1 * 92 * 0.0864)
    qgis.run("abstraction", **given, HANDS_OFF=0.7, OUTPUT="a.csv")
    assert pd.read_csv("a.csv").stop_days[0] == 92


def test_a_drought_in_a_last_part_year_counts(qgis, here):
    log = qgis.run(
        "storageyield", FLOWS=daily(np.repeat([2, 0], [3652, 100])), YIELD=1, OUTPUT="s.csv"
    ).log
    assert pd.read_csv("s.csv").storage_mcm[0] == pytest.approx(8.64)
    assert "gaps" not in log


@pytest.mark.parametrize("column", ["month", "period"])
def test_demand_and_environmental_flow_by_month(qgis, here, column):
    csv("u.csv", id=["a"], priority=1)
    demand = csv(
        "d.csv", subdivision_id="a", **{column: range(1, 13)}, demand_mcm=[2] * 6 + [3] + [2] * 5
    )
    reserved = by_month("e.csv", flow_m3s=[0.5] + [0] * 11)
    qgis.run(
        "shortagerisk",
        FLOWS=daily(np.ones(730)),
        **USERS,
        DEMAND_TABLE=demand,
        ENVIRONMENTAL_TABLE=reserved,
        REPORT="r.html",
    )
    table = pd.read_csv("o.csv")
    assert table.period[table.risk > 0].tolist() == [1, 2, 3, 19, 20, 21]
    assert "in 1–10 January" in (here / "r.html").read_text()


def test_a_real_reservoir_is_sized_and_then_just_suffices(qgis, here):
    months = pd.date_range("2001-01", periods=120, freq="MS")
    flows = csv(
        "f.csv", station_id="a", date=months, flow_m3s=np.random.default_rng(0).gamma(1, 2, 120)
    )
    given = {"FLOWS": flows, "EVAPORATION": by_month("e.csv", evaporation_mm=[100] * 12)}
    qgis.run(
        "storageyield",
        **given,
        YIELD=1,
        RELIABILITY=1,
        SURFACE_KM2=2,
        DEAD_STORAGE=1,
        RELEASE=0.1,
        OUTPUT="s.csv",
        REPORT="s.html",
    )
    csv("u.csv", id=["a"], priority=1, demand_m3s=1)
    risks = []
    for capacity in pd.read_csv("s.csv").storage_mcm[0] * np.array([0.98, 1.002]):
        csv(
            "r.csv",
            station_id=["a"],
            capacity_mcm=capacity,
            area_km2=2,
            dead_mcm=1,
            release_m3s=0.1,
        )
        risks.append(
            qgis.run(
                "shortagerisk", **given, **USERS, DEMAND_UNIT="m3/s", RESERVOIRS="r.csv"
            ).results["RISK"]
        )
    assert risks[0] > risks[1] == 0


def test_members_reach_every_result_and_estimates_without_them_say_so(qgis, sample, here):
    by_id = {"ID_FIELD": "station_id"}
    outputs = {"OUTPUT": "b.gpkg", "OUTPUT_FLOWS": "f.csv", "OUTPUT_MEMBERS": "m.csv"}
    qgis.run(
        "siteflows",
        MODEL=sample / "rivers.basinwise",
        SITES=sample / "towns.gpkg",
        **by_id,
        MEMBERS=8,
        **outputs,
    )
    users = {"DEMAND": "b.gpkg", **by_id, "PRIORITY_FIELD": "priority", "INTAKES": "b.gpkg"}
    for flows in ("f.csv", "m.csv"):
        qgis.run(
            "fitstreamflow", FLOWS=flows, STATIONS="b.gpkg", **by_id, STEP="month", OUTPUT="m.json"
        )
        qgis.run("simulatestreamflow", MODEL="m.json", YEARS=200, OUTPUT="s.csv")
        qgis.run(
            "shortagerisk",
            FLOWS="s.csv",
            **users,
            OUTPUT="o.csv",
            SUMMARY="k.gpkg",
            REPORT="r.html",
        )
        assert ("their error is left out" in (here / "r.html").read_text()) == (flows == "f.csv")
    risks, periods = read_layer("k.gpkg"), pd.read_csv("o.csv")
    assert len(periods) == 4 * 12
    for table in (risks, periods):
        assert table.risk.between(table.risk_lower - 1e-9, table.risk_upper + 1e-9).all()
    qgis.run("storageyield", FLOWS="s.csv", OUTPUT="y.csv", REPORT="y.html")
    sizes = pd.read_csv("y.csv").dropna()
    assert sizes.storage_mcm.between(sizes.storage_lower, sizes.storage_upper).all()
    qgis.run("abstraction", FLOWS="m.csv", HEAD=20, MAX_TAKE=1, OUTPUT="a.csv", REPORT="a.html")
    licences = pd.read_csv("a.csv")
    assert licences.stop_days.to_numpy() == pytest.approx(18.3, abs=1)
    assert ((licences.stop_lower < 18) & (licences.stop_upper > 19)).all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            lambda: {
                "FLOWS": csv(
                    "m.csv",
                    station_id="a",
                    member=[1, 1, 2],
                    date=["2001-01-01", "2001-01-02", "2001-01-01"],
                    flow_m3s=1,
                )
            },
            "member 2 has 1 flows",
        ),
        (
            lambda: {"FLOW_CHANGE": csv("c.csv", month=range(1, 12), factor=1)},
            "no factor for December",
        ),
        (
            lambda: {"RESERVOIRS": csv("r.csv", station_id=["a"], capacity_mcm=1, dead_mcm=2)},
            "at a in .* dead_mcm above",
        ),
        (lambda: {"EVAPORATION": by_month("e.csv", evaporation_mm=[9] * 12)}, "needs a surface"),
    ],
)
def test_bad_input_names_its_cause(qgis, here, given, words):
    csv("u.csv", id=["a"], priority=1, demand_mcm=1)
    with pytest.raises(Refused, match=words):
        qgis.run("shortagerisk", **{"FLOWS": daily(np.ones(365)), **USERS, **given()})


def test_part_years_at_both_ends_can_fail_but_do_not_count_as_years(qgis, here):
    flow = np.repeat([0, 2], [29, 19 * 365 + 6])
    csv("f.csv", station_id="a", date=pd.date_range("2001-01-03", periods=len(flow)), flow_m3s=flow)
    qgis.run("storageyield", FLOWS="f.csv", YIELD=1, OUTPUT="s.csv")
    assert pd.read_csv("s.csv").storage_mcm[0] == pytest.approx(29 * 0.0864)


def test_the_log_counts_stations_and_members_apart(qgis, here):
    rows = [
        (station, member, year, period, member + period)
        for station in "AB"
        for member in (1, 2, 3)
        for year in range(1, 6)
        for period in range(1, 37)
    ]
    columns = ["station_id", "member", "year", "period", "flow_m3s"]
    pd.DataFrame(rows, columns=columns).to_csv("f.csv", index=False)
    log = qgis.run("storageyield", FLOWS="f.csv", OUTPUT="s.csv").log
    assert "over 5 simulated years, at 2 stations, in 3 members: A" in log
    assert "not read as flow" not in log
