"""Weather as users bring it. The answers come with the files, or are worked by hand."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.series.quantities import FLOW, PEAK, PET, PRECIPITATION, TEMPERATURE
from basinwise.core import InputError, ModelledRunoff
from embedded import Refused

from .reading import read

CFS = 0.028316846592
DAYS = pd.date_range("2003-01-01", "2003-12-31", name="date")
RAIN = np.resize([0, 8.0, 0, 0, 0, 14.5, 0, 0, 0.5], 365)
WARMTH = (11 - 8 * np.cos(np.arange(365) / 58)).round(1)
WEATHER_CASES = [
    "unit_in_words.csv",
    "unit_tenths.csv",
    "unit_cm.csv",
    "unstated_inches.csv",
    "ghcn_tenths.csv",
    "noaa_37F.csv",
    "noaa_hot_desert.csv",
    "gsod.csv",
    "daymet_yday.csv",
    "nasa_power.csv",
    "knmi_station.txt",
    "traces.csv",
    "dates_twice.csv",
    "cells_without_ids.csv",
]


def csv(name="w.csv", index=DAYS, **columns):
    pd.DataFrame(columns, index).to_csv(name)
    return Path(name)


def zipped(**files):
    with zipfile.ZipFile("all.zip", "w") as archive:
        for name, table in files.items():
            archive.writestr(f"{name}.csv", table.to_csv())
    return Path("all.zip")


@pytest.mark.parametrize("file", WEATHER_CASES)
def test_the_cases_of_weather(qgis, data, here, monkeypatch, file):
    cases = data.parent / "cases/weather"
    answer = pd.read_csv(cases / "answers.csv", index_col="file").loc[file]
    given = {"T_TABLE": cases / "warmth.csv", **dict.fromkeys(answer.give_as.split(), cases / file)}
    given.update(TARGETS=cases / "site.geojson", WEATHER_STATIONS=cases / "stations.geojson")
    weather, model = [], ModelledRunoff.from_weather

    def recorded(dates, *tables, **more):
        weather[:] = tables
        return model(dates, *tables, **more)

    monkeypatch.setattr(ModelledRunoff, "from_weather", recorded)
    qgis.run("ungaugedflows", **given, OUTPUT="o.csv")
    rain, warmth = weather[0][:, 0], weather[1][:, 0]
    assert 365 * rain.mean() == pytest.approx(answer.p_mm, rel=0.01, abs=0.5)
    assert warmth.mean() == pytest.approx(11 if np.isnan(answer.t_c) else answer.t_c, abs=0.1)
    if answer.p_mm == 728:
        assert rain == pytest.approx(pd.read_csv(cases / "rain.csv").a.to_numpy(), abs=0.01)


@pytest.mark.parametrize(
    ("file", "quantity", "count", "first", "mean"),
    [
        ("nasa_power/point.json", TEMPERATURE, 3, 7.25, 3.9),
        ("nasa_power/point_ag.csv", TEMPERATURE, 1, -24.36, -24.36),
        ("nasa_power/point_sb_lst.csv", TEMPERATURE, 1, -25.24, -25.24),
        ("nasa_power/values_bangalore_1991_2020.csv", TEMPERATURE, 10_958, 22.69, 23.63),
        ("nasa_power/values_bangalore_1991_2020.csv", PRECIPITATION, 10_958, 0.12, 858.6 / 365.25),
        ("daymet/single_pixel_oak_ridge.csv", PRECIPITATION, 4015, 0, 1475 / 365.25),
        ("daymet/single_pixel_oak_ridge.csv", TEMPERATURE, 4015, 9.75, 14.8),
        ("open_meteo/archive_daily_berlin_us_units.csv", PRECIPITATION, None, 0, 636 / 365.25),
        ("open_meteo/archive_daily_berlin_us_units.csv", TEMPERATURE, None, 0.778, 11.3),
    ],
)
def test_real_weather(qgis, data, file, quantity, count, first, mean):
    series, log = read(data / "services" / file, quantity)
    assert len(series.stations) == 1
    assert len(series.value) == (count or len(series.value))
    assert series.value[0] == pytest.approx(first, abs=0.001)
    assert series.value.mean() == pytest.approx(mean, rel=0.005)
    assert not log.warnings


def test_real_hours_and_pet(qgis, data):
    path = data / "services/open_meteo/archive_hourly_berlin.csv"
    days = pd.read_csv(path, skiprows=3, index_col=0, parse_dates=True).resample("D")
    assert read(path, PRECIPITATION)[0].value == pytest.approx(days.sum().iloc[:, 2].to_numpy())
    assert read(path, TEMPERATURE)[0].value == pytest.approx(days.mean().iloc[:, 0].to_numpy())
    path = path.with_name("archive_daily_berlin_us_units.csv")
    inches = pd.read_csv(path, skiprows=3).iloc[:, -1].dropna()
    assert read(path, PET)[0].value == pytest.approx(25.4 * inches.to_numpy())


def test_real_cells_keep_their_places(qgis, data):
    series, _ = read(data / "services/nasa_power/regional.json", TEMPERATURE)
    by_place = {(s.longitude, s.latitude): t for s, t in zip(series.sites, series.value)}
    assert (len(by_place), by_place[-105, 40]) == (15, 7.25)


@pytest.mark.parametrize(
    ("file", "quantity", "cause"),
    [
        ("open_meteo/archive_daily.json", TEMPERATURE, "maximum temperature .* neither"),
        ("open_meteo/archive_daily.json", PRECIPITATION, "holds temperature"),
        ("open_meteo/error_400.json", TEMPERATURE, "error_400"),
        ("open_meteo/flood.json", PRECIPITATION, "holds flow"),
        ("nasa_power/error_422.json", TEMPERATURE, "error_422"),
        ("nasa_power/point_ag.csv", PRECIPITATION, "no precipitation"),
        ("usgs/v1_peaks_03606500_page1.json", PEAK, "page"),
    ],
)
def test_real_files_without_the_quantity_are_refused(qgis, data, file, quantity, cause):
    with pytest.raises(InputError, match=cause):
        read(data / "services" / file, quantity)


def hours(**columns):
    stamps = pd.date_range("2003-01-01", periods=365 * 24, freq="60min", name="date")
    return pd.DataFrame(columns, stamps)


HOURLY = np.outer(RAIN, (np.arange(24) * 7 % 24 + 1) / 300).ravel()


def in_own_column(first_hour):
    table = hours(rain_mm=HOURLY)
    return table.assign(hour=table.index.hour + first_hour).set_index(table.index.normalize())


def by_day_of_year():
    stamps = hours().index
    parts = {"YEAR": stamps.year, "DOY": stamps.dayofyear, "HR": stamps.hour, "rain_mm": HOURLY}
    return pd.DataFrame(parts).set_index("YEAR")


SAME_RAIN = {
    "hours from 0": lambda: in_own_column(0),
    "hours from 1": lambda: in_own_column(1),
    "hours of a day of the year": by_day_of_year,
    "a rate": lambda: hours(**{"rain (mm/day)": 24 * HOURLY}),
    "a named running total": lambda: hours(
        **{"Rain cum (mm)": HOURLY.cumsum(), "Rain (mm)": HOURLY}
    ),
    "an unnamed running total": lambda: pd.DataFrame(
        {"Precip total (mm)": RAIN.cumsum(), "Precip (mm)": RAIN}, DAYS
    ),
    "rows backwards": lambda: hours(rain_mm=HOURLY)[::-1],
    "every row twice": lambda: pd.concat([hours(rain_mm=HOURLY)] * 2),
    "two spellings": lambda: pd.DataFrame(
        {"station": np.resize(["ALDER", "Alder", "Alder"], 365), "rain_mm": RAIN}, DAYS
    ),
    "rows of other things": lambda: pd.concat(
        pd.DataFrame({"variable": name, "value": values}, DAYS)
        for name, values in (("TMAX", WARMTH), ("PRCP", RAIN), ("SNOW", RAIN / 2))
    ),
}


@pytest.mark.parametrize("kind", SAME_RAIN)
def test_the_same_rain_in_other_steps_and_rows(qgis, here, kind):
    SAME_RAIN[kind]().to_csv("w.csv")
    series, _ = read(Path("w.csv"), PRECIPITATION)
    assert len(series.stations) == 1
    assert series.day.tolist() == DAYS.date.tolist()
    assert series.value == pytest.approx(RAIN)


def test_a_counter_alone_is_taken_apart(qgis, here):
    series, _ = read(csv(rain_mm=40 + RAIN.cumsum()), PRECIPITATION)
    assert series.value == pytest.approx(RAIN[1:])


def test_a_part_of_a_day_is_no_total(qgis, here):
    table = hours(rain_mm=HOURLY)
    table.drop(table.index[24:40]).to_csv("w.csv")
    series, log = read(Path("w.csv"), PRECIPITATION)
    assert series.value == pytest.approx(np.delete(RAIN, 1))
    assert [list(own.records) for own in log.left_out] == [["w 2003-01-02"]]


def test_daily_and_hourly_files_join(qgis, here):
    daily = pd.DataFrame({"station": "a", "rain (in)": RAIN / 25.4}, DAYS)
    path = zipped(old=daily[:200], new=hours(station="a", rain_mm=HOURLY)[200 * 24 :])
    assert read(path, PRECIPITATION)[0].value == pytest.approx(RAIN)


def test_extremes_pair_up_across_files_and_never_stand_alone(qgis, here):
    files = {
        f"{station}_{name}": pd.DataFrame({"value": WARMTH + step + warmer}, DAYS)
        for station, warmer in (("Avon", 0), ("Dee", 2))
        for name, step in (("tmax", 4), ("tmin", -4))
    }
    series, _ = read(zipped(**files), TEMPERATURE)
    assert series.stations == ["Avon", "Dee"]
    assert series.value == pytest.approx(np.append(WARMTH, WARMTH + 2))
    for lone in (csv("tmax.csv", a=WARMTH), csv(tmax=WARMTH), csv("x.csv", TX=WARMTH, rain=RAIN)):
        with pytest.raises(InputError, match="maximum temperature"):
            read(lone, TEMPERATURE)


@pytest.mark.parametrize(
    ("quantity", "values", "setting", "expected"),
    [
        (PRECIPITATION, RAIN / 25.4, {"p_unit": "in"}, RAIN),
        (PRECIPITATION, 4 * RAIN / 25.4, {"p_unit": "in"}, 4 * RAIN),
        (PRECIPITATION, RAIN / 20, {"p_unit": "mm"}, RAIN / 20),
        (PRECIPITATION, RAIN * 10, {"p_unit": "0.1 mm"}, RAIN),
        (PRECIPITATION, RAIN / 1000, None, RAIN),
        (PRECIPITATION, RAIN / 86_400, None, RAIN),
        (TEMPERATURE, WARMTH + 273.15, None, WARMTH),
        (TEMPERATURE, (10 * WARMTH).round(), None, WARMTH),
        (TEMPERATURE, 1.8 * WARMTH + 32, None, WARMTH),
        (TEMPERATURE, 1.8 * (2 * WARMTH - 33) + 32, None, 2 * WARMTH - 33),
        (TEMPERATURE, (1.8 * (2.3 * WARMTH - 22) + 32).round(), {"t_unit": "F"}, 2.3 * WARMTH - 22),
    ],
)
def test_an_unstated_unit_is_found_or_asked_for(qgis, here, quantity, values, setting, expected):
    path = csv(a=values)
    if setting:
        with pytest.raises(InputError, match=f"states no unit.* set {next(iter(setting)).upper()}"):
            read(path, quantity)
    margin = 0.3 if setting == {"t_unit": "F"} else 1e-6
    assert read(path, quantity, **setting or {})[0].value == pytest.approx(expected, abs=margin)


@pytest.mark.parametrize("quantity", [FLOW, PEAK, PRECIPITATION, TEMPERATURE])
def test_two_stations_under_an_empty_id_are_refused(qgis, here, quantity):
    dates = (
        pd.date_range("1980", periods=30, freq="366D", name="date") if quantity is PEAK else DAYS
    )
    values = (RAIN if quantity is PRECIPITATION else WARMTH)[: len(dates)]
    table = pd.DataFrame({"station_id": "", quantity.column: values}, dates)
    pd.concat([table, table.assign(**{quantity.column: 2 * values})]).to_csv("w.csv")
    with pytest.raises(InputError, match="several series"):
        read(Path("w.csv"), quantity)


@pytest.mark.parametrize("order", [1, -1])
def test_no_file_wins_by_its_name(qgis, here, order):
    first = pd.DataFrame({"station": "a", "flow_m3s": WARMTH, "status": "provisional"}, DAYS)
    slip = first.assign(flow_m3s=np.where(np.arange(365) == 9, 90, WARMTH))
    series, log = read(zipped(**dict(zip("xy", (first, slip)[::order]))), FLOW)
    assert series.value == pytest.approx(np.delete(WARMTH, 9))
    assert list(log.left_out[0].records) == ["a 2003-01-10"]
    approved = first.assign(flow_m3s=2 * WARMTH, status="approved")
    series, _ = read(zipped(**dict(zip("xy", (first, approved)[::order]))), FLOW)
    assert series.value == pytest.approx(2 * WARMTH)


def test_flows_whose_file_is_named_for_cfs_are_converted(qgis, data):
    path = data / "delaware/daily_flow_cfs_with_gaps.csv"
    assert read(path, FLOW)[0].value[0] == pytest.approx(185 * CFS)
    assert read(path, FLOW, flow_unit="m3/s")[0].value[0] == 185


def test_flows_that_no_river_carries_are_refused(qgis, here):
    path = csv(flow=WARMTH * 1e5)
    with pytest.raises(InputError, match="no river carries; set FLOW_UNIT"):
        read(path, FLOW)
    assert read(path, FLOW, flow_unit="l/s")[0].value == pytest.approx(WARMTH * 100)


def test_flows_in_cfs_cannot_come_from_the_rain(qgis, data, here):
    cases = data.parent / "cases/weather"
    days = pd.date_range("2003-01-01", periods=730, name="date")
    rain = np.resize(RAIN, 730)
    m3s = 0.2 + 0.05 * pd.Series(rain).ewm(alpha=0.1).mean().to_numpy()
    given = {"GAUGED": cases / "site.geojson", "TARGETS": cases / "site.geojson"}
    given["WEATHER_STATIONS"] = cases / "stations.geojson"
    given["FLOWS"] = csv("f.csv", days, station_id="site", flow=m3s / CFS)
    given["P_TABLE"] = given["T_TABLE"] = csv(
        "w.csv", days, id="a", rain_mm=rain, temp=np.tile(WARMTH, 2)
    )
    with pytest.raises(Refused, match=r"yield 3,\d+ mm a year, from only 9\d\d mm.*FLOW_UNIT"):
        qgis.run("ungaugedflows", **given, OUTPUT="o.csv")
    qgis.run("ungaugedflows", **given, FLOW_UNIT="cfs", OUTPUT="o.csv")
    assert pd.read_csv("o.csv").flow_m3s.mean() == pytest.approx(m3s.mean(), rel=0.05)


@pytest.mark.parametrize("frost", ["({})", "{}-"])
def test_frost_in_a_bookkeepers_form_is_no_gap(qgis, here, frost):
    cells = [frost.format(-t) if t < 0 else t for t in (WARMTH - 6).round(1)]
    with pytest.raises(InputError, match="write the minus in front"):
        read(csv(temperature=cells), TEMPERATURE)


def test_one_station_in_inches_among_others_in_mm_is_refused(qgis, here):
    with pytest.raises(InputError, match="same unit|states no unit"):
        read(csv(Avon=RAIN, Dee=RAIN / 25.4, Exe=RAIN), PRECIPITATION)


@pytest.mark.parametrize(
    "columns",
    [
        {"Rain Avon (mm)": RAIN, "Rain Dee (mm)": 2 * RAIN},
        {"Avon_precip": RAIN, "Avon_temp": WARMTH, "Dee_precip": 2 * RAIN, "Dee_temp": WARMTH},
    ],
)
def test_a_column_of_rain_for_each_station(qgis, here, columns):
    series, _ = read(csv(**columns), PRECIPITATION)
    assert series.stations == ["Avon", "Dee"]
    assert series.value == pytest.approx(np.append(RAIN, 2 * RAIN))


def test_a_row_a_month_and_a_column_a_day(qgis, here):
    days = pd.Series(RAIN, [DAYS.strftime("%Y-%m-01"), DAYS.strftime("Chuva%d")])
    days.unstack().rename_axis("Data").to_csv("w.csv", sep=";", decimal=",")
    assert read(Path("w.csv"), PRECIPITATION)[0].value == pytest.approx(RAIN)


def test_a_deserts_counter_is_taken_apart(qgis, here):
    rain = np.zeros(365)
    rain[[200, 230, 260, 300, 340]] = 3, 12, 7, 20, 5
    assert read(csv(rain_mm=rain.cumsum()), PRECIPITATION)[0].value == pytest.approx(rain[1:])


def test_a_desert_that_states_its_unit_is_believed(qgis, here):
    rain = np.where(np.arange(365) % 200 == 50, 1.5, 0)
    assert read(csv(rain_mm=rain), PRECIPITATION)[0].value == pytest.approx(rain)
    with pytest.raises(InputError, match="cannot be in mm"):
        read(csv(rain_mm=RAIN / 1000), PRECIPITATION)
    with pytest.raises(InputError, match="no precipitation on any day"):
        read(csv(rain_mm=0 * rain), PRECIPITATION)


@pytest.mark.parametrize("factor", [10, 1 / 254])
def test_a_short_record_shows_that_it_is_not_in_mm(qgis, here, factor):
    assert read(csv(index=DAYS[:120], a=RAIN[:120]), PRECIPITATION)[0].value.sum() == 307
    with pytest.raises(InputError, match="states no unit.*P_UNIT"):
        read(csv(index=DAYS[:120], a=factor * RAIN[:120]), PRECIPITATION)


def test_wet_days_alone_are_refused(qgis, here):
    with pytest.raises(InputError, match="write 0 for each dry day"):
        read(csv(rain_mm=np.resize([3.5, 8, np.nan, np.nan, 1.2, np.nan], 365)), PRECIPITATION)
    with_gaps = np.where(np.arange(365) % 7, RAIN, np.nan)
    assert read(csv(rain_mm=with_gaps), PRECIPITATION)[0].value.sum() == np.nansum(with_gaps)


def test_rain_without_its_snow_is_refused(qgis, here):
    snow = np.where(WARMTH < 5, RAIN, 0)
    path = csv(**{"rain_sum (mm)": RAIN - snow, "snowfall_sum (cm)": 0.7 * snow})
    with pytest.raises(InputError, match="leaves out what fell as 'snowfall_sum"):
        read(path, PRECIPITATION)
    named, _ = read(path, PRECIPITATION, flow_column="rain_sum (mm)")
    assert named.value == pytest.approx(RAIN - snow)
    assert read(csv(rain_mm=RAIN, snow=snow), PRECIPITATION)[0].value == pytest.approx(RAIN)


def test_less_than_the_gauge_can_measure_is_a_trace(qgis, here):
    series, _ = read(csv(rain_mm=["<0.1", *RAIN[1:]]), PRECIPITATION)
    assert series.value == pytest.approx(RAIN)


def test_unknown_instruments_beside_the_temperature_are_no_rain_gauges(qgis, here):
    path = csv(temperature=WARMTH, ff=RAIN / 2, gx=WARMTH + 3, nn=RAIN)
    with pytest.raises(InputError, match="no precipitation"):
        read(path, PRECIPITATION)
