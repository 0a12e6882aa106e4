"""`shortagerisk` with its optional fields left empty."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from embedded import Refused
from files import box, points, write_layer

DAYS = pd.date_range("2001-01-01", "2004-12-31", name="date")
UPPER, LOWER = box(5e5, 5e6, 5.1e5, 5.01e6), box(5e5, 5e6, 5.3e5, 5.01e6)
USERS = {"DEMAND": "u.csv", "ID_FIELD": "id", "PRIORITY_FIELD": "priority", "OUTPUT": "o.csv"}


def table(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.fixture
def assess(qgis, here):
    """Users a, b, ... in order of priority. Gives the risk map and the log."""

    def run(flows, users, days=DAYS, **more):
        pd.DataFrame(flows, days).to_csv("f.csv")
        count = len(next(iter(users.values())))
        table("u.csv", id=list("abc"[:count]), priority=range(1, count + 1), **users)
        log = qgis.run("shortagerisk", FLOWS="f.csv", **USERS, SUMMARY="s.csv", **more).log
        return pd.read_csv("s.csv"), log

    return run


def basins(here, **fields):
    return write_layer(here / "b.gpkg", [UPPER, LOWER], station_id=["up", "down"], **fields)


def test_a_field_intake_counts_without_basins(assess):
    found, log = assess({"dry": 0.1, "wet": 9.0}, {"intake": ["dry"], "demand_mcm": [1]})
    assert found.risk.tolist() == [1]
    assert "'intake'" in log


def test_an_intake_that_the_only_series_is_not_is_refused(assess):
    with pytest.raises(Refused, match="intake 'other' of b"):
        assess({"wet": 9.0}, {"intake": ["wet", "other"], "demand_mcm": [1, 1]})


@pytest.mark.parametrize("in_table", [False, True])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("demand_m3s", 1.25),
        ("Demand (l/s)", 1250),
        ("demand_ls", 1250),
        ("demand_cfs", 44.1433),
        ("demand_m3_day", 108_000),
    ],
)
def test_a_demand_has_the_unit_in_its_name(assess, name, value, in_table):
    users, more = {name: [value]}, {}
    if in_table:
        rows = table("t.csv", subdivision_id="a", month=range(1, 13), **{name: value})
        users, more = {"demand_mcm": [0.1]}, {"DEMAND_TABLE": rows}
    found, _ = assess({"flow_m3s": 1.0}, users, **more)
    assert (found.risk[0], found.vulnerability[0]) == pytest.approx((1, 0.2), abs=1e-5)


@pytest.mark.parametrize(
    ("users", "more", "words"),
    [
        ({"demand_mcm": [1], "demand_m3s": [1]}, {}, "each could be the demand"),
        ({"demand_m3s": [1]}, {"DEMAND_UNIT": "mcm"}, "set that to auto"),
        ({"demand_mm": [1]}, {"DEMAND_FIELD": "demand_mm"}, "no known flow or volume"),
    ],
)
def test_a_unit_that_is_open_is_refused(assess, users, more, words):
    with pytest.raises(Refused, match=words):
        assess({"flow_m3s": 1.0}, users, **more)


def test_the_layers_demand_serves_a_subdivision_that_the_table_lacks(assess):
    rows = table("t.csv", subdivision_id="a", month=range(1, 13), demand_mcm=0.1)
    found, _ = assess({"flow_m3s": 1.0}, {"demand_m3s": [2, 2]}, DEMAND_TABLE=rows, INITIAL_SHARE=1)
    assert found.risk.tolist() == [0, 1]


def test_returns_reserves_and_wells_go_by_their_usual_names(assess, here):
    # a takes 2 and returns 1. Of the 4 below, 1.5 must stay, so b gets 1.5 of 3, and 0.75 pumped.
    found, _ = assess(
        {"up": 3.0, "down": 4.0},
        {"intake": ["up", "down"], "demand_m3s": [2, 3], "returned": [0.5, 0]},
        INTAKES=basins(here, environmental_m3s=[0.0, 1.5]),
        WELLS=table("w.csv", subdivision_id=["b"], rate_ls=[750]),
        INITIAL_SHARE=1,
    )
    assert found.vulnerability[1] == pytest.approx(0.5)
    assert found.vulnerability_wells[1] == pytest.approx(0.25, abs=1e-3)


def test_a_junior_at_a_dry_station_leaves_a_senior_alone(assess, here):
    flows = {"up": 10.0, "down": np.where(DAYS.month > 6, 0, 12.0)}
    users = {"intake": ["up", "down"], "demand_m3s": [1, 0.001]}
    assert assess(flows, users, INTAKES=basins(here))[0].risk.tolist() == [0, 0.5]


@pytest.mark.parametrize(("owner", "risks"), [(None, [0, 1 / 12]), ("a; b", [0, 0])])
def test_a_reservoir_serves_its_owners(assess, here, owner, risks):
    flow = np.where(DAYS.month == 8, 0, 10.0)
    found, log = assess(
        {"up": flow, "down": flow},
        {"intake": ["up", "down"], "demand_m3s": [1, 1]},
        INTAKES=basins(here),
        RESERVOIRS=table("r.csv", station_id=["up"], capacity_mcm=[50], owner=[owner]),
    )
    assert found.risk.tolist() == pytest.approx(risks)
    assert "The reservoir at up serves a" in log


def test_gaps_hide_no_measured_drought(assess):
    flow = pd.Series(2.0, DAYS)
    flow["2002-08-01":"2002-08-03"] = 0
    flow["2002-08-04":"2002-10-31"] = np.nan
    other = flow * 0 + 5
    other["2002-07":"2002-09"] = np.nan
    found, _ = assess({"G1": flow, "G2": other}, {"intake": ["G1", "G2"], "demand_m3s": [1, 1]})
    assert found.risk.tolist() == pytest.approx([1 / (4 * 36 - 8), 0])


def test_one_year_leaves_the_standard_error_empty(assess, here):
    found, _ = assess({"flow_m3s": 1.0}, {"demand_m3s": [2]}, DAYS[:365], REPORT="r.html")
    assert found.risk_se.isna().all()
    assert pd.read_csv("o.csv").risk_se.isna().all()
    assert "One year cannot say" in (here / "r.html").read_text()


def simulated(qgis, flows, stations, years):
    layer = write_layer(
        Path("g.gpkg"),
        points([(5e5 + 2e4 * n, 5e6) for n in range(len(stations))]),
        id=list(stations),
    )
    qgis.run("fitstreamflow", FLOWS=flows, STATIONS=layer, ID_FIELD="id", OUTPUT="m.json")
    qgis.run("simulatestreamflow", MODEL="m.json", YEARS=years, OUTPUT="sim.csv")
    return "sim.csv"


def test_a_demand_of_q98_fails_as_often_as_the_days_of_the_delaware_do(qgis, data, here):
    record = data / "delaware/daily_flow_m3s.csv"
    daily = pd.read_csv(record, index_col=0, parse_dates=True)
    q98, day = daily.quantile(0.02), daily.index
    periods = [day.year, day.month, np.minimum((day.day - 1) // 10, 2)]
    truth = (daily < q98).groupby(periods).any().mean().to_numpy()
    table("u.csv", id=daily.columns, intake=daily.columns, priority=1, demand_m3s=q98.to_numpy())

    def risks(flows):
        qgis.run("shortagerisk", FLOWS=flows, **USERS, SUMMARY="s.csv")
        return pd.read_csv("s.csv").risk.to_numpy()

    assert risks(record) == pytest.approx(truth)
    assert risks(simulated(qgis, record, daily.columns, 1000)) == pytest.approx(truth, rel=0.2)


def test_members_keep_their_low_days(qgis, here):
    """One day in ten has a fifth of the flow, which no mean shows."""
    days = pd.date_range("2001-01-01", "2006-12-31")
    flow = np.random.default_rng(0).uniform(4, 6, len(days)) * np.where(days.day % 10 == 5, 0.2, 1)
    pd.concat(
        pd.DataFrame({"station_id": "x", "member": n, "date": days, "flow_m3s": flow * factor})
        for n, factor in enumerate([0.9, 1, 1.1, 4])
    ).to_csv("f.csv", index=False)
    table("u.csv", id=["a"], priority=1, demand_m3s=2)
    for flows in ("f.csv", simulated(qgis, "f.csv", ["x"], 100)):
        found = qgis.run("shortagerisk", FLOWS=flows, **USERS).results
        assert found["RISK"] == pytest.approx(0.75, abs=0.01)


def test_a_small_storage_on_simulated_flows_is_sized_for_the_low_days(qgis, here):
    """Every mean is far above the yield of 2, and the lowest days have about 1."""
    days = pd.date_range("2001-01-01", "2006-12-31")
    flow = np.random.default_rng(0).uniform(4, 6, len(days)) * np.where(days.day % 10 < 2, 0.2, 1)
    table("f.csv", station_id="x", date=days, flow_m3s=flow)
    storages = []
    for flows in ("f.csv", simulated(qgis, "f.csv", ["x"], 100)):
        qgis.run("storageyield", FLOWS=flows, YIELD=2, OUTPUT="o.csv")
        storages.append(pd.read_csv("o.csv").storage_mcm[0])
    assert 0.1 < storages[0] < storages[1] < 2 * storages[0]
