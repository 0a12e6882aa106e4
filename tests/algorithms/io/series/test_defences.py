"""Misreads that the values alone give away. The answers are worked by hand or by pandas."""

import numpy as np
import pandas as pd
import pytest
from embedded import Refused

DAYS = pd.date_range("2001-01-01", "2004-12-31", name="date")
WAVE = pd.Series(5 + 3 * np.sin(np.arange(len(DAYS)) / 40), DAYS)


@pytest.fixture
def run(qgis, here):
    def run(table, algorithm="importflows", **given):
        text = table if isinstance(table, str) else table.to_csv()
        (here / "f.csv").write_text(text, encoding="utf-8")
        given["INPUT" if algorithm == "importflows" else "FLOWS"] = here / "f.csv"
        log = qgis.run(algorithm, OUTPUT=here / "o.csv", **given).log
        return pd.read_csv(here / "o.csv", dtype={"station_id": str}), log

    return run


TWO_AND_FOUR = {
    "notes in the header": 'Datum;Wert;"Station: 77";"Abfluss in l/s"\n'
    "13.05.2001;2000\n14.05.2001;4000\n",
    "wrapped rows": '"station,date,""flow"""\n"77,2001-05-13,2"\n"77,2001-05-14,4"\n',
    "a unit in a label": "site,date,what,value\n77,2001-05-13,flow_ls,2000\n"
    "77,2001-05-14,flow_ls,4000\n",
    "a position above": "Location: 151.2, -33.9\nStation: 77\ndate,flow\n"
    "2001-05-13,2\n2001-05-14,4\n",
    "a stray date": "station,date,flow\n77,2001-05-13,2\n77,2991-05-13,9\n77,2001-05-14,4\n",
    "a mean among readings": "station,time,statistic,flow\n77,2001-05-13 00:00,mean,2\n"
    "77,2001-05-13 06:00,instant,9\n77,2001-05-14 00:00,mean,4\n",
}


@pytest.mark.parametrize("kind", TWO_AND_FOUR)
def test_one_station_is_read_whole(run, kind):
    table, _ = run(TWO_AND_FOUR[kind])
    assert (list(table.station_id), list(table.flow_m3s)) == (["77", "77"], [2, 4])


def test_a_flow_word_in_one_name_drops_no_station(run):
    table, _ = run(pd.DataFrame({"Avon": WAVE, "Dam inflow": WAVE, "Dee": WAVE})[:20])
    assert set(table.station_id) == {"Avon", "Dam inflow", "Dee"}


def test_counters_and_coordinates_are_named_and_are_no_stations(run):
    counts = {"Lfd": range(1, len(DAYS) + 1), "Nd": DAYS.days_in_month, "Breite": 47.12345}
    table, log = run(pd.DataFrame({"Avon": WAVE, "Dee": WAVE, **counts}))
    assert set(table.station_id) == {"Avon", "Dee"}
    assert "'Lfd', 'Nd', 'Breite'" in log


def test_readings_count_for_their_time(run):
    hours = [*range(12), *np.arange(12, 24, 0.25)]
    stamps = pd.Timestamp("2001-05-13") + pd.to_timedelta(hours, "h")
    table, _ = run(pd.DataFrame({"flow": np.where(stamps.hour < 12, 1, 3)}, stamps.rename("time")))
    assert table.flow_m3s[0] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    ("above", "zone", "given", "means"),
    [
        ("", "Z", {}, [3]),
        ("", "Z", {"UTC_OFFSET": 10}, [2, 4]),
        ("Time zone: UTC+10\n", "Z", {}, [2, 4]),
        ("", "+10:00", {"UTC_OFFSET": 10}, [3]),
    ],
)
def test_days_are_cut_at_local_midnight(run, above, zone, given, means):
    rows = f"2001-05-13T06:00{zone},2\n2001-05-13T18:00{zone},4\n"
    table, log = run(f"{above}time,flow\n{rows}", **given)
    assert list(table.flow_m3s) == means
    assert ("set 'Local time ahead of UTC (hours)' (UTC_OFFSET)" in log) == (
        not above and not given
    )


def test_a_monthly_gauge_among_daily_ones_is_monthly(run):
    months = 2 * WAVE.resample("MS").mean()
    table = pd.DataFrame({"Avon": WAVE, "Dee": months.drop(months.index[20])})
    found = run(table, "flowstatistics", REPORT="r.html")[0].set_index("station_id")
    assert found.mean_m3s["Dee"] == pytest.approx(2 * WAVE.mean(), rel=0.02)
    assert found.mam7_m3s.notna().to_dict() == {"Avon": True, "Dee": False}
    filled = run(table, "fillflows", REPORT="r.html")[0].query("station_id == 'Dee'")
    assert filled.flow_m3s.to_numpy() == pytest.approx(months.to_numpy(), rel=0.05)
    assert filled.filled.sum() == 1


def test_tidal_flows_count_in_the_mean_and_survive_filling(run):
    table = pd.DataFrame({"Avon": WAVE, "Tide": 4 * WAVE - 17})
    found, _ = run(table, "flowstatistics", REPORT="r.html")
    assert found.mean_m3s[1] == pytest.approx(table.Tide.mean())
    truth = table.Tide.to_numpy().copy()
    table.loc[DAYS[180:200], "Tide"] = np.nan
    filled = run(table, "fillflows")[0].query("station_id == 'Tide'")
    assert filled.flow_m3s.to_numpy() == pytest.approx(truth, abs=1)


def test_netting_keeps_the_volume():
    from basinwise.core.flows.oddities import netted
    from basinwise.core.flows.records import Flows

    flow = 4 * WAVE.to_numpy() - 17
    net = netted(Flows(["a"], np.zeros(len(flow), int), DAYS.to_numpy("M8[D]"), flow)).flow
    assert (net.min(), net.mean()) == pytest.approx((0, flow.mean()))


@pytest.mark.parametrize("place", ["setting", "preamble", "layer"])
def test_impossible_runoff_is_refused_unless_the_unit_is_known(run, here, place):
    def log_of(area, **given):
        table = WAVE.to_frame("Avon")
        if place == "setting":
            return run(table, FLOW_AREA=area, **given)[1]
        if place == "preamble":
            return run(f"Catchment area: {area} km2\n{table.to_csv()}", **given)[1]
        (here / "s.csv").write_text(f"station_id,area_km2\nAvon,{area}\n")
        return run(table, "flowstatistics", STATIONS=here / "s.csv", **given)[1]

    with pytest.raises(Refused, match=r"cfs would make 903 mm a year, and l/s 32 mm.*FLOW_UNIT"):
        log_of(5)
    assert "more runoff than" in log_of(5, FLOW_UNIT="m3/s")
    assert "more runoff than" not in log_of(5, FLOW_UNIT="cfs") + log_of(500)


@pytest.mark.parametrize("given", [{}, {"FLOW_FIELD": "field_2", "FLOW_AREA": 50}])
def test_declared_rain_is_never_flow(run, given):
    with pytest.raises(Refused, match="holds rain"):
        run("type,parameter,Rainfall\ntype,units,mm\n2001-05-13,2,9\n2001-05-14,4,9\n", **given)
