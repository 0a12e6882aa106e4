"""The agencies' gauges: recorded answers, Erie's replay, and answers made up from the documents."""

import json

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.services import gauges
from basinwise.algorithms.io.services.catalog import SERVICES
from basinwise.algorithms.io.services.web import ServiceError
from osgeo import ogr
from replay import Reply
from replay_gauges import CANADA, CFS, USGS, erie, feature, geomet_page, serve_erie

FRANCE, ENGLAND = SERVICES["france"].base, SERVICES["england"].base
POLSON_BRIDGE = "3c5cba29-2321-4289-a1fd-c355e135f4cb"
WISCONSIN, BLOIS, CORNWALL = (-90, 43, -89, 44), (1, 47, 2, 48), (-5, 50, -4, 51)


@pytest.fixture
def recorded(data):
    return lambda name: json.loads((data / "services" / f"{name}.json").read_text())


def gauge(station, service="usgs", place=(0.0, 0.0), area_km2=100.0, years=30.0):
    return gauges.Gauge(station, "", *place, area_km2, SERVICES[service], years)


def flows_of(replay, chosen, years=(1900, 1949)):
    web = replay.web()
    table = pd.DataFrame(gauges.flows(web, chosen, years, web.log))
    return table.set_index("date").flow_m3s if len(chosen) == 1 and len(table) else table


def peaks_of(replay, *chosen):
    web = replay.web()
    return pd.DataFrame(gauges.peaks(web, chosen, web.log))


def serve_pages(replay, prefix, pages):
    replay.route(prefix, pages[0])
    for page, following in zip(pages, pages[1:]):
        replay.route(next(own["href"] for own in page["links"] if own["rel"] == "next"), following)


def test_the_usgs_recorded_days(replay, recorded):
    pages = [recorded(f"usgs/v1_daily_03606500_page{number}") for number in (1, 2, 3)]
    serve_pages(replay, f"{USGS}daily", pages)
    flows = flows_of(replay, [gauge("03606500")])
    assert list(flows.index) == list(pd.date_range("2024-03-20", "2024-03-31"))
    assert [flows.iloc[0], flows["2024-03-26"]] == pytest.approx([4.0493, 17.018], rel=1e-4)


def test_ice_without_a_value_is_a_gap(replay, recorded):
    replay.route(f"{USGS}daily", recorded("usgs/v1_daily_06214500_ice"))
    flows = flows_of(replay, [gauge("06214500")])
    assert len(flows) == 8
    assert flows["2026-01-10"] == pytest.approx(75.323, rel=1e-4)


def test_the_usgs_recorded_peaks(replay, recorded):
    pages = [recorded(f"usgs/v1_peaks_03606500_page{number}") for number in (1, 2)]
    serve_pages(replay, f"{USGS}peaks", pages)
    peaks = peaks_of(replay, gauge("03606500")).set_index("water_year")
    assert list(peaks.index[peaks.codes.str.contains("7", na=False)]) == [1897, 1919, 1927]
    assert "1" in peaks.codes[2010]
    assert set(peaks.station_id) == {"03606500"}
    expected = [707.92, 5580 * CFS, 849.51]
    assert list(peaks.peak_m3s[[1897, 1934, 2010]]) == pytest.approx(expected, rel=1e-4)


def test_stages_are_no_peaks(replay, recorded):
    replay.route(f"{USGS}peaks", recorded("usgs/v0_peaks_puerto_rico"))
    peaks = peaks_of(replay, gauge("50035000"))
    assert len(peaks) == 6
    assert peaks.peak_m3s.max() == pytest.approx(8042, rel=1e-4)
    codes = peaks.set_index("station_id").codes
    for station, code in {"50055225": "8", "50059050": "6", "50128000": "7"}.items():
        assert code in codes[station]


def test_the_usgs_search_keeps_streams_with_daily_flow_once(replay, recorded):
    page = recorded("usgs/v0_combined-metadata")
    first = page["features"][0]
    daily = {**first["properties"], "parameter_code": "00060", "statistic_id": "00003"}
    for change in (
        {"begin": "1980-01-01T06:00:00+00:00", "end": "1995-12-31T06:00:00+00:00"},
        {"begin": "2011-01-01T06:00:00+00:00"},
        {"monitoring_location_id": "USGS-1", "site_type_code": "ST-CA"},
        {"monitoring_location_id": "USGS-2", "begin": "1930-01-01", "end": "1950-01-01"},
        {"monitoring_location_id": "USGS-3", "statistic_id": "00001"},
        {"monitoring_location_id": "USGS-4", "drainage_area": None},
    ):
        page["features"].append({**first, "properties": {**daily, **change}})
    replay.route(f"{USGS}combined-metadata", page)
    yahara, unknown = gauges.search(replay.web(), WISCONSIN, (1991, 2020))
    assert (yahara.station_id, yahara.name) == ("05427718", "YAHARA RIVER AT WINDSOR, WI")
    assert (yahara.longitude, yahara.latitude) == pytest.approx((-89.3525, 43.2089), abs=1e-4)
    assert yahara.area_km2 == pytest.approx(190.62, abs=0.01)
    assert yahara.years == pytest.approx(15, abs=0.1)
    assert np.isnan(unknown.area_km2)


def test_the_longest_of_a_sites_series_leads_and_another_fills_it(replay, recorded):
    row = recorded("usgs/v1_daily_03606500_page1")["features"][0]["properties"]
    days = [
        feature({**row, "time_series_id": series, "time": f"2024-03-{day:02}", "value": value})
        for series, value, span in (("0ec1", "50", range(8, 13)), ("fa", "100", range(1, 11)))
        for day in span
    ]
    replay.route(f"{USGS}daily", {"features": days})
    flows = flows_of(replay, [gauge("03606500")])
    assert list(flows / CFS) == pytest.approx([100] * 10 + [50] * 2)


def test_canadas_recorded_days(replay, recorded):
    replay.route(CANADA, recorded("canada/geomet_daily_02GA010"))
    assert list(flows_of(replay, [gauge("02GA010", "canada")])) == [31.0, 19.3, 15.3]


def test_a_gauge_of_levels_has_no_flows(replay, recorded):
    page = recorded("canada/geomet_daily_02GA010")
    for day in page["features"]:
        day["properties"]["DISCHARGE"] = None
    replay.route(CANADA, page)
    web = replay.web()
    assert gauges.flows(web, [gauge("02GA010", "canada")], (2020, 2020), web.log) == {}
    assert "02GA010" in web.log.notes[-1]


@pytest.mark.parametrize("filters", [True, False])
def test_canadas_minima_and_levels_are_no_peaks(replay, filters):
    names = ("STATION_NUMBER", "DATE", "DATA_TYPE_EN", "PEAK_CODE_EN", "PEAK", "SYMBOL_EN")
    rows = [
        feature(dict(zip(names, ("02GA010", *row))))
        for row in (
            ("2018-02-22T04:15", "Discharge", "Maximum", 419.0, "Estimated"),
            ("2018-02-22T04:15", "Water Level", "Maximum", 500.2, None),
            ("2019-11-02", "Discharge", "Maximum", 210.0, "Ice Conditions"),
            ("2020-08-01T10:00", "Discharge", "Minimum", 1.9, None),
            ("2021-03-01T10:00", "Discharge", "Maximum", None, None),
        )
    ]
    replay.route(CANADA, lambda own: geomet_page(own, rows) if filters else {"features": rows})
    peaks = peaks_of(replay, gauge("02GA010", "canada")).fillna("")
    assert peaks.iloc[:, 1:].values.tolist() == [[2018, 419, "2"], [2019, 210, ""]]


def test_frances_recorded_days_need_all_their_pages(replay, recorded):
    page, blois = recorded("hubeau/obs_elab_K447001001_page1"), [gauge("K447001001", "france")]
    of_the_site = {**page["data"][0], "code_station": None, "date_obs_elab": "1900-01-03"}
    replay.route(FRANCE, Reply(page, 206))
    replay.route(page["next"], {**page, "next": None, "data": [of_the_site]})
    with pytest.raises(ServiceError, match="3 of the 44,733 rows"):
        flows_of(replay, blois)
    page["count"] = 3
    assert list(flows_of(replay, blois)) == [155, 155]


def test_a_french_site_has_one_station_and_its_area(replay, recorded):
    page = recorded("hubeau/stations_K447001001")
    closed = {"code_station": "K447001002", "date_fermeture_station": "1999-01-01T00:00:00Z"}
    page["data"].insert(0, {**page["data"][0], **closed})
    replay.route(f"{FRANCE}referentiel/stations", page)
    sites = {"data": [{"code_site": "K4470010", "surface_bv": 38320.0}]}
    replay.route(f"{FRANCE}referentiel/sites", sites)
    (blois,) = gauges.search(replay.web(), BLOIS, (1991, 2020))
    assert (blois.station_id, blois.name, blois.area_km2) == (
        "K447001001",
        "La Loire à Blois",
        38320,
    )
    assert (blois.longitude, blois.latitude) == pytest.approx((1.33515, 47.58496), abs=1e-5)


def test_a_french_peak_is_the_highest_month_of_a_whole_year(replay):
    months = pd.date_range("2000-10-01", "2002-03-01", freq="MS").strftime("%Y-%m-%d")
    rows = [
        {"code_station": "K1", "date_obs_elab": month, "resultat_obs_elab": 1000.0 * number}
        for number, month in enumerate(months, 1)
    ]
    replay.route(f"{FRANCE}obs_elab?code_entite=K1&grandeur_hydro_elab=QIXM", {"data": rows})
    assert peaks_of(replay, gauge("K1", "france")).iloc[:, 1:3].values.tolist() == [[2001, 12]]


def test_englands_recorded_days_and_a_peak(replay, recorded):
    page, polson = recorded("uk_ea/readings_daily_flow"), gauge(POLSON_BRIDGE, "england")
    page["items"].append({"date": "2024-02-01", "quality": "Missing"})
    days = pd.date_range("2022-10-01", "2023-10-31").strftime("%Y-%m-%d")
    highest = [{"date": day, "value": number} for number, day in enumerate(days, 1)]
    replay.route(f"{ENGLAND}measures?station={POLSON_BRIDGE}", recorded("uk_ea/measures"))
    replay.route(f"{ENGLAND}measures/{POLSON_BRIDGE}-flow-m-86400-", page)
    replay.route(f"{ENGLAND}measures/{POLSON_BRIDGE}-flow-max-86400-", {"items": highest})
    flows = flows_of(replay, [polson])
    assert (len(flows), flows.iloc[0], flows.iloc[-1]) == (31, 72.777, 7.57)
    assert peaks_of(replay, polson).iloc[:, :3].values.tolist() == [[POLSON_BRIDGE, 2023, 365]]


def test_englands_stations_come_in_pages(replay):
    same = {"label": ["A", "B"], "lat": [50.5, 50.6], "long": -4.5, "dateOpened": "2011-01-01"}
    items = [{**same, "notation": f"s{number}"} for number in range(501)]
    items[-1]["catchmentArea"] = 470.3
    replay.route(ENGLAND, lambda own: {"items": items[int(own.query["_offset"]) :][:500]})
    found = gauges.search(replay.web(), CORNWALL, (1991, 2020))
    assert len(found) == 501
    assert np.isnan(found[0].area_km2)
    assert (found[-1].name, found[-1].latitude, found[-1].area_km2) == ("A", 50.5, 470.3)


@pytest.mark.parametrize("page", [{"code": "NoApplicableCode"}, {"features": [{"id": 1}]}])
def test_an_answer_of_another_layout_names_the_service(replay, page):
    replay.route(USGS, page)
    with pytest.raises(ServiceError, match="USGS Water Data"):
        gauges.search(replay.web(), WISCONSIN, (1991, 2020))


@pytest.mark.parametrize(
    ("ids", "places"),
    [
        ("", [(36.8, -1.3), (-77, -12), (-99.1, 19.4), (-3.7, 40.4), (-6.3, 53.3), (-51.7, 64.2)]),
        ("usgs", [(-97.7, 30.3), (-80.2, 25.8), (-122, 47.5), (-150, 61), (-158, 21.4), (-66, 18)]),
        ("canada", [(-123, 49.3), (-135, 60.7), (-81, 46.5), (-63.6, 44.6), (-52.8, 47.5)]),
        ("usgs canada", [(-83.1, 42.3)]),
        ("france", [(2.3, 48.9), (-4.5, 48.4), (3.1, 50.6), (2.9, 42.7), (9.2, 42.3), (55.5, -21)]),
        ("england", [(-0.1, 51.5), (-5.1, 50.3), (1.3, 52.6), (-2, 55.7), (0.9, 51.1)]),
    ],
)
def test_a_service_is_asked_only_where_it_has_gauges(replay, ids, places):
    for service in gauges.AGENCIES:
        replay.route(service.service.base, {"features": [], "data": [], "items": []})
    for x, y in places:
        assert [service.id for service in gauges.services_in((x, y, x, y))] == ids.split()
        assert gauges.search(replay.web(), (x, y, x, y), (1991, 2020)) == []
    assert {own.host for own in replay.requests} == {SERVICES[id].host for id in ids.split()}


def test_erie_comes_back_as_it_was_served(replay, data):
    serve_erie(replay, data, withheld=["04198000"])
    sites, truth, true_peaks = erie(data)
    found = gauges.search(replay.web(), (-86, 40, -78, 45), (2010, 2014))
    assert {own.station_id for own in found} == set(sites.index) - {"04198000"}
    areas = [sites.area_km2[own.station_id] for own in found]
    assert [own.area_km2 for own in found] == pytest.approx(areas, rel=1e-3)
    chosen = [own for own in found if own.service.id == "usgs" or own.station_id == "02GA010"]
    flows = flows_of(replay, chosen, (2010, 2014))
    assert len(replay.asked(f"{USGS}daily")) == 2
    wide = flows.pivot(index="date", columns="station_id", values="flow_m3s")
    expected = truth.loc["2010":"2015", sorted(own.station_id for own in chosen)]
    np.testing.assert_allclose(wide, expected, rtol=1e-5)
    peaks = peaks_of(replay, *chosen).merge(true_peaks, on=["station_id", "water_year"])
    assert len(peaks) == len(true_peaks) > 100
    np.testing.assert_allclose(peaks.peak_m3s_x, peaks.peak_m3s_y, atol=CFS)


def test_the_choice_prefers_the_near_the_alike_the_long_and_the_same_river(qgis):
    usual = gauge("usual", place=(0.5, 0))
    for better in (
        gauge("z", place=(-0.1, 0)),
        gauge("z", place=(-0.5, 0), area_km2=900.0),
        gauge("river", place=(-1.0, 0)),
    ):
        assert gauges.choose([usual, better], (0, 0), 1000, ["river"]) == [better, usual]
    assert gauges.choose([gauge("a", place=(0.4, 0), years=2.0), usual], (0, 0), 1000)[0] == usual
    assert gauges.choose([], (0, 0), 1000) == []


@pytest.mark.parametrize(("years", "count"), [(30, 36), (120, 25)])
def test_the_choice_fits_the_usgs_quota(qgis, years, count):
    found = [gauge(str(number), place=(number / 50, 0), years=years) for number in range(200)]
    chosen = gauges.choose(found, (0, 0), 1000)
    assert len(set(chosen)) == count
    assert count * years * 366 / 50_000 + 2 < 30


def test_the_choice_holds_the_gauge_that_follows_a_withheld_one_best(qgis, data):
    source = ogr.Open(str(data / "great-lakes/gauges.gpkg"))
    flows = pd.read_csv(data / "great-lakes/daily_flow_m3s.csv", index_col="date")
    found = [
        gauge(id, place=row.geometry().GetPoint_2D(), area_km2=row["area_km2"], years=years)
        for row in source.GetLayer()
        if (years := flows[id := row["station_id"]].count() / 365)
    ]
    likeness, held = np.sqrt(flows).corr(min_periods=1000), []
    for own in found:
        others = [other for other in found if other is not own]
        chosen = gauges.choose(others, (own.longitude, own.latitude), own.area_km2)
        best = likeness[own.station_id].drop(own.station_id).idxmax()
        held.append(best in {other.station_id for other in chosen})
    assert np.mean(held) > 0.9  # By chance it would be 36 in 160.


def test_a_null_is_a_gap_and_a_zero_is_a_flow(replay):
    rows = [
        {"code_station": "K1", "date_obs_elab": f"1900-01-0{day}", "resultat_obs_elab": flow}
        for day, flow in enumerate([0.0, None, 2000.0], 1)
    ]
    replay.route(FRANCE, {"data": rows})
    flows = flows_of(replay, [gauge("K1", "france")])
    assert dict(zip(flows.index.day, flows)) == {1: 0, 3: 2}
