"""`storageyield` and `abstraction` with their optional fields left empty."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.core import abstraction
from embedded import Refused

DATES = pd.date_range("2001-01-01", "2010-12-31")


def saved(flow, dates=DATES):
    table = pd.DataFrame({"station_id": "a", "date": dates, "flow_m3s": flow})
    table.dropna().to_csv("f.csv", index=False)
    return "f.csv"


def days(first, count):
    return DATES.isin(pd.date_range(first, periods=count))


def drought_of_2005(first_missing, missing):
    """2 m³/s, but for 100 dry days in 2005 and 10 in 2008."""
    flow = np.where(days("2005-06-01", 100) | days("2008-06-01", 10), 0.0, 2.0)
    return saved(np.where(days(first_missing, missing), np.nan, flow))


def first_row(qgis, algorithm, **given):
    run = qgis.run(algorithm, **given, OUTPUT="o.csv")
    return pd.read_csv("o.csv").iloc[0], run.log


def words_of(report):
    html = re.sub(r"<style>.*?</style>", "", Path(report).read_text("utf-8"), flags=re.S)
    return unescape(re.sub(r"<[^>]*>", "", html))


GAPS = [("2005-01-10", 11), ("2005-07-20", 1), ("2005-07-10", 25), ("2004-11-01", 150)]


@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_hides_no_measured_drought(qgis, here, gap):
    flows = drought_of_2005(*gap)
    dam, log = first_row(qgis, "storageyield", FLOWS=flows, YIELD=1)
    assert dam.storage_mcm == pytest.approx(8.64)
    assert ("over a month" in log) == (gap[1] > 31)
    licence, log = first_row(qgis, "abstraction", FLOWS=flows, HANDS_OFF=1, ANNUAL="a.csv")
    assert licence[["dry_year", "dry_stop_days", "longest_stop_days"]].tolist() == [2005, 100, 100]
    assert licence.dry_volume_mcm == pytest.approx(265 * 0.0864)
    assert ("over a month" in log) == (gap[1] > 31)
    assert pd.read_csv("a.csv").set_index("year").missing_days[2005] == min(gap[1], 89)


def test_a_drought_in_a_last_part_year_is_the_dry_year(qgis, here):
    dates = pd.date_range("2001-01-01", periods=3752)
    flows = saved(np.repeat([2, 0], [3652, 100]), dates)
    licence, _ = first_row(qgis, "abstraction", FLOWS=flows, HANDS_OFF=1)
    assert licence.dry_year == 2011
    # The last 20 days of April stop as often as the 310 April days that were measured.
    assert licence.dry_stop_days == pytest.approx(100 + 20 * 10 / 310)


def test_years_that_were_not_measured_bear_no_reliability(qgis, here):
    dam, _ = first_row(qgis, "storageyield", FLOWS=drought_of_2005("2002-03-01", 730), YIELD=1)
    assert dam.reliability == 7 / 8


def test_members_of_25_years_state_the_reliability_that_they_bear(qgis, here):
    member, year, period = np.indices((20, 25, 12)).reshape(3, -1) + 1
    flow = np.random.default_rng(0).gamma(2, 1, len(year))
    columns = {"member": member, "year": year, "period": period, "flow_m3s": flow}
    pd.DataFrame({"station_id": "a", **columns}).to_csv("f.csv", index=False)
    dam, log = first_row(
        qgis, "storageyield", FLOWS="f.csv", YIELD=0.8, RELIABILITY=0.998, REPORT="r.html"
    )
    assert dam.reliability == 0.961
    assert "holds in 96.1 % of the years" in words_of("r.html")
    assert "99.8 %" not in words_of("r.html")
    assert "simulate 60,000 years" in log


def test_a_plant_is_sized_to_the_mean_flow(qgis, here):
    flow = np.repeat([1, 3, 10], [73, 73, 219])
    given = {"FLOWS": saved(flow, DATES[:365]), "HANDS_OFF": 2, "HEAD": 10, "REPORT": "r.html"}
    plant, log = first_row(qgis, "abstraction", **given)
    energy = 9.81 * 10 * 0.8 * (73 + 219 * 6.8) * 24 / 1000
    assert [plant.max_take_m3s, plant.energy_mwh] == pytest.approx([6.8, energy])
    assert "sized to today's mean flow: 6.8 m³/s" in log
    assert "sized to the mean flow, 6.8" in words_of("r.html")
    assert abstraction(flow, DATES[:365], hands_off=2, head=10).energy_mwh == pytest.approx(energy)
    with pytest.raises(Refused, match="above the mean flow at a"):
        first_row(qgis, "abstraction", **given, MIN_TAKE=7)


def test_a_record_of_mostly_summers_has_one_q95_and_one_mean(qgis, here):
    flow = (2 + np.cos(DATES.dayofyear / 58)) * np.random.default_rng(0).lognormal(0, 0.3, 3652)
    flows = saved(np.where((DATES.year < 2003) | DATES.month.isin([6, 7, 8]), flow, np.nan))
    statistics, _ = first_row(qgis, "flowstatistics", FLOWS=flows)
    plant, _ = first_row(qgis, "abstraction", FLOWS=flows, HEAD=10)
    dam, _ = first_row(qgis, "storageyield", FLOWS=flows)
    assert statistics.q95_m3s == pytest.approx(np.quantile(flow, 0.05), rel=0.03)
    assert plant.hands_off_m3s == statistics.q95_m3s
    assert [plant.max_take_m3s, 10 * dam.yield_m3s] == pytest.approx([statistics.mean_m3s] * 2)


def test_a_record_without_winters_has_no_default_hands_off_flow(qgis, here):
    flows = saved(np.where(DATES.month > 2, 1.0, np.nan))
    with pytest.raises(Refused, match=r"never measured.*HANDS_OFF"):
        first_row(qgis, "abstraction", FLOWS=flows)
    assert np.isnan(first_row(qgis, "abstraction", FLOWS=flows, HANDS_OFF=0.5)[0].stop_days)


def test_factors_on_the_flows_move_no_licence_plant_or_yield(qgis, here):
    flows = saved(np.random.default_rng(0).gamma(2, 1, len(DATES)))
    pd.DataFrame({"month": range(1, 13), "factor": 0.7}).to_csv("c.csv", index=False)
    drier = {"FLOWS": flows, "FLOW_CHANGE": "c.csv", "REPORT": "r.html"}
    for algorithm, more, fixed, worse in (
        ("storageyield", {}, ["yield_m3s"], "storage_mcm"),
        ("abstraction", {"HEAD": 10}, ["hands_off_m3s", "max_take_m3s"], "stop_days"),
    ):
        today, log = first_row(qgis, algorithm, FLOWS=flows, **more)
        changed, _ = first_row(qgis, algorithm, **drier, **more)
        assert changed[fixed].tolist() == today[fixed].tolist()
        assert changed[worse] > today[worse]
        assert "scenario" not in log
        assert "This is a scenario" in words_of("r.html")


def test_the_flows_left_under_a_scenario_fix_a_licence_below_on_todays(qgis, here):
    flows = saved(np.random.default_rng(0).gamma(2, 1, len(DATES)))
    pd.DataFrame({"month": range(1, 13), "factor": 0.7}).to_csv("c.csv", index=False)
    found = []
    for change in ({}, {"FLOW_CHANGE": "c.csv"}):
        first_row(qgis, "abstraction", FLOWS=flows, MAX_TAKE=0.5, OUTPUT_FLOWS="l.csv", **change)
        found.append(first_row(qgis, "abstraction", FLOWS="l.csv", HANDS_OFF_EXCEEDANCE=50)[0])
    assert found[0].hands_off_m3s == found[1].hands_off_m3s


def test_one_member_by_itself_gives_its_own_result_under_the_sites_licence(qgis, here):
    central = np.linspace(1, 2, len(DATES))
    columns = {"member": 3, "date": DATES, "flow_m3s": central - 0.45, "central_m3s": central}
    pd.DataFrame({"station_id": "a", **columns}).to_csv("f.csv", index=False)
    licence, _ = first_row(qgis, "abstraction", FLOWS="f.csv")
    assert [licence.hands_off_m3s, licence.stop_days] == pytest.approx([1.05, 182.6], rel=1e-3)


def test_todays_flow_chosen_by_name_is_no_scenario(qgis, here):
    today = np.linspace(1, 2, len(DATES))
    columns = {"date": DATES, "flow_m3s": today / 2, "today_m3s": today}
    pd.DataFrame({"station_id": "a", **columns}).to_csv("f.csv", index=False)
    licence, log = first_row(qgis, "abstraction", FLOWS="f.csv", FLOW_FIELD="today_m3s")
    assert licence.stop_days == pytest.approx(18.3, abs=0.1)
    assert "scenario" not in log


def members_times(factor):
    """Twenty members within 20 % of their estimate, with only flow_m3s rescaled."""
    central = np.linspace(1, 2, 365)
    same = {"station_id": "a", "date": DATES[:365], "central_m3s": central}
    members = [
        pd.DataFrame({**same, "member": member, "flow_m3s": central * error * factor})
        for member, error in enumerate(np.linspace(0.8, 1.2, 20), 1)
    ]
    pd.concat(members).to_csv("f.csv", index=False)
    return "f.csv"


def test_rescaled_members_do_not_pass_for_their_old_estimate(qgis, here):
    assert "rescale" not in first_row(qgis, "abstraction", FLOWS=members_times(1))[1]
    assert "to one side" in first_row(qgis, "abstraction", FLOWS=members_times(0.87))[1]
    for algorithm in ("abstraction", "storageyield"):
        with pytest.raises(Refused, match="central_m3s lies outside all members at a"):
            first_row(qgis, algorithm, FLOWS=members_times(0.5))


@pytest.mark.parametrize("column", ["central_m3s", "today_m3s", "low_share", "is_scenario"])
def test_an_import_drops_no_column_that_a_decision_rests_on(qgis, here, column):
    Path("in").mkdir()
    table = pd.DataFrame({"station_id": "a", "date": DATES[:40], "flow_m3s": 2.0, column: 1})
    table.to_csv("in/f.csv", index=False)
    for source in ({"INPUT": "in/f.csv"}, {"FOLDER": "in"}):
        with pytest.raises(Refused, match=f"would lose {column}"):
            first_row(qgis, "importflows", **source)
    assert first_row(qgis, "importflows", INPUT="in/f.csv", FLOW_FIELD="flow_m3s")[0].flow_m3s == 2


def test_the_flows_that_users_leave_under_a_scenario_are_one(qgis, here):
    pd.DataFrame({"month": range(1, 13), "factor": 0.7}).to_csv("c.csv", index=False)
    Path("d.csv").write_text("id,priority,demand_m3s\nTown,1,0.1\n")
    town = {"DEMAND": "d.csv", "ID_FIELD": "id", "PRIORITY_FIELD": "priority"}
    drier = {"FLOWS": saved(np.ones(len(DATES))), "FLOW_CHANGE": "c.csv"}
    first_row(qgis, "shortagerisk", **town, **drier, OUTPUT_FLOWS="left.csv")
    first_row(qgis, "storageyield", FLOWS="left.csv", REPORT="r.html")
    assert re.search("This is a scenario.*scenario's own mean", words_of("r.html"))
