"""The rainfall-runoff model, against airGR, FAO 56 and the conservation of water."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core import InputError, ModelledRunoff, RainfallRunoff, fu_runoff
from basinwise.core.weather.daily import by_day
from basinwise.core.weather.forcing import oudin_pet
from basinwise.core.weather.stations import WeatherPlaces, from_stations
from basinwise.core.weather.units import land_units
from rivers import daily_weather

DATES, RAIN, WARMTH = daily_weather(6)


def test_airgrs_flows_and_stores(data):
    table = pd.read_csv(data / "gr4j/L0123001.csv")
    found = RainfallRunoff(257.238, 1.012, 88.235, 2.208).run(table.p_mm, table.pet_mm)
    for own, name in (
        (found.runoff, "q_sim"),
        (found.production, "production"),
        (found.routing, "routing"),
    ):
        assert own[365:] == pytest.approx(table[f"{name}_mm"][365:].to_numpy(), abs=1e-4)


def test_water_is_conserved():
    rain = np.append(RAIN, np.zeros(400))
    model = RainfallRunoff(time_base_days=3.4, slow_share=0.3, slow_days=5)
    found = model.run(rain, 0 * rain, np.append(WARMTH - 5, np.full(400, 1.0)))
    stored = found.snow[-1] + found.production[-1] + found.routing[-1] - 0.3 * 350 - 0.5 * 90
    assert found.runoff.sum() + stored == pytest.approx(rain.sum(), abs=0.5)


def test_snow_by_hand():
    found = RainfallRunoff(melt_mm=4).run([10, 10, 0, 0], np.zeros(4), [-3, 1, 2, 9])
    assert found.snow == pytest.approx([10, 11, 3, 0])


def test_snow_does_not_pile_up_on_a_summit():
    snow = RainfallRunoff().run(RAIN, 0 * RAIN, WARMTH - 35).snow
    assert snow.max() < 1.2 * 365 * RAIN.mean()


def test_oudins_pet_has_the_radiation_of_fao_56():
    """Its example 8: 32.2 MJ on 3 September at 20° south."""
    pet = oudin_pet(np.array(["2001-09-03"], "M8[D]"), np.array([[15.0]]), np.array([-20.0]))
    assert pet[0, 0] == pytest.approx(32.2 / 2.45 * 0.2, rel=0.005)


def test_the_first_days_are_no_warm_up():
    days = np.arange("2001-01-01", "2004-01-01", dtype="M8[D]")
    rain, warmth = np.tile(RAIN[:365], 3), np.tile(WARMTH[:365] - 6, 3)
    runoff = ModelledRunoff.from_weather(days, rain, warmth, latitude=47).runoff_mm[:, 0]
    assert runoff[:365] == pytest.approx(runoff[730:], rel=0.03)


def test_the_budyko_curve_bounds_the_mean_in_a_desert():
    runoff = ModelledRunoff.from_weather(DATES, RAIN / 3, pet=np.full(len(DATES), 4.0)).runoff_mm
    assert runoff.mean() < fu_runoff(RAIN.mean() / 3, 4.0, 2.6)


def test_warming_brings_the_melt_forward_and_raises_winter_flow():
    found = ModelledRunoff.from_weather(
        DATES, RAIN, WARMTH - 8, latitude=47, heights_m=[[-400, 0, 400]], t_celsius=2
    )
    now, then = (pd.Series(x[:, 0], DATES) for x in (found.runoff_mm, found.changed_mm))
    peaks = [
        x.rolling(31, center=True).mean().groupby(x.index.dayofyear).mean().idxmax()
        for x in (now, then)
    ]
    assert peaks[1] < peaks[0] - 7
    assert then[then.index.month < 3].mean() > 1.2 * now[now.index.month < 3].mean()


JANUARY, FEBRUARY = ("2001-01-01T00", "2001-02-01T00"), ("2001-02-01T00", "2001-03-01T00")


@pytest.mark.parametrize("are_running", [False, True])
@pytest.mark.parametrize("lasting", [1, 4])
def test_hours_become_days(are_running, lasting):
    stamps = np.arange("2001-01-01T01", "2001-02-01T01", dtype="M8[h]")
    hourly = np.random.default_rng(0).normal(-0.5, 1, (31, 24 // lasting)).clip(-9e-19)
    hourly = np.repeat(hourly, lasting, axis=1)
    values = hourly.cumsum(axis=1) if are_running else hourly
    _, days, _ = by_day(stamps, values.reshape(-1, 1), are_totals=True)
    by_stamp = hourly.ravel()[23:-1].reshape(30, 24).sum(axis=1)
    assert days[1:31, 0] == pytest.approx(hourly.sum(axis=1)[1:] if are_running else by_stamp)


def test_daily_and_hourly_totals_may_follow_each_other():
    days, hours = (np.arange(*ends, dtype="M8[h]") for ends in [JANUARY, FEBRUARY])
    stamps = np.concatenate([days[::24], hours])
    values = np.concatenate([np.full(31, 12.0), np.full(len(hours), 0.25)])
    assert (
        by_day(stamps, values[:, None], are_totals=True)[1].ravel().tolist() == [12] * 31 + [6] * 28
    )


def test_a_part_of_a_day_is_no_day():
    hours = np.arange(*JANUARY, dtype="M8[h]")
    kept = np.delete(hours, np.r_[50:60, 97:120])
    daily = by_day(kept, np.ones((len(kept), 1)), are_totals=True)[1].ravel()
    assert (
        np.flatnonzero(daily != 24).tolist() == np.flatnonzero(np.isnan(daily)).tolist() == [2, 4]
    )
    daytime = hours.reshape(31, 24)[:, 6:19].ravel()
    assert np.isnan(by_day(daytime, np.ones((len(daytime), 1)), are_totals=False)[1]).all()


def test_stations_allow_for_height_and_a_gap_is_never_zero():
    stations = WeatherPlaces(np.array([[0.0, 0], [2e4, 0]]), np.zeros(2), np.full(2, 500.0))
    place = WeatherPlaces(np.array([[1e4, 0]]), np.zeros(1), np.array([1500.0]))
    values, none = np.array([[10, 12], [np.nan, 12], [np.nan, np.nan]]), np.array([-1])
    for is_temperature, expected in ((True, [4.5, 5.5, np.nan]), (False, [11, 12, np.nan])):
        found = from_stations(values, stations, place, none, is_temperature=is_temperature)
        assert found[:, 0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"precipitation": np.where(np.arange(len(RAIN)) == 9, np.nan, RAIN)},
            "never taken for zero",
        ),
        ({"temperature": WARMTH + 273}, "in °C"),
        ({"latitude": None}, "Give pet"),
        ({"p_percent": [1, 2]}, "as 12"),
    ],
)
def test_bad_weather_names_its_cause(change, words):
    given = {"precipitation": RAIN, "temperature": WARMTH, "latitude": 47, **change}
    with pytest.raises(InputError, match=words):
        ModelledRunoff.from_weather(DATES, **given)


def test_a_lone_summit_joins_the_band_below_it_and_keeps_its_height_in_the_mean():
    block = np.full((10, 10), 500.0)
    block[5:], block[9, 9] = 1200, 1600
    units = land_units(np.tile(block, (20, 20)), np.ones((200, 200), bool))
    heights = (units.elevation[units.block] + units.above)[units.columns[[0, 5, 9], 9]]
    assert heights == pytest.approx([500, 1208, 1208])
